"""Functions of a vector, with the oracles that methods ask them for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.arithmetic import Arithmetic
from tutor.language.numbers import exact_text
from tutor.numerics.linalg import or_one
from tutor.numerics.matrices import Operator, dense, entries, nonzeros, stack_columns, stack_rows, zeros
from tutor.numerics.mostly_zeros import MostlyZeros
from tutor.numerics.proximal import Penalty
from tutor.numerics.spectrum import curvatures
from tutor.numerics.tolerances import AGREEMENT, EPS, PRECISE_CLEAR, PRECISE_EPS, SUM_ERROR, TINY
from tutor.trace import Matrix, Vector

if TYPE_CHECKING:
    from tutor.language.graph.terms import Term
    from tutor.problems.finite_sum import FiniteSum

# The most variables of a quadratic that is converted to long numbers.
MOST_CONVERTED = 1000


class Function(ABC):
    """f: Rⁿ → R. Outside its domain the value is NaN or infinite; at a kink the gradient is a subgradient.

    A method never asks what class a function has. It asks for an oracle, which is None if the function has none.
    """

    smooth = True
    # Whether `gradient` leaves out a term or a set, which a method meets only through `composite`.
    is_split = False
    # The operations of a typed function.
    graph: Term | None = None
    # A NumPy number then leaves `t * f` to this class.
    __array_ufunc__ = None

    @abstractmethod
    def __call__(self, x: Vector) -> float: ...

    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...

    @abstractmethod
    def hessian(self, x: Vector) -> Matrix: ...

    def __rmul__(self, factor: float) -> Scaled:
        return Scaled(factor, self)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self.hessian(x) @ v

    def values(self, points: Matrix) -> Vector:
        """f at each row of `points`."""
        return np.array([self(x) for x in points], dtype=float)

    @property
    def quadratic(self) -> Quadratic | None:
        """f as ½xᵀPx + qᵀx + r."""
        return None

    @property
    def is_linear(self) -> bool:
        return self.quadratic is not None and self.quadratic.is_linear

    @property
    def least_squares(self) -> LeastSquares | None:
        """f as ½‖r(x)‖²."""
        return None

    @property
    def stated_residuals(self) -> LeastSquares | None:
        """The same, if the user gave the residuals themselves: as equations, residuals or a fit."""
        return None

    @property
    def composite(self) -> Composite | None:
        """f as a smooth function plus one that has a proximal map."""
        return Composite(self) if self.smooth else None

    @property
    def finite_sum(self) -> FiniteSum | None:
        """f as the mean of one term for each row of its data."""
        return None

    @property
    def matrix_inequality(self) -> MatrixInequality | None:
        """A matrix, affine in x, that is positive semidefinite just where f(x) ≤ 0."""
        return None

    @property
    def is_convex(self) -> bool:
        """For certain. False means only that it is not known."""
        m = self.curvature_bounds()[0]
        return m is not None and bool(m >= 0)

    def padded(self, extra: int) -> Function | None:
        """The same function of a longer x, whose last entries it ignores."""
        return None

    def formula(self, variables: Sequence[str]) -> Node | None:
        """The function in the formula language, if it can be written there."""
        return None

    def document(self, variables: Sequence[str]) -> dict[str, Any] | None:
        """The keys of a problem file that has this objective."""
        formula = self.formula(variables)
        return None if formula is None else {"minimize": show(formula)}

    def describe(self, variables: Sequence[str]) -> str:
        formula = self.formula(variables) if len(variables) <= 12 else None
        return show(formula) if formula else f"a function of {len(variables)} variables"

    def curvature_bounds(self) -> tuple[float | None, float | None]:
        """m and M with mI ⪯ ∇²f ⪯ MI everywhere, each None unless it is known for certain."""
        return None, None

    def precise(self) -> Function | None:
        """The same function on vectors of 100-digit numbers, if there is such a version."""
        from tutor.language.precise import PRECISE

        return self.converted(PRECISE)

    def converted(self, arithmetic: Arithmetic) -> Function | None:
        """The same function in long numbers or in balls, with its data read as the decimals that they print as."""
        return None

    def traced(self, x: Vector, tracer: Arithmetic) -> Any:
        """The value inside a supremum, where the entries of x are formulas. They have + − × ÷, and no comparisons."""
        return self(x)

    def names(self) -> Mapping[str, Any]:
        """What claims may call this function's own parts. A key such as "conjugate()" holds a function."""
        return {}


