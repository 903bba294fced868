import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.trust_regions.quadratic_model import Model
from tutor.algorithms.methods.trust_regions.secular import AtPole, Completed, Shifted, Tangent
from tutor.algorithms.methods.trust_regions.subproblem import solve_subproblem
from tutor.numerics.tolerances import CLEAR, NEGLIGIBLE
from tutor.problems import Problem
from tutor.problems.ball import ball_of


def misfit(problem: Problem) -> str | None:
    return None if ball_of(problem) else "it needs a quadratic, with a radius or x² + y² ≤ Δ² as its only constraint"


def launch(problem: Problem, settings: Settings) -> Launch:
    ball, f = ball_of(problem), problem.objective
    assert ball is not None
    origin = np.zeros(problem.n)
    model = Model(f.hessian(origin), f.gradient(origin), f(origin), ball.weight)
    # Tighter than the referee's test, so that the method never stops just short of it.
    steps = solve_subproblem(model, ball.radius, settings["lambda0"], settings["tol"] / 100)
    notes = () if problem.start is None else ("The start is not used: this method varies λ, starting at lambda0.",)
    return Launch(steps, {"Delta": ball.radius, "pole": model.pole}, notes)


ALGORITHM = Algorithm(
    "trust-subproblem",
    launch=launch,
    misfit=misfit,
    parameters=(Parameter("lambda0", "0", "lambda0 >= 0", aliases=("lambda", "lam")),),
    step_types=(Shifted, AtPole, Completed, Tangent),
    tol=CLEAR,
    noise=2 * NEGLIGIBLE,
    precise=True,
)
