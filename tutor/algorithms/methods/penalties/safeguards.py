"""What the two penalty methods do when a subproblem has no minimum, or the violation will not shrink."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Parameter
from tutor.algorithms.parts.least_violation import feasible_point, linear_rows
from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.subproblem import Solved
from tutor.certificates.equalities import Independent, independent_equalities
from tutor.certificates.unboundedness import require_bounded
from tutor.language import listed, show_number, show_value
from tutor.problems import Problem
from tutor.problems.convexity import sum_is_convex
from tutor.trace import Halt, Iterate, Status, Step, Vector

LARGEST_SIGMA = 1e24
WEIGHTS = (
    Parameter("sigma0", "1", "1e-12 <= sigma0 <= 1e16", aliases=("sigma",)),
    Parameter("rho", "10", "1 <= rho <= 1e6"),
)


class Minimiser(Iterate):
    """x minimises the penalised function for `sigma`. That has the value `penalised` there, and c is the violation."""

    _: KW_ONLY
    c: Vector
    sigma: float
    penalised: float
    condition: float


class TooSoft(Step):
    """With this weight, the penalised function has no minimum that Newton's method can reach."""

    sigma: float


class Guard:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.rows = problem, problem.constraints
        self.equalities = independent_equalities(linear_rows(self.rows))
        self.feasible: Vector | None = None
        self.last: Solved | None = None
        self.minimisers, self.notes = 0, redundancy_notes(self.equalities)

    @property
    def constants(self) -> dict[str, Any]:
        """For claims: violation(x) is the c of the plain penalty."""
        return {"violation()": lambda x: Penalised(self.problem.objective, self.rows, 1.0).violation(np.atleast_1d(x))}

    def accepts(self, solved: Solved, P: Penalised, start: Vector) -> bool:
        """False asks for a larger σ. Halts the run if no σ will do."""
        self.equalities.require_consistent()
        if solved.ending == "minimum":
            self._require_progress(solved, float(P.sigma))
            self._require_accuracy(solved, P)
            self.minimisers += 1
            return True
        if (feasible := self._feasible(start)) is not None:
            require_bounded(self.problem, feasible, solved.d)
        where, sigma = show_value(solved.x, 4), show_number(P.sigma)
        if solved.ending == "tired":
            raise Halt(Status.STALLED, f"With σ = {sigma}, Newton's method creeps on past {where} to no minimum.")
        if P.sigma < 1e12:
            return False
        if solved.ending == "edge":
            reason = f"The search is stuck at {where}, on the edge of the functions' domain. A penalty must be free"
            raise Halt(Status.STALLED, f"{reason} to step outside the constraints; a barrier method stays inside.")
        raise Halt(Status.DIVERGED, f"Even with σ = {sigma}, the penalised function falls without end from the start.")

    def fields(self, P: Penalised, x: Vector, c: Vector) -> dict[str, Any]:
        """What every outer iterate records, besides x, f and the multipliers."""
        active = tuple(int(i) for i in np.flatnonzero(~self.rows.is_equality & (c > P.floor)))
        return {"c": c, "sigma": P.sigma, "penalised": P(x), "condition": P.condition(x), "active": active}

    def _feasible(self, x: Vector) -> Vector | None:
        if self.feasible is None:
            self.feasible = feasible_point(self.rows, x)
        return self.feasible

    def _require_accuracy(self, solved: Solved, P: Penalised) -> None:
        """The multiplier update corrects an inexact minimiser. The plain penalty can only go on to worse ones."""
        g, J = P.f.gradient(solved.x), self.rows.jacobian(solved.x)
        y = P.y + P.sigma * solved.c
        allowed = 1e-3 * (abs(g) + abs(y) @ abs(J)).max() + 1e3 * P.rounding(solved.x).max() + 1e-9
        if self.minimisers and not P.y.any() and abs(g + y @ J).max() > allowed:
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
        # Linear constraints that can be met are met in the end. Curved ones may hold x in a hollow of the violation.
        still = np.allclose(solved.x, last.x, rtol=1e-6, atol=1e-6) and np.linalg.norm(violations) > 0.999 * before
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
