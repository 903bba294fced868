"""Ackermann's reduction: a statement about arbitrary functions as one about numbers and vectors alone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from tutor.claims.exact.inference import Reasoner
from tutor.claims.exact.terms.functions import shapes_with_functions
from tutor.claims.exact.translation import Inexact
from tutor.claims.own_functions import may_be_undefined, refuse_guarded_calls, with_calls, with_variables
from tutor.claims.statement import Statement
from tutor.language import Node, nodes
from tutor.work_limit import OutOfWork, work_limit

PAIR_WORK = 30_000


def without_calls(statement: Statement) -> Statement:
    """Each call is a variable, and equal arguments give equal values. So some function has the values of any case."""
    refuse_guarded_calls(statement.parts, statement.functions)
    calls: dict[Node, Node] = {}
    conclusion, *hypotheses = (with_variables(part, statement.functions, calls) for part in statement.parts)
    hypotheses += (replace(part, spelling="congruence") for part in _congruences(statement, calls))
    free = {**statement.free, **{name.value: statement.functions[call.value] for name, call in calls.items()}}
    return replace(statement, conclusion=conclusion, hypotheses=tuple(hypotheses), free=free, calls=calls)


def _congruences(statement: Statement, calls: dict[Node, Node]) -> Iterator[Node]:
    for argument in dict.fromkeys(arg for call in calls.values() for arg in call.args):
        if may_be_undefined(argument, ()):  # f(ln(x)) has no value at x = −1
            yield Node(">=", (nodes.call("norm", argument), nodes.number(0)))
    equations = [part for part in statement.hypotheses if part.op == "="]
    shapes = shapes_with_functions(statement.free, statement.functions)

    def is_evident(equation: Node) -> bool:
        if equations or any(side.args for side in equation.args):
            with suppress(Inexact, OutOfWork), work_limit(PAIR_WORK):
                return Reasoner(shapes, (), plain=True).follows(with_calls(equation, calls), equations)
        return False

    for (one, first), (other, second) in combinations(calls.items(), 2):
        if first.value == second.value:
            # Drawn values would never meet a condition that always applies, but they do meet an equation.
            unsure = [part for pair in zip(first.args, second.args) if not is_evident(part := Node("=", pair))]
            same = Node("=", (other, one))
            yield Node("implies", (Node("and", tuple(unsure)) if unsure[1:] else unsure[0], same)) if unsure else same
