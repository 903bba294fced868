from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.methods.newton.residuals import (
    DAMPING,
    JACOBIAN,
    Linearised,
    Merit,
    Residual,
    linearised,
    needs_square_system,
    residuals_of,
    solve_square,
)
from tutor.algorithms.parts.line_search import LineSearch, rule_for
from tutor.problems.functions import LeastSquares
from tutor.trace import Move, Steps, Vector


def newton_system(f: LeastSquares, x: Vector, search: LineSearch) -> Steps[None]:
    while True:
        r, J = f.residuals(x), f.jacobian(x)
        yield Residual(x, f(x), f.gradient(x), r=r)  # f = ½‖r‖²
        d, singular = solve_square(J, -r)  # J d = −r
        yield linearised(J, r, d, singular)
        # Armijo on the merit: ‖r₊‖² ≤ (1 − 2 c₁ α) ‖r‖²
        alpha = yield from search(Merit(f, x, d))
        alpha = yield Move(d, alpha)
        x = x + alpha * d


ALGORITHM = Algorithm(
    "newton-system",
    launch=lambda problem, settings: Launch(newton_system(residuals_of(problem), problem.x0, rule_for(settings))),
    misfit=needs_square_system,
    parameters=DAMPING,
    step_types=(Residual, Linearised, Move),
    derived=JACOBIAN,
    noise=1e-12,
    precise=True,
    steerable=(Move,),
)
