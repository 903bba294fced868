"""A function given by a graph of operations, with the quadratic or the sum of squares that is found in it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language import Node
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.graph import convexity, penalties, structure, terms
from tutor.language.graph.derivatives import gradient, tangent
from tutor.language.graph.jacobian import Jacobian
from tutor.language.graph.program import Program
from tutor.language.graph.rounding import Rounding
from tutor.language.graph.terms import Term, concatenate, expand
from tutor.numerics.matrices import SMALL, Operator, dense, entries, nonzeros, stored_values, zeros
from tutor.numerics.spectrum import curvatures
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.problems.finite_sum import FiniteSum
from tutor.problems.functions import Composite, ConvertedQuadratic, Function, LeastSquares, Quadratic
from tutor.problems.limits import MAX_DENSE_VARIABLES
from tutor.trace import Matrix, Vector


class GraphFunction(Function):
    graph: Term

    def __init__(self, graph: Term, n: int) -> None:
        self.graph, self.n, self._value = graph, n, Program([graph])

    @property
    def terms(self) -> list[Term]:
        return self._value.terms

    def __call__(self, x: Vector) -> float:
        return self._value(np.asarray(x))[0]

    def values(self, points: Matrix) -> Vector:
        return self._value.at_each(points)

    @cached_property
    def slope(self) -> Term:
        return gradient(self.graph, self.n)

    @cached_property
    def _gradient(self) -> Program:
        return Program([self.slope])

    @cached_property
    def _hessian(self) -> Jacobian:
        return Jacobian(self.slope, self.n)

    @cached_property
    def _hessian_product(self) -> Program:
        return Program([tangent(self.slope) or expand(self.graph.like(0), self.n)])

    def gradient(self, x: Vector) -> Vector:
        return self._gradient(np.asarray(x))[0] + 0

    def hessian(self, x: Vector) -> Matrix:
        return dense(self.sparse_hessian(x))

    def sparse_hessian(self, x: Vector) -> Operator:
        """The Hessian, which is sparse if that is how it is cheapest to form."""
        H = self._hessian(np.asarray(x)) / 2
        return H + H.T

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._hessian_product(x, v)[0] + 0

    @cached_property
    def smooth(self) -> bool:  # type: ignore[override]
        return not structure.kinks(self.graph)

    @cached_property
    def work(self) -> int:
        """About how many operations on single numbers one evaluation takes."""
        products = (term.data for term in self.terms if term.op == "linear")
        return sum(term.size or 1 for term in self.terms) + sum(int(np.prod(m.shape)) * c for m, c in products)

    @cached_property
    def _bounds(self) -> tuple[float | None, float | None]:
        with np.errstate(all="ignore"):
            return convexity.curvature_bounds(self.graph, self.n) if self.graph.arithmetic is FLOATS else (None, None)

    def curvature_bounds(self) -> tuple[float | None, float | None]:
        return self._bounds

    @cached_property
    def is_convex(self) -> bool:
        with np.errstate(all="ignore"):
            return self.graph.arithmetic is FLOATS and convexity.is_convex(self.graph, self.n)

    @cached_property
    def degree(self) -> float:
        return structure.degree(self.graph)

    @cached_property
    def quadratic(self) -> Quadratic | None:
        if self.degree > 2:
            return None
        found = TypedQuadratic(self)
        parts = (found.q, found.r, *([found.curvature] if self.degree == 2 and self.n <= MAX_DENSE_VARIABLES else []))
        return found if all(np.all(abs(stored_values(part)) <= 1e307) for part in parts) else None

    @cached_property
    def in_fractions(self) -> Term | None:
        """The graph in exact arithmetic, if it is small and all its numbers are typed decimals."""
        return None

    def exact_form(self) -> tuple[Term, Operator, Vector]:
        """The graph to take a quadratic's coefficients from, with its slope and its value at 0."""
        return self.graph, *structure.affine(self.graph, self.n)

    @cached_property
    def least_squares(self) -> LeastSquares | None:
        parts = structure.summands(self.graph)
        if not parts or not all(structure.exponent(part.term) == 2 and part.weights.min() > 0 for part in parts):
            return None
        scaled = [part.term.args[0] * (part.weight * 2) ** part.weight.like(0.5) for part in parts]
        return GraphResiduals(concatenate(scaled), self.n)

    @cached_property
    def composite(self) -> Composite | None:
        if self.smooth:
            return Composite(self)
        if (found := penalties.split(self.graph, self.n)) is None:
            return None
        return Composite(GraphFunction(structure.sum_of(found[0], self.graph), self.n), found[1])

    @cached_property
    def finite_sum(self) -> FiniteSum | None:
        return FiniteSum.of(self.graph, self.n)

    @cached_property
    def may_have_kinks(self) -> bool:
        return not self.smooth or any(
            term.op == "sqrt" or 0 < (structure.exponent(term) or 1) < 1 for term in self.terms
        )  # √(xᵀPx) is a norm too


