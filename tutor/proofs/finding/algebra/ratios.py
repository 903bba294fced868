"""The coefficients of a found proof: quotients of polynomials in its constants, such as m, M and k."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from tutor.language import Node, nodes

MOST_SYMBOLS = 14
RING = fmpq_mpoly_ctx.get(("c", MOST_SYMBOLS))
# A value for each symbol. The first is always k.
Point = tuple[Any, ...]
K = 0


class OutOfReach(Exception):
    """The formula is not linear in values and inner products, with such coefficients."""


class Ratio:
    __slots__ = ("bottom", "top")

    def __init__(self, top: Any, bottom: Any = 1) -> None:
        top, bottom = _polynomial(top), _polynomial(bottom)
        if not bottom.is_one():
            if bottom.is_zero():
                raise OutOfReach
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    @staticmethod
    def symbol(place: int) -> Ratio:
        return Ratio(RING.gen(place))

    def __add__(self, other: Ratio) -> Ratio:
        if self.bottom == other.bottom:
            return Ratio(self.top + other.top, self.bottom)
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: Ratio) -> Ratio:
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, power: int) -> Ratio:
        top, bottom = (self.top, self.bottom) if power >= 0 else (self.bottom, self.top)
        return Ratio(top ** abs(power), bottom ** abs(power))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def symbols(self) -> set[int]:
        return {i for part in (self.top, self.bottom) for i, degree in enumerate(part.degrees()) if degree > 0}

    @property
    def fraction(self) -> Fraction | None:
        if not (self.top.is_constant() and self.bottom.is_one()):
            return None
        return as_fraction(self.top.leading_coefficient()) if self else Fraction(0)

    def at(self, point: Point) -> Any:
        """Raises ZeroDivisionError at a pole."""
        return self.top(*point) if self.bottom.is_one() else self.top(*point) / self.bottom(*point)

    def replaced(self, values: Mapping[int, Ratio]) -> Ratio:
        if not self.symbols & values.keys():
            return self
        if all(value.top.is_constant() and value.bottom.is_one() for value in values.values()):
            numbers = {i: value.top.leading_coefficient() if value else 0 for i, value in values.items()}
            return Ratio(self.top.subs(numbers), self.bottom.subs(numbers))
        symbols = [values.get(i, Ratio.symbol(i)) for i in range(MOST_SYMBOLS)]

        def of(polynomial: Any) -> Ratio:
            return sum((monomial(powers, symbols) * Ratio(c) for powers, c in polynomial.terms()), ZERO)

        return of(self.top) / of(self.bottom)

    def root(self) -> Ratio | None:
        """A square root, of either sign."""
        try:
            return Ratio((self.top * self.bottom).sqrt(), self.bottom)
        except (DomainError, ValueError):
            return None


def _polynomial(value: Any) -> Any:
    if isinstance(value, Fraction):
        value = fmpq(value.numerator, value.denominator)
    return RING.constant(value) if isinstance(value, int | fmpq) else value


ZERO, ONE = Ratio(0), Ratio(1)


def as_fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def monomial(powers: Sequence[int], symbols: Sequence[Ratio] = ()) -> Ratio:
    factors = ((symbols[i] if symbols else Ratio.symbol(i)) ** int(power) for i, power in enumerate(powers) if power)
    return reduce(operator.mul, factors, ONE)


def written(value: Ratio, names: Sequence[Node], is_positive: bool = False) -> Node:
    """In factors, as a book would write it: m (M − m)/(2M²). `names` has the formula of each symbol.

    One that `is_positive` gets no minus sign in front, if that can be helped.
    """
    if not value:
        return nodes.number(0)
    (above, tops), (below, bottoms) = value.top.factor(), value.bottom.factor()
    size = as_fraction(above / below)
    factors = [(side, factor, power) for side, pairs in enumerate((tops, bottoms)) for factor, power in pairs]
    factors.sort(key=lambda entry: (len(entry[1]), str(entry[1])))
    turned = {i for i, (_, factor, _) in enumerate(factors) if _reads_backwards(factor)}
    size *= (-1) ** sum(factors[i][2] for i in turned)
    # 10m − M reads better than −(M − 10m).
    differences = [i for i, (_, factor, power) in enumerate(factors) if min(factor.coeffs()) < 0 and power % 2]
    if size < 0 and is_positive and differences:
        turned, size = turned ^ {differences[-1]}, -size
    sides: list[list[Node]] = [[], []]
    for i, (side, factor, power) in enumerate(factors):
        sides[side].append(_power(_sum(-factor if i in turned else factor, names), power))
    top, bottom = (
        _product([*[nodes.number(number)] * (number != 1), *side])
        for number, side in zip((abs(size.numerator), size.denominator), sides)
    )
    whole = top if bottom == nodes.number(1) else top / bottom
    return -whole if size < 0 else whole


def _reads_backwards(factor: Any) -> bool:
    """M − m and k − 1 are as they come. M α − 1 is turned round."""
    return len(factor) == 2 and not factor.degrees()[K] and not any(factor.monomial(1)) and factor.coefficient(1) < 0


def _sum(polynomial: Any, names: Sequence[Node]) -> Node:
    terms = []
    for powers, weight in polynomial.terms():
        factors = [_power(names[i], int(power)) for i, power in enumerate(powers) if power]
        term = _product([*[nodes.number(abs(as_fraction(weight)))] * (abs(weight) != 1), *factors])
        terms.append(-term if weight < 0 else term)
    return added(terms)


def added(terms: Sequence[Node]) -> Node:
    """A term with a plus sign comes first, if there is one."""
    first = next((i for i, term in enumerate(terms) if term.op != "neg"), 0)
    ordered = [*terms[first : first + 1], *terms[:first], *terms[first + 1 :]]
    return Node("add", tuple(ordered)) if len(ordered) > 1 else ordered[0] if ordered else nodes.number(0)


def _product(factors: Sequence[Node]) -> Node:
    return reduce(operator.mul, factors) if factors else nodes.number(1)


def _power(base: Node, power: int) -> Node:
    if base.is_call("sqrt") and power > 1:
        whole = _power(base.args[0], power // 2)
        return whole * base if power % 2 else whole
    return base if power == 1 else base ** nodes.number(power)


def times(weight: Node, term: Node) -> Node:
    if weight.op == "neg":
        return -times(weight.args[0], term)
    if weight.op == "div" and weight.args[0] == nodes.number(1):
        return term / weight.args[1]
    return term if weight == nodes.number(1) else weight * term
