"""What `short-step` yields, with the multipliers that a point near the central path gives."""

from dataclasses import KW_ONLY

import numpy as np

from tutor.algorithms.methods.path_following.barrier import Hessian
from tutor.numerics.tolerances import EPS
from tutor.trace import Iterate, Matrix, Step, Vector


class Damped(Step):
    """A step of the first centring from `point`, where the decrement for t = `weight` is `size`."""

    point: Vector
    weight: float
    size: float
    shadow: Matrix
    lowered: bool = False


class Raise(Step):
    """With t raised to `next_t`, the same x has the decrement `pushed`."""

    next_t: float
    pushed: float


class NearPath(Iterate):
    """x has the Newton `decrement` λ for t cᵀx + F, and `own_decrement` for F alone. F has the parameter `nu`.

    `swing` is how far the cost changes within the Dikin ellipsoid, and `shadow` is that ellipsoid's shape in the first
    two variables. Z has the multipliers of the matrix inequalities on its diagonal, and `multipliers` their traces.
    Row i of `blocks` has the place of the i-th such constraint, and the order of its matrix. The set is `fenced` if
    a bounding ellipsoid was added to it.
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


def near_path(H: Hessian, t: float, decrement: float, gap: float) -> NearPath:
    """The iterate at which H is the Hessian. Its `gap` is a bound only if the decrement is below 1."""
    x, F = H.x.x, H.x.barrier
    multipliers, duals = _multipliers(H, t)
    return NearPath(
        x,
        F.problem.objective(x),
        gap=gap if decrement < 1 else None,
        multipliers=multipliers[: len(F.problem.constraints)],
        t=t,
        nu=F.nu,
        decrement=decrement,
        own_decrement=H.dual_norm(F.gradient(H.x)),
        swing=H.dual_norm(F.cost),
        shadow=H.shadow(),
        fenced=F.ellipsoid is not None,
        Z=np.block([[Z if Z is Y else np.zeros((len(Z), len(Y))) for Y in duals] for Z in duals]) if duals else None,
        blocks=np.array([*zip(F.matrices, map(len, duals))]) if duals else None,
    )


def _multipliers(H: Hessian, t: float) -> tuple[Vector, list[Matrix]]:
    """1/(t·slack) and X⁻¹/t, each carried along the Newton step. For an LP or SDP that is dual feasible exactly."""
    x, F, (B, e) = H.x, H.x.barrier, H.x.root
    weights = e / t
    for _ in range(2):  # t c and ∇F cancel, so the second pass wins back the digits that the first has lost
        residual = F.cost + weights @ B
        weights = weights - H.solve(residual - residual @ F.inverse @ F.equalities.A).relative
    scalar, _, matrices = x.parts(weights)
    duals = [inverse.T @ W @ inverse for inverse, W in zip(map(np.linalg.inv, x.choleskys), matrices)]
    for Z in duals:  # where a variable has no cost, an entry is 0, and the KKT test must not see rounding there
        Z[Z**2 <= EPS**2 * np.outer(np.diag(Z), np.diag(Z))] = 0
    y = np.zeros(len(F.constraints))
    y[F.scalar], y[list(F.matrices)] = scalar / x.slacks, [np.trace(Z) for Z in duals]
    residual = F.cost + y[F.scalar] @ F.rows.jacobian(x.u) + sum(c.cut(Z).q for c, Z in zip(F.matrices.values(), duals))
    y[F.constraints.is_equality] = F.equalities.spread(-residual @ F.inverse)
    return y, duals
