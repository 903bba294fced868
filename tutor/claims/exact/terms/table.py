"""What each symbol stands for, so that a value can be built again at another index, or with more knowledge."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import count
from typing import Any

import numpy as np
import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.linear import (
    Atom,
    Fact,
    Inexact,
    Linear,
    by_name,
    combination_text,
    named,
    of_atom,
)
from tutor.claims.exact.terms.vectors import Length, Vectors

# The symbol of a number, or the name of a vector or a matrix.
Key = Any


@dataclass(frozen=True, eq=False)
class Term:
    """`value` stands for head(args), and `make` builds the like from other arguments.

    If it binds an `index`, that runs through the first argument, and `make` takes it after that one.
    A term has some value even where its formula has none, so a side fact must not rely on its being defined.
    """

    head: str
    args: tuple[Any, ...]
    value: Any
    make: Callable[..., Any]
    index: Any = None


@dataclass(frozen=True)
class Premises:
    """What a step may use to simplify its terms."""

    shows: Callable[[Fact], bool]
    definitions: dict[Key, Any]
    rebuilt: dict[Key, Any]


class Table(Vectors):
    """While it has `premises`, a value is equal to its formula only where they hold."""

    def __init__(self) -> None:
        super().__init__()
        self.terms: dict[Key, Term] = {}
        self.premises: Premises | None = None
        # For the fact that a vector or a matrix is 0, that vector or matrix.
        self.equations: dict[Fact, Linear] = {}
        # Those that the formulas multiply by a matrix or by another vector.
        self.operands: list[Linear] = []
        # Each power with a whole exponent as it was written, with its base and its exponent.
        self.powers: dict[Any, tuple[Any, Any]] = {}
        # The length that each symbol for a size stands for.
        self.counted: dict[Any, Length] = {}
        self._by_arguments: dict[tuple[Any, ...], Term] = {}
        self._names: set[str] = set()
        self._indices: dict[Key, frozenset[Any]] = {}
        self._numbers = count(1)

    def shows(self, value: Any, sign: str) -> bool:
        fact = Fact(value, sign)
        return fact.is_evident or (self.premises is not None and self.premises.shows(fact))

    def term(
        self, head: str, args: Sequence[Any], axes: int, make: Callable[..., Any], text: str = "", **kind: bool
    ) -> Any:
        """The same for equal arguments. `text` has a {} for each, and `kind` says what a number always is."""
        return self._term(head, tuple(args), axes, make, text, None, kind)

    def witness(self, head: str, extreme: Any, axes: int, **kind: bool) -> Any:
        """Where an extreme is attained. Equal extremes may be attained at different places."""
        make = partial(self.witness, head, extreme, axes, **kind)
        text = f"{head}({extreme})".replace("{", "{{").replace("}", "}}")
        return self.term(text, [], axes, make, text, **kind)

    def binder(
        self, head: str, body: Any, index: Any, ends: Sequence[Any], axes: int, make: Callable[..., Any], text: str = ""
    ) -> Any:
        """The same whatever its index is called."""
        body, own = self.renamed(body, index)
        return self._term(head, (body, *ends), axes, make, text, own, {})

    def renamed(self, body: Any, index: Any) -> tuple[Any, Any]:
        """With the first index that no term inside it binds."""
        binders = (term for term in self.within(body) if term.index is not None and self.moves(term.value, index))
        own = self._bound(max((term.index.name + "′" for term in binders), default="ι"))
        return self.at(body, index, own), own

    def opened(self, term: Term) -> tuple[Any, ...]:
        """The arguments of a term that binds an index, as `make` takes them."""
        index = self.new_index()
        return self.at(term.args[0], term.index, index), index, *map(self.rebuilt, term.args[1:])

    def _term(
        self, head: str, args: tuple[Any, ...], axes: int, make: Any, text: str, index: Any, kind: dict[str, bool]
    ) -> Any:
        if any(isinstance(arg, np.ndarray) for arg in args):
            raise Inexact
        forms = [arg.ordered() if isinstance(arg, Linear) else in_lowest_terms(arg) for arg in args]
        if (signature := (head, axes, *forms)) not in self._by_arguments:
            texts = [combination_text(form) if isinstance(form, tuple) else str(form) for form in forms]
            name = text.format(*texts) if text else f"{head}({', '.join(texts)})"
            name = name.replace(" ", "") if head.endswith("[]") else name
            name = name.replace(f"[{index}]", "") if head == "each" else name
            while name in self._names:
                name += "′"
            self._names.add(name)
            value = named(name, axes) if axes else sympy.Symbol(name, real=True, **kind)
            self._by_arguments[signature] = self.terms[name if axes else value] = Term(head, args, value, make, index)
        return self._by_arguments[signature].value

    def term_of(self, value: Any) -> Term | None:
        """The term, if the value is one and no more."""
        if not isinstance(value, Linear):
            return self.terms.get(value)
        terms = (self.terms.get(name) for name in self._parts(value))
        return next((term for term in terms if term and term.value == value), None)

    def new_index(self) -> Any:
        """A whole number from 0 up, of which nothing else is known."""
        return self._bound(f"ι{next(self._numbers)}")

    def _bound(self, name: str) -> Any:
        symbol = sympy.Symbol(name, integer=True, nonnegative=True)
        self._indices[symbol] = frozenset([symbol])
        return symbol

    def _parts(self, value: Any) -> Iterator[Key]:
        if isinstance(value, Linear):
            for atom, weight in value.terms.items():
                yield from _names_in(atom)
                yield from self._parts(weight)
        elif isinstance(value, tuple | list):
            for item in value:
                yield from self._parts(item)
        else:
            yield from sorted(value.free_symbols, key=by_name)

    def _below(self, key: Key) -> Iterator[Key]:
        if key in self.products:
            yield from (name for atom in self.products[key] for name in _names_in(atom))
        elif key in self.terms:
            yield from self._parts(self.terms[key].args)

    def keys_in(self, value: Any) -> list[Key]:
        """Of a value or a list of them, at any depth. The inner ones come first."""
        found: dict[Key, None] = {}

        def visit(keys: Iterator[Key]) -> None:
            for key in keys:
                if key not in found:
                    visit(self._below(key))
                    found[key] = None

        visit(self._parts(value))
        return list(found)

    def within(self, value: Any) -> list[Term]:
        return [self.terms[key] for key in self.keys_in(value) if key in self.terms]

    def indices_of(self, key: Key) -> frozenset[Any]:
        """The indices of sums and the like on which it depends."""
        if key not in self._indices:
            own = {self.terms[key].index} if key in self.terms else set()
            self._indices[key] = frozenset().union(*map(self.indices_of, self._below(key))) - own
        return self._indices[key]

    def moves(self, value: Any, index: Any = None) -> bool:
        """Whether it depends on this index, or with None on any."""
        found = map(self.indices_of, self._parts(value))
        return any(indices if index is None else index in indices for indices in found)

    def fixed_length(self, vector: Linear) -> Length | None:
        """None if it may change with an index, as the number of a method's multipliers does."""
        length = self.sizes.of(vector)
        return None if isinstance(length, tuple) and self.indices_of(length[0]) else length

    def is_bound(self, value: Any) -> bool:
        """Whether it depends on the index that some term binds, and so has a meaning only inside that term."""
        return any(index.name.rstrip("′") == "ι" for key in self._parts(value) for index in self.indices_of(key))

    def at(self, value: Any, index: Any, place: Any) -> Any:
        """The place must not be negative, since an index never is."""
        return self.rebuilt(value, {index: place})

    def rebuilt(self, value: Any, places: Mapping[Any, Any] | None = None) -> Any:
        """With some indices at these places, and simplified by the premises."""
        return _Rebuilding(self, places or {}).value(value)


