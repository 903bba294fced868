"""From a question with kinks, norms and exponentials to questions about rational functions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy

from tutor.claims.exact.analysis import by_calculus
from tutor.claims.exact.decision import Effort, decide
from tutor.claims.exact.parts import KINKS, Parts
from tutor.claims.exact.question import Context
from tutor.claims.exact.ratios import TooManySymbols, leaves, reachable
from tutor.claims.exact.translation import Fact, Inexact
from tutor.work_limit import OutOfWork, work_limit

MOST_KINKS = 6
SPARE_VARIABLES = (12, 60, 200)
IDENTITY_WORK, STEEPEST = 1_200_000, 1000


@dataclass(frozen=True)
class Given:
    """Facts that are all defined. In a small step only one `cited` inequality counts, and the `background` only ever
    settles signs and domains."""

    silent: Sequence[Fact]
    cited: Sequence[Fact]
    background: Sequence[Fact]
    context: Context

    def also(self, *facts: Fact) -> Given:
        return replace(self, silent=[*self.silent, *facts])

    def with_background(self) -> Given:
        return Given([*self.silent, *self.background], self.cited, [], self.context)

    def shows(self, goal: Fact, effort: Effort = Effort.FULL) -> bool:
        """Whether the goal follows, wherever it is defined."""
        if goal in self.silent or goal in self.cited:
            return True
        try:
            given = self._connected(goal)
            if given._kink(goal) is not None:
                has_vectors = not given._symbols(goal).isdisjoint(self.context.vectors.products)
                if given._decides(goal, min(effort, Effort.LINEAR) if has_vectors else effort):
                    return True
            return given._by_cases(goal, effort, MOST_KINKS)
        except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError, TypeError, ValueError):
            raise Inexact from None

    def knows(self, goal: Fact, effort: Effort = Effort.FULL) -> bool:
        """For a sign or a domain, which may rest on everything. The bounds on the constants mostly suffice."""
        given, vectors = self.with_background(), self.context.vectors
        if goal in given.silent:
            return True
        symbols = [vectors.symbols(fact.value) for fact in given.silent]
        bounds = [
            fact for fact, own in zip(given.silent, symbols) if len(own) <= 3 and own.isdisjoint(vectors.products)
        ]
        is_fewer = len(bounds) < len(given.silent) + len(given.cited)
        may_suffice = is_fewer and vectors.symbols(goal.value).isdisjoint(vectors.products)
        briefly = Given(bounds, [], [], self.context)
        return (may_suffice and briefly.shows(goal, Effort.LINEAR)) or given.shows(goal, effort)

    def _connected(self, goal: Fact) -> Given:
        vectors = self.context.vectors

        def keys(value: Any) -> frozenset[Any]:
            symbols = vectors.symbols(value)
            return symbols.union(*[vectors.products.get(symbol, ()) for symbol in symbols])

        if not (reached := keys(goal.value)):
            return self  # a false number follows only from facts that contradict each other
        groups = (self.silent, self.cited, self.background)
        of_fact = {fact: keys(fact.value) for group in groups for fact in group}
        reached = reachable(reached, list(of_fact.values()))
        silent, cited, background = ([fact for fact in group if of_fact[fact] <= reached] for group in groups)
        return Given(silent, cited, background, self.context)

    def _symbols(self, goal: Fact) -> frozenset[Any]:
        return frozenset().union(*[self.context.vectors.symbols(f.value) for f in (goal, *self.silent, *self.cited)])

    def _kink(self, goal: Fact) -> Any:
        """One that has no other inside it."""
        parts = (part for fact in (goal, *self.cited, *self.silent) for part in leaves(fact.value) if part.args)
        return next(
            (inner for part in parts for inner in sympy.postorder_traversal(part) if isinstance(inner, KINKS)), None
        )

    def _by_cases(self, goal: Fact, effort: Effort, kinks: int) -> bool:
        if not kinks or (kink := self._kink(goal)) is None:
            return self._without_cases(goal, effort)
        self.context.used.add("cases")
        for piece, conditions in _pieces(kink):
            if any(self.with_background()._connected(c)._decides(denial(c), Effort.LINEAR) for c in conditions):
                continue
            [case], silent, cited, background = (
                [Fact(value.xreplace({kink: piece}), sign) for value, sign in facts]
                for facts in ([goal], self.silent, self.cited, self.background)
            )
            if not Given([*silent, *conditions], cited, background, self.context)._by_cases(case, effort, kinks - 1):
                return False
        return True

    def _without_cases(self, goal: Fact, effort: Effort) -> bool:
        if effort is not Effort.FULL:
            return self._decides(goal, effort, identities=effort is Effort.PLAIN)

        def algebra(question: Fact, more: list[Fact]) -> bool:
            return _is_evident(question) or self.also(*more)._connected(question)._decides(question, Effort.FULL)

        norms = self.context.vectors.norm_facts([fact.value for fact in (goal, *self.cited, *self.silent)])
        if norms and self._decides(goal, Effort.LINEAR):
            return True
        if self.also(*norms)._decides(goal, Effort.FULL, identities=True):
            self.context.used.update(["Cauchy–Schwarz"] * bool(norms))
            return True
        return by_calculus(goal, algebra, self.context.used)

    def _decides(self, goal: Fact, effort: Effort, identities: bool = False) -> bool:
        groups = (self.silent, self.cited, self.background)
        symbols = self.with_background()._symbols(goal)
        for spare in SPARE_VARIABLES:
            with suppress(TooManySymbols):
                try:
                    parts = Parts(goal, groups, self.context, len(symbols) + spare)
                    is_for_z3 = effort is Effort.FULL and not parts.question.products
                    question = parts.question.given(*parts.definitions) if is_for_z3 else parts.question
                    if (effort is Effort.PLAIN and _is_evident(goal)) or decide(question, effort):
                        return True
                except ZeroDivisionError:
                    return False
                return identities and parts.has_functions and _by_functions(Fact(parts.marked(goal.value), goal.sign))
        raise Inexact


def _is_evident(fact: Fact) -> bool:
    ask = {">": "is_positive", ">=": "is_nonnegative", "=": "is_zero", "!=": "is_nonzero"}[fact.sign]
    return bool(getattr(fact.value, ask))


def _by_functions(goal: Fact) -> bool:
    """By the signs and the identities of functions that sympy knows."""
    value = goal.value
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        return False
    if _is_evident(goal):
        return True
    if goal.sign in ("=", ">=") and any(part.args for part in leaves(value)) and not is_steep(value):
        with suppress(OutOfWork), work_limit(IDENTITY_WORK):
            return bool(sympy.simplify(value) == 0 or sympy.simplify(sympy.logcombine(value).rewrite(sympy.exp)) == 0)
    return False


def is_steep(value: Any) -> bool:
    """sympy takes exp(10⁸ x) for a power of exp(x), and ends the process as it evaluates that at a whole number.

    It does the same with exp(10⁸).
    """
    exponents = [part.as_base_exp()[1] for part in value.atoms(sympy.exp, sympy.Pow)]
    inside = [part.args[0] for part in value.atoms(sympy.cosh, sympy.sinh, sympy.tanh)]
    terms = [term for part in (*exponents, *inside) for term in sympy.expand(part).as_coefficients_dict().items()]
    return any(abs(w / STEEPEST if x == 1 else w.p) > STEEPEST for x, w in terms if w.is_Rational)


def denial(fact: Fact) -> Fact:
    value, sign = fact
    return Fact(value, "=" if sign == "!=" else "!=") if sign[0] != ">" else Fact(-value, ">=" if sign == ">" else ">")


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
