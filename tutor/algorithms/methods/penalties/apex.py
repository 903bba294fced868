"""A penalty for ‖u‖ ≤ τ with no kink behind the cone's apex, where the minimisers lie if the solution is the apex."""

from dataclasses import dataclass, replace

import numpy as np

from tutor.numerics.linalg import norm
from tutor.numerics.matrices import dense
from tutor.problems import Constraints, Function
from tutor.problems.conic import SecondOrderCone
from tutor.trace import Matrix, Step, Vector


class BehindApex(Step):
    """The apex is the nearest point of this cone. Its multiplier is set back to 0, as y·c would have a kink there."""

    constraint: str


@dataclass(frozen=True, eq=False)
class ConeDistance(Function):
    """Outside the cone, √2 times the distance from (u, τ) to it. That is ‖u‖ − τ, except behind the apex."""

    cone: SecondOrderCone

    def _at(self, x: Vector) -> Vector:
        return np.append(self.cone.F @ x + self.cone.g, self.cone.c @ x + self.cone.d)

    @property
    def _matrix(self) -> Matrix:
        return np.vstack([dense(self.cone.F), self.cone.c])

    def is_behind(self, x: Vector) -> bool:
        w = self._at(x)
        return bool(norm(w[:-1]) < -w[-1])

    def __call__(self, x: Vector) -> float:
        return 2**0.5 * norm(self._at(x)) if self.is_behind(x) else self.cone(x)

    def gradient(self, x: Vector) -> Vector:
        return 2 * self._at(x) @ self._matrix / self(x) if self.is_behind(x) else self.cone.gradient(x)

    def hessian(self, x: Vector) -> Matrix:
        if not self.is_behind(x):
            return self.cone.hessian(x)
        B, g = self._matrix, self.gradient(x)
        return (2 * B.T @ B - np.outer(g, g)) / self(x)

    def dual(self, x: Vector) -> tuple[float, Vector]:
        """Behind the apex, the gradient is a multiple of one of the subgradients at the apex.

        These are that multiple, and a v such that vvᵀ, as a multiplier of the cone's matrix, gives that subgradient.
        """
        w = self._at(x)
        s = w[:-1] / -w[-1]
        return (2 / (1 + s @ s)) ** 0.5, np.append(1 + max(1 - s @ s, 0) ** 0.5, -s)


def with_cone_distances(rows: Constraints) -> tuple[Constraints, dict[int, ConeDistance]]:
    cones = {i: ConeDistance(c) for i, c in rows.curved.items() if isinstance(c, SecondOrderCone) and c.c.any()}
    return replace(rows, curved={**rows.curved, **cones}) if cones else rows, cones
