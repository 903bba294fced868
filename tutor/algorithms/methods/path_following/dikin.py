"""A self-concordant barrier, and the coordinates at a point in which its Dikin ellipsoid is the unit ball.

The Hessian is BᵀB and the gradient Bᵀe. Only B is ever factored, since its condition number is the Hessian's root.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tutor.certificates.equalities import independent_equalities, independent_rows
from tutor.numerics.linalg import norm
from tutor.numerics.null_space import null_space, right_inverse
from tutor.problems import Constraints, Problem, Quadratic
from tutor.problems.standard_form import needs_linear_program, standard_form
from tutor.trace import Halt, Matrix, Status, Vector


class Barrier:
    """F = −Σ ln(slack) − Σ ln det X on the affine set of the equalities, and the linear cost cᵀu.

    u is x, followed by τ if the objective is quadratic: then the cost is τ, and τ − f(x) is one more slack.
    The slacks are those of the `scalar` rows, then that of the `fence` if there is one, then τ − f(x).
    """

    def __init__(self, problem: Problem, fence: Quadratic | None = None) -> None:
        f, rows = problem.objective.quadratic, problem.constraints
        assert f is not None
        self.problem, self.fence, self.lifted = problem, fence, not f.is_linear
        self.matrices = rows.matrix_inequalities
        self.scalar = np.array([i for i in np.flatnonzero(~rows.is_equality) if i not in self.matrices], dtype=int)
        extra = [(q, False, "") for q in (fence, f if self.lifted else None) if q is not None]
        self.rows = rows.select(self.scalar) + Constraints.of(problem.n, extra)
        self.roots = {i: _root(q.hessian(np.zeros(problem.n))) for i, q in self.rows.curved.items()}
        self.nu = max(len(self.rows) + sum(len(c.constant) for c in self.matrices.values()), 1)
        self.cost = np.eye(problem.n + 1)[-1] if self.lifted else f.q
        self.equalities = independent_equalities(rows)
        self.form = None if fence or needs_linear_program(problem) else standard_form(problem)
        if self.form and len(self.form.origin) > problem.n:  # a variable split in two would have no central path
            self.form = None
        self.normal = independent_rows(self.form.A).A if self.form else np.zeros((0, 0))
        self.basis, self.lines = np.zeros((len(self.cost), 0)), np.zeros((len(self.cost), 0))

    @cached_property
    def fitter(self) -> Matrix:
        """g @ fitter is the v for which Aᵀv is nearest to g."""
        return right_inverse(self.equalities.A)

    def start(self, x: Vector, room: Vector, height: float = 1.0) -> Point:
        """The point x, with τ = f(x) + height, where each of the user's constraints is widened by its `room`."""
        self.room, self._widening = room, np.pad(room[self.scalar], (0, len(self.rows) - len(self.scalar)))
        slacks, matrices = self.measure(x)
        if self.lifted:
            slacks[-1] = height
        point = Point(self, x, slacks, tuple(map(np.linalg.cholesky, matrices)))
        if not self.form:
            self._split_directions(point.factor[0])
        return point

    def measure(self, x: Vector) -> tuple[Vector, list[Matrix]]:
        """The slacks and the matrices, by subtraction. That of τ − f(x) is a placeholder, since τ is not kept."""
        matrices = [c.matrix(x) + self.room[i] * np.eye(len(c.constant)) for i, c in self.matrices.items()]
        return self._widening - self.rows.values(x), matrices

    def _split_directions(self, B: Matrix) -> None:
        """The directions that keep the equalities: F is constant along the `lines`, and curved along the `basis`."""
        A = np.pad(self.equalities.A, ((0, 0), (0, int(self.lifted))))
        A, B = _unit(A), _unit(B)
        coupled = np.vstack([A, B[np.count_nonzero(B, axis=1) > 1]])
        scale = 1 / _or_one(abs(coupled).max(axis=0, initial=0))
        free = null_space(A * scale)
        lines = null_space(B * scale, within=free)
        self.basis = scale[:, None] * (free @ null_space(lines.T) if lines.size else free)
        self.lines = scale[:, None] * (free @ lines)


class Newton(NamedTuple):
    """The Newton step in x, its decrement λ, and the step as B sees it."""

    d: Vector
    decrement: float
    seen: Vector


class Frame(NamedTuple):
    """Local coordinates: `reduce` takes a gradient into them, and `expand` a step out of them, to u and to B u."""

    reduce: Callable[[Vector], Vector]
    expand: Callable[[Vector], tuple[Vector, Vector]]
    push: Vector