@dataclass(frozen=True)
class Scaled:
    """`factor * f`, as a term of a sum."""

    factor: float
    f: Function


@dataclass(frozen=True)
class Composite:
    """smooth(x) + penalty(x). The penalty may also confine x to a set."""

    smooth: Function
    penalty: Penalty = Penalty()

    def __call__(self, x: Vector) -> float:
        return self.smooth(x) + self.penalty(x)

    def nonsmooth(self, x: Vector) -> float:
        """The penalty, which is ∞ outside its set. In long numbers it is NaN within a float's rounding of the set."""
        distance, size = self.penalty.distance(x)
        if distance > AGREEMENT * size:
            return np.inf
        return np.nan if x.dtype == object and distance > PRECISE_CLEAR * size else self.penalty(x) + 0 * size


class Quadratic(Function):
    """½xᵀPx + qᵀx + r."""

    def __init__(self, P: Operator, q: Vector, r: float = 0.0) -> None:
        self.curvature, self.q, self.r = (P + P.T) / 2, q, r

    @staticmethod
    def linear(q: Vector, r: float = 0.0) -> Quadratic:
        return Quadratic(np.zeros((len(q), len(q))), q, r)

    @cached_property
    def P(self) -> Matrix:
        """The Hessian as a dense matrix. `curvature` is the same matrix, sparse if it came sparse."""
        return dense(self.curvature)

    @property
    def quadratic(self) -> Quadratic:
        return self

    def __call__(self, x: Vector) -> float:
        return x.dot(self.curvature.dot(x)) / 2 + self.q.dot(x) + self.r

    def gradient(self, x: Vector) -> Vector:
        return self.curvature.dot(x) + self.q

    def hessian(self, x: Vector) -> Matrix:
        return self.P

    def values(self, points: Matrix) -> Vector:
        return np.einsum("ij,ij->i", points @ self.curvature, points) / 2 + points @ self.q + self.r

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self.curvature.dot(v)

    def padded(self, extra: int) -> Quadratic:
        n = len(self.q)
        P = stack_rows([stack_columns([self.curvature, zeros(n, extra)]), zeros(extra, n + extra)])
        return Quadratic(P, np.pad(self.q, (0, extra)), self.r)

    @cached_property
    def is_linear(self) -> bool:
        return not nonzeros(self.curvature)

    @cached_property
    def eigenvalues(self) -> Vector:
        """Ascending. One that is zero but for rounding is exactly zero."""
        return curvatures(self.curvature)

    @cached_property
    def is_convex(self) -> bool:
        """A Cholesky factor settles a large definite P at a fraction of the price of its eigenvalues."""
        if len(self.q) > 50 and isinstance(self.curvature, np.ndarray) and self.curvature.dtype != object:
            with suppress(np.linalg.LinAlgError):
                np.linalg.cholesky(self.curvature)
                return True
        return super().is_convex

    def curvature_bounds(self) -> tuple[float, float]:
        return self.eigenvalues[0], self.eigenvalues[-1]

    def formula(self, variables: Sequence[str]) -> Node:
        x, two = [nodes.name(name) for name in variables], nodes.number(2)
        terms = [
            (value / 2, x[i] ** two) if i == j else (value, x[i] * x[j])
            for i, j, value in zip(*entries(self.curvature))
            if i <= j
        ]
        return combination([*terms, *zip(self.q, x)], self.r)

    def describe(self, variables: Sequence[str]) -> str:
        if nonzeros(self.curvature) + np.count_nonzero(self.curvature.diagonal()) + 2 * np.count_nonzero(self.q) <= 16:
            return show(self.formula(variables))
        return f"{'qᵀx' if self.is_linear else '½xᵀPx + qᵀx'}{' + r' if self.r else ''} in {len(variables)} variables"

    def precise(self) -> Function | None:
        return super().precise() if len(self.q) <= 16 else None

    def converted(self, arithmetic: Arithmetic) -> Quadratic | None:
        if len(self.q) > MOST_CONVERTED:
            return None
        rows, columns, values = entries(self.curvature)
        values, q, r = map(arithmetic.convert, (values, self.q, self.r))
        return ConvertedQuadratic(self, (rows, columns, values), q, r, arithmetic)


