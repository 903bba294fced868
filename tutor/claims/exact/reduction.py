"""From a question with kinks, roots and exponentials to questions about polynomials."""

import math
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from itertools import combinations
from typing import Any

import sympy

from tutor.claims.exact.analysis import by_calculus
from tutor.claims.exact.polynomials import DEPTH, Signs, ordered
from tutor.claims.exact.translation import Atom, Fact, Inexact, by_name

MOST_KINKS = 6
_KINKS = (sympy.Abs, sympy.Max, sympy.Min, sympy.sign)
Products = Mapping[Any, tuple[Atom, Atom]]
# exp(3x) is the cube of a symbol. exp(17.3) as the 173rd power of one would take minutes to factor.
MOST_DEGREE = 32


class Effort(Enum):
    PLAIN = auto()  # the small steps that an exercise allows
    QUICK = auto()  # z3 alone
    FULL = auto()


def shows(
    goal: Fact, facts: Sequence[Fact], products: Products, used: set[str], effort: Effort, kinks: int = MOST_KINKS
) -> bool:
    """Whether the goal follows from the facts, wherever all are defined. `used` gathers the methods, in words."""
    if any(value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I) for value, _ in (goal, *facts)):
        raise Inexact
    if _is_evident(goal) or goal in facts:
        return True
    facts = _connected(goal, facts, products)
    kinked = [
        part for value, _ in (goal, *facts) for part in sympy.postorder_traversal(value) if isinstance(part, _KINKS)
    ]
    if not kinked or not kinks:

        def algebra(question: Fact, more: list[Fact]) -> bool:
            return _is_evident(question) or _Algebra(question, [*facts, *more], products, used).decide(Effort.FULL, 1)

        if effort is Effort.FULL and by_calculus(goal, algebra, used):
            return True
        return _Algebra(goal, facts, products, used).decide(effort)
    used.add("cases")
    for piece, conditions in _pieces(kinked[0]):
        first, *rest = (Fact(value.xreplace({kinked[0]: piece}), sign) for value, sign in (goal, *facts))
        if not shows(first, [*rest, *conditions], products, used, effort, kinks - 1):
            return False
    return True


def _is_evident(fact: Fact) -> bool:
    ask = {">": "is_positive", ">=": "is_nonnegative", "=": "is_zero", "!=": "is_nonzero"}[fact.sign]
    return bool(getattr(fact.value, ask))


def _connected(goal: Fact, facts: Sequence[Fact], products: Products) -> list[Fact]:
    def keys(value: Any) -> set[Any]:
        return value.free_symbols.union(*(products.get(symbol, ()) for symbol in value.free_symbols))

    if not (reached := keys(goal.value)):
        return list(facts)  # a false number follows only from facts that contradict each other
    for _ in facts:
        reached = reached.union(*(keys(value) for value, _ in facts if keys(value) & reached))
    return [fact for fact in facts if keys(fact.value) & reached or fact.value.is_number]


def _pieces(kink: Any) -> Iterator[tuple[Any, list[Fact]]]:
    u = kink.args[0]
    if isinstance(kink, sympy.Abs):
        yield from ((u, [Fact(u, ">=")]), (-u, [Fact(-u, ">")]))
    elif isinstance(kink, sympy.sign):
        yield from ((sympy.S(side), [Fact(side * u, ">") if side else Fact(u, "=")]) for side in (1, 0, -1))
    else:
        side = 1 if isinstance(kink, sympy.Max) else -1
        for best in kink.args:
            yield best, [Fact(side * (best - other), ">=") for other in kink.args if other != best]


