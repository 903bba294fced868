"""An inequality about a few iterations, as a weighted sum of axioms and squares."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from tutor.language import Node
from tutor.language.arithmetic import COMPARISONS
from tutor.proofs.finding.algebra.constants import DISTINCT, EQUAL, Sign
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import ONE, OutOfReach, Ratio
from tutor.proofs.finding.algebra.reading import Reading, read_with
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.semidefinite.certificate import Multipliers, Part
from tutor.proofs.finding.semidefinite.combination import Combination
from tutor.proofs.finding.semidefinite.inequalities import Candidates, Inequality

MOST_REACH = 12


def by_multipliers(draft: Draft, goal: Goal) -> str | None:
    if goal.conclusion.op not in ("<=", ">=") or not draft.scope.axioms:
        return None
    return read_with(draft, goal, lambda reading: _search(reading, goal))


def _search(reading: Reading, goal: Goal) -> str | None:
    form = slack_of(reading, goal.conclusion)
    if reading.constants.bases:
        return None
    for inequalities in stages(reading, goal.conclusion):
        parts = [Part([(0, form, None)]), *parts_of(inequalities)]
        if found := Multipliers(reading, parts).certificate():
            used = [(weight, inequalities[j - 1]) for j, weight in found.weights.items() if j]
            combination = Combination(reading, used, found.squares[0], found.tests)
            return in_both_cases(reading, goal, combination.needs_distinct_curvatures, combination.write)
    return None


def slack_of(reading: Reading, relation: Node) -> Form:
    if not isinstance(form := reading.slack(relation).value, Form):
        raise OutOfReach
    return form


def stages(reading: Reading, relation: Node) -> Iterator[list[Inequality]]:
    """For the iterations that the relation names, which must all move with k, or all be numbers."""
    lookups = [node for node in relation.walk() if node.op == "index"]
    places = [reading.constants.offset(node.args[1]) for node in lookups if not _is_a_constant(reading, node)]
    moves, reach = {moves for moves, _ in places}, max((at for _, at in places), default=0)
    if len(moves) > 1 or any(at < 0 for _, at in places) or reach > MOST_REACH:
        raise OutOfReach
    candidates = Candidates(reading, [relation], True in moves, reach if places else -1)
    return map(candidates.at, candidates.levels)


def _is_a_constant(reading: Reading, lookup: Node) -> bool:
    return lookup.args[1].op == "number" and isinstance(reading.read(lookup).value, Ratio)


def parts_of(inequalities: Sequence[Inequality], place: int = 0, in_k: bool = True) -> list[Part]:
    return [Part([(place, Form() - one.form, None)], not one.is_equation, one.cost, in_k) for one in inequalities]


def in_both_cases(reading: Reading, goal: Goal, divides: bool, write: Callable[[Goal], str | None]) -> str | None:
    """An argument that `divides` by M − m needs another one for m = M, unless that case is ruled out."""
    if not divides or any(_rules_out_equality(sign) for sign in reading.constants.signs):
        return write(goal)
    draft = reading.draft
    usual = write(Goal(goal.conclusion, (*goal.conditions, DISTINCT)))
    other = usual and draft.derive(Goal(goal.conclusion, (*goal.conditions, EQUAL)))
    return other and draft.add(goal.statement, f"{usual}, {other}", "the two cases together")


def _rules_out_equality(sign: Sign) -> bool:
    """Whether it fails at m = M."""
    ones = dict.fromkeys((1, 2), ONE)
    product = Ratio(sign.value.top * sign.value.bottom)
    if product.symbols != {1, 2} or len(product.replaced({2: Ratio.symbol(1)}).top) > 1:
        return False
    return not COMPARISONS[sign.relation](product.replaced(ones).fraction, 0)