class ConvertedQuadratic(Quadratic):
    """A quadratic in long numbers or in balls. `rounded` is the same in floats."""

    def __init__(self, rounded: Quadratic, nonzero: tuple[Any, ...], q: Vector, r: Any, arithmetic: Arithmetic) -> None:
        rows, columns, values = nonzero
        self.curvature = MostlyZeros.of(rows, columns, values, len(q), arithmetic.number(Fraction(0)))
        self.rounded, self.q, self.r, self.arithmetic = rounded, q, r, arithmetic
        self.is_diagonal, self.is_linear = np.array_equal(rows, columns), not len(values)

    @cached_property
    def eigenvalues(self) -> Vector:
        return np.sort(np.asarray(self.P).diagonal()) if self.is_diagonal else self.rounded.eigenvalues

    def curvature_bounds(self) -> tuple[float, float]:
        if self.is_diagonal:
            return self.eigenvalues[0], self.eigenvalues[-1]
        low, high = (self.arithmetic.of_matrix(end, np.asarray(self.P)) for end in ("eigmin", "eigmax"))
        return (low if self.eigenvalues[0] or self.arithmetic.is_rigorous else 0 * low), high

    def converted(self, arithmetic: Arithmetic) -> Quadratic | None:
        return self if arithmetic is self.arithmetic else self.rounded.converted(arithmetic)


class LeastSquares(Function):
    """`size` residuals of `unknowns` variables. Equations have `needs_root`: a minimum with r ≠ 0 solves nothing."""

    size: int
    unknowns: int
    needs_root: bool
    # Of a fit to data, its equation.
    fitted: Node | None = None

    @abstractmethod
    def residuals(self, x: Vector) -> Vector: ...

    @abstractmethod
    def jacobian(self, x: Vector) -> Matrix: ...

    @abstractmethod
    def second_order_term(self, x: Vector, weights: Vector) -> Matrix:
        """Σ weightsᵢ ∇²rᵢ(x)."""

    @abstractmethod
    def term_sizes(self, x: Vector) -> Vector:
        """For each residual, the size of the numbers whose rounding errors reach it. x is in floats."""

    @property
    def least_squares(self) -> LeastSquares:
        return self

    @property
    def stated_residuals(self) -> LeastSquares:
        return self

    @property
    def linear(self) -> tuple[Operator, Vector] | None:
        """A and b, if the residuals are Ax − b."""
        return None

    def precise(self) -> LeastSquares | None:
        found = super().precise()
        return None if found is None else found.least_squares

    def residual_values(self, i: int, points: Matrix) -> Vector:
        """rᵢ at each row of `points`."""
        return np.array([self.residuals(x)[i] for x in points], dtype=float)

    def label(self, i: int) -> str:
        return f"r{i + 1} = 0"

    def rounding(self, x: Vector) -> Vector:
        """How large each residual can be through rounding alone."""
        sizes = self.term_sizes(x.astype(float))
        return 100 * PRECISE_EPS * sizes if x.dtype == object else 2 * EPS * sizes + TINY

    def __call__(self, x: Vector) -> float:
        r = self.residuals(x)
        return r.dot(r) / 2

    def gradient(self, x: Vector) -> Vector:
        r, J = self.residuals(x), self.jacobian(x)
        # A residual that is zero adds nothing, even where its own slope is infinite, as that of √x is at 0.
        return J[r != 0].T.dot(r[r != 0]) if not r.all() else J.T.dot(r)

    def hessian(self, x: Vector) -> Matrix:
        J = self.jacobian(x)
        return J.T.dot(J) + self.second_order_term(x, self.residuals(x))

    def names(self) -> Mapping[str, Any]:
        return {"res()": lambda *x: self.residuals(self._point(x)), "jac()": lambda *x: self.jacobian(self._point(x))}

    def _point(self, coordinates: tuple[Any, ...]) -> Vector:
        x = np.hstack(coordinates)
        if x.shape != (self.unknowns,):
            raise InputError(f"res and jac take a point with {self.unknowns} entries.")
        return x