class _Algebra:
    """Each part that is not rational becomes a symbol, together with what is known of such a part."""

    def __init__(self, goal: Fact, facts: Sequence[Fact], products: Products, used: set[str]) -> None:
        self.goal, self.facts, self.products, self.used = goal, list(facts), dict(products), used
        self.roots: dict[Any, Any] = {}
        self.signs = Signs(self.roots, self.products, used)
        self._symbols: dict[Any, Any] = {}

    def decide(self, effort: Effort, depth: int = DEPTH) -> bool:
        plain = effort is Effort.PLAIN
        self._solve_equations()
        self._mark_positive()
        if _is_evident(self.goal):
            return True
        for value, sign in ordered([*self.facts, *(() if plain else self._cauchy_schwarz())]):
            self.signs.learn(Fact(self._rational(value), sign))
        value, sign = self._rational(self.goal.value), self.goal.sign
        self.signs.plain = plain
        follows = None if plain else self.signs.decided(Fact(value, sign))
        if effort is Effort.QUICK:
            return bool(follows)
        # Where the symbols alone have a counterexample, only what is known of vectors and of functions can help.
        if follows is None or (not follows and self._has_vectors(value)):
            return self._by_rules(value, sign, depth)
        return follows or ((sign == "=" or (sign == ">=" and depth == DEPTH)) and self._is_identity())

    def _by_rules(self, value: Any, sign: str, depth: int) -> bool:
        if sign == "=":
            found = self.signs.is_zero(value) or self._is_identity()
        else:
            found = self.signs.is_nonzero(value) if sign == "!=" else self.signs.is_above(value, sign == ">", depth)
            found = found or (sign == ">=" and depth == DEPTH and self._is_identity())
        return found or self.signs.are_contradictory()

    def _has_vectors(self, value: Any) -> bool:
        return sympy.Tuple(value, *(fact.value for fact in self.signs.facts)).has(*self.products)

    def _is_identity(self) -> bool:
        return bool(self._symbols) and _simplifies_to_zero(self.goal.value)

    def _replace(self, rule: Mapping[Any, Any]) -> None:
        self.goal, *self.facts = (Fact(value.xreplace(rule), sign) for value, sign in (self.goal, *self.facts))

    def _solve_equations(self) -> None:
        for i in range(len(self.facts)):
            value, sign = self.facts[i]
            for x in sorted(value.free_symbols, key=by_name) if sign == "=" else ():
                if value.is_polynomial(x) and (slope := value.diff(x)).is_Rational and slope != 0:
                    if x.is_nonnegative:
                        self.facts.append(Fact(x, ">="))
                    self._replace({x: sympy.expand(x - value / slope)})
                    break

    def _mark_positive(self) -> None:
        """Tell sympy the signs, so that it may split √(M/m) and ln(x y); and write x as a power where √x occurs."""
        values = sympy.Tuple(self.goal.value, *(value for value, _ in self.facts))
        if values.atoms(sympy.Function) or any(not power.exp.is_Integer for power in values.atoms(sympy.Pow)):
            plain = Signs({}, {}, set())
            for fact in ordered([fact for fact in self.facts if _is_rational(fact.value)]):
                plain.learn(fact)
            unmarked = [
                x for x in sorted(values.free_symbols - self.products.keys(), key=by_name) if not x.is_nonnegative
            ]
            marked = {x: sympy.Dummy(x.name, nonnegative=True) for x in unmarked if plain.is_above(x, False, 0)}
            self._replace(
                marked | {x: sympy.Dummy(x.name, positive=True) for x in marked if plain.is_above(x, True, 0)}
            )
        values = sympy.Tuple(self.goal.value, *(value for value, _ in self.facts))
        for x in sorted(values.free_symbols - self.products.keys(), key=by_name):
            orders = [power.exp.q for power in values.atoms(sympy.Pow) if power.base == x and power.exp.is_Rational]
            if x.is_nonnegative and not x.is_integer and (order := math.lcm(*orders)) > 1:
                self._replace({x: sympy.Dummy(x.name, **x.assumptions0) ** order})

    def _cauchy_schwarz(self) -> Iterator[Fact]:
        values = sympy.Tuple(self.goal.value, *(value for value, _ in self.facts))
        present = [symbol for symbol in self.products if values.has(symbol)]
        if present and not all(_is_linear(value, present) for value in values):
            squares = {self.products[symbol][0]: symbol for symbol in present if symbol.is_nonnegative}
            for (u, uu), (v, vv) in combinations(squares.items(), 2):
                for uv in (symbol for symbol in present if set(self.products[symbol]) == {u, v}):
                    yield Fact(uu * vv - uv**2, ">=")

    def _rational(self, value: Any) -> Any:
        return self._walk(value if _is_rational(value) else sympy.expand(value, multinomial=False, mul=False))

    def _walk(self, value: Any) -> Any:
        if value.is_Rational or value.is_Symbol:
            return value
        if value.is_Add or value.is_Mul:
            return value.func(*map(self._walk, value.args))
        if value.is_Pow and value.exp.is_Integer:
            return self._walk(value.base) ** value.exp
        base, exponent = value.as_base_exp()
        times, rest = exponent.as_coeff_Mul(rational=True)
        if times.p != 1 and abs(times.p) <= MOST_DEGREE and (base.is_positive or exponent.is_Rational):
            return self._walk(base ** (rest / times.q)) ** times.p
        if value not in self._symbols:
            self._symbols[value] = self._new_symbol(value)
        return self._symbols[value]

    def _new_symbol(self, part: Any) -> Any:
        known: list[Fact] = []
        is_root = part.is_Pow and part.exp.is_Rational and part.exp.p == 1 and part.exp.q <= MOST_DEGREE
        if is_root:
            u = self._walk(part.base)
            is_positive, order = self.signs.is_above(u, True, 1), part.exp.q
            s = sympy.Dummy("root", **{"positive" if is_positive else "nonnegative": True})
            # sympy splits √(x y) into √x √y once x ≥ 0. Where x = 0, y may be negative, and the root of |y| serves.
            if is_positive or self.signs.is_above(u, False, 2):
                known = [Fact(s**order - u, "="), Fact(u, ">=")]
                self.roots |= {s: u} if order == 2 else {}
            else:
                known = [Fact(s**order - u, ">="), Fact(s**order + u, ">="), Fact(s ** (2 * order) - u**2, "=")]
        elif isinstance(part, sympy.cosh | sympy.tanh):
            s = sympy.Dummy("part", real=True)
            known = [Fact(s - 1, ">=")] if isinstance(part, sympy.cosh) else [Fact(1 - s, ">"), Fact(1 + s, ">")]
        elif isinstance(part, sympy.exp):
            s = sympy.Dummy("exp", positive=True)
            u = self._walk(part.args[0])
            known = [Fact(s - 1 - u, ">="), Fact(1 - s + s * u, ">=")]
        else:
            s = sympy.Dummy("part", **{"positive" if part.is_positive else "real": True})
            if isinstance(part, sympy.log):
                u = self._walk(part.args[0])
                known = [Fact(u, ">"), Fact(u - 1 - s, ">="), Fact(s - 1 + 1 / u, ">=")]
            elif isinstance(part, sympy.sin | sympy.cos):
                known = [Fact(1 - s, ">="), Fact(1 + s, ">=")]
            elif part.is_Pow and self.signs.is_above(base := self._walk(part.base), False, 1):
                known = [Fact(s, ">" if self.signs.is_above(base, True, 1) else ">=")]
        if part.is_number and not part.is_Pow:
            near = sympy.Rational(str(_digits(part)))
            slack = (1 + abs(near)) / 10**6
            known = [
                Fact(s - near.limit_denominator(10**7) + slack, ">"),
                Fact(near.limit_denominator(10**7) + slack - s, ">"),
            ]
        elif isinstance(part, sympy.exp | sympy.log):
            self.used.add("eˣ ≥ 1 + x")
        for fact in known:
            self.signs.learn(fact)
        return s


def _digits(number: Any) -> Any:
    """Without `strict`, sympy answers with noise when the digits cancel."""
    try:
        value = number.evalf(30, strict=True)
    except ArithmeticError:
        raise Inexact from None
    if not value.is_real or abs(value) > 10**300:
        raise Inexact
    return value if abs(value) * 10**30 > 1 else 0


def _is_rational(value: Any) -> bool:
    parts = sympy.preorder_traversal(value)
    return all(p.is_Rational or p.is_Symbol or p.is_Add or p.is_Mul or (p.is_Pow and p.exp.is_Integer) for p in parts)


def _is_linear(value: Any, symbols: Sequence[Any]) -> bool:
    return not any(value.diff(symbol).has(*symbols) for symbol in symbols)


def _simplifies_to_zero(value: Any) -> bool:
    return bool(sympy.simplify(value) == 0 or sympy.simplify(sympy.logcombine(value).rewrite(sympy.exp)) == 0)
