"""Prove: fill in or write the lines of a proof."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.course.catalogue import course
from tutor.course.entries import Theorem
from tutor.course.exercises import Exercise
from tutor.debugger.checking import citable
from tutor.errors import InputError
from tutor.files import known_keys, text_of, texts_of
from tutor.grading.grade import Grade, sentences
from tutor.grading.kinds._task import Task, content_lines
from tutor.proofs.chains import whole_lines
from tutor.proofs.checker import Checking, check_proof
from tutor.proofs.library import Library
from tutor.proofs.proof_file import SETTING_KEYS, Line, Proof, lines_of, proof_of
from tutor.proofs.sources import NotAllowed
from tutor.proofs.verdict import ProofVerdict

EFFORT = 0.3
UNUSED_LINE = 0.8


def read_lines(text: str) -> tuple[Line, ...]:
    """One line of text for each line of the proof, perhaps with its number in front."""
    return lines_of([re.sub(r"^(\(\d+\)\s+(?=[^-+<>=≤≥*/])|\d+[.:)]\s)", "", line) for line in content_lines(text)])


def setting_lines(proof: Proof) -> list[str]:
    """What a proof takes as given, as it was understood."""
    setting, claims = proof.setting, whole_lines([line.claim for line in proof.lines])
    texts = {str(i): text for i, text in enumerate([*claims, proof.goal]) if text}
    subject = Subject(replace(setting, text="0 = 0"), texts)
    reader, lines = subject.reader, []
    if setting.algorithm:
        lines.append(", ".join([f"method: {setting.algorithm}", *(f"{k} = {v}" for k, v in setting.settings.items())]))
    if setting.on:
        lines.append(f"on: {subject.family.description if subject.family else setting.on}")
    lines += [f"let {name} = {text}" for name, text in setting.let.items()]
    silent = setting.assume[: len(setting.assume) - len(proof.hypotheses)]
    lines += [f"assume {', '.join(map(reader.shown_list, silent))}"] * bool(silent)
    lines += [f"(H{i})  {reader.shown_list(text)}" for i, text in enumerate(proof.hypotheses, 1)]
    return lines + ([f"goal: {reader.shown(proof.goal)}"] if proof.goal else [])


class Prove(Task):
    is_long = True
    how = (
        "Write one line for each step, as CLAIM by REASON. A reason is algebra, a line such as (1) or (H1), "
        "a combination such as (1) + 2m (2), or a theorem, as in: upper-bound at x = x[k], y = xstar."
    )

    def __init__(self, exercise: Exercise, seed: int) -> None:
        self.exercise = exercise
        details = known_keys(exercise.details, (*SETTING_KEYS, "may_cite", "starter"))
        self.may_cite, self._starter = texts_of(details.pop("may_cite", [])), text_of(details.pop("starter", ""))
        self.proof = replace(proof_of(details, exercise.path.parent), plain=True)
        if not self.proof.goal:
            raise InputError("the key 'goal' is missing.")

    @property
    def starter(self) -> str:
        return self._starter.strip() + "\n" if self._starter else ""

    def given(self) -> list[str]:
        theorems = [course().find(Theorem, name) for name in self.may_cite]
        cited = [f"{t.name}: {Subject(next(t.claims())).reader.shown(t.claim)}" for t in theorems]
        cited = [text + (f" if {', '.join(t.assume)}" if t.assume else "") for text, t in zip(cited, theorems)]
        *setting, goal = setting_lines(self.proof)
        return [*setting, *cited, goal]

    @property
    def _library(self) -> Library:
        return Library(self._claims, citable.titles)

    def _claims(self, name: str) -> Sequence[Claim]:
        if name not in self.may_cite:
            allowed = (
                f"Only these may be cited: {', '.join(self.may_cite)}." if self.may_cite else "Use the hypotheses."
            )
            raise NotAllowed(f"'{name}' cannot be cited in this exercise. {allowed}")
        return citable(name)

    def _grade(self, answer: str, seed: int) -> Grade:
        lines = read_lines(answer)
        if blanks := [str(i) for i, line in enumerate(lines, 1) if "?" in line.claim + line.by]:
            return Grade(0, f"Fill in each ? first. Still open: line {', '.join(blanks)}.")
        try:
            found = check_proof(replace(self.proof, lines=lines), self._library, 0, EFFORT)
        except NotAllowed as refusal:
            return Grade(0, str(refusal))
        unused = found.unused
        if found.verdict == "proved" and not unused:
            return Grade(1, sentences("Every line follows.", *map(str, found.lines)))
        if found.verdict == "proved":
            return Grade(UNUSED_LINE, f"The proof stands, but line {unused[0]} is true and useless: nothing uses it.")
        score, why = self._credit(lines, found)
        example = found.counterexample.lines()[:-1] if found.counterexample else []
        shown = [str(replace(line, remark="")) for line in found.lines]
        return Grade(score, sentences(self._first_fault(found), *example, *shown, why))

    def _first_fault(self, found: ProofVerdict) -> str:
        for line in found.lines:
            if line.verdict == "refuted":
                return f"Line {line.number} is false."
            if not line.follows or line.verdict == "undecided":
                restated = (
                    " Stating the goal does not prove it." if line.claim == found.claim and line.number == 1 else ""
                )
                return f"Line {line.number}: {line.remark or 'It gives no reason. End it with: by …'}{restated}"
        return "Each line follows, but the last one is not the goal yet." if found.lines else found.evidence

    def _credit(self, lines: Sequence[Line], found: ProofVerdict) -> tuple[float, str]:
        """For the steps of the model proof that the student has reached, beyond those of the starter."""
        given = set(content_lines(self.starter))
        model = [
            line
            for line, text in zip(read_lines(self.exercise.answer), content_lines(self.exercise.answer))
            if text not in given
        ]
        sound = [line for line, checked in zip(lines, found.lines) if checked.verdict == "proved"]
        if not (sound and model):
            return 0.0, ""
        both = Checking(replace(self.proof, lines=(*model, *sound)), self._library, 0, 0)
        theirs = range(len(model), len(model) + len(sound))

        def same(i: int, j: int) -> bool:
            alike = set(both.nodes[i].names()) == set(both.nodes[j].names())
            return alike and both.restates(i, j) and both.restates(j, i)

        reached = sum(any(same(i, j) for j in theirs) for i in range(len(model)))
        reached = min(reached, len(model) - 1)
        return 0.6 * reached / len(model), f"{reached} of the {len(model)} steps that are needed stand." * bool(reached)

    def faults(self) -> Iterator[str]:
        cited = [*(f"(H{i + 1})" for i in range(len(self.proof.hypotheses))), *self.may_cite]
        if self.grade(f"{self.proof.goal} by {', '.join(cited) or 'algebra'}").passed:
            yield "the goal passes when it is merely restated."


TASK = Prove
