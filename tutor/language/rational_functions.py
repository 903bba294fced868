"""Quotients of polynomials that remember where they are defined, so that x/x is 1 only where x ≠ 0."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from tutor.errors import InputError

MOST_UNKNOWNS, MOST_DEGREE, MOST_TERMS, MOST_BITS = 40, 120, 1500, 4000
RING = fmpq_mpoly_ctx.get(("v", MOST_UNKNOWNS))
TRUE, FALSE = "true", "false"  # conditions are written in SMT-LIB


class NotSemialgebraic(InputError):
    """The formula has a part that polynomials cannot express, or it is too large."""


@dataclass(frozen=True, eq=False)
class Term:
    """top/bottom, where all of `domain` holds. The bottom is not 0 there. A square root keeps its `radicand`."""

    top: Any
    bottom: Any = field(default_factory=lambda: RING.constant(1))
    domain: tuple[str, ...] = ()
    radicand: Term | None = None

    @staticmethod
    def of(value: Any) -> Term:
        if isinstance(value, int | Fraction) and not isinstance(value, bool):
            return Term(RING.constant(fmpq(value.numerator, value.denominator)))
        if not isinstance(value, Term):
            raise NotSemialgebraic("only finite numbers have an exact form.")
        return value

    @property
    def fraction(self) -> Fraction | None:
        if self.domain or not (self.top.is_constant() and self.bottom.is_one()):
            return None
        value = self.top.leading_coefficient() if len(self.top) else fmpq(0)
        return Fraction(int(value.p), int(value.q))

    def within(self, *domain: str) -> Term:
        return replace(self, domain=tuple(part for part in dict.fromkeys((*self.domain, *domain)) if part != TRUE))

    def __add__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        other = Term.of(other)
        top = _product(self.top, other.bottom) + _product(other.top, self.bottom)
        return reduced(top, _product(self.bottom, other.bottom)).within(*self.domain, *other.domain)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        other = Term.of(other)
        if self.radicand is not None and self.radicand == other.radicand:
            return self.radicand.within(*self.domain, *other.domain)
        product = reduced(_product(self.top, other.top), _product(self.bottom, other.bottom))
        return product.within(*self.domain, *other.domain)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Term:
        return Term(-self.top, self.bottom, self.domain)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and str(self) == str(other)

    def __str__(self) -> str:
        return f"({self.top})/({self.bottom})"


def _product(one: Any, other: Any) -> Any:
    if one.is_one() or other.is_one():
        return other if one.is_one() else one
    if len(one) * len(other) <= 50 * MOST_TERMS and one.total_degree() + other.total_degree() <= MOST_DEGREE:
        product = one * other
        if len(product) <= MOST_TERMS and all(weight.height_bits() <= MOST_BITS for weight in product.coeffs()):
            return product
    raise NotSemialgebraic("the polynomial is too large.")


def reduced(top: Any, bottom: Any) -> Term:
    if bottom.is_one():
        return Term(top)
    common = top.gcd(bottom) * bottom.leading_coefficient()
    return Term(top / common, bottom / common)
