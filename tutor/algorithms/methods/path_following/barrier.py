"""The self-concordant barrier F = −Σ ln(slack) − Σ ln det X, with its gradient, its Hessian and its local norms.

The Hessian is BᵀB and the gradient Bᵀe. Only B is ever factored, since its condition number is the Hessian's root.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tutor.certificates.equalities import independent_equalities, independent_rows
from tutor.numerics.linalg import norm, or_one, unit_rows
from tutor.numerics.matrices import stack_columns, zeros
from tutor.numerics.null_space import null_space, right_inverse
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import FACTOR_ERROR, HALF_DIGITS, ROUNDING, SIX_DIGITS
from tutor.problems import Constraints, Function, Problem, Quadratic
from tutor.problems.functions import MatrixInequality
from tutor.problems.standard_form import needs_linear_program, standard_form
from tutor.trace import Halt, Matrix, Status, Vector


class ConicBarrier:
    """For the user's constraints, each widened by its `room`, and then the bounding `ellipsoid` if there is one.

    The unknown u is x. If f is not linear, u is (x, τ), the `cost` is τ, and f(x) ≤ τ is the last constraint.
    """

    def __init__(self, problem: Problem, room: Vector, ellipsoid: Quadratic | None = None) -> None:
        f, rows, n = problem.objective.quadratic, problem.constraints, problem.n
        assert f is not None
        rows = replace(rows, curved={i: _widened(c, room[i]) for i, c in rows.curved.items()})
        rows += Constraints.of(n, [(ellipsoid, False, "")] if ellipsoid else [])
        self.problem, self.ellipsoid, self.cost = problem, ellipsoid, f.q
        if not f.is_linear:
            self.cost, padded = np.eye(n + 1)[-1], {i: wider for i, c in rows.curved.items() if (wider := c.padded(1))}
            rows = replace(rows, coefficients=stack_columns([rows.coefficients, zeros(len(rows), 1)]), curved=padded)
            rows += Constraints.of(n + 1, [(Quadratic(f.padded(1).P, np.append(f.q, -1)), False, "")])
        self.constraints, self.matrices = rows, rows.matrix_inequalities
        self.scalar = np.array([i for i in np.flatnonzero(~rows.is_equality) if i not in self.matrices], dtype=int)
        self.rows, self.equalities = rows.select(self.scalar), independent_equalities(rows)
        self.room = np.pad(room, (0, len(rows) - len(room)))[self.scalar]
        self.roots = {i: _root(q.hessian(self.cost)) for i, q in self.rows.curved.items()}
        self.nu = max(len(self.rows) + sum(len(c.constant) for c in self.matrices.values()), 1)
        self.inverse = right_inverse(self.equalities.A)
        form = None if ellipsoid or needs_linear_program(problem) else standard_form(problem)
        self.form = form if form and len(form.origin) == n else None  # a variable split in two has no central path
        self.normal = independent_rows(self.form.A).A if self.form else np.zeros((0, 0))
        self.basis = self.lines = np.zeros((len(self.cost), 0))

    def start(self, x: Vector, height: float) -> Point:
        """The point x, with τ this far above f(x). It also finds the `lines` along which F is constant."""
        u = x
        if len(self.cost) > len(x):
            level = self.rows.values(np.append(x, 0))[-1]
            u = np.append(x, level + max(height, HALF_DIGITS * abs(level)))
        choleskys = [np.linalg.cholesky(c.matrix(u)) for c in self.matrices.values()]
        point = Point(self, u, self.room - self.rows.values(u), choleskys)
        if not self.form:
            A, B = unit_rows(self.equalities.A), unit_rows(point.root[0])
            coupled = np.vstack([A, B[np.count_nonzero(B, axis=1) > 1]])
            scale = 1 / or_one(abs(coupled).max(axis=0, initial=0))
            free = null_space(A * scale)
            lines = null_space(B * scale, within=free)
            self.basis = scale[:, None] * (free @ null_space(lines.T) if lines.size else free)
            self.lines = scale[:, None] * (free @ lines)
        return point

    def gradient(self, x: Point) -> Vector:
        B, e = x.root
        return e @ B

    def hessian(self, x: Point) -> Hessian:
        return NormalEquations(x) if self.form else Hessian(x)


class Hessian:
    """On the directions that keep the equalities. In `_local` coordinates, the Dikin ellipsoid is the unit ball."""

    def __init__(self, x: Point) -> None:
        self.x, N = x, x.barrier.basis
        self.Q, R = np.linalg.qr(x.root[0] @ N)
        self.axes = N @ np.linalg.inv(R)

    def _local(self, g: Vector) -> Vector:
        return g @ self.axes

    def dual_norm(self, g: Vector) -> float:
        return norm(self._local(g))

    def solve(self, g: Vector) -> Direction:
        r = self._local(g)
        return Direction(self.axes @ r, self.Q @ r, self.x.barrier.problem.n)

    def shadow(self) -> Matrix:
        """S such that the Dikin ellipsoid's shadow on the first two variables is {S^½ v : ‖v‖ ≤ 1}."""
        rows = np.array([self._local(g) for g in np.eye(min(2, len(self.x.x)), len(self.x.u))])
        return rows @ rows.T