class TypedQuadratic(Quadratic):
    """The formula gives the values, as (x − 1e8)² loses its digits once expanded. P is formed only if it is needed."""

    def __init__(self, typed: GraphFunction) -> None:
        self.typed, self.graph = typed, typed.graph
        self._exact, slope, offset = typed.exact_form()
        self.q, self.r = slope[0].astype(float) + 0.0, float(offset[0])

    @cached_property
    def curvature(self) -> Operator:
        n = self.typed.n
        P = structure.quadratic(self._exact, n)[0].astype(float) / 2 if self.typed.degree == 2 else zeros(n, n)
        return P + P.T

    @cached_property
    def eigenvalues(self) -> Vector:
        return curvatures(self.curvature, self.typed_curvature)

    def typed_curvature(self) -> Any:
        """P in fractions, if it is small and was typed."""
        graph = self.typed.in_fractions
        P = None if graph is None else dense(structure.quadratic(graph, self.typed.n)[0]) + Fraction(0)
        return None if P is None else (P + P.T) / 2

    @cached_property
    def is_linear(self) -> bool:
        return self.typed.degree < 2 or (self.typed.n <= MAX_DENSE_VARIABLES and not nonzeros(self.curvature))

    def __call__(self, x: Vector) -> float:
        return self.typed(x)

    def values(self, points: Matrix) -> Vector:
        return self.typed.values(points)

    def gradient(self, x: Vector) -> Vector:
        if self.is_linear:
            return self.q + 0 * x
        return super().gradient(x) if self.typed.n <= MAX_DENSE_VARIABLES else self.typed.gradient(x)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return (
            super().hessian_product(x, v) if self.typed.n <= MAX_DENSE_VARIABLES else self.typed.hessian_product(x, v)
        )

    def converted(self, arithmetic: Arithmetic) -> Quadratic | None:
        """From the formula, since a coefficient such as 1/3 is rounded in P."""
        typed = self.typed.converted(arithmetic) if self.typed.n <= 50 else None
        if typed is None or typed.graph is None:
            return super().converted(arithmetic)
        P, q, r = structure.quadratic(typed.graph, self.typed.n)
        return ConvertedQuadratic(self, entries((P + P.T) / 2), q, r, arithmetic)

    def curvature_bounds(self) -> Any:
        return super().curvature_bounds() if self.typed.n <= MAX_DENSE_VARIABLES else self.typed.curvature_bounds()

    @property
    def is_convex(self) -> bool:
        return self.is_linear or (super().is_convex if self.typed.n <= MAX_DENSE_VARIABLES else self.typed.is_convex)

    @property
    def least_squares(self) -> LeastSquares | None:
        return self.typed.least_squares

    @property
    def finite_sum(self) -> FiniteSum | None:
        return self.typed.finite_sum

    def formula(self, variables: Sequence[str]) -> Node | None:  # type: ignore[override]
        return self.typed.formula(variables)

    def describe(self, variables: Sequence[str]) -> str:
        return self.typed.describe(variables)


