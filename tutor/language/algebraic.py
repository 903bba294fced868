"""Real algebraic numbers, such as the counterexample √2 to (x² − 2)² > 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq, fmpz, fmpz_poly

from tutor.language import nodes
from tutor.language.nodes import Node


@dataclass(frozen=True)
class Algebraic:
    """The real root of an irreducible polynomial that has `rank` others below it. The constant term comes first."""

    coefficients: tuple[int, ...]
    rank: int = 0

    @staticmethod
    def of(value: Fraction) -> Algebraic:
        return Algebraic((-value.numerator, value.denominator))

    @staticmethod
    def root_of(coefficients: Sequence[int], rank: int) -> Algebraic:
        """Of any polynomial. A multiple root counts once."""
        factors = [tuple(map(int, factor.coeffs())) for factor, _ in fmpz_poly(list(coefficients)).factor()[1]]
        bits = 64
        while True:
            with ctx.workprec(bits := 2 * bits):
                roots = [(ball, Algebraic(p, i)) for p in factors for i, ball in enumerate(_real_roots(p))]
                roots.sort(key=lambda root: root[0].mid())
                if all(low[0] < high[0] for low, high in zip(roots, roots[1:])):
                    return roots[rank][1]

    @property
    def fraction(self) -> Fraction | None:
        return Fraction(-self.coefficients[0], self.coefficients[1]) if len(self.coefficients) == 2 else None

    def enclosure(self) -> Any:
        """An exact fraction, or a ball at the working precision."""
        if self.fraction is not None:
            return fmpq(-self.coefficients[0], self.coefficients[1])
        return _real_roots(self.coefficients)[self.rank]

    def __float__(self) -> float:
        with ctx.workprec(128):
            return float(arb(self.enclosure()))

    def formula(self) -> Node | None:
        """A fraction, or the root of a quadratic."""
        if self.fraction is not None:
            return _fraction(self.fraction)
        if len(self.coefficients) > 3:
            return None
        c, b, a = self.coefficients
        outside, inside = 1, 1
        for prime, power in fmpz(b * b - 4 * a * c).factor_smooth(12):
            outside, inside = outside * int(prime) ** (power // 2), inside * int(prime) ** (power % 2)
        weight, root = Fraction(outside, 2 * abs(a)), nodes.call("sqrt", nodes.number(inside))
        root = root if weight.numerator == 1 else nodes.number(weight.numerator) * root
        root = root if weight.denominator == 1 else root / nodes.number(weight.denominator)
        root = root if self.rank else -root
        return _fraction(Fraction(-b, 2 * a)) + root if b else root

    def conditions(self, unknown: Node) -> list[Node]:
        """Statements that only this number meets: its formula, or its polynomial and two decimals around it."""
        if (formula := self.formula()) is not None:
            return [Node("=", (unknown, formula))]
        terms = []
        for power, weight in reversed(list(enumerate(self.coefficients))):
            term = unknown ** nodes.number(power) if power > 1 else unknown if power else nodes.number(abs(weight))
            term = nodes.number(abs(weight)) * term if power and abs(weight) != 1 else term
            terms += [term if weight > 0 else -term] if weight else []
        low, high = map(nodes.number, self._isolated())
        equation = Node("=", (Node("add", tuple(terms)), nodes.number(0)))
        return [equation, Node(">", (unknown, low)), Node("<", (unknown, high))]

    def _isolated(self) -> tuple[Fraction, Fraction]:
        places = 3
        while True:
            with ctx.workprec(64 + 8 * (places := 2 * places)):
                floors = [(root * 10**places).floor().unique_fmpz() for root in _real_roots(self.coefficients)]
            if None not in floors and floors.count(own := floors[self.rank]) == 1:
                return Fraction(int(own), 10**places), Fraction(int(own) + 1, 10**places)


def _real_roots(coefficients: Sequence[int]) -> list[Any]:
    """Ascending, in balls that do not overlap."""
    roots = (root.real for root, _ in fmpz_poly(list(coefficients)).complex_roots() if root.imag.is_zero())
    return sorted(roots, key=lambda root: root.mid())


def _fraction(value: Fraction) -> Node:
    top = nodes.number(value.numerator)
    return top if value.denominator == 1 else top / nodes.number(value.denominator)
