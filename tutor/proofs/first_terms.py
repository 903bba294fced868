"""The search for a counterexample to a line about sequences: at small indices, it is a claim about a few terms."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import islice, product

import numpy as np

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.claims.verdict import Verdict
from tutor.errors import InputError
from tutor.language import Node, evaluate, nodes, show
from tutor.language.nodes import RELATIONS, conjuncts, runs_over_range
from tutor.proofs.continuing import Recurrences
from tutor.proofs.indices import ONE, ZERO, affine
from tutor.proofs.situation import conditions_of

MOST_CASES, LAST_INDEX, LAST_TERM, CHECKED_STAGE = 4, 12, 40, 4
_TRUE, _FALSE = Node("=", (ZERO, ZERO)), Node("=", (ZERO, ONE))
Place = Mapping[str, int]
Term = tuple[str, int]


class _SaysNothing(Exception):
    """At these indices, the statement reads a term before the first, or divides by the index 0."""


class _NotFinite(Exception):
    """The terms that a statement reads cannot be listed."""


class FirstTerms:
    """`endless` gives the stages, if any are known, in which terms that meet the recurrences can be continued."""

    def __init__(self, subject: Subject, endless: Callable[[], Mapping[str, int] | None]) -> None:
        self.subject, self.sequences, self._endless = subject, subject.reader.sequences, endless
        if subject.reader.functions:  # later terms might ask for a second value at the same point
            self._endless = lambda: None
        self.recurrences = Recurrences(subject.reader.assumed, self.sequences)
        self._others = [part for part in subject.reader.assumed if not self.sequences.running(part)]

    def test(self, line: Node, shown: str, seed: int, effort: float) -> Verdict:
        """With no effort, it is asked only that the hypotheses can be met and that no certain failure is at hand."""
        tested, doubt = list[str](), "The line was never tested: no small index meets its conditions."
        try:
            cases = list(islice(self._cases(line), MOST_CASES))
        except _NotFinite:
            return Verdict("undecided", shown, "The line was never tested: the terms that it reads cannot be listed.")
        for place, claim in cases:
            found, ahead = check(claim, seed, effort / MOST_CASES, exactly=bool(effort)), None
            where = ", ".join(f"{name} = {value}" for name, value in place.items())
            if found.counterexample and (ahead := self._endless()) not in (None, self.recurrences.ahead):
                self.recurrences = Recurrences(self.subject.reader.assumed, self.sequences, ahead)
                return self.test(line, shown, seed, effort)
            if found.counterexample and ahead is not None:
                example = found.counterexample
                example.indices, example.values = dict(place), dict(sorted(example.values.items()))
                name = next(iter(self.sequences.shapes))
                how = f"Here {name}0 is {name}[0], and so on. These terms meet the hypotheses, and can be continued"
                return replace(found, claim=shown, evidence=f"{how} so that they do at every index. {found.evidence}")
            if found.counterexample and effort:
                failure = f"The line fails{f' at {where}' * bool(where)} for first terms that meet the hypotheses"
                return Verdict("undecided", shown, f"{failure}, but it is not known that these can go on for ever.")
            if found.stands or found.counterexample:
                tested.append(where)
            else:
                doubt = found.evidence
            if len(tested) > 1 and not effort:
                break
        if not tested:
            return Verdict("undecided", shown, doubt)
        places = f", at {'; '.join(tested)}" * any(tested)
        return Verdict("holds", shown, f"No counterexample was found among the first terms{places}.")

    def contradict(self) -> bool:
        """Whether it is certain that no first terms meet the hypotheses."""
        from tutor.claims.exact_decision import settle

        if self.subject.claim.on is not None or self._indices(self.recurrences.hypotheses, running=False):
            return False
        lasting = [part for part in self._others if not self._indices([part])]
        with suppress(_NotFinite):
            return settle(Subject(self._claim(_TRUE, lasting, {}, CHECKED_STAGE)), False).can_be_met is False
        return False

    def _indices(self, statements: Sequence[Node], running: bool = True) -> list[str]:
        names = (
            n for part in statements for n in part.free_names() if running or n not in self.sequences.running(part)
        )
        return [name for name in dict.fromkeys(names) if name in self.sequences.indices]

    def _cases(self, line: Node) -> Iterator[tuple[Place, Claim]]:
        """The least indices at which the line says something, and what it says there."""
        conditions, conclusion = conditions_of(line)
        given = [*self._others, *conditions]
        names = [*self._indices([conclusion, *given]), *self._indices(self.recurrences.hypotheses, running=False)]
        names = list(dict.fromkeys(names))
        places = sorted(product(range(LAST_INDEX // max(len(names) - 1, 1) + 1), repeat=len(names)), key=sum)
        for place in (dict(zip(names, values)) for values in places):
            with suppress(_SaysNothing):
                if all(self._at(part, place, set()) != _FALSE for part in given):
                    yield place, self._claim(conclusion, given, place, self.recurrences.first_stage)

    def _claim(self, conclusion: Node, given: Sequence[Node], place: Place, stage: int) -> Claim:
        """With the recurrences at the first stage, from this one on, that has all terms which are read."""
        terms: set[Term] = set()
        said = self._at(conclusion, place, terms)
        assumed = [self._at(part, place, terms) for part in given]
        for term in self.recurrences.fixed_terms if self.recurrences.regular else ():
            with suppress(_SaysNothing):
                self._at(term, place, terms)
        # Each hypothesis is taken at least wherever it reads one of these terms last.
        furthest = self.recurrences.furthest
        stage = max([stage, *(index - furthest.get(name, [0])[-1] for name, index in terms)])
        instances = list(self._instances(stage, place, terms))
        parts = [part for one in (*assumed, *instances) for part in conjuncts(one) if part != _TRUE]
        sizes = {**self.subject.reader.sizes, **{f"{name}{i}": self.sequences.shapes[name] for name, i in terms}}
        names = {name for part in (said, *parts) for name in part.free_names()}
        sizes = {name: sizes[name] for name in sorted(names & sizes.keys())}
        assume = tuple(dict.fromkeys(map(show, parts)))
        return replace(self.subject.claim, text=show(said), assume=assume, let={}, sizes=sizes)

    def _instances(self, stage: int, place: Place, terms: set[Term]) -> Iterator[Node]:
        for hypothesis, lead in self.recurrences.leads():
            running = self.sequences.running(hypothesis)
            for values in product(range(stage + lead + 1), repeat=len(running)):
                with suppress(_SaysNothing):
                    yield self._at(hypothesis, {**place, **dict(zip(running, values))}, terms)

    def _at(self, node: Node, place: Place, terms: set[Term]) -> Node:
        """With a name for each term, which is added to `terms`, and with the sums over terms written out."""
        if node.op == "name":
            return nodes.number(place[node.value]) if node.value in place else node
        if self.sequences.is_term(node):
            name, index = node.args[0].value, self._whole(node.args[1], place)
            if index < 0:
                raise _SaysNothing
            terms.add((name, index))
            return nodes.name(f"{name}{index}")
        if runs_over_range(node) and any(map(self.sequences.is_term, node.walk())):
            body, counter, first, last = node.args
            values = range(self._whole(first, place), self._whole(last, place) + 1)
            return _written_out(node, [self._at(body, {**place, counter.value: i}, terms) for i in values])
        if node.op == "implies":
            if (condition := self._at(node.args[0], place, terms)) == _FALSE:
                return _TRUE
            conclusion = self._at(node.args[1], place, terms)
            return conclusion if condition == _TRUE else Node("implies", (condition, conclusion))
        inside = {name: value for name, value in place.items() if name != node.bound_name}
        args = tuple(self._at(arg, inside if i < 2 else place, terms) for i, arg in enumerate(node.args))
        if node.op == "and" and (_FALSE in args or _TRUE in args):
            left = tuple(arg for arg in args if arg != _TRUE)
            return _FALSE if _FALSE in args else Node("and", left) if left[1:] else left[0] if left else _TRUE
        moved = replace(node, args=args)
        return moved if moved.names() or moved == node else _evaluated(moved)

    def _whole(self, index: Node, place: Place) -> int:
        form = affine(index.substitute({nodes.name(name): nodes.number(value) for name, value in place.items()}))
        if form is None or any(form) or form.get("", 0) % 1 or form.get("", 0) > LAST_TERM:
            raise _NotFinite
        return int(form.get("", 0))


def _evaluated(node: Node) -> Node:
    """A formula in the indices alone. Only what is affine is worked out, as that is exact."""
    if node.op in RELATIONS and (gap := affine(node.args[0] - node.args[1])) is not None:
        return _TRUE if evaluate(replace(node, args=(nodes.number(gap.get("", 0)), ZERO)), {}) else _FALSE
    if (form := affine(node)) is not None:
        return nodes.number(form.get("", 0))
    with suppress(InputError, ArithmeticError):
        if node.is_statement or np.isfinite(evaluate(node, {})).all():
            return node
    raise _SaysNothing


def _written_out(whole: Node, parts: list[Node]) -> Node:
    kind = "forall" if whole.op == "forall" else whole.value
    if not parts and kind not in ("sum", "prod", "forall"):
        raise _SaysNothing
    if len(parts) < 2:
        return parts[0] if parts else {"sum": ZERO, "prod": ONE, "forall": _TRUE}[kind]
    if kind in ("minover", "maxover"):
        return reduce(lambda one, other: nodes.call(kind[:3], one, other), parts)
    if kind == "prod":
        return reduce(Node.__mul__, parts)
    total = Node("and" if kind == "forall" else "add", tuple(parts))
    return total / nodes.number(len(parts)) if kind == "mean" else total
