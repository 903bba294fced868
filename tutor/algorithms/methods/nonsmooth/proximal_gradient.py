from dataclasses import KW_ONLY, dataclass
from itertools import count
from math import nan
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.nonsmooth import proximal_names, rules
from tutor.algorithms.methods.nonsmooth.proximal_steps import (
    Certified,
    Forward,
    Halve,
    Proximal,
    Report,
    ShortenedForward,
    Shrink,
)
from tutor.algorithms.parts.least_violation import feasible_point
from tutor.algorithms.parts.tangent_ray import remainder
from tutor.errors import InputError
from tutor.language import show_value
from tutor.numerics.matrices import column_squares, dense
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, TINY
from tutor.problems import Problem
from tutor.problems.functions import Composite, Function
from tutor.problems.lasso import Lasso, as_lasso
from tutor.trace import Halt, Iterate, Move, Status, Steps, Vector
from tutor.trace.watching import Watched

_UNEVEN = 10


@dataclass(frozen=True)
class Objective(Composite):
    """The two parts, with the values of the user's own function, which may have a constant term as well."""

    _: KW_ONLY
    whole: Function

    def __call__(self, x: Vector) -> float:
        return self.whole(x)


def proximal_gradient(
    f: Composite, x: Vector, alpha: float, w: Vector | int, momentum: bool, search: bool
) -> Steps[None]:
    h, prox, previous = f.smooth, f.penalty.prox, x
    for k in count():
        yield Iterate(x, f(x))
        beta = (k - 1) / (k + 2) if momentum and k else 0.0
        y = x + beta * (x - previous)
        if search:
            alpha = yield from proximal_backtrack(f, y, alpha)
        z = y - alpha * w * h.gradient(y)  # usually w = 1
        yield Forward(y, z, beta)
        new = prox(z, alpha * w)
        yield Shrink(new)
        yield Move((new - x) / alpha, alpha)
        previous, x = x, new


def proximal_backtrack(f: Composite, y: Vector, alpha: float) -> Steps[float]:
    h, prox = f.smooth, f.penalty.prox
    g = h.gradient(y)
    while True:
        s = prox(y - alpha * g, alpha) - y
        rise = above_tangent(h, y, s)  # h(y + s) − h(y) − gᵀs
        if rise <= s @ s / (2 * alpha):
            return alpha
        yield Halve(alpha)
        alpha = alpha / 2


def above_tangent(h: Function, y: Vector, s: Vector) -> float:
    """NaN if h has no gradient at y + s, since the method could not go on from there."""
    return remainder(h, y, s) if np.isfinite(h.gradient(y + s).astype(float)).all() else nan


def _launch(problem: Problem, settings: Settings) -> Launch:
    if not problem.constraints and (lasso := as_lasso(problem.objective)):
        return _launch_lasso(lasso, problem, settings)
    f, step, notes = problem.composite, settings["step"], []
    assert f is not None
    M = problem.facts.of_smooth_part[1]
    if step == "scaled" or (step == "safe" and M is None):
        needed = "a lasso" if step == "scaled" else "M, which is not known here"
        raise InputError(f"--set step={step} needs {needed}. Use backtracking, or give a number.")
    searches = step == "backtracking" or (step == "auto" and M is None)
    with np.errstate(all="ignore"):
        x = f.penalty.prox(problem.x0, 0) if problem.constraints else problem.x0
        if problem.constraints.curved and x.dtype != object and not _is_projection(problem, x):
            return Launch(_no_projection(problem))
    if problem.start is not None and np.any(abs(x - problem.x0) > NEGLIGIBLE * abs(problem.x0)):
        notes.append(f"The start is not feasible, so the run begins at its projection, {show_value(x)}.")
    if searches and step == "auto":
        notes.append("M is not known, so the step length starts at 1, and is halved whenever it is too long.")
    alpha = 1.0 if searches else 1 / (M or 1.0) if isinstance(step, str) else step
    objective = Objective(f.smooth, f.penalty, whole=problem.objective)
    report = Report(gradient=f.smooth.gradient if problem.objective.is_split else None)
    steps = Watched(proximal_gradient(objective, x, alpha, 1, settings["accelerated"] == "yes", searches), report)
    constants: dict[str, Any] = {
        "M": M,
        "penalty": f.penalty.name or "nothing",
        "scaled": False,
        "w": 1,
        "lasso": False,
    }
    constants |= proximal_names.of_run(problem, searches) | proximal_names.of_parts(f, problem.n)
    return Launch(steps, dict.fromkeys(("A", "b", "tau", "dualvalue()")) | constants, tuple(notes))


