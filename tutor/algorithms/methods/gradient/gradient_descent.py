from tutor.algorithms.algorithm import Algorithm, Launch, needs_no_constraints
from tutor.algorithms.methods.gradient import rules
from tutor.algorithms.parts.line_search import ARMIJO, STEP, LineSearch, rule_for
from tutor.algorithms.parts.ray import Ray
from tutor.problems import Function
from tutor.trace import Iterate, Move, Steps, Vector


def gradient_descent(f: Function, x: Vector, line_search: LineSearch) -> Steps[None]:
    while True:
        g = f.gradient(x)
        yield Iterate(x, f(x), g)
        d = -g
        alpha = yield from line_search(Ray(f, x, d, g))
        alpha = yield Move(d, alpha)
        x = x + alpha * d


ALGORITHM = Algorithm(
    "gradient-descent",
    launch=lambda problem, settings: Launch(gradient_descent(problem.objective, problem.x0, rule_for(settings))),
    misfit=needs_no_constraints,
    parameters=(STEP, *ARMIJO),
    max_iter=10_000,
    precise=True,
    first_order=True,
    steerable=(Move,),
    matrix_free=True,
    axioms=rules.of_gradient_descent,
)