def _names_in(atom: Atom) -> list[str]:
    return [*(name for name, _ in atom[0]), *filter(None, [atom[1]])]


class _Rebuilding:
    def __init__(self, table: Table, places: Mapping[Any, Any]) -> None:
        self.table, self.places, self.done = table, places, dict(places)

    def value(self, value: Any) -> Any:
        table = self.table
        if isinstance(value, Linear):
            terms = (self.atom(atom).scaled(self.value(weight)) for atom, weight in value.terms.items())
            total = reduce(table.add, terms, Linear("matrix" if value.kind == "matrix" else "vector", {}))
            return Linear(value.kind, total.terms)
        symbols = sorted(value.free_symbols, key=by_name)
        changes = {symbol: new for symbol in symbols if (new := self.key(symbol, symbol)) != symbol}
        if not changes:
            return value
        roots = {power for power in value.atoms(sympy.Pow) if power.exp.is_Rational and power.exp.q == 2}
        for root in sorted(roots, key=str):
            if (vector := table.lengths.get(sympy.sqrt(root.base))) is not None:
                changes[root] = table.norm(self.value(vector)) ** root.exp.p
        return value.xreplace(changes)

    def atom(self, atom: Atom) -> Linear:
        table = self.table
        factors = [
            table.transpose(matrix) if turned else matrix
            for name, turned in atom[0]
            for matrix in [self.key(name, named(name, 2))]
        ]
        last = self.key(atom[1], named(atom[1], 1)) if atom[1] else of_atom(((), ""))
        return reduce(lambda right, left: table.multiply(left, right), reversed(factors), last)

    def key(self, key: Key, itself: Any) -> Any:
        table, premises = self.table, self.table.premises
        if not table.indices_of(key).isdisjoint(self.places):
            done = self.done
        elif premises is None:
            return itself
        else:
            done = premises.rebuilt
        if key not in done:
            done[key] = self._build(key, itself)
        return done[key]

    def _build(self, key: Key, itself: Any) -> Any:
        table, premises = self.table, self.table.premises
        if premises and key in premises.definitions:
            return self.value(premises.definitions[key])
        if key in table.products:
            pair = table.products[key]
            u, v = map(self.atom, pair)
            is_same = (u, v) == tuple(map(of_atom, pair))
            return table.product(*pair) if is_same else table.inner(u, v)
        if (term := table.terms.get(key)) is None:
            return itself
        if term.index is None:
            return term.make(*map(self.value, term.args))
        index = table.new_index()
        body = table.rebuilt(term.args[0], {**self.places, term.index: index})
        return term.make(body, index, *map(self.value, term.args[1:]))
