from tutor.algorithms.algorithm import Algorithm, Launch, Settings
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
from tutor.problems import Problem
from tutor.trace import Move, Steps, Vector


def penalty(guard: Guard, x: Vector, sigma: float, rho: float) -> Steps[None]:
    f, constraints = guard.problem.objective, guard.problem.constraints
    while True:
        P = Penalised(f, constraints, sigma)  # f + ½σ‖c‖²
        solved = yield from newton(P, x)
        if not guard.accepts(solved, P, x):
            yield TooSoft(sigma)
            sigma *= 10
            continue
        if guard.minimisers > 1:
            yield Move(solved.x - x, 1.0)
        x, c = solved.x, solved.c
        y = sigma * c  # ∇P = ∇f + Jᵀy = 0
        yield Minimiser(x, f(x), multipliers=y, **guard.fields(P, x, c))
        sigma *= rho


def launch(problem: Problem, settings: Settings) -> Launch:
    guard = Guard(problem)
    return Launch(penalty(guard, problem.x0, settings["sigma0"], settings["rho"]), guard.constants, guard.notes)


ALGORITHM = Algorithm(
    "penalty",
    launch=launch,
    misfit=needs_smooth_constraints,
    parameters=WEIGHTS,
    step_types=(Minimiser, Move),
    derived=DERIVED,
    tol=1e-7,  # the error falls only like 1/σ, while the condition number grows like σ
    max_iter=100,
    noise=1e-9,
)
