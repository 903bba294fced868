"""What depends on an index, apart from what does not."""

from typing import Any

import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.table import Table

MOST_MULTIPLIED_OUT = 9


def split(table: Table, value: Any, index: Any) -> dict[Any, Any]:
    """A number as a sum of products of parts that depend on the index, each with its factor that does not."""
    if not table.moves(value, index):
        return {sympy.S.One: value}
    if value.is_Add:
        pairs = [pair for part in value.args for pair in split(table, part, index).items()]
    elif value.is_Mul or (value.is_Pow and value.base.is_Add and value.exp in range(2, MOST_MULTIPLIED_OUT)):
        pairs = [(sympy.S.One, sympy.S.One)]
        for factor in value.args if value.is_Mul else [value.base] * int(value.exp):
            parts = split(table, factor, index).items()
            pairs = [(one * other, a * b) for one, a in pairs for other, b in parts]
        # √(i + 1) √(i + 1) is a sum again.
        pairs = [
            (inner, a * b)
            for one, a in pairs
            for inner, b in (split(table, one, index) if _has_sum(one) else {one: 1}).items()
        ]
    elif (value.is_Pow and value.exp.is_Integer) or isinstance(value, sympy.Abs):
        factors = sympy.Mul.make_args(sympy.factor_terms(value.args[0]))
        moving, fixed = (sympy.Mul(*(f for f in factors if table.moves(f, index) == side)) for side in (True, False))
        pairs = [(value.func(moving, *value.args[1:]), value.func(fixed, *value.args[1:]))]
    else:
        return {value: sympy.S.One}
    found: dict[Any, Any] = {}
    for part, factor in pairs:
        number, part = part.as_coeff_Mul()
        found[part] = found.get(part, 0) + number * factor
    return {part: factor for part, factor in found.items() if in_lowest_terms(factor) != 0}


def _has_sum(product: Any) -> bool:
    return any(factor.is_Add for factor in sympy.Mul.make_args(product))
