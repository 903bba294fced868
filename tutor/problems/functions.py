"""Functions of a vector, with their derivatives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tutor.language import Node, nodes, show
from tutor.language.numbers import exact_text
from tutor.language.polynomial import as_quadratic
from tutor.language.scalar import KINKS, compile_scalar, write_out
from tutor.numerics.matrices import Operator, dense, nonzeros
from tutor.trace import Matrix, Vector

if TYPE_CHECKING:
    from tutor.problems.optimality.finding import Finding, Tolerance


class Function(ABC):
    """f: Rⁿ → R. Outside its domain the value is NaN or infinite; at a kink the gradient is a subgradient."""

    smooth = True

    @abstractmethod
    def __call__(self, x: Vector) -> float: ...

    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...

    @abstractmethod
    def hessian(self, x: Vector) -> Matrix: ...

    def values(self, points: Matrix) -> Vector:
        """f at each row of `points`."""
        return np.array([self(x) for x in points], dtype=float)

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
        return None

    def names(self) -> Mapping[str, Any]:
        """What claims may call this function's own parts. A key such as "conjugate()" holds a function."""
        return {}

    def assess(self, x: Vector, tolerance: Tolerance) -> Finding | None:
        """An optimality test for the unconstrained problem, where a kind of function has one of its own."""
        return None


class Quadratic(Function):
    """½xᵀPx + qᵀx + r. If it was typed, `typed` gives the values: (x − 1e8)² loses its digits once expanded."""

    def __init__(self, P: Operator, q: Vector, r: float = 0.0, typed: FormulaFunction | None = None) -> None:
        self.curvature, self.q, self.r, self.typed = (P + P.T) / 2, q, r, typed

    @cached_property
    def P(self) -> Matrix:
        """The Hessian as a dense matrix. `curvature` is the same matrix, sparse if it came sparse."""
        return dense(self.curvature)

    def __call__(self, x: Vector) -> float:
        return self.typed(x) if self.typed else x.dot(self.curvature.dot(x)) / 2 + self.q.dot(x) + self.r

    def gradient(self, x: Vector) -> Vector:
        return self.curvature.dot(x) + self.q

    def hessian(self, x: Vector) -> Matrix:
        return self.P

    def values(self, points: Matrix) -> Vector:
        if self.typed:
            return self.typed.values(points)
        return np.einsum("ij,ij->i", points @ self.P, points) / 2 + points @ self.q + self.r

    @cached_property
    def is_linear(self) -> bool:
        return not nonzeros(self.curvature)

    @cached_property
    def eigenvalues(self) -> Vector:
        """Ascending. One that is zero but for rounding is exactly zero."""
        if np.count_nonzero(self.P) == np.count_nonzero(np.diag(self.P)):
            return np.sort(np.diag(self.P))
        P = self.P.astype(float)
        values = np.linalg.eigvalsh(P)
        return np.where(abs(values) <= 4 * len(P) * np.finfo(float).eps * abs(values).max(), 0.0, values)

    def curvature_bounds(self) -> tuple[float, float]:
        if self.P.dtype == object and self.eigenvalues.dtype != object:
            from tutor.language.precise import PRECISE

            low, high = (PRECISE.of_matrix(end, self.P) for end in ("eigmin", "eigmax"))
            return (low if self.eigenvalues[0] else 0 * low), high
        return self.eigenvalues[0], self.eigenvalues[-1]

    def formula(self, variables: Sequence[str]) -> Node:
        if self.typed:
            return self.typed.formula(variables)
        x, two = [nodes.name(name) for name in variables], nodes.number(2)
        terms = [
            (self.P[i, j] / 2, x[i] ** two) if i == j else (self.P[i, j], x[i] * x[j])
            for i, j in zip(*np.nonzero(np.triu(self.P)))
        ]
        return combination([*terms, *zip(self.q, x)], self.r)

    def describe(self, variables: Sequence[str]) -> str:
        if self.typed or np.count_nonzero(np.triu(self.P)) + np.count_nonzero(self.q) <= 8:
            return show(self.formula(variables))
        return f"{'qᵀx' if self.is_linear else '½xᵀPx + qᵀx'}{' + r' if self.r else ''} in {len(variables)} variables"

    def precise(self) -> Quadratic | None:
        from tutor.language.precise import sharpen

        return Quadratic(sharpen(self.P), sharpen(self.q), sharpen(self.r)) if len(self.q) <= 16 else None


