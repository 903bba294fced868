"""Whether a proof's line follows in the way that it says."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product

from tutor.claims.claim import Claim
from tutor.claims.exact.inference import Reasoner
from tutor.claims.subject import Subject
from tutor.language import Node, nodes, parse, show
from tutor.language.nodes import conjuncts
from tutor.language.vocabulary import RUN_INDICES
from tutor.proofs.proof_file import Proof
from tutor.proofs.reasons import Citation, Reason, mark
from tutor.proofs.scope import ProofScope, Source

# A theorem's name to the claims that it makes, one for each algorithm and setting.
Library = Callable[[str], Sequence[Claim]]
MOST_GUESSES = 30
_ZERO, _ALWAYS = nodes.number(0), Node("and")


class DoesNotFollow(Exception):
    """The message says why."""


class Justifier:
    def __init__(self, proof: Proof, subject: Subject, lines: Sequence[Node], library: Library) -> None:
        self.subject, self.library, self.plain, reader = subject, library, proof.plain, subject.reader
        numbered = [Node("and", tuple(reader.assumption(text))) for text in proof.hypotheses]
        silent = reader.assumed[: len(reader.assumed) - sum(len(node.args) for node in numbered)]
        whole = reader.bind([*lines, *numbered, *silent], len(lines))
        if len(whole.parts) != len(lines) + len(numbered) + len(silent) or whole.measured:
            raise DoesNotFollow("a limit or a whole run cannot be reasoned about exactly")
        self.scope = scope = ProofScope(subject, whole.free)
        parts, free = list(map(scope.of_author, whole.parts)), {scope.authors(n): s for n, s in whole.free.items()}
        self.lines, self.hypotheses = parts[: len(lines)], parts[len(lines) :][: len(numbered)]
        self.assumed = [part for node in parts[len(lines) :] for part in conjuncts(node)]
        self.variables = {**free, **dict.fromkeys(whole.indices, ())}
        # A method's own constant, such as the matrix N of sca, hides the index of that name.
        indices = [name for name in RUN_INDICES if subject.algorithm and scope.axes(name) is None and name not in free]
        self.shapes = scope.shapes(free, indices)
        bounds = [part for node in self.hypotheses for part in conjuncts(node) if _is_simple_bound(part)]
        self.silent = [*scope.facts(), *parts[len(lines) + len(numbered) :], *bounds]

    def _read(self, text: str, more_names: Iterable[str] = ()) -> Node:
        return self.scope.of_author(self.subject.reader.formula(text, more_names))

    def hypotheses_contradict(self) -> bool:
        return bool(self.assumed) and self._reasoner().finds_contradiction()

    def _reasoner(self, plain: bool = False) -> Reasoner:
        return Reasoner(self.shapes, self.silent, self.assumed, plain)

    def follows_from(self, goal: Node, premises: Sequence[Node], plain: bool = False) -> bool:
        return self._reasoner(plain).follows(goal, [p for p in premises if not self._missing_index(p, goal)])

    def _lookups(self, *statements: Node) -> list[Node]:
        found = (node for statement in statements for node in statement.walk() if node.op == "index")
        named = (node for node in found if node.args[0].op == "name")
        return list(dict.fromkeys(node for node in named if self.scope.axes(node.args[0].value + "[]") is not None))

    def _given(self, goal: Node) -> list[Node]:
        """What is known of the indices wherever the goal says anything."""
        known = [*self.assumed, *(Node(">=", (at.args[1], _ZERO)) for at in self._lookups(goal, *self.assumed))]
        while goal.op == "implies":
            known, goal = [*known, *conjuncts(goal.args[0])], goal.args[1]
        return known

    def _exists(self, index: Node, goal: Node) -> bool:
        """Whether the index is a whole number from 0 up, wherever the goal says anything."""
        if any(index == lookup.args[1] for lookup in self._lookups(goal, *self.assumed)):
            return True
        reasoner = self._reasoner()
        return reasoner.has_kind(index, 0, True) and reasoner.follows(Node(">=", (index, _ZERO)), self._given(goal))

    def _is_reached(self, lookup: Node, goal: Node) -> bool:
        """Whether the run gets so far. On a smooth convex function it may as well go on for ever, resting at x*."""
        present = self._lookups(goal, *self.assumed)
        if self.scope.is_endless or lookup in present:
            return True

        def steps(node: Node) -> Node:
            return node.args[1] + nodes.number(int(self.scope.is_late(node.args[0].value)))

        ends = dict.fromkeys([*map(steps, present), _ZERO])
        return any(self._reasoner().follows(Node("<=", (steps(lookup), end)), self._given(goal)) for end in ends)

    def _missing_index(self, premise: Node, goal: Node) -> Node | None:
        """A line about x[k − 1] says nothing at k = 0, even in its parts that do not look back. Nor does one about
        x[k + 1] say anything at the end of a run."""
        lookups = self._lookups(premise)
        missing = (at for at in lookups if not (self._exists(at.args[1], goal) and self._is_reached(at, goal)))
        return next((lookup.args[1] for lookup in missing), None)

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
            combination = self._read(reason.combination, cited)
            if fault := self._reasoner(self.plain).fault_of(goal, combination, cited):
                raise DoesNotFollow(fault)
            return
        given = self.assumed if reason.given else []
        choices = [self._instances(c, source, goal, reason.induction) for c, source in zip(reason.citations, sources)]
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

    def _source(self, citation: Citation, number: int) -> Source:
        word = citation.source
        if word.isdecimal():
            if not 1 <= int(word) < number:
                raise DoesNotFollow(f"it cites ({word}), which is not an earlier line")
            return Source(self.lines[int(word) - 1], tuple(self.assumed), self.variables)
        if word[0] == "H":
            if not 1 <= int(word[1:]) <= len(self.hypotheses):
                raise DoesNotFollow(f"there is no hypothesis ({word})")
            return Source(self.hypotheses[int(word[1:]) - 1], (), {})
        if word in self.scope.axioms:
            return self.scope.axioms[word]
        for claim in self.library(word):
            if self._covers(theorem := Subject(claim)) and not theorem.statement.measured:
                said = theorem.statement
                if any(
                    set(shape) - {"n"} and shape != self.scope.variables.get(name) for name, shape in said.free.items()
                ):
                    raise DoesNotFollow(f"the theorem {word} is stated for vectors of one size only")
                variables = {**said.free, **dict.fromkeys(said.indices, ())}
                parts = [part if theorem.algorithm else self.scope.of_problem(part, variables) for part in said.parts]
                return Source(parts[0], tuple(parts[1:]), variables)
        raise DoesNotFollow(f"the theorem {word} is about another method, setting or family")

    def _covers(self, theorem: Subject) -> bool:
        ours = self.subject
        if not self.scope.has_problems_of(theorem):
            return False
        if theorem.algorithm is None:
            return True
        if theorem.algorithm is not ours.algorithm:
            return False
        defaults = {parameter.name: parameter.default for parameter in theorem.algorithm.parameters}
        chosen = defaults | ours.settings
        return all(self._same_setting(name, text, chosen[name]) for name, text in theorem.settings.items())

    def _same_setting(self, name: str, one: str, other: str) -> bool:
        if one == other or any(text.isalpha() and len(text) > 1 for text in (one, other)):
            return one == other
        equation = Node("=", (self.scope.setting(name, one), self.scope.setting(name, other)))
        # A setting must be the same at every iteration, whatever the hypotheses say of this one.
        lasting = [part for part in self.silent if not set(part.names()) & set(self.shapes.indices)]
        return Reasoner(self.shapes, lasting).follows(equation)

    def _instances(self, citation: Citation, source: Source, goal: Node, at_every_k: bool) -> list[Node]:
        """The cited statement at the stated values. A theorem's other points are guessed from the line's, and its
        other variables are the proof's of the same name."""
        is_line = citation.source.isdecimal()
        stated = {}
        for written, text in citation.at.items():
            name = self.scope.of_author(parse(written)) if is_line else parse(written)
            if name.op != "name" or name.value not in source.variables:
                raise DoesNotFollow(f"{citation.label} has no variable {show(name)} that may be chosen")
            stated[name] = self._read(text)
        unstated = [nodes.name(name) for name in source.variables if not is_line and nodes.name(name) not in stated]
        guessed = [name for name in unstated if source.variables[name.value]]
        stated |= {name: own for name in unstated if (own := self.scope.of_author(name)) != name}
        # Induction uses a case at other values of k than the line's, so the line cannot vouch for its indices.
        where = _ALWAYS if at_every_k else goal
        found, unmet = [], ""
        for guess in islice(product(self._points_of(goal), repeat=len(guessed)), MOST_GUESSES):
            values = stated | dict(zip(guessed, guess))
            conditions = [part.substitute(values) for part in source.conditions]
            missing = (c for c in conditions if c not in self.assumed and not self._is_met(c, where))
            if (condition := next(missing, None)) is not None:
                unmet = f"{citation.label} needs {show(condition)}, which is not known here"
            else:
                self._check_kinds(citation, source, values, where)
                found.append(source.statement.substitute(values))
        if not found:
            raise DoesNotFollow(unmet or f"say where {citation.label} is taken, as in: {citation.label} at x = …")
        return found

    def _is_met(self, condition: Node, goal: Node) -> bool:
        return not self._missing_index(condition, goal) and self.follows_from(condition, self.assumed)

    def _check_kinds(self, citation: Citation, source: Source, values: Mapping[Node, Node], goal: Node) -> None:
        """A theorem about numbers says nothing of vectors, nor one about iterations of k = ½."""
        reasoner = self._reasoner()
        for name, shape in source.variables.items():
            value = values.get(nodes.name(name), nodes.name(name))
            is_index = name in RUN_INDICES and self.subject.algorithm is not None
            is_used = name in source.statement.names() or (
                name in Node("and", source.conditions).names() and nodes.name(name) in values
            )
            if is_used and not reasoner.has_kind(value, len(shape), is_index):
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
