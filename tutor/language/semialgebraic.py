"""Statements as conditions on the signs of polynomials, in SMT-LIB, with the formulas' domains made explicit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress, count
from typing import Any

import numpy as np

from tutor.language.arithmetic import COMPARISONS, Arithmetic, each
from tutor.language.rational_functions import (
    FALSE,
    MOST_BITS,
    MOST_UNKNOWNS,
    RING,
    TRUE,
    NotSemialgebraic,
    Term,
    reduced,
)

_ENCLOSURES = {"pi": Fraction("3.14159265358979323846"), "e": Fraction("2.71828182845904523536")}


def all_of(conditions: Iterable[str]) -> str:
    return _joined("and", conditions, TRUE, FALSE)


def any_of(conditions: Iterable[str]) -> str:
    return _joined("or", conditions, FALSE, TRUE)


def _joined(word: str, conditions: Iterable[str], neutral: str, decisive: str) -> str:
    parts = [part for part in dict.fromkeys(conditions) if part != neutral]
    if decisive in parts:
        return decisive
    return f"({word} {' '.join(parts)})" if len(parts) > 1 else parts[0] if parts else neutral


def negation(condition: str) -> str:
    return {TRUE: FALSE, FALSE: TRUE}.get(condition) or f"(not {condition})"


@dataclass(frozen=True)
class Condition:
    """A statement is true, false, or neither where it is undefined."""

    true: str
    false: str

    def denied(self) -> Condition:
        return Condition(self.false, self.true)


def size_of(polynomial: Any) -> int:
    degree = int(polynomial.total_degree())
    return degree * sum(1 + weight.height_bits() // 32 for weight in polynomial.coeffs()) if degree > 1 else 0


def smt_text(polynomial: Any) -> str:
    def term(powers: Sequence[int], weight: Any) -> str:
        size = f"(/ {abs(weight.p)}.0 {weight.q}.0)"
        factors = "".join([f" v{i}" * int(powers[i]) for i in compress(count(), powers)])
        return f"(* {f'(- {size})' if weight < 0 else size} 1.0{factors})"

    return f"(+ 0.0 {' '.join(term(*pair) for pair in polynomial.terms())})"


class Semialgebraic(Arithmetic):
    """One translation. A root, a kink or a case gets an unknown of its own, which one of the `definitions` fixes.

    So does exp(x) and the like, of which only a few facts are stated: the translation is then `relaxed`. What holds
    for all its unknowns is still true, but a solution need not be a point. The definitions exclude no point.
    """

    def __init__(self) -> None:
        self.count, self.relaxed = 0, False
        self.definitions: list[str] = []
        self.sizes: dict[str, int] = {}  # of each polynomial that is not linear: terms × degree × words
        self.equations: dict[str, int] = {}  # the degree of each that ties several unknowns
        self._named: dict[str, Term] = {}

    def unknown(self) -> Term:
        if self.count == MOST_UNKNOWNS:
            raise NotSemialgebraic("there are too many unknowns.")
        self.count += 1
        return Term(RING.gen(self.count - 1))

    def sign_is(self, relation: str, value: Term) -> str:
        """The value compared with 0, as if it were defined."""
        if value.top.is_zero() or (value.top.is_constant() and value.bottom.is_one()):
            return TRUE if COMPARISONS[relation](Term(value.top).fraction, 0) else FALSE
        text = smt_text(value.top)
        self.sizes |= {str(part): size_of(part) for part in (value.top, value.bottom)}
        if relation in ("=", "!="):
            degrees = [int(degree) for degree in value.top.degrees() if degree]
            self.equations |= {text: max(degrees)} if relation == "=" and len(degrees) > 1 else {}
            return f"({'=' if relation == '=' else 'distinct'} {text} 0.0)"
        return f"({relation} {text if value.bottom.is_one() else f'(* {text} {smt_text(value.bottom)})'} 0.0)"

    def _defined(self, name: str, args: Sequence[Term], facts: Callable[[Term], Iterable[str]]) -> Term:
        """The unknown for this function of these arguments. It is defined where they are."""
        if (key := f"{name} {' '.join(map(str, args))}") not in self._named:
            t = self._named[key] = self.unknown()
            poles = (self.sign_is("!=", Term(arg.bottom)) for arg in args)
            self.definitions.append(any_of([*map(negation, poles), all_of(facts(t))]))
        return self._named[key].within(*(part for arg in args for part in arg.domain))

    def _relaxed(self, name: str, args: Sequence[Term], facts: Callable[[Term], Iterable[str]] = lambda t: ()) -> Term:
        self.relaxed = True
        return self._defined(name, args, facts)

    def number(self, value: Fraction) -> Term:
        return Term.of(value)

    def constant(self, name: str) -> Any:
        if name not in _ENCLOSURES:
            return math.inf
        low, high = _ENCLOSURES[name], _ENCLOSURES[name] + Fraction(1, 10**20)
        return self._relaxed(name, (), lambda t: [self.sign_is(">", t - low), self.sign_is("<", t - high)])

    def whole(self, value: Any) -> int:
        exact = Term.of(value).fraction
        if exact is None or exact.denominator != 1:
            raise NotSemialgebraic("an index must be a known whole number.")
        return int(exact)

    def quotient(self, top: Any, bottom: Any) -> Term:
        bottom = Term.of(bottom)
        inverse = Term.of(0) if bottom.top.is_zero() else reduced(bottom.bottom, bottom.top)
        return Term.of(top) * inverse.within(*bottom.domain, self.sign_is("!=", bottom))

    def scalar_power(self, base: Any, exponent: Any) -> Term:
        base, exponent = Term.of(base), Term.of(exponent)
        if (exact := exponent.fraction) is None or exact.denominator > 12:
            return self._general_power(base, exponent)
        if abs(exact.numerator) > MOST_BITS:
            raise NotSemialgebraic("the power is too high.")
        base = base if exact.denominator == 1 else self._root(base, exact.denominator)
        power = base if exact else Term.of(1).within(*base.domain)
        for bit in f"{abs(exact.numerator):b}"[1:]:
            power = power * power * base if bit == "1" else power * power
        return self.quotient(1, power) if exact < 0 else power

    def _general_power(self, base: Term, exponent: Term) -> Term:
        """A negative base has a power only if the exponent is whole, which a further unknown leaves open."""
        above, zero = self.sign_is(">", base), all_of([self.sign_is("=", base), self.sign_is(">=", exponent)])
        is_whole = self.sign_is(">", self._relaxed("is whole", [exponent]))
        power = self._relaxed("power", [base, exponent], lambda t: [any_of([negation(above), self.sign_is(">", t)])])
        return power.within(any_of([above, zero, all_of([self.sign_is("<", base), is_whole])]))

    def _root(self, u: Term, order: int) -> Term:
        inside = self.sign_is(">=", u)

        def facts(t: Term) -> list[str]:
            return [self.sign_is(">=", t), any_of([negation(inside), self.sign_is("=", Term(t.top**order) - u)])]

        return replace(self._defined(f"root {order}", [u], facts).within(inside), radicand=u if order == 2 else None)

    def elementary(self, function: str, value: Any) -> Term:
        u, is_ = Term.of(value), self.sign_is
        if function == "sqrt":
            return self._root(u, 2)
        if function == "abs":
            return replace(self.extreme("max", [u, -u]), radicand=u * u)
        if function == "sign":
            return self.choose([self.holds(">", u, 0), self.holds("<", u, 0)], [1, -1, 0])
        if function == "tan":
            return self.quotient(self.elementary("sin", u), self.elementary("cos", u))
        facts: dict[str, Callable[[Term], list[str]]] = {
            "exp": lambda t: [is_(">", t), is_(">=", t - u - 1)],
            "ln": lambda t: [any_of([is_("<=", u), is_("<=", t - u + 1)])],
            "cosh": lambda t: [is_(">=", t - 1)],
            "tanh": lambda t: [is_("<", t - 1), is_(">", t + 1)],
            "floor": lambda t: [is_("<=", t - u), is_(">", t - u + 1)],
            "ceil": lambda t: [is_(">=", t - u), is_("<", t - u - 1)],
            **dict.fromkeys(("sin", "cos"), lambda t: [is_("<=", t - 1), is_(">=", t + 1)]),
        }
        bounds = {
            **dict.fromkeys(("ln", "log2", "log10"), ((">", 0),)),
            **dict.fromkeys(("asin", "acos"), ((">=", -1), ("<=", 1))),
            "atanh": ((">", -1), ("<", 1)),
            "acosh": ((">=", 1),),
        }
        term = self._relaxed(function, [u], facts.get(function, lambda t: []))
        return term.within(*(is_(relation, u - end) for relation, end in bounds.get(function, ())))

    def extreme(self, function: str, values: Sequence[Any]) -> Term:
        terms, side = [Term.of(value) for value in values], ">=" if function == "max" else "<="
        if not terms:
            raise NotSemialgebraic("the extreme of nothing is infinite.")
        if all(term.fraction is not None for term in terms):
            return Term.of(super().extreme(function, [term.fraction for term in terms]))

        def facts(t: Term) -> list[str]:
            return [*(self.sign_is(side, t - u) for u in terms), any_of(self.sign_is("=", t - u) for u in terms)]

        return self._defined(function, terms, facts)

    def holds(self, relation: str, left: Any, right: Any) -> Condition:
        difference = Term.of(left) - Term.of(right)
        holding = self.sign_is(relation, difference)
        return Condition(all_of([*difference.domain, holding]), all_of([*difference.domain, negation(holding)]))

    def connect(self, connective: str, conditions: Sequence[Any]) -> Condition:
        if connective == "not":
            return conditions[0].denied()
        if connective == "or":
            return self.connect("and", [condition.denied() for condition in conditions]).denied()
        return Condition(all_of(part.true for part in conditions), any_of(part.false for part in conditions))

    def compare(self, relation: str, left: Any, right: Any) -> Condition:
        """Vectors are compared in every entry, and differ if one entry does. All the entries must be defined."""
        if relation == "!=":
            return self.compare("=", left, right).denied()
        differences = [Term.of(entry) for entry in np.ravel(self.add(left, each(lambda x: -Term.of(x), right)))]
        domain = [part for entry in differences for part in entry.domain]
        holding = all_of(self.sign_is(relation, entry) for entry in differences)
        return Condition(all_of([*domain, holding]), all_of([*domain, negation(holding)]))

    def choose(self, conditions: Sequence[Any], values: Sequence[Any]) -> Term:
        t, reached, defined = self.unknown(), TRUE, []
        for condition, value in zip([*conditions, Condition(TRUE, FALSE)], map(Term.of, values)):
            defined.append(all_of([reached, condition.true, *value.domain]))
            self.definitions.append(any_of([negation(defined[-1]), self.sign_is("=", t - value)]))
            reached = all_of([reached, condition.false])
        is_total = len(values) > len(conditions) and not any(Term.of(value).domain for value in values)
        is_total = is_total and all(part.false == negation(part.true) for part in conditions)
        return t if is_total else t.within(any_of(defined))

    def of_matrix(self, function: str, matrix: Any) -> Any:
        if function != "det" or not matrix.shape[0] == matrix.shape[1] <= 4:
            return super().of_matrix(function, matrix)
        if len(matrix) == 1:
            return matrix[0, 0]
        minors = (self.of_matrix("det", np.delete(matrix[1:], j, 1)) for j in range(len(matrix)))
        return sum(matrix[0, j] * minor * (-1) ** j for j, minor in enumerate(minors))
