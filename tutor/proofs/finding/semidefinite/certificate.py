"""Exact multipliers, as formulas in the constants, that turn some inequalities into others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import ONE, K, Point, Ratio
from tutor.proofs.finding.algebra.reading import XSTAR, Reading
from tutor.proofs.finding.algebra.squares import Square, is_never_negative, squares_of
from tutor.proofs.finding.semidefinite.program import Program, Term, Unknown
from tutor.proofs.finding.semidefinite.region import Region
from tutor.proofs.finding.semidefinite.rounding import needed, rounded
from tutor.proofs.finding.semidefinite.units import Units

# Of the multipliers, and of their common denominator.
DEGREES = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 2), (3, 0), (3, 3), (4, 4), (6, 6))
MOST_COEFFICIENTS = 700


@dataclass(frozen=True)
class Part:
    """Something with an unknown multiplier. It adds each of its `forms` to one of the sums, and may take its multiplier
    at another k there. A part with a `cost` is left out if that can be done."""

    forms: Sequence[tuple[int, Form, Ratio | None]]
    signed: bool = True
    cost: float | None = None
    in_k: bool = True


@dataclass(frozen=True)
class Certificate:
    """The weight of each part that is used, with 1 for the first, and the squares that each sum then comes to."""

    weights: Mapping[int, Ratio]
    squares: Sequence[Sequence[Square]]
    tests: Sequence[Point]


class Multipliers:
    """The first part is the goal. With `first_k`, the multipliers may depend on k although no form does."""

    def __init__(
        self, reading: Reading, parts: Sequence[Part], first_k: int | None = None, units: Units | None = None
    ) -> None:
        self.parts, self._is_coupled = parts, first_k is not None
        groups = [[form for _, form, _ in part.forms] for part in parts]
        symbols = set().union(*(form.symbols for group in groups for form in group), [K] * self._is_coupled)
        signs = [sign for sign in reading.constants.signs if sign.value.symbols <= symbols]
        self.units = units or Units([*groups, *([Form({(-2,): sign.value})] for sign in signs)])
        self.region = Region(signs, symbols - self.units.fixed, first_k or 0)
        self._sums = self._terms(dict.fromkeys(self.units.fixed, ONE))
        vectors = sorted(set().union(*(form.vectors for group in groups for form in group)) - reading.gradients)
        # No inequality notices where the origin is.
        self.origin = set(([i for i in vectors if reading.atoms[i] == XSTAR] or vectors)[:1])

    def _terms(self, values: Mapping[int, Ratio]) -> list[list[Term]]:
        sums: list[list[Term]] = [[] for _ in range(1 + max(at for part in self.parts for at, *_ in part.forms))]
        for j, part in enumerate(self.parts):
            for place, form, at in part.forms:
                sums[place].append(Term(j, form.mapped(lambda weight: weight.replaced(values)), at))
        return sums

    def at(self, point: Point) -> Program:
        """With numbers for multipliers."""
        values = {symbol: Ratio(point[symbol]) for symbol in (*self.region.free, *self.units.fixed)}
        unknowns = {j: Unknown(part.signed) for j, part in enumerate(self.parts)}
        return Program(unknowns, self._terms(values), [point], self.origin)

    def certificate(self, most_degree: int = 6) -> Certificate | None:
        costs = {j: part.cost for j, part in enumerate(self.parts) if part.cost is not None}
        choices = [set(costs)]
        if not self._is_coupled:
            samples = self.region.samples
            ends = dict.fromkeys([samples[len(samples) // 2], samples[0], samples[-1]])
            if (few := needed([self.at(point) for point in ends], costs)) is None:
                return None
            choices.insert(0, few)
        for kept in choices:
            for unknowns in self._unknowns(
                {j for j in range(len(self.parts)) if j in kept or j not in costs}, most_degree
            ):
                if found := self._with(unknowns, {j: costs[j] for j in kept}):
                    return found
        return None

    def _unknowns(self, kept: set[int], most_degree: int) -> Iterator[dict[int, Unknown]]:
        free = self.region.free
        last = None
        for degree, below in (pair for pair in DEGREES if pair[0] <= most_degree):
            symbols = {j: tuple(s for s in free if s != K or self.parts[j].in_k) for j in sorted(kept)}
            unknowns = {
                j: Unknown(self.parts[j].signed, own, (degree if j else below) * bool(own))
                for j, own in symbols.items()
            }
            if unknowns != last and sum(1 for one in unknowns.values() for _ in one.monomials()) <= MOST_COEFFICIENTS:
                yield (last := unknowns)

    def _with(self, unknowns: dict[int, Unknown], costs: Mapping[int, float]) -> Certificate | None:
        """What is feasible at the samples may fail nearer the edges, which cost accuracy and are added only then."""
        found: list[Certificate] = []
        for points in dict.fromkeys([(*self.region.samples,), (*self.region.samples, *self.region.edges)]):
            if (kept := needed([Program(unknowns, self._sums, points, self.origin)], costs)) is None:
                break
            few = {j: unknown for j, unknown in unknowns.items() if j in kept or j not in costs}
            program = Program(few, self._sums, points, self.origin)
            if rounded(program, partial(self._keeps, found, program)):
                return found[0]
        return None

    def _keeps(self, found: list[Certificate], program: Program, values: Mapping[int, Fraction]) -> bool:
        found.extend(filter(None, [self._verified(program.polynomials(values))]))
        return bool(found)

    def _verified(self, polynomials: Mapping[int, Ratio]) -> Certificate | None:
        """The identity is exact. The signs are tested at many points here, and decided by the checker."""
        tests = self.region.tests
        if not all(polynomials[0].at(point) > 0 for point in tests):
            return None
        weights = {j: self.units.restored(value / polynomials[0], j, 0) for j, value in polynomials.items() if value}
        if not all(is_never_negative(weight, tests) for j, weight in weights.items() if self.parts[j].signed):
            return None
        sums = [Form() for _ in self._sums]
        for j, weight in weights.items():
            for place, form, at in self.parts[j].forms:
                sums[place] += form.scaled(weight if at is None else weight.replaced({K: at}))
        squares = [squares_of(form, tests, self.origin) for form in sums]
        found = [some for some in squares if some is not None]
        return Certificate(weights, found, tests) if len(found) == len(squares) else None
