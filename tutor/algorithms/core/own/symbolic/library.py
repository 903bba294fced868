"""The functions of Python, math, itertools and NumPy whose meaning is known. None of them changes its arguments."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy

from tutor.algorithms.core.own.symbolic.values import (
    ZERO_VECTOR,
    Algebra,
    Data,
    Number,
    Point,
    Sequence,
    Table,
    Unreadable,
)
from tutor.language import nodes

MODULES = (math, itertools, np, np.linalg)
MOST_ITEMS = 2000
# The number of variables, which is good for np.zeros and nothing else.
DIMENSION = Data(0)


@dataclass(frozen=True)
class Known:
    """A function, from the algebra and its arguments. `keywords` are those that it may be given.

    A method has an `owner`.
    """

    call: Callable[..., Any]
    keywords: tuple[str, ...] = ()
    owner: Any = None


@dataclass
class Counter:
    """A range or a count. With no `stop` it goes on for ever."""

    value: Number
    step: Number
    stop: Any
    algebra: Algebra

    def __iter__(self) -> "Counter":
        return self

    def __next__(self) -> Number:
        if self.stop is not None:
            ahead = operator.lt if whole(self.step) > 0 else operator.gt
            if not ahead(whole(self.value), whole(self.stop)):
                raise StopIteration
        value, self.value = self.value, self.algebra.apply("add", self.value, self.step)
        return value


def whole(value: Any) -> int:
    if not (isinstance(value, Number) and isinstance(value.plain, int)):
        raise Unreadable("needs a count or an index that is the same for all problems and all k")
    return value.plain


def items(value: Any) -> Iterator[Any]:
    if not isinstance(value, tuple | Sequence | Iterator) or getattr(value, "is_old", False):
        raise Unreadable("reads a list that has no formula in k, or the entries of a vector")
    return iter(value)


def listed(value: Any) -> list[Any]:
    found = list(itertools.islice(items(value), MOST_ITEMS + 1))
    if len(found) > MOST_ITEMS:
        raise Unreadable("has a list that is too long")
    return found


def _range(algebra: Algebra, *bounds: Number) -> Counter:
    start, stop, step = (Number.of(0), *bounds, Number.of(1)) if len(bounds) == 1 else (*bounds, Number.of(1))[:3]
    return Counter(start, step, stop, algebra)


def _count(algebra: Algebra, start: Any = None, step: Any = None) -> Counter:
    return Counter(start or Number.of(0), step or Number.of(1), None, algebra)


def looking(algebra: Algebra, *arguments: Any, **_: Any) -> Data:
    return next((value for value in arguments if isinstance(value, Data) and value.line), Data(algebra.line))


def _root(algebra: Algebra, value: Any) -> Any:
    return algebra.apply("pow", value, Number.of(0.5))


def _in_floats(function: Callable[..., Any], algebra: Algebra, *arguments: Any) -> Any:
    if not all(isinstance(value, Number) and value.plain is not None for value in arguments):
        return looking(algebra, *arguments)
    value = algebra.computed(function, *arguments)
    value = value.item() if isinstance(value, np.generic) else value
    if not (algebra.rounds or isinstance(value, int)):
        raise Unreadable(f"calls {function.__name__}, which has no exact value")
    return Number.of(value, rounded=not isinstance(value, int))


def _extreme(name: str, algebra: Algebra, *arguments: Any) -> Any:
    values = listed(arguments[0]) if len(arguments) == 1 and not isinstance(arguments[0], Point | Data) else arguments
    if not all(isinstance(value, Number) for value in values):
        if (values is not arguments or len(values) > 1) and any(isinstance(value, Point) for value in values):
            raise Unreadable("compares vectors")
        return looking(algebra, *values)
    for best in values:
        if all(algebra.compare(operator.ge if name == "max" else operator.le, best, v) is True for v in values):
            return best
    exact = (sympy.Max if name == "max" else sympy.Min)(*(value.exact for value in values))
    return Number(exact, nodes.call(name, *(value.node for value in values)))


def _absolute(algebra: Algebra, value: Any) -> Any:
    return _extreme("max", algebra, value, algebra.negative(value)) if isinstance(value, Number) else looking(algebra)


def _float(algebra: Algebra, value: Any) -> Any:
    if not isinstance(value, Number):
        return looking(algebra, value)
    return Number(value.exact, value.node, algebra.computed(float, value), value.rounded)


def _require_floats(dtype: Any) -> None:
    if dtype is not None and dtype is not _FLOAT and dtype != "float64":
        raise Unreadable("changes the type of an array")


def same_array(algebra: Algebra, value: Any, dtype: Any = None) -> Any:
    _require_floats(dtype)
    if isinstance(value, Point | Data | Table):
        return value
    if not all(isinstance(entry, Number) for entry in listed(value)):
        raise Unreadable("makes an array of several vectors")
    return tuple(listed(value))


def copy(algebra: Algebra, value: Any, dtype: Any = None) -> Any:
    value = same_array(algebra, value, dtype)
    if isinstance(value, Table):
        return Table(listed(value))
    return Point(algebra.formula(value)) if isinstance(value, Point) else value


def _zeros(algebra: Algebra, size: Any, dtype: Any = None) -> Any:
    _require_floats(dtype)
    if size is DIMENSION or (isinstance(size, tuple) and len(size) == 1 and size[0] is DIMENSION):
        return Point(ZERO_VECTOR)
    return Table(listed(itertools.repeat(Number.of(0.0), whole(size))))


def _zeros_like(algebra: Algebra, value: Any, dtype: Any = None) -> Any:
    _require_floats(dtype)
    return Point(ZERO_VECTOR) if isinstance(value, Point) else looking(algebra, value)


def _length(algebra: Algebra, value: Any) -> Any:
    return (
        DIMENSION if isinstance(value, Point) else value if isinstance(value, Data) else Number.of(len(listed(value)))
    )


def _sum(algebra: Algebra, values: Any, start: Any = None) -> Any:
    if isinstance(values, Point | Data):
        return looking(algebra, values)
    return reduce(partial(algebra.apply, "add"), listed(values), start or Number.of(0))


def _enumerate(algebra: Algebra, values: Any, start: Any = None) -> Iterable[Any]:
    return zip(_count(algebra, start), items(values))


def _each(functions: Iterable[Any], known: Known) -> dict[Any, Known]:
    return dict.fromkeys(functions, known)


_FLOAT = Known(_float)
_ELEMENTARY = ("exp", "log", "log2", "sin", "cos", "tan", "floor", "ceil")
FUNCTIONS: dict[Any, Known] = {
    range: Known(_range),
    itertools.count: Known(_count, ("start", "step")),
    itertools.cycle: Known(lambda algebra, values: itertools.cycle(listed(values))),
    enumerate: Known(_enumerate, ("start",)),
    zip: Known(lambda algebra, *values: zip(*map(items, values))),
    reversed: Known(lambda algebra, values: reversed(listed(values))),
    list: Known(lambda algebra, values=(): Sequence(listed(values))),
    tuple: Known(lambda algebra, values=(): tuple(listed(values))),
    len: Known(_length),
    sum: Known(_sum),
    max: Known(partial(_extreme, "max")),
    min: Known(partial(_extreme, "min")),
    print: Known(lambda algebra, *values, **_: None, ("end", "sep", "flush")),
    np.asarray: Known(same_array, ("dtype",)),
    np.zeros: Known(_zeros, ("dtype",)),
    np.zeros_like: Known(_zeros_like, ("dtype",)),
    **_each((float, np.float64), _FLOAT),
    **_each((np.array, np.copy), Known(copy, ("dtype",))),
    **_each((math.sqrt, np.sqrt), Known(_root)),
    **_each((abs, np.abs, math.fabs), Known(_absolute)),
    **_each((pow, math.pow, np.power), Known(lambda algebra, base, power: algebra.apply("pow", base, power))),
    **_each((np.dot, np.inner, np.allclose, np.array_equal), Known(lambda algebra, u, v: looking(algebra, u, v))),
    **_each(
        (np.sum, np.max, np.min, np.all, np.any, np.isfinite, all, any), Known(lambda algebra, v: looking(algebra))
    ),
    np.linalg.norm: Known(looking, ("ord",)),
    **{function: Known(partial(_in_floats, function)) for function in (int, round)},
    **{getattr(math, name): Known(partial(_in_floats, getattr(math, name))) for name in _ELEMENTARY},
    **{
        getattr(np, name): Known(lambda algebra, value, name=name: _in_floats(getattr(np, name), algebra, value))
        for name in _ELEMENTARY
    },
}


def attribute(value: Any, name: str) -> Any:
    """Of a vector, a list or a number. A method comes with its object."""
    if isinstance(value, Point | Data):
        if name in ("shape", "size") and isinstance(value, Point):
            return (DIMENSION,) if name == "shape" else DIMENSION
        if name in ("copy", "astype"):
            return Known(lambda algebra, dtype=None: copy(algebra, value, dtype), owner=value)
        if name in ("dot", "sum", "max", "min", "all", "any"):
            return Known(lambda algebra, other=None: looking(algebra, value, other))
    elif isinstance(value, Sequence) and name == "append":
        return Known(lambda algebra, item: value.append(item), owner=value)
    elif isinstance(value, Number) and name == "bit_length":
        return Known(lambda algebra: Number.of(whole(value).bit_length()))
    raise Unreadable(f"uses .{name}, which is not known")
