"""Whether a statement follows from others: freely, or by a stated combination."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import sympy

from tutor.claims.exact.certificate import is_small_combination
from tutor.claims.exact.reduction import Effort, shows
from tutor.claims.exact.translation import Fact, Inexact, Linear, Shapes, Translator, by_name
from tutor.claims.truth.rounded import OPPOSITE
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.language.symbolic import from_sympy


class Reasoner:
    """The `silent` statements may be used at any time. The `background` only settles signs and domains.

    A `plain` one takes only small steps: it finds no multipliers for several inequalities, and completes no square.
    """

    def __init__(
        self, shapes: Shapes, silent: Sequence[Node], background: Sequence[Node] = (), plain: bool = False
    ) -> None:
        self.shapes, self.silent, self.background, self.plain = shapes, list(silent), list(background), plain
        self._used: set[str] = set()

    def methods(self) -> str:
        *first, last = ["algebra", *sorted(self._used)]
        return f"{', '.join(first)} and {last}" if first else last

    def follows(self, goal: Node, premises: Sequence[Node] = ()) -> bool:
        if goal.op == "and":
            return all(self.follows(part, premises) for part in goal.args)
        if goal.op == "implies":
            return self._given(goal.args[0]).follows(goal.args[1], premises)
        if goal.op == "not" and goal.args[0].op in RELATIONS:
            return self.follows(_denial(goal.args[0]), premises)
        if goal.op == "or" and all(part.op in RELATIONS for part in goal.args):
            defined = all(_Setting(self, part, premises).is_defined() for part in goal.args)
            denials = [_denial(part) for part in goal.args[:-1] if self._has_opposite(part)]
            return defined and self._given(*denials).follows(goal.args[-1], premises)
        if goal.op not in RELATIONS:
            raise Inexact
        usable = list(self._usable(premises))
        for written in dict.fromkeys([goal, *([goal.rewrite(_whole_square)] if self.plain else [])]):
            setting = _Setting(self, written, usable)
            if setting.is_defined() and all(map(setting.follows, setting.goals)):
                return True
        return False

    def finds_contradiction(self) -> bool:
        """Among all that it knows. It looks only briefly, as there is seldom one."""
        setting = _Setting(self, Node(">", (nodes.number(0), nodes.number(1))), ())
        return setting.is_contradictory()

    def _has_opposite(self, relation: Node) -> bool:
        """Where x ≥ 0 fails for a vector, only one entry need be negative."""
        return relation.op in ("=", "!=") or len(Translator(self.shapes).facts(relation)) == 1

    def has_kind(self, formula: Node, axes: int, whole: bool) -> bool:
        try:
            value = Translator(self.shapes)(formula)
        except Inexact:
            return False
        if axes:
            return isinstance(value, Linear) and value.kind == ("vector", "matrix")[axes - 1]
        return isinstance(value, sympy.Expr) and (not whole or bool(value.is_integer))

    def _given(self, *statements: Node) -> "Reasoner":
        parts = [part for statement in statements for part in conjuncts(statement)]
        narrower = Reasoner(self.shapes, [*self.silent, *parts], self.background, self.plain)
        narrower._used = self._used
        return narrower

    def _usable(self, premises: Sequence[Node]) -> Iterator[Node]:
        parts = [part for premise in premises for part in conjuncts(premise)]
        plain = [part for part in parts if part.op != "implies"]
        yield from plain
        for part in parts:
            if part.op == "implies" and self.follows(part.args[0], [*plain, *self.background]):
                yield from self._usable([part.args[1]])

    def fault_of(self, goal: Node, combination: Node, cited: Mapping[str, tuple[str, Node]]) -> str | None:
        """Why the goal does not follow from a combination, in which each key of `cited` stands for a statement."""
        if goal.op == "implies":
            return self._given(goal.args[0]).fault_of(goal.args[1], combination, cited)
        if goal.op == "and":
            faults = [self.fault_of(part, combination, cited) for part in goal.args]
            left = [fault for part, fault in zip(goal.args, faults) if fault and not self.follows(part)]
            return left[0] if left else faults[0] if all(faults) else None
        statements = {key: _as_one(label, list(self._usable([node]))) for key, (label, node) in cited.items()}
        if goal.op not in RELATIONS:
            raise Inexact
        setting = _Setting(self, goal, list(statements.values()), weighted=True)
        weights = setting.weights_in(combination, list(cited))
        if not setting.is_defined():
            return "a denominator may be zero, or a root, a logarithm or an index may not exist"
        for (label, _), weight, statement in zip(cited.values(), weights, statements.values()):
            if statement.op != "=" and not setting.knows(Fact(weight, ">=")):
                turn = "Each inequality counts as larger − smaller ≥ 0, so its multiplier must be at least 0"
                return f"the multiplier {_text(weight)} of {label} can be negative. {turn}"
        return setting.fault_of(weights)


def _whole_square(node: Node) -> Node:
    """Keeps a square from being multiplied out."""
    return nodes.call("square", node) if node.op == "pow" and node.args[1] == nodes.number(2) else node


def _denial(relation: Node) -> Node:
    return replace(relation, op=OPPOSITE[relation.op])


def _as_one(label: str, parts: list[Node]) -> Node:
    """A chain a ≤ b ≤ c is cited as a ≤ c."""
    ops = {part.op for part in parts}
    linked = all(one.args[1] == other.args[0] for one, other in zip(parts, parts[1:]))
    if not parts or not linked or not (ops <= {"<", "<=", "="} or ops <= {">", ">=", "="}):
        raise InputError(f"{label} is not one relation that is known to apply, so it takes no multiplier.")
    return Node(min(ops, key=lambda op: (op == "=", len(op))), (parts[0].args[0], parts[-1].args[1]))


def _ratios(one: Any, other: Any, ignored: Collection[Any] = ()) -> list[Any]:
    """For each symbol in which both are linear, the multiple of the other that cancels it."""
    shared = sorted(one.free_symbols & other.free_symbols - set(ignored), key=by_name)
    slopes = [(one.diff(x), other.diff(x), x) for x in shared if (one + 2 * other).is_polynomial(x)]
    return [sympy.cancel(a / b) for a, b, x in slopes if not a.has(x) and not b.has(x) and b != 0]


def _quotient(one: Any, other: Any) -> list[Any]:
    """For a fraction that has the other as a factor, as 1/a − 1/b has b − a. It may hide no square."""
    if one.is_polynomial() or other.is_number or not (one.is_rational_function() and other.is_rational_function()):
        return []
    whole = sympy.cancel(one / other)
    if not sympy.gcd(sympy.denom(whole), sympy.numer(sympy.together(other))).is_number:
        return []
    return [] if sympy.numer(whole).is_Add else [whole]


def _text(value: Any) -> str:
    return show(from_sympy(sympy.factor_terms(sympy.expand(value))))


class _Setting:
    """One relation to be shown, with everything translated and with the definitions among the facts put in."""

    def __init__(self, reasoner: Reasoner, goal: Node, premises: Sequence[Node], weighted: bool = False) -> None:
        self.translate, self._used = Translator(reasoner.shapes), reasoner._used
        self._plain = reasoner.plain
        self._rules: list[dict[Node, Node]] = []
        self._goal, self._premises = goal, premises
        cited = [p for p in premises if not weighted or (self._is_of_vectors(p) and not self._is_of_vectors(goal))]
        for statement in (*reasoner.silent, *cited):
            self._define(self._written_out(statement))
        self.translate.needs, self.translate.exists = [], []
        self.silent = self._facts(reasoner.silent)
        self.background = self._facts(reasoner.background)
        implied = [fact for fact in self.translate.needs if fact not in self.translate.cautious]
        self.background += implied
        self.silent += [fact for fact in implied if fact.value.is_Symbol]
        self.translate.needs = []
        self.goals = self.translate.facts(self._written_out(goal))
        self.background += self.translate.exists
        self.translate.exists = []
        self.cited = [self._facts([premise]) for premise in premises]
        given = [*self.silent, *(fact for facts in self.cited for fact in facts)]
        self.silent += self.translate.side_facts(given, lambda fact: self._shows(fact, given, Effort.QUICK))

    def _is_of_vectors(self, statement: Node) -> bool:
        try:
            return statement.op == "=" and any(isinstance(self.translate(side), Linear) for side in statement.args)
        except Inexact:
            return False

    def _written_out(self, node: Node) -> Node:
        shapes = self.translate.shapes
        sequences = [nodes.name(name) for name in "fg" if shapes.has_minimum and shapes.known(name + "[]") is not None]

        def through_x(part: Node) -> Node:
            if part.op == "index" and part.args[0] in sequences and len(part.args) == 2:
                function = "f" if part.args[0].value == "f" else "grad"
                return nodes.call(function, Node("index", (nodes.name("x"), part.args[1])))
            return part

        node = node.rewrite(through_x)
        for rule in self._rules:
            node = node.substitute(rule)
        return node

    def _define(self, equation: Node) -> None:
        """Put a vector's definition in its place, so that f(y) and f(x − α g) become one symbol."""
        if self._is_of_vectors(equation):
            for name, formula in (equation.args, equation.args[::-1]):
                is_vector = all(isinstance(self.translate(side), Linear) for side in (name, formula))
                if name.op in ("name", "index") and name.value != "xstar" and is_vector and name not in formula.walk():
                    self._rules.append({name: formula})
                    return

    def _facts(self, statements: Sequence[Node]) -> list[Fact]:
        """A statement that has no exact form is left out, which can only make less follow."""
        found = []
        for statement in map(self._written_out, statements):
            try:
                if statement.op in RELATIONS:
                    found += self.translate.facts(statement)
                if self._is_of_vectors(statement):
                    zero = self.translate(statement.args[0] - statement.args[1])
                    atoms = {atom for pair in self.translate.products.values() for atom in pair}
                    found += [Fact(self.translate.dot(zero, Linear("vector", {a: 1})), "=") for a in sorted(atoms)]
            except Inexact:
                continue
        return found

    def _shows(self, goal: Fact, facts: Sequence[Fact], effort: Effort = Effort.FULL) -> bool:
        try:
            return shows(goal, facts, self.translate.products, self._used, effort)
        except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError, TypeError, ValueError):
            raise Inexact from None

    def knows(self, goal: Fact) -> bool:
        cited = [fact for facts in self.cited for fact in facts]
        return self._shows(goal, self.silent) or self._shows(goal, [*self.silent, *self.background, *cited])

    def is_contradictory(self) -> bool:
        return self._shows(Fact(sympy.S.Zero, ">"), [*self.silent, *self.background], Effort.QUICK)

    def is_defined(self) -> bool:
        used, needs = set(self._used), dict.fromkeys([*self.translate.needs, *self.translate.exists])
        defined = all(
            self._shows(need, self.silent) or self._shows(need, self.silent + self.background) for need in needs
        )
        self._used &= used
        return defined or self.translate.shapes.loose

    def follows(self, goal: Fact) -> bool:
        cited = [fact for facts in self.cited for fact in facts]
        cited = [fact for fact in cited if fact.value != 0 or fact.sign != "="]
        equations = [fact for fact in cited if fact.sign == "="]
        if not self._plain and cited and self._shows(goal, [*self.silent, *cited], Effort.QUICK):
            return True
        for fact in cited if len(cited) <= 6 else ():
            if self._from_one(goal, fact, [other for other in equations if other is not fact]):
                return True
        if self._plain:
            return self._shows(goal, [*self.silent, *equations], Effort.PLAIN)
        return self._by_cauchy_schwarz(goal, [*self.silent, *cited]) or self._shows(goal, [*self.silent, *cited])

    def _by_cauchy_schwarz(self, goal: Fact, facts: Sequence[Fact]) -> bool:
        """With each norm as a number of its own, so that ‖x − y‖ is not taken apart."""
        lengths = {length: sympy.Dummy("norm", nonnegative=True) for length in self.translate.roots_in(goal, *facts)}
        if len(lengths) < 2:
            return False
        vectors = self.translate.lengths
        known = [Fact(value.xreplace(lengths), sign) for value, sign in facts]
        known += [Fact(symbol**2 - sympy.expand(length**2), "=") for length, symbol in lengths.items()]
        for one, other in combinations(lengths, 2):
            inner = self.translate.dot(vectors[one], vectors[other])
            known += [Fact(lengths[one] * lengths[other] + side * inner, ">=") for side in (1, -1)]
        value = goal.value.xreplace(lengths)
        if found := goal.sign[0] == ">" and is_small_combination(Fact(value, goal.sign), known, list(lengths.values())):
            self._used.add("Cauchy–Schwarz")
        return found

    def _from_one(self, goal: Fact, fact: Fact, equations: Sequence[Fact] = ()) -> bool:
        """The goal is a positive multiple of the fact, and perhaps something more that is not negative."""
        if goal.sign == "!=" or fact.sign == "!=" or (goal.sign == "=" and fact.sign != "="):
            return False
        ratios = sorted(_ratios(goal.value, fact.value), key=sympy.count_ops)
        ratios += _quotient(goal.value, fact.value)
        if len(equations) == 1:  # the multiple may show only once the equation has been put in
            for weight in _ratios(goal.value, equations[0].value, fact.value.free_symbols)[:1]:
                ratios += _ratios(sympy.expand(goal.value - weight * equations[0].value), fact.value)
        effort = Effort.PLAIN if self._plain else Effort.FULL
        for scale in dict.fromkeys([sympy.S.One, *ratios, sympy.S.NegativeOne]):
            rest = Fact(sympy.cancel(goal.value - scale * fact.value), goal.sign)
            if scale == 0 or not self.knows(Fact(sympy.denom(scale), "!=")):
                continue
            if fact.sign == "=" or self.knows(Fact(scale, ">=")):
                strict = fact.sign == ">" and self.knows(Fact(scale, ">"))
                if self._shows(Fact(rest.value, ">=") if strict else rest, [*self.silent, *equations], effort):
                    return True
        return False

    def weights_in(self, combination: Node, keys: list[str]) -> list[Any]:
        shapes = self.translate.shapes
        self.translate.shapes = replace(shapes, free={**shapes.free, **dict.fromkeys(keys, ())})
        total, marks = self.translate(self._written_out(combination)), [self.translate(nodes.name(key)) for key in keys]
        weights = [total.diff(mark) for mark in marks] if isinstance(total, sympy.Expr) else None
        if not weights or any(w.has(*marks) for w in weights) or total.subs(dict.fromkeys(marks, 0)) != 0:
            raise InputError(
                "a combination is a sum of lines, each times a number or a formula, such as M (2) + m (3)."
            )
        return weights

    def fault_of(self, weights: list[Any]) -> str | None:
        if self._is_of_vectors(self._goal):
            return self._fault_of_vectors(weights)
        # Equations of vectors have been put in already.
        terms = [(w, facts) for w, facts, p in zip(weights, self.cited, self._premises) if not self._is_of_vectors(p)]
        if len(self.goals) != 1 or any(len(facts) != 1 or facts[0].sign == "!=" for _, facts in terms):
            raise Inexact
        signs = {fact.sign for _, [fact] in terms}
        strict = any(fact.sign == ">" and self.knows(Fact(weight, ">")) for weight, [fact] in terms)
        sign = "=" if signs <= {"="} else ">" if strict else ">="
        # Beside inequalities, an equation has no larger side, so it may count either way round.
        turns = product(*((1, -1) if fact.sign == "=" != sign else (1,) for _, [fact] in terms))
        totals = [sympy.Add(*(t * weight * fact.value for t, (weight, [fact]) in zip(turn, terms))) for turn in turns]
        if any(self._from_one(self.goals[0], Fact(sympy.expand(total), sign)) for total in totals[:16]):
            return None
        given = f"{_text(totals[0])} {sign.replace('>=', '≥')} 0"
        return f"that combination gives {given}, from which the line does not follow"

    def _fault_of_vectors(self, weights: list[Any]) -> str | None:
        def difference(equation: Node) -> Any:
            if not self._is_of_vectors(equation):
                raise Inexact
            return self.translate(self._written_out(equation.args[0] - equation.args[1]))

        total = Linear("vector", {})
        for weight, premise in zip(weights, self._premises):
            total = total.plus(difference(premise).scaled(weight))
        rests = (difference(self._goal).plus(total.scaled(side)) for side in (1, -1))
        if any(all(self._shows(Fact(w, "="), self.silent) for w in rest.terms.values()) for rest in rests):
            return None
        return f"that combination gives {total} = 0, which is not this line"
