"""The curvature of a product of powers, such as x²/y, 1/(x y) or x^0.3 y^0.7, where its factors keep their signs."""

from collections.abc import Mapping
from typing import NamedTuple

from tutor.language.graph.known import Known
from tutor.language.graph.structure import exponent
from tutor.language.graph.terms import Term
from tutor.numerics.tolerances import ROUNDING


class Factor(NamedTuple):
    """|base|^power. `size` is what is known of |base|."""

    base: Term
    size: Known
    power: float


def monomial(term: Term, known: Mapping[Term, Known]) -> Known:
    """∏ uᵢ^aᵢ is concave for aᵢ ≥ 0 with Σ aᵢ ≤ 1. It is convex if no aᵢ is positive, or one is and Σ aᵢ ≥ 1."""
    sign, factors = _factors(term, known)
    merged: dict[object, Factor] = {}
    for i, factor in enumerate(factors):
        key = factor.base if factor.size.concave else i  # x⁴/x² has a hole at 0, unless x keeps its sign
        merged[key] = factor._replace(power=factor.power + merged[key].power) if key in merged else factor
    above = [factor for factor in merged.values() if factor.power > 0]
    below = [factor for factor in merged.values() if factor.power <= 0]
    total = sum(factor.power for factor in factors)
    is_steep = len(above) == 1 and above[0].size.convex and total >= 1 - ROUNDING
    convex = all(factor.size.concave for factor in below) and (not above or is_steep)
    concave = not below and all(factor.size.concave for factor in above) and total <= 1 + ROUNDING
    return Known(convex, concave, True).times(sign) if sign else Known()


def is_log_concave(term: Term, known: Mapping[Term, Known]) -> bool:
    """As x y is for x, y ≥ 0: its logarithm is a sum of concave ones."""
    sign, factors = _factors(term, known)
    return sign == 1 and all(factor.size.concave and factor.power > 0 for factor in factors)


def _factors(term: Term, known: Mapping[Term, Known]) -> tuple[int, list[Factor]]:
    """The sign of the term, which is 0 if it may change, and the factors of its size."""
    if term.op == "neg":
        sign, factors = _factors(term.args[0], known)
        return -sign, factors
    if term.op in ("mul", "div"):
        (first, left), (second, right) = (_factors(arg, known) for arg in term.args)
        return first * second, left + _raised(right, 1 if term.op == "mul" else -1)
    if (p := 0.5 if term.op == "sqrt" else exponent(term)) is not None:
        base = term.args[0]
        sign, factors = _factors(base, known)
        if p % 1 and sign != 1:  # the root itself keeps x where the base is not negative
            return 1, [Factor(base, Known(known[base].affine, known[base].concave), p)]
        return sign if p % 2 == 1 else 1, _raised(factors, p)
    own = known[term]
    sign = 1 if own.nonnegative else -1 if own.nonpositive else 0
    return sign, [] if term.is_constant else [Factor(term, own.times(sign) if sign else Known(own.affine), 1)]


def _raised(factors: list[Factor], p: float) -> list[Factor]:
    return [factor._replace(power=factor.power * p) for factor in factors]
