from dataclasses import replace

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.equality.safeguards import Affine, needs_equality_qp
from tutor.algorithms.parts.presolve import preflight
from tutor.numerics.kkt import solve_kkt
from tutor.numerics.null_space import ReducedHessian
from tutor.numerics.tolerances import CLEAR
from tutor.problems import Problem, Quadratic
from tutor.trace import Iterate, Matrix, Move, Step, Steps, Vector
from tutor.trace.watching import Watched


class System(Step):
    """The KKT matrix, by the signs of its eigenvalues."""

    positive: int
    negative: int
    nullity: int


def kkt(f: Quadratic, A: Matrix, b: Vector, x: Vector) -> Steps[None]:
    yield Iterate(x, f(x))
    # ( P  Aᵀ ) ( x )   ( −q )
    # ( A  0  ) ( v ) = (  b )
    x, v = solve_kkt(f.P, A, -f.q, b)
    yield Iterate(x, f(x), multipliers=v)


def _launch(problem: Problem, settings: Settings) -> Launch:
    qp, f = Affine(problem), problem.objective.quadratic
    assert f is not None

    def watch(step: Iterate) -> Steps[None]:
        if step.multipliers is None:
            yield step
            yield from preflight(problem, qp.rows)
            return
        # The inertia is that of ZᵀPZ, with one more eigenvalue of each sign for each row of A.
        reduced, p = ReducedHessian(f.P, qp.basis), len(qp.b)
        yield System(p + int(np.count_nonzero(reduced.curvatures > 0)), p, reduced.nullity)
        yield Move(step.x - problem.x0, 1.0)
        yield replace(step, g=f.gradient(step.x), multipliers=qp.reported(step.multipliers))

    steps = Watched(kkt(f, qp.A, qp.b, problem.x0), watch)
    return Launch(steps, notes=qp.rows.notes, ready=qp.is_solved, details=qp.details)


ALGORITHM = Algorithm("kkt", launch=_launch, misfit=needs_equality_qp, step_types=(Iterate, System, Move), noise=CLEAR)
