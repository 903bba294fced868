"""What stands around the two penalty boxes. It describes their iterates, and starts a box again that is stuck."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, replace
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Parameter
from tutor.algorithms.methods.penalties.apex import BehindApex, with_cone_distances
from tutor.algorithms.methods.penalties.diagnosis import Diagnosis
from tutor.algorithms.methods.penalties.restarts import Attempt, Cause, Restart, Restarts, Trouble
from tutor.algorithms.parts.least_violation import linear_rows
from tutor.algorithms.parts.penalised import Penalised, Violation, multiplied
from tutor.algorithms.parts.subproblem import minimise
from tutor.certificates.equalities import Independent, independent_equalities
from tutor.language import listed
from tutor.language.graph.structure import kinks
from tutor.problems import Problem
from tutor.problems.convexity import sum_is_convex
from tutor.problems.epigraph import epigraph_form
from tutor.trace import Iterate, Matrix, Move, Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

# Minimises a function from a given point.
Newton = Callable[[Penalised, Vector], Steps[Vector]]
# A box, from its constraints, its start and its first multipliers.
Box = Callable[[Violation, Attempt, Any], Steps[None]]
WEIGHTS = (
    Parameter("sigma0", "1", "1e-12 <= sigma0 <= 1e16", aliases=("sigma",)),
    Parameter("rho", "10", "1 <= rho <= 1e6"),
)


class Minimiser(Iterate):
    """x minimises the penalised function for `sigma`. That has the value `penalised` there, and c is the violation.

    The run is `plain` until it begins again in mid-course, multiplies the constraints in c by `factors`, or comes
    behind the apex of a cone, whose multiplier vvᵀ is then in `duals`. The `remark` is for the run's result.
    """

    _: KW_ONLY
    sigma: float
    c: Vector | None = None
    penalised: float | None = None
    condition: float | None = None
    plain: bool = True
    restarts: int = 0
    factors: Vector | None = None
    remark: str = ""
    # The row of each such cone with the length of its v, and these v end to end.
    cones: Matrix | None = None
    roots: Vector | None = None

    @property
    def duals(self) -> tuple[tuple[int, Matrix], ...]:
        if self.cones is None or self.roots is None:
            return ()
        parts = np.split(self.roots, np.cumsum(self.cones[:-1, 1]))
        return tuple((int(i), np.outer(v, v)) for i, v in zip(self.cones[:, 0], parts))


class Safeguards:
    def __init__(self, problem: Problem, tol: float, y0: Vector | None = None) -> None:
        self.problem, self.tol, self.y0 = problem, tol, y0
        self.rows, self.cones = with_cone_distances(problem.constraints)
        self.equalities = independent_equalities(linear_rows(self.rows))
        self.notes = redundancy_notes(self.equalities)
        self.restarts, self.is_plain = Restarts(problem), True
        # The last iterate, and the last subproblem.
        self.last: Any = None
        self.P: Any = None

    @encloses_box
    def run(self, box: Box, sigma: float) -> Steps[None]:
        self.attempt, self.y = self.restarts.first(sigma), self.y0
        while True:
            attempt, self.diagnosis = self.attempt, Diagnosis(self.restarts, self.attempt, self.tol)
            h, y = Violation(multiplied(self.rows, attempt.factors)), self.y
            try:
                yield from Watched(box(h, attempt, y if y is None else y / attempt.factors), self.watch)
            except Trouble as found:
                trouble = found
            step, self.attempt = self.restarts.after(trouble, replace(attempt, x=self.start, sigma=self.P.sigma))
            yield step
            if isinstance(step, Restart):
                self.is_plain &= self.last is None and bool(np.all(step.factors == 1))
                self.y = self.y if trouble.cause is Cause.CEILING else self.y0

    @encloses_box
    def newton(self, P: Penalised, x: Vector) -> Steps[Vector]:
        self.P, self.start = P, x
        lengths = self.attempt.scales.lengths + abs(x - self.attempt.x)
        solved = yield from minimise(P, x, lengths, is_local=self.restarts.count > 0 and not self.restarts.is_convex)
        self.equalities.require_consistent()
        self.diagnosis.of_subproblem(P, x, solved)
        self.c = solved.c
        return solved.x

    def watch(self, step: Step) -> Steps[Vector | None]:
        if not isinstance(step, Minimiser):
            yield step
            return None
        behind = [i for i, cone in self.cones.items() if cone.is_behind(step.x)]
        self.is_plain &= not behind
        self.diagnosis.before_iterate(point := self._described(step, behind))
        if self.last:
            yield Move(point.x - self.last.x, 1.0)
        self.last = point
        if (y := (yield point)) is not None:  # the augmented Lagrangian goes on with these multipliers
            self.y = np.where(np.isin(np.arange(len(y)), behind), 0.0, y)
            yield from [BehindApex(self.rows.labels[i]) for i in behind[:1]]
        self.diagnosis.after_iterate(point)
        return None if y is None else self.y / self.attempt.factors

    def _described(self, point: Minimiser, behind: list[int]) -> Minimiser:
        """The multipliers are for the user's constraints. They come from a c that has more digits than c(x)."""
        P, x, c, factors = self.P, point.x, self.c, self.attempt.factors
        y, roots = factors * P.multipliers(c), {}
        for i in behind:
            multiple, roots[i] = self.cones[i].dual(x)
            y[i] *= multiple
        fields: dict[str, Any] = {"y": factors * P.y} if hasattr(point, "y") else {}
        fields |= {"active": tuple(np.flatnonzero(~self.rows.is_equality & (c > P.c.floor)).tolist())}
        fields |= {"plain": self.is_plain, "restarts": self.restarts.count, "remark": self.restarts.remark}
        fields |= {"factors": None if np.all(factors == 1) else factors}
        if roots:
            fields |= {
                "cones": np.array([(i, len(v)) for i, v in roots.items()]),
                "roots": np.hstack([*roots.values()]),
            }
        return replace(point, multipliers=y, c=c, penalised=P(x), condition=P.condition(x), **fields)

    @property
    def constants(self) -> dict[str, Any]:
        """For formulas: violation(x) is the c of the plain penalty, and `inequality` is 1 for each inequality."""
        return {
            "violation()": lambda x: Violation(self.rows)(np.atleast_1d(x)),
            "inequality": (~self.rows.is_equality).astype(float),
        }


