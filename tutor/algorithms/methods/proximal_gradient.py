from dataclasses import KW_ONLY
from itertools import count

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.problems import Problem
from tutor.problems.lasso import Lasso, as_lasso, shrink
from tutor.trace import Iterate, Move, Step, Steps, Vector


class Certified(Iterate):
    """An iterate with a dual feasible point u and its value. `support` counts the nonzero entries of x from 1."""

    _: KW_ONLY
    u: Vector
    dual: float
    support: tuple[int, ...]


class Forward(Step):
    """The gradient step on the smooth part, from y to z. y is x, carried on by the momentum `beta`."""

    y: Vector
    z: Vector
    beta: float


class Shrink(Step):
    """The proximal step from z, with the entries that it brings into the support and those that it drops."""

    shrunk: Vector
    entering: tuple[int, ...]
    leaving: tuple[int, ...]


def proximal_gradient(f: Lasso, x: Vector, alpha: float, accelerated: bool) -> Steps[None]:
    previous = x
    for k in count():
        u = f.dual_point(x)  # Ax − b, shortened until ‖Aᵀu‖∞ ≤ τ
        yield certified(f, x, u)
        beta = max(k - 1, 0) / (k + 2) if accelerated else 0
        y = x + beta * (x - previous)
        z = y - alpha * f.smooth_gradient(y)
        yield Forward(y, z, beta)
        new = shrink(z, alpha * f.tau)
        yield Shrink(new, support(new, x), support(x, new))
        yield Move((new - x) / alpha, alpha)
        previous, x = x, new


def certified(f: Lasso, x: Vector, u: Vector) -> Certified:
    return Certified(x, f(x), f.gradient(x), gap=f.duality_gap(x), u=u, dual=f.dual_value(u), support=support(x))


def support(x: Vector, without: Vector | float = 0) -> tuple[int, ...]:
    return tuple((np.flatnonzero((x != 0) & (without == 0)) + 1).tolist())


def _launch(problem: Problem, settings: Settings) -> Launch:
    f = as_lasso(problem.objective)
    assert f is not None
    alpha = 1 / (f.M or 1.0) if settings["step"] == "safe" else settings["step"]
    return Launch(proximal_gradient(f, problem.x0, alpha, settings["accelerated"] == "yes"), f.names())


def _misfit(problem: Problem) -> str | None:
    wanted = "the objective is not a lasso, a sum of squares of linear terms plus multiples of |variable|"
    return needs_no_constraints(problem) or (None if as_lasso(problem.objective) else wanted)


ALGORITHM = Algorithm(
    "proximal-gradient",
    launch=_launch,
    misfit=_misfit,
    parameters=(
        Parameter("step", "safe", "step > 0", words=("safe",), aliases=("alpha",)),
        Parameter("accelerated", "no", words=("no", "yes"), aliases=("accelerate",)),
    ),
    step_types=(Certified, Forward, Shrink, Move),
    max_iter=20_000,
    precise=True,
)
