"""f*(s) = sup sᵀx − f(x): a closed form that has been checked against a numerical search, or else that search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy

from tutor.claims.truth import Uncertainty, judge
from tutor.convex.known_conjugates import recognise
from tutor.convex.legendre import Span, between, transform
from tutor.convex.perturbation import LinearPerturbation
from tutor.convex.suprema import Supremum, supremum
from tutor.deadline import deadline
from tutor.errors import InputError
from tutor.language import Node, evaluate, nodes
from tutor.language.symbolic import SYMBOLS, from_sympy, to_sympy
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.problems import FormulaFunction
from tutor.problems.functions import literal
from tutor.trace import Vector

MAX_VARIABLES = 12
PATIENCE = 6.0


class Case(NamedTuple):
    """f* has this value where all the conditions hold."""

    value: Node
    conditions: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Part:
    """The terms of f in a group of variables that no other term uses, on a box. `duals` names the entries of s."""

    f: FormulaFunction
    duals: tuple[str, ...]
    places: list[int]
    lower: Vector
    upper: Vector

    def search(self, s: Vector) -> Supremum:
        return supremum(LinearPerturbation(self.f, s, self.lower, self.upper))

    @cached_property
    def cases(self) -> list[Case] | None:
        """The closed form, which is +∞ where no case applies. None unless one is found and the search bears it out."""
        try:
            with deadline(PATIENCE):
                found = self._derive()
        except Exception:
            return None  # sympy gives up with errors of every kind, and the search still stands
        # A quadratic's comes from linear algebra in fractions, and is surer than a search along a nearly flat valley.
        if found and self.f.degree <= 2 and len(self.duals) > 1:
            return found[0]
        if found and all(_agree(self._by_cases(found[0], s), self.search(s)) for s in found[1]):
            return found[0]
        return None

    @property
    def is_finite_everywhere(self) -> bool:
        """Whether the cases leave nothing out. In one variable they adjoin, so only the two ends can be missing."""
        if self.cases is None or len(self.duals) > 1:
            return self.cases is not None and not self.cases[0].conditions
        return all(self._case_at(self.cases, np.array([end])) for end in (-1e300, 1e300))

    def at(self, s: Vector) -> tuple[Supremum, bool]:
        """The value with a maximiser, and whether the value is that of the closed form."""
        found = self.search(s)
        value = math.nan if self.cases is None else self._by_cases(self.cases, s)
        return (found, False) if math.isnan(value) else (Supremum(value, found.x), True)

    def _case_at(self, cases: Sequence[Case], s: Vector) -> Case | None:
        scope = dict(zip(self.duals, s))
        with np.errstate(all="ignore"):
            return next(
                (case for case in cases if all(judge(c, scope, Uncertainty()).holds for c in case.conditions)), None
            )

    def _by_cases(self, cases: Sequence[Case], s: Vector) -> float:
        case = self._case_at(cases, s)
        return math.inf if case is None else float(evaluate(case.value, dict(zip(self.duals, s)))) + 0.0

    def _derive(self) -> tuple[list[Case], list[Vector]] | None:
        """The cases, and values of s that put each of them and their domain to the test."""
        x, s = ([sympy.Symbol(name, real=True) for name in names] for names in (self.f.variables, self.duals))
        f = to_sympy(self.f.written_out, {**dict(zip(self.f.variables, x)), "length()": lambda *v: SYMBOLS.length(v)})
        if len(x) == 1:
            spans = transform(f, x[0], s[0], *(sympy.nsimplify(end[0]) for end in (self.lower, self.upper)))
            return ([_case(span, s[0]) for span in spans], _probes(spans)) if spans else None
        rule = None if np.isfinite([self.lower, self.upper]).any() else recognise(f, x, s)
        if rule is None:
            return None
        first, second, third = np.random.default_rng(0).standard_normal((3, len(x)))
        slopes = [self.f.gradient(first), self.f.gradient(second)]
        case = Case(from_sympy(rule[0]), tuple(map(_relation, rule[1])))
        return [case], [np.mean(slopes, axis=0), 1.5 * slopes[0], 3 * third]


def _agree(value: float, found: Supremum) -> bool:
    if math.isnan(value):
        return False
    close = value == found.value or abs(value - found.value) <= SIX_DIGITS * (1 + abs(found.value)) < math.inf
    return close or (not found.settled and value > found.value)


def _relation(relation: Any) -> Node:
    return Node(relation.rel_op.replace("==", "="), (from_sympy(relation.lhs), from_sympy(relation.rhs)))


def _case(span: Span, s: Any) -> Case:
    low, name, high = map(from_sympy, (span.low, s, span.high))
    if span.low == span.high:
        return Case(from_sympy(span.value.subs(s, span.low)), (Node("=", (name, low)),))
    above = [Node("<=" if span.has_low else "<", (low, name))] if span.low.is_finite else []
    below = [Node("<=" if span.has_high else "<", (name, high))] if span.high.is_finite else []
    if above and not below:
        above = [Node(">=" if span.has_low else ">", (name, low))]
    return Case(_readable(span.value), (*above, *below))


def _readable(value: Any) -> Node:
    """The conjugate of |x|^1.01 has a fraction of 400 digits, which is shown to 16."""
    long = [number for number in value.atoms(sympy.Rational) if min(abs(number.p), number.q) > 10**16]
    names = {number: sympy.Symbol(f"long{i}", positive=True) for i, number in enumerate(long)}
    formula = from_sympy(value.xreplace({number: sympy.sign(number) * name for number, name in names.items()}))
    return formula.substitute({nodes.name(name.name): literal(abs(float(number))) for number, name in names.items()})


def _probes(spans: Sequence[Span]) -> list[Vector]:
    points = {between(span.low, span.high, sympy.Rational(share, 10)) for span in spans for share in (1, 8)}
    ends = {end for span in spans for end in (span.low, span.high) if end.is_Rational}
    beyond = {end for end in (spans[0].low - sympy.S.Half, spans[-1].high + sympy.S.Half) if end.is_finite}
    return [np.array([float(point)]) for point in sorted(points | ends | beyond)]


class Conjugate:
    """The conjugate of a separable sum is the sum of the conjugates of its `parts`. f is +∞ where it is undefined."""

    def __init__(self, f: FormulaFunction, lower: Vector | None = None, upper: Vector | None = None) -> None:
        n = len(f.variables)
        if n > MAX_VARIABLES:
            raise InputError(f"a conjugate may have at most {MAX_VARIABLES} variables, and this has {n}.")
        lower, upper = np.full(n, -np.inf) if lower is None else lower, np.full(n, np.inf) if upper is None else upper
        self.duals = ("s",) if n == 1 else tuple(f"s{i}" for i in range(1, n + 1))
        self.parts = []
        for places, terms in _groups(f):
            part = FormulaFunction(
                Node("add", (*terms,)) if terms else nodes.number(0), [f.variables[i] for i in places]
            )
            self.parts.append(Part(part, tuple(self.duals[i] for i in places), places, lower[places], upper[places]))

    def at(self, s: Vector) -> tuple[Supremum, bool]:
        """The value with a maximiser, and whether all of the value comes from closed forms."""
        found, x = [part.at(s[part.places]) for part in self.parts], np.zeros(len(s))
        for part, (one, _) in zip(self.parts, found):
            x[part.places] = one.x
        value = sum(one.value for one, _ in found)
        settled = value == math.inf or all(one.settled for one, _ in found)
        return Supremum(value, x, settled), all(exact for _, exact in found)


def _groups(f: FormulaFunction) -> list[tuple[list[int], list[Node]]]:
    """The terms of f, gathered so that no two groups share a variable. A constant goes with the first."""
    groups: list[tuple[list[int], list[Node]]] = [([i], []) for i in range(len(f.variables))]
    for term in _terms(_with_norms(f.written_out), f.variables):
        used = {i for i, name in enumerate(f.variables) if name in term.names()} or {0}
        touched = [group for group in groups if used.intersection(group[0])]
        merged = sorted(i for group in touched for i in group[0]), [*(t for group in touched for t in group[1]), term]
        groups = [*(group for group in groups if group not in touched), merged]
    return sorted(groups, key=lambda group: group[0])


def _terms(node: Node, variables: Sequence[str]) -> list[Node]:
    """A sum's terms, with signs and constant factors taken inside."""
    if node.op == "add":
        return [term for arg in node.args for term in _terms(arg, variables)]
    varies = [bool(set(arg.names()).intersection(variables)) for arg in node.args]
    if node.op == "neg" or (node.op in ("mul", "div") and varies == [True, False]):
        return [replace(node, args=(term, *node.args[1:])) for term in _terms(node.args[0], variables)]
    if node.op == "mul" and varies == [False, True]:
        return [node.args[0] * term for term in _terms(node.args[1], variables)]
    return [node]


def _with_norms(node: Node) -> Node:
    """A written-out formula, back in the language that users type."""
    args = tuple(map(_with_norms, node.args))
    is_length = node.op == "call" and node.value == "length"
    return nodes.call("norm", Node("array", args)) if is_length else replace(node, args=args)
