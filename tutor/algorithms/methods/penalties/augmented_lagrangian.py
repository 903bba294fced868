from dataclasses import KW_ONLY
from math import inf
from typing import ClassVar

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.core.settings import one_for_each
from tutor.algorithms.methods.penalties import rules
from tutor.algorithms.methods.penalties.restarts import Attempt
from tutor.algorithms.methods.penalties.safeguards import (
    DERIVED,
    WEIGHTS,
    Minimiser,
    Newton,
    Safeguards,
    needs_smooth_constraints,
)
from tutor.algorithms.parts.penalised import Violation
from tutor.errors import InputError
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Function, Problem
from tutor.trace import Move, Steps, Vector


class Update(Minimiser):
    """x minimises the augmented Lagrangian for y, and `multipliers` is the next y."""

    choice: ClassVar[str | None] = "multipliers"

    _: KW_ONLY
    y: Vector | None = None


def augmented_lagrangian(
    f: Function, h: Violation, x: Vector, y: Vector, sigma: float, rule: tuple[float, ...], newton: Newton
) -> Steps[None]:
    rho, eta, sigma_max = rule
    last = inf
    while True:
        c = h.at_least(-y / sigma)  # for the inequalities
        L = f + y @ c + sigma / 2 * c.squared
        x = yield from newton(L, x)
        y = y + sigma * c(x)
        y = yield Update(x, f(x), multipliers=y, sigma=sigma)
        if norm(c(x)) > eta * last:
            sigma = min(rho * sigma, sigma_max)
        last = norm(c(x))


def launch(problem: Problem, settings: Settings) -> Launch:
    rows = problem.constraints
    y0 = one_for_each(settings, "y0", len(rows), "constraints")
    if len(wrong := np.flatnonzero((y0 < 0) & ~rows.is_equality)):
        raise InputError(f"--set y0: {rows.labels[wrong[0]]} is an inequality, so its multiplier cannot be negative.")
    around = Safeguards(problem, settings["tol"], y0)

    def box(h: Violation, at: Attempt, y: Vector) -> Steps[None]:
        rule = settings["rho"], settings["eta"], max(settings["sigma_max"] * at.unit, at.sigma)
        return augmented_lagrangian(problem.objective, h, at.x, y, at.sigma, rule, around.newton)

    return Launch(around.run(box, settings["sigma0"]), around.constants, around.notes)


ALGORITHM = Algorithm(
    "augmented-lagrangian",
    launch=launch,
    misfit=needs_smooth_constraints,
    parameters=(
        *WEIGHTS,
        Parameter("eta", "0.25", "0 < eta <= 1"),
        Parameter("sigma_max", "1e16", "sigma0 <= sigma_max <= 1e20"),
        Parameter("y0", "0", "abs(y0) < 1e100", aliases=("lambda0", "v0"), vector=True),
    ),
    step_types=(Update, Move),
    derived=DERIVED,
    max_iter=300,
    noise=AGREEMENT,
    axioms=rules.of_augmented_lagrangian,
)
