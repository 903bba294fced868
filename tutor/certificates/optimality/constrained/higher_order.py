"""Where the curvature is nil, f is followed along the feasible set in 100 digits: y over y ≥ x³ falls from 0."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tutor.certificates.optimality.constrained.kkt_point import KktPoint
from tutor.certificates.optimality.constrained.model import Model
from tutor.certificates.optimality.constrained.precise_corrections import in_100_digits
from tutor.certificates.optimality.constrained.second_order import CriticalCone
from tutor.language.graph.structure import KINKS
from tutor.language.graph.terms import in_order
from tutor.numerics.linalg import or_one, unit_rows
from tutor.numerics.null_space import rank
from tutor.numerics.tolerances import EPS, PRECISE_NEGLIGIBLE, ROUNDING, SIX_DIGITS, TINY
from tutor.problems.problem import Problem
from tutor.trace import Matrix, Vector

MOST_VARIABLES, MOST_DIRECTIONS = 40, 4
# Shares of the problem's own lengths. The longest find the far side of a level stretch.
_DISTANCES = np.array([1e-3, 0.03, 0.5, 10, 1e3, 1e6, 1e9, 1e12])
# Along a way that the run never took, the problem may have no length of its own, so these come first.
_SHORT_DISTANCES = 10.0 ** np.arange(-15, -3, 2)
HALVINGS = 12
# A fall over this share of the lengths, up to the end of the feasible set, counts however little it seems worth.
FAR = 0.5


class Descent(NamedTuple):
    """`is_seen` is False where f is level along the way to 100 digits, and rises on the opposite side."""

    way: Vector
    is_seen: bool


def is_strict_minimum(problem: Problem, point: KktPoint, cone: CriticalCone) -> bool:
    return cone.curves_upwards and not _flat_and_rising(problem, point, cone, cone.held)[0].size


def _flat_and_rising(problem: Problem, point: KktPoint, cone: CriticalCone, kept: Vector) -> tuple[Matrix, Matrix]:
    """The principal directions of each kind. A curvature counts only if it lasts as far as the point may be off."""
    model, (shares, axes) = point.model, cone.principal_directions(kept)
    is_curved = abs(shares) > SIX_DIGITS
    if is_curved.any() and not problem.is_qp:
        signs = np.random.default_rng(0).choice([-1, 1], len(shares) + len(model.x))
        noise = ROUNDING * (model.column_terms @ abs(axes) + cone.value) + abs(model.residual @ axes)
        blur = axes @ np.where(is_curved, signs[: len(shares)] * noise / (shares * cone.value), 0)
        for side in (4, -4):
            if other := Model.at(problem, model.x + side * (blur + signs[len(shares) :] * point.error), model.y):
                ratios = np.einsum("ij,ij->j", axes, other.H @ axes) / (shares * cone.value)
                is_curved &= abs(ratios - 1) < 0.5
    return axes[:, ~is_curved], axes[:, is_curved & (shares > 0)]


def descent(problem: Problem, point: KktPoint, cone: CriticalCone, tol: float) -> Descent | None:
    if problem.n > MOST_VARIABLES:
        return None
    curves = _Curves(problem, point, cone, tol)
    # A formula without kinks is analytic: if it were constant on half a curve, it would be so on all of it.
    graphs = [f.graph for f in (problem.objective, *problem.constraints.curved.values())]
    is_analytic = curves.is_precise and all(g and not any(t.op in KINKS for t in in_order([g])) for g in graphs)
    for kept in (cone.held, cone.held | cone.loose)[: 1 + cone.loose.any()]:
        flat, across = _flat_and_rising(problem, point, cone, kept)
        for v in _candidates(flat, point.model.J[cone.loose & ~kept]):
            trends = [curves.trend(way, kept, across) for way in (v, -v)]
            for way, trend, opposite in zip((v, -v), trends, reversed(trends)):
                if trend == -1 or (trend == 0 and opposite == 1 and is_analytic):
                    return Descent(way / np.linalg.norm(way) + 0.0, trend == -1)
    return None


def _candidates(flat: Matrix, normals: Matrix) -> Iterator[Vector]:
    """The flat axes and mixtures of them, of which some lead away from all the loose constraints at once."""
    yield from flat.T[:MOST_DIRECTIONS]
    if flat.shape[1] > 1:
        rng, rates = np.random.default_rng(0), normals @ flat
        yield from (flat @ rng.uniform(-1, 1, (flat.shape[1], MOST_DIRECTIONS))).T
        if rates.any():
            inward = np.linalg.lstsq(rates / or_one(abs(rates).max(axis=1))[:, None], -np.ones(len(rates)))[0]
            yield flat @ inward / or_one(abs(inward).max())


class _Curves:
    """Feasible curves from the KKT point, on the floor of the valley across them."""

    def __init__(self, problem: Problem, point: KktPoint, cone: CriticalCone, tol: float) -> None:
        from tutor.language.precise import to_precise

        self.problem, self.point, self.lengths, self.negligible = problem, point, cone.lengths, tol * cone.value
        rows, precise = problem.constraints, in_100_digits(problem)
        self.is_precise, (self.f, self.rows) = precise is not None, precise or (problem.objective, rows)
        self.x = to_precise(point.model.x) if precise else point.model.x
        self.digits = PRECISE_NEGLIGIBLE if self.is_precise else 1e3 * EPS
        self.is_linear = np.array([i not in rows.curved for i in range(len(rows))])
        self._bases: dict[bytes, Any] = {}

    def trend(self, v: Vector, kept: Vector, across: Matrix) -> int | None:
        """−1 if f falls along v, 1 if it rises, 0 if it stays level for ever, and None if the feasible set ends first.

        A fall that soon ends, and is worth less than the tolerance, only shows that the minimum is very near.
        """
        if (key := kept.tobytes()) not in self._bases:
            self._bases[key] = self._settled(self.x, kept, across)
        if not self._is_feasible(base := self._bases[key], kept):
            return None
        moving = abs(v) > 1e-3 * self.lengths * abs(v / self.lengths).max()
        shortest, lowest = 30 * (self.point.error / abs(v))[moving].min(), 0.0
        is_untried = not self.point.way[moving].any()
        ladder, negligible = ([*_SHORT_DISTANCES, *_DISTANCES], 0) if is_untried else (_DISTANCES, self.negligible)
        distances, reached, halvings = [t for t in ladder if t > shortest], shortest, 0
        while distances:
            t = distances.pop(0)
            x = self._settled(base + t * v, kept, across)
            if lowest and self._is_defined(x) and not self._meets(x, kept, kept):
                return -1  # f was still falling where the curve was lost
            if not self._is_feasible(x, kept):
                if (halvings := halvings + 1) > HALVINGS:
                    return -1 if lowest and reached >= FAR else None
                distances = [(reached + t) / 2, t]  # f may change just before the end, or before it overflows
                continue
            change, noise, reached = self.f(x) - self.f(base), self._noise(base, x), t
            if change > lowest + noise:
                return 1
            if change < -noise - negligible:
                return -1
            lowest = min(lowest, change) if change < -noise else lowest
        return -1 if lowest else 0

    def _noise(self, base: Vector, x: Vector) -> float:
        model, moved = self.point.model, abs(x - base).astype(float)
        # The coefficients of linear constraints were rounded, which can tilt a level valley.
        tilt = ROUNDING * abs(model.y[self.is_linear]) @ model.sizes[self.is_linear] @ moved
        missed = abs(model.y) @ (abs(self.rows.values(x)) + abs(self.rows.values(base))).astype(float)
        return (
            TINY + tilt + 2 * missed + self.digits * (abs(float(self.f(base))) + abs(model.g) @ (abs(model.x) + moved))
        )

    def _settled(self, x: Vector, kept: Vector, across: Matrix) -> Vector:
        """x moved onto the kept constraints, and to the least f in the span of `across`."""
        problem, model, rows = self.problem, self.point.model, self.rows.select(np.flatnonzero(kept))
        moves, last = self._moves(kept), np.inf
        for _ in range(12):
            rough, c = x.astype(float), rows.values(x).astype(float)
            J = problem.constraints.jacobian(rough)[kept] @ moves
            if not (np.isfinite(J).all() and np.isfinite(c).all()):
                break
            norms = or_one(abs(J).max(axis=1, initial=0))
            dx = moves @ np.linalg.lstsq(J / norms[:, None], -c / norms)[0]
            if across.size:
                slopes = ((self.f.gradient(x) + model.y[kept] @ rows.jacobian(x)) @ across).astype(float)
                dx = dx - across @ (slopes / np.einsum("ij,ij->j", across, model.H @ across))
            if not 0 < (size := abs(dx / self.lengths).max()) < last:
                break
            x, last = x + dx, size
        return x

    def _moves(self, kept: Vector) -> Matrix:
        """Directions that restore the constraints, and cannot undo the step that was taken along the curve.

        They are the normals at the KKT point. Unknowns that enter linearly, as y does in y ≥ x², go first.
        """
        model = self.point.model
        normals = model.J[kept] * self.lengths
        for chosen in (normals * ~model.hessian_sizes.any(axis=0), normals):
            if chosen.any(axis=1).all() and rank(chosen) == rank(normals):
                return self.lengths[:, None] * unit_rows(chosen).T
        return np.diag(self.lengths)

    def _is_defined(self, x: Vector) -> bool:
        return bool(np.isfinite(np.append(self.rows.values(x), self.f(x)).astype(float)).all())

    def _is_feasible(self, x: Vector, kept: Vector) -> bool:
        return self._is_defined(x) and self._meets(x, kept, np.ones_like(kept))

    def _meets(self, x: Vector, kept: Vector, asked: Vector) -> bool:
        model, c = self.point.model, self.rows.values(x)
        sizes = np.fmax(model.sizes, abs(self.problem.constraints.jacobian(x.astype(float))))
        terms = model.row_terms + sizes @ abs(x - self.x).astype(float)
        # Rounded coefficients can make dependent linear constraints disagree.
        allowed = np.where(self.is_linear & kept, ROUNDING, self.digits) * terms + TINY
        return bool(np.all((np.where(kept, abs(c), c) <= allowed)[asked]))
