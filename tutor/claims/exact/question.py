"""Whether a rational function has a sign, where some others have theirs; and the same question in simpler forms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import sympy

from tutor.claims.exact.ratios import Field, Ratio, coefficients, variables
from tutor.claims.exact.remainder import Place, by_monomial
from tutor.claims.exact.signs import Signs
from tutor.claims.exact.translation import Atom, Fact
from tutor.claims.exact.vectors import Vectors
from tutor.language.real_closed import Solver


@dataclass(frozen=True)
class Context:
    """What the questions of one step share. `used` gathers the methods, in words, and `wanted` the sets of facts
    from which a goal would have followed."""

    vectors: Vectors
    solver: Solver
    used: set[str]
    wanted: list[list[Fact]] = field(default_factory=list)


@dataclass(frozen=True)
class Question:
    """The value of each fact is a Ratio, and is defined. The `background` only settles the signs of multipliers.

    `lengths` has the square of each variable that stands for a norm.
    """

    goal: Fact
    silent: Sequence[Fact]
    cited: Sequence[Fact]
    background: Sequence[Fact]
    lengths: Mapping[int, Ratio]
    field: Field
    context: Context

    @cached_property
    def signs(self) -> Signs:
        return self._signs_from([*self.silent, *self.cited])

    @cached_property
    def domain(self) -> Signs:
        return self._signs_from([*self.silent, *self.cited, *self.background]) if self.background else self.signs

    def _signs_from(self, facts: Sequence[Fact]) -> Signs:
        signs = Signs(self.field, self.context.solver, self.context.vectors.products)
        # The simple ones first, as they settle the signs of the others' denominators.
        for value, sign in sorted(facts, key=lambda fact: (not fact.value.bottom.is_one(), fact.value.size)):
            signs.learn(value, sign)
        signs.learn(Ratio(self.goal.value.bottom), "!=")
        return signs

    @cached_property
    def products(self) -> frozenset[int]:
        """The inner products that occur."""
        known = self.context.vectors.products
        present = self.goal.value.variables().union(*[fact.value.variables() for fact in (*self.silent, *self.cited)])
        return frozenset(i for i in present if self.field.symbols[i] in known)

    def places(self) -> dict[int, Place]:
        """Where each inner product stands in the Gram matrix of the vectors whose squares occur."""
        vectors, present = self.context.vectors, sorted(self.products)
        pairs = {i: vectors.products[self.field.symbols[i]] for i in present}
        atoms = [one for one, other in pairs.values() if one == other]
        found = {i: (atoms.index(a), atoms.index(b)) for i, (a, b) in pairs.items() if a in atoms and b in atoms}
        for (m, one), (n, other) in combinations(enumerate(atoms), 2):
            # A matrix may have moved across the comma.
            if (one[0] or other[0]) and (i := self.field.places.get(vectors.product(one, other))) in pairs:
                found.setdefault(i, (m, n))
        return {i: (min(place), max(place)) for i, place in found.items()}

    def given(self, *facts: Fact) -> Question:
        return replace(self, silent=[*self.silent, *facts])

    def solved(self, cited: bool = True, products: bool = True, dividing: bool = True) -> Question:
        """With one variable of each equation put in, also of those that are `cited` or have inner `products`.

        The variable's coefficient is a number, or if `dividing` anything that is not zero.
        """
        question, kept = self, frozenset() if products else self.products
        while True:
            facts = [*question.silent, *(question.cited if cited else ())]
            equations = [f for f in facts if f.sign == "=" and f.value and not f.value.variables() & kept]
            solutions = (self._solution(fact, dividing) for fact in sorted(equations, key=lambda f: f.value.size))
            if not (found := next(filter(None, solutions), None)):
                return question
            question = question._with(*found)

    def _solution(self, equation: Fact, dividing: bool) -> tuple[int, Ratio] | None:
        top, bottom, symbols = equation.value.top, equation.value.bottom, self.field.symbols
        among = variables(top) - variables(bottom)
        # A whole number that is put in is no longer known to be whole.
        among = frozenset(i for i in among if not symbols[i].is_integer) or among
        linear = [(i, parts) for i in sorted(among) if len(parts := coefficients(top, i)) == 2]
        for i, (rest, slope) in sorted(
            linear, key=lambda pair: (Ratio(pair[1][1], bottom).size, str(symbols[pair[0]]))
        ):
            if Ratio(slope, bottom).is_constant or (dividing and self.domain.holds(Ratio(slope), "!=")):
                return i, Ratio(-rest, slope)
        return None

    def _with(self, variable: int, value: Ratio) -> Question:
        def put_in(facts: Sequence[Fact]) -> list[Fact]:
            found = [Fact(v.at(variable, value) if variable in v.variables() else v, sign) for v, sign in facts]
            # A denominator may cancel once the value is in, and it is still not zero.
            bottoms = [Ratio(v.bottom) for v, _ in facts if variable in variables(v.bottom)]
            return found + [Fact(bottom.at(variable, value), "!=") for bottom in bottoms]

        symbol, (goal, *defined) = self.field.symbols[variable], put_in([self.goal])
        own = [Fact(value, ">" if symbol.is_positive else ">=")] if symbol.is_nonnegative else []
        lengths = {i: square.at(variable, value) for i, square in self.lengths.items() if i != variable}
        silent = [*put_in(self.silent), *own, *defined]
        return Question(goal, silent, put_in(self.cited), put_in(self.background), lengths, self.field, self.context)

    def squared(self) -> Question | None:
        """A stronger goal from weaker facts, all without norms: ‖u‖ ≤ c ‖v‖ becomes ‖u‖² ≤ c² ‖v‖²."""
        lengths = frozenset(self.lengths)
        if not any(fact.value.variables() & lengths for fact in (self.goal, *self.cited, *self.silent)):
            return None
        if not (goal := next(self._squares(self.goal, True), None)):
            return None
        silent, cited = (
            [new for fact in facts for new in self._squares(fact, False)] for facts in (self.silent, self.cited)
        )
        return Question(goal, silent, cited, self.background, {}, self.field, self.context)

    def _squares(self, fact: Fact, is_goal: bool) -> Iterator[Fact]:
        lengths = frozenset(self.lengths)
        if not fact.value.variables() & lengths:
            yield fact
            return
        terms: dict[tuple[int, ...], Ratio] = {}
        for monomial, part in by_monomial(self.domain.constraint(*fact).polynomial, lengths).items():
            weight, odd = Ratio(part), tuple(i for i in sorted(set(monomial)) if monomial.count(i) % 2)
            for i in sorted(set(monomial)):
                weight *= self.lengths[i] ** (monomial.count(i) // 2)
            terms[odd] = terms[odd] + weight if odd in terms else weight
        if len(terms) == 1:
            terms.setdefault((), self.field.number(0))
        if terms.keys() == {()}:
            yield Fact(terms[()], fact.sign)
        elif len(terms) == 2 and fact.sign != "!=":
            for (large, a), (small, b) in (list(terms.items()), list(terms.items())[::-1]):
                # With x ≥ 0, x ≥ y follows from x² ≥ y². With y ≥ 0, it gives that.
                sides = (
                    [a, -b] if is_goal and fact.sign == "=" else [a] if is_goal else [] if fact.sign == "=" else [-b]
                )
                if all(self.domain.holds(side, ">=") for side in sides):
                    yield Fact(self._square(large, a) - self._square(small, b), fact.sign)
                    return

    def _square(self, lengths: Sequence[int], weight: Ratio) -> Ratio:
        square = weight * weight
        for i in lengths:
            square *= self.lengths[i]
        return square

    def in_one_dimension(self) -> Iterator[Question]:
        """With numbers for the vectors, and with one of the facts that are linear in inner products at a time.

        By Dines's theorem, two quadratic forms take the same pairs of values on numbers as on vectors of any length.
        """
        products, pairs = self.products, self.context.vectors.products
        atoms = {atom for i in products for atom in pairs[self.field.symbols[i]]}
        number = {atom: self.field.variable(sympy.Dummy("entry", real=True)) for atom in sorted(atoms)}

        def flat(fact: Fact) -> Fact:
            value = fact.value
            for i in sorted(value.variables() & products):
                one, other = pairs[self.field.symbols[i]]
                value = value.at(i, number[one] * number[other])
            return Fact(value, fact.sign)

        facts = [*self.cited, *self.silent]
        others = [fact for fact in facts if not fact.value.variables() & products]
        for fact in facts if self.is_linear(self.goal) else ():
            if fact not in others and self.is_linear(fact):
                yield Question(flat(self.goal), others, [flat(fact)], [], {}, self.field, self.context)

    def is_linear(self, fact: Fact) -> bool:
        """In the inner products."""
        products, value = self.products, fact.value
        return not variables(value.bottom) & products and all(len(m) < 2 for m in by_monomial(value.top, products))

    def gram_minors(self) -> Iterator[Fact]:
        """Cauchy–Schwarz for the inner products that occur, and its like for three vectors."""
        vectors, field_ = self.context.vectors, self.field
        pairs = [vectors.products[field_.symbols[i]] for i in sorted(self.products)]
        atoms = [one for one, other in pairs if one == other]

        def entry(one: Atom, other: Atom) -> Ratio:
            return field_.variable(vectors.product(one, other))

        for u, v in pairs:
            if u != v and (u in atoms or v in atoms):
                yield Fact(entry(u, u) * entry(v, v) - entry(u, v) ** 2, ">=")
        if len(atoms) == 3 and len(pairs) == 6:
            (a, b, c), (_, d, e), (_, _, f) = ([entry(u, v) for v in atoms] for u in atoms)
            yield Fact(a * (d * f - e * e) - b * (b * f - c * e) + c * (b * e - c * d), ">=")
