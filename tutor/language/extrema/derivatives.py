"""The derivative of an expression, wherever the expression is continuous and has one.

At a kink it has two operations of its own. `side(d, a, b)` is a where d ≥ 0 and b where d ≤ 0. `jump(d)`, in a second
derivative, is 0 unless d changes its sign.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from tutor.language.extrema.expressions import Expression, in_order, lift, make

_HALF = Fraction(1, 2)
# From the argument u and the value y.
_SLOPES: dict[str, Callable[[Expression, Expression], Expression]] = {
    "exp": lambda u, y: y,
    "ln": lambda u, y: 1 / u,
    "log2": lambda u, y: 1 / (u * make("ln", 2)),
    "log10": lambda u, y: 1 / (u * make("ln", 10)),
    "sqrt": lambda u, y: lift(_HALF) / y,
    "sin": lambda u, y: make("cos", u),
    "cos": lambda u, y: -make("sin", u),
    "tan": lambda u, y: 1 + y**2,
    "asin": lambda u, y: (1 - u**2) ** -_HALF,
    "acos": lambda u, y: -((1 - u**2) ** -_HALF),
    "atan": lambda u, y: 1 / (1 + u**2),
    "sinh": lambda u, y: make("cosh", u),
    "cosh": lambda u, y: make("sinh", u),
    "tanh": lambda u, y: make("cosh", u) ** -2,
    "asinh": lambda u, y: (1 + u**2) ** -_HALF,
    "acosh": lambda u, y: (u**2 - 1) ** -_HALF,
    "atanh": lambda u, y: 1 / (1 - u**2),
}
_ZERO, _ONE = lift(0), lift(1)


def _plus(left: Expression, right: Expression) -> Expression:
    return right if left is _ZERO else left if right is _ZERO else left + right


def _times(left: Expression, right: Expression) -> Expression:
    if left is _ZERO or right is _ZERO:
        return _ZERO
    return right if left is _ONE else left if right is _ONE else left * right


def derivative(output: Expression, variable: Expression) -> Expression:
    slopes = {id(variable): _ONE}
    for part in in_order(output):
        if part.has(variable) and part is not variable:
            slopes[id(part)] = _slope(part, [slopes.get(id(arg), _ZERO) for arg in part.args])
    return slopes.get(id(output), _ZERO)


def relative_slope(product: Expression, variable: Expression) -> Expression:
    """f′/f, factor by factor. On an interval it shows the sign of the slope of xᵃe⁻ˣ long before f′ does."""
    if not product.has(variable):
        return _ZERO
    u, v = (product.args[0], product.args[-1]) if product.args else (product, product)
    if product.op == "exp":
        return derivative(u, variable)
    if product.op == "neg":
        return relative_slope(u, variable)
    if product.op == "pow" and not v.has(variable):
        return v * relative_slope(u, variable)
    if product.op in ("mul", "div"):
        last = relative_slope(v, variable)
        return _plus(relative_slope(u, variable), last if product.op == "mul" or last is _ZERO else -last)
    return derivative(product, variable) / product


def _slope(part: Expression, slopes: list[Expression]) -> Any:
    op, u, v, du, dv = part.op, part.args[0], part.args[-1], slopes[0], slopes[-1]
    if op in _SLOPES:
        return _times(_SLOPES[op](u, part), du)
    match op:
        case "add":
            return _plus(du, dv)
        case "neg":
            return du if du is _ZERO else -du
        case "mul":
            return _plus(_times(du, v), _times(u, dv))
        case "div":
            return _plus(_ZERO if du is _ZERO else du / v, _times(-(u / v**2), dv))
        case "pow":
            return _plus(_times(v * u ** (v - 1), du), _times(part * make("ln", u), dv))
        case "abs":
            return make("side", u, du, -du)
        case "max" | "min":
            return make("side", u - v if op == "max" else v - u, du, dv)
        case "side":
            return make("side", u, *slopes[1:]) + make("jump", u)
        case "if":
            return make("if", u, *slopes[1:])
    return _ZERO  # a step or a condition, which is constant where it is continuous
