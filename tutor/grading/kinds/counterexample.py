"""Break it: give values, a function or a problem on which a claim fails."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.statement import head_of
from tutor.claims.subject import Subject
from tutor.course.entries import Sizes, Texts, TextTable, read_entry
from tutor.course.exercises import Exercise
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.errors import InputError, located, unknown
from tutor.grading.grade import Grade, sentences
from tutor.grading.kinds._task import Task
from tutor.language import Vocabulary, parse, show
from tutor.language.phrases import split_outside_brackets
from tutor.language.printing import show_name
from tutor.problems.io import from_document

EFFORT = 0.25
_OF_PROBLEM = ("minimize", "subject_to", "equations", "residuals", "start", "P", "q", "radius")


@dataclass(frozen=True)
class Details:
    claim: str
    ask: Texts
    requires: Texts = ()
    assume: Texts = ()
    algorithm: str = ""
    on: str = ""
    problem: Any = None
    set: TextTable = field(default_factory=dict)
    let: TextTable = field(default_factory=dict)
    sizes: Sizes = field(default_factory=dict)
    max_iter: int = 300


class Break(Task):
    def __init__(self, exercise: Exercise, seed: int) -> None:
        self.exercise = exercise
        self.details = details = read_entry(Details, exercise.details)
        self.has_problem = bool(details.algorithm or details.problem or "minimize" in details.ask)
        self.how = f"Answer in the form {'; '.join(f'{name} = …' for name in details.ask)}"

    def given(self) -> list[str]:
        details = self.details
        settings = (f"{name} = {text}" for name, text in details.set.items())
        lines = [", ".join([f"method: {details.algorithm}", *settings])] * bool(details.algorithm)
        lines += [f"on: {families.find(details.on).description}"] if details.on else []
        lines += [f"{key} = {value}".replace("'", "") for key, value in (details.problem or {}).items()]
        lines += [f"let {name} = {text}" for name, text in details.let.items()]
        lines += [f"your example must meet: {text}" for text in details.requires]
        return [*lines, f"and break: {details.claim}" if details.requires else f"break: {details.claim}"]

    def _read(self, answer: str) -> dict[str, str]:
        asked = {head_of(text)[0] if text not in _OF_PROBLEM else text: text for text in self.details.ask}
        parts = [part.strip() for line in answer.splitlines() for part in split_outside_brackets(line, ";；,")]
        found: dict[str, str] = {}
        name = self.details.ask[0] if len(asked) == 1 else None
        for part in filter(None, parts):
            match = re.fullmatch(r"([^\W\d][\w ]*?)\s*(\([\w, ]*\))?\s*[=＝:](.*)", part)
            word = match and match[1].replace(" ", "_").replace("minimise", "minimize")
            word = next((key for key in asked if word in (key, show_name(key))), None)
            if match and word:
                name = word + (match[2] or "") if "(" in asked[word] else word
                if len(head_of(name)[1] if "(" in name else ()) != asked[word].count(",") + ("(" in asked[word]):
                    raise InputError(f"write it as {asked[word]} = …")
                found[name] = match[3].strip()
            elif name is None or (match and name not in ("subject_to", "equations")):
                raise unknown("part called", match[1], asked) if match else InputError(f"{self.how.lower()}")
            else:
                found[name] = f"{found[name]}, {part}" if name in found else part
        if missing := [text for key, text in asked.items() if key not in {name.partition("(")[0] for name in found}]:
            raise InputError(f"the answer lacks {missing[0]} = …")
        return found

    def _claim(self, given: dict[str, str]) -> Claim:
        details, given = self.details, dict(given)
        settings, problem = dict(details.set), None
        if details.algorithm:
            own = {parameter.name for parameter in algorithms.find(details.algorithm).parameters}
            settings |= {name: given.pop(name) for name in own & given.keys()}
        if self.has_problem:
            document = dict(details.problem or {}) | {key: given.pop(key) for key in _OF_PROBLEM if key in given}
            for key in document.keys() & {"subject_to", "equations", "residuals"}:
                document[key] = (
                    split_outside_brackets(document[key], ",") if isinstance(document[key], str) else document[key]
                )
            problem = from_document(document)
        for name, text in given.items():
            with located(name):  # a value may not lean on the claim's other variables
                given[name] = f"({text})"
                parse(
                    given[name] if len(split_outside_brackets(text, ",")) > 1 else text, Vocabulary.of(head_of(name)[1])
                )
        sizes = {name: shape for name, shape in details.sizes.items() if name not in given}
        lets, run = given | dict(details.let), details.algorithm or None
        return Claim(details.claim, run, problem, settings, details.assume, lets, sizes, max_iter=details.max_iter)

    def _grade(self, answer: str, seed: int) -> Grade:
        given = self._read(answer)
        claim = self._claim(given)
        read = f"Read as {'; '.join(f'{name} = {_shown(text)}' for name, text in given.items())}."
        fault = self._fault(claim)
        if isinstance(fault, list):
            return Grade(1, sentences(read, "That breaks the claim.", *fault))
        same = (wrong for wrong in self.exercise.wrong if _shown(str(self._read(wrong.answer))) == _shown(str(given)))
        return Grade(0, sentences(read, fault, *(wrong.feedback for wrong in same)))

    def _fault(self, claim: Claim) -> str | list[str]:
        """Why this is no counterexample, or else the lines that show how the claim fails."""
        details = self.details
        if details.on and claim.on and (why := families.find(details.on).outside(claim.on)):  # type: ignore[arg-type]
            return f"Your example is outside the claim's hypotheses: {why}."
        for text in details.requires:
            of_run = claim.algorithm and re.search(r"\[\s*[kij0-9]|converges|iterations", text)
            asked = replace(claim, text=text) if of_run else replace(claim, text=text, algorithm=None, settings={})
            if not (verdict := check(asked, effort=EFFORT, exactly=False)).stands:
                why = verdict.counterexample.lines()[-2].strip() if verdict.counterexample else verdict.evidence
                return f"Your example is outside the claim's hypotheses: it must meet {verdict.claim}. {why}"
            if _holds_only_by_rounding(asked):
                return (
                    f"Your example is outside the claim's hypotheses: it must meet {verdict.claim}, but the sides tie."
                )
        verdict = check(claim, effort=EFFORT, exactly=False)
        if verdict.counterexample:
            return verdict.counterexample.lines()[-2:-1]
        return f"The claim survives your example. {verdict.evidence}"

    def debugger(self, answer: str, case: int | None = None) -> Debugger:
        if not self.details.algorithm or self.is_untouched(answer):
            raise InputError("give an example first." if self.details.algorithm else "this exercise has no run.")
        claim = self._claim(self._read(answer))
        return Debugger(Study(Run(algorithms.find(self.details.algorithm), claim.on, Options(claim.settings))))  # type: ignore[arg-type]


def _holds_only_by_rounding(claim: Claim) -> bool:
    """A strict relation between two numbers of a problem is met only if its opposite is clearly false."""
    subject = Subject(claim)
    if claim.algorithm or not (claim.on and subject.has_one_case) or subject.statement.conclusion.op not in ("<", ">"):
        return False
    return check(replace(claim, text=f"not ({claim.text})"), effort=EFFORT, exactly=False).stands


def _shown(text: str) -> str:
    try:
        return show(parse(text))
    except InputError:
        return text.replace(" ", "") if text.startswith("{") else text


TASK = Break
