"""Find the flaw: name the first false line of a plausible proof, and repair it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from tutor.claims.proof_file import SETTING_KEYS, Line, proof_of
from tutor.claims.proofs import Checking
from tutor.course.checking import citable
from tutor.course.exercises import Exercise
from tutor.errors import InputError, located
from tutor.files import known_keys
from tutor.grading.grade import Grade, sentences
from tutor.grading.kinds._task import Task
from tutor.grading.kinds.prove import setting_lines
from tutor.language.nodes import RELATIONS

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
        mistakes = [(wrong, text) for wrong, (line, text) in listed if line == number and text]
        try:
            checking = self._checking(repair, "0 = 0", *self.repairs, *(text for _, text in mistakes))
        except InputError as error:
            raise InputError(re.sub(r"^line \d+", "your repair", str(error))) from None
        mine = len(self.proof.lines)
        models, read = range(mine + 2, mine + 2 + len(self.repairs)), f"Read as {checking.shown[mine]}."
        is_known = any(checking.nodes[mine] == checking.nodes[model] for model in models)
        verdict = None if is_known else checking.test(mine + 1, EFFORT)
        if verdict is None or (verdict.stands and any(self._serves(checking, mine, model) for model in models)):
            return Grade(1, read)
        told = next(
            (wrong.feedback for i, (wrong, _) in enumerate(mistakes, models.stop) if self._same(checking, mine, i)), ""
        )
        if verdict.counterexample:
            fault = sentences("The repair is false too.", *verdict.counterexample.lines()[:-1])
        else:
            fault = "The repair is true, but says less than the proof needs." if verdict.stands else verdict.evidence
        return Grade(FOR_THE_LINE, sentences(found, read, fault, told))

    def _serves(self, checking: Checking, mine: int, model: int) -> bool:
        """Whether the repair says as much as the model's. Any line implies an identity, so there one side must stay."""
        if not checking.restates(model, mine + 1, loose=True):
            return checking.restates(model, mine, loose=True)
        theirs, ours = checking.nodes[mine], checking.nodes[model]
        if theirs.op != ours.op or ours.op not in RELATIONS:
            return False
        kept = [side for side in ours.args if side in theirs.args and side in checking.nodes[self.number - 1].args]
        rest = [side for side in theirs.args if side not in kept]
        return len(kept) == len(rest) == 1 and kept[0] not in rest[0].walk()

    @staticmethod
    def _same(checking: Checking, one: int, other: int) -> bool:
        return checking.restates(one, other, loose=True) and checking.restates(other, one, loose=True)

    def faults(self) -> Iterator[str]:
        checking, count = self._checking(*self.repairs), len(self.proof.lines)
        for number in (*range(1, self.number + 1), *range(count + 1, count + 1 + len(self.repairs))):
            verdict = checking.test(number, 4.0 if number == self.number else EFFORT)
            if verdict.verdict != ("refuted" if number == self.number else "holds"):
                yield f"{f'line {number}' if number <= count else 'a listed repair'} comes out {verdict}"
        if self.grade(f"{self.number}: 0 <= 1").passed:
            yield "an empty repair passes."


TASK = Flaw