def _is_projection(problem: Problem, x: Vector) -> bool:
    """A ball and a half-space may not meet. The search for a projection then ends outside one of them."""
    rows = problem.constraints
    return bool(np.all(rows.violations(x) <= AGREEMENT * abs(rows.jacobian(x)) @ (abs(x) + abs(x - problem.x0))))


def _no_projection(problem: Problem) -> Steps[None]:
    rows, x = problem.constraints, problem.x0
    yield Iterate(x, problem.objective(x))
    feasible_point(rows, x)  # it halts the run if it proves that there is none
    raise Halt(Status.STALLED, "No projection on the feasible set was found. The set may be empty.")


def _launch_lasso(f: Lasso, problem: Problem, settings: Settings) -> Launch:
    x, step, notes, squares = problem.x0, settings["step"], [], column_squares(f.A)
    if step == "auto" and squares.max() > _UNEVEN**2 * min(squares[squares > 0], default=np.inf):
        step = "scaled"
        notes.append(f"The columns' lengths differ more than {_UNEVEN}-fold, so each entry gets a step of its own.")
    w: Vector | int = 1 / np.where(squares > 0, squares, 1) if step == "scaled" else 1
    M = Lasso(f.A * w**0.5, f.b, f.tau).M if step == "scaled" else f.M
    if _has_parallel_columns(f, squares):
        advice = "Try --set accelerated=yes. For a table, intercept = true with standardize = true often helps more."
        notes.append(f"Some columns are nearly parallel, so the run may be slow. {advice}")
    searches = step == "backtracking"
    alpha = 1.0 if searches else 1 / (M or 1.0) if isinstance(step, str) else step
    objective = Objective(f.composite.smooth, f.composite.penalty, whole=f)
    steps = Watched(proximal_gradient(objective, x, alpha, w, settings["accelerated"] == "yes", searches), Report(f))
    constants: dict[str, Any] = {"penalty": "an ℓ₁ norm", "scaled": step == "scaled", "w": w, "lasso": True}
    constants |= proximal_names.of_run(problem, searches) | proximal_names.of_lasso(f, problem)
    return Launch(steps, {**f.names(), **constants}, tuple(notes))


def _has_parallel_columns(f: Lasso, squares: Vector) -> bool:
    """Features whose means are large beside their spreads are all nearly parallel to a column of ones."""
    used = np.flatnonzero(squares > 0)[:1000]
    A, lengths = f.A[:5000, used].astype(float), np.sqrt(column_squares(f.A[:5000, used]).astype(float)) + TINY
    cosines = abs(np.triu(dense(A.T @ A) / lengths / lengths[:, None], 1))
    return bool(np.any((cosines > 0.99) & (cosines < 1 - NEGLIGIBLE)))


def _misfit(problem: Problem) -> str | None:
    if (parts := problem.objective.composite) is None or not parts.smooth.smooth:
        return "the objective is not a smooth function plus terms that have a proximal map, such as ‖x‖₁"
    if problem.constraints and problem.constraints.simple_set is None:
        return "the feasible set is not one that it can project on, such as a box, a simplex or a ball"
    return None if problem.composite else "the penalty and the constraints have no proximal map together"


ALGORITHM = Algorithm(
    "proximal-gradient",
    launch=_launch,
    misfit=_misfit,
    parameters=(
        Parameter("step", "auto", "step > 0", words=("auto", "safe", "scaled", "backtracking"), aliases=("alpha",)),
        Parameter("accelerated", "no", words=("no", "yes"), aliases=("accelerate",)),
    ),
    step_types=(Proximal, Certified, Forward, ShortenedForward, Shrink, Move),
    max_iter=20_000,
    precise=True,
    first_order=True,
    matrix_free=True,
    oracles=("prox",),
    axioms=rules.of_proximal_gradient,
)
