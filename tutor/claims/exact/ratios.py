"""Rational functions of sympy's symbols, computed in flint, which is hundreds of times as fast."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, count
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from tutor.work_limit import charge


class TooManySymbols(Exception):
    """A `Field` has no variable left."""


class Ratio:
    """A quotient of polynomials in lowest terms, with 1 as the bottom's leading coefficient."""

    __slots__ = ("top", "bottom")

    def __init__(self, top: Any, bottom: Any = None) -> None:
        if bottom is None:
            bottom = top.context().constant(1)
        elif not bottom.is_one():
            if bottom.is_zero():
                raise ZeroDivisionError
            if (terms := len(top) + len(bottom)) > 10:
                _afford(5 * terms)
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def __add__(self, other: Ratio) -> Ratio:
        if self.bottom == other.bottom:
            return Ratio(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        ours, theirs = self.bottom / common, other.bottom / common
        return Ratio(_product(self.top, theirs) + _product(other.top, ours), _product(self.bottom, theirs))

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio(_product(self.top, other.top), _product(self.bottom, other.bottom))

    def __truediv__(self, other: Ratio) -> Ratio:
        return Ratio(_product(self.top, other.bottom), _product(self.bottom, other.top))

    def __pow__(self, exponent: int) -> Ratio:
        n, terms = abs(exponent), max(len(self.top), len(self.bottom), 1)
        if n > 2 or terms > 30:
            degree = n * int(max(self.top.total_degree(), self.bottom.total_degree(), 1))
            _afford(degree**3 // 100)
            _afford(math.comb(n + terms - 1, n) * n // 10)
        return Ratio(self.top**n, self.bottom**n) if exponent >= 0 else Ratio(self.bottom**n, self.top**n)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __str__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def is_constant(self) -> bool:
        return bool(self.top.is_constant() and self.bottom.is_one())

    @property
    def size(self) -> int:
        return len(self.top) + len(self.bottom) + int(self.top.total_degree() + self.bottom.total_degree())

    def variables(self) -> frozenset[int]:
        return variables(self.top) if self.bottom.is_one() else variables(self.top) | variables(self.bottom)

    def at(self, variable: int, value: Ratio) -> Ratio:
        """With the value in the place of the variable."""

        def horner(polynomial: Any) -> Ratio:
            *lower, highest = map(Ratio, coefficients(polynomial, variable))
            for coefficient in reversed(lower):
                highest = highest * value + coefficient
            return highest

        return horner(self.top) / horner(self.bottom)


def _afford(work: int) -> None:
    charge(min(work, 10**12))
    charge(0)  # a limit is tested as a function is called, and this must come before the work


def _product(one: Any, other: Any) -> Any:
    if (work := len(one) * len(other)) > 50:
        _afford(work // 2)
    return one * other


def variables(polynomial: Any) -> frozenset[int]:
    return frozenset(() if polynomial.is_constant() else compress(count(), polynomial.degrees()))


def reachable(start: frozenset[Any], groups: Sequence[frozenset[Any]]) -> frozenset[Any]:
    """All that is tied to the start through groups that overlap."""
    while (more := start.union(*[group for group in groups if group & start])) != start:
        start = more
    return start


def coefficients(polynomial: Any, variable: int) -> list[Any]:
    """Of 1, x, x², and so on."""
    found, x = [], polynomial.context().gen(variable)
    while True:
        found.append(polynomial.subs({variable: 0}))
        if (polynomial := polynomial - found[-1]).is_zero():
            return found
        polynomial /= x


class Field:
    """The rational functions of at most `size` symbols. A symbol gets its variable when it is first met."""

    def __init__(self, size: int) -> None:
        self.ring = fmpq_mpoly_ctx.get(("v", -(-max(size, 1) // 8) * 8))
        self.symbols: list[Any] = []
        self.places: dict[Any, int] = {}

    def number(self, top: int, bottom: int = 1) -> Ratio:
        return Ratio(self.ring.constant(fmpq(top, bottom)))

    def variable(self, symbol: Any) -> Ratio:
        if symbol not in self.places:
            if len(self.symbols) == self.ring.nvars():
                raise TooManySymbols
            self.places[symbol] = len(self.symbols)
            self.symbols.append(symbol)
        return Ratio(self.ring.gen(self.places[symbol]))

    def of(self, value: Any, leaf: Callable[[Any], Ratio], known: dict[Any, Ratio]) -> Ratio:
        """`leaf` gives the value of each symbol and of each part that is not rational. `known` keeps the results."""
        if (found := known.get(value)) is not None:
            return found
        if value.is_Rational:
            found = self.number(value.p, value.q)
        elif value.is_Add or value.is_Mul:
            found, *others = [self.of(part, leaf, known) for part in value.args]
            for other in others:
                found = found + other if value.is_Add else found * other
        elif value.is_Pow and value.exp.is_Integer:
            found = self.of(value.base, leaf, known) ** value.exp.p
        else:
            found = leaf(value)
        known[value] = found
        return found

    def expression(self, value: Ratio) -> Any:
        def written(polynomial: Any) -> Any:
            terms = [
                sympy.Mul(sympy.Rational(int(c.p), int(c.q)), *[x ** int(n) for x, n in zip(self.symbols, powers) if n])
                for powers, c in polynomial.terms()
            ]
            return sympy.Add(*terms)

        return written(value.top) / written(value.bottom)


def leaves(value: Any) -> Iterator[Any]:
    """The symbols and the other parts of which the value is a rational function."""
    pending = [value]
    while pending:
        part = pending.pop()
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            pending += part.args
        elif not part.is_Rational:
            yield part


def partial_parts(value: Any) -> set[Any]:
    """The denominators, roots and functions in a value, which may not be defined everywhere."""
    powers = value.atoms(sympy.Pow)
    return {
        *value.atoms(sympy.Function),
        *(p if not p.exp.is_Integer else 1 / p.base for p in powers if not _is_whole(p)),
    }


def _is_whole(power: Any) -> bool:
    return bool(power.exp.is_Integer and power.exp.p > 0)


@sympy.cacheit
def in_lowest_terms(value: Any) -> Any:
    """What sympy.cancel is for. Values that are equal as rational functions, of x or of √x, come out the same."""
    if (value := sympy.S.Zero + value).is_Atom:
        return value
    parts = sorted(set(leaves(value)), key=sympy.default_sort_key)
    orders: dict[Any, int] = {}
    for part in parts:
        if part.is_Pow and part.base.is_Symbol and part.exp.is_Rational:
            orders[part.base] = math.lcm(orders.get(part.base, 1), part.exp.q)
    field = Field(len(parts))

    def leaf(part: Any) -> Ratio:
        base, exponent = part.as_base_exp()
        if base in orders and exponent.is_Rational:
            return field.variable(base ** sympy.Rational(1, orders[base])) ** int(exponent * orders[base])
        return field.variable(part)

    known = {part: leaf(part) for part in parts}
    try:
        return field.expression(field.of(value, leaf, known))
    except ZeroDivisionError:
        return sympy.nan
