"""`newton`: the box of parts/newton.py, and what is done where the Hessian is not positive definite."""

from dataclasses import replace
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.newton import rules
from tutor.algorithms.parts.hessians import is_solved, modified_direction
from tutor.algorithms.parts.line_search import ARMIJO, STEP, rule_for
from tutor.algorithms.parts.newton import Direction, newton
from tutor.numerics.definite import principal_axes
from tutor.numerics.linalg import solve
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import Function, Problem
from tutor.trace import Halt, Iterate, Move, Status, Step, Steps
from tutor.trace.watching import Watched


class Safeguards:
    def __init__(self, f: Function, modify: bool) -> None:
        self.f, self.modify = f, modify
        self.point: Any = None

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, Iterate):
            self.point, duality_gap = step, getattr(self.f, "duality_gap", None)
            step = replace(step, gap=duality_gap(step.x)) if duality_gap else step
        elif isinstance(step, Direction) and not is_solved(step.d):
            step = self._without_definiteness()
        yield step

    def _without_definiteness(self) -> Direction:
        x, g = self.point.x, self.point.g
        H = self.f.hessian(x)
        modified = modified_direction(H, g, x, self.f)
        if self.modify:
            return modified
        if np.isnan(modified.lowest or 0) or not principal_axes(H.astype(float))[0].all():
            reason = "The Hessian is singular or undefined here, so H d = −g does not determine a step."
            raise Halt(Status.STALLED, f"{reason} With --set modify=yes the method would go on.")
        return Direction.along(solve(H, -g), g, False, modified.lowest)


def launch(problem: Problem, settings: Settings) -> Launch:
    f = problem.objective
    return Launch(Watched(newton(f, problem.x0, rule_for(settings)), Safeguards(f, settings["modify"] == "yes").watch))


def misfit(problem: Problem) -> str | None:
    kinked = None if problem.objective.smooth else "f has kinks, where there is no Hessian"
    return needs_no_constraints(problem) or kinked


ALGORITHM = Algorithm(
    "newton",
    launch=launch,
    misfit=misfit,
    parameters=(
        STEP,
        *ARMIJO[:2],
        Parameter("modify", "yes", words=("yes", "no")),
    ),
    step_types=(Iterate, Direction, Move),
    max_iter=500,
    noise=NEGLIGIBLE,
    precise=True,
    steerable=(Move,),
    axioms=rules.of_newton,
)
