"""What the two penalty methods do when a subproblem has no minimum, or the violation will not shrink."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, replace
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Parameter
from tutor.algorithms.parts.least_violation import feasible_point, linear_rows
from tutor.algorithms.parts.penalised import Penalised, Violation
from tutor.algorithms.parts.subproblem import Solved, minimise
from tutor.certificates.equalities import Independent, independent_equalities
from tutor.certificates.unboundedness import require_bounded
from tutor.language import listed, show_number, show_value
from tutor.numerics.tolerances import AGREEMENT, SIX_DIGITS
from tutor.problems import Problem
from tutor.problems.convexity import sum_is_convex
from tutor.trace import Halt, Iterate, Move, Status, Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

# Minimises a function from a given point.
Newton = Callable[[Penalised, Vector], Steps[Vector]]
LARGEST_SIGMA = 1e24
WEIGHTS = (
    Parameter("sigma0", "1", "1e-12 <= sigma0 <= 1e16", aliases=("sigma",)),
    Parameter("rho", "10", "1 <= rho <= 1e6"),
)


class Minimiser(Iterate):
    """x minimises the penalised function for `sigma`. That has the value `penalised` there, and c is the violation."""

    _: KW_ONLY
    sigma: float
    c: Vector | None = None
    penalised: float | None = None
    condition: float | None = None


class TooSoft(Step):
    """With this weight, the penalised function has no minimum that Newton's method can reach."""

    sigma: float


class _NoMinimum(Exception):
    """The box must begin again, with a larger σ."""


class Safeguards:
    def __init__(self, problem: Problem, y0: Vector | None = None) -> None:
        self.problem, self.rows = problem, problem.constraints
        self.equalities = independent_equalities(linear_rows(self.rows))
        self.notes = redundancy_notes(self.equalities)
        self.x, self.y, self.has_begun = problem.x0, y0, False
        self.feasible: Vector | None = None
        # The last subproblem, and the last one's answer that was a minimum.
        self.P: Any = None
        self.last: Any = None

    @encloses_box
    def run(self, box: Callable[[Vector, Any, float], Steps[None]], sigma: float) -> Steps[None]:
        while True:
            try:
                yield from Watched(box(self.x, self.y, sigma), self.watch)
            except _NoMinimum:
                sigma = 10 * self.P.sigma

    @encloses_box
    def newton(self, P: Penalised, x: Vector) -> Steps[Vector]:
        self.P = P
        solved = yield from minimise(P, x)
        if not self._accepts(solved, P, x):
            yield TooSoft(P.sigma)
            raise _NoMinimum
        return solved.x

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, Minimiser):
            if self.has_begun:
                yield Move(step.x - self.x, 1.0)
            step = self._described(step)
            self.x, self.y, self.has_begun = step.x, step.multipliers, True
        yield step

    def _described(self, point: Minimiser) -> Minimiser:
        """The multipliers are the box's, from a c that has more digits than c(x)."""
        P, x, c = self.P, point.x, self.last.c
        active = tuple(np.flatnonzero(~self.rows.is_equality & (c > P.c.floor)).tolist())
        before: dict[str, Any] = {"y": P.y} if hasattr(point, "y") else {}
        y, condition = P.multipliers(c), P.condition(x)
        return replace(point, multipliers=y, c=c, penalised=P(x), condition=condition, active=active, **before)

    @property
    def constants(self) -> dict[str, Any]:
        """For claims: violation(x) is the c of the plain penalty."""
        return {"violation()": lambda x: Violation(self.rows)(np.atleast_1d(x))}

    def _accepts(self, solved: Solved, P: Penalised, start: Vector) -> bool:
        """False asks for a larger σ. Halts the run if no σ will do."""
        self.equalities.require_consistent()
        if solved.ending == "minimum":
            self._require_progress(solved, float(P.sigma))
            self._require_accuracy(solved, P)
            return True
        if (feasible := self._feasible(start)) is not None:
            require_bounded(self.problem, feasible, solved.d)
        where, sigma = show_value(solved.x, 4), show_number(P.sigma)
        if solved.ending == "budget":
            raise Halt(Status.STALLED, f"With σ = {sigma}, Newton's method creeps on past {where} to no minimum.")
        if P.sigma < 1e12:
            return False
        if solved.ending == "edge of the domain":
            reason = f"The search is stuck at {where}, on the edge of the functions' domain. A penalty must be free"
            raise Halt(Status.STALLED, f"{reason} to step outside the constraints; a barrier method stays inside.")
        raise Halt(Status.DIVERGED, f"Even with σ = {sigma}, the penalised function falls without end from the start.")

    def _feasible(self, x: Vector) -> Vector | None:
        if self.feasible is None:
            self.feasible = feasible_point(self.rows, x)
        return self.feasible

    def _require_accuracy(self, solved: Solved, P: Penalised) -> None:
        """The multiplier update corrects an inexact minimiser. The plain penalty can only go on to worse ones."""
        g, J = P.f.gradient(solved.x), self.rows.jacobian(solved.x)
        y = P.y + P.sigma * solved.c
        allowed = 1e-3 * (abs(g) + abs(y) @ abs(J)).max() + 1e3 * P.rounding(solved.x).max() + AGREEMENT
        if self.has_begun and not P.y.any() and abs(g + y @ J).max() > allowed:
            raise Halt(
                Status.STALLED,
                f"With σ = {show_number(P.sigma)} the subproblem is too ill-conditioned to solve in floating point. "
                "Bring the constraints to a like scale, or use augmented-lagrangian, which needs no large σ.",
            )

    def _require_progress(self, solved: Solved, sigma: float) -> None:
        last, self.last = self.last, solved
        if sigma > LARGEST_SIGMA:
            raise Halt(Status.STALLED, f"σ has passed {show_number(LARGEST_SIGMA)}; rounding leaves nothing to gain.")
        violations = self.rows.violations(solved.x)
        before = math.inf if last is None else np.linalg.norm(self.rows.violations(last.x))
        if last is None or not np.linalg.norm(violations) > 0.5 * before:
            return
        # Linear constraints that can be met are met in the end. Curved ones may hold x at a local minimum of ‖c‖.
        still = (
            np.allclose(solved.x, last.x, rtol=SIX_DIGITS, atol=SIX_DIGITS)
            and np.linalg.norm(violations) > 0.999 * before
        )
        if self._feasible(solved.x) is not None and not (still and self.rows.curved):
            return
        if still and math.isfinite(violations.max()) and feasible_point(self.rows, solved.x) is None:
            worst = int(violations.argmax())
            raise Halt(
                Status.STALLED,
                f"The violation has a local minimum near {show_value(solved.x, 4)}, where {self.rows.labels[worst]} "
                f"is off by {show_number(violations[worst], 4)}. The constraints are not known to be convex, so there "
                "may be feasible points elsewhere: try another start.",
            )


def is_global(row: Mapping[str, Any], problem: Problem) -> bool:
    """Whether x is for certain a global minimiser. It is if the Lagrangian is convex for the multipliers σc or y + σc.

    The penalised function lies above that Lagrangian less a constant, and touches it at x, where both are stationary.
    """
    rows, y, f = problem.constraints, row["multipliers"], problem.objective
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
    kinked = [f"the constraint {rows.labels[i]}" for i, c in rows.curved.items() if not c.smooth]
    kinked += [] if problem.objective.smooth else ["the objective"]
    return f"{kinked[0]} has kinks, where Newton's method has no Hessian" if kinked else None
