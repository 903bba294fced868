"""Notices that a run leads to no solution, and finds out why."""

from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.certificates import ray, refute
from tutor.algorithms.methods.interior_point.mehrotra.presolve import Presolved
from tutor.algorithms.methods.interior_point.mehrotra.program import Point, Program
from tutor.algorithms.methods.interior_point.mehrotra.safeguards import lifted
from tutor.algorithms.methods.interior_point.mehrotra.steps import FeasibilitySearch, Lift, RaySearch
from tutor.certificates.unboundedness import unbounded
from tutor.numerics.matrices import Operator, dense, sparse
from tutor.problems import Constraints, Problem, Quadratic
from tutor.trace import Halt, Iterate, Status, Step, Steps, Vector

PATIENCE = 12
LIFTS = 3
AUXILIARY_ITERATIONS = 100


class Watch:
    """If no point is feasible, the multipliers grow along a certificate; if f is unbounded, x grows along a ray.

    Where they jam before that shows, auxiliary problems settle it. `method` solves them.
    """

    def __init__(self, form: Presolved, method: Callable[[Presolved], Iterator[Step]] | None) -> None:
        self.form, self.qp, self.method = form, form.qp, method
        self.errors: list[tuple[float, float, float]] = []  # dual residual, primal residual, μ
        self.lengths: list[float] = []
        self.lifts, self.first = 0, 0.0
        self.previous: Point | None = None
        self.feasible = self.searched = False

    def check(self, z: Point) -> Steps[None]:
        qp, before, self.previous = self.qp, self.previous or z, z
        self.form.require_consistent()
        dual, primal = qp.residuals(z)
        errors = float(abs(dual).max()), float(abs(primal).max(initial=0)), z.mu
        is_closing_in = bool(self.errors) and errors[1] < self.errors[-1][1] / 2
        self.errors.append(errors)
        self.first = self.first or max(errors[:2])
        broken = not (sum(errors) < np.inf and (z.mu > 1e-60 or not qp.m))
        if self.method is not None:
            self.feasible = self.feasible or (errors[1] < 1e-9 and self._is_feasible(z.x))
            if not (self.feasible or broken or is_closing_in):
                refute(self.form, z.y)
                refute(self.form, z.y - before.y)
            d = None if broken else ray(self.form, z.x - before.x)
            in_trouble = broken or self.lifts > 1 or self._is_jammed(PATIENCE) or abs(z.x).max() > 1e18
            if (d is not None and self.feasible) or ((d is not None or in_trouble) and not self.searched):
                yield from self._settle(d)
        if broken or self._is_jammed(3 * PATIENCE):
            raise Halt(Status.STALLED, "Neither the residuals nor the gap fall any more.")

    def unjam(self, z: Point, alpha: float) -> Steps[Point]:
        """z itself, unless several short steps in a row have left the residuals large."""
        self.lengths.append(alpha)
        crawling = len(self.lengths) >= 6 and sum(self.lengths[-6:]) < 0.35
        if crawling and max(self.errors[-1][:2]) > 1e-6 * self.first and self.lifts < LIFTS:
            self.lifts, self.lengths, self.errors, z = self.lifts + 1, [], [], lifted(z)
            yield Lift(z.mu / self.form.units.cost)
        return z

    def _is_jammed(self, patience: int) -> bool:
        old, recent = self.errors[:-patience], self.errors[-patience:]
        return bool(old) and not np.any(
            (np.min(recent, axis=0) < np.min(old, axis=0) / 2) & (np.min(old, axis=0) > 1e-14)
        )

    def _is_feasible(self, x: Vector, tol: float = 1e-11) -> bool:
        """Far out, a violation would hide in the rounding, so the size of x excuses little."""
        terms = self.qp.sizes @ np.minimum(abs(x), 1e6)
        return bool(np.all(self.qp.violations(x) <= tol * (1 + abs(self.qp.rhs)) + 1e-14 * terms))

    def _settle(self, d: Vector | None) -> Steps[None]:
        qp, self.searched = self.qp, True
        searches = chain(self._solve(_least_violation), self._solve(_nearest_point))
        for point in searches if not self.feasible else ():
            yield FeasibilitySearch(float(qp.violations(point.x[: qp.n]).sum()))
            assert point.multipliers is not None
            refute(self.form, point.multipliers[: len(qp.rhs)], 1e-2)
            # Once a search has ended without a certificate, the accuracy of a `converged` is enough.
            if self._is_feasible(point.x[: qp.n], 1e-8 if (point.gap or 0) < 1e-13 else 1e-11):
                self.feasible = True
                break
        for point in self._solve(_steepest_ray) if self.feasible and d is None else ():
            yield RaySearch(point.f)
            if (d := ray(self.form, point.x, 1e-2)) is not None:
                break
        if self.feasible and d is not None:
            raise unbounded(d)
        if d is not None:
            raise Halt(Status.STALLED, "There is no solution, but rounding hides whether any point is feasible.")

    def _solve(self, build: Callable[[Program], Problem]) -> Iterator[Iterate]:
        assert self.method is not None
        iterates = (step for step in self.method(Presolved(build(self.qp))) if isinstance(step, Iterate))
        try:
            for point in islice(iterates, AUXILIARY_ITERATIONS):
                yield point
                if point.gap is not None and point.gap < 1e-16:
                    return
        except (Halt, np.linalg.LinAlgError):
            return


def _problem(cost: Vector, rows: Operator, rhs: Vector, p: int, curvature: float = 0) -> Problem:
    n = len(cost)
    constraints = Constraints(dense(rows), rhs, np.arange(len(rhs)) < p, ("",) * len(rhs))
    return Problem.of(Quadratic(curvature * np.eye(n), cost), n, constraints)


def _least_violation(qp: Program) -> Problem:
    """Each row but a bound may be missed, at a price of 1 a unit. The multipliers at the optimum are a certificate."""
    from scipy.sparse import block_array, eye_array, hstack

    every = eye_array(len(qp.rhs), format="csc")
    slips = hstack([every[:, : qp.p], -every[:, np.flatnonzero(~qp.is_bound)]])
    count = slips.shape[1]
    rows = block_array([[sparse(qp.J), slips], [None, -eye_array(count)]])
    return _problem(np.repeat([0.0, 1.0], [qp.n, count]), rows, np.concatenate([qp.rhs, np.zeros(count)]), qp.p)


def _nearest_point(qp: Program) -> Problem:
    """min ½‖x‖² under the constraints. Where the feasible set is unbounded, the search above can drift off in it."""
    return _problem(np.zeros(qp.n), qp.J, qp.rhs, qp.p, curvature=1)


def _steepest_ray(qp: Program) -> Problem:
    """min qᵀd with Pd = 0, Ad = 0, Gd ≤ 0 and −1 ≤ d ≤ 1."""
    from scipy.sparse import eye_array, vstack

    rows = vstack([sparse(qp.P), sparse(qp.J), eye_array(qp.n), -eye_array(qp.n)])
    return _problem(qp.q, rows, np.repeat([0.0, 1.0], [qp.n + len(qp.rhs), 2 * qp.n]), qp.n + qp.p)