@dataclass(frozen=True, eq=False)
class Point:
    """The slacks and the Cholesky factors are updated with each step, as subtracting anew would lose their digits."""

    barrier: Barrier
    x: Vector
    slacks: Vector
    choleskys: tuple[Matrix, ...]

    @cached_property
    def factor(self) -> tuple[Matrix, Vector]:
        """B and e."""
        F, s = self.barrier, self.slacks
        blocks = [F.rows.jacobian(self.x) / s[:, None], *(root / np.sqrt(s[i]) for i, root in F.roots.items())]
        e = [np.ones(len(s)), np.zeros(sum(map(len, F.roots.values())))]
        for c, L in zip(F.matrices.values(), self.choleskys):
            inverse = np.linalg.inv(L)
            blocks.append(-(inverse @ c.slopes @ inverse.T).reshape(len(self.x), -1).T)
            e.append(np.eye(len(L)).ravel())
        B = np.vstack(blocks)
        if F.lifted:
            B = np.column_stack([B, np.zeros(len(B))])
            B[len(s) - 1, -1] = -1 / s[-1]
        return B, np.concatenate(e)

    @cached_property
    def frame(self) -> Frame:
        return self._by_normal_equations() if self.barrier.form else self._by_null_space()

    def _by_null_space(self) -> Frame:
        (B, e), N = self.factor, self.barrier.basis
        Q, R = np.linalg.qr(B @ N)
        axes = N @ np.linalg.inv(R)
        return Frame(lambda g: g @ axes, lambda r: (axes @ r, Q @ r), e @ Q)

    def _by_normal_equations(self) -> Frame:
        """AZ²Aᵀw = AZv, with Z = diag(z), projects v on the null space of AZ. RᵀR = AZ²Aᵀ costs O(p²n + p³)."""
        F, form = self.barrier, self.barrier.form
        assert form is not None
        n, places = len(self.x), np.searchsorted(F.scalar, form.owner)
        z = self.slacks[places]
        z[:n] /= abs(F.rows.matrix[places[:n]]).max(axis=1)
        Q = np.linalg.qr(z[:, None] * F.normal.T)[0]

        def project(v: Vector) -> Vector:
            v = v - Q @ (v @ Q)
            return v - Q @ (v @ Q)  # the second pass removes the rounding of the first

        return Frame(
            lambda g: project(z * np.append(form.signs * g, np.zeros(len(z) - n))),
            lambda r: (form.direction(z * r), -r[np.argsort(places)]),
            project(-np.ones(len(z))),
        )

    @cached_property
    def pull(self) -> Vector:
        """The cost in local coordinates. Its norm is half the range of the cost over the Dikin ellipsoid."""
        return self.frame.reduce(self.barrier.cost)

    def newton(self, t: float) -> Newton:
        """For t cᵀu + F(u)."""
        r = -(t * self.pull + self.frame.push)
        du, seen = self.frame.expand(r)
        return Newton(du[: len(self.x)], float(norm(r)), seen)

    def moved(self, step: Newton, alpha: float = 1.0) -> Point:
        """Halts the run if the step leaves the domain, which one with αλ < 1 never does."""
        seen, at = alpha * step.seen, len(self.slacks)
        shares = 1 - seen[:at]
        for i, root in self.barrier.roots.items():
            shares[i] -= (seen[at : at + len(root)] ** 2).sum() / 2
            at += len(root)
        changes = []
        for L in self.choleskys:
            changes.append(np.eye(len(L)) - seen[at : at + L.size].reshape(L.shape))
            at += L.size
        if not (np.all(shares > 0) and all(np.linalg.eigvalsh(change)[0] > 0 for change in changes)):
            raise Halt(
                Status.STALLED,
                f"With λ = {step.decrement:.3g} > 1 the Newton step leaves the Dikin ellipsoid, and the feasible set "
                "too. Either t grew too fast, with γ above 1/8, or it is so large that rounding has taken over.",
            )
        choleskys = [L @ np.linalg.cholesky(change) for L, change in zip(self.choleskys, changes)]
        return self._without_drift(self.x + alpha * step.d, self.slacks * shares, choleskys)

    def _without_drift(self, x: Vector, slacks: Vector, choleskys: list[Matrix]) -> Point:
        """What was carried along is measured anew wherever that is accurate, so that it stays true to x."""
        F = self.barrier
        A, b = F.equalities.A, F.equalities.b
        if np.any(abs(A @ x - b) > 1e-13 * abs(A).sum(axis=1) * abs(x).max()):
            x = x - F.fitter @ (A @ x - b)
        measured, matrices = F.measure(x)
        trusted = (slacks > 1e-6 * abs(F.rows.jacobian(x)) @ abs(x)) & (abs(measured - slacks) < 1e-7 * slacks)
        trusted[len(F.scalar) :] = False
        for i, X in enumerate(matrices):
            if np.linalg.eigvalsh(X)[0] > 1e-6 * abs(X).max():
                choleskys[i] = np.linalg.cholesky(X)
        return Point(F, x, np.where(trusted, measured, slacks), tuple(choleskys))

    def shadow(self) -> Matrix:
        """S such that the Dikin ellipsoid's shadow on the first two variables is {S^½ v : ‖v‖ ≤ 1}."""
        rows = np.array([self.frame.reduce(g) for g in np.eye(min(2, len(self.x)), len(self.barrier.cost))])
        return rows @ rows.T


def _root(P: Matrix) -> Matrix:
    """L with LᵀL = P, and as few rows as P's rank."""
    scale = _or_one(np.sqrt(abs(np.diag(P))))
    values, vectors = np.linalg.eigh(P / scale / scale[:, None])
    kept = values > 1e-15 * len(P) * values.max()
    return np.sqrt(values[kept])[:, None] * vectors[:, kept].T * scale * P.any(axis=0)


def _unit(rows: Matrix) -> Matrix:
    return rows / _or_one(np.linalg.norm(rows, axis=1))[:, None]


def _or_one(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)
