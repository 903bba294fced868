"""A problem as the interior-point methods see it: minimise f with g(x) ≤ 0 and independent rows Ax = b."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tutor.algorithms.parts.presolve import NearlyParallel, project, without_equalities
from tutor.algorithms.parts.requirements import needs_convex
from tutor.algorithms.parts.units import reach, units_at, variation
from tutor.certificates.equalities import independent_rows
from tutor.language import nodes, show, show_number
from tutor.numerics.kkt import Condensed
from tutor.numerics.null_space import right_inverse
from tutor.numerics.tolerances import HALF_DIGITS, NEGLIGIBLE, PRECISE_CLEAR, PRECISE_EPS, SUM_ERROR
from tutor.problems import Constraints, Function, Problem, Quadratic
from tutor.problems.domain import confined, convex_within_bounds, domain_rows
from tutor.problems.functions import combination
from tutor.trace import Halt, Iterate, Matrix, Status, Steps, Vector
from tutor.trace.watching import has_ended


class Program:
    """Each of the vectors `implicit` weighs the constraints so that they add up to 0 ≤ 0.

    The inequalities in such a sum are implicit equalities: they are tight at every feasible point, and count as rows
    of Ax = b here. `units` are those of the unknowns at the start.
    """

    def __init__(self, problem: Problem, implicit: tuple[Vector, ...] = (), units: Vector | None = None) -> None:
        self.problem, self.implicit, self.f, self._units = problem, implicit, problem.objective, units
        every = replace(problem.constraints, curved={**problem.constraints.curved, **confined(problem)})
        self.is_tight = np.any([every.is_equality, *(y != 0 for y in implicit)], axis=0)
        self.stated, tight = every.select(np.flatnonzero(~self.is_tight)), every.select(np.flatnonzero(self.is_tight))
        self.rows = independent_rows(tight.matrix, tight.rhs, tight.labels)
        self.A, self.b, self.m = self.rows.A, self.rows.b, len(self.stated)

    def with_implicit(self, y: Vector) -> Program:
        return Program(self.problem, (*self.implicit, y))

    @cached_property
    def units(self) -> Vector:
        return self.units_at(self.problem.x0) if self._units is None else self._units

    @property
    def is_scaled(self) -> bool:
        """Whether the unknowns differ in their units."""
        return bool(np.ptp(self.units))

    def units_at(self, x: Vector) -> Vector:
        return units_at(self.f, self.problem.constraints + self.domain, x)

    @cached_property
    def inverse(self) -> Matrix:
        """Takes b to the x with Ax = b that is shortest in the units."""
        return self.units[:, None] * right_inverse(self.A * self.units) if len(self.A) else self.A.T

    @cached_property
    def _reduced(self) -> tuple[Constraints, Matrix]:
        return without_equalities(self.stated, self.rows, self.inverse, self.units)

    @cached_property
    def g(self) -> Constraints:
        """The `stated` inequalities, less their part along Ax = b if that is nearly all of them."""
        return self._reduced[0]

    def stated_v(self, lam: Vector, v: Vector) -> Vector:
        """The multipliers of Ax = b that go with the stated inequalities, from those that go with g."""
        return v - lam @ self._reduced[1]

    def findings(self) -> list[NearlyParallel]:
        changed = np.flatnonzero(~self.is_tight)[self._reduced[1].any(axis=1)]
        return [NearlyParallel(changed)] if len(changed) else []

    def project(self, x: Vector) -> Vector:
        """An entry that is only the rounding of the others becomes 0, so that it is not taken for a length."""
        x = project(x, self.rows, self.inverse)
        cleaned = np.where(abs(x) > SUM_ERROR * abs(self.inverse) @ (abs(self.A) @ abs(x)), x, 0.0)
        return cleaned if self.meets_equalities(cleaned) else x

    @cached_property
    def domain(self) -> Constraints:
        return domain_rows(self.problem)

    def details(self) -> dict[str, str]:
        """The problem in the chapter's form, each row beside the user's own text."""
        problem, names = self.problem, [nodes.name(name) for name in self.problem.variables]

        def row(rows: Constraints, i: int) -> str:
            if i in rows.curved:
                return rows.curved[i].describe(problem.variables)
            terms = [(a, name) for a, name in zip(rows.matrix[i], names) if a]
            return show(combination(terms, -rows.rhs[i])) if len(terms) <= 8 else f"{len(terms)} terms"

        g, lines = self.stated, [f"minimize f(x) = {self.f.describe(problem.variables)}"]
        lines += [f"g{i + 1}(x) = {row(g, i)} ≤ 0    from {label}" for i, label in enumerate(g.labels)]
        equalities = problem.constraints.equalities
        lines += [f"{row(equalities, i)} = 0    from {equalities.labels[i]}" for i in self.rows.kept]
        return {"The form that is solved: g(x) ≤ 0, Ax = b": "\n".join(lines)}

    def hessian(self, x: Vector, lam: Vector) -> Matrix:
        """Of the Lagrangian."""
        return self.f.hessian(x) + self.g.hessian(x, lam) if self.g.curved else self.f.hessian(x)

    def is_in_domain(self, x: Vector) -> bool:
        """Its edge does not count: √x is defined at 0, but has no slope there."""
        inside = np.all(self.domain.values(x) < 0) and np.isfinite(self.g.values(x)).all()
        has_slopes = all(np.isfinite(c.gradient(x)).all() for c in self.g.curved.values())
        return self.problem.defined_at(x) and bool(inside) and has_slopes

    def is_interior(self, x: Vector) -> bool:
        """Strictly inside the inequalities, by more than rounding, and where every function is defined."""
        if not self.is_in_domain(x):
            return False
        error = SUM_ERROR * abs(x)
        if self.meets_equalities(x):  # room that x has only because it misses them a little is none
            error += abs(self.inverse) @ (10 * abs(self.A @ x - self.b) + abs(self.A) @ error)
        return bool(np.all(self.g.values(x) < -abs(self.g.jacobian(x)) @ error))

    def meets_equalities(self, x: Vector) -> bool:
        allowed = abs(self.A) @ (NEGLIGIBLE * abs(x)) + SUM_ERROR * (abs(self.A) * self.units).max(axis=1)
        return bool(np.all(abs(self.A @ x - self.b) <= allowed))

    def everywhere(self, lam: Vector, v: Vector | None = None) -> Vector:
        """One entry for each of the user's constraints, from those of g and of Ax = b."""
        y = np.zeros(len(self.is_tight))
        y[~self.is_tight], y[self.is_tight] = lam, 0 if v is None else self.rows.spread(v)
        return y

    def with_signs(self, y: Vector) -> Vector:
        """Adding an implicit sum changes nothing in the Lagrangian, and makes its multipliers nonnegative."""
        for weights in reversed(self.implicit):
            own = (weights > 0) & ~self.problem.constraints.is_equality
            y = y + np.max(-y[own] / weights[own], initial=0) * weights
        return np.where(self.problem.constraints.is_equality, y, np.maximum(y, 0))

    def duals(self, x: Vector, lam: Vector, v: Vector, units: Vector) -> dict[str, Any]:
        """An Iterate's `multipliers` and `active`. No iterate is on the boundary, so active means close and pushing."""
        if not self.problem.constraints:
            return {}
        sizes = abs(self.g.jacobian(x))
        slack, norms = abs(self.g.values(x)), (sizes * units).max(axis=1)
        change = variation(self.f, x, units) or np.inf
        close = (slack <= 1e-3 * sizes @ reach(x, units)) & (slack * change < lam * norms**2)
        active = np.flatnonzero(self.is_tight | (self.everywhere(close) > 0))
        y = self.with_signs(self.everywhere(lam, self.stated_v(lam, v)))
        return {"multipliers": y, "active": tuple(active.tolist())}


