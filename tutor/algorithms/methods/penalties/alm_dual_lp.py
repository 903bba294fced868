from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy import maximum

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.penalties.safeguards import WEIGHTS, redundancy_notes
from tutor.algorithms.methods.penalties.scaled_form import NOTE, ScaledForm, well_scaled
from tutor.algorithms.methods.penalties.semismooth import Subproblems
from tutor.certificates.equalities import independent_equalities
from tutor.certificates.unboundedness import require_bounded
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Problem
from tutor.problems.standard_form import StandardForm, needs_linear_program, standard_form
from tutor.trace import Iterate, Matrix, Move, Step, Steps, Vector
from tutor.trace.watching import Watched


class StandardPair(Step):
    """An iterate as the box knows it. It is recorded as a Pair, in the user's variables."""

    z: Vector
    y: Vector
    sigma: float


class Pair(Iterate):
    """The standard form's z, which is the multiplier of the dual constraints Aᵀy ≤ c, and the dual point y."""

    _: KW_ONLY
    z: Vector
    y: Vector
    sigma: float


def alm_dual_lp(
    A: Matrix, c: Vector, z: Vector, sigma: float, rho: float, sigma_max: float, newton: Callable[..., Steps[Any]]
) -> Steps[None]:
    y = np.zeros(len(A))
    while True:
        yield StandardPair(z, y, sigma)
        w = z + sigma * (A.T @ y - c)
        y, w = yield from newton(y, w, sigma)
        z = maximum(0, w)
        sigma = min(rho * sigma, sigma_max)


class Safeguards:
    def __init__(self, form: StandardForm) -> None:
        self.form, self.subproblems = form, Subproblems(form)
        self.last: StandardPair | None = None
        self.speed, self.is_bounded = np.inf, False

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, StandardPair):
            if self.last:
                self._require_bounded(self.last, step.z - self.last.z)
                yield Move(self.form.direction(step.z - self.last.z), 1.0)
            self.last, step = step, self._pair(step.z, step.y, step.sigma)
        yield step

    def _pair(self, z: Vector, y: Vector, sigma: float) -> Pair:
        form = self.form
        x, multipliers = form.point(z), form.multipliers(y, maximum(form.c - form.A.T @ y, 0))
        return Pair(x, form.problem.objective(x), z=z, y=y, sigma=sigma, active=form.active(z), multipliers=multipliers)

    def _require_bounded(self, last: StandardPair, move: Vector) -> None:
        """On an unbounded LP the speed ‖z₊ − z‖/σ never dies away, and z runs off along a ray."""
        form, before, self.speed = self.form, self.speed, norm(move) / last.sigma
        if not self.is_bounded and self.speed > 0.9 * before:
            x = self.subproblems.require_feasible()
            require_bounded(form.problem, form.point(last.z) if x is None else x, form.direction(move))
            self.is_bounded = True


def launch(problem: Problem, settings: Settings) -> Launch:
    form = well_scaled(standard_form(problem))
    around, weights = Safeguards(form), (settings["sigma0"], settings["rho"], settings["sigma_max"])
    box = alm_dual_lp(form.A, form.c, form.lift(problem.x0), *weights, around.subproblems.newton)
    notes = redundancy_notes(independent_equalities(problem.constraints)) + (NOTE,) * isinstance(form, ScaledForm)
    return Launch(Watched(box, around.watch), {"A": form.A, "b": form.b, "c": form.c}, notes, details=form.details)


ALGORITHM = Algorithm(
    "alm-dual-lp",
    launch=launch,
    misfit=needs_linear_program,
    parameters=(*WEIGHTS, Parameter("sigma_max", "1e16", "sigma0 <= sigma_max <= 1e20")),
    step_types=(Pair, Move),
    noise=AGREEMENT,
)
