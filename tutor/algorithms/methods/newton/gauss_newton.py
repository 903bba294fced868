from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.methods.newton.residuals import (
    DAMPING,
    JACOBIAN,
    Linearised,
    Merit,
    Residual,
    least_squares,
    linearised,
    needs_residuals,
    residuals_of,
)
from tutor.algorithms.parts.line_search import LineSearch, rule_for
from tutor.problems.functions import LeastSquares
from tutor.trace import Move, Steps, Vector


def gauss_newton(f: LeastSquares, x: Vector, search: LineSearch) -> Steps[None]:
    while True:
        r, J = f.residuals(x), f.jacobian(x)
        yield Residual(x, f(x), f.gradient(x), r=r)  # f = ½‖r‖²
        d, singular = least_squares(J, -r)  # JᵀJ d = −Jᵀr
        yield linearised(J, r, d, singular)
        alpha = yield from search(Merit(f, x, d))
        alpha = yield Move(d, alpha)
        x = x + alpha * d


ALGORITHM = Algorithm(
    "gauss-newton",
    launch=lambda problem, settings: Launch(gauss_newton(residuals_of(problem), problem.x0, rule_for(settings))),
    misfit=needs_residuals,
    parameters=DAMPING,
    step_types=(Residual, Linearised, Move),
    derived=JACOBIAN,
    max_iter=500,
    noise=1e-12,
    precise=True,
    steerable=(Move,),
)
