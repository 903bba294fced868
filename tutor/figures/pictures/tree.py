"""The branch-and-bound tree, with each node's lower bound and fate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from tutor.algorithms.methods.nonconvex_qp.search_tree import Bound, Branch, Improve, Prune
from tutor.debugger.moment import Moment
from tutor.figures.marks import Table
from tutor.figures.plane import View
from tutor.language import show_number
from tutor.trace import Trace

TITLE = "Tree"
LEVELS = 7


@dataclass
class _History:
    """What happened to each node and at which position, gathered once for a run."""

    bounds: dict[int, tuple[int, Bound]] = field(default_factory=dict)
    children: dict[int, list[int]] = field(default_factory=dict)
    fates: dict[int, tuple[int, str]] = field(default_factory=dict)
    focus: list[tuple[int, float]] = field(default_factory=list)  # for each position, its node and the incumbent

    def extend(self, trace: Trace, last: int) -> None:
        node, incumbent = self.focus[-1] if self.focus else (-1, math.inf)
        for position in range(len(self.focus), last + 1):
            step = trace.records[position].step
            if isinstance(step, Bound):
                node, self.bounds[step.node] = step.node, (position, step)
                self.children.setdefault(step.above, []).append(node)
            elif isinstance(step, Branch):
                node, self.fates[step.parent] = step.parent, (position, "split")
            elif isinstance(step, Prune):
                self.fates |= dict.fromkeys(step.pruned, (position, "pruned"))
            elif isinstance(step, Improve):
                incumbent = step.value
            self.focus.append((node, incumbent))

    def outline(self, node: int, now: int, stem: str = "", twig: str = "") -> Iterator[tuple[int, list[Any]]]:
        step = self.bounds[node][1]
        when, fate = self.fates.get(node, (now + 1, ""))
        state = "empty" if step.bound == math.inf else fate if when <= now else "open"
        yield node, [f"{stem}{twig}{step.condition}", node, step.bound, state]
        children = [child for child in self.children.get(node, ()) if self.bounds[child][0] <= now]
        stem += {"├ ": "│ ", "└ ": "  ", "": ""}[twig]
        for child in children if len(stem) < 2 * LEVELS else ():
            yield from self.outline(child, now, stem, "└ " if child == children[-1] else "├ ")


_HISTORIES: WeakKeyDictionary[Trace, _History] = WeakKeyDictionary()


def draw(moment: Moment, view: View) -> Table | None:
    history = _HISTORIES.setdefault(moment.trace, _History())
    history.extend(moment.trace, moment.position)
    current, incumbent = history.focus[moment.position]
    header = ["box", "node", "upper bound" if moment.problem.maximize else "lower bound", ""]
    if current < 0:
        return None
    top = current
    for _ in range(LEVELS - 1):
        top = max(history.bounds[top][1].above, 0)
    nodes, rows = zip(*history.outline(top, moment.position))
    for row in rows:
        row[2] = moment.problem.in_users_sense(row[2])
    best = "none yet" if incumbent == math.inf else show_number(moment.problem.in_users_sense(incumbent))
    title = f"Search tree below node {top}" if top else "Search tree"
    return Table(title, header, rows, [nodes.index(current)], f"Incumbent: {best}.")
