from collections.abc import Callable

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.conjugate_gradients.cg import StoppingRule
from tutor.algorithms.methods.newton import rules
from tutor.algorithms.methods.newton.inner_solve import InnerSolve
from tutor.algorithms.methods.newton.residuals import (
    DAMPING,
    JACOBIAN,
    Linearised,
    Merit,
    Residual,
    needs_square_system,
    residuals_of,
)
from tutor.algorithms.parts.line_search import LineSearch, rule_for
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import Problem, Quadratic
from tutor.problems.functions import LeastSquares
from tutor.trace import Move, Step, Steps, Vector
from tutor.trace.watching import Watched

Forcing = Callable[[float], float]
Solver = Callable[[Quadratic, Vector, StoppingRule], Steps[Vector]]

FORCING_TERMS: dict[str, Forcing] = {
    "constant": lambda size: 0.5,
    "superlinear": lambda size: min(0.5, size**0.5),
    "quadratic": lambda size: min(0.5, size),
}


class Target(Step):
    """The inner solve may stop at ‖J d + r‖ ≤ eta ‖r‖."""

    eta: float


def inexact_newton(f: LeastSquares, x: Vector, forcing: Forcing, cg: Solver, search: LineSearch) -> Steps[None]:
    while True:
        r, J = f.residuals(x), f.jacobian(x)
        yield Residual(x, f(x), f.gradient(x), r=r)
        eta = forcing(norm(r))
        yield Target(eta)
        d = yield from cg(
            Quadratic(J.T @ J, J.T @ r),
            0 * x,  # from d = 0
            lambda d, _: norm(J @ d + r) <= eta * norm(r),
        )
        yield Linearised.of(J, r, d)
        alpha = yield from search(Merit(f, x, d))  # ½‖r‖²
        alpha = yield Move(d, alpha)
        x = x + alpha * d


def launch(problem: Problem, settings: Settings) -> Launch:
    eta = settings["forcing"]
    forcing = FORCING_TERMS[eta] if isinstance(eta, str) else lambda size: eta
    inner = InnerSolve(f := residuals_of(problem))
    return Launch(Watched(inexact_newton(f, problem.x0, forcing, inner.cg, rule_for(settings)), inner.watch))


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
    noise=NEGLIGIBLE,
    precise=True,
    steerable=(Move,),
    axioms=rules.of_inexact_newton,
)
