"""The side facts of one step as they are gathered, with what the step's premises show."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy
from typing import Any

import sympy

from tutor.claims.exact.ratios import in_lowest_terms, leaves
from tutor.claims.exact.terms.linear import Fact, Linear, by_name, of_atom
from tutor.claims.exact.terms.table import Table, Term

# Whether a fact follows from the premises and some more facts. It may miss that it does.
Holds = Callable[[Fact, Sequence[Fact]], bool]
MOST_QUESTIONS = 120
_NO_NUMBERS = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I)
_WEAKER = {">=": (">=", ">", "="), "!=": ("!=", ">"), ">": (">",), "=": ("=",)}


class Known:
    """`rules` has, for some heads, the facts of a single term. They are added once the term is first spoken of.

    `stated` are the relations of the step, and the `goals` those of them that are not `given`.
    """

    def __init__(
        self,
        table: Table,
        stated: Sequence[Fact],
        given: Sequence[Fact],
        holds: Holds,
        rules: Mapping[str, Callable[[Known, Term], None]],
    ) -> None:
        self.table, self.stated, self.given, self._holds, self._rules = (
            table,
            stated,
            dict.fromkeys(given),
            holds,
            rules,
        )
        self.goals = [fact for fact in stated if fact not in self.given]
        self.facts: dict[Fact, None] = {}
        # The vectors and matrices that the premises say are 0, but for those that define a name.
        self.zeros: list[Linear] = []
        # What the rules have done already, in keys of their own.
        self.done: set[Any] = set()
        self._answers: dict[Fact, bool] = {}
        self._asked: list[Fact] = []
        self._ends: dict[Any, tuple[Any, Any]] = {}
        self._simplifications: set[Fact] = set()

    def assuming(self, *facts: Fact) -> Known:
        narrower = copy(self)
        narrower.facts, narrower.done = self.facts | dict.fromkeys(facts), set(self.done)
        narrower._answers = {fact: True for fact, answer in self._answers.items() if answer}
        return narrower

    def between(self, index: Any, first: Any, last: Any) -> Known:
        narrower = self.assuming(Fact(index - first, ">="), Fact(last - index, ">="))
        narrower._ends = self._ends | {index: (first, last)}
        return narrower

    def _at_worst(self, value: Any) -> Any:
        """What is linear in an index is least at one end of its range."""
        for index, (first, last) in reversed(self._ends.items()):
            slope = value.coeff(index) if index in value.free_symbols else sympy.nan
            if slope.is_Rational and not self.table.moves(rest := value - slope * index, index):
                value = rest + slope * (first if slope > 0 else last)
        return value

    def shows(self, value: Any, sign: str) -> bool:
        value = self._at_worst(value) if sign[0] == ">" else value
        if (fact := Fact(value, sign)).is_evident:
            return True
        if value.has(*_NO_NUMBERS) or value.is_Rational or (sign[0] == ">" and value.is_negative):
            return False
        self.introduce(value)
        if any(Fact(value, stronger) in facts for stronger in _WEAKER[sign] for facts in (self.given, self.facts)):
            return True
        if fact not in self._answers and len(self._asked) < MOST_QUESTIONS:
            self._asked.append(fact)
            self._answers[fact] = self.is_defined(value) and self._holds(fact, list(self.facts))
        return self._answers.get(fact, False)

    def sign(self, value: Any) -> str | None:
        """> or >= if one of them is shown."""
        return None if not self.shows(value, ">=") else ">" if self.shows(value, ">") else ">="

    def add(self, value: Any, sign: str = ">=") -> None:
        """A fact with a part that may be undefined is left out."""
        if (fact := Fact(value, sign)) in self.facts or value == 0 or value.has(*_NO_NUMBERS):
            return
        if not fact.is_evident and self.is_defined(value):
            self.facts[fact] = None
            symbols = value.free_symbols
            for question in [one for one, answer in self._answers.items() if not answer]:
                if any(
                    x in self.table.terms or x in self.table.products for x in symbols & question.value.free_symbols
                ):
                    del self._answers[question]
            self.introduce(value)

    def add_zero(self, vector: Linear, beside: Any) -> None:
        """It is orthogonal to the vectors that the values `beside` multiply by one of its terms."""
        table = self.table
        pairs = [table.products[key] for key in table.keys_in(beside) if key in table.products]
        others = (b for pair in pairs for a, b in (pair, pair[::-1]) if a in vector.terms)
        for atom in dict.fromkeys([*others, *vector.terms]):
            if not table.is_bound(other := of_atom(atom)):
                self.add(table.dot(vector, other), "=")

    def equate(self, symbol: Any) -> None:
        """To what the premises make of it. The other facts speak only of that."""
        if (
            (value := self.table.rebuilt(symbol)) != symbol
            and self.is_defined(value)
            and (symbol.is_Symbol or self.is_defined(symbol))
        ):
            self.facts[fact := Fact(symbol - value, "=")] = None
            self._simplifications.add(fact)

    def introduce(self, value: Any) -> None:
        for term in self.table.within(value):
            if term.head in self._rules and term not in self.done and not self.table.is_bound(term.value):
                self.done.add(term)
                self._rules[term.head](self, term)

    def is_defined(self, value: Any) -> bool:
        return is_defined(self.table, value, self.shows)

    def values(self) -> list[Any]:
        """Of the step's relations, simplified, and of its side facts."""
        found = [fact.value for fact in self.facts if fact not in self._simplifications]
        return [*(self.table.rebuilt(fact.value) for fact in self.stated), *found]

    def terms(self, *heads: str, within: Any = None) -> list[Term]:
        """Those that the step and its side facts speak of, outside any sum."""
        table = self.table
        if not any(term.head in heads for term in table.terms.values()):
            return []
        found = table.within(self.values() if within is None else within)
        return [term for term in found if term.head in heads and not table.moves(term.value)]

    def products(self) -> list[Any]:
        table = self.table
        return [key for key in table.keys_in(self.values()) if key in table.products and not table.indices_of(key)]

    def may_need_below(self, symbol: Any, side: int = 1) -> bool:
        """Whether a lower bound for side × symbol could help. A minimum has one only where it is attained."""
        values = [(self.table.rebuilt(fact.value), fact) for fact in self.stated]
        for value, fact in values:
            if symbol in value.free_symbols:
                slope = (linear_in(value, [symbol]) or {}).get(symbol) if fact.sign[0] == ">" else None
                if slope is None or not self.shows(side * slope if fact in self.given else -side * slope, ">="):
                    return True
        return all(symbol not in value.free_symbols for value, _ in values)

    def lower_bounds(self, symbol: Any) -> list[Any]:
        """Numbers that it is at least. The given ones keep a step linear, and it is among them if they may not do."""
        found = []
        for fact in self.stated:
            if symbol in (value := self.table.rebuilt(fact.value)).free_symbols:
                slope = (linear_in(value, [symbol]) or {}).get(symbol, sympy.nan)
                is_bound = fact in self.given and fact.sign in (">=", "=") and slope.is_Rational
                is_bound = is_bound and (slope > 0 or fact.sign == "=")
                found.append(in_lowest_terms(symbol - value / slope) if is_bound else symbol)
        return list(dict.fromkeys(found)) or [symbol]

    def given_sign(self, term: Term) -> str | None:
        """Of the term that stands for a statement about every index or entry, if that is a premise."""
        return next((sign for sign in (">", ">=") if Fact(term.value, sign) in self.given), None)


