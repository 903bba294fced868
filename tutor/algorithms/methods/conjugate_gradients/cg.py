from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.conjugate_gradients import rules
from tutor.algorithms.methods.conjugate_gradients.krylov import KrylovSpaces, distinct_eigenvalues
from tutor.algorithms.methods.conjugate_gradients.safeguards import Safeguards, is_rounding
from tutor.algorithms.methods.conjugate_gradients.steps import Conjugate, Residual
from tutor.problems import Problem, Quadratic
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Move, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

# Whether x, with the residual r, is good enough.
StoppingRule = Callable[[Vector, Vector], bool]


def cg(f: Quadratic, x: Vector, is_solved: StoppingRule) -> Steps[Vector]:
    A, b = f.curvature, -f.q
    r = b - A @ x
    d, beta = r, 0.0
    yield Residual(x, f(x), -r, r=r)
    while not is_solved(x, r):
        Ad = A @ d
        yield Conjugate(d, beta, d @ Ad)
        alpha = (r @ r) / (d @ Ad)
        yield Move(d, alpha)
        x = x + alpha * d
        last, r = r, r - alpha * Ad
        r = yield Residual(x, f(x), -r, r=r)
        beta = (r @ r) / (last @ last)
        d = r + beta * d
    return x


@encloses_box
def restarted_cg(f: Quadratic, x: Vector, reorthogonalize: bool) -> Steps[None]:
    while True:
        safeguards = Safeguards(f, reorthogonalize)
        x = yield from Watched(cg(f, x, partial(is_rounding, f)), safeguards)
        if not safeguards.restarts:
            return


def _launch(problem: Problem, settings: Settings) -> Launch:
    f, x = problem.objective.quadratic, problem.x0
    assert f is not None
    constants: dict[str, Any] = {"A": None, "b": -f.q, "krylov()": None}
    if not too_large_for_dense(problem.n):
        constants |= {"A": f.P, "krylov()": KrylovSpaces(f.P, -f.gradient(x)).project}
    return Launch(restarted_cg(f, x, settings["reorthogonalize"] == "yes"), constants)


def _distinct(row: Mapping[str, Any], problem: Problem) -> int | None:
    f = problem.objective.quadratic
    return None if f is None or too_large_for_dense(problem.n) else distinct_eigenvalues(f)


def _misfit(problem: Problem) -> str | None:
    return needs_no_constraints(problem) or (None if problem.objective.quadratic else "the objective is not quadratic")


ALGORITHM = Algorithm(
    "cg",
    launch=_launch,
    misfit=_misfit,
    parameters=(Parameter("reorthogonalize", "no", words=("no", "yes"), aliases=("reorthogonalise",)),),
    step_types=(Residual, Conjugate, Move),
    derived={"distinct": _distinct},
    max_iter=10_000,
    precise=True,
    matrix_free=True,
    divides=True,
    axioms=rules.of_cg,
)
