"""A proof while it is being written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count

from tutor.algorithms.core.settings import canonical
from tutor.claims.statement import head_of, split_list
from tutor.claims.subject import Subject
from tutor.language import Node, nodes, show
from tutor.language.nodes import RELATIONS
from tutor.proofs.proof_file import Line, Proof
from tutor.proofs.scope import ProofScope


@dataclass(frozen=True)
class Goal:
    """`conclusion` is wanted wherever the `conditions` and the assumptions of the whole proof hold."""

    conclusion: Node
    conditions: tuple[Node, ...] = ()

    @property
    def statement(self) -> Node:
        return implication(self.conditions, self.conclusion)


# It adds lines that end in the goal, and gives the label of that line, such as "(7)". None if it finds none.
Strategy = Callable[["Draft", Goal], str | None]


def implication(conditions: Iterable[Node], conclusion: Node) -> Node:
    parts = tuple(dict.fromkeys(conditions))
    return Node("implies", (Node("and", parts) if len(parts) > 1 else parts[0], conclusion)) if parts else conclusion


def citation(name: str, at: Iterable[tuple[str, Node]]) -> str:
    """An axiom with the values of its variables. That k is k goes without saying."""
    places = [f"{old} = {show(new)}" for old, new in at if (old, new) != ("k", nodes.name("k"))]
    return f"{name} at {', '.join(places)}" if places else name


def _respelt(subject: Subject, formula: Node) -> Node:
    """With one spelling for the strategies to look for: p* for f* and f(x*), f[k] for f(x[k]), and ⟨u, v⟩ for uᵀv."""

    def respell(node: Node) -> Node:
        if node in (nodes.name("fstar"), nodes.call("f", nodes.name("xstar"))):
            return nodes.name("pstar")
        if node.is_call("f") and node.args[0].op == "index" and node.args[0].args[0] == nodes.name("x"):
            return Node("index", (nodes.name("f"), *node.args[0].args[1:])) if subject.algorithm else node
        if node.op == "mul" and subject.family and not subject.has_matrices:
            *factor, row = node.args[0].args if node.args[0].op == "mul" else node.args[:1]
            if row.op == "transpose":
                product = nodes.call("dot", row.args[0], node.args[1])
                return factor[0] * product if factor else product
        return node

    return formula.rewrite(respell)


class Draft:
    """`assumed` holds at every k, and needs no citing. A `brief` draft is spared the costly searches."""

    def __init__(self, subject: Subject, strategies: Sequence[Strategy], brief: bool = False) -> None:
        self.subject, self.strategies, self.brief = subject, strategies, brief
        statement, reader = subject.statement, subject.reader
        self.scope = ProofScope(subject, statement.free)
        self.lines: list[Line] = []
        self.let: dict[str, str] = {}
        # A hypothesis about k would stand in the way of an induction, so it becomes a condition of the goal.
        lasting = [text for text in subject.claim.assume if not self._is_about_k(reader.assumption(text))]
        self._moved = [item for text in subject.claim.assume if text not in lasting for item in split_list(text)]
        fixed = canonical(subject.algorithm, subject.claim.settings) if subject.algorithm else subject.claim.settings
        lasting += [f"{name} = {text}" for name, text in fixed.items() if name in subject.pins]
        self.setting = replace(subject.claim, text="", assume=tuple(lasting))
        parts = [part for text in lasting for part in reader.assumption(text)]
        self.assumed = reader.bind([statement.conclusion, *parts]).hypotheses
        respelt = partial(_respelt, subject)
        conditions = (part for part in statement.hypotheses if part not in self.assumed)
        self.goal = Goal(respelt(statement.conclusion), tuple(map(respelt, conditions)))
        self.assumed = tuple(map(respelt, self.assumed))
        self._tried: set[Goal] = set()

    def _is_about_k(self, parts: Sequence[Node]) -> bool:
        names = {name for part in parts for name in part.free_names()}
        return bool(names & set(self.subject.statement.indices)) and not names & self.subject.statement.free.keys()

    def derive(self, goal: Goal) -> str | None:
        """By the first strategy that succeeds. A strategy may call this for its lemmas."""
        if goal in self._tried:
            return None
        self._tried.add(goal)
        for strategy in self.strategies:
            lines, let = list(self.lines), dict(self.let)
            if label := strategy(self, goal):
                self._tried.remove(goal)
                return label
            self.lines, self.let = lines, let
        return None

    def add(self, claim: Node | str, by: str, note: str = "") -> str:
        """The label of the line. One that is there already is not written again."""
        text = claim if isinstance(claim, str) else show(claim)
        if text not in (texts := [line.claim for line in self.lines]):
            self.lines.append(Line(text, by, note))
        return f"({[*texts, text].index(text) + 1})"

    def abbreviate(self, letters: Sequence[str], parameter: str, formula: str) -> str:
        """The name of a new `let`: the first of the letters that is free."""
        vocabulary = self.subject.reader.vocabulary
        taken = {*vocabulary.names, *vocabulary.sequences, *vocabulary.functions, *(head_of(h)[0] for h in self.let)}
        name = next(name for name in chain(letters, (f"{letters[0]}{i}" for i in count(1))) if name not in taken)
        self.let[f"{name}({parameter})"] = formula
        return name

    def instance(self, name: str, at: Mapping[str, Node]) -> Node:
        """What the axiom says there, without its conditions."""
        return self.scope.axioms[name].statement.substitute({nodes.name(old): new for old, new in at.items()})

    def cite(
        self,
        name: str,
        at: Mapping[str, Node],
        conditions: Iterable[Node] = (),
        worded: Node | None = None,
        also: Sequence[str] = (),
    ) -> str:
        """A line that states the axiom there, under those of its conditions that the assumptions do not give.

        It may be `worded` otherwise, with the help of the lines `also`.
        """
        line = implication(conditions, worded or self.instance(name, at))
        return self.add(line, "; ".join([citation(name, at.items()), *also]), self.scope.axioms[name].title)

    def proof(self) -> Proof:
        """Its goal is the claim in the user's own words, so the checker also judges whether that was understood."""
        goal, read = self.subject.claim.text.strip(), self.subject.reader.truth_valued
        if self._moved:
            *conditions, goal = (text if read(text).op in RELATIONS else f"({text})" for text in (*self._moved, goal))
            goal = f"{' and '.join(conditions)} => {goal}"
        setting = replace(self.setting, let={**self.setting.let, **self.let})
        return Proof(setting, (), tuple(self.lines), goal)
