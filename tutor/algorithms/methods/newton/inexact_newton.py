from collections.abc import Callable

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.newton.conjugate_set import ConjugateSet
from tutor.algorithms.methods.newton.residuals import (
    DAMPING,
    JACOBIAN,
    Linearised,
    Merit,
    Residual,
    linearised,
    needs_square_system,
    residuals_of,
)
from tutor.algorithms.parts.line_search import LineSearch, rule_for
from tutor.numerics.linalg import norm
from tutor.problems import Problem
from tutor.problems.functions import LeastSquares
from tutor.trace import Matrix, Move, Step, Steps, Vector

Forcing = Callable[[float], float]

FORCING_TERMS: dict[str, Forcing] = {
    "constant": lambda size: 0.5,
    "superlinear": lambda size: min(0.5, size**0.5),
    "quadratic": lambda size: min(0.5, size),
}


class Target(Step):
    """The inner solve may stop at ‖J d + r‖ ≤ eta ‖r‖."""

    eta: float


class InnerStep(Step):
    """After one more step of conjugate gradients, ‖J d + r‖ is `left` times ‖r‖."""

    left: float


def inexact_newton(f: LeastSquares, x: Vector, forcing: Forcing, search: LineSearch) -> Steps[None]:
    while True:
        r, J = f.residuals(x), f.jacobian(x)
        yield Residual(x, f(x), f.gradient(x), r=r)  # f = ½‖r‖²
        eta = forcing(norm(r))
        yield Target(eta)
        d, singular = yield from inner_cg(J, r, eta)
        yield linearised(J, r, d, singular)
        alpha = yield from search(Merit(f, x, d))
        alpha = yield Move(d, alpha)
        x = x + alpha * d


def inner_cg(J: Matrix, r: Vector, eta: float) -> Steps[tuple[Vector, bool]]:
    d, s, directions = 0 * r, -r, ConjugateSet(J)  # s = −r − J d
    while norm(s) > eta * norm(r):
        p = directions.add(J.T.dot(s))  # conjugate for JᵀJ
        if p is None:
            return d, directions.is_short
        q = J.dot(p)
        t = q.dot(s) / q.dot(q)
        d, s = d + t * p, s - t * q
        yield InnerStep(norm(s) / norm(r))
    return d, False


def launch(problem: Problem, settings: Settings) -> Launch:
    eta = settings["forcing"]
    forcing = FORCING_TERMS[eta] if isinstance(eta, str) else lambda size: eta
    return Launch(inexact_newton(residuals_of(problem), problem.x0, forcing, rule_for(settings)))


ALGORITHM = Algorithm(
    "inexact-newton",
    launch=launch,
    misfit=needs_square_system,
    parameters=(
        Parameter("forcing", "superlinear", "0 <= forcing < 1", words=tuple(FORCING_TERMS), aliases=("eta",)),
        *DAMPING,
    ),
    step_types=(Residual, Target, Linearised, Move),
    derived=JACOBIAN,
    max_iter=500,
    noise=1e-12,
    precise=True,
    steerable=(Move,),
)