def is_global(row: Mapping[str, Any], problem: Problem) -> bool:
    """Whether x is for certain a global minimiser. It is if the Lagrangian is convex for the multipliers σc or y + σc.

    The penalised function lies above that Lagrangian less a constant, and touches it at x, where both are stationary.
    """
    rows, y, f = problem.constraints, row["multipliers"], problem.objective
    if not row["plain"]:
        return False
    if f.quadratic and not rows.curved and not rows.inequalities:
        return True  # the penalised function is a quadratic, whose local minimisers are global
    return sum_is_convex([(1.0, f), *((y[i], c) for i, c in rows.curved.items())], problem.n)


DERIVED = {"J": lambda row, problem: problem.constraints.jacobian(row["x"]), "certain": is_global}


def redundancy_notes(equalities: Independent) -> tuple[str, ...]:
    if not equalities.notes:
        return ()
    names = listed([equalities.labels[i] for i in equalities.dropped])
    return (f"Some equalities are redundant: the others imply {names}. All are kept, and they share the multiplier.",)


def needs_smooth_constraints(problem: Problem) -> str | None:
    """For Algorithm.misfit."""
    rows = problem.constraints
    if not rows:
        return "there is no constraint to penalise"
    functions = [*((f"the constraint {rows.labels[i]}", c) for i, c in rows.curved.items())]
    kinked = [(name, f) for name, f in (*functions, ("the objective", problem.objective)) if not f.smooth]
    # A Euclidean length has a kink only where all of its entries are 0. If it can be made a cone, that is better still.
    are_lengths = all(f.graph is not None and all(t.op == "length" for t in kinks(f.graph)) for _, f in kinked)
    if not kinked or (are_lengths and not ((lifted := epigraph_form(problem)) and lifted.smooth)):
        return None
    return f"{kinked[0][0]} has kinks, where Newton's method has no Hessian"
