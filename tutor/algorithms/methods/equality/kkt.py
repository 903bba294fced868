import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.equality.safeguards import Affine, needs_equality_qp
from tutor.algorithms.parts.presolve import preflight
from tutor.numerics.kkt import solve_kkt
from tutor.numerics.null_space import ReducedHessian
from tutor.problems import Problem, Quadratic
from tutor.trace import Iterate, Matrix, Move, Step, Steps, Vector


class System(Step):
    """The KKT matrix, by the signs of its eigenvalues."""

    positive: int
    negative: int
    nullity: int


def kkt(qp: Affine, f: Quadratic, x: Vector) -> Steps[None]:
    yield Iterate(x, f(x))
    yield from preflight(qp.problem, qp.rows)
    # ( P  Aᵀ ) ( x )   ( −q )
    # ( A  0  ) ( v ) = (  b )
    yield inertia(f.P, qp)
    solution, v = solve_kkt(f.P, qp.A, -f.q, qp.b)
    yield Move(solution - x, 1.0)
    x = solution
    yield Iterate(x, f(x), f.gradient(x), **qp.report(v))


def inertia(P: Matrix, qp: Affine) -> System:
    """That of ZᵀPZ, with one more eigenvalue of each sign for each row of A."""
    reduced, p = ReducedHessian(P, qp.basis), len(qp.b)
    return System(p + int(np.count_nonzero(reduced.curvatures > 0)), p, reduced.nullity)


def _launch(problem: Problem, settings: Settings) -> Launch:
    qp, f = Affine(problem), problem.objective.quadratic
    assert f is not None
    return Launch(kkt(qp, f, problem.x0), notes=qp.rows.notes, ready=qp.is_solved, details=qp.details)


ALGORITHM = Algorithm("kkt", launch=_launch, misfit=needs_equality_qp, step_types=(Iterate, System, Move), noise=1e-10)
