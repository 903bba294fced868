"""Linear and quadratic functions plus pseudo-Huber terms √(1 + x²), whose derivatives are all bounded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tutor.language import Node, nodes, show
from tutor.language.arithmetic import Arithmetic
from tutor.problems.functions import Function, LeastSquares, Quadratic, combination
from tutor.trace import Matrix, Vector

# The third derivative of √(1 + x²) is largest in size at x = ½.
_THIRD_DERIVATIVE = 1.5 / 1.25**2.5


def _root(x: Vector) -> Vector:
    return (1 + x * x) ** 0.5


def _root_formulas(variables: Sequence[str]) -> list[Node]:
    return [nodes.call("sqrt", nodes.number(1) + nodes.name(name) ** nodes.number(2)) for name in variables]


class PseudoHuberResiduals(LeastSquares):
    """r(x) = A x + C √(1 + x²) − b, with the root taken entry by entry. Claims know L, the Lipschitz constant of J."""

    def __init__(self, A: Matrix, C: Matrix, b: Vector, needs_root: bool) -> None:
        self.A, self.C, self.b, self.needs_root = A, C, b, needs_root
        self.size, self.unknowns = A.shape

    def residuals(self, x: Vector) -> Vector:
        return self.A.dot(x) + self.C.dot(_root(x)) - self.b

    def jacobian(self, x: Vector) -> Matrix:
        return self.A + self.C * (x / _root(x))

    def second_order_term(self, x: Vector, weights: Vector) -> Matrix:
        return np.diag(weights.dot(self.C) / _root(x) ** 3)

    def term_sizes(self, x: Vector) -> Vector:
        return 2 * (abs(self.A).dot(abs(x)) + abs(self.C).dot(_root(x)) + abs(self.b)).astype(float)

    def names(self) -> Mapping[str, Any]:
        return {**super().names(), "L": np.linalg.norm(self.C.astype(float), 2)}

    def describe(self, variables: Sequence[str]) -> str:
        kind = "equations" if self.needs_root else "residuals"
        if self.size > 4:
            return f"½‖r‖² for the {self.size} {kind} r = Ax + C√(1 + x²) − b"
        return f"½‖r‖² for the {kind} r = ({', '.join(self.document(variables)[kind])})"

    def document(self, variables: Sequence[str]) -> dict[str, Any]:
        terms = [*map(nodes.name, variables), *_root_formulas(variables)]
        rows = [combination(list(zip([*a, *c], terms)), -b) for a, c, b in zip(self.A, self.C, self.b)]
        return {"equations" if self.needs_root else "residuals": list(map(show, rows))}

    def converted(self, arithmetic: Arithmetic) -> PseudoHuberResiduals:
        return PseudoHuberResiduals(
            arithmetic.convert(self.A), arithmetic.convert(self.C), arithmetic.convert(self.b), self.needs_root
        )


class PseudoHuberFunction(Function):
    """f(x) = ½xᵀPx + qᵀx + Σ cᵢ √(1 + xᵢ²). Claims know L, the Lipschitz constant of its Hessian."""

    def __init__(self, P: Matrix, q: Vector, c: Vector) -> None:
        self.base, self.c = Quadratic(P, q), c

    def __call__(self, x: Vector) -> float:
        return self.base(x) + self.c.dot(_root(x))

    def gradient(self, x: Vector) -> Vector:
        return self.base.gradient(x) + self.c * x / _root(x)

    def hessian(self, x: Vector) -> Matrix:
        return self.base.P + np.diag(self.c / _root(x) ** 3)

    def names(self) -> Mapping[str, Any]:
        return {"L": _THIRD_DERIVATIVE * abs(self.c).max()}

    def formula(self, variables: Sequence[str]) -> Node:
        roots = combination(list(zip(self.c, _root_formulas(variables))))
        return self.base.formula(variables) + roots if self.base.P.any() or self.base.q.any() else roots

    def converted(self, arithmetic: Arithmetic) -> PseudoHuberFunction:
        return PseudoHuberFunction(
            arithmetic.convert(self.base.P), arithmetic.convert(self.base.q), arithmetic.convert(self.c)
        )
