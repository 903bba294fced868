"""The constraints that the active-set method treats as equalities, and the subproblem that they define."""

from dataclasses import dataclass

import numpy as np

from tutor.algorithms.methods.active_set.steps import WorkingPoint
from tutor.certificates.polyhedron import Polyhedron, advance
from tutor.numerics.tolerances import EPS
from tutor.problems import Quadratic
from tutor.trace import Matrix, Vector

CLEARLY_INDEPENDENT = 1e-3  # for the first working set; a row left out can still join by blocking
SLOPE = 1e-11  # a multiplier or a flat slope this small, beside the terms of the gradient, is zero
UPDATES = 100  # between fresh factorisations
SMALL = 24  # up to this many variables, factorising afresh is as quick as updating


@dataclass(frozen=True, eq=False)
class Solution:
    """The step d to the subproblem's minimiser, and the multipliers y there. `negative` lists the wrong signs.

    If the subproblem has no minimum, d is a `ray` on which f falls linearly, and y is a least-squares estimate.
    """

    d: Vector
    y: Vector
    ray: bool
    negative: tuple[int, ...]


class WorkingSet:
    """Independent rows, kept as the QR factors of their transpose. The last columns of Q span their null space."""

    _Q: Matrix
    _R: Matrix

    def __init__(self, f: Quadratic, region: Polyhedron, x: Vector) -> None:
        self.f, self.region, self.members = f, region, [int(i) for i in region.fixed]
        self._P, self._q = f.P * region.scale * region.scale[:, None], f.q * region.scale
        self._sizes_of_P, self._linear = abs(self._P), f.is_linear
        self._minimised = False
        self._factorise()
        active = np.flatnonzero(region.active(x))
        # Bounds first, as in the simplex method: they are perfectly conditioned.
        for row in sorted(active, key=lambda i: np.count_nonzero(region.C[i]) > 1):
            if np.linalg.norm(region.C[row] @ self._null_space) > CLEARLY_INDEPENDENT:
                self.add(int(row))

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(sorted(self.members))

    def add(self, row: int) -> None:
        self.members.append(row)
        if not self._refreshed():
            from scipy.linalg import qr_insert

            place = len(self.members) - 1
            self._Q, self._R = qr_insert(self._Q, self._R, self.region.C[row], place, "col", check_finite=False)

    def remove(self, row: int) -> None:
        place = self.members.index(row)
        del self.members[place]
        if not self._refreshed():
            from scipy.linalg import qr_delete

            self._Q, self._R = qr_delete(self._Q, self._R, place, which="col", check_finite=False)

    def subproblem(self, x: Vector) -> Solution:
        """Minimises f(x + d) over the d that keep every member active."""
        region, z = self.region, x / self.region.scale
        g, y, sizes = self._reduced_gradient(z)
        d, ray = self._direction(g, sizes)
        d = np.where(abs(d) > 4 * EPS * abs(d).max(), d, 0.0)
        if d.any() and not ray:
            _, y, sizes = self._reduced_gradient(z + d)
        noise = SLOPE * (region.magnitudes[self.members] @ sizes + 1e-3 * sizes.max())
        multipliers = np.zeros(len(region.rows))
        rounding = np.where(region.rows.is_equality[self.members] | (y > 0), 1e-5 * noise, noise)
        multipliers[self.members] = np.where(abs(y) > rounding, y, 0.0) / region.lengths[self.members]
        negative = np.flatnonzero((multipliers < 0) & ~region.rows.is_equality)
        return Solution(d * region.scale, multipliers, ray, tuple(negative.tolist()))

    def iterate(self, x: Vector, solution: Solution) -> WorkingPoint:
        f, rows, solved = self.f, self.rows, not solution.d.any()
        state = (solved, solved and not solution.negative, self.region.names(rows))
        return WorkingPoint(x, f(x), f.gradient(x), *state, active=rows, multipliers=solution.y)

    def move(self, x: Vector, d: Vector, alpha: float, blocking: int) -> Vector:
        """x + αd, with the blocking row (−1 for none) made a member, and the drift that rounding causes taken out."""
        if blocking >= 0:
            self.add(blocking)
        if not alpha:
            return x
        region, rows = self.region, self.members
        z = advance(x, alpha * d) / region.scale
        drift = region.h[rows] - region.C[rows] @ z
        if drift.any():
            z = advance(z, self._Q[:, : len(rows)] @ self._solve(drift, transposed=True))
        if blocking < 0:
            g, _, sizes = self._reduced_gradient(z)
            correction, ray = self._direction(g, sizes)
            if not ray and (region.contains((z + correction) * region.scale) or not correction.any()):
                z = advance(z, correction)
            self._minimised = True
        return np.where(abs(z) > 4 * EPS * abs(z).max(), z, 0.0) * region.scale

    @property
    def _null_space(self) -> Matrix:
        return self._Q[:, len(self.members) :]

    def _factorise(self) -> None:
        self._Q, self._R = np.linalg.qr(self.region.C[self.members].T, mode="complete")
        self._updates = 0
        self._curvatures: tuple[Vector, Matrix] | None = None

    def _refreshed(self) -> bool:
        """Notes a change of members. True if the factors were computed afresh, and so need no update."""
        self._updates, self._minimised, self._curvatures = self._updates + 1, False, None
        if len(self._Q) <= SMALL or len(self.members) <= 1 or self._updates > UPDATES:
            self._factorise()
        return not self._updates

    def _solve(self, b: Vector, transposed: bool = False) -> Vector:
        R = self._R[: len(b)]
        if len(self._Q) <= SMALL or not len(b):
            return np.linalg.solve(R.T if transposed else R, b)
        from scipy.linalg import solve_triangular

        return solve_triangular(R, b, trans=int(transposed), check_finite=False)

    def _reduced_gradient(self, z: Vector) -> tuple[Vector, Vector, Vector]:
        """g + Cᵀy for the y that makes it shortest, that y, and the size of the terms in each entry."""
        C, Y = self.region.C[self.members], self._Q[:, : len(self.members)]
        g = self._q if self._linear else self._P @ z + self._q
        y = -self._solve(g @ Y)
        y = y - self._solve((g + y @ C) @ Y)
        sizes = abs(self._q) + abs(y) @ abs(C) + (0 if self._linear else self._sizes_of_P @ abs(z))
        return g + y @ C, y, sizes

    def _direction(self, g: Vector, sizes: Vector) -> tuple[Vector, bool]:
        """Steepest descent among the flat directions if f falls there, and else Newton's step in the curved ones."""
        curvatures, directions = self._principal_directions()
        slopes, noise = g @ directions, (sizes + 1e-4 * sizes.max()) @ abs(directions)
        flat = curvatures == 0
        # Computed flat directions lean slightly into the curved ones, and pick up a little of their slope.
        leak = 0 if self._minimised else 1e-6 * abs(slopes[~flat]).max(initial=0)
        if np.any(abs(slopes[flat]) > SLOPE * noise[flat] + leak):
            return -directions[:, flat] @ slopes[flat], True
        if self._minimised or np.all(abs(slopes[~flat]) <= 16 * EPS * noise[~flat]):
            return np.zeros(len(g)), False
        return -directions[:, ~flat] @ (slopes[~flat] / curvatures[~flat]), False

    def _principal_directions(self) -> tuple[Vector, Matrix]:
        """The eigenvalues and eigenvectors of P on the null space. A curvature within rounding of zero is zero."""
        if self._curvatures is None:
            Z = self._null_space
            if self._linear or not Z.size:
                self._curvatures = np.zeros(Z.shape[1]), Z
            else:
                curvatures, vectors = np.linalg.eigh(Z.T @ self._P @ Z)
                directions = Z @ vectors
                terms = ((self._sizes_of_P @ abs(directions)) * abs(directions)).sum(axis=0)
                rounding = 16 * EPS * (terms + curvatures[-1] + 1e-8 * self._sizes_of_P.max())
                self._curvatures = np.where(curvatures > rounding, curvatures, 0.0), directions
        return self._curvatures
