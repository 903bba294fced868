"""A supremum in floating point, by sampling at every scale and zooming in. It guides the search, and proves nothing.

Each value carries an estimate of its rounding error, so that cancellation far out does not pass for a peak. The
variable runs along the last axis, and the axes before it belong to the suprema that enclose this one.
"""

import operator
from collections.abc import Mapping
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from tutor.language.arithmetic import COMPARISONS, UFUNCS
from tutor.language.extrema.expressions import Expression, in_order
from tutor.numerics.tolerances import CLEAR, EPS, SIX_DIGITS
from tutor.work_meter import spend

_LINEAR = ("add", "neg", "mul", "and", "or", "not", "if", "sup", "opaque")
# Distances from a point at which f blows up, as shares of its size.
_APPROACH = 10.0 ** -np.array([7, 10, 13])
# A peak this high is only where the floats overflow.
_LARGEST = 1e307
_AROUND = np.array([-1, 0, 1])
# The work of one pass over the formula, for `spend`.
_PER_ROUND, _PER_PART, _PER_POINT = 60, 6, 0.02
_MOST_LANDMARKS, _MOST_ZOOMS = 12, 20


class Sample(NamedTuple):
    """An infinite value with no error is really infinite. With an infinite or NaN error it has overflowed."""

    value: Any
    error: Any

    @property
    def least(self) -> Any:
        """What the value is at least, and −∞ where nothing is known."""
        return np.fmax(self.value - self.error, -np.inf)


class Peak(NamedTuple):
    x: Any
    value: Any
    error: Any


def _operate(op: str, args: list[Sample]) -> Sample:
    (a, da), (b, db) = args[0], args[-1]
    if op in ("neg", "abs"):
        return Sample(-a if op == "neg" else abs(a), da)
    if op in ("max", "min"):
        value = (np.maximum if op == "max" else np.minimum)(a, b)
        return Sample(value, np.where(abs(a - b) > da + db, np.where(value == a, da, db), np.maximum(da, db)))
    if op in COMPARISONS:
        return Sample(COMPARISONS[op](np.where(abs(a - b) <= np.nan_to_num(da + db, posinf=0), b, a), b), 0.0)
    if op in ("and", "or", "not"):
        tests = np.broadcast_arrays(*(arg.value for arg in args))
        return Sample(~tests[0] if op == "not" else (np.all if op == "and" else np.any)(tests, axis=0), 0.0)
    if op == "if":
        return Sample(np.where(a, args[1].value, b), np.where(a, args[1].error, db))
    if op == "add":
        value, error = a + b, da + db
    elif op == "mul":
        value, error = a * b, abs(a) * db + (abs(b) + db) * da
    elif op == "div":
        value = a / b
        error = (da + abs(value) * db) / np.maximum(abs(b) - db, 0)
    else:
        function = UFUNCS[op] if op != "pow" else lambda base: base**b
        value = function(a)
        error = np.fmax(abs(function(a + da) - value), abs(function(a - da) - value)) if np.any(da) else 0.0
        if op == "pow" and np.any(db):
            error = error + abs(abs(a) ** (b + db) - abs(value))
        elif op in ("sin", "cos"):
            error = np.minimum(da, 2)
    return Sample(value, error + EPS * abs(value))


class _Function:
    def __init__(self, body: Expression, variable: Expression, outer: Mapping[int, Sample]) -> None:
        self.body, self.variable, self.parts = body, variable, in_order(body)
        self.outer = {key: Sample(*(np.asarray(one)[..., None] for one in given)) for key, given in outer.items()}
        numbers = {id(part): np.float64(float(part.value)) for part in self.parts if part.op == "number"}
        self.numbers = {key: Sample(value, 0.0) for key, value in numbers.items()}
        self.is_costly = bool(outer) or any(part.op in ("sup", "opaque") for part in self.parts)
        self.has_infinity = self.is_costly or any(map(np.isinf, numbers.values()))

    def parts_at(self, x: Any) -> dict[int, Sample]:
        variables = {**self.outer, id(self.variable): Sample(x, 0.0)}
        known = variables | self.numbers
        spend((len(self.parts) - len(self.numbers)) * (_PER_PART + _PER_POINT * x.size) + _PER_ROUND)
        for part in self.parts:
            if id(part) in known:
                continue
            if part.op == "sup":
                low, high = (known[id(end)].value for end in part.args[2:])
                outer = {key: variables[key] for key in part.variables}
                known[id(part)] = Sample(*highest(part.args[0], part.args[1], low, high, outer)[1:])
            elif part.op == "opaque":
                value = np.vectorize(lambda t, call=part.value: float(call(t)), otypes=[float])(x)
                known[id(part)] = Sample(value, np.where(value == -np.inf, 0, CLEAR * abs(value) + EPS * abs(x)))
            else:
                args = [known[id(arg)] for arg in part.args]
                value, error = _operate(part.op, args)
                if self.has_infinity and part.op not in ("if", "and", "or", "not"):
                    for arg in args:
                        error = np.where(np.isinf(value) & np.isinf(arg.value) & (arg.error == 0), 0, error)
                known[id(part)] = Sample(value, error)
        return known

    def __call__(self, x: Any) -> Sample:
        value, error = self.parts_at(x)[id(self.body)]
        return Sample(*np.broadcast_arrays(value, error, x)[:2])


