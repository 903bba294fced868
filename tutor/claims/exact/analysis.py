"""Inequalities with exponentials and logarithms, turned into simpler questions by a few rules of calculus."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy

from tutor.claims.exact.translation import Fact, by_name
from tutor.work_limit import OutOfWork, work_limit

DEPTH, WORK = 3, 1_000_000
# Whether a goal follows by algebra, given some more facts.
Algebra = Callable[[Fact, list[Fact]], bool]
_SMOOTH = (sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan, sympy.asinh)


class _Rough(Exception):
    """A part whose domain or derivative is not known here."""


def by_calculus(goal: Fact, algebra: Algebra, used: set[str]) -> bool:
    if goal.sign[0] != ">" or not _curved_in(goal.value):
        return False
    try:
        with work_limit(WORK):
            return _Calculus(algebra, used).by_some_rule(goal, [], DEPTH)
    except OutOfWork:
        return False


class _Calculus:
    def __init__(self, algebra: Algebra, used: set[str]) -> None:
        self.algebra, self.used = algebra, used

    def shows(self, goal: Fact, facts: list[Fact], depth: int) -> bool:
        return self.algebra(goal, facts) or self.by_some_rule(goal, facts, depth)

    def by_some_rule(self, goal: Fact, facts: list[Fact], depth: int) -> bool:
        if not depth or not _curved_in(goal.value):
            return False
        try:
            if not self._is_defined(goal.value, None, facts):
                return False
        except _Rough:
            return False
        raised = _without_logarithms(goal.value)
        if raised is not None and self.shows(Fact(raised, goal.sign), facts, depth - 1):
            self.used.add("taking exponentials")
            return True
        if lowered := _without_powers(goal.value):
            difference, bases = lowered
            positive = all(self.algebra(Fact(base, ">"), facts) for base in bases)
            if positive and self.shows(Fact(difference, goal.sign), facts, depth - 1):
                self.used.add("taking logarithms")
                return True
        for x, anchor in _anchors(goal.value):
            try:
                if self._mean_value(goal, x, anchor, facts, depth - 1):
                    self.used.add("the mean value theorem")
                    return True
            except _Rough:
                continue
        return False

    def _is_defined(self, value: Any, moving: Any, facts: list[Fact]) -> bool:
        return all(self.algebra(need, facts) for need in dict.fromkeys(_needs(value, moving)))

    def _mean_value(self, goal: Fact, x: Any, anchor: Any, facts: list[Fact], depth: int) -> bool:
        """h(x) − h(anchor) = h′(t) (x − anchor) for some t between them, if h is smooth on the whole way.

        The facts go on speaking of x, and nothing but its place is known of t.
        """
        t = sympy.Dummy("t", real=True)
        h = goal.value.xreplace({x: t})
        if not self._is_defined(anchor, None, facts):
            return False
        is_above = _at(goal.value, x, anchor).is_positive
        if goal.sign == ">" and not is_above and not self.algebra(Fact(x - anchor, "!="), facts):
            return False
        for side in (1, -1):
            if self.algebra(Fact(side * (anchor - x), ">="), facts):
                continue  # x is never on this side
            ends = [side * (t - anchor), side * (x - t)]
            closed, inside = ([*facts, *(Fact(end, sign) for end in ends)] for sign in (">=", ">"))
            slope = Fact(side * h.diff(t), ">=" if is_above else goal.sign)
            if not (self._is_defined(h, t, closed) and self.shows(slope, inside, depth)):
                return False
        return True


def _curved_in(value: Any) -> set[Any]:
    """The symbols that are inside a function or an exponent."""
    inside = [*value.atoms(sympy.Function), *(power.exp for power in value.atoms(sympy.Pow))]
    return set().union(*(part.free_symbols for part in inside))


def _needs(value: Any, moving: Any) -> Iterator[Fact]:
    """What makes the value real, and smooth in the moving symbol. The inner parts come first."""
    for part in sympy.postorder_traversal(value):
        if part.is_Pow and part.exp.is_Integer:
            yield from [Fact(part.base, "!=")] if part.exp < 0 else []
        elif part.is_Pow:
            may_vanish = part.exp.is_positive and moving not in part.free_symbols
            yield Fact(part.base, ">=" if may_vanish else ">")
        elif isinstance(part, sympy.log):
            yield Fact(part.args[0], ">")
        elif not (part.is_Add or part.is_Mul or isinstance(part, _SMOOTH) or (part.is_Atom and part.is_real)):
            raise _Rough


def _without_logarithms(value: Any) -> Any:
    """Σ c ln u + r has the sign of eʳ Π uᶜ − 1, here for whole numbers c."""
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(value)]
    logarithms = [(weight, part) for weight, part in terms if isinstance(part, sympy.log)]
    rest = value - sympy.Add(*(weight * part for weight, part in logarithms))
    if not logarithms or rest.has(sympy.log) or not all(weight.is_Rational for weight, _ in logarithms):
        return None
    scale = sympy.ilcm(1, *(weight.q for weight, _ in logarithms))
    if any(abs(scale * weight) > 8 for weight, _ in logarithms):
        return None
    above, below = (
        sympy.Mul(*(part.args[0] ** abs(scale * weight) for weight, part in logarithms if side * weight > 0))
        for side in (1, -1)
    )
    return sympy.expand(above * sympy.exp(scale * rest) - below)


def _without_powers(value: Any) -> tuple[Any, list[Any]] | None:
    """c aᵖ − d bᵠ with numbers c, d > 0 has the sign of ln(c/d) + p ln a − q ln b.

    The bases, which must be positive, come with it.
    """
    terms = sorted((term.as_coeff_Mul() for term in sympy.Add.make_args(value)), key=lambda term: term[0])
    if len(terms) != 2 or not terms[0][0] < 0 < terms[1][0] or value.has(sympy.log):
        return None
    (a, p), (b, q) = (part.as_base_exp() for _, part in reversed(terms))
    return -sympy.log(-terms[0][0] / terms[1][0]) + p * sympy.log(a) - q * sympy.log(b), [a, b]


def _at(value: Any, x: Any, anchor: Any) -> Any:
    return sympy.expand(value.xreplace({x: anchor}))


def _anchors(value: Any) -> Iterator[tuple[Any, Any]]:
    """A symbol, and a value of it at which the expression is zero or plainly positive."""
    symbols = sorted(value.free_symbols, key=by_name)
    for x in sorted(_curved_in(value), key=by_name):
        others = [y for y in symbols if y != x]
        guesses = [sympy.S.Zero, sympy.S.One, *others, *map(sympy.exp, others), *map(sympy.log, others)]
        for anchor in guesses:
            if (start := _at(value, x, anchor)) == 0 or start.is_positive:
                yield x, anchor
