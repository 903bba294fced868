"""The oracles of an unknown function of a class. Each answers a new question with a new unknown."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from tutor.claims.worst_case.forms import (
    MOST_AXES,
    ORIGIN,
    PSTAR,
    SMOOTH_AT_XSTAR,
    START,
    Form,
    NotLinear,
    Product,
    Scalar,
)
from tutor.claims.worst_case.vectors import SearchLength, unit
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE
from tutor.trace import Vector


@dataclass(frozen=True)
class FunctionClass:
    """A first part with curvatures in [m, M], or one that is convex and M-Lipschitz, and perhaps a `second` part.

    That is "convex" for any closed convex function, and "set" for the indicator of a closed convex set, which may have
    a `diameter`.
    """

    m: float
    M: float
    is_lipschitz: bool = False
    second: str = ""
    diameter: float | None = None


@dataclass(eq=False)
class Sample:
    """What one part is like at x: it has the `gradient` there, and lies `height` above its tangent at x*.

    Every class is a convex function in disguise, which has the `slope` at the `anchor`, and there the free variable of
    `height` as its value. Slopes and heights are in units of M. `axes` are the basis vectors that came with the sample,
    and it is orthogonal to the vectors in `searched`.
    """

    x: Vector
    gradient: Vector
    anchor: Vector
    slope: Vector
    height: Scalar | None = None
    axes: tuple[int, ...] = ()
    searched: list[Vector] = field(default_factory=list)


class _Answers:
    """The same question gets the same answer, however it was rounded."""

    def __init__(self) -> None:
        self._keys: list[float] = []
        self._known: list[tuple[Vector, float, Sample]] = []

    def get(self, question: Vector, t: float = 0.0) -> Sample | None:
        key, error = float(question @ _WEIGHTS), NEGLIGIBLE * float(abs(question).max())
        for other, (earlier, step, sample) in zip(self._keys, self._known):
            if abs(other - key) <= MOST_AXES * error and abs(earlier - question).max() <= error and step == t:
                return sample
        return None

    def add(self, question: Vector, sample: Sample, t: float = 0.0) -> Sample:
        self._keys.append(float(question @ _WEIGHTS))
        self._known.append((question, t, sample))
        return sample


_WEIGHTS = np.cos(np.arange(MOST_AXES))


class Oracle:
    """`first` and `second` hold the samples of the two parts, and `history` all of them in the order of their making.

    The first part has the gradient `tilt` at x*, and the second the opposite subgradient. With a `step`, only those
    functions are meant on which every exact search ends at that length.
    """

    def __init__(self, kind: FunctionClass, step: float | None = None) -> None:
        self.kind, self.step, self.axes = kind, step, START + 1
        self.xstar, self.start, zero = unit(ORIGIN), unit(ORIGIN) + unit(START), np.zeros(MOST_AXES)
        self.tilt_axis = self._new_axis() if kind.second else None
        self.tilt = zero if self.tilt_axis is None else kind.M * unit(self.tilt_axis)
        self.first: list[Sample] = []
        self.second: list[Sample] = []
        self.history: list[Sample] = []
        self._at, self._second_at, self._steps = _Answers(), _Answers(), _Answers()
        self._add(self.first, self._at, Sample(self.xstar, self.tilt, zero, zero))
        if kind.second:
            normal = -self.tilt / kind.M if kind.second == "set" else zero
            self._add(self.second, self._second_at, Sample(self.xstar, -self.tilt, zero, normal))
        if kind.second == "set":
            self._add_member(self.start, zero)

    def _new_axis(self) -> int:
        self.axes += 1
        return self.axes - 1

    def _add(self, part: list[Sample], answers: _Answers, sample: Sample) -> Sample:
        if abs(sample.x[ORIGIN] - 1) > AGREEMENT:
            raise NotLinear  # such a point moves with the origin
        part.append(sample)
        self.history.append(sample)
        return answers.add(sample.x, sample)

    def _first_at(self, x: Vector) -> Sample:
        if known := self._at.get(x):
            return known
        kind, axis, away = self.kind, self._new_axis(), _from_xstar(x)
        new, q = unit(axis), kind.m / kind.M
        products: tuple[Product, ...] = ()
        if kind.is_lipschitz:
            gradient, anchor, slope = new, away, new
        else:
            # Less ½m‖x‖² the function is convex, and it is the Moreau envelope of the one that is sampled.
            gradient = q * away + (1 - q) * new if q >= 0 else new
            slope = (1 - q) * new if q >= 0 else new - q * away
            anchor = away - slope / (1 - q)
            products = ((kind.M / (2 - 2 * q), slope, slope), *[(kind.m / 2, away, away)] * bool(q))
        sample = Sample(x, self.tilt + kind.M * gradient, anchor, slope, Scalar(kind.M, products), (axis,))
        return self._add(self.first, self._at, sample)

    def _add_kink(self, x: Vector, axis: int) -> Sample:
        slope, M = unit(axis), self.kind.M
        sample = Sample(x, M * slope - self.tilt, _from_xstar(x), slope, Scalar(M), (axis,))
        return self._add(self.second, self._second_at, sample)

    def _add_member(self, x: Vector, normal: Vector, *axes: int) -> Sample:
        sample = Sample(x, normal, _from_xstar(x), normal / self.kind.M, None, axes)
        return self._add(self.second, self._second_at, sample)

    def gradient(self, x: Vector) -> Vector:
        sample = self._first_at(x)
        if self.kind.is_lipschitz and sample is self.first[0]:
            raise NotLinear  # the subgradient that is given at x* need not be the one that shows it optimal
        return sample.gradient

    def value(self, x: Vector) -> Form:
        """Of the whole objective."""
        heights = [self._first_at(x).height, self._second_height(x)]
        return Form((), {PSTAR: 1.0} | {height: 1.0 for height in heights if height})

    def first_value(self, x: Vector) -> Form:
        if not self.kind.second:
            return self.value(x)
        height = self._first_at(x).height
        level = PSTAR if self.kind.second == "set" else SMOOTH_AT_XSTAR
        return Form(((1.0, self.tilt, _from_xstar(x)),), {level: 1.0} | ({height: 1.0} if height else {}))

    def second_value(self, x: Vector) -> Form:
        height = self._second_height(x)
        levels = {PSTAR: 1.0, SMOOTH_AT_XSTAR: -1.0} if self.kind.second == "convex" else {}
        return Form(((-1.0, self.tilt, _from_xstar(x)),), levels | ({height: 1.0} if height else {}))

    def _second_height(self, x: Vector) -> Scalar | None:
        if self.kind.second == "set":
            return InSet(self.kind.M, ((1.0, self.tilt, _from_xstar(x)),), is_free=False)
        return (self._second_at.get(x) or self._add_kink(x, self._new_axis())).height if self.kind.second else None

    def prox(self, v: Vector, t: float) -> Vector:
        kind = self.kind
        if not 0 <= t < np.inf:
            raise NotLinear
        t = 1 / kind.M if kind.second == "set" else t
        if not (kind.second and t) or (kind.second == "set" and self._second_at.get(v)):
            return v
        if known := self._steps.get(v, t):
            return known.x
        axis = self._new_axis()
        subgradient = kind.M * unit(axis) - self.tilt
        x = v - t * subgradient
        x[self.tilt_axis] *= abs(x[self.tilt_axis]) > NEGLIGIBLE * abs(v[self.tilt_axis])
        sample = self._add_member(x, subgradient, axis) if kind.second == "set" else self._add_kink(x, axis)
        return self._steps.add(v, sample, t).x

    def vertex(self, d: Vector) -> Vector:
        if self.kind.diameter is None or abs(d[ORIGIN]) > AGREEMENT * abs(d).max():
            raise NotLinear
        if known := self._steps.get(d):
            return known.x
        axis, normal = self._new_axis(), _from_xstar(d) * -self.kind.M / (abs(d).max() or 1)
        return self._steps.add(d, self._add_member(self.xstar + unit(axis), normal, axis)).x

    def search(self, x: Vector, d: Vector) -> SearchLength | float:
        """All that is kept of an exact search: the new gradient is orthogonal to the direction and to the move."""
        if self.kind.is_lipschitz or self.kind.second or self.kind.m < 0:
            raise NotLinear
        if self.step:
            self._first_at(x + self.step * d).searched.append(d / self.kind.M)
            return self.step
        axis = self._new_axis()
        sample = self._first_at(self.xstar + unit(axis))
        sample.axes += (axis,)
        sample.searched += [d / self.kind.M, sample.x - x]
        return SearchLength(sample.x - x)


class InSet(Scalar):
    """How far the indicator lies above its tangent at x*. That is finite only at a point of the set."""

    @property
    def point(self) -> Vector:
        return self.products[0][2]


def _from_xstar(x: Vector) -> Vector:
    away = x.copy()
    away[ORIGIN] = 0
    return away
