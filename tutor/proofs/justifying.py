"""Whether a proof's line follows in the way that it says."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, product

import numpy as np

from tutor.claims.claim import Claim, Shape
from tutor.claims.exact.inference import Reasoner
from tutor.claims.exact.translation import Shapes
from tutor.claims.subject import Subject
from tutor.errors import InputError
from tutor.language import Node, nodes, parse, show
from tutor.language.nodes import conjuncts
from tutor.language.vocabulary import RUN_INDICES
from tutor.proofs.proof_file import Proof
from tutor.proofs.reasons import Citation, Reason, mark

# A theorem's name to the claims that it makes, one for each algorithm and setting.
Library = Callable[[str], Sequence[Claim]]
MOST_GUESSES = 30
_DEFINITE = ("0 < m", "m <= M", "kappa = M/m")
# The smooth convex families, each inside the next, with what they say of their constants.
_NESTED = {"quadratic": _DEFINITE, "strongly-convex": _DEFINITE, "convex": ("0 <= m", "m <= M", "0 < M")}


class DoesNotFollow(Exception):
    """The message says why."""


@dataclass(frozen=True)
class _Source:
    """A statement that holds at all values of its `variables` that meet its `conditions`."""

    statement: Node
    conditions: tuple[Node, ...]
    variables: Mapping[str, Shape]


class Justifier:
    def __init__(self, proof: Proof, subject: Subject, lines: Sequence[Node], library: Library) -> None:
        self.subject, self.library, self.plain, reader = subject, library, proof.plain, subject.reader
        numbered = [Node("and", tuple(reader.assumption(text))) for text in proof.hypotheses]
        silent = reader.assumed[: len(reader.assumed) - sum(len(node.args) for node in numbered)]
        whole = reader.bind([*lines, *numbered, *silent])
        if len(whole.parts) != len(lines) + len(numbered) + len(silent) or whole.measured:
            raise DoesNotFollow("a limit or a whole run cannot be reasoned about exactly")
        self.lines, self.hypotheses = whole.parts[: len(lines)], whole.parts[len(lines) :][: len(numbered)]
        self.assumed = [part for node in whole.parts[len(lines) :] for part in conjuncts(node)]
        self.variables = {**whole.free, **dict.fromkeys(whole.indices, ())}
        self.family = subject.family.name if subject.family else ""
        # A method's own constant, such as the matrix N of sca, hides the index of that name.
        hidden = {name for node in whole.parts for name in node.names()} - set(whole.indices)
        indices = [name for name in RUN_INDICES if name not in hidden] if subject.algorithm else []
        self.shapes = Shapes(whole.free, False, cache(self._axes), indices, self.family in _NESTED)
        bounds = [part for node in self.hypotheses for part in conjuncts(node) if _is_simple_bound(part)]
        self.silent = [*self._standing_facts(), *whole.parts[len(lines) + len(numbered) :], *bounds]

    def _axes(self, key: str) -> int | None:
        subject = self.subject
        for seed in range(6 if subject.claim.on else 0):
            try:
                names = subject.names(subject.family.sample(seed, 3) if subject.family else subject.problem)
                value = names.get(key) if key in names else None
                if value is not None:
                    return 0 if key.endswith("()") else np.ndim(value(0) if key.endswith("[]") else value)
            except InputError:
                continue
        return None

    def _standing_facts(self) -> Iterator[Node]:
        yield from map(parse, _NESTED.get(self.family, ()))
        for parameter in self.subject.algorithm.parameters if self.subject.algorithm else ():
            if parameter.condition and self._axes(parameter.name) == 0:
                yield from conjuncts(parse(parameter.condition))
                if text := self.subject.settings.get(parameter.name):
                    yield Node("=", (nodes.name(parameter.name), self.subject.reader.formula(text)))

    def _reasoner(self, plain: bool = False) -> Reasoner:
        return Reasoner(self.shapes, self.silent, self.assumed, plain)

    def follows_from(self, goal: Node, premises: Sequence[Node], plain: bool = False) -> bool:
        return self._reasoner(plain).follows(goal, [p for p in premises if not self._missing_index(p, goal)])

    def _indices_in(self, *statements: Node) -> list[Node]:
        lookups = (node.args for statement in statements for node in statement.walk() if node.op == "index")
        found = (at for base, at in lookups if base.op == "name" and self.shapes.known(base.value + "[]") is not None)
        return list(dict.fromkeys(found))

    def _exists(self, index: Node, goal: Node) -> bool:
        """Whether the index is a whole number from 0 up, wherever the goal says anything."""
        reasoner, zero = self._reasoner(), nodes.number(0)
        present = self._indices_in(goal, *self.assumed)
        if index in present:
            return True
        known = [*self.assumed, *(Node(">=", (at, zero)) for at in present)]
        while goal.op == "implies":
            known, goal = [*known, *conjuncts(goal.args[0])], goal.args[1]
        return reasoner.has_kind(index, 0, True) and reasoner.follows(Node(">=", (index, zero)), known)

    def _missing_index(self, premise: Node, goal: Node) -> Node | None:
        """A line about x[k − 1] says nothing at k = 0, even in its parts that do not look back."""
        return next((index for index in self._indices_in(premise) if not self._exists(index, goal)), None)

    def restates(self, goal: Node, line: Node, loose: bool = False) -> bool:
        """Whether the goal is the line again, rearranged or plainly weakened."""
        reasoner = Reasoner(replace(self.shapes, loose=loose), self.silent, self.assumed, plain=True)
        return goal == line or ((loose or not self._missing_index(line, goal)) and reasoner.follows(goal, [line]))

    def justify(self, number: int, reason: Reason) -> None:
        """Raises DoesNotFollow, or Inexact."""
        goal = self.lines[number - 1]
        sources = [self._source(citation, number) for citation in reason.citations]
        if reason.combination:
            cited = {mark(i): (c.label, s.statement) for i, (c, s) in enumerate(zip(reason.citations, sources))}
            for label, statement in cited.values():
                if index := self._missing_index(statement, goal):
                    raise DoesNotFollow(f"{label} says nothing where its index {show(index)} does not exist")
            combination = self.subject.reader.formula(reason.combination, cited)
            if fault := self._reasoner(self.plain).fault_of(goal, combination, cited):
                raise DoesNotFollow(fault)
            return
        given = self.assumed if reason.given else []
        choices = [self._instances(citation, source, goal) for citation, source in zip(reason.citations, sources)]
        for premises in islice(product(*choices), MOST_GUESSES):
            known = [*premises, *given]
            if self._by_induction(goal, known) if reason.induction else self.follows_from(goal, known, self.plain):
                return
        cited_text = ", ".join(citation.label for citation in reason.citations)
        how = f"from {cited_text}" if cited_text else "from the hypotheses" if given else "by algebra alone"
        if self.plain and not reason.induction:
            advice = "Write out each square, and give several inequalities their multipliers, as in (1) + 2m (2)"
            raise DoesNotFollow(f"it does not follow {how} in one small step. {advice}")
        raise DoesNotFollow(f"no exact way was found in which it follows {how}{' by induction' * reason.induction}")

    def _by_induction(self, goal: Node, premises: Sequence[Node]) -> bool:
        k = nodes.name("k")
        if not self.subject.algorithm or any("k" in part.names() for part in self.assumed):
            raise DoesNotFollow("induction needs a run, and hypotheses that do not depend on k")
        if any(node.op == "index" and "neg" in {part.op for part in node.args[1].walk()} for node in goal.walk()):
            raise DoesNotFollow("induction starts at k = 0, so its line must not look back")
        first, following = (goal.substitute({k: at}) for at in (nodes.number(0), k + nodes.number(1)))
        starts = self.follows_from(first, [premise.substitute({k: nodes.number(0)}) for premise in premises])
        return starts and self.follows_from(following, [goal, *premises])

    def _source(self, citation: Citation, number: int) -> _Source:
        word = citation.source
        if word.isdecimal():
            if not 1 <= int(word) < number:
                raise DoesNotFollow(f"it cites ({word}), which is not an earlier line")
            return _Source(self.lines[int(word) - 1], tuple(self.assumed), self.variables)
        if word[0] == "H":
            if not 1 <= int(word[1:]) <= len(self.hypotheses):
                raise DoesNotFollow(f"there is no hypothesis ({word})")
            return _Source(self.hypotheses[int(word[1:]) - 1], (), {})
        for claim in self.library(word):
            if self._covers(theorem := Subject(claim)) and not theorem.statement.measured:
                said = theorem.statement
                if any(set(shape) - {"n"} and shape != self.variables.get(name) for name, shape in said.free.items()):
                    raise DoesNotFollow(f"the theorem {word} is stated for vectors of one size only")
                return _Source(said.conclusion, said.hypotheses, {**said.free, **dict.fromkeys(said.indices, ())})
        raise DoesNotFollow(f"the theorem {word} is about another method, setting or family")

    def _covers(self, theorem: Subject) -> bool:
        ours, order = self.subject, list(_NESTED)
        if theorem.claim.on is not None:
            theirs = theorem.family.name if theorem.family else None
            inside = theirs in order and self.family in order[: order.index(theirs or "")]
            if theirs != self.family and not inside:
                return False
        if theorem.algorithm is None:
            return True
        if theorem.algorithm is not ours.algorithm:
            return False
        defaults = {parameter.name: parameter.default for parameter in theorem.algorithm.parameters}
        chosen = defaults | ours.settings
        return all(self._same_setting(text, chosen[name]) for name, text in theorem.settings.items())

    def _same_setting(self, one: str, other: str) -> bool:
        if one == other or any(text.isalpha() and len(text) > 1 for text in (one, other)):
            return one == other
        equation = Node("=", tuple(map(self.subject.reader.formula, (one, other))))
        # A setting must be the same at every iteration, whatever the hypotheses say of this one.
        lasting = [part for part in self.silent if not set(part.names()) & set(self.shapes.indices)]
        return Reasoner(self.shapes, lasting).follows(equation)

    def _instances(self, citation: Citation, source: _Source, goal: Node) -> list[Node]:
        """The cited statement at the stated values. A theorem's other points are guessed from the line's."""
        reader, is_line = self.subject.reader, citation.source.isdecimal()
        stated = {parse(name): reader.formula(text) for name, text in citation.at.items()}
        for name in stated:
            if name.value not in source.variables:
                raise DoesNotFollow(f"{citation.label} has no variable {show(name)} that may be chosen")
        points = [nodes.name(name) for name, shape in source.variables.items() if shape and not is_line]
        guessed = [point for point in points if point not in stated]
        found, unmet = [], ""
        for guess in islice(product(self._points_of(goal), repeat=len(guessed)), MOST_GUESSES):
            values = stated | dict(zip(guessed, guess))
            conditions = [part.substitute(values) for part in source.conditions]
            missing = (c for c in conditions if c not in self.assumed and not self.follows_from(c, self.assumed))
            if (condition := next(missing, None)) is not None:
                unmet = f"{citation.label} needs {show(condition)}, which is not known here"
            else:
                self._check_kinds(citation, source, values, goal)
                found.append(source.statement.substitute(values))
        if not found:
            raise DoesNotFollow(unmet or f"say where {citation.label} is taken, as in: {citation.label} at x = …")
        return found

    def _check_kinds(self, citation: Citation, source: _Source, values: Mapping[Node, Node], goal: Node) -> None:
        """A theorem about numbers says nothing of vectors, nor one about iterations of k = ½."""
        reasoner = self._reasoner()
        for name, shape in source.variables.items():
            value = values.get(nodes.name(name), nodes.name(name))
            is_index = name in RUN_INDICES and self.subject.algorithm is not None
            if nodes.name(name) in source.statement.walk() and not reasoner.has_kind(value, len(shape), is_index):
                kind = "an index" if is_index else ("a number", "a vector", "a matrix")[len(shape)]
                raise DoesNotFollow(f"{citation.label} needs {kind} for {name}, as in: {citation.label} at {name} = …")
            if is_index and nodes.name(name) in values and not self._exists(value, goal):
                raise DoesNotFollow(f"{citation.label} needs {show(value)} ≥ 0, which is not known here")

    def _points_of(self, goal: Node) -> list[Node]:
        found = []
        for node in goal.walk():
            if node.op == "call" and node.value in ("f", "grad") and len(node.args) == 1:
                found.append(node.args[0])
            elif node.op == "index" and node.args[0].value in ("f", "g", "x") and self.subject.algorithm:
                found.append(replace(node, args=(nodes.name("x"), node.args[1])))
            elif node.op == "name" and (
                node.value in ("pstar", "xstar") or len(self.variables.get(node.value, ())) == 1
            ):
                found.append(nodes.name("xstar") if node.value == "pstar" else node)
        return list(dict.fromkeys(found))


def _is_simple_bound(hypothesis: Node) -> bool:
    """Such as 0 < m or α ≤ 1/M, which nobody cites."""
    ops = {node.op for node in hypothesis.walk()}
    return len(hypothesis.names()) <= 2 and not ops & {"add", "call", "index"} and hypothesis.op != "="
