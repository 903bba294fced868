from dataclasses import replace
from math import sqrt

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.path_following.duals import NearPath, near_path
from tutor.algorithms.methods.path_following.safeguards import Site, first_centring
from tutor.algorithms.methods.path_following.strict_start import phase_one
from tutor.algorithms.parts.requirements import needs_convex
from tutor.certificates.equalities import independent_equalities
from tutor.problems import Problem
from tutor.trace import Move, Step, Steps, Vector


class Raise(Step):
    """With t raised to `next_t`, the same x has the decrement `pushed`."""

    next_t: float
    pushed: float


def short_step(site: Site, x: Vector, t: float, gamma: float) -> Steps[None]:
    x, room = yield from phase_one(site.problem.constraints, x)
    here, t = yield from first_centring(site, x, room, t)
    nu = here.barrier.nu
    while True:
        yield near_path(here, t)  # λ ≤ 1/9 if γ ≤ 1/8
        site.require_clear(here, t)
        t *= 1 + gamma / sqrt(nu)
        step = here.newton(t)  # ∇²F d = −(t c + ∇F)
        yield Raise(t, step.decrement)
        yield Move(step.d, 1.0)
        here = here.moved(step)


def misfit(problem: Problem) -> str | None:
    rows, known = (
        problem.constraints,
        "it knows self-concordant barriers only for what is linear, quadratic or a matrix",
    )
    if not rows:
        return "there is no constraint to build a barrier from"
    if not problem.objective.quadratic:
        return f"{known}, and the objective is none of these"
    for i, c in rows.curved.items():
        if not (c.quadratic or c.matrix_inequality):
            return f"{known}, and {rows.labels[i]} is none of these"
    scalar = rows.select([i for i, c in rows.curved.items() if c.quadratic])
    return needs_convex(replace(problem, constraints=scalar))


def launch(problem: Problem, settings: Settings) -> Launch:
    automatic = settings["t0"] == "auto"
    site = Site(problem, settings["reach"], settings["tol"], may_lower_t=automatic)
    steps = short_step(site, problem.x0, 1.0 if automatic else settings["t0"], settings["gamma"])
    notes = independent_equalities(problem.constraints).notes
    return Launch(steps, notes=notes, ready=site.ready, details=site.details)


ALGORITHM = Algorithm(
    "short-step",
    launch=launch,
    misfit=misfit,
    parameters=(
        Parameter("gamma", "1/8", "0 < gamma <= 1000"),
        Parameter("t0", "auto", "1e-30 <= t0 <= 1e30", words=("auto",), aliases=("t",)),
        Parameter("reach", "100", "1 <= reach <= 1e30"),
    ),
    step_types=(NearPath, Raise, Move),
    max_iter=20_000,
    noise=1e-9,
)
