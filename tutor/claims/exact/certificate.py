"""A polynomial as a sum of products of known facts. An LP proposes the weights, and rational arithmetic checks them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from sympy.polys.groebnertools import groebner
from sympy.polys.matrices import DomainMatrix

from tutor.claims.exact.projection import Constraint
from tutor.claims.exact.ratios import variables
from tutor.numerics.tolerances import NEGLIGIBLE

MOST_PRODUCTS = 1200
# A polynomial that is at least 0, and whether it is above 0.
_Product = tuple[Any, bool]


def is_combination(goal: Any, strict: bool, facts: Sequence[Constraint], degree: int | None = None) -> bool:
    """Whether goal = Σ weight · product with weights ≥ 0, among the products of at most the goal's degree."""
    if not (converted := _in_one_ring([goal, *(fact.polynomial for fact in facts)])):
        return False
    target, *known = converted
    ring, signs = target.ring, [fact.sign for fact in facts]
    degree = _degree(target) if degree is None else degree
    factors = [(polynomial, sign == ">") for polynomial, sign in zip(known, signs) if sign in (">", ">=")]
    factors += [(variable**2, False) for variable in ring.gens]
    columns = list(_products(ring, factors, degree))
    for equation in (polynomial for polynomial, sign in zip(known, signs) if sign == "="):
        for monomial, _ in _products(ring, [(v, False) for v in ring.gens], degree - _degree(equation)):
            columns += [(equation * monomial, False), (-equation * monomial, False)]
    rows = list(dict.fromkeys(monomial for column, _ in columns for monomial in column))
    if not set(target) <= set(rows):
        return False
    weights = _propose(target, strict, columns, rows)
    return weights is not None and _verify(target, strict, columns, rows, weights)


def is_in_ideal(goal: Any, equations: Sequence[Any]) -> bool:
    """Whether the goal is a sum of the equations, each times a polynomial."""
    if not equations or not (converted := _in_one_ring([goal, *equations])):
        return False
    target, *known = converted
    return not target.rem(groebner(known, target.ring))


def _in_one_ring(polynomials: Sequence[Any]) -> list[Any]:
    """As sympy's sparse polynomials, in the variables that occur."""
    if not (places := sorted(frozenset().union(*map(variables, polynomials)))):
        return []
    ring = sympy.ring([sympy.Symbol(f"v{i}") for i in places], sympy.QQ, "grevlex")[0]
    return [
        ring({tuple([int(powers[i]) for i in places]): sympy.QQ(int(c.p), int(c.q)) for powers, c in p.terms()})
        for p in polynomials
    ]


def _degree(polynomial: Any) -> int:
    return max(map(sum, polynomial), default=0)


def _products(ring: Any, factors: Sequence[_Product], degree: int) -> Iterator[_Product]:
    """Those with few factors first."""
    layer = [(ring.one, True, 0, 0)] if degree >= 0 else []
    sized = [(factor, strict, max(_degree(factor), 1)) for factor, strict in factors]
    for count, (product, strict, first, size) in enumerate(layer):
        yield product, strict
        for i, (factor, above, more) in enumerate(sized[first:], first):
            if (size + more <= degree or not count) and len(layer) < MOST_PRODUCTS:
                layer.append((product * factor, strict and above, i, size + more))


def _propose(target: Any, strict: bool, columns: list[_Product], rows: list[Any]) -> Any:
    from scipy.optimize import linprog

    place = {monomial: i for i, monomial in enumerate(rows)}
    A = np.zeros((len(rows), len(columns) + 1))
    try:
        for j, (column, _) in enumerate(columns):
            A[[place[monomial] for monomial in column], j] = [float(weight) for weight in column.values()]
        b = [float(target.get(monomial, 0)) for monomial in rows]
    except OverflowError:
        return None
    # The last unknown is the weight that the strict products carry, up to 1.
    carried = [[-float(above) for _, above in columns] + [1.0]]
    bounds = [(0, None)] * len(columns) + [(0, 1 * strict)]
    found = linprog([0] * len(columns) + [-1], carried, [0], A, b, bounds, method="highs-ds")
    return found.x[:-1] if found.status == 0 else None


def _verify(target: Any, strict: bool, columns: list[_Product], rows: list[Any], weights: Any) -> bool:
    used = [int(j) for j in np.argsort(-weights) if weights[j] > NEGLIGIBLE]
    polynomials, QQ = [*(columns[j][0] for j in used), target], sympy.QQ
    entries = [[polynomial.get(monomial, QQ.zero) for polynomial in polynomials] for monomial in rows]
    reduced, pivots = DomainMatrix(entries, (len(rows), len(polynomials)), QQ).to_sparse().rref()
    if len(used) in pivots:
        return False
    exact = [QQ(*Fraction(weights[j]).limit_denominator(10**6).as_integer_ratio()) for j in used]
    for row, pivot in zip(reduced.to_list(), pivots):
        exact[pivot] = row[-1] - sum(row[j] * exact[j] for j in range(len(used)) if j not in pivots)
    total = sum((columns[j][0] * weight for j, weight in zip(used, exact)), target.ring.zero)
    is_strict = any(columns[j][1] and weight > 0 for j, weight in zip(used, exact))
    return total == target and all(weight >= 0 for weight in exact) and (is_strict or not strict)
