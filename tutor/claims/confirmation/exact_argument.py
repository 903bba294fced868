"""What balls cannot show: that two irrational formulas are equal. Algebra is asked, at one exact set of values."""

from collections.abc import Mapping
from contextlib import suppress

from tutor.claims.confirmation.exact_values import UNWRITTEN
from tutor.errors import InputError
from tutor.language import Node, Scope, compile_formula, nodes
from tutor.language.balls import BALLS
from tutor.numerics.ball import Ball, Undecided
from tutor.numerics.ball_roots import simplest_near
from tutor.problems import Problem
from tutor.problems.formula import FormulaFunction

# A ball is suspected of being a fraction only if that is as short as this.
MOST_GUESSED_BITS = 40


class ExactArgument:
    """`written` has the formulas of the free variables, whose balls are in `scope`."""

    def __init__(self, scope: Scope, written: Mapping[str, Node], problem: Problem | None) -> None:
        self.scope, self.written, self.problem = scope, written, problem

    def are_equal(self, relation: Node, scope: Scope) -> bool:
        """`scope` may add the index of a `for all` to the values."""
        from tutor.claims.exact import sides_are_equal

        fractions = {name: getattr(scope.get(name), "fraction", None) for name in relation.free_names()}
        values = {name: nodes.number(value) for name, value in fractions.items() if value is not None}
        values = {name: node for name, node in self.written.items() if scope[name] is self.scope[name]} | values
        constant = relation.substitute({nodes.name(name): node for name, node in values.items()})
        constant = constant.rewrite(self._written_out)
        words = [*constant.free_names(), *(f"{call}()" for call in constant.calls())]
        return not any(word == UNWRITTEN.value or word in scope for word in words) and sides_are_equal(constant, {})

    def _written_out(self, call: Node) -> Node:
        """f(x) as the formula that was typed for it."""
        problem = self.problem
        if not (call.is_call("f") and problem and isinstance(problem.objective, FormulaFunction)):
            return call
        if (formula := problem.objective.formula(problem.variables)) is None:
            return call
        point = nodes.call("stack", *call.args)
        entries = (Node("index", (point, nodes.number(i + 1))) for i in range(problem.n))
        return formula.substitute(dict(zip(map(nodes.name, problem.variables), entries)))

    def simplified(self, formula: Node) -> Node:
        """With each part that is provably a fraction written as one. Then floor(ln(e²)) no longer lies on a jump."""
        bound = {node.bound_name for node in formula.walk()}

        def rule(node: Node) -> Node:
            if node.args and not node.is_statement and bound.isdisjoint(node.free_names()):
                with suppress(Undecided, InputError):
                    value = compile_formula(node, BALLS)(self.scope)
                    if isinstance(value, Ball) and value.is_finite and not value.is_exact:
                        return self._as_fraction(node, simplest_near(value, value.radius))
            return node

        return formula.rewrite(rule)

    def _as_fraction(self, node: Node, guess: Ball) -> Node:
        if (fraction := guess.fraction) is None or guess.value.height_bits() > MOST_GUESSED_BITS:
            return node
        return nodes.number(fraction) if self.are_equal(Node("=", (node, nodes.number(fraction))), self.scope) else node
