"""The stand-in for an array, which records what is done to it. Whatever is not listed here ends the trace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from voltplast.model.arrays import Array, Values
from voltplast.optimized.tracing.graph import FormError, Node, as_float, constant, operation

# A function with a long loop would take longer to trace than it could ever gain.
_DEEPEST = 500


class StandIn(NDArrayOperatorsMixin):
    """`nodes` is an array of nodes whose last axis, of length 1, stands for the synapses or neurons.

    So NumPy itself sees to any axes before that, to views, and to an argument being read-only.
    """

    def __init__(self, nodes: Array) -> None:
        if any(node.depth > _DEEPEST for node in nodes.flat):
            raise FormError(f"it has a chain of more than {_DEEPEST} operations")
        self.nodes = nodes

    @classmethod
    def argument(cls, node: Node) -> "StandIn":
        (nodes := np.array([node], object)).setflags(write=False)
        return cls(nodes)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.signature or ufunc.nout != 1:
            raise FormError(f"it calls {ufunc.__name__} with {', '.join(options) or 'more than plain arrays'}")
        result = _applied(ufunc, *inputs)
        if out is not None:
            if not isinstance(out[0], StandIn) or out[0].nodes.flat[0].dtype != result.nodes.flat[0].dtype:
                raise FormError("it writes into an array")
            out[0].nodes[...] = result.nodes
        return result if out is None else out[0]

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function not in _FUNCTIONS:
            raise FormError(f"it calls {function.__name__}")
        return _FUNCTIONS[function](*arguments, **options)

    def __getitem__(self, rows: Any) -> "StandIn":
        """What a mask picks stands for all. Any use but to assign by that mask then fails the comparison."""
        return self.copy() if _is_mask(rows) else StandIn(self.nodes[self._rows(rows)])

    def __setitem__(self, rows: Any, values: Values) -> None:
        if _is_mask(rows):
            self.nodes[...] = _applied(np.where, rows, values, self).nodes
        else:
            self.nodes[self._rows(rows)] = _nodes_of(values)

    def _rows(self, rows: int | slice) -> int | slice:
        return rows if self.nodes.ndim > 1 and type(rows) in (int, slice) else self.__array__()

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise FormError("it looks at the values of its arguments")

    __bool__ = __float__ = __index__ = __len__ = __array__

    def clip(self, min: Values = None, max: Values = None) -> Any:
        return _clip(self, min, max)

    def copy(self) -> "StandIn":
        return StandIn(self.nodes.copy())

    def round(self) -> Any:
        return _applied(np.rint, self)

    def astype(self, dtype: Any) -> Any:
        return {"f8": _applied(as_float, self), "b1": self != 0}[np.dtype(dtype).str[1:]]


def _is_mask(index: Any) -> bool:
    return isinstance(index, StandIn) and index.nodes.shape == (1,) and index.nodes[0].dtype == bool


def node_of(values: Values) -> Node:
    """Of a function's result, which has one value for each synapse or neuron."""
    [node] = _nodes_of(values)
    return node


def _nodes_of(values: Values) -> Array:
    if isinstance(values, StandIn):
        return values.nodes
    array = np.atleast_1d(values)
    return np.array([constant(row) for row in array.reshape(-1, array.shape[-1])]).reshape(*array.shape[:-1], 1)


def _applied(function: Callable[..., Any], *inputs: Values) -> StandIn:
    each = np.broadcast(*map(_nodes_of, inputs))
    return StandIn(np.array([operation(function, *nodes) for nodes in each]).reshape(each.shape))


def _clip(a: Values, a_min: Values = None, a_max: Values = None, *, min: Values = None, max: Values = None) -> Any:
    for limit, function in [(a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum)]:
        a = _applied(np.positive, a) if limit is None else _applied(function, a, limit)
    return a


def _full_like(like: StandIn, fill_value: Values) -> StandIn:
    if like.nodes.flat[0].dtype != float:
        raise FormError("it makes an array of whole numbers")
    return StandIn(np.broadcast_to(_applied(as_float, fill_value).nodes, like.nodes.shape).copy())


@dataclass(frozen=True)
class _Interpolation:
    xp: tuple[float, ...]
    fp: tuple[float, ...]
    __name__ = "interp"

    def __call__(self, x: Values) -> Values:
        return np.interp(x, self.xp, self.fp)


def _interp(x: Values, xp: Sequence[float], fp: Sequence[float]) -> StandIn:
    return _applied(_Interpolation(tuple(map(float, xp)), tuple(map(float, fp))), x)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: lambda condition, x, y: _applied(np.where, condition, x, y),
    np.clip: _clip,
    np.interp: _interp,
    np.round: StandIn.round,
    np.copy: StandIn.copy,
    np.full_like: _full_like,
    np.zeros_like: lambda like: _full_like(like, 0.0),
    np.ones_like: lambda like: _full_like(like, 1.0),
    np.empty_like: lambda like: _full_like(like, np.nan),
    np.stack: lambda rows: StandIn(np.stack([_nodes_of(row) for row in rows])),
}
