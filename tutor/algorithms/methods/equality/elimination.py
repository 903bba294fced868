from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.linalg import solve

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.equality.safeguards import Affine, needs_equality_qp
from tutor.algorithms.parts.presolve import preflight
from tutor.certificates.equalities import independent_equalities
from tutor.language import listed
from tutor.numerics.null_space import Basis, ReducedHessian, choose_basis
from tutor.problems import Problem
from tutor.trace import Iterate, Move, Step, Steps, Vector


class Partition(Step):
    """The variables `dependent` make up B. `leading` is the condition number of the first p columns."""

    dependent: str
    p: int
    reordered: bool
    leading: float


class Particular(Step):
    x_hat: Vector


class Reduce(Step):
    """ZᵀPZ has this `order`, this `least` eigenvalue, and `nullity` zero ones. u solves the reduced problem."""

    order: int
    least: float
    nullity: int
    u: Vector


def elimination(qp: Affine, x: Vector) -> Steps[None]:
    f, b, P = qp.f, qp.b, qp.f.hessian(x)
    yield Iterate(x, f(x))
    yield from preflight(qp.problem, qp.rows)
    basis = choose_basis(qp.A)  # A = (B N), with B invertible
    B, N, Z = basis.B, basis.N, basis.Z  # Z = (−B⁻¹N; I)
    yield _partition(basis, qp.problem)
    for _ in range(3):  # a second pass only mends rounding
        x_N = x[basis.free]
        x_hat = basis.join(solve(B, b - N @ x_N), x_N)
        yield Particular(x_hat)
        H = ReducedHessian(P, basis)  # ZᵀPZ
        u = H.solve(-Z.T @ f.gradient(x_hat))
        yield Reduce(len(u), _least(H), H.nullity, u)
        yield Move(x_hat + Z @ u - x, 1.0)
        x = x_hat + Z @ u
        v = -solve(B.T, f.gradient(x)[basis.basic])
        yield Iterate(x, f(x), f.gradient(x), **qp.report(v))


def _partition(basis: Basis, problem: Problem) -> Partition:
    names = listed([problem.variables[j] for j in basis.basic])
    return Partition(names, len(basis.basic), basis.reordered, basis.leading)


def _least(H: ReducedHessian) -> float:
    return 0.0 if H.nullity else np.linalg.eigvalsh(H.matrix).min(initial=np.inf)


def _of_basis(part: Callable[[Basis, Vector], Any]) -> Callable[[Mapping[str, Any], Problem], Any]:
    return lambda row, problem: part(choose_basis(independent_equalities(problem.constraints).A), row["x"])


def _launch(problem: Problem, settings: Settings) -> Launch:
    qp = Affine(problem)
    return Launch(elimination(qp, problem.x0), notes=qp.rows.notes, ready=qp.is_solved, details=qp.details)


ALGORITHM = Algorithm(
    "elimination",
    launch=_launch,
    misfit=needs_equality_qp,
    step_types=(Iterate, Partition, Particular, Reduce, Move),
    derived={
        "B": _of_basis(lambda basis, x: basis.B),
        "N": _of_basis(lambda basis, x: basis.N),
        "Z": _of_basis(lambda basis, x: basis.Z),
        "x_B": _of_basis(lambda basis, x: x[basis.basic]),
        "x_N": _of_basis(lambda basis, x: x[basis.free]),
    },
    noise=1e-9,
)