class FormulaFunction(Function):
    """A typed formula. Its derivatives are exact, and are worked out when first asked for."""

    def __init__(self, node: Node, variables: Sequence[str], compiler: Callable[..., Any] = compile_scalar) -> None:
        self.node, self.variables, self._compiler = node, tuple(variables), compiler
        self.written_out = write_out(node)
        self.smooth = not self.written_out.calls() & KINKS
        self._value = compiler(self.written_out, self.variables)

    def __call__(self, x: Vector) -> float:
        return self._value(x)

    def values(self, points: Matrix) -> Vector:
        return np.broadcast_to(self._value(points.T), len(points))

    @cached_property
    def partials(self) -> dict[int, Node]:
        from tutor.language.symbolic import derivatives

        return derivatives(self.written_out, self.variables)

    @cached_property
    def _first(self) -> list[tuple[int, Callable[[Vector], float]]]:
        return [(i, self._compiler(slope, self.variables)) for i, slope in self.partials.items()]

    @cached_property
    def _second(self) -> list[tuple[int, int, Callable[[Vector], float]]]:
        from tutor.language.symbolic import derivatives

        return [
            (i, j, self._compiler(second, self.variables))
            for i, slope in self.partials.items()
            for j, second in derivatives(slope, self.variables).items()
            if j >= i
        ]

    def gradient(self, x: Vector) -> Vector:
        g = np.zeros(len(x), dtype=np.result_type(x, float))
        for i, slope in self._first:
            g[i] = slope(x)
        return g

    def hessian(self, x: Vector) -> Matrix:
        H = np.zeros((len(x), len(x)), dtype=np.result_type(x, float))
        for i, j, second in self._second:
            H[i, j] = H[j, i] = second(x)
        return H

    def formula(self, variables: Sequence[str]) -> Node:
        return self.node.substitute({nodes.name(old): nodes.name(new) for old, new in zip(self.variables, variables)})

    def describe(self, variables: Sequence[str]) -> str:
        return show(self.formula(variables))

    def precise(self) -> FormulaFunction:
        from tutor.language.precise import compile_precise

        return FormulaFunction(self.node, self.variables, compile_precise)

    @cached_property
    def _may_have_kinks(self) -> bool:
        return not self.smooth or "sqrt" in self.written_out.calls()  # √(x² + y²) is a norm too

    def assess(self, x: Vector, tolerance: Tolerance) -> Finding | None:
        if not self._may_have_kinks:
            return None
        from tutor.problems.optimality import nonsmooth

        return nonsmooth.assess(self, x, tolerance)


def function_of(node: Node, variables: Sequence[str]) -> Function:
    """The function that a formula describes: a Quadratic if it is linear or quadratic."""
    typed = FormulaFunction(node, variables)
    with np.errstate(all="ignore"):
        polynomial = as_quadratic(typed.written_out, variables)
    if polynomial is None or any(abs(coefficient) > 1e307 for coefficient in polynomial.values()):
        return typed
    place, n = {name: i for i, name in enumerate(variables)}, len(variables)
    P, q = np.zeros((n, n)), np.zeros(n)
    for term, coefficient in polynomial.items():
        if len(term) == 2:
            P[place[term[0]], place[term[1]]] = 2 * coefficient
        elif term:
            q[place[term[0]]] = coefficient
    return Quadratic(P, q, float(polynomial.get((), 0)), typed)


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
