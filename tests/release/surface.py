"""The public names, signatures and flags of the installed package, and what is lost from one such list to another."""

import argparse
import dataclasses
import importlib
import inspect
import pkgutil

from voltplast import _cli

PACKAGES = ("voltplast.experiments", "voltplast.verification")
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_NO_DEFAULT = "required"


def surface():
    """By dotted name or by command and flag: a signature, or None."""
    modules = [importlib.import_module(name) for name in ("voltplast", *PACKAGES)]
    for package in modules[1:]:
        inside = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        modules += [importlib.import_module(each.name) for each in inside if "._" not in each.name]
    found = {}
    for module in modules:
        for name in getattr(module, "__all__", None) or _defined_in(module):
            found |= described(f"{module.__name__}.{name}", getattr(module, name))
    for command, (path, _) in _cli._COMMANDS.items():
        importlib.import_module(path).add_arguments(parser := argparse.ArgumentParser())
        for action in parser._actions:
            found |= {f"voltplast {command} {flag}": None for flag in action.option_strings}
    return found


def _defined_in(module):
    def is_own(name, value):
        is_constant = name.isupper() and f"\n{name} = " in inspect.getsource(module)
        return is_constant or (callable(value) and value.__module__ == module.__name__)

    return [name for name, value in vars(module).items() if not name.startswith("_") and is_own(name, value)]


def described(name, value):
    found = {name: signature_of(value)}
    if inspect.isclass(value):
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        ours = [base for base in value.__mro__ if base.__module__.startswith("voltplast")]
        for member in sorted({*fields, *(member for base in ours for member in vars(base))}):
            if not member.startswith("_"):
                found[f"{name}.{member}"] = signature_of(getattr(value, member, None))
    return found


def signature_of(value):
    """Each argument's name, kind and default. Handles are made by the package alone, so theirs do not count."""
    try:
        arguments = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    if getattr(value, "__name__", None) in ("Population", "Projection", "Driver"):
        return None
    return [[each.name, each.kind.name, _default(each.default)] for each in arguments]


def _default(value):
    if value is inspect.Parameter.empty:
        return _NO_DEFAULT
    return repr(value) if isinstance(value, int | float | str | tuple | None) else "an object"


def losses(old, new):
    """What a caller of `old` would miss in `new`."""
    for name, before in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif before is not None:
            yield from (f"{name}: {loss}" for loss in _lost_arguments(before, new[name] or []))


def _lost_arguments(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind in _POSITIONAL and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in (_NO_DEFAULT, now[name][2]):
            yield f"{name} had the default {default}, and has {now[name][2]}"
    for name, kind, default in new:
        if default == _NO_DEFAULT and not kind.startswith("VAR_") and name not in [each[0] for each in old]:
            yield f"{name} is new, and required"
