"""Finds out from a run of Mehrotra's method that the problem is infeasible or unbounded."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.presolve import Presolved
from tutor.algorithms.methods.interior_point.mehrotra.program import Program
from tutor.algorithms.methods.interior_point.mehrotra.steps import FeasibilitySearch, Interior, RaySearch
from tutor.certificates.infeasibility import FEASIBLE, farkas
from tutor.certificates.unboundedness import falling_directions, unbounded_verdict
from tutor.numerics.matrices import Operator, dense, identity, stack_columns, stack_rows, zeros
from tutor.numerics.tolerances import AGREEMENT, EPS, FACTOR_ERROR, HALF_DIGITS, ROUGH, SUM_ERROR
from tutor.problems import Constraints, Problem, Quadratic
from tutor.trace import Halt, Status, Steps, Vector

AUXILIARY_ITERATIONS = 100
LOOSE = 1e-2  # how near a certificate the iterate of an auxiliary problem must be, to be worth mending


class Diagnosis:
    """If no point is feasible, the multipliers grow along a Farkas certificate; if f is unbounded, x grows along a ray.

    Where they jam before that shows, `method` solves auxiliary problems that settle it. The units are `form.qp`'s.
    """

    def __init__(self, form: Presolved, method: Callable[[Presolved], Steps[None]]) -> None:
        self.form, self.qp, self.method = form, form.qp, method
        self.previous: Interior | None = None
        self.is_feasible = self.has_searched = False
        self.feasible_point = np.zeros(self.qp.n)
        self.ray: Vector | None = None

    def wants_search(self, here: Interior, broken: bool, in_trouble: bool) -> bool:
        """Halts the run if its own iterates give a certificate."""
        before, self.previous = self.previous or here, here
        assert here.multipliers is not None and before.multipliers is not None
        if not self.is_feasible and here.r_primal < AGREEMENT and self._satisfies(here.x, FEASIBLE):
            self.is_feasible, self.feasible_point = True, here.x
        if not (self.is_feasible or broken or here.r_primal < before.r_primal / 2):
            self._try_farkas(here.multipliers, ROUGH)
            self._try_farkas(here.multipliers - before.multipliers, ROUGH)
        if not broken:
            self._try_ray(here.x - before.x, ROUGH)
        return (self.ray is not None or in_trouble) and not self.has_searched

    def violations(self) -> Iterator[float]:
        """Of the iterates of a search for a feasible point."""
        qp, self.has_searched = self.qp, True
        for build in (_least_violation, _nearest_point) if not self.is_feasible else ():
            for point in self._iterates(build(qp)):
                yield float(qp.violations(point.x[: qp.n]).sum())
                assert point.multipliers is not None and point.gap is not None
                self._try_farkas(point.multipliers[: len(qp.rhs)], LOOSE)
                # Once a search has ended without a certificate, the accuracy of a `converged` is enough.
                if self._satisfies(point.x[: qp.n], HALF_DIGITS if point.gap < FACTOR_ERROR else FEASIBLE):
                    self.is_feasible, self.feasible_point = True, point.x[: qp.n]
                    return

    def slopes(self) -> Iterator[float]:
        """Of the iterates of a search for a ray."""
        if self.ray is not None:
            doubt = "The objective seems to improve for ever along a ray, but no feasible point could be confirmed."
            raise self._unbounded(self.ray) or Halt(Status.STALLED, doubt)
        for point in self._iterates(_steepest_ray(self.qp)) if self.is_feasible else ():
            yield point.f
            self._try_ray(point.x, LOOSE)

    def _satisfies(self, x: Vector, tolerance: float) -> bool:
        """Far out, a violation would hide in the rounding, so the size of x excuses little."""
        terms = self.qp.sizes[1] @ np.minimum(abs(x), 1e6)
        return bool(np.all(self.qp.violations(x) <= tolerance * (1 + abs(self.qp.rhs)) + SUM_ERROR * terms))

    def _try_farkas(self, y: Vector, nearness: float) -> None:
        qp, form, rows = self.qp, self.form, self.form.problem.constraints
        y = np.where(qp.is_inequality, np.maximum(y, 0), y)
        margin, rounding = -(qp.rhs @ y), SUM_ERROR * (abs(qp.rhs) @ abs(y)) + SUM_ERROR * abs(y).max(initial=0)
        if margin > rounding and abs(y @ qp.J).max() < nearness * margin:
            proof = farkas(rows, np.zeros(qp.n), form.spread(y * form.units.rows, form.kept))
            if proof and proof.least > proof.noise:
                raise proof.verdict()

    def _try_ray(self, d: Vector, nearness: float) -> None:
        """A ray has Pd = 0, Ad = 0, Gd ≤ 0 and qᵀd < 0. It halts the run once a point is known to be feasible."""
        qp, self.ray = self.qp, None
        allowed = nearness * -(qp.q @ d)
        if allowed > 0 and abs(qp.P @ d).max() < allowed and np.all(np.hstack([abs(qp.A @ d), qp.G @ d]) < allowed):
            rough = d * self.form.units.columns
            problem = self.form.problem
            self.ray = next(falling_directions(problem.objective, problem.constraints, np.zeros(qp.n), rough), None)
        if self.ray is not None and self.is_feasible:
            if verdict := self._unbounded(self.ray):
                raise verdict
            self.ray = None

    def _unbounded(self, ray: Vector) -> Halt | None:
        problem, x = self.form.problem, self.feasible_point * self.form.units.columns
        return unbounded_verdict(problem.objective, problem.constraints, x, ray)

    def _iterates(self, problem: Problem) -> Iterator[Interior]:
        iterates = (step for step in self.method(Presolved(problem)) if isinstance(step, Interior))
        try:
            for point in islice(iterates, AUXILIARY_ITERATIONS):
                yield point
                if point.gap is not None and point.gap < EPS / 2:
                    return
        except (Halt, np.linalg.LinAlgError):
            return


def search_for_certificate(search: Diagnosis) -> Steps[None]:
    for violation in search.violations():
        yield FeasibilitySearch(violation)
    for slope in search.slopes():
        yield RaySearch(slope)


def _problem(cost: Vector, rows: Operator, rhs: Vector, p: int, curvature: float = 0) -> Problem:
    n = len(cost)
    constraints = Constraints(dense(rows), rhs, np.arange(len(rhs)) < p, ("",) * len(rhs))
    return Problem.of(Quadratic(curvature * np.eye(n), cost), n, constraints)


def _least_violation(qp: Program) -> Problem:
    """Each row but a bound may be missed, at a price of 1 a unit. The multipliers at the optimum are a certificate."""
    every = identity(len(qp.rhs))
    slips = stack_columns([every[:, : qp.p], -every[:, np.flatnonzero(~qp.is_bound)]])
    count = slips.shape[1]
    rows = stack_rows([stack_columns([qp.J, slips]), stack_columns([zeros(count, qp.n), -identity(count)])])
    return _problem(np.repeat([0.0, 1.0], [qp.n, count]), rows, np.concatenate([qp.rhs, np.zeros(count)]), qp.p)


def _nearest_point(qp: Program) -> Problem:
    """min ½‖x‖² under the constraints. Where the feasible set is unbounded, the search above can drift off in it."""
    return _problem(np.zeros(qp.n), qp.J, qp.rhs, qp.p, curvature=1)


def _steepest_ray(qp: Program) -> Problem:
    """min qᵀd with Pd = 0, Ad = 0, Gd ≤ 0 and −1 ≤ d ≤ 1."""
    rows = stack_rows([qp.P, qp.J, identity(qp.n), -identity(qp.n)])
    return _problem(qp.q, rows, np.repeat([0.0, 1.0], [qp.n + len(qp.rhs), 2 * qp.n]), qp.n + qp.p)
