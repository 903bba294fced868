"""A goal with products of values or of norms. The checker is asked which of the axioms about its terms it needs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from tutor.language import Node, nodes
from tutor.language.nodes import RELATIONS
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.products import places
from tutor.proofs.finding.algebra.ratios import OutOfReach
from tutor.proofs.finding.algebra.reading import GRADIENTS, VALUES, XSTAR, Use
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.linear.premises import Premises
from tutor.proofs.finding.linear.setting import Setting, listed
from tutor.proofs.finding.trying import add_checked

MOST_USES = 12


def by_related_axioms(draft: Draft, goal: Goal) -> str | None:
    if draft.brief or goal.conclusion.op not in RELATIONS or not draft.scope.axioms or _has_sums(goal.statement):
        return None
    if len({place.moves for place in places(goal.statement)}) > 1:  # it compares an iterate with the start
        return None
    with suppress(OutOfReach):
        setting = Setting(draft, goal)
        if _is_linear(setting):
            return None
        uses = list(_related(setting))[:MOST_USES]
        if not _suffice(setting, uses):
            return None
        for use in uses[::-1]:
            if _suffice(setting, [other for other in uses if other != use]):
                uses.remove(use)
        return draft.add(goal.statement, listed(_cite(setting, use) for use in uses))
    return None


def _suffice(setting: Setting, uses: Sequence[Use]) -> bool:
    draft, before = setting.draft, list(setting.draft.lines)
    label = add_checked(draft, setting.goal.statement, [listed(_cite(setting, use) for use in uses)])
    draft.lines = before
    return label is not None


def _cite(setting: Setting, use: Use) -> str:
    conditions = setting.goal.conditions if setting.draft.scope.axioms[use.name].conditions else ()
    return setting.draft.cite(use.name, dict(use.at), conditions, _statement(setting, use))


def _has_sums(statement: Node) -> bool:
    return any(node.bound_name for node in statement.walk())


def _is_linear(setting: Setting) -> bool:
    with suppress(OutOfReach):
        return isinstance(setting.reading.slack(setting.goal.conclusion).value, Form)
    return False


def _statement(setting: Setting, use: Use) -> Node:
    return setting.display.named(setting.reading.instance(use, setting.draft.scope.axioms[use.name].statement))


def _terms(setting: Setting, formula: Node) -> set[Node]:
    """Its values, its gradients, and its members of sequences other than x."""
    found = set()
    for node in setting.display.named(formula).walk():
        is_lookup = node.op == "index" and node.args[0] != nodes.name("x")
        is_zero = node.is_call("grad") and node.args[0] == XSTAR and setting.numbers.is_stationary
        if is_lookup or node.value == "pstar" or (node.is_call(*VALUES, *GRADIENTS) and not is_zero):
            found.add(node)
    return found


def _related(setting: Setting) -> Iterator[Use]:
    """The rules that define a name of the goal, and then the axioms that bring in nothing new."""
    premises, goal = Premises(setting), setting.goal.statement
    known, lookups = _terms(setting, goal), set(goal.walk())
    rules = [use for use in premises.rule_uses() if setting.reading.applies(use)]
    for use in list(rules):
        if (rule := _statement(setting, use)).op == "=" and rule.args[0] in lookups and not _has_sums(rule):
            lookups.remove(rule.args[0])
            known |= _terms(setting, rule)
            rules.remove(use)
            yield use
    axioms = (use for name in premises.of_family for use in premises.uses(name) if setting.reading.applies(use))
    for use in (*rules, *axioms):
        statement = _statement(setting, use)
        if set() < _terms(setting, statement) <= known and not _is_empty(setting, statement):
            yield use


def _is_empty(setting: Setting, statement: Node) -> bool:
    with suppress(OutOfReach):
        return not setting.reading.slack(statement).value
    return _has_sums(statement) or "P" in statement.names()
