"""A Griffe extension that gives models their signatures. Griffe cannot see that they become dataclasses."""

import griffe

BASE = "voltplast.model.parameters.Parameters"
HANDLES = "voltplast.model.handles"


class ModelSignatures(griffe.Extension):
    def __init__(self):
        self._fields = {}

    def on_class(self, *, cls, **_):
        if BASE in (parent.path for parent in cls.mro()):
            fields = {
                name: field for owner in [*cls.mro()[::-1], cls] for name, field in self._own_fields(owner).items()
            }
            ordered = sorted(fields.values(), key=lambda field: field.kind is griffe.ParameterKind.keyword_only)
            parameters = griffe.Parameters(griffe.Parameter("self"), *ordered)
            cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))
        elif cls.module.path == HANDLES:  # users get these from a Network, and never make one
            cls.set_member(
                "__init__", griffe.Function("__init__", parameters=griffe.Parameters(griffe.Parameter("self")))
            )

    def _own_fields(self, cls):
        """As parameters. They stop being members, since the signature shows them."""
        if cls.path not in self._fields:
            self._fields[cls.path] = {name: _parameter(each) for name, each in cls.members.items() if _is_field(each)}
            for name in self._fields[cls.path]:
                cls.del_member(name)
        return self._fields[cls.path]


def _is_field(member):
    """Griffe labels a ClassVar as a class attribute only, and a field as an instance attribute too."""
    return member.is_attribute and "instance-attribute" in member.labels and member.annotation is not None


def _parameter(field):
    default, keywords = field.value, {}
    if isinstance(default, griffe.ExprCall) and str(default.function) in ("checked", "number"):
        keywords = {each.name: each.value for each in default.arguments if isinstance(each, griffe.ExprKeyword)}
        default = keywords.get("default")
    kind = griffe.ParameterKind.keyword_only if "kw_only" in keywords else griffe.ParameterKind.positional_or_keyword
    return griffe.Parameter(field.name, default=default, kind=kind)