@cache
def _distances(is_coarse: bool) -> Any:
    """Dense at everyday sizes, and sparse towards the ends of the floats."""
    far = np.array([16, 20, 30, 50, 75, 100, 150, 200, 250, 300], dtype=float)
    powers = np.arange(-14, 15, 2) if is_coarse else np.arange(-15, 15.1, 0.25)
    plain = np.arange(0.5, 6, 0.5) if is_coarse else np.arange(0.125, 10, 0.125)
    return np.unique([0, *10.0**powers, *10.0**far, *10.0**-far, *plain, 10, 20, 40, 300, 700])


def _take(array: Any, places: Any) -> Any:
    """Along the last axis, where a place past either end stands for that end."""
    if array.ndim == 1:
        return array.take(places, mode="clip")
    rows = np.arange(0, array.size, length := array.shape[-1]).reshape(*array.shape[:-1], 1)
    return array.take(rows + np.minimum(np.maximum(places, 0), length - 1))


def _landmarks(f: _Function, x: Any) -> list[Any]:
    """Where what stands inside a function comes nearest to 0, as x − 47.3 does in a narrow well or at a kink."""
    known, found = f.parts_at(x), list[Any]()
    for part in f.parts:
        if part.op in _LINEAR or not part.args or len(found) >= _MOST_LANDMARKS:
            continue
        is_contest = part.op in ("max", "min") or part.op in COMPARISONS
        inner = part.args[-1] if part.op == "div" else part.args[0]
        if not (part.has(f.variable) if is_contest else inner.has(f.variable) and inner is not f.variable):
            continue
        u = operator.sub(*(known[id(arg)].value for arg in part.args)) if is_contest else known[id(inner)].value
        u = np.broadcast_to(u, x.shape)
        size = np.fmin(abs(u), np.inf)
        i = np.argmin(size, axis=-1)[..., None]
        (a, b, c), (p, q, r) = ([_take(array, i + j) for j in (-1, 0, 1)] for array in (x, u))
        left, right = (q - p) / (b - a), (r - q) / (c - b)
        vertex = (a + b) / 2 - left * (c - a) / (right - left) / 2
        found.append(np.where(p * q < 0, b - q / left, np.where(q * r < 0, b - q / right, np.where(q, vertex, b))))
    return found


def _grid(f: _Function, low: Any, high: Any) -> Any:
    distances = _distances(f.is_costly)
    shares = np.linspace(0, 1, 17 if f.is_costly else 129)
    rows = [distances, -distances[1:]]
    rows += [low + distances] * bool(np.isfinite(low).any()) + [high - distances] * bool(np.isfinite(high).any())
    rows += [low + shares * (high - low)] * bool(np.isfinite(high - low).any())

    def joined(rows: list[Any]) -> Any:
        x = np.concatenate([row + np.zeros(low.shape) for row in rows], axis=-1)
        x = np.sort(np.clip(np.where(np.isfinite(x), x, 0), low, high), axis=-1)
        is_new = np.diff(x, axis=-1, prepend=-np.inf) != 0
        return x[..., is_new.reshape(-1, x.shape[-1]).any(axis=0)]

    x = joined(rows)
    if any(part.op == "opaque" for part in f.parts):
        return x
    steps = 10.0 ** -np.arange(1, 14, 4 if f.is_costly else 0.5)
    marks = [mark * (1 + np.array([0, *steps, *-steps])) for mark in _landmarks(f, x)]
    return joined([x, *marks]) if marks else x


