from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, needs_no_constraints
from tutor.algorithms.parts.hessians import newton_direction
from tutor.algorithms.parts.line_search import ARMIJO, LineSearch, rule_for
from tutor.algorithms.parts.ray import Ray
from tutor.problems import Function, Problem
from tutor.trace import Iterate, Move, Step, Steps, Vector


class Direction(Step):
    """The Newton step and the decrement λ. If the Hessian was `modified`, `lowest` is its least eigenvalue."""

    d: Vector
    decrement: float
    modified: bool
    lowest: float | None


def newton(f: Function, x: Vector, line_search: LineSearch) -> Steps[None]:
    while True:
        g = f.gradient(x)
        yield Iterate(x, f(x), g, gap=duality_gap(f, x))
        H = f.hessian(x)
        d, modified, lowest = newton_direction(H, g, x)  # H d = −g
        decrement = abs(g.dot(d)) ** 0.5  # λ² = gᵀH⁻¹g
        yield Direction(d, decrement, modified, lowest)
        alpha = yield from line_search(Ray(f, x, d, g))
        alpha = yield Move(d, alpha)
        x = x + alpha * d


def duality_gap(f: Function, x: Vector) -> float | None:
    """A bound on f(x) − p*, for an objective that knows its dual."""
    gap = getattr(f, "duality_gap", None)
    return gap(x) if gap else None


def misfit(problem: Problem) -> str | None:
    kinked = None if problem.objective.smooth else "f has kinks, where there is no Hessian"
    return needs_no_constraints(problem) or kinked


ALGORITHM = Algorithm(
    "newton",
    launch=lambda problem, settings: Launch(newton(problem.objective, problem.x0, rule_for(settings))),
    misfit=misfit,
    parameters=(
        Parameter("step", "armijo", "step > 0", words=("armijo", "exact"), schedule=True, aliases=("alpha",)),
        *ARMIJO[:2],
    ),
    step_types=(Iterate, Direction, Move),
    max_iter=500,
    noise=1e-12,
    precise=True,
    steerable=(Move,),
)
