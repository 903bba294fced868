from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.penalties import rules
from tutor.algorithms.methods.penalties.safeguards import (
    DERIVED,
    WEIGHTS,
    Minimiser,
    Newton,
    Safeguards,
    needs_smooth_constraints,
)
from tutor.algorithms.parts.penalised import Violation
from tutor.numerics.tolerances import AGREEMENT, HALF_DIGITS
from tutor.problems import Function, Problem
from tutor.trace import Move, Steps, Vector


def penalty(f: Function, c: Violation, x: Vector, sigma: float, rho: float, newton: Newton) -> Steps[None]:
    while True:  # for an inequality, cᵢ is max(0, cᵢ)
        P = f + sigma / 2 * c.squared
        x = yield from newton(P, x)
        y = sigma * c(x)
        yield Minimiser(x, f(x), multipliers=y, sigma=sigma)
        sigma = rho * sigma


def launch(problem: Problem, settings: Settings) -> Launch:
    f, rho, around = problem.objective, settings["rho"], Safeguards(problem, settings["tol"])
    steps = around.run(lambda c, at, y: penalty(f, c, at.x, at.sigma, rho, around.newton), settings["sigma0"])
    return Launch(steps, around.constants, around.notes)


ALGORITHM = Algorithm(
    "penalty",
    launch=launch,
    misfit=needs_smooth_constraints,
    parameters=WEIGHTS,
    step_types=(Minimiser, Move),
    derived=DERIVED,
    tol=10 * HALF_DIGITS,  # the error falls only like 1/σ, while the condition number grows like σ
    max_iter=100,
    noise=AGREEMENT,
    axioms=rules.of_penalty,
)