class NormalEquations(Hessian):
    """For an LP in standard form. AZ²Aᵀw = AZv projects v on the null space of AZ; a QR of ZAᵀ costs O(p²n)."""

    def __init__(self, x: Point) -> None:
        F, n = x.barrier, len(x.u)
        assert F.form is not None
        self.x, self.form, self.places = x, F.form, np.searchsorted(F.scalar, F.form.owner)
        self.z = x.slacks[self.places]
        self.z[:n] /= abs(F.rows.matrix[self.places[:n]]).max(axis=1)
        self.Q = np.linalg.qr(self.z[:, None] * F.normal.T)[0]

    def _local(self, g: Vector) -> Vector:
        v = self.z * np.append(self.form.signs * g, np.zeros(len(self.z) - len(g)))
        v = v - self.Q @ (v @ self.Q)
        return v - self.Q @ (v @ self.Q)  # the second pass removes the rounding of the first

    def solve(self, g: Vector) -> Direction:
        r = self._local(g)
        return Direction(self.form.direction(self.z * r), -r[np.argsort(self.places)], len(g))


@dataclass(frozen=True, eq=False)
class Direction:
    """A change of u, and B times it, which holds the relative change of each slack and matrix. x has n entries."""

    u: Vector
    relative: Vector
    n: int

    @property
    def x(self) -> Vector:
        return self.u[: self.n]

    def __truediv__(self, divisor: float) -> Direction:
        return Direction(self.u / divisor, self.relative / divisor, self.n)


@dataclass(frozen=True, eq=False)
class Point:
    """u with its slacks and Cholesky factors. A step updates these, as subtracting anew would lose their digits."""

    barrier: ConicBarrier
    u: Vector
    slacks: Vector
    choleskys: list[Matrix]

    @property
    def x(self) -> Vector:
        return self.u[: self.barrier.problem.n]

    @cached_property
    def root(self) -> tuple[Matrix, Vector]:
        """B and e."""
        F, s = self.barrier, self.slacks
        blocks = [F.rows.jacobian(self.u) / s[:, None], *(root / np.sqrt(s[i]) for i, root in F.roots.items())]
        e = [np.ones(len(s)), np.zeros(sum(map(len, F.roots.values())))]
        for c, L in zip(F.matrices.values(), self.choleskys):
            inverse = np.linalg.inv(L)
            blocks.append(-(inverse @ c.slopes @ inverse.T).reshape(len(self.u), -1).T)
            e.append(np.eye(len(L)).ravel())
        return np.vstack(blocks), np.concatenate(e)

    def parts(self, w: Vector) -> tuple[Vector, list[Vector], list[Matrix]]:
        """A vector with an entry for each row of B, split into those of the slacks, the quadratics and the matrices."""
        sizes = [len(self.slacks), *map(len, self.barrier.roots.values()), *(L.size for L in self.choleskys)]
        (first, *rest), count = np.split(w, np.cumsum(sizes)[:-1]), len(self.barrier.roots)
        return first, rest[:count], [part.reshape(L.shape) for part, L in zip(rest[count:], self.choleskys)]

    def __add__(self, d: Direction) -> Point:
        """Halts the run if the step leaves the domain, which one inside the Dikin ellipsoid never does."""
        linear, quadratic, matrices = self.parts(d.relative)
        shares, changes = 1 - linear, [np.eye(len(W)) - W for W in matrices]
        shares[list(self.barrier.roots)] -= [w @ w / 2 for w in quadratic]
        if not (np.all(shares > 0) and all(np.linalg.eigvalsh(change)[0] > 0 for change in changes)):
            raise Halt(
                Status.STALLED,
                f"With λ = {norm(d.relative):.3g} > 1 the Newton step leaves the Dikin ellipsoid, and the feasible set "
                "too. Either t grew too fast, with γ above 1/8, or it is so large that rounding has taken over.",
            )
        choleskys = [L @ np.linalg.cholesky(change) for L, change in zip(self.choleskys, changes)]
        return self._without_drift(self.u + d.u, self.slacks * shares, choleskys)

    def _without_drift(self, u: Vector, slacks: Vector, choleskys: list[Matrix]) -> Point:
        """What was carried along is measured anew wherever that is accurate, so that it stays true to u."""
        F, n = self.barrier, len(self.x)
        A, b = F.equalities.A, F.equalities.b
        if np.any(abs(A @ u - b) > FACTOR_ERROR * abs(A).sum(axis=1) * abs(u[:n]).max()):
            u = u - F.inverse @ (A @ u - b)
        measured, terms = F.room - F.rows.values(u), abs(F.rows.jacobian(u)) @ abs(u)
        drift = abs(measured - slacks)
        trusted = (slacks > SIX_DIGITS * terms) & (drift < 10 * HALF_DIGITS * slacks)
        trusted |= (ROUNDING * terms < drift) & (drift < 1e-2 * slacks)  # gathered where u was far larger
        trusted &= F.scalar < len(F.problem.constraints)  # no one asks whether the ellipsoid and τ are true
        for i, X in enumerate(c.matrix(u) for c in F.matrices.values()):
            if np.linalg.eigvalsh(X)[0] > SIX_DIGITS * abs(X).max():
                choleskys[i] = np.linalg.cholesky(X)
        return Point(F, u, np.where(trusted, measured, slacks), choleskys)


def _widened(c: Function, room: float) -> Function:
    """A matrix takes its room in. A quadratic's is kept apart, since a large constant term would round it away."""
    if X := c.matrix_inequality:
        return MatrixInequality(X.constant + room * np.eye(len(X.constant)), X.slopes)
    return c.quadratic or c


def _root(P: Matrix) -> Matrix:
    """L with LᵀL = P, and as few rows as P's rank."""
    values, vectors, scale = scaled_eigh(P)
    kept = values > ROUNDING / 2 * len(P) * values.max()
    return np.sqrt(values[kept])[:, None] * vectors[:, kept].T * scale * P.any(axis=0)
