"""A typed function. Its derivatives and its structure are read from its graph, each when first asked for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.arithmetic import FLOATS, RATIONALS, Arithmetic, describe_shape
from tutor.language.graph import convexity, penalties, structure
from tutor.language.graph.derivatives import gradient, tangent
from tutor.language.graph.jacobian import Jacobian
from tutor.language.graph.program import Program
from tutor.language.graph.terms import Term, concatenate, expand
from tutor.language.scalar import write_out
from tutor.numerics.matrices import Operator, dense, nonzeros, stored_values, zeros
from tutor.problems.finite_sum import FiniteSum
from tutor.problems.functions import Composite, Function, Quadratic
from tutor.problems.limits import MAX_DENSE_VARIABLES
from tutor.problems.notation import Notation
from tutor.trace import Matrix, Vector

if TYPE_CHECKING:
    from tutor.problems.finding import Finding, Tolerance
    from tutor.problems.least_squares import LeastSquares

# The most operations on single numbers that one evaluation may take in 100 digits, and in fractions.
MOST_PRECISE, MOST_EXACT = 200_000, 2_000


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

    def exact_form(self) -> tuple[Term, Operator, Vector]:
        """The graph to take a quadratic's coefficients from, with its slope and its value at 0."""
        return self.graph, *structure.affine(self.graph, self.n)

    @cached_property
    def least_squares(self) -> LeastSquares | None:
        from tutor.problems.typed_residuals import GraphResiduals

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
    def _may_have_kinks(self) -> bool:
        return not self.smooth or any(
            term.op == "sqrt" or 0 < (structure.exponent(term) or 1) < 1 for term in self.terms
        )  # √(xᵀPx) is a norm too

    def assess(self, x: Vector, tolerance: Tolerance) -> Finding | None:
        if not self._may_have_kinks:
            return None
        from tutor.certificates.optimality import nonsmooth

        return nonsmooth.assess(self, x, tolerance)


class FormulaFunction(GraphFunction):
    def __init__(self, node: Node, variables: Notation | Sequence[str], arithmetic: Arithmetic = FLOATS) -> None:
        self.node, self.notation = node, Notation.of(variables)
        self.variables = self.notation.variables
        value = self.notation.lowering(arithmetic)(node)
        if not value.is_number:
            raise InputError(f"{show(node)} must be one number, and it is {describe_shape(np.empty(value.shape))}.")
        super().__init__(value.term, len(self.variables))

    @cached_property
    def written_out(self) -> Node:
        """The formula in the entries of its unknowns, for symbolic work."""
        names = np.array([*map(nodes.name, self.variables)], dtype=object)
        return write_out(self.node, self.notation.split(names), self.notation.data)

    def exact_form(self) -> tuple[Term, Operator, Vector]:
        """In fractions, so that 0.1x + 0.2x is 0.3x, as it is by hand."""
        inexact = (part for part in self.node.walk() if part.op == "div" or (part.op == "number" and part.value % 1))
        if self.graph.arithmetic is FLOATS and self.work * min(self.n, 50) <= MOST_EXACT * 10 and any(inexact):
            try:
                exact = self.notation.lowering(RATIONALS)(self.node).term
                return exact, *structure.affine(exact, self.n)
            except ZeroDivisionError:
                if not any(part.is_call("cases") for part in self.node.walk()):  # a case that does not apply may
                    raise InputError(f"{show(self.node)} divides by zero.") from None
            except (InputError, ArithmeticError, ValueError):
                pass
        return super().exact_form()

    def formula(self, variables: Sequence[str]) -> Node | None:
        if not self.notation.is_plain:
            return None
        return self.node.substitute({nodes.name(old): nodes.name(new) for old, new in zip(self.variables, variables)})

    def describe(self, variables: Sequence[str]) -> str:
        return show(self.formula(variables) or self.node)

    def precise(self) -> FormulaFunction | None:
        return self._twin

    @cached_property
    def _twin(self) -> FormulaFunction | None:
        from tutor.language.precise import PRECISE

        if self.work > MOST_PRECISE:
            return None
        twin = FormulaFunction(self.node, self.notation, PRECISE)
        vars(twin).update(smooth=self.smooth, is_convex=self.is_convex, quadratic=None)
        return twin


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


def function_of(node: Node, variables: Notation | Sequence[str]) -> Function:
    """The function that a formula describes: a Quadratic if it is linear or quadratic."""
    typed = FormulaFunction(node, variables)
    return typed.quadratic or typed
