from dataclasses import replace
from math import inf, sqrt

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.path_following import rules
from tutor.algorithms.methods.path_following.barrier import ConicBarrier, Point
from tutor.algorithms.methods.path_following.safeguards import Safeguards, Start, safeguarded
from tutor.algorithms.methods.path_following.steps import Damped, NearPath, Raise, near_path
from tutor.algorithms.parts.convex_program import inequality_places
from tutor.algorithms.parts.requirements import needs_convex
from tutor.certificates.equalities import independent_equalities
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Problem
from tutor.trace import Move, Steps, Vector


def short_step(start: Start, t: float, gamma: float, K: float) -> Steps[None]:
    F, x = yield from start  # a point strictly inside
    c, nu = F.cost, F.nu
    x, t = yield from damped_newton(F, c, x, t, K)
    while True:
        g, H = F.gradient(x), F.hessian(x)
        lam = H.dual_norm(t * c + g)
        gap = (nu + (lam + sqrt(nu)) * lam / (1 - lam)) / t
        yield near_path(H, t, lam, gap)
        t = t * (1 + gamma / sqrt(nu))
        yield Raise(t, H.dual_norm(t * c + g))
        d = H.solve(-(t * c + g))
        yield Move(d.x, 1.0)
        x = x + d


def damped_newton(F: ConicBarrier, c: Vector, x: Point, t: float, K: float) -> Steps[tuple[Point, float]]:
    while True:
        g, H = F.gradient(x), F.hessian(x)
        t = min(t, K * sqrt(F.nu) / H.dual_norm(c))
        lam = H.dual_norm(t * c + g)
        if lam <= 1 / 9:
            return x, t
        yield Damped(x.x, t, lam, H.shadow())
        d = H.solve(-(t * c + g))
        x = x + d / (1 + lam)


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
    t, K = (1.0, 2.0) if automatic else (settings["t0"], inf)
    safeguards = Safeguards(problem, settings["reach"], settings["tol"], t, automatic)
    steps = safeguarded(lambda start: short_step(start, t, settings["gamma"], K), safeguards)
    notes = independent_equalities(problem.constraints).notes
    constants = {"inequalities": inequality_places(problem)}
    return Launch(steps, constants, notes=notes, ready=safeguards.ready, details=safeguards.details)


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
    noise=AGREEMENT,
    axioms=rules.of_short_step,
)
