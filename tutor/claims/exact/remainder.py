"""What is left of a goal once multiples of some facts are taken from it, while the multipliers are still unknown."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tutor.claims.exact.ratios import Ratio, coefficients, variables

# A rational function of the parameters for each unknown multiplier, and one for the constant term. None is zero.
Affine = dict[int, Ratio]
CONSTANT = -1
# Variables, each as often as its power.
Monomial = tuple[int, ...]
Place = tuple[int, int]


def plus(one: Affine, factor: Ratio, other: Affine) -> Affine:
    total = dict(one)
    for j, weight in other.items():
        total[j] = total[j] + factor * weight if j in total else factor * weight
        if not total[j]:
            del total[j]
    return total


def is_fixed(quantity: Affine) -> bool:
    return quantity.keys() <= {CONSTANT}


def _solved_into(quantities: Sequence[Affine], equation: Affine, j: int) -> list[Affine]:
    return [plus(q, -q[j] / equation[j], equation) if j in q else q for q in quantities]


def by_monomial(polynomial: Any, among: frozenset[int]) -> dict[Monomial, Any]:
    """The coefficient of each monomial in these variables."""
    parts: dict[Monomial, Any] = {}
    rest = polynomial
    for i in sorted(variables(polynomial) & among):
        rest, *higher = coefficients(rest, i)
        for power, coefficient in enumerate(higher, 1):
            parts |= {(i,) * power + key: part for key, part in by_monomial(coefficient, among).items()}
    return parts if rest.is_zero() else parts | {(): rest}


@dataclass(frozen=True)
class Remainder:
    """The goal follows once `zeros` vanish, and `constant`, `signed` and the matrix `form` are not negative.

    `form` has the entries (i, j) with i ≤ j of a quadratic form in the vectors. `signed` has the multipliers of the
    inequalities, and `either` those of the equations.
    """

    zeros: Sequence[Affine]
    constant: Affine
    signed: Sequence[Affine]
    either: Sequence[Affine]
    form: Mapping[Place, Affine]

    def unknowns(self) -> list[int]:
        """Those on which a sign depends."""
        return sorted(set().union(self.constant, *self.signed, *self.form.values()) - {CONSTANT})

    def vectors(self) -> list[int]:
        return sorted({i for place in self.form for i in place})

    def vanishing(self, *quantities: Affine) -> Remainder:
        """With as many multipliers fixed as that takes. The `zeros` that are left do not depend on any."""
        pending, stuck = [*self.zeros, *quantities], []
        others, form = [self.constant, *self.signed, *self.either], dict(self.form)
        while True:
            # A semidefinite matrix with a zero on its diagonal has a row of zeros.
            pending += [form.pop(place) for place in list(form) if not all((i, i) in form for i in place)]
            stuck += [q for q in pending if q and is_fixed(q)]
            if not (pending := [q for q in pending if not is_fixed(q)]):
                break
            # A simple pivot brings in no denominator that might vanish.
            _, row, j = min([(w.size, row, j) for row, q in enumerate(pending) for j, w in q.items() if j != CONSTANT])
            equation = pending.pop(row)
            pending, others = _solved_into(pending, equation, j), _solved_into(others, equation, j)
            form = {place: q for place, q in zip(form, _solved_into(list(form.values()), equation, j)) if q}
        return Remainder(stuck, others[0], others[1 : 1 + len(self.signed)], others[1 + len(self.signed) :], form)


def squares(form: Mapping[Place, Ratio]) -> Iterator[tuple[Ratio, list[Ratio]] | None]:
    """Completes squares: the form is the sum of weight · (vector + Σ share · later vector)². Gives each weight with
    its shares, and at last None if a product is left that has no square."""
    left = {place: entry for place, entry in form.items() if entry}
    while left:
        if not (diagonal := [i for i, j in left if i == j]):
            yield None
            return
        pivot = min(diagonal, key=lambda i: (left[i, i].size, i))
        weight = left.pop((pivot, pivot))
        row = {sum(place) - pivot: left.pop(place) for place in sorted(left) if pivot in place}
        shares = {i: entry / weight for i, entry in row.items()}
        for i, j in ((i, j) for i in row for j in row if i <= j):
            taken = shares[i] * row[j]
            if entry := left.pop((i, j)) - taken if (i, j) in left else -taken:
                left[i, j] = entry
        yield weight, list(shares.values())
