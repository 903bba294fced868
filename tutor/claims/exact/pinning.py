"""The indices that some relations leave no choice for: k < 1 gives k = 0, and j ≤ k with j ≥ k gives j = k."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import sympy

from tutor.claims.exact.translation import Fact


def pinned_indices(indices: Sequence[Any], facts: Sequence[Fact]) -> dict[Any, Any]:
    """The value of each such index, in those that remain. All are whole numbers from 0 up."""
    values: dict[Any, Any] = {}
    while True:
        left = [index for index in indices if index not in values]
        known = [Fact(sympy.expand(value.xreplace(values)), sign) for value, sign in facts]
        if not (found := _one_more(left, known)):
            return values
        values = {index: value.xreplace(found) for index, value in values.items()} | found


def _one_more(indices: Sequence[Any], facts: Sequence[Fact]) -> dict[Any, Any]:
    for index in indices:
        if (value := _only_value(index, index, [*facts, Fact(index, ">=")])) is not None:
            return {index: value}
    for one, other in combinations(indices, 2):
        if (gap := _only_value(one, one - other, facts)) is not None:
            return {one: other + gap} if gap >= 0 else {other: one - gap}
    for value, index in ((value, index) for value, sign in facts if sign == "=" for index in indices):
        rest = index - value * value.diff(index)
        if (
            value.diff(index) in (1, -1)
            and rest.is_integer
            and rest.is_polynomial()
            and rest.free_symbols <= {*indices}
        ):
            return {index: rest}
    return {}


def _only_value(index: Any, form: Any, facts: Sequence[Fact]) -> Any:
    """Of a form that has the index as a term, if its bounds among the facts leave it just one whole number."""
    low, high, excluded = -sympy.oo, sympy.oo, set()
    for value, sign in facts:
        if (slope := value.diff(index)).is_Rational and slope != 0 and (end := form - value / slope).is_Rational:
            if sign in ("!=", ">"):
                excluded.add(end)
            if sign == "=" or (sign != "!=" and slope > 0):
                low = max(low, sympy.ceiling(end))
            if sign == "=" or (sign != "!=" and slope < 0):
                high = min(high, sympy.floor(end))
    left = {low + n for n in range(high - low + 1)} - excluded if high - low <= len(excluded) else set()
    return left.pop() if len(left) == 1 else None
