"""f* as a formula in s, case by case."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import ctx

from tutor.convex.gain import is_surely_convex
from tutor.convex.known_conjugates import recognise
from tutor.convex.legendre import Span, transform
from tutor.convex.stretches import between, convex_stretches
from tutor.convex.suprema import PRECISION
from tutor.convex.typed_numbers import enclosed
from tutor.errors import InputError
from tutor.language import Node, evaluate, nodes
from tutor.language.graph.box import Box
from tutor.language.intervals import INTERVALS
from tutor.language.symbolic import from_sympy, to_sympy
from tutor.numerics.interval import PLUS, REALS, UNKNOWN, Interval
from tutor.problems import FormulaFunction
from tutor.problems.functions import literal
from tutor.trace import Vector

# sympy writes out polynomials densely, in one call that no limit on its work can interrupt.
MOST_DEGREE = 20_000


class Case(NamedTuple):
    """f* has this value where all the conditions hold. They are for showing, and `rule` is the same in sympy."""

    value: Node
    conditions: tuple[Node, ...]
    rule: tuple[Any, Sequence[Any]]


class ClosedForm(NamedTuple):
    """It is +∞ where no case applies. `probes` are values of s that put each case and its ends to the test."""

    s: Sequence[Any]
    cases: list[Case]
    is_finite_everywhere: bool
    probes: Sequence[Any] = ()

    def _formula_at(self, s: Sequence[Any]) -> Any:
        """Raises a TypeError if sympy cannot decide a condition."""
        at = dict(zip(self.s, s))
        for value, tests in (case.rule for case in self.cases):
            if all(_holds(test, at) for test in tests):
                return value
        return sympy.oo

    def at(self, s: Sequence[Any]) -> Interval:
        at = dict(zip(self.s, s))
        with suppress(TypeError, InputError), ctx.workprec(PRECISION):
            formula = self._formula_at(s)
            if len(s) > 1:  # 0 ln 0 is 0 on the edge of the simplex
                formula = formula.xreplace({log: 0 for log in formula.atoms(sympy.log) if log.args[0].subs(at) == 0})
            scope = {name.name: enclosed(entry) for name, entry in at.items()}
            value = Interval.of(evaluate(from_sympy(formula), scope, INTERVALS))
            return value if value.is_defined or value is PLUS else UNKNOWN
        return UNKNOWN

    def maximiser(self, s: Sequence[Any]) -> Vector:
        """The gradient of the formula. It is infinite where the supremum is only approached."""
        formula, at = self._formula_at(s), dict(zip(self.s, s))
        slopes = [formula.diff(name).subs(at) if formula.is_finite is not False else formula for name in self.s]
        return np.array([float(slope) if slope.is_real else np.inf for slope in slopes])


def _holds(test: Any, at: dict[Any, Any]) -> bool:
    if not isinstance(test, sympy.core.relational.Relational):
        return bool(test)
    return bool(test.func(sympy.simplify((test.lhs - test.rhs).subs(at)), 0))


def derive(f: FormulaFunction, duals: Sequence[str], lower: Sequence[Any], upper: Sequence[Any]) -> ClosedForm | None:
    """It may raise any of sympy's errors."""
    x, s = ([sympy.Symbol(name, real=True) for name in names] for names in (f.variables, duals))
    formula = to_sympy(f.node, dict(zip(f.variables, x)))
    if len(x) > 1:
        rule = None if any(end.is_finite for end in (*lower, *upper)) else recognise(formula, x, s)
        if rule is None or (f.degree > 2 and not _is_defined_everywhere(f, formula)):
            return None
        return ClosedForm(s, [Case(from_sympy(rule[0]), tuple(map(_relation, rule[1])), rule)], not rule[1])
    is_known = is_surely_convex(f, Box(*(np.array(ends, dtype=float) for ends in (lower, upper))))
    if not (spans := _spans(formula, f.node, x[0], s[0], (lower[0], upper[0]), is_known)):
        return None
    is_everywhere = spans[0].low == -sympy.oo and spans[-1].high == sympy.oo
    return ClosedForm(s, [_case(span, s[0]) for span in spans], is_everywhere, _probes(spans))


