from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.methods.newton import rules
from tutor.algorithms.methods.newton.jacobians import least_squares
from tutor.algorithms.methods.newton.residuals import (
    DAMPING,
    Linearised,
    Merit,
    Residual,
    needs_residuals,
    residuals_of,
)
from tutor.algorithms.methods.newton.uneven_equations import DERIVED, search_for
from tutor.algorithms.parts.line_search import LineSearch
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.functions import LeastSquares
from tutor.trace import Move, Steps, Vector


def gauss_newton(f: LeastSquares, x: Vector, search: LineSearch) -> Steps[None]:
    while True:
        r, J = f.residuals(x), f.jacobian(x)
        yield Residual(x, f(x), f.gradient(x), r=r)
        d, singular = least_squares(J, -r)  # min ‖J d + r‖
        yield Linearised.of(J, r, d, singular)
        alpha = yield from search(Merit(f, x, d))  # ½‖r‖²
        alpha = yield Move(d, alpha)
        x = x + alpha * d


ALGORITHM = Algorithm(
    "gauss-newton",
    launch=lambda problem, settings: Launch(gauss_newton(residuals_of(problem), problem.x0, search_for(settings))),
    misfit=needs_residuals,
    parameters=DAMPING,
    step_types=(Residual, Linearised, Move),
    derived=DERIVED,
    max_iter=500,
    noise=NEGLIGIBLE,
    precise=True,
    steerable=(Move,),
    axioms=rules.of_gauss_newton,
)