def condensed(
    f: Function, g: Constraints, H: Matrix, x: Vector, s: Vector, lam: Vector, units: Vector, factor: float = 1.0
) -> Condensed:
    """factor · (H + Jᵀ diag(λ/s) J), the matrix of an interior-point Newton step."""
    size = max(abs(f.gradient(x) * units).max(), lam.dot(s))
    return Condensed(H, g.jacobian(x), lam / s, damping(f, g, x, s, lam, units), units, size, factor)


def damping(f: Function, g: Constraints, x: Vector, s: Vector, lam: Vector, units: Vector) -> Vector:
    """Far less curvature than a constraint has, anywhere near x, for the slacks s and the multipliers λ.

    It is still enough to keep the rounding of the slopes from moving x far along a line that nothing else holds.
    """
    rates, room, share = abs(g.jacobian(x)), abs(g(x)), lam.dot(s) / max(len(s), 1)
    distances = np.divide(room[:, None], rates, out=np.full(rates.shape, np.inf), where=rates > 0)
    nearest = distances.min(axis=0, initial=np.inf)
    length = units + abs(x) + np.where(nearest < 1e30 * units, nearest, 0)
    rounding = SUM_ERROR * (abs(f.gradient(x)) + lam @ rates)
    found = np.maximum(10 * HALF_DIGITS * share / length, rounding) / length
    return np.where(found > 0, found, PRECISE_EPS / units**2)


def require_open_gap(gap: float, size: float) -> None:
    """Halts a run that has gone on far beyond any tolerance. At first f varied by `size`.

    Where the terms of f shrink along with the gap, rounding never ends it.
    """
    if 0 < gap < PRECISE_CLEAR * min(size, 1):
        raise Halt(Status.STALLED, f"The gap has reached {show_number(gap, 2)}, and decreases no further.")


def inequality_places(problem: Problem) -> Vector:
    """Among all the constraints, counted from 1 as formulas count."""
    return np.flatnonzero(~problem.constraints.is_equality) + 1


def stops_on_gap(steps: Steps[Any], tol: float) -> Callable[[Iterate], bool]:
    """Ready once the gap and any residual are below tol. If rounding ends the method first, the KKT test decides."""

    def ready(point: Iterate) -> bool:
        if point.gap is None:
            return False
        return has_ended(steps) or max(point.gap, getattr(point, "error", 0)) <= max(tol, SUM_ERROR * abs(point.f))

    return ready


def needs_convex_within_bounds(problem: Problem) -> str | None:
    """These methods can keep x inside its bounds, so 1/x with x ≥ 0 fits, though it is not convex everywhere."""
    f, rows = problem.objective, problem.constraints
    if within := confined(problem):
        others = rows.select([i for i in range(len(rows)) if i not in within])
        problem = replace(problem, constraints=others, start=problem.x0)
    if f.quadratic or not f.smooth or not problem.facts.nonconvexity or not convex_within_bounds(problem):
        return needs_convex(problem)
    level = Quadratic.linear(np.zeros(problem.n))
    return needs_convex(replace(problem, objective=level, start=problem.x0, stated={}))