def is_defined(table: Table, value: Any, shows: Callable[[Any, str], bool]) -> bool:
    """With the arguments of its terms, but for those that run over an index."""
    arguments = [arg for term in table.within(value) for arg in term.args if not table.is_bound(arg)]
    parts = [w for arg in (*arguments, value) for w in (arg.terms.values() if isinstance(arg, Linear) else [arg])]
    if any(part.has(*_NO_NUMBERS) for part in parts):
        return False
    return all(shows(*need) for part in parts for need in _domain(table, part, shows))


def _domain(table: Table, value: Any, shows: Callable[[Any, str], bool]) -> Iterator[Fact]:
    for part in sympy.postorder_traversal(value):
        if isinstance(part, sympy.log):
            yield Fact(part.args[0], ">")
        elif isinstance(part, sympy.tan):
            yield Fact(sympy.cos(part.args[0]), "!=")
        elif part.is_Pow and part.exp.is_Integer:
            yield from [Fact(part.base, "!=")] if part.exp < 0 else []
        elif part.is_Pow and not (part.exp.is_positive and sympy.sqrt(part.base) in table.lengths):
            yield Fact(part.base, ">=" if part.base.is_positive or shows(part.exp, ">=") else ">")


def linear_in(value: Any, symbols: Collection[Any]) -> dict[Any, Any] | None:
    """The factor of each of these symbols that the value has, unless it is not linear in them."""
    factors = {symbol: value.diff(symbol) for symbol in sorted(value.free_symbols & set(symbols), key=by_name)}
    inside = (part for part in leaves(value) if not part.is_Symbol)
    return None if any(not part.free_symbols.isdisjoint(factors) for part in (*inside, *factors.values())) else factors
