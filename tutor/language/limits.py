"""Bounds on a formula's size, so that no later stage can be made to hang or run out of memory."""

import math
import operator
from collections.abc import Callable
from functools import partial

from tutor.language.nodes import FormulaError, Node

MAX_LENGTH = 50_000
MAX_DEPTH = 110
MAX_EXPONENT = 10_000

_OPERATIONS: dict[str, Callable[..., float]] = {
    "add": lambda *terms: sum(terms),
    "neg": partial(operator.mul, -1),
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    "emul": operator.mul,
    "epow": math.pow,
}
# Enough to see the size of exp(exp(9)) or 9^abs(9^9); other functions of a constant stay small.
_GROWING: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("exp", "sinh", "cosh", "sqrt", "floor", "ceil")},
    "abs": abs,
    "norm": abs,
    "max": lambda *a: max(a),
    "min": lambda *a: min(a),
    "dot": operator.mul,
}


def check_limits(root: Node, text: str) -> None:
    _measure(root, text, 0)


def _measure(node: Node, text: str, depth: int) -> tuple[float | None, float]:
    """The node's value if it is constant, and the largest power to which anything in it is raised."""
    if depth > MAX_DEPTH:
        raise FormulaError(f"operations are nested more than {MAX_DEPTH} deep.", text, node.column)
    measured = [_measure(arg, text, depth + 1) for arg in node.args]
    values = [value for value, _ in measured]
    degree = max((degree for _, degree in measured), default=1.0)
    if node.op in ("pow", "epow") and values[1] is not None:
        degree = max(degree, measured[0][1] * abs(values[1]))
        if degree > MAX_EXPONENT:
            raise FormulaError(f"this exponent is above the limit of {MAX_EXPONENT}.", text, node.args[1].column)
    operation = _GROWING.get(node.value) if node.op == "call" else _OPERATIONS.get(node.op)
    if node.op != "number" and (operation is None or None in values):
        return None, degree
    try:
        value = float(operation(*values) if operation else node.value)
    except OverflowError:
        value = math.inf
    except ZeroDivisionError:
        raise FormulaError("this divides by zero.", text, node.args[-1].column) from None
    except (ValueError, TypeError):
        return None, degree
    if math.isinf(value):
        raise FormulaError("this number is too large: the limit is 1e308.", text, node.column)
    return value, degree
