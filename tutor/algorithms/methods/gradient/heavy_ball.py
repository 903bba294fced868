from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.gradient import rules
from tutor.problems import Function, Problem
from tutor.trace import Iterate, Move, Steps, Vector


class MomentumMove(Move):
    """A move made of a gradient step and `momentum`, a fraction of the last move."""

    momentum: Vector


def heavy_ball(f: Function, x: Vector, alpha: float, beta: float) -> Steps[None]:
    previous = x
    while True:
        g = f.gradient(x)
        yield Iterate(x, f(x), g)
        momentum = beta * (x - previous)
        new = x - alpha * g + momentum
        d = (new - x) / alpha  # so that new = x + α d
        step = yield MomentumMove(d, alpha, momentum)
        previous, x = x, x + step * d


def _launch(problem: Problem, settings: Settings) -> Launch:
    return Launch(heavy_ball(problem.objective, problem.x0, settings["step"], settings["beta"]))


ALGORITHM = Algorithm(
    "heavy-ball",
    launch=_launch,
    misfit=needs_no_constraints,
    parameters=(
        Parameter("step", "4/(M (1 + 1/√κ)²)", "step > 0", fallback="1/M0", aliases=("alpha",)),
        Parameter("beta", "((√κ - 1)/(√κ + 1))²", "0 <= beta < 1", fallback="0.8"),
    ),
    step_types=(Iterate, MomentumMove),
    max_iter=10_000,
    precise=True,
    first_order=True,
    steerable=(MomentumMove,),
    matrix_free=True,
    axioms=rules.of_heavy_ball,
)
