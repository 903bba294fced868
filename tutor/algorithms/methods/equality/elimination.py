from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy import eye
from numpy.linalg import solve

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.equality.safeguards import Affine, needs_equality_qp
from tutor.algorithms.parts.presolve import preflight
from tutor.certificates.equalities import independent_equalities
from tutor.language import listed
from tutor.numerics import definite
from tutor.numerics.null_space import Basis, ReducedHessian, choose_basis
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Problem, Quadratic
from tutor.trace import Iterate, Matrix, Move, Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box


class Basic(Step):
    """The partition as the box knows it. It is recorded as a Partition."""

    columns: Vector


class Partition(Step):
    """The variables `dependent` make up B. `leading` is the condition number of the first p columns."""

    dependent: str
    p: int
    reordered: bool
    leading: float


class Particular(Step):
    x_hat: Vector


class Reduce(Step):
    """u solves the reduced problem. ZᵀPZ has this `order`, this `least` eigenvalue, and `nullity` zero ones."""

    choice: ClassVar[str | None] = "u"

    u: Vector
    order: int = 0
    least: float = 0.0
    nullity: int = 0


def elimination(f: Quadratic, A: Matrix, b: Vector, x: Vector) -> Steps[None]:
    yield Iterate(x, f(x))
    basis = choose_basis(A)
    B, N = A[:, basis.basic], A[:, basis.free]
    Z = basis.join(-solve(B, N), eye(len(basis.free)))
    yield Basic(basis.basic)
    x_N = x[basis.free]
    x_hat = basis.join(solve(B, b - N @ x_N), x_N)
    yield Particular(x_hat)
    g = f.gradient(x_hat)
    u = definite.solve(Z.T @ f.P @ Z, -Z.T @ g)
    u = yield Reduce(u)
    x = x_hat + Z @ u
    v = -solve(B.T, f.gradient(x)[basis.basic])
    yield Iterate(x, f(x), multipliers=v)


class Safeguards:
    def __init__(self, qp: Affine, f: Quadratic) -> None:
        self.qp, self.f, self.basis = qp, f, choose_basis(qp.A)
        self.x, self.is_first = qp.problem.x0, True

    @encloses_box
    def run(self) -> Steps[None]:
        for _ in range(3):  # a second pass only mends rounding
            yield from Watched(elimination(self.f, self.qp.A, self.qp.b, self.x), self.watch)
            self.is_first = False

    def watch(self, step: Step) -> Steps[None]:
        qp, basis = self.qp, self.basis
        if isinstance(step, Particular):
            self.x_hat = step.x_hat
            yield step
        elif isinstance(step, Reduce):
            yield self._described(step.u)
        elif isinstance(step, Iterate) and step.multipliers is not None:
            yield Move(step.x - self.x, 1.0)
            self.x = step.x
            yield replace(step, g=self.f.gradient(step.x), multipliers=qp.reported(step.multipliers))
        elif self.is_first and isinstance(step, Basic):
            names = listed([qp.problem.variables[j] for j in step.columns])
            yield Partition(names, len(step.columns), basis.reordered, basis.leading)
        elif self.is_first:
            yield step
            yield from preflight(qp.problem, qp.rows)

    def _described(self, u: Vector) -> Reduce:
        """If ZᵀPZ is singular, one of the many minimisers is taken."""
        H = ReducedHessian(self.f.P, self.basis)
        if H.nullity or not np.isfinite(u).all():
            u = H.solve(-self.basis.Z.T @ self.f.gradient(self.x_hat))
        return Reduce(u, len(u), 0.0 if H.nullity else np.linalg.eigvalsh(H.matrix).min(initial=np.inf), H.nullity)


def _of_basis(part: Callable[[Basis, Vector], Any]) -> Callable[[Mapping[str, Any], Problem], Any]:
    return lambda row, problem: part(choose_basis(independent_equalities(problem.constraints).A), row["x"])


def _launch(problem: Problem, settings: Settings) -> Launch:
    qp, f = Affine(problem), problem.objective.quadratic
    assert f is not None
    return Launch(Safeguards(qp, f).run(), notes=qp.rows.notes, ready=qp.is_solved, details=qp.details)


ALGORITHM = Algorithm(
    "elimination",
    launch=_launch,
    misfit=needs_equality_qp,
    step_types=(Iterate, Partition, Particular, Reduce, Move),
    derived={
        "B": _of_basis(lambda basis, x: basis.B),
        "N": _of_basis(lambda basis, x: basis.N),
        "Z": _of_basis(lambda basis, x: basis.Z),
        "basic": _of_basis(lambda basis, x: basis.basic),
        "free": _of_basis(lambda basis, x: basis.free),
        "independent": lambda row, problem: independent_equalities(problem.constraints).kept,
        "x_B": _of_basis(lambda basis, x: x[basis.basic]),
        "x_N": _of_basis(lambda basis, x: x[basis.free]),
    },
    noise=AGREEMENT,
)
