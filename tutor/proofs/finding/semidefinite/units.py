"""Which constants may be set to 1, because the claim is the same in other units, and how to bring them back."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from flint import fmpq_mat

from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import ONE, K, Ratio, as_fraction


class Units:
    """A change of units multiplies each symbol, unknown and group of forms by a power of one factor.

    Each symbol in `fixed` has such a change that brings it to 1 and leaves the other fixed ones alone.
    """

    def __init__(self, groups: Sequence[Sequence[Form]]) -> None:
        symbols = sorted(set().union(*(form.symbols for group in groups for form in group)) - {K})
        columns: dict[Hashable, int] = {symbol: i for i, symbol in enumerate(symbols)}
        columns |= {("form", i): len(symbols) + i for i in range(len(groups))}
        rows = {row for i, group in enumerate(groups) for form in group for row in _equations(i, form)}
        for name in sorted({name for row in rows for name, _ in row} - columns.keys(), key=str):
            columns[name] = len(columns)
        matrix = fmpq_mat(len(rows) or 1, len(columns))
        for i, row in enumerate(rows):
            for name, weight in row:
                matrix[i, columns[name]] += weight
        self._changes = {}
        for change in _null_space(matrix):
            first = next(i for i, power in enumerate(change) if power)
            powers = dict(zip(columns, change))
            if first < len(symbols) and all(change[i].denominator == 1 for i in range(len(symbols))):
                self._changes[symbols[first]] = powers
        self.fixed = set(self._changes)
        self._symbols = symbols

    def restored(self, weight: Ratio, form: int, goal: int) -> Ratio:
        """The multiplier of one group in a proof of another, from its value where the fixed symbols are 1."""
        plain = {symbol: Ratio.symbol(symbol) for symbol in self._symbols}
        factor = ONE
        for fixed, powers in self._changes.items():
            unit = Ratio.symbol(fixed)
            plain = {symbol: value / unit ** int(powers[symbol]) for symbol, value in plain.items()}
            factor *= unit ** int(powers["form", goal] - powers["form", form])
        return weight.replaced(plain) * factor


def _equations(number: int, form: Form) -> Any:
    """Each term of the form changes as the form does. The constant term counts as an unknown, since 1 ≥ 0 is all that
    is used of it."""
    for key, weight in form.items():
        tops, bottoms = ([_powers(powers) for powers in part.monoms()] for part in (weight.top, weight.bottom))
        unknowns = [(("atom", i), 1) for i in key or [-1]]
        for top, bottom in [*((top, bottoms[0]) for top in tops), *((tops[0], bottom) for bottom in bottoms[1:])]:
            yield (*top, *((symbol, -power) for symbol, power in bottom), *unknowns, (("form", number), -1))


def _powers(powers: Sequence[Any]) -> tuple[tuple[int, int], ...]:
    return tuple((symbol, int(power)) for symbol, power in enumerate(powers) if power and symbol != K)


def _null_space(matrix: Any) -> list[list[Any]]:
    """In echelon form."""
    whole, _ = matrix.numer_denom()
    basis, count = whole.nullspace()
    reduced, _ = fmpq_mat(basis.transpose()).rref()
    return [[as_fraction(entry) for entry in row] for row in reduced.tolist()[:count]]
