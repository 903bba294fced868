"""A method that moves towards a vertex never leaves the set. A point p lies in it if project(p) = p."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from tutor.language import Node, nodes, show
from tutor.proofs.finding.algebra.constants import K_NAME
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.products import ZERO, ahead, at
from tutor.proofs.finding.algebra.ratios import ONE
from tutor.proofs.finding.algebra.reading import XSTAR, Use
from tutor.proofs.finding.linear.setting import Premise, Setting

_X = Node("index", (nodes.name("x"), K_NAME))
_NEEDED = {"feasible-start", "feasible-vertex", "feasible-minimiser", "convex-set"}


def points_of_the_set(setting: Setting, maps: Sequence[Node]) -> dict[Node, Premise]:
    """The projections of x*, of the goal's iterates and of its vertices, each with the lemma that it stays put."""
    vertices = [node for node in maps if node.is_call("vertex")]
    if not vertices or not setting.draft.scope.axioms.keys() >= _NEEDED or not (always := _of_iterates(setting)):
        return {}
    found = [_by_axiom(setting, XSTAR, Use("feasible-minimiser", ())), *(_of_vertex(setting, v) for v in vertices)]
    for index in setting.indices:
        by = f"{{}} at k = {show(index)}"
        found.append(
            always if index == K_NAME else Premise(at(always.statement, index), Form(), parents=(always,), by=by)
        )
    return {premise.statement.args[0]: premise for premise in found}


def without_projections(setting: Setting, premise: Premise, inside: dict[Node, Premise]) -> Premise:
    used = [node for node in inside if node in premise.statement.walk()]
    if not used:
        return premise
    statement = premise.statement.substitute({node: node.args[0] for node in used})
    form = Form.of(setting.reading.slack(statement).value)
    return replace(premise, statement=statement, form=form, parents=tuple(inside[node] for node in used))


def _stays(point: Node) -> Node:
    return Node("=", (nodes.call("project", point), point))


def _by_axiom(setting: Setting, point: Node, use: Use) -> Premise:
    return Premise(_stays(point), Form(), setting.draft.scope.axioms[use.name].title, use)


def _of_vertex(setting: Setting, vertex: Node) -> Premise:
    return _by_axiom(setting, vertex, Use("feasible-vertex", (("d", vertex.args[0]),)))


def _of_iterates(setting: Setting) -> Premise | None:
    """If x[k+1] = (1 − t) x[k] + t vertex(…)."""
    reading = setting.reading
    now, following = reading.read(_X).value, reading.read(ahead(_X))
    others = [i for i in following.value if i not in now]
    if len(others) != 1 or not (vertex := reading.atoms[others[0]]).is_call("vertex"):
        return None
    t = following.value[others[0]]
    if following.value != now.scaled(ONE - t) + reading.read(vertex).value.scaled(t):
        return None
    use = Use("convex-set", (("x", vertex), ("y", _X), ("t", setting.numbers.written(t))))
    passes = Node("implies", (_stays(_X), _stays(ahead(_X))))
    step = Premise(passes, Form(), "the set is convex", use, following.uses, (_of_vertex(setting, vertex),))
    start = _by_axiom(setting, at(_X, ZERO), Use("feasible-start", ()))
    return Premise(_stays(_X), Form(), "every iterate lies in the set", parents=(start, step), by="induction from {}")
