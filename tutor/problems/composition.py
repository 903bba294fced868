"""Convexity that follows from the way a formula is composed, and so is certain rather than sampled."""

from collections.abc import Iterable

import numpy as np

from tutor.language import Node, evaluate
from tutor.language.polynomial import as_quadratic
from tutor.problems.functions import FormulaFunction, Function, Quadratic, function_of

_CONVEX_IN_A_LINE = ("abs", "cosh", "length")


def sum_is_convex(terms: Iterable[tuple[float, Function]], n: int) -> bool:
    """Whether Σ weight·f is shown to be convex, on a convex domain. False means only that the rules do not show it."""
    P = np.zeros((n, n))
    for weight, f in terms:
        if isinstance(f, Quadratic):
            P += weight * f.P
        elif weight and not (isinstance(f, FormulaFunction) and _bends(f.written_out, weight, f.variables)):
            return False
    return bool(np.isfinite(P).all() and Quadratic(P, np.zeros(n)).eigenvalues[0] >= 0)


def _bends(node: Node, sign: float, variables: tuple[str, ...]) -> bool:
    def constant(part: Node) -> float | None:
        return None if set(variables).intersection(part.names()) else float(evaluate(part, {}))

    def affine(part: Node) -> bool:
        return _bends(part, 1, variables) and _bends(part, -1, variables)

    if as_quadratic(node, variables) is not None:
        q = function_of(node, variables)
        return isinstance(q, Quadratic) and bool((sign * q.eigenvalues).min() >= 0)
    first, last, call = node.args[0], node.args[-1], node.value if node.op == "call" else None
    if node.op in ("add", "neg"):
        return all(_bends(part, -sign if node.op == "neg" else sign, variables) for part in node.args)
    if node.op in ("mul", "div") and (factor := constant(last)) is not None:
        return _bends(first, sign * factor, variables)
    if node.op == "mul" and (factor := constant(first)) is not None:
        return _bends(last, sign * factor, variables)
    power = constant(last) if node.op == "pow" else None
    if sign < 0:
        rising_and_concave = call in ("ln", "log2", "log10", "sqrt") or (power is not None and 0 < power < 1)
        return rising_and_concave and _bends(first, -1, variables)
    if power is not None:
        return power > 1 and power % 2 != 1 and affine(first)
    if node.op == "pow" and (base := constant(first)) is not None:
        return base > 0 and _bends(last, base - 1, variables)
    if call == "exp":
        return _bends(first, 1, variables)
    return call in _CONVEX_IN_A_LINE and all(map(affine, node.args))
