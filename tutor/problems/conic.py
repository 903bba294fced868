"""Constraints that bound a norm or an eigenvalue, in forms that the interior-point methods take."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language import Node, show
from tutor.language.graph import structure
from tutor.language.graph.terms import Term
from tutor.numerics.linalg import or_one
from tutor.numerics.matrices import Operator, dense, stack_columns, zeros
from tutor.numerics.null_space import rank
from tutor.numerics.tolerances import EPS, SUM_ERROR
from tutor.problems.formula import FormulaFunction
from tutor.problems.functions import Function, MatrixInequality, Quadratic
from tutor.problems.graph_functions import GraphFunction
from tutor.problems.notation import Notation
from tutor.trace import Matrix, Vector

MOST_MATRIX_ENTRIES = 20_000_000
_FORM = "write eigmin(X) >= 0, X ⪰ 0 or eigmax(X) <= t, with a symmetric X whose entries are linear in the variables"


class SecondOrderCone(Function):
    """‖u‖ ≤ τ, where u = Fx + g and τ = cᵀx + d.

    Outside the cone the value is ‖u‖ − τ. Inside it is (‖u‖²/τ − τ)/2, which joins on with the same gradient and has no
    kink at u = 0. So the function is convex, and smooth everywhere but at the apex.
    """

    is_convex = True

    def __init__(self, F: Operator, g: Vector, c: Vector, d: float, typed: FormulaFunction | None = None) -> None:
        self.F, self.g, self.c, self.d, self.typed = F, g, c, d, typed

    def _at(self, x: Vector) -> tuple[Vector, Any, Any]:
        u = self.F @ x + self.g
        return u, np.linalg.norm(u), self.c @ x + self.d

    def __call__(self, x: Vector) -> float:
        _, length, tau = self._at(x)
        return (length - tau) * (length + tau) / (2 * tau) if length < tau else length - tau

    def gradient(self, x: Vector) -> Vector:
        u, length, tau = self._at(x)
        if length < tau:
            return self.F.T @ u / tau - (1 + (length / tau) ** 2) / 2 * self.c
        return self.F.T @ u / (length or 1) - self.c

    def hessian(self, x: Vector) -> Matrix:
        u, length, tau = self._at(x)
        if not max(length, tau) > 0:
            return np.zeros((len(x), len(x)))
        scale = max(length, tau)
        root = dense(self.F) - np.outer(u / scale, self.c if length < tau else self.F.T @ u / length)
        return root.T @ root / scale

    @cached_property
    def matrix_inequality(self) -> MatrixInequality | None:
        """The arrow matrix [[τ, uᵀ], [u, τI]], whose least eigenvalue is τ − ‖u‖."""
        if (len(self.g) + 1) ** 2 * len(self.c) > MOST_MATRIX_ENTRIES:
            return None
        arrows = np.append(self.d, self.c)[:, None, None] * np.eye(len(self.g) + 1)
        arrows[:, 0, 1:] = arrows[:, 1:, 0] = np.vstack([self.g, dense(self.F).T])
        return MatrixInequality(arrows[0], arrows[1:])

    @cached_property
    def has_apex(self) -> bool:
        """Whether u and τ can vanish together. They cannot in √(1 + x²) ≤ y or in ‖x‖ ≤ 1, which are smooth."""
        rows = np.vstack([dense(self.F), self.c])
        return rank(np.column_stack([rows, np.append(self.g, self.d)])) == rank(rows)

    def padded(self, extra: int) -> SecondOrderCone:
        return SecondOrderCone(
            stack_columns([self.F, zeros(len(self.g), extra)]), self.g, np.pad(self.c, (0, extra)), self.d
        )

    def formula(self, variables: Sequence[str]) -> Node | None:
        return self.typed.formula(variables) if self.typed else None

    def describe(self, variables: Sequence[str]) -> str:
        return self.typed.describe(variables) if self.typed else f"‖u‖ − τ, with {len(self.g)} entries in u"


class NormBound(Quadratic):
    """‖u‖ ≤ r for u = Fx + g, as (‖u‖² − r²)/(2r). Where that is 0 it has the gradient of ‖u‖ − r, and its multiplier.

    Its values come from u, since far from 0 the expanded quadratic has lost their digits.
    """

    def __init__(self, F: Operator, g: Vector, radius: float) -> None:
        super().__init__(F.T @ F / radius, F.T @ g / radius, (g @ g - radius**2) / (2 * radius))
        self.F, self.g, self.radius = F, g, radius

    def __call__(self, x: Vector) -> float:
        u = (dense(self.F) if x.dtype == object else self.F) @ x + self.g
        return (u.dot(u) - self.radius**2) / (2 * self.radius)


def norm_of_affine(term: Term, n: int) -> tuple[Operator, Vector] | None:
    """F and g of a number that is ‖Fx + g‖: written so, or as the root of a quadratic that is nowhere negative."""
    if term.size is not None or term.op not in ("length", "sqrt"):
        return None
    inside = term.args[0]
    if term.op == "length":
        return structure.affine(inside, n) if structure.degree(inside) == 1 else None
    if structure.degree(inside) != 2 or n > 1000:
        return None
    P, q, r = structure.quadratic(inside, n)
    if (root := _root(np.block([[dense(P), q[:, None]], [q, 2 * r]]) / 2)) is None:
        return None
    F = _root(dense(P) / 2)
    if F is None or len(root) > len(F):
        return root[:, :n], root[:, n]
    # Once expanded, 1 + (x − 1e8)² has lost its 1. The formula still has it, at the centre, and rounding would jitter.
    units = or_one(np.linalg.norm(F, axis=0))
    centre = np.linalg.lstsq(root[:, :n] / units, -root[:, n])[0] / units
    least = [GraphFunction(inside, n)(centre * (1 + 3 * i * EPS)) for i in range(5)]
    if not 0 < max(least) <= 1.1 * min(least):
        return root[:, :n], root[:, n]
    return np.vstack([root[:, :n], np.zeros(n)]), np.append(root[:, n], np.sqrt(min(least)))


def _root(M: Matrix) -> Matrix | None:
    """R with RᵀR = M, if M ⪰ 0. With a unit diagonal, the units of x cannot make an eigenvalue look like 0."""
    scale = np.sqrt(abs(np.diag(M)))  # an unknown that is absent gets a column of exact zeros
    values, vectors = np.linalg.eigh(M / or_one(scale) / or_one(scale)[:, None])
    if not values[0] >= -SUM_ERROR * values[-1]:
        return None
    return (vectors * np.sqrt(values.clip(0))).T[values > SUM_ERROR * values[-1]] * scale


def constraint_of(node: Node, variables: Notation | Sequence[str], is_equality: bool = False) -> Function:
    """The c of a constraint c ≤ 0 or c = 0. A bound on a norm or an eigenvalue gets a form of its own."""
    typed = FormulaFunction(node, variables)
    if typed.quadratic:
        return typed.quadratic
    parts, n = structure.summands(typed.graph), typed.n
    curved = [part for part in parts if part.term.args]
    is_one_bound = len(curved) == 1 and not is_equality and curved[0].weights.min() > 0
    spectral = any(term.op == "spectral" and term.data[1] == "eigmax" for term in typed.terms)
    if is_one_bound:
        term, weight = curved[0].term, curved[0].weights[0]
        rest = structure.sum_of([part for part in parts if not part.term.args], term)
        [slope], [offset] = structure.affine(rest, n)
        if spectral and term.op == "spectral" and structure.degree(term.args[0]) <= 1:
            return _matrix_inequality(term, weight, slope, offset)
        if found := norm_of_affine(term, n):
            F, g = weight * found[0], weight * found[1]
            if slope.any() or not offset < 0:
                return SecondOrderCone(F, g, -slope + 0.0, -offset + 0.0, typed)
            return NormBound(F, g, -offset)
    if spectral:
        raise InputError(f"only a convex bound on an eigenvalue is understood, and {show(node)} is none: {_FORM}.")
    return typed


def _matrix_inequality(largest: Term, weight: float, slope: Vector, offset: float) -> MatrixInequality:
    """weight·λ_max(Y(x)) + slopeᵀx + offset ≤ 0."""
    (order, _), n = largest.data[0], len(slope)
    if order * order * n > MOST_MATRIX_ENTRIES:
        raise InputError(f"a matrix inequality of order {order} in {n} variables is too large for the methods here.")
    F, g = structure.affine(largest.args[0], n)
    matrices = weight * np.vstack([g, dense(F).T]).reshape(-1, order, order)
    matrices = -(matrices + np.append(offset, slope)[:, None, None] * np.eye(order)) + 0.0
    return MatrixInequality(matrices[0], matrices[1:])
