from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.methods.newton import rules
from tutor.algorithms.methods.newton.jacobians import solve_square
from tutor.algorithms.methods.newton.residuals import (
    DAMPING,
    Linearised,
    Merit,
    Residual,
    needs_square_system,
    residuals_of,
)
from tutor.algorithms.methods.newton.uneven_equations import DERIVED, search_for
from tutor.algorithms.parts.line_search import LineSearch
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.functions import LeastSquares
from tutor.trace import Move, Steps, Vector


def newton_system(f: LeastSquares, x: Vector, search: LineSearch) -> Steps[None]:
    while True:
        r, J = f.residuals(x), f.jacobian(x)
        yield Residual(x, f(x), f.gradient(x), r=r)
        d, singular = solve_square(J, -r)  # J d = −r
        yield Linearised.of(J, r, d, singular)
        alpha = yield from search(Merit(f, x, d))  # ½‖r‖²
        alpha = yield Move(d, alpha)
        x = x + alpha * d


ALGORITHM = Algorithm(
    "newton-system",
    launch=lambda problem, settings: Launch(newton_system(residuals_of(problem), problem.x0, search_for(settings))),
    misfit=needs_square_system,
    parameters=DAMPING,
    step_types=(Residual, Linearised, Move),
    derived=DERIVED,
    noise=NEGLIGIBLE,
    precise=True,
    steerable=(Move,),
    axioms=rules.of_newton_system,
)
