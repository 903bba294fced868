"""The active-set method's two decisions as tables: which constraint blocks, and which is dropped."""

from typing import Any

from tutor.algorithms.methods.active_set.steps import Drop, RatioTest, Release, WorkingPoint
from tutor.debugger.moment import Moment
from tutor.figures.marks import Table
from tutor.figures.plane import View
from tutor.language import show_number

TITLE = "Ratio test"
OF_ONE_STEP = True


def draw(moment: Moment, view: View) -> Table | None:
    labels = (*moment.problem.constraints.labels, "t ≥ 0")  # phase I has one row more
    later: dict[type, Any] = {}
    for record in reversed(moment.recent):
        if isinstance(record.step, WorkingPoint):
            if RatioTest in later:
                return _ratios(later[RatioTest], labels)
            return _working_set(moment, record.step, later.get(Release) or later.get(Drop), labels)
        later[type(record.step)] = record.step
    return _violations(moment)


def _ratios(test: RatioTest, labels: tuple[str, ...]) -> Table:
    rows = []
    for i, slack, rate in zip(test.candidates, test.slacks, test.rates):
        verdict = "blocks" if i == test.blocking else "" if rate > 0 else "recedes" if rate else "parallel"
        rows.append([labels[i], slack, rate, slack / rate if rate > 0 else "–", verdict])
    lit = [place for place, i in enumerate(test.candidates) if i == test.blocking]
    caption = f"α = {show_number(test.alpha, 4)}: " + (f"{test.blocker} comes first." if lit else "nothing blocks.")
    return Table("Ratio test", ["constraint", "slack", "aᵀd", "ratio", ""], rows, lit, caption, spare=(4,))


def _working_set(moment: Moment, point: WorkingPoint, drop: Drop | Release | None, labels: tuple[str, ...]) -> Table:
    assert point.active is not None and point.multipliers is not None
    leaving = drop.dropped if isinstance(drop, Release) else drop.row if drop else None
    is_equality = (*moment.problem.constraints.is_equality, False)
    rows = []
    for i in point.active:
        y = point.multipliers[i]
        verdict = "equality" if is_equality[i] else "leaves" if i == leaving else "negative" if y < 0 else "stays"
        rows.append([i + 1, labels[i], *([y, verdict] if point.solved else ["–", "kept active"])])
    lit = [place for place, i in enumerate(point.active) if i == leaving]
    caption = "The multipliers are read once x solves the subproblem."
    if point.solved:
        caption = "No inequality has a negative multiplier." if point.optimal else "A negative multiplier: drop one."
    header = ["row", "constraint", "multiplier", ""]
    return Table("Working set", header, rows, lit, caption if rows else "It is empty.", spare=(0, 3))


def _violations(moment: Moment) -> Table | None:
    constraints, x = moment.problem.constraints, getattr(moment.step, "point", None)
    if x is None:
        return None
    violations = constraints.violations(x)
    worst = sorted((-violations).argsort(kind="stable")[:16])
    rows = [[constraints.labels[i], violations[i]] for i in worst]
    return Table("Phase I", ["constraint", "violation"], rows)
