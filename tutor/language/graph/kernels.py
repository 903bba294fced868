"""What each operation of a graph computes: in floats by numpy, and in other arithmetic entry by entry.

In floats, most kernels also take arrays with one more axis at the end, which holds many points at once.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from tutor.language.arithmetic import COMPARISONS, FLOATS, UFUNCS, Arithmetic, each
from tutor.numerics.linalg import is_symmetric
from tutor.numerics.tolerances import ROOT_OF_TINY, SUM_ERROR

Kernel = Callable[..., Any]
OF_MATRICES = ("inverse", "det", "logdet", "spectral", "spectral_slope")


class Place:
    """Positions in a flat array. `key` is the same as a number or a slice, which index faster, if it can be one."""

    def __init__(self, indices: Any, key: Any) -> None:
        self.indices, self.key, self.size = indices, key, len(indices) if np.ndim(indices) else None

    @staticmethod
    def of(indices: Any) -> Place:
        if not np.ndim(indices):
            return Place(int(indices), int(indices))
        step = int(indices[1] - indices[0]) if len(indices) > 1 else 1
        if len(indices) and step > 0 and np.all(np.diff(indices) == step):
            return Place(indices, slice(int(indices[0]), int(indices[-1]) + 1, step))
        return Place(indices, None)

    @property
    def identity(self) -> Any:
        if self.key is None:
            return id(self)
        return self.key if self.size is None else (self.key.start, self.key.stop, self.key.step)


class Groups:
    """Runs of neighbouring entries, none of them empty."""

    def __init__(self, sizes: Any) -> None:
        self.sizes, self.count, self.starts = sizes, len(sizes), np.cumsum(sizes) - sizes

    @staticmethod
    def even(count: int, size: int) -> Groups:
        return Groups(np.full(count, size))

    @cached_property
    def owners(self) -> Any:
        """The group of each entry."""
        return np.repeat(np.arange(self.count), self.sizes)

    def select(self, chosen: Any) -> tuple[Any, Groups]:
        """The entries of some groups, and those groups on their own."""
        groups = Groups(self.sizes[chosen])
        return np.arange(groups.sizes.sum()) + (self.starts[chosen] - groups.starts)[groups.owners], groups


def kernel(op: str, size: int | None, data: Any, arithmetic: Arithmetic) -> Kernel:
    if op in _STRUCTURAL:
        return _STRUCTURAL[op](size, data, arithmetic)
    if op in OF_MATRICES:
        return partial(_of_matrix, op, data, arithmetic)
    if op in ("total", "length", "largest", "pick", "logsumexp"):
        return partial(_FLOAT_REDUCTIONS[op], data) if arithmetic is FLOATS else partial(_reduced, op, data, arithmetic)
    if arithmetic is FLOATS:
        return _FLOAT_ENTRYWISE[op]
    return partial(each, _scalar_kernel(op, arithmetic))


def _add(size: int | None, signs: tuple[int, ...], arithmetic: Arithmetic) -> Kernel:
    steps = [operator.add if sign > 0 else operator.sub for sign in signs]
    if arithmetic is not FLOATS:
        steps = [partial(each, step) for step in steps]

    def add(first: Any, *rest: Any) -> Any:
        result = first if signs[0] > 0 else -first
        for step, value in zip(steps[1:], rest):
            result = step(result, value)
        return result

    return steps[1] if len(signs) == 2 and signs[0] > 0 else add


def _gather(size: int | None, place: Place, arithmetic: Arithmetic) -> Kernel:
    return operator.itemgetter(place.indices if place.key is None else place.key)


def _scatter(size: int, places: tuple[Place, ...], arithmetic: Arithmetic) -> Kernel:
    zero = arithmetic.number(Fraction(0))

    def scatter(*parts: Any) -> Any:
        many = parts[0].ndim > (places[0].size is not None) if arithmetic is FLOATS else False
        shape = (size, max(part.shape[-1] for part in parts)) if many else size
        result = np.zeros(shape) if arithmetic is FLOATS else np.full(shape, zero, dtype=object)
        for part, place in zip(parts, places):
            if place.key is not None:
                result[place.key] += part
            elif arithmetic is FLOATS and not many:
                result += np.bincount(place.indices, part, size)
            else:
                np.add.at(result, place.indices, part)
        return result

    return scatter


def _expand(size: int, data: None, arithmetic: Arithmetic) -> Kernel:
    return lambda value: np.full((size, *np.shape(value)), value, dtype=arithmetic.dtype)


def _linear(size: int, product: Any, arithmetic: Arithmetic) -> Kernel:
    matrix = product.matrix
    if product.columns == 1:
        return matrix.__matmul__
    return lambda value: (matrix @ value.reshape(matrix.shape[1], -1)).reshape(size, *value.shape[1:])


_STRUCTURAL: dict[str, Callable[..., Kernel]] = {
    "add": _add,
    "gather": _gather,
    "scatter": _scatter,
    "expand": _expand,
    "linear": _linear,
}


def times0(left: Any, right: Any) -> Any:
    """A product in which 0 wins over ∞ and NaN, so that a piece which is not chosen cannot spoil a derivative."""
    product = left * right
    if not np.isnan(product).any():
        return product
    return np.where((left == 0) | (right == 0), 0.0, product)[()]


def _sigmoid(z: Any) -> Any:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-z))


_FLOAT_ENTRYWISE: dict[str, Kernel] = {
    **UFUNCS,
    **{sign: lambda a, b, test=test: test(a, b) * 1.0 for sign, test in COMPARISONS.items()},
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "times0": times0,
    "max": np.maximum,
    "softplus": partial(np.logaddexp, 0),
    "sigmoid": _sigmoid,
    "sech": lambda value: 1 / np.cosh(value),
    "over": lambda value: (value != 0) / (value + (value == 0)),
    "where": lambda test, one, other: np.asarray(np.where(test, one, other))[()],
}


def _scalar_kernel(op: str, arithmetic: Arithmetic) -> Kernel:
    zero, one = (arithmetic.number(Fraction(i)) for i in (0, 1))
    if op in COMPARISONS:
        return lambda a, b: one if COMPARISONS[op](a, b) else zero
    own: dict[str, Kernel] = {
        "neg": operator.neg,
        "mul": operator.mul,
        "div": arithmetic.quotient,
        "pow": arithmetic.scalar_power,
        "times0": lambda a, b: zero if a == 0 or b == 0 else a * b,
        "max": lambda a, b: arithmetic.extreme("max", [a, b]),
        "over": lambda value: one / value if value != 0 else zero,
        "where": lambda test, a, b: a if test else b,
        "softplus": lambda value: _log_of_exponentials(arithmetic, [zero, value]),
        "sigmoid": lambda value: one / (one + arithmetic.elementary("exp", -value)),
        "sech": lambda value: one / arithmetic.elementary("cosh", value),
    }
    return own.get(op) or partial(arithmetic.elementary, op)


def _log_of_exponentials(arithmetic: Arithmetic, values: list[Any]) -> Any:
    return arithmetic.elementary("ln", reduce(operator.add, (arithmetic.elementary("exp", value) for value in values)))


def _reduce(ufunc: np.ufunc, groups: Groups | None, value: Any) -> Any:
    return ufunc.reduce(value) if groups is None else ufunc.reduceat(value, groups.starts)


def _back(groups: Groups | None, value: Any) -> Any:
    return value if groups is None else value[groups.owners]


def _length(groups: Groups | None, value: Any) -> Any:
    """The squares are added directly unless they overflow or underflow."""
    with np.errstate(over="ignore"):
        squares = _reduce(np.add, groups, value * value)
    is_in_range = np.all((squares > ROOT_OF_TINY**2) & (squares < ROOT_OF_TINY**-2))
    return np.sqrt(squares) if is_in_range else _reduce(np.hypot, groups, abs(value))


def _pick(groups: Groups | None, value: Any) -> Any:
    """1 at the first largest entry of each group, which gives a subgradient at a tie."""
    ranks = np.where(value == _back(groups, _reduce(np.maximum, groups, value)), np.arange(len(value)), len(value))
    return (np.arange(len(value)) == _back(groups, _reduce(np.minimum, groups, ranks))) * 1.0


def _logsumexp(groups: Groups | None, value: Any) -> Any:
    top = np.nan_to_num(_reduce(np.maximum, groups, value), posinf=0, neginf=0)
    return top + np.log(_reduce(np.add, groups, np.exp(value - _back(groups, top))))


_FLOAT_REDUCTIONS: dict[str, Kernel] = {
    "total": partial(_reduce, np.add),
    "largest": partial(_reduce, np.maximum),
    "length": _length,
    "pick": _pick,
    "logsumexp": _logsumexp,
}


def _reduced(op: str, groups: Groups | None, arithmetic: Arithmetic, value: Any) -> Any:
    runs = [list(run) for run in np.split(value, groups.starts[1:] if groups else [])]
    if op == "pick":
        picks = [Fraction(i == run.index(max(run))) for run in runs for i in range(len(run))]
        return np.array([*map(arithmetic.number, picks)], dtype=object)
    own: dict[str, Kernel] = {"total": partial(reduce, operator.add), "length": arithmetic.length}
    own["logsumexp"] = partial(_log_of_exponentials, arithmetic)
    how = own.get(op, partial(arithmetic.extreme, "max"))
    return np.array([*map(how, runs)], dtype=object) if groups else how(runs[0])


def _of_matrix(op: str, data: tuple[tuple[int, int], str], arithmetic: Arithmetic, value: Any) -> Any:
    shape, function = data
    matrix = value.reshape(shape)
    if op == "inverse":
        return arithmetic.inverse(matrix).ravel()
    if op == "det":
        return arithmetic.of_matrix("det", matrix)
    if op == "logdet":
        # As in the notes, ln det of a symmetric matrix is defined only where the matrix is positive definite.
        if is_symmetric(matrix):
            return np.sum(arithmetic.call("ln", [arithmetic.eigh(matrix)[0]]))
        return arithmetic.elementary("ln", arithmetic.of_matrix("det", matrix))
    if function == "eigmax":
        values, vectors = arithmetic.eigh((matrix + matrix.T) / 2)
        return values[-1] if op == "spectral" else np.outer(vectors[:, -1], vectors[:, -1]).ravel()
    U, sizes, Vt = arithmetic.svd(matrix)
    if op == "spectral":
        return sizes[0] if function == "norm" else np.sum(sizes)
    rounding = 0 if arithmetic.is_rigorous else SUM_ERROR * sizes[0]
    used = 1 if function == "norm" else np.count_nonzero(sizes > rounding) or 1
    return (U[:, :used] @ Vt[:used]).ravel() * int(sizes[0] > 0)