def _is_unbounded(f: _Function, peak: Peak, low: Any, high: Any) -> Any:
    """Whether f blows up beside its highest point, or still grows there, at the end of what floats can follow."""
    at, size = peak.x, np.where(peak.x == 0, EPS**16, abs(peak.x))
    towards = np.where(at < 0, -1, 1) * size ** np.array([0.25, 0.5, 1])
    points = np.concatenate([at + size * _APPROACH, at - size * _APPROACH, towards, at / 2, at * 1.01], axis=-1)
    parts = f.parts_at(points)
    values, errors, _ = np.broadcast_arrays(*parts[id(f.body)], points)
    values = np.where((low <= points) & (points <= high), values, np.nan)

    def gain(i: int, j: int) -> Any:
        return values[..., j] - values[..., i] - errors[..., i] - errors[..., j]

    def keeps_growing(i: int) -> Any:
        """At evenly spaced scales. Under a finite limit the gains would die away."""
        first, second = gain(i, i + 1), gain(i + 1, i + 2)
        return (second >= 0.9 * first) & (first > 0) & (second > SIX_DIGITS * abs(values[..., i + 2]))

    varying = (parts[id(part)] for part in f.parts if part.op != "number")
    overflows = reduce(operator.or_, (np.isinf(part.value + 0 * points) for part in varying), points != points)[..., -1]
    goes_on = (overflows & (errors[..., -1] != 0)) | (values[..., -1] + errors[..., -1] >= values[..., 8])
    is_far = (size > 100) & np.isinf(np.where(at > 0, high, low))
    is_far = is_far[..., 0] & goes_on & (gain(9, 8) > SIX_DIGITS * gain(7, 8))
    return (keeps_growing(0) | keeps_growing(3) | (keeps_growing(6) & (is_far | (size[..., 0] < EPS**2))))[..., None]


def _towards(x: Any, end: Any, shares: Any) -> Any:
    """Evenly spaced, or evenly in scale if the two differ by orders of magnitude."""
    x, end = x[..., None], end[..., None]
    even, is_distant = x + (end - x) * shares, (abs(np.log(end / x)) > 10) & (end * np.sign(x) > 0)
    return np.where(is_distant, np.where(shares < 1, x * (end / x) ** shares, end), even) if is_distant.any() else even


def _zoom(f: _Function, left: Any, x: Any, right: Any) -> Peak:
    """Narrow each bracket around its best point, which may be a kink or the edge of the domain."""
    shares = np.linspace(0, 1, 6 if f.is_costly else 65)
    for _ in range(_MOST_ZOOMS):
        points = np.concatenate([_towards(x, left, shares[:0:-1]), _towards(x, right, shares)], axis=-1)
        flat = f(points.reshape(*x.shape[:-1], -1))
        found = Sample(*(array.reshape(points.shape) for array in flat))
        least, middle = found.least, len(shares) - 1
        i = np.argmax(least, axis=-1)[..., None]
        i = np.where(_take(least, i) > least[..., middle : middle + 1], i, middle)
        bracket, heights = _take(points, i + _AROUND), _take(least, i + _AROUND)
        left, x, right = bracket[..., 0], bracket[..., 1], bracket[..., 2]
        value, error = (_take(array, i)[..., 0] for array in found)
        drop = value - heights.min(axis=-1)
        may_win = value + 4 * drop >= np.fmax.reduce(value, axis=-1, keepdims=True)
        is_open = (drop > 4 * error) & (right - left > 4 * EPS * abs(x)) & (x != 0) & np.isfinite(value)
        if not np.any(is_open & may_win):
            break
    return Peak(x, value, error)


def highest(
    body: Expression, variable: Expression, low: Any, high: Any, outer: Mapping[int, Sample] | None = None
) -> Peak:
    """Over the points of [low, high] at which the body is defined. NaN if none is found."""
    f = _Function(body, variable, outer or {})
    ends = np.broadcast_arrays(low, high, *(sample.value for sample in (outer or {}).values()))
    low, high = (np.asarray(end, dtype=float)[..., None] for end in ends[:2])
    x = _grid(f, low, high)
    sample = f(x)
    least = sample.least
    edge = np.full(low.shape, -np.inf)
    is_peak = (least > np.concatenate([edge, least[..., :-1]], -1)) & (
        least >= np.concatenate([least[..., 1:], edge], -1)
    )
    tops = np.argsort(np.where(is_peak, -least, np.inf), axis=-1, kind="stable")[..., : 2 if f.is_costly else 4]
    tops = np.where(_take(is_peak, tops), tops, tops[..., :1])
    tops = tops[..., : max(1, np.max(np.sum(is_peak, axis=-1)))]
    # Points that coincide, or nearly so, would make a bracket too narrow to hold the peak.
    peaks = _zoom(f, _take(x, tops - 2), _take(x, tops), _take(x, tops + 2))
    best = np.argmax(Sample(*peaks[1:]).least, axis=-1)[..., None]
    at, value, error = (_take(array, best) for array in peaks)

    is_infinite = (value > _LARGEST) | _is_unbounded(f, Peak(at, value, error), low, high)
    is_bottomless = np.any((sample.value == -np.inf) & (sample.error == 0), axis=-1, keepdims=True)
    value = np.where(value - error > -np.inf, value, np.where(is_bottomless, -np.inf, np.nan))
    value = np.where(low <= high, np.where(is_infinite, np.inf, value), np.nan)
    return Peak(at[..., 0], value[..., 0], np.where(np.isinf(value), 0, error)[..., 0])
