import math
from dataclasses import KW_ONLY

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.penalties.safeguards import (
    DERIVED,
    WEIGHTS,
    Guard,
    Minimiser,
    TooSoft,
    needs_smooth_constraints,
)
from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.subproblem import newton
from tutor.numerics.linalg import norm
from tutor.problems import Problem
from tutor.trace import Move, Steps, Vector


class Update(Minimiser):
    """x minimises the augmented Lagrangian for y, and `multipliers` is the next y."""

    _: KW_ONLY
    y: Vector


def augmented_lagrangian(
    guard: Guard, x: Vector, sigma: float, rho: float, eta: float, sigma_max: float
) -> Steps[None]:
    f, constraints = guard.problem.objective, guard.problem.constraints
    y, last = np.zeros(len(constraints)), math.inf
    while True:
        L = Penalised(f, constraints, sigma, y)  # f + yᵀc + ½σ‖c‖²
        solved = yield from newton(L, x)
        if not guard.accepts(solved, L, x):
            yield TooSoft(sigma)
            sigma *= 10
            continue
        if guard.minimisers > 1:
            yield Move(solved.x - x, 1.0)
        x, c = solved.x, solved.c  # c ≥ −y/σ for an inequality
        new = np.where(c > L.floor, y + sigma * c, 0.0)
        yield Update(x, f(x), y=y, multipliers=new, **guard.fields(L, x, c))
        if norm(c) > eta * last and sigma < sigma_max:  # too slow
            sigma = min(rho * sigma, sigma_max)
        y, last = new, norm(c)


def launch(problem: Problem, settings: Settings) -> Launch:
    guard, rules = Guard(problem), (settings[name] for name in ("sigma0", "rho", "eta", "sigma_max"))
    return Launch(augmented_lagrangian(guard, problem.x0, *rules), guard.constants, guard.notes)


ALGORITHM = Algorithm(
    "augmented-lagrangian",
    launch=launch,
    misfit=needs_smooth_constraints,
    parameters=(
        *WEIGHTS,
        Parameter("eta", "0.25", "0 < eta <= 1"),
        Parameter("sigma_max", "1e16", "sigma0 <= sigma_max <= 1e20"),
    ),
    step_types=(Update, Move),
    derived=DERIVED,
    max_iter=300,
    noise=1e-9,
)