class MatrixInequality(Function):
    """c(x) = −λ_min(X(x)), with X(x) = constant + Σ xᵢ slopes[i]. It is convex, with kinks where eigenvalues meet."""

    smooth, is_convex = False, True

    def __init__(self, constant: Matrix, slopes: Matrix) -> None:
        self.constant, self.slopes = constant, slopes

    @property
    def matrix_inequality(self) -> MatrixInequality:
        return self

    def matrix(self, x: Vector) -> Matrix:
        return self.constant + np.tensordot(x.astype(float), self.slopes, 1)

    def __call__(self, x: Vector) -> float:
        return self.values(x[None])[0]

    def values(self, points: Matrix) -> Vector:
        matrices = self.matrix(points)
        finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
        return np.where(finite, -np.linalg.eigvalsh(np.where(finite[:, None, None], matrices, 0))[:, 0], np.nan)

    def gradient(self, x: Vector) -> Vector:
        v = np.linalg.eigh(np.nan_to_num(self.matrix(x)))[1][:, 0]
        return self.cut(np.outer(v, v)).q

    def hessian(self, x: Vector) -> Matrix:
        """That of the cut which touches at x."""
        return np.zeros((len(x), len(x)))

    @cached_property
    def least_size(self) -> float:
        """The least Frobenius norm of X(x). It is 0 if X can vanish, so that the feasible set has an apex."""
        columns, constant = self.slopes.reshape(len(self.slopes), -1).T, self.constant.ravel()
        columns = columns / or_one(abs(columns).max(axis=0))
        size = float(np.linalg.norm(constant - columns @ np.linalg.lstsq(columns, constant)[0]))
        return size if size > SUM_ERROR * np.linalg.norm(constant) else 0.0

    def cut(self, Z: Matrix) -> Quadratic:
        """−⟨Z, X(x)⟩. For Z ⪰ 0 it is at most 0 wherever the constraint holds."""
        return Quadratic.linear(-np.tensordot(self.slopes, Z, 2), -float((self.constant * Z).sum()))

    def padded(self, extra: int) -> MatrixInequality:
        return MatrixInequality(self.constant, np.pad(self.slopes, ((0, extra), (0, 0), (0, 0))))

    def formula(self, variables: Sequence[str]) -> Node:
        x, size = [nodes.name(name) for name in variables], range(len(self.constant))
        rows = [[combination([*zip(self.slopes[:, i, j], x)], self.constant[i, j]) for j in size] for i in size]
        return -nodes.call("eigmin", Node("array", tuple(Node("array", tuple(row)) for row in rows)))


def at_point(n: int, who: str, function: Callable[[Vector], Any]) -> Callable[..., Any]:
    """The function as a formula calls it: at a point, or at its coordinates."""

    def apply(*coordinates: Any) -> Any:
        if (x := np.hstack(coordinates)).shape != (n,):
            raise InputError(f"{who} a point with {n} entries.")
        return function(x)

    return apply


def literal(value: float) -> Node:
    return nodes.number(Fraction(exact_text(value)))


def combination(terms: Sequence[tuple[float, Node]], constant: float = 0.0) -> Node:
    """Σ coefficient·term + constant, without zero terms or factors of 1."""
    parts = []
    for coefficient, term in terms:
        if coefficient:
            size = literal(abs(coefficient))
            scaled = size * term.args[0] * term.args[1] if term.op == "mul" else size * term
            part = term if abs(coefficient) == 1 else scaled
            parts.append(part if coefficient > 0 else -part)
    if constant or not parts:
        parts.append(literal(constant))
    return parts[0] if len(parts) == 1 else Node("add", tuple(parts))