class GraphResiduals(LeastSquares):
    """With `careful`, 0 · ∞ is 0 in a slope, as it is for a row of data such as t = 0 in (t/a)ᵇ."""

    needs_root = False

    def __init__(self, term: Term, n: int, careful: bool = False) -> None:
        self.term, self.size, self.unknowns, self._careful = term, term.size or 1, n, careful
        self._program, self._remembered = Program([term]), dict[str, tuple[bytes, Any]]()
        self.graph = terms.total(term**2) / 2
        self._whole = GraphFunction(self.graph, n)

    @cached_property
    def smooth(self) -> bool:  # type: ignore[override]
        return not structure.kinks(self.term)

    @cached_property
    def linear(self) -> tuple[Operator, Vector] | None:
        if structure.degree(self.term) > 1:
            return None
        F, offset = structure.affine(self.term, self.unknowns)
        return F, -offset

    @cached_property
    def quadratic(self) -> Quadratic | None:
        return self._whole.quadratic if self.term.arithmetic is FLOATS else None

    def curvature_bounds(self) -> tuple[float | None, float | None]:
        return self.quadratic.curvature_bounds() if self.quadratic else (None, None)

    @property
    def finite_sum(self) -> FiniteSum | None:
        return self._whole.finite_sum

    @property
    def slope(self) -> Term:
        return self._whole.slope

    def _at(self, x: Vector, compute: Callable[[Vector], Vector]) -> Vector:
        """The method, its line search and the referee all ask about the same point."""
        if x.dtype == object:
            return compute(x) + 0
        x = x.astype(float, copy=False)
        key, known = x.tobytes(), self._remembered.get(compute.__name__)
        if known is None or known[0] != key:
            with np.errstate(all="ignore"):
                known = self._remembered[compute.__name__] = (key, compute(x.copy()))
        return known[1].copy()

    def residuals(self, x: Vector) -> Vector:
        return self._at(x, self._residuals)

    def jacobian(self, x: Vector) -> Matrix:
        return self._at(x, self._jacobian)

    def term_sizes(self, x: Vector) -> Vector:
        return self._at(x, self._term_sizes)

    def gradient(self, x: Vector) -> Vector:
        is_large = self.size * self.unknowns > SMALL
        return g if is_large and np.isfinite(g := self._whole.gradient(x)).all() else super().gradient(x)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._whole.hessian_product(x, v)

    def _residuals(self, x: Vector) -> Vector:
        return self._program(x)[0]

    @cached_property
    def _slopes(self) -> Jacobian:
        return Jacobian(self.term, self.unknowns, self._careful)

    def _jacobian(self, x: Vector) -> Matrix:
        J = np.array(dense(self._slopes(x)))
        # A slope's formula can be ∞/∞ in a row that is smooth, as when exp overflows above and below.
        for j in np.flatnonzero(np.isnan(J).any(axis=0)) if self._careful and x.dtype != object else ():
            h = SIX_DIGITS * (abs(x[j]) or 1) * np.eye(1, len(x), int(j))[0]
            J[:, j] = np.where(
                np.isnan(J[:, j]), (self._program(x + h)[0] - self._program(x - h)[0]) / (2 * h[j]), J[:, j]
            )
        return J

    def second_order_term(self, x: Vector, weights: Vector) -> Matrix:
        weighted = terms.total(terms.entrywise("times0", self.term.like(weights), self.term))
        with np.errstate(all="ignore"):
            S = dense(Jacobian(gradient(weighted, len(x)), len(x))(x))
        return (np.where(S == S, S, 0) + np.where(S == S, S, 0).T) / 2 if self._careful else (S + S.T) / 2

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding(self.term)

    def _term_sizes(self, x: Vector) -> Vector:
        sizes = self._rounding(x)
        return np.where(np.isfinite(sizes), sizes, 0.0)

    def values(self, points: Matrix) -> Vector:
        return self._whole.values(points)

    def residual_values(self, i: int, points: Matrix) -> Vector:
        return Program([terms.restricted(self.term, i)]).at_each(points)
