"""The performance-estimation SDP, with the interpolation conditions of Taylor, Hendrickx and Glineur."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tutor.claims.worst_case import solving
from tutor.claims.worst_case.forms import MOST_AXES, ONE, ORIGIN, START, Form, NotLinear, Product, Scalar
from tutor.claims.worst_case.oracle import InSet, Oracle, Sample
from tutor.claims.worst_case.rows import Rows, Solution
from tutor.claims.worst_case.vectors import unit
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, ROUGH
from tutor.trace import Matrix, Vector

# Beyond this order of the Gram matrix a program takes longer than anyone waits for a verdict.
LARGEST_ORDER = 170
# Of the conditions that are likely to be needed among kinks or corners, up to this many are taken at once.
MOST_AT_ONCE = 520


@dataclass(frozen=True)
class Points:
    """The samples of one part in a worst case, without the one at x*. Slopes and heights have the units of f."""

    anchors: Matrix
    slopes: Matrix
    heights: Vector


@dataclass(frozen=True)
class Worst:
    """A worst case with x* = 0 and p* = 0. Its coordinates come in the order of their importance."""

    start: Vector
    tilt: Vector
    first: Points
    second: Points


class Program:
    """Maximises the `objective` where the `limits` are at most 0, the `equations` are 0, and `scale` is at most 1.

    With no `scale`, it is the sum of the squares of the basis vectors. Only the samples that all these depend on take
    part, and each form is divided by its `size`.
    """

    def __init__(
        self, oracle: Oracle, objective: Form, scale: Form | None, limits: Sequence[Form], equations: Sequence[Form]
    ) -> None:
        self.oracle, kind = oracle, oracle.kind
        given = [*equations, *limits, *([] if scale is None else [scale]), objective]
        units = (form.size / abs(form.scalars[ONE]) for form in given if form.size and ONE in form.scalars)
        self.one = 1.0 if kind.is_lipschitz else kind.diameter**-2 if kind.diameter else next(units, 1.0)
        self.scalars: dict[Scalar, int] = {}
        self.limits = limits = list(limits)
        for form, signs in [(objective, (1,)), *((form, (1, -1)) for form in equations)]:
            self._collect(form, signs)
        for form in given[len(equations) : -1]:
            self._collect(form, (-1,))
        self.limits += [sense * (Form((), {s: 1.0}) - part) for s in self.scalars for sense, part in _parts(s)]
        self._select(given)
        if scale is None:
            heights = {s: 1 / s.unit for s in self.columns if kind.m < 0 and not s.parts or s is ONE}
            scale = Form(tuple((1.0, u, u) for u in map(unit, self.axes.tolist())), heights)
        searched = [Form.dot(sample.gradient / kind.M, v) for sample in self.first for v in sample.searched]
        own = [Form((), {ONE: -1.0})] * (ONE in self.columns) + list(self._of_class())
        rows = self._rows([scale, *equations, *searched, *self.limits, *own])
        rows.bounds[0], rows.is_equality[1 : 1 + len(equations) + len(searched)] = 1, True
        self.objective, self.rows = self._rows([objective]), Rows.joined([rows, *self._interpolation(scale, given)])

    def size(self, form: Form) -> float:
        return max(form.size, abs(form.scalars.get(ONE, 0)) * self.one)

    def _collect(self, form: Form, signs: Sequence[int]) -> None:
        """A minimum is a variable below its parts, which is the same thing only where the program wants it large."""
        for scalar, weight in form.scalars.items():
            if scalar.sense and any(sign * weight * scalar.sense < 0 for sign in signs):
                raise NotLinear
            if scalar not in self.scalars:
                self.scalars[scalar] = 0
                for sense, part in _parts(scalar):
                    self._collect(part, (sense,))

    def _select(self, given: Sequence[Form]) -> None:
        oracle, kind, needed = self.oracle, self.oracle.kind, np.zeros(MOST_AXES, bool)
        for form in (*given, *self.limits):
            axes, matrix = form.matrix
            needed[axes[abs(matrix).max(axis=0, initial=0) > NEGLIGIBLE * form.size]] = True
        for point in (inside := [scalar.point for scalar in self.scalars if isinstance(scalar, InSet)]):
            needed |= point != 0
        # A nonconvex function may have its minimum anywhere, so x* takes part only if the claim speaks of it.
        self.has_xstar, kept = kind.m >= 0 or bool(needed[START]), set[Sample]()
        for sample in reversed(oracle.history):
            is_used = sample.height in self.scalars or any(needed[axis] for axis in sample.axes)
            if is_used or not sample.axes or (oracle.step and sample.searched):
                kept.add(sample)
                for vector in (sample.anchor, sample.slope, *sample.searched):
                    needed |= vector != 0
        needed[ORIGIN], needed[START] = False, self.has_xstar
        self.axes = np.flatnonzero(needed)
        self.first, self.second = ([s for s in part if s in kept] for part in (oracle.first, oracle.second))
        if not 0 < len(self.axes) <= LARGEST_ORDER or (inside and not self._are_in_set(np.array(inside))):
            raise NotLinear
        heights = [sample.height for sample in (*self.first, *self.second) if sample.height]
        free = [*[ONE] * bool(kind.is_lipschitz or kind.diameter), *heights, *(s for s in self.scalars if s.is_free)]
        self.columns = {scalar: i for i, scalar in enumerate(dict.fromkeys(free))}

    def _are_in_set(self, points: Matrix) -> bool:
        """Whether they are convex combinations of points that are known to be."""
        members, points = np.array([sample.anchor[self.axes] for sample in self.second[1:]]).T, points[:, self.axes].T
        weights = np.linalg.lstsq(members, points)[0]
        errors = (abs(members @ weights - points).max(), -weights.min(), weights.sum(axis=0).max() - 1)
        return max(errors) <= AGREEMENT

    def _of_class(self) -> Iterable[Form]:
        """The limits that concern one sample each."""
        kind = self.oracle.kind
        for sample in self.first:
            square = Form.dot(sample.gradient / kind.M, sample.gradient / kind.M)
            if kind.is_lipschitz and sample.gradient.any():
                yield square - 1
            elif kind.m < 0 and sample.height:  # a gradient step from here stays above p*
                yield square * (kind.M / 2) - Form((), {sample.height: 1.0})

    def _rows(self, forms: Sequence[Form]) -> Rows:
        products: list[Product] = []
        counts, scalars, zero = np.zeros(len(forms), int), np.zeros((len(forms), len(self.columns))), unit(ORIGIN)
        for i, form in enumerate(forms):
            size, own = self.size(form) or 1, list(form.products)
            for scalar, weight in form.scalars.items():
                own += [(weight * factor, u, v) for factor, u, v in scalar.products]
                if scalar.is_free:
                    scalars[i, self.columns[scalar]] = weight * (self.one if scalar is ONE else scalar.unit) / size
            products += [(weight / size, u, v) for weight, u, v in own] or [(0.0, zero, zero)]
            counts[i] = len(own) or 1
        weights, U, V = map(np.array, zip(*products))
        count, U, V = len(forms), U[:, self.axes] * weights[:, None], V[:, self.axes]
        return Rows(U, V, counts, scalars, np.zeros(count), np.zeros(count, bool), np.ones(count, bool))

    def _table(self, samples: Sequence[Sample]) -> tuple[Matrix, Matrix, Matrix]:
        """Their anchors, slopes and heights, in the unknowns of the program."""
        vectors = np.array([(sample.anchor, sample.slope) for sample in samples]).reshape(-1, 2, MOST_AXES)
        heights = np.zeros((len(samples), len(self.columns)))
        for row, sample in zip(heights, samples):
            if sample.height:
                row[self.columns[sample.height]] = 1
        return vectors[:, 0, self.axes], vectors[:, 1, self.axes], heights

    def _interpolation(self, scale: Form, given: Sequence[Form]) -> Iterable[Rows]:
        """Some convex function has these samples exactly if each lies above the tangent of each other one.

        A proof mostly compares a point with its neighbours and with x*, or with the last one if no distance is bounded.
        """
        has_distance = any(START in form.matrix[0] for form in (scale, *given[:-1]))
        kind, diameter, skipped = self.oracle.kind, self.oracle.kind.diameter, int(not self.has_xstar)
        for samples in filter(None, (self.first[skipped:], self.second)):
            anchors, slopes, heights = self._table(samples)
            i, j = np.nonzero(~np.eye(len(samples), dtype=bool))
            is_near, apart = (i * j == 0) | (abs(i - j) == 1), anchors[i] - anchors[j]
            is_near |= (i == len(samples) - 1) & (not has_distance)
            more = (i != j) if diameter else (i < j) & kind.is_lipschitz
            is_near |= more & (more.sum() <= MOST_AT_ONCE)
            rows = Rows.of_single_products(slopes[j], apart, heights[j] - heights[i], is_near)
            yield rows[np.count_nonzero(np.hstack([rows.left, rows.scalars]), axis=1) > 0]
            if diameter and samples is self.second:
                one = np.zeros_like(rows.scalars)
                one[:, self.columns[ONE]] = -1
                yield Rows.of_single_products(apart, apart, one, i < j)[i < j]

    def maximise(self, reached: float = -np.inf, enough: float = -np.inf, margin: float = 0.0) -> Solution | None:
        """With a `margin`, every inequality holds strictly, so that rounding decides no tie."""
        rows = replace(self.rows, bounds=self.rows.bounds - margin * ~self.rows.is_equality) if margin else self.rows
        return solving.maximise(self.objective, rows, reached, enough)

    def worst(self, solution: Solution) -> Worst | None:
        """None if the value is only approached, by functions that grow without bound."""
        sizes = np.append(solution.gram.diagonal(), abs(solution.scalars))
        one = sizes[0] if sizes[0] > ROUGH * sizes.max() else sizes.max()
        one = solution.scalars[self.columns[ONE]] * self.one if ONE in self.columns else one
        if not one > 0:
            return None
        sizes, directions = np.linalg.eigh(solution.gram / one)
        basis, M = (directions * np.sqrt(np.maximum(sizes, 0)))[:, ::-1], self.oracle.kind.M
        parts = [
            Points(anchors @ basis, M * slopes @ basis, M * heights @ solution.scalars / one)
            for anchors, slopes, heights in (self._table(self.first[1:]), self._table(self.second[1:]))
        ]
        return Worst(unit(START)[self.axes] @ basis, self.oracle.tilt[self.axes] @ basis, *parts)


def _parts(scalar: Scalar) -> list[tuple[int, Form]]:
    return [(scalar.sense, part) for part in scalar.parts]
