"""A goal that is a weighted sum of a few axioms at natural points, whatever the step lengths are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from tutor.language import Node
from tutor.proofs.finding.algebra.constants import Sign
from tutor.proofs.finding.algebra.forms import Length, Vector
from tutor.proofs.finding.algebra.ratios import OutOfReach, Ratio
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.linear.conclusion import Conclusion
from tutor.proofs.finding.linear.search import Search
from tutor.proofs.finding.linear.setting import Setting


def direct(draft: Draft, goal: Goal) -> str | None:
    if not draft.scope.axioms or goal.conclusion.op not in ("<=", "<", ">=", ">", "="):
        return None
    with suppress(OutOfReach):
        for setting in _settings(draft, goal):
            lines = list(draft.lines)
            if label := _in(setting):
                return label
            draft.lines = lines
    return None


def _settings(draft: Draft, goal: Goal) -> Iterator[Setting]:
    """For any values of the method's settings, and then for those that they have."""
    yield (setting := Setting(draft, goal))
    if setting.has_letters:
        yield Setting(draft, goal, values=True)


def _in(setting: Setting) -> str | None:
    relation, conclusion = setting.goal.conclusion, Conclusion(setting)
    left, right = map(setting.reading.read, relation.args)
    if relation.op == "=" and left.value == right.value:
        return conclusion.by_definitions([*left.uses, *right.uses])
    if any(isinstance(side.value, Length | Vector) for side in (left, right)):
        return None
    search, slack = Search(setting), setting.reading.slack(relation).value
    if isinstance(slack, Ratio):
        return conclusion.by_bounds(Sign(slack, relation.op.replace("<", ">")))
    found = search.sum_for(slack)
    return conclusion.by_sum(found, search.remainders) if found else None


def largest_multiple(
    draft: Draft, conditions: Sequence[Node], term: Node, bound: Node, spare: Node | None = None, with_m: bool = False
) -> tuple[Node, Node, dict[Node, Node]] | None:
    """A large w > 0, and then a small r, for which the plainest axioms give w term ≤ bound + r spare.

    Strong convexity is used only `with_m`. The third result has the least value of each unknown step that has one.
    """
    goal = Goal(Node("<=", (term, bound + spare if spare else bound)), tuple(conditions))
    with suppress(OutOfReach):
        for setting in _settings(draft, goal):
            if found := Search(setting).largest_multiple(term, bound, spare, with_m):
                least = {p.statement.args[0]: p.statement.args[1] for p in setting.bounds if p.parents}
                return setting.numbers.written(found[0]), setting.numbers.written(found[1]), least
    return None
