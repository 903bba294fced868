from dataclasses import KW_ONLY, replace
from functools import partial
from itertools import count
from math import inf, nan

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.nonsmooth import rules
from tutor.algorithms.methods.nonsmooth.step_rules import Rule, StepLength, diminishing, polyak, preset
from tutor.algorithms.parts.line_search import stay_in_domain
from tutor.certificates.solution import solution_of
from tutor.errors import InputError
from tutor.language import show_number
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.problems import Function, Problem
from tutor.trace import Iterate, Move, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched


class Visit(Iterate):
    """An iterate, with the least f and the largest ‖g‖ so far, and Σα and Σα² over the steps that led to it."""

    _: KW_ONLY
    best: float
    G: float = 0.0
    total: float = 0.0
    squares: float = 0.0


def subgradient(f: Function, x: Vector, rule: Rule) -> Steps[None]:
    best = inf
    for k in count():
        fx, g = f(x), f.gradient(x)  # any subgradient
        best = min(best, fx)
        yield Visit(x, fx, g, best=best)
        alpha = yield from rule(k, fx, g)
        alpha = yield Move(-g, alpha)
        x = x - alpha * g


class _Watcher:
    """Keeps x in the domain, ends the box when it has no step to take, and sums up what the theorems speak of."""

    def __init__(self, f: Function) -> None:
        self.f, self.G, self.total, self.squares = f, 0.0, 0.0, 0.0

    def __call__(self, step: Step) -> Steps[None]:
        if isinstance(step, Visit):
            self._x, length = step.x, norm(step.g)  # type: ignore[arg-type]
            self.G = max(self.G, length)
            yield replace(step, G=self.G, total=self.total, squares=self.squares)
            if not length > 0:
                raise Stop
        elif isinstance(step, StepLength):
            if not step.alpha > 0:
                raise Stop
            yield step
        elif isinstance(step, Move):
            alpha = yield from stay_in_domain(self.f, self._x, step.d, step.alpha)
            alpha = yield step if alpha == step.alpha else Move(step.d, alpha)
            self.total, self.squares = self.total + alpha, self.squares + alpha**2


def _launch(problem: Problem, settings: Settings) -> Launch:
    f, x, step, notes = problem.objective, problem.x0, settings["step"], []
    if step == "auto":
        known = settings["target"] != "optimum" or {"pstar", "xstar"} & problem.stated.keys()
        step = "polyak" if known else "diminishing"
        notes.append(f"p* is {'' if known else 'not '}given, so step = {step} is used.")
    if why := problem.facts.nonconvexity and problem.facts.nonconvexity_within_bounds:
        name = "−f" if problem.maximize else "f"
        notes.append(f"{name} is not convex ({why}), so g need not be a subgradient and nothing is guaranteed.")
    reach = settings["reach"] if settings["reach"] != "auto" else 1 if callable(step) else max(1, norm(x))
    if step == "diminishing" and settings["reach"] == "auto":
        notes.append(f"The first move has the length {show_number(reach, 3)}. For a distant solution, raise reach.")
    target = _target(problem, settings) if step == "polyak" else nan
    with np.errstate(all="ignore"):
        first = norm(f.gradient(x))
    rules: dict[str, Rule] = {
        "constant": partial(preset, step=lambda k: reach / (10 * first)),
        "diminishing": partial(diminishing, reach=reach),
        "polyak": partial(polyak, pstar=target),
    }
    constants = {"stride": reach, "aim": target, **{name: step == name for name in rules}}
    constants["sense"] = problem.in_users_sense(1)
    rule = rules.get(step, partial(preset, step=step))
    return Launch(Watched(subgradient(f, x, rule), _Watcher(f)), constants, tuple(notes))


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
    tol=SIX_DIGITS,
    max_iter=5000,
    precise=True,
    first_order=True,
    steerable=(Move,),
    matrix_free=True,
    divides=True,
    axioms=rules.of_subgradient,
)
