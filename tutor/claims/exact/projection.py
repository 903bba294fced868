"""Fourier–Motzkin elimination, where it makes no more inequalities. z3 is slow in many variables, even linear ones."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from tutor.claims.exact.ratios import coefficients, variables


class Constraint(NamedTuple):
    """The polynomial is >=, >, = or != zero."""

    polynomial: Any
    sign: str
    variables: frozenset[int]


def projected(constraints: Sequence[Constraint], side: Callable[[Any], int], kept: set[int]) -> list[Constraint]:
    """Consequences in fewer variables, though in all that are to be `kept`.

    `side` gives 1 or −1 for a coefficient that is known to have that sign, and otherwise 0.
    """
    left, failed = list(constraints), set[int]()
    while candidates := sorted(frozenset().union(*[c.variables for c in left]) - failed - kept):
        for variable in candidates:
            having = [c for c in left if variable in c.variables]
            if (found := _without(variable, having, side)) is None:
                failed.add(variable)
            else:
                left = [c for c in left if variable not in c.variables] + found
                failed.difference_update(*[c.variables for c in having])
    return left


def _without(variable: int, constraints: Sequence[Constraint], side: Callable[[Any], int]) -> list[Constraint] | None:
    bounds: dict[int, list[tuple[Any, Any, str]]] = {1: [], -1: []}
    if any(sign[0] != ">" or polynomial.degrees()[variable] > 1 for polynomial, sign, _ in constraints):
        return None
    for polynomial, sign, _ in constraints:
        rest, slope = coefficients(polynomial, variable)
        if not (own := side(slope)):
            return None
        bounds[own].append((rest, own * slope, sign))
    if len(bounds[1]) * len(bounds[-1]) > len(constraints):
        return None
    sums = [(a * d + c * b, min(s, t, key=len)) for a, b, s in bounds[1] for c, d, t in bounds[-1]]
    return [Constraint(polynomial, sign, variables(polynomial)) for polynomial, sign in sums]
