from collections.abc import Callable
from dataclasses import KW_ONLY
from itertools import count
from math import inf, isfinite, nan

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.certificates.solution import solution_of
from tutor.errors import InputError
from tutor.language import show_number
from tutor.numerics.linalg import norm
from tutor.problems import Function, Problem
from tutor.trace import Iterate, Move, Step, Steps, Vector

# The step α, from k, f(x) and the subgradient.
Rule = Callable[[int, float, Vector], float]


class Visit(Iterate):
    """An iterate, with the least f and the largest ‖g‖ so far, and Σα and Σα² over the steps that led to it."""

    _: KW_ONLY
    best: float
    G: float
    total: float
    squares: float


class Outside(Step):
    """This step would leave the domain of f."""

    alpha: float


def subgradient(f: Function, x: Vector, rule: Rule) -> Steps[None]:
    best, G, total, squares = inf, 0.0, 0.0, 0.0
    for k in count():
        fx, g = f(x), f.gradient(x)  # at a kink, any subgradient
        best, G = min(best, fx), max(G, norm(g))
        yield Visit(x, fx, g, best=best, G=G, total=total, squares=squares)
        alpha = rule(k, fx, g) if norm(g) > 0 else 0
        if not alpha > 0:
            return
        alpha = yield from stay_in_domain(f, x, -g, alpha)
        alpha = yield Move(-g, alpha)
        x = x - alpha * g
        total += alpha
        squares += alpha**2


def stay_in_domain(f: Function, x: Vector, d: Vector, alpha: float) -> Steps[float]:
    while 0 < alpha < inf and not isfinite(f(x + alpha * d)):
        yield Outside(alpha)
        alpha /= 2
    return alpha


def _launch(problem: Problem, settings: Settings) -> Launch:
    f, x, step, notes = problem.objective, problem.x0, settings["step"], []
    if step == "auto":
        known = settings["target"] != "optimum" or {"pstar", "xstar"} & problem.stated.keys()
        step = "polyak" if known else "diminishing"
        notes.append(f"p* is {'' if known else 'not '}given, so step = {step} is used.")
    if why := problem.facts.nonconvexity:
        notes.append(f"f is not convex ({why}), so g need not be a subgradient and nothing is guaranteed.")
    reach = max(1, norm(x)) if settings["reach"] == "auto" else settings["reach"]
    if step == "diminishing" and settings["reach"] == "auto":
        notes.append(f"The first move has the length {show_number(reach, 3)}. For a distant solution, raise reach.")
    target = _target(problem, settings) if step == "polyak" else nan
    with np.errstate(all="ignore"):
        first = norm(f.gradient(x))
    rules: dict[str, Rule] = {
        "constant": lambda k, fx, g: reach / (10 * first),
        "diminishing": lambda k, fx, g: reach / (norm(g) * (k + 1) ** 0.5),
        "polyak": lambda k, fx, g: (fx - target) / g.dot(g),
    }
    constants = {"stride": reach, "aim": target, **{name: step == name for name in rules}}
    return Launch(subgradient(f, x, rules.get(step, lambda k, fx, g: step(k))), constants, tuple(notes))


def _target(problem: Problem, settings: Settings) -> float:
    if settings["target"] != "optimum":
        return problem.in_users_sense(settings["target"])
    pstar = solution_of(problem).pstar
    if pstar is None:
        raise InputError("Polyak's step needs the optimal value, and none is known. Give it with --set target=….")
    return pstar


ALGORITHM = Algorithm(
    "subgradient",
    launch=_launch,
    misfit=needs_no_constraints,
    parameters=(
        Parameter(
            "step", "auto", "step > 0", ("auto", "diminishing", "constant", "polyak"), schedule=True, aliases=("alpha",)
        ),
        Parameter("reach", "auto", "reach > 0", words=("auto",)),
        Parameter("target", "optimum", "finite(target)", words=("optimum",), aliases=("pstar",)),
    ),
    step_types=(Visit, Move),
    tol=1e-6,
    max_iter=5000,
    precise=True,
    steerable=(Move,),
    matrix_free=True,
)
