"""The values of exact reasoning: sympy expressions for numbers, and combinations of atoms for all else."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from tutor.claims.exact.ratios import in_lowest_terms

# Matrices by name, each perhaps transposed, applied to a vector by name. A matrix itself has the empty name.
Word = tuple[tuple[str, bool], ...]
Atom = tuple[Word, str]
_ASK = {">": "is_positive", ">=": "is_nonnegative", "=": "is_zero", "!=": "is_nonzero"}


class Inexact(Exception):
    """The formula has a part that exact reasoning does not cover."""


class Fact(NamedTuple):
    """`value` is >=, >, = or != zero."""

    value: Any
    sign: str

    @property
    def is_evident(self) -> bool:
        """From the signs of its symbols alone."""
        return bool(getattr(self.value, _ASK[self.sign]))


@dataclass(frozen=True)
class Linear:
    """A vector, a row or a matrix, as a combination of atoms. A row is kept as its transpose."""

    kind: str
    terms: dict[Atom, Any]

    def scaled(self, factor: Any) -> Linear:
        return Linear(self.kind, {atom: factor * weight for atom, weight in self.terms.items() if factor != 0})

    def plus(self, other: Linear) -> Linear:
        sums = {
            atom: in_lowest_terms(self.terms[atom] + w) if atom in self.terms else w for atom, w in other.terms.items()
        }
        return Linear(self.kind, {atom: weight for atom, weight in (self.terms | sums).items() if weight != 0})

    def minus(self, other: Linear) -> Linear:
        return self.plus(other.scaled(sympy.S.NegativeOne))

    def ordered(self) -> tuple[tuple[Atom, Any], ...]:
        """The same for equal combinations."""
        terms = ((atom, in_lowest_terms(self.terms[atom])) for atom in sorted(self.terms))
        return tuple((atom, weight) for atom, weight in terms if weight != 0)

    def __str__(self) -> str:
        return combination_text(self.ordered())


IDENTITY = Linear("matrix", {((), ""): sympy.S.One})


def of_atom(atom: Atom) -> Linear:
    return Linear("vector" if atom[1] else "matrix", {atom: sympy.S.One})


def named(name: str, axes: int) -> Linear:
    return of_atom(((), name) if axes == 1 else (((name, False),), ""))


def by_name(symbol: Any) -> tuple[str, int]:
    """An order of symbols that does not depend on their hashes."""
    return symbol.name if isinstance(symbol, sympy.Symbol) else str(symbol), getattr(symbol, "dummy_index", 0)


def atom_text(atom: Atom) -> str:
    return " ".join([*(name + "ᵀ" * turned for name, turned in atom[0]), atom[1]]).strip() or "I"


def combination_text(terms: tuple[tuple[Atom, Any], ...]) -> str:
    return " + ".join(atom_text(atom) if w == 1 else f"({w}) {atom_text(atom)}" for atom, w in terms) or "0"
