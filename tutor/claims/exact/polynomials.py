"""The sign of a rational function, given the signs of some others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import sympy

from tutor.claims.exact.certificate import is_combination
from tutor.claims.exact.translation import Atom, Fact, by_name
from tutor.language import Node, nodes
from tutor.language.arithmetic import COMPARISONS
from tutor.language.real_closed import WORK, decide
from tutor.language.symbolic import from_sympy

DEPTH = 5


class Signs:
    """`roots` maps a symbol to what it is the square root of, and `products` to the vectors it is the product of.

    A `plain` one finds no square that is not written out, as that is the step which an exercise asks for.
    """

    def __init__(self, roots: Mapping[Any, Any], products: Mapping[Any, tuple[Atom, Atom]], used: set[str]) -> None:
        self.roots, self.products, self.used = roots, products, used
        self.facts: list[Fact] = []
        self.plain = False
        self._known: dict[tuple[Any, bool], tuple[bool, int]] = {}

    def learn(self, fact: Fact) -> None:
        top, bottom = sympy.fraction(sympy.cancel(fact.value))
        if fact.sign[0] == ">" and not bottom.is_positive:
            top *= self.sign(bottom, True, 1) or bottom
        if (learnt := Fact(sympy.expand(top), fact.sign)) not in self.facts and not (top.is_number and top >= 0):
            self.facts.append(learnt)
            self._known = {key: found for key, found in self._known.items() if found[0]}

    def sign(self, value: Any, strict: bool, depth: int = DEPTH) -> int:
        """1 or −1 if that is shown, and 0 otherwise. Unless `strict`, a value of zero counts as either."""
        for effort in sorted({0, depth}):
            for sign in (1, -1):
                if self.is_above(sign * value, strict, effort):
                    return sign
        return 0

    def is_nonzero(self, value: Any) -> bool:
        top = sympy.fraction(sympy.cancel(value))[0]
        return top != 0 and all(self._is_nonzero_factor(factor, DEPTH) for factor, _ in sympy.factor_list(top)[1])

    def _is_nonzero_factor(self, factor: Any, depth: int) -> bool:
        stated = (value for value, sign in self.facts if sign in ("!=", ">") and value != 0)
        return any(sympy.cancel(v / factor).is_polynomial() for v in stated) or bool(self.sign(factor, True, depth))

    def is_zero(self, value: Any) -> bool:
        if (top := sympy.expand(sympy.fraction(sympy.cancel(value))[0])) == 0:
            return True
        equations = [fact.value for fact in self._relevant(top) if fact.sign == "="]
        if equations and sympy.groebner(
            equations, *sorted(sympy.Tuple(top, *equations).free_symbols, key=by_name), order="grevlex"
        ).contains(top):
            self.used.add("the equations given")
            return True
        return self.is_above(top, False, 2) and self.is_above(-top, False, 2)

    def are_contradictory(self) -> bool:
        return is_combination(sympy.S.Zero, True, self.facts, 1)

    def decided(self, goal: Fact) -> bool | None:
        """Whether it follows from the facts, with each symbol as a number of its own. None if z3 gives up."""
        top, bottom = sympy.fraction(sympy.cancel(goal.value))
        if top.is_number and bottom.is_number and COMPARISONS[goal.sign](top / bottom, 0):
            return True
        signed = Fact(top * bottom if goal.sign[0] == ">" else top, goal.sign)
        if follows := _decided(signed, [*self.facts, Fact(bottom, "!=")], WORK // 2):
            self.used.add("deciding the signs of polynomials")
        return follows

    def is_above(self, value: Any, strict: bool, depth: int = DEPTH) -> bool:
        """Whether value > 0, or unless `strict` value ≥ 0."""
        top, bottom = sympy.fraction(sympy.cancel(value))
        if not bottom.is_positive:
            top *= self.sign(bottom, False, max(depth - 1, 0)) or bottom
        top = sympy.expand(top)
        if top.is_number:
            return bool(top > 0 if strict else top >= 0)
        found, searched = self._known.get((top, strict), (False, -1))
        if not found and searched < depth:
            self._known[top, strict] = False, depth  # a rule that comes back to this question gets nowhere
            found = self._by_some_rule(top, strict, depth)
            self._known[top, strict] = found, depth
        return found

    def _by_some_rule(self, p: Any, strict: bool, depth: int) -> bool:
        if p.is_positive if strict else p.is_nonnegative:
            return True
        if p.is_negative or (p.is_nonpositive and len(p.free_symbols) == 1 and depth < 2):
            return False
        rules: list[tuple[str, Callable[[Any, bool, int], bool]]] = [
            ("the signs of factors", self._factors),
            ("a combination of the hypotheses", self._combination),
        ]
        rules += [] if self.plain else [("counting real roots", self._one_variable)]
        if depth and not self.plain:
            rules += [("squaring", self._squaring), ("completing squares", self._in_one_dimension)]
            rules += [("completing squares", self._square), ("a combination of the hypotheses", self._elimination)]
        for words, rule in rules:
            if rule(p, strict, max(depth - 1, 0)):
                self.used.add(words)
                return True
        return False

    def _relevant(self, p: Any) -> list[Fact]:
        symbols: set[Any] = set()
        reached = p.free_symbols
        while reached != symbols:
            symbols = reached
            reached = symbols.union(*(v.free_symbols for v, _ in self.facts if v.free_symbols & symbols))
        return [fact for fact in self.facts if fact.value.free_symbols & symbols]

    def _factors(self, p: Any, strict: bool, depth: int) -> bool:
        sign, factors = sympy.factor_list(p)
        hides_square = self.plain and any(power > 1 and f.is_Add and not self.sign(f, False, 0) for f, power in factors)
        if sum(power for _, power in factors) < 2 or hides_square:
            return False
        if strict and not all(self._is_nonzero_factor(factor, depth) for factor, _ in factors):
            return False
        odd = [factor for factor, power in factors if power % 2]
        if len(odd) == 1:
            return self.is_above(sign * odd[0], False, depth + 1 if depth else 0)
        for factor in odd:
            sign = sign and sign * self.sign(factor, False, depth)
        return bool(sign > 0)

    def _combination(self, p: Any, strict: bool, depth: int) -> bool:
        facts = self._relevant(p)
        symbols = p.free_symbols.union(*(fact.value.free_symbols for fact in facts))
        signed = [Fact(s, ">" if s.is_positive else ">=") for s in sorted(symbols, key=by_name) if s.is_nonnegative]
        return bool(facts) and is_combination(p, strict, [*facts, *signed])

    def _one_variable(self, p: Any, strict: bool, depth: int) -> bool:
        bounds = [fact for fact in self.facts if fact.value.free_symbols == p.free_symbols]
        return len(p.free_symbols) == 1 and bool(_decided(Fact(p, ">" if strict else ">="), bounds, WORK // 10))

    def _squaring(self, p: Any, strict: bool, depth: int) -> bool:
        """With p = a + b √u, compare a² with b² u."""
        present = [root for root in self.roots if p.has(root)]
        root = max(present, key=lambda root: sympy.count_ops(self.roots[root]), default=None)
        if root is None:
            return False
        u = self.roots[root]
        a, b = (sum(c * u ** (i // 2) for (i,), c in sympy.Poly(p, root).terms() if i % 2 == odd) for odd in (0, 1))
        a, b, depth = sympy.S(a), sympy.S(b), depth + 1
        rises, excess = self.sign(b, False, 0), a * a - b * b * u
        if b == 0 or (rises > 0 and self.is_above(a, strict, 0)):
            return self.is_above(a, strict, depth)
        if rises > 0 and self.is_above(-excess, strict, depth):
            return True
        return self.is_above(a, False, depth - 1) and self.is_above(excess, strict, depth)

    def _in_one_dimension(self, p: Any, strict: bool, depth: int) -> bool:
        """A form that is linear in inner products has a sign in every dimension if it has one for numbers."""
        products = [symbol for symbol in self.products if p.has(symbol)]
        if not products or sympy.Poly(p, *products).total_degree() > 1:
            return False
        numbers = {atom: sympy.Dummy(real=True) for symbol in products for atom in self.products[symbol]}
        flat = p.xreplace({symbol: sympy.Mul(*map(numbers.get, self.products[symbol])) for symbol in products})
        return self.is_above(flat, strict, max(depth, len(numbers)) + 1)

    def _square(self, p: Any, strict: bool, depth: int) -> bool:
        for x in self._loosest_first(p):
            if sympy.degree(p, x) == 2:
                a, b, c = sympy.Poly(p, x).all_coeffs()
                if self.is_above(a, True, min(depth, 1)):
                    if self.is_above(4 * a * c - b * b, strict, depth):
                        return True
                elif not strict and all(self.is_above(part, False, depth) for part in (a, c, 4 * a * c - b * b)):
                    return True
                if not any(value.has(x) for value, _ in self.facts) and not x.is_nonnegative:
                    return False  # x is free, so that test was exact
        return False

    def _loosest_first(self, p: Any) -> list[Any]:
        def ties(x: Any) -> tuple[int, Any]:
            return sum(value.has(x) for value, _ in self.facts) + bool(x.is_nonnegative), by_name(x)

        return sorted(p.free_symbols, key=ties)

    def _elimination(self, p: Any, strict: bool, depth: int) -> bool:
        """Take a multiple of a fact from p, so that one symbol goes."""
        return any(self.is_above(rest, still, depth) for rest, still in self._remainders(p, strict))

    def _remainders(self, p: Any, strict: bool) -> Iterator[tuple[Any, bool]]:
        for x in self._loosest_first(p):
            if sympy.degree(p, x) != 1:
                continue
            for value, sign in self.facts:
                if sign != "!=" and sympy.degree(value, x) == 1 and self._is_nonzero_factor(value.diff(x), 0):
                    weight = p.diff(x) / value.diff(x)
                    if sign == "=" or self.is_above(weight, False, 0):
                        yield p - weight * value, strict and not (sign == ">" and self.is_above(weight, True, 0))


def _decided(goal: Fact, facts: Sequence[Fact], work: int) -> bool | None:
    symbols = sorted(goal.value.free_symbols.union(*(fact.value.free_symbols for fact in facts)), key=by_name)
    signed = [Fact(x, ">" if x.is_positive else ">=") for x in symbols if x.is_nonnegative]
    names = {x: sympy.Symbol(f"v{i}") for i, x in enumerate(symbols)}
    conclusion, *given = (
        Node(sign, (from_sympy(value.xreplace(names)), nodes.number(0))) for value, sign in (goal, *facts, *signed)
    )
    return {"valid": True, "invalid": False}.get(decide(conclusion, given, work=work).word)


def ordered(facts: Sequence[Fact]) -> list[Fact]:
    """The simple ones first, as they settle the signs of the others' denominators."""
    return sorted(facts, key=lambda fact: (not fact.value.is_polynomial(), sympy.count_ops(fact.value)))
