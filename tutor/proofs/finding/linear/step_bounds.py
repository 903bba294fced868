"""A backtracking search cannot end with a very short step, because the trial before it would have been accepted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

from tutor.language import Node, nodes
from tutor.language.nodes import low_and_high
from tutor.proofs.finding.algebra.constants import Sign
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import OutOfReach, Ratio
from tutor.proofs.finding.algebra.reading import Use
from tutor.proofs.finding.linear.setting import Premise, Setting

# The axioms of the family, taken at a trial point.
AtPoint = Callable[[Node], Iterable[Premise]]


def with_least_step(setting: Setting, use: Use, rules: Sequence[Premise], at_point: AtPoint) -> list[Premise]:
    """If the rule speaks of a rejected trial, adds a bound on the step, and gives the `rules` with the bound put in."""
    source = setting.draft.scope.axioms[use.name]
    rejected, *conditions = (setting.reading.instance(use, part) for part in (source.statement, *source.conditions))
    tests = [part for part in conditions if not setting.reading.is_met(part)]
    if rejected.op in ("<", ">") and len(tests) == 1 and setting.sign(tests[0]):
        with suppress(OutOfReach):
            rule = Premise(Node("implies", (tests[0], rejected)), Form(), source.title, use)
            if bound := _bound(setting, rule, at_point):
                setting.add_bound(bound)
                is_wanted = any({"M", "kappa"} & set(part.names()) for part in setting.numbers.named)
                return [new for old in rules if is_wanted for new in _put_in(setting, bound, old)]
    return []


def _bound(setting: Setting, rule: Premise, at_point: AtPoint) -> Premise | None:
    reading, numbers = setting.reading, setting.numbers
    test, rejected = rule.statement.args
    step, first = sorted(test.args, key=lambda side: side.op != "index")
    unknown, excess = reading.read(step).value, Form.of(reading.slack(rejected).value)
    trials = (node.args[0] for node in rejected.walk() if node.is_call("f") and step in node.walk())
    for axiom in (premise for trial in trials for premise in at_point(trial)):
        total = excess + axiom.form
        if len(total) == len(total.vectors) == 1 and (least := _solved(setting, total[min(total)], unknown)):
            shortened = Node("implies", (Node("<", (step, first)), Node(">", (step, numbers.written(least)))))
            note = "the trial before was rejected despite the quadratic upper bound, so it was long"
            values = tuple(setting.display.number_uses(rule.statement))
            parents = (rule, axiom, *setting.needed([Sign(unknown, ">")]))
            lemma = Premise(shortened, Form(), note, definitions=values, parents=parents)
            statement = Node(">=", (step, _as_in_goal(setting, nodes.call("min", first, numbers.written(least)))))
            form = Form.of(reading.slack(statement).value)
            return Premise(statement, form, "a lower bound on the step", definitions=values, parents=(lemma,))
    return None


def _as_in_goal(setting: Setting, bound: Node) -> Node:
    """The goal's own bound on the step, if it has one that is no better."""
    first = setting.reading.read(bound.args[0]).value
    minima = (node for node in setting.goal.conclusion.walk() if node.is_call("min"))
    own = (node for node in minima if any(setting.reading.read(arg).value == first for arg in node.args))
    signs = ((node, setting.sign(Node("<=", (node, bound)))) for node in own)
    weaker = (node for node, sign in signs if sign and setting.numbers.allows(sign))
    return next(weaker, setting.numbers.written(setting.reading.read(bound).value))


def _solved(setting: Setting, positive: Ratio, unknown: Ratio) -> Ratio | None:
    """A number that the unknown exceeds wherever the other is positive."""
    numbers, (place,) = setting.numbers, unknown.symbols
    among = numbers.allowed & numbers.where([Sign(positive, ">")])
    for factor, _ in positive.top.factor()[1]:
        root = -Ratio(factor.subs({place: 0}), factor.derivative(place)) if factor.degrees()[place] == 1 else None
        if root and not len(numbers.failures([Sign(unknown - root, ">")], among)):
            return root
    return None


def _put_in(setting: Setting, bound: Premise, rule: Premise) -> Iterator[Premise]:
    """Where a longer step only makes the rule say more, and the points stay as they are."""
    least, step = low_and_high(bound.statement)
    if rule.use and not rule.is_equation and step in rule.statement.walk():
        statement = setting.display.relation(rule.statement)[0].substitute({step: least})
        form = Form.of(setting.reading.slack(statement).value)
        gain = form - rule.form
        is_square = all(len(key) == 2 and key[0] == key[1] for key in gain)
        if is_square and all(setting.numbers.allows(Sign(weight, ">=")) for weight in gain.values()):
            yield Premise(statement, form, "the decrease that even the shortest step gives", parents=(rule, bound))
