"""Find the flaw: name the first false line of a plausible proof, and repair it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from tutor.course.exercises import Exercise
from tutor.debugger.checking import citable
from tutor.errors import InputError, located
from tutor.files import known_keys
from tutor.grading.grade import Grade, sentences
from tutor.grading.kinds._task import Task
from tutor.grading.kinds.prove import setting_lines
from tutor.language import Node, show
from tutor.language.nodes import RELATIONS
from tutor.proofs.chains import continuation
from tutor.proofs.checker import Checking
from tutor.proofs.proof_file import SETTING_KEYS, Line, proof_of

EFFORT = 0.25
FOR_THE_LINE = 0.5


class Flaw(Task):
    how = "Answer with the number of the first false line and its repair, as in 2: a <= b. Change as little as you can."

    def __init__(self, exercise: Exercise, seed: int) -> None:
        self.exercise = exercise
        self.proof = proof_of(known_keys(exercise.details, (*SETTING_KEYS, "lines")), exercise.path.parent)
        with located("answer"):
            self.number = self._read(exercise.answer)[0]
            self.repairs = [self._read(text)[1] for text in (exercise.answer, *exercise.also)]

    def _read(self, answer: str) -> tuple[int, str]:
        match = re.fullmatch(
            r"(?:line\s*)?\(?(\d{1,3})\)?\s*(?:(?:[:：,;]|\.\s|\s)\s*(.*)|\.)?", answer.strip(), re.I | re.S
        )
        if not match or not 1 <= int(match[1]) <= len(self.proof.lines):
            raise InputError(f"begin with a line's number, from 1 to {len(self.proof.lines)}, as in 2: a <= b.")
        return int(match[1]), (match[2] or "").strip()

    def _checking(self, *more: str) -> Checking:
        lines = [*(Line(line.claim) for line in self.proof.lines), *map(Line, more)]
        return Checking(replace(self.proof, lines=tuple(lines), goal=""), citable, 0, EFFORT)

    def given(self) -> list[str]:
        shown = zip(self._checking().shown, self.proof.lines)
        lines = [f"({i})  {text}" + f"   by {line.by}" * bool(line.by) for i, (text, line) in enumerate(shown, 1)]
        return [*setting_lines(self.proof), *lines]

    def _grade(self, answer: str, seed: int) -> Grade:
        number, repair = self._read(answer)
        listed = [(wrong, self._read(wrong.answer)) for wrong in self.exercise.wrong]
        if number != self.number:
            told = next((wrong.feedback for wrong, (line, _) in listed if line == number), "")
            plain = "is true" if number < self.number else "comes after the first false line"
            return Grade(0, sentences(f"Line {number} {plain}.", told))
        found = f"Line {number} is the false one, which earns half."
        if not repair:
            return Grade(FOR_THE_LINE, f"{found} Now repair it, as in {number}: …")
        if continuation(repair):
            raise InputError("your repair: write the whole line, with both of its sides.")
        mistakes = [(wrong, text) for wrong, (line, text) in listed if line == number and text]
        try:
            checking = self._checking(repair, "0 = 0", *self.repairs, *(text for _, text in mistakes))
        except InputError as error:
            raise InputError(re.sub(r"^line \d+", "your repair", str(error))) from None
        mine = len(self.proof.lines)
        models, read = range(mine + 2, mine + 2 + len(self.repairs)), f"Read as {checking.shown[mine]}."
        is_known = any(checking.nodes[mine] == checking.nodes[model] for model in models)
        verdict = None if is_known else checking.test(mine + 1, EFFORT)
        places = dict(enumerate((wrong for wrong, _ in mistakes), models.stop))
        if verdict and verdict.stands and checking.nodes[mine].op in ("<", ">"):
            # In floating point, a strict relation that fails only by a tie cannot be refuted. The teacher can list it.
            for i, wrong in places.items():
                if wrong.feedback and checking.nodes[i].op in ("<", ">") and self._same(checking, mine, i):
                    return Grade(FOR_THE_LINE, sentences(found, read, wrong.feedback))
        if verdict is None or (verdict.stands and any(self._serves(checking, mine, model) for model in models)):
            return Grade(1, read)
        alike = [i for i in places if checking.nodes[i] == checking.nodes[mine]] or places
        told = next((places[i].feedback for i in alike if self._same(checking, mine, i)), "")
        if verdict.counterexample:
            fault = sentences("The repair is false too.", *verdict.counterexample.lines()[:-1])
        else:
            fault = "The repair is true, but says less than the proof needs." if verdict.stands else verdict.evidence
        return Grade(FOR_THE_LINE, sentences(found, read, fault, told))

    def _serves(self, checking: Checking, mine: int, model: int) -> bool:
        """Whether the repair says as much as the model's. Any line implies an identity, so there one side must stay."""
        if not checking.nodes[mine].names() or self._is_looser(checking.nodes[mine], checking.nodes[model]):
            return False
        if not checking.restates(model, mine + 1, loose=True):
            return checking.restates(model, mine, loose=True)
        theirs, ours = _rising(checking.nodes[mine]), _rising(checking.nodes[model])
        if theirs.op != ours.op or ours.op not in RELATIONS:
            return False
        kept = [side for side in ours.args if side in theirs.args and side in checking.nodes[self.number - 1].args]
        rest = [side for side in theirs.args if side not in kept]
        if not len(kept) == len(rest) == 1 or kept[0] in rest[0].walk():
            return False
        # A bound that is only the quantity again, in other words, bounds nothing.
        return (
            theirs.op != "<="
            or self._is_refuted(Node(">=", theirs.args))
            or not self._is_refuted(Node(">=", ours.args))
        )

    def _is_refuted(self, claim: Node) -> bool:
        return bool(self._checking(show(claim)).test(len(self.proof.lines) + 1, EFFORT).counterexample)

    def _is_looser(self, theirs: Node, ours: Node) -> bool:
        """Whether both bound the same quantity, and theirs does so from the other side, or somewhere less tightly."""
        if not {theirs.op, ours.op} <= {"<", "<=", ">", ">="}:
            return False
        one, other = _rising(theirs).args, _rising(ours).args
        for i, j in product((0, 1), repeat=2):
            kept, bound, needed = one[i], one[1 - i], other[1 - j]
            if kept == other[j] and kept.names() and kept not in (*bound.walk(), *needed.walk()):
                return i != j or self._is_refuted(Node(">=" if i else "<=", (bound, needed)))
        return False

    def _same(self, checking: Checking, one: int, other: int) -> bool:
        if _rising(checking.nodes[one]) == _rising(checking.nodes[other]):
            return True
        if checking.restates(other, len(self.proof.lines) + 1, loose=True):
            return False  # any two identities imply each other
        return checking.restates(one, other, loose=True) and checking.restates(other, one, loose=True)

    def faults(self) -> Iterator[str]:
        checking, count = self._checking(*self.repairs), len(self.proof.lines)
        for number in (*range(1, self.number + 1), *range(count + 1, count + 1 + len(self.repairs))):
            verdict = checking.test(number, 4.0 if number == self.number else EFFORT)
            if verdict.verdict != ("refuted" if number == self.number else "holds"):
                yield f"{f'line {number}' if number <= count else 'a listed repair'} comes out {verdict}"
        if self.grade(f"{self.number}: 0 <= 1").passed:
            yield "an empty repair passes."


def _rising(node: Node) -> Node:
    """An inequality with its smaller side first."""
    return Node(node.op.replace(">", "<"), node.args[::-1]) if node.op in (">", ">=") else node


TASK = Flaw
