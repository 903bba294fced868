"""The KKT systems of a QP whose equalities change by one row at a time, solved with updated QR factors."""

import numpy as np

from tutor.numerics.linalg import Matrix, Vector, advance
from tutor.numerics.tolerances import EPS, HALF_DIGITS, NEGLIGIBLE, ROUGH, ROUNDING, SIX_DIGITS

SLOPE = 10 * NEGLIGIBLE  # a multiplier or a flat slope this small, beside the terms of the gradient, is zero
UPDATES = 100  # between fresh factorisations
SMALL = 24  # up to this many variables, factorising afresh is as quick as updating


class UpdatedKKT:
    """The null-space method for ½xᵀPx + qᵀx with P ⪰ 0, when the independent rows `held` of Gx ≤ h are equalities.

    Arguments and results are in x and G. The work is done in z = x / scale, where row i reads Cᵢz ≤ hᵢ once it is
    divided by its entry of `lengths`. The transpose of the held rows is QR, and Q's last columns span their null space.
    """

    def __init__(
        self,
        P: Matrix,
        q: Vector,
        C: Matrix,
        h: Vector,
        scale: Vector,
        lengths: Vector,
        is_equality: Vector,
        held: list[int],
        origin: Vector | None = None,
    ) -> None:
        self._P, self._q = P * scale * scale[:, None], q * scale
        self._C, self._h, self._scale, self._lengths, self._is_equality = C, h, scale, lengths, is_equality
        self._sizes_of_P, self._is_linear = abs(self._P), not P.any()
        self.held, self._origin, self._sizes_of_q = held, 0 * q if origin is None else origin / scale, abs(self._q)
        if origin is not None:  # the terms that cancel at a far origin leave only their last places in doubt
            last_places = ROUNDING * (abs(self._q) + self._sizes_of_P @ abs(self._origin))
            self._sizes_of_q = abs(self._q + self._P @ self._origin) + last_places / SLOPE
        self.is_minimised = False  # set after a full step: what slope is left where P curves is then rounding
        self._factorise()

    def add(self, row: int) -> None:
        self.held.append(row)
        if self._needs_update():
            from scipy.linalg import qr_insert

            column, place = self._C[row].copy(), len(self.held) - 1
            self._keep(*qr_insert(self._Q, self._R, column, place, "col", overwrite_qru=True, check_finite=False))

    def remove(self, row: int) -> None:
        place = self.held.index(row)
        del self.held[place]
        if self._needs_update():
            from scipy.linalg import qr_delete

            self._keep(*qr_delete(self._Q, self._R, place, which="col", overwrite_qr=True, check_finite=False))

    def independence(self, row: int) -> float:
        """The sine of the angle between the row and the span of those that are held."""
        return float(np.linalg.norm(self._C[row] @ self._null_space))

    @property
    def is_singular(self) -> bool:
        """Whether P has a direction of no curvature on the null space of the held rows."""
        return not self._principal_directions()[0].all()

    def solve(self, W: set[int], g: Vector, x: Vector) -> tuple[Vector, Vector, bool]:
        """d and λ with Pd + Gᵀλ = −g, where Gd is zero on the rows W and λ on the others. g is the gradient at x.

        If there is no solution, the last result is True: d is then a ray with Pd = 0 and gᵀd < 0, and λ is a
        least-squares estimate. What the rounding of g can explain is returned as exactly zero.
        """
        for row in set(self.held) ^ W:
            (self.add if row in W else self.remove)(row)
        z, held = x / self._scale, self.held
        residual, y, sizes = self._reduced(g * self._scale, z)
        d, is_ray = self._direction(residual, sizes)
        d = _without_rounding(d)
        if d.any() and not is_ray:
            _, y, sizes = self._reduced(self._P @ (z + d) + self._q, z + d)
        noise = SLOPE * (self._sizes_of_rows @ sizes + 1e-3 * sizes.max())
        # A wrong sign has to be clear, since it leads to a drop. Any other multiplier may be far smaller.
        rounding = np.where(self._is_equality[held] | (y > 0), ROUGH / 10 * noise, noise)
        multipliers = np.zeros(len(self._C))
        multipliers[held] = np.where(abs(y) > rounding, y, 0.0) / self._lengths[held]
        return d * self._scale, multipliers, is_ray

    def project(self, x: Vector, further: int = -1) -> Vector:
        """The nearest point on the held rows, and on the row `further` unless that is −1."""
        z, Z = x / self._scale, self._null_space
        drift = self._h[self.held] - self._rows @ z
        step = self._Q[:, : len(drift)] @ self._solve(drift, transposed=True) if drift.any() else 0 * z
        if further >= 0 and (across := self._C[further] @ Z).any():
            step += Z @ across * (self._h[further] - self._C[further] @ z - self._C[further] @ step) / (across @ across)
        return _without_rounding(advance(z, step)) * self._scale

    @property
    def _null_space(self) -> Matrix:
        return self._Q[:, len(self.held) :]

    def _factorise(self) -> None:
        self._keep(*np.linalg.qr(self._C[self.held].T, mode="complete"))
        self._updates = 0

    def _needs_update(self) -> bool:
        """Notes a change of rows. False if the factors have been computed afresh instead."""
        self._updates += 1
        if len(self._Q) <= SMALL or len(self.held) <= 1 or self._updates > UPDATES:
            self._factorise()
        return self._updates > 0

    def _keep(self, Q: Matrix, R: Matrix) -> None:
        """Takes new factors, stored by columns so that LAPACK need not copy them."""
        self._Q, self._R, self._triangle = map(np.asfortranarray, (Q, R, R[: len(self.held)]))
        self._rows = self._C[self.held]
        self._sizes_of_rows, self.is_minimised = abs(self._rows), False
        self._principal: tuple[Vector, Matrix] | None = None

    def _solve(self, b: Vector, transposed: bool = False) -> Vector:
        R = self._triangle
        if len(self._Q) <= SMALL or not len(b):
            return np.linalg.solve(R.T if transposed else R, b)
        from scipy.linalg import solve_triangular

        return solve_triangular(R, b, trans=int(transposed), check_finite=False)

    def _reduced(self, g: Vector, z: Vector) -> tuple[Vector, Vector, Vector]:
        """g + Cᵀy for the y that makes it shortest, that y, and the size of the terms in each entry."""
        C, Y = self._rows, self._Q[:, : len(self.held)]
        y = -self._solve(g @ Y)
        y = y - self._solve((g + y @ C) @ Y)
        sizes = self._sizes_of_q + abs(y) @ self._sizes_of_rows
        sizes = sizes if self._is_linear else sizes + self._sizes_of_P @ abs(z - self._origin)
        return g + y @ C, y, sizes

    def _direction(self, g: Vector, sizes: Vector) -> tuple[Vector, bool]:
        """Steepest descent among the flat directions if f falls there, and else Newton's step in the curved ones."""
        curvatures, directions = self._principal_directions()
        slopes, noise = g @ directions, (sizes + ROUGH * sizes.max()) @ abs(directions)
        flat = curvatures == 0
        # Computed flat directions lean slightly into the curved ones, and pick up a little of their slope.
        leak = 0 if self.is_minimised else SIX_DIGITS * abs(slopes[~flat]).max(initial=0)
        if np.any(abs(slopes[flat]) > SLOPE * noise[flat] + leak):
            return -directions[:, flat] @ slopes[flat], True
        if self.is_minimised or np.all(abs(slopes[~flat]) <= 2 * ROUNDING * noise[~flat]):
            return np.zeros(len(g)), False
        return -directions[:, ~flat] @ (slopes[~flat] / curvatures[~flat]), False

    def _principal_directions(self) -> tuple[Vector, Matrix]:
        """The eigenvalues and eigenvectors of P on the null space. A curvature within rounding of zero is zero."""
        if self._principal is None:
            Z = self._null_space
            if self._is_linear or not Z.size:
                self._principal = np.zeros(Z.shape[1]), Z
            else:
                curvatures, vectors = np.linalg.eigh(Z.T @ self._P @ Z)
                directions = Z @ vectors
                terms = ((self._sizes_of_P @ abs(directions)) * abs(directions)).sum(axis=0)
                rounding = 2 * ROUNDING * (terms + curvatures[-1] + HALF_DIGITS * self._sizes_of_P.max())
                self._principal = np.where(curvatures > rounding, curvatures, 0.0), directions
        return self._principal


def _without_rounding(v: Vector) -> Vector:
    return np.where(abs(v) > 4 * EPS * abs(v).max(), v, 0.0)