def _degrees(formula: Any) -> list[tuple[Any, Any]]:
    """The terms of its exponents, as a fraction and the rest. To sympy, exp(kx) is exp(x) to the power k."""
    exponents = (part.exp for part in formula.atoms(sympy.exp, sympy.Pow))
    return [term.as_coeff_Mul() for exponent in exponents for term in sympy.Add.make_args(sympy.expand(exponent))]


def _spans(formula: Any, typed: Node, x: Any, s: Any, ends: tuple[Any, Any], is_known: bool) -> list[Span] | None:
    """With x in a unit that keeps the degrees low: if f(x) = g(cx), then f*(s) = g*(s/c)."""
    formula = formula.rewrite([sympy.cosh, sympy.sinh, sympy.tanh], sympy.exp)
    c = next((abs(k) for k, rest in _degrees(formula) if rest == x and abs(k.p) > MOST_DEGREE), sympy.S.One)
    formula, typed = formula.subs(x, x / c), typed.substitute({nodes.name(x.name): from_sympy(x / c)})
    if any(abs(k.p) > MOST_DEGREE for k, _ in _degrees(formula)):
        return None
    with ctx.workprec(PRECISION):
        stretches = convex_stretches(formula, typed, x, c * ends[0], c * ends[1], is_known)
    spans = transform(stretches, x, s) if stretches else None
    return spans and [replace(p, value=p.value.subs(s, s / c), low=c * p.low, high=c * p.high) for p in spans]


def _is_defined_everywhere(f: FormulaFunction, formula: Any) -> bool:
    """sympy turns (√x)² into x, and so may widen the domain. The rules see to the roots and logarithms it keeps."""
    kept = {part.base for part in formula.atoms(sympy.Pow) if not part.exp.is_Integer}
    kept |= {part.args[0] for part in formula.atoms(sympy.log)}
    insides = (part.args[0] for part in f.node.walk() if part.op == "pow" or part.is_call("sqrt", "ln"))
    safe = f.node.substitute({u: nodes.call("abs", u) + nodes.number(1) for u in insides if to_sympy(u) in kept})
    return Interval.of(evaluate(safe, dict.fromkeys(f.variables, REALS), INTERVALS)).is_defined


def _relation(relation: Any) -> Node:
    return Node(relation.rel_op.replace("==", "="), (from_sympy(relation.lhs), from_sympy(relation.rhs)))


def _case(span: Span, s: Any) -> Case:
    if span.low == span.high:
        value, tests = span.value.subs(s, span.low), [sympy.Eq(s, span.low)]
    else:
        above = [(sympy.Le if span.has_low else sympy.Lt)(span.low, s)] if span.low.is_finite else []
        below = [(sympy.Le if span.has_high else sympy.Lt)(s, span.high)] if span.high.is_finite else []
        value, tests = span.value, [above[0].reversed] if above and not below else above + below
    return Case(_readable(value), tuple(map(_relation, tests)), (value, tests))


def _readable(value: Any) -> Node:
    """The conjugate of |x|^1.01 has a fraction of 400 digits, which is shown to 16."""
    long = [number for number in value.atoms(sympy.Rational) if min(abs(number.p), number.q) > 10**16]
    names = {number: sympy.Symbol(f"long{i}", positive=True) for i, number in enumerate(long)}
    formula = from_sympy(value.xreplace({number: sympy.sign(number) * name for number, name in names.items()}))
    return formula.substitute({nodes.name(name.name): literal(abs(float(number))) for number, name in names.items()})


def _probes(spans: Sequence[Span]) -> list[Any]:
    points = {between(span.low, span.high, sympy.Rational(share, 10)) for span in spans for share in (1, 8)}
    ends = {end for span in spans for end in (span.low, span.high) if end.is_Rational}
    beyond = {end for end in (spans[0].low - sympy.S.Half, spans[-1].high + sympy.S.Half) if end.is_finite}
    return sorted(points | ends | beyond)
