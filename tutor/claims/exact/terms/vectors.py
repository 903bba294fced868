"""Sums and products of numbers, vectors and matrices, for vectors that are known only by their inner products."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy

from tutor.claims.exact.terms.linear import Atom, Inexact, Linear, Word, atom_text, of_atom
from tutor.language.symbolic import SYMBOLS

# A number, or the name and the axis of something that has this length. Axis 0 of a matrix counts its rows.
Length = int | tuple[str, int]
VARIABLES: Length = ("", 0)  # the number of a problem's variables


class Sizes:
    """Which lengths are equal, as the sums and products so far show."""

    def __init__(self) -> None:
        self._same: dict[Length, Length] = {}
        self._nonempty: list[Length] = [VARIABLES]

    def root(self, length: Length) -> Length:
        while length in self._same:
            length = self._same[length]
        return length

    def declare(self, name: str, *lengths: Length | None, nonempty: bool = False) -> None:
        for axis, length in enumerate(lengths):
            if length is not None and (name, axis) not in self._same and self.root(length) != (name, axis):
                self._same[name, axis] = length
            if nonempty and (name, axis) not in self._nonempty:
                self._nonempty.append((name, axis))

    def match(self, one: Length | None, other: Length | None) -> None:
        if one is None or other is None or (one := self.root(one)) == (other := self.root(other)):
            return
        # A vector of length 1 goes with every entry of another, as a number does.
        if 1 in (one, other) or (isinstance(one, int) and isinstance(other, int)):
            raise Inexact
        if isinstance(other, int) or (other == VARIABLES and not isinstance(one, int)):
            one, other = other, one
        self._same[other] = one

    def of(self, value: Linear, axis: int = 0) -> Length | None:
        """None for 0 and for multiples of I, which fit any length."""
        for word, name in value.terms:
            if word:
                matrix, turned = word[-axis]
                return self.root((matrix, axis ^ turned))
            if name:
                return self.root((name, 0))
        return None

    def is_nonempty(self, length: Length) -> bool:
        """A problem with no constraints has empty vectors b and λ."""
        root = self.root(length)
        return isinstance(root, int) or root in map(self.root, self._nonempty)


class Vectors:
    """`products` has the two atoms of each inner product's symbol, and `lengths` the vector of each norm."""

    def __init__(self) -> None:
        self.products: dict[Any, tuple[Atom, Atom]] = {}
        self.lengths: dict[Any, Linear] = {}
        self.symmetric: set[str] = set()
        self.sizes = Sizes()
        # What a matrix such as u vᵀ makes of a vector, given whether it is transposed.
        self.actions: dict[str, Callable[[Linear, bool], Linear]] = {}
        self._symbols: dict[tuple[Atom, Atom], Any] = {}

    def add(self, left: Any, right: Any) -> Any:
        if not isinstance(left, Linear) and not isinstance(right, Linear):
            return SYMBOLS.add(left, right)
        if isinstance(left, Linear) and isinstance(right, Linear) and left.kind == right.kind:
            for axis in range(1 + (left.kind == "matrix")):
                self.sizes.match(self.sizes.of(left, axis), self.sizes.of(right, axis))
            return left.plus(right)
        if left is sympy.S.Zero or right is sympy.S.Zero:
            return left if isinstance(left, Linear) else right
        raise Inexact

    def subtract(self, left: Any, right: Any) -> Any:
        return self.add(left, self.multiply(sympy.S.NegativeOne, right))

    def multiply(self, left: Any, right: Any) -> Any:
        if not isinstance(left, Linear) and not isinstance(right, Linear):
            return SYMBOLS.multiply(left, right)
        if isinstance(left, sympy.Expr) or isinstance(right, sympy.Expr):
            return left.scaled(right) if isinstance(left, Linear) else right.scaled(left)
        kinds = getattr(left, "kind", None), getattr(right, "kind", None)
        if kinds == ("row", "vector"):
            return self.inner(left, right)
        if kinds == ("row", "matrix"):
            return self.transpose(self.multiply(self.transpose(right), self.transpose(left)))
        if kinds not in (("matrix", "vector"), ("matrix", "matrix")):
            raise Inexact
        self.sizes.match(self.sizes.of(left, 1), self.sizes.of(right))
        terms = (
            self.applied(word, b).scaled(v * w) for (word, _), v in left.terms.items() for b, w in right.terms.items()
        )
        return reduce(Linear.plus, terms, Linear(right.kind, {}))

    def applied(self, word: Word, atom: Atom) -> Linear:
        for at in reversed(range(len(word))) if atom[1] else ():
            if (action := self.actions.get(word[at][0])) is not None:
                image = action(of_atom((word[at + 1 :] + atom[0], atom[1])), word[at][1])
                return self.multiply(of_atom((word[:at], "")), image)
        return of_atom((word + atom[0], atom[1]))

    def transpose(self, value: Linear) -> Linear:
        if value.kind != "matrix":
            return Linear("row" if value.kind == "vector" else "vector", value.terms)
        return Linear("matrix", {(self.turned(word), ""): weight for (word, _), weight in value.terms.items()})

    def turned(self, word: Word) -> Word:
        return tuple((name, not turned and name not in self.symmetric) for name, turned in reversed(word))

    def is_symmetric(self, matrix: Linear) -> bool:
        return not matrix.minus(self.transpose(matrix)).terms

    def inner(self, u: Linear, v: Linear) -> Any:
        """The inner product of vectors that a formula says are of one length."""
        self.sizes.match(self.sizes.of(u), self.sizes.of(v))
        return self.dot(u, v)

    def dot(self, u: Linear, v: Linear) -> Any:
        """The shorter of two vectors counts as filled up with zeros."""
        terms = (a * b * self.product(one, other) for one, a in u.terms.items() for other, b in v.terms.items())
        return sympy.Add(*terms)

    def norm(self, vector: Linear) -> Any:
        length = sympy.sqrt(self.dot(vector, vector))
        self.lengths[length] = Linear("vector", vector.terms)
        scale, root = length.as_coeff_Mul()
        if scale not in (0, 1) and root.is_Pow:
            self.lengths.setdefault(root, self.lengths[length].scaled(1 / scale))
        return length

    def product(self, one: Atom, other: Atom) -> Any:
        """The symbol of ⟨one, other⟩. Moving a matrix across the comma gives the same symbol."""
        word = self.turned(one[0]) + other[0]
        left, word, right = min((one[1], word, other[1]), (other[1], self.turned(word), one[1]))
        pair = (self.turned(word[: len(word) // 2]), left), (word[len(word) // 2 :], right)
        if pair not in self._symbols:
            if pair[0] == pair[1]:
                symbol = sympy.Symbol(f"‖{atom_text(pair[0])}‖²", nonnegative=True)
            else:
                symbol = sympy.Symbol(f"⟨{atom_text(pair[0])}, {atom_text(pair[1])}⟩", real=True)
            self._symbols[pair], self.products[symbol] = symbol, pair
        return self._symbols[pair]

    def readings(self, product: Any) -> list[tuple[str, Word, str]]:
        """An inner product as uᵀ W v, from either end."""
        (first, left), (second, right) = self.products[product]
        word = self.turned(first) + second
        return list(dict.fromkeys([(left, word, right), (right, self.turned(word), left)]))
