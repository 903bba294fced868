"""What a point near the central path proves: multipliers, and a bound on f − p*."""

from dataclasses import KW_ONLY

import numpy as np

from tutor.algorithms.methods.path_following.dikin import Newton, Point
from tutor.numerics.linalg import norm
from tutor.trace import Iterate, Matrix, Vector


class NearPath(Iterate):
    """x has the Newton `decrement` λ for t cᵀx + F, and `own_decrement` for F alone. F has the parameter `nu`.

    `swing` is how far the cost changes within the Dikin ellipsoid, and `shadow` is that ellipsoid's shape in the first
    two variables. Z has the multipliers of the matrix inequalities on its diagonal, and `multipliers` their traces.
    Row i of `blocks` has the place of the i-th such constraint, and the order of its matrix.
    """

    _: KW_ONLY
    t: float
    nu: int
    decrement: float
    own_decrement: float
    swing: float
    shadow: Matrix
    fenced: bool
    Z: Matrix | None
    blocks: Matrix | None

    @property
    def duals(self) -> tuple[tuple[int, Matrix], ...]:
        if self.Z is None or self.blocks is None:
            return ()
        ends = np.cumsum(self.blocks[:, 1])
        return tuple((int(i), self.Z[end - k : end, end - k : end]) for (i, k), end in zip(self.blocks, ends))


def near_path(here: Point, t: float) -> NearPath:
    F, step = here.barrier, here.newton(t)
    size, nu = step.decrement, F.nu
    gap = (nu + (size + nu**0.5) * size / (1 - size)) / t if size < 1 else None
    multipliers, duals = _multipliers(here, t, step)
    return NearPath(
        here.x,
        F.problem.objective(here.x),
        gap=gap,
        multipliers=multipliers,
        t=t,
        nu=nu,
        decrement=size,
        own_decrement=float(norm(here.frame.push)),
        swing=float(norm(here.pull)),
        shadow=here.shadow(),
        fenced=F.fence is not None,
        Z=_block_diagonal([Z for _, Z in duals]) if duals else None,
        blocks=np.array([(i, len(Z)) for i, Z in duals]) if duals else None,
    )


def _block_diagonal(parts: list[Matrix]) -> Matrix:
    return np.block([[A if A is B else np.zeros((len(A), len(B))) for B in parts] for A in parts])


def _multipliers(here: Point, t: float, step: Newton) -> tuple[Vector, tuple[tuple[int, Matrix], ...]]:
    """1/(t·slack) and X⁻¹/t, each carried along the Newton step. For an LP or SDP that is dual feasible exactly."""
    F, rows, x = here.barrier, here.barrier.problem.constraints, here.x
    (B, e), count, A = here.factor, len(F.scalar), F.equalities.A
    weights = (e + step.seen) / t
    residual = F.cost + weights @ B
    residual[: len(x)] -= residual[: len(x)] @ F.fitter @ A
    weights -= here.frame.expand(here.frame.reduce(residual))[1]  # t c and ∇F cancel, and that has cost digits
    y, duals = np.zeros(len(rows)), []
    y[F.scalar] = weights[:count] / here.slacks[:count]
    residual = F.problem.objective.gradient(x) + y[F.scalar] @ F.rows.jacobian(x)[:count]
    at = len(weights) - sum(L.size for L in here.choleskys)
    for (i, c), L in zip(F.matrices.items(), here.choleskys):
        inverse = np.linalg.inv(L)
        Z = inverse.T @ weights[at : at + L.size].reshape(L.shape) @ inverse
        y[i], residual, at = np.trace(Z), residual + c.cut(Z).q, at + L.size
        duals.append((i, Z))
    y[rows.is_equality] = F.equalities.spread(-residual @ F.fitter)
    return y, tuple(duals)
