"""The base of every frozen, validated set of parameters."""

import contextlib
import contextvars
import copy
import dataclasses
import inspect
import numbers
import operator
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ClassVar, NoReturn, Self, TypeVar, dataclass_transform

import numpy as np

from voltplast.model.checks.errors import shown, unknown_name
from voltplast.model.checks.labels import check_alike, check_order, labels_of
from voltplast.model.checks.units import plain
from voltplast.model.checks.values import ANY, Limits, check_number

Check = Callable[[str, Any], Any]
T = TypeVar("T")


def checked(check: Check, *, default: Any = dataclasses.MISSING, kw_only: bool = False) -> Any:
    """A field whose value passes through `check(label, value)`."""
    return dataclasses.field(default=default, metadata={"check": check}, kw_only=kw_only)


def number(limits: Limits = ANY, *, default: Any = dataclasses.MISSING) -> Any:
    """A field that holds a finite number within `limits`."""
    return dataclasses.field(default=default, metadata={"limits": limits})


def optional(check: Check) -> Check:
    return lambda label, value: None if value is None else check(label, value)


_making_a_subclass = contextvars.ContextVar("making_a_subclass", default=False)


class _NoDecorator:
    """`@dataclass` asks each base for its fields, and so reaches this before it fails with a message of its own."""

    def __get__(self, instance: object, owner: type) -> NoReturn:
        if _making_a_subclass.get():
            raise AttributeError("__dataclass_fields__")
        raise TypeError("A Rule or Neuron is a frozen dataclass already, so leave the @dataclass decorator off")


def _refuse_change(self: object, name: str, value: object = None) -> NoReturn:
    kind = type(self).__name__
    raise dataclasses.FrozenInstanceError(
        f"{kind}.{name} cannot be changed. Make another {kind}, as with dataclasses.replace(old, {name}=...). "
        "A Simulation takes it by set_rule or set_drive, and has set_rate and set_spikes for sources."
    )


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(checked, number))
class Parameters:
    """A subclass is a frozen dataclass whose fields are checked when it is made."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]] = _NoDecorator()  # type: ignore[assignment]

    def __init_subclass__(cls) -> None:
        token = _making_a_subclass.set(True)
        try:
            cls._make_dataclass()
        finally:
            _making_a_subclass.reset(token)
        cls.__setattr__ = cls.__delattr__ = _refuse_change  # type: ignore[method-assign]

    @classmethod
    def _make_dataclass(cls) -> None:
        for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
            # A dataclass would pass over such a value, and keep the inherited default.
            if (name := field.name) in vars(cls) and name not in inspect.get_annotations(cls):
                raise TypeError(
                    f"{cls.__name__}.{name} needs an annotation to replace the default: write {name}: float = ..."
                )
        dataclasses.dataclass(cls, frozen=True, eq=False, repr=False)

    def __new__(cls, *_: Any, **given: Any) -> Self:
        names = [field.name for field in dataclasses.fields(cls)]
        for name in given:
            if name not in names:
                raise TypeError(unknown_name(cls.__name__, "parameter", name, names, cls._instead_of(name, names)))
        return super().__new__(cls)

    @classmethod
    def _instead_of(cls, name: str, names: list[str]) -> str | None:
        """What to write for a parameter that other simulators have, and no spelling would suggest."""
        return None

    def __post_init__(self) -> None:
        self._check_fields()
        self.validate()

    def _check_fields(self) -> None:
        if labelled := {
            name: each for name, value in values_of(self).items() if (each := labels_of(value)) is not None
        }:
            check_alike(type(self).__name__, labelled)
            vars(self)["_labels"] = labelled
        for field in dataclasses.fields(self):
            label, value = f"{type(self).__name__}.{field.name}", getattr(self, field.name)
            if "check" in field.metadata:
                value = field.metadata["check"](label, value)
            elif "limits" in field.metadata or field.type in (float, "float"):
                value = self._check_number(label, value, field.metadata.get("limits", ANY))
            elif field.type in (int, "int") and not isinstance(value, numbers.Integral | np.ndarray | None):
                value = self._check_number(label, value, ANY)
            elif not any(word in str(field.type).lower() for word in ("quantity", "timedelta")):
                plain(label, value)
                # Other labels may be those of a table to look values up in.
                if field.name in labelled and set(labelled[field.name]) == set(range(value.shape[-1])):
                    check_order(label, value)
            object.__setattr__(self, field.name, value)

    def validate(self) -> None:
        """Raise a ValueError if the fields do not fit together. Each is already checked by itself."""

    def _check_number(self, label: str, value: Any, limits: Limits) -> Any:
        return check_number(label, value, limits)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _fingerprint(other) == _fingerprint(self)

    def __hash__(self) -> int:
        return hash(_fingerprint(self))

    def __repr__(self) -> str:
        changed = [
            f"{field.name}={_brief(getattr(self, field.name))}"
            for field in dataclasses.fields(self)
            if _fingerprint(getattr(self, field.name)) != _fingerprint(field.default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def _replaced(self, changes: Mapping[str, Any]) -> Self:
        """A copy with values that are known to be valid."""
        changed = copy.copy(self)
        vars(changed).clear()
        vars(changed).update(values_of(self) | dict(changes))
        return changed


def labels_given(parameters: Parameters, field: str) -> Any:
    """The index of the Series, or the columns of the table, that a field came in. None if it had no labels."""
    return vars(parameters).get("_labels", {}).get(field)


def values_of(parameters: Parameters) -> dict[str, Any]:
    return {field.name: getattr(parameters, field.name) for field in dataclasses.fields(parameters)}


def frozen(value: T) -> T:
    """A copy that later changes to the original do not reach. What cannot change is not copied."""
    kept: Any = value
    if isinstance(kept, Parameters):
        if changes := {name: own for name, each in values_of(kept).items() if (own := frozen(each)) is not each}:
            kept = copy.copy(kept)
            kept.__dict__.update(changes)
    elif type(kept) is dict:
        kept = {key: frozen(item) for key, item in kept.items()}
    elif type(kept) in (list, tuple):
        items = type(kept)(map(frozen, kept))
        kept = kept if type(kept) is tuple and all(map(operator.is_, items, kept)) else items
    elif isinstance(kept, np.ndarray):
        kept = kept.copy() if kept.flags.writeable or kept.base is not None else kept
    elif not (callable(kept) or type(kept).__module__.startswith(("voltplast", "numpy.random", "random"))):
        with contextlib.suppress(Exception):  # such as an open file
            kept = copy.deepcopy(kept)
    return kept


def _fingerprint(value: Any) -> Hashable:
    if isinstance(value, Parameters):
        return id(type(value)), _fingerprint(values_of(value))
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, Mapping):
        return tuple((key, _fingerprint(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_fingerprint, value))
    return value if isinstance(value, Hashable) else id(value)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return repr(value.tolist()) if value.size <= 8 else f"<array of shape {value.shape}>"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_brief, value))}]" if len(value) <= 8 else f"<{len(value)} lists>"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key!r}: {_brief(item)}' for key, item in value.items())}}}"
    return repr(value) if isinstance(value, Parameters) else shown(value)
