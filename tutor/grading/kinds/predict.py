"""Predict: do the next step by hand, with numbers drawn for this student."""

from __future__ import annotations

import random
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.course.entries import Choices, Texts, TextTable, read_entry
from tutor.course.exercises import Exercise
from tutor.debugger.experiments import first_step, yes_or_no
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.grading.grade import Grade, sentences
from tutor.grading.kinds._task import Task
from tutor.grading.values import ROUNDED, agreement, partial_credit, read_answer
from tutor.language import Node, Vocabulary, evaluate, nodes, parse, show, show_number, show_value
from tutor.language.shapes import Context, Formula, settle
from tutor.numerics.tolerances import AGREEMENT, SIX_DIGITS
from tutor.problems.io import from_document

MOST_DRAWS = 300
_ZERO, _ONE = nodes.number(0), nodes.number(1)


@dataclass(frozen=True)
class Details:
    algorithm: str
    problem: Any
    draw: Choices = field(default_factory=dict)
    let: TextTable = field(default_factory=dict)
    require: Texts = ()
    set: TextTable = field(default_factory=dict)
    at: str = "k = 0"
    step: str = ""
    constraint: bool = False


class Predict(Task):
    def __init__(self, exercise: Exercise, seed: int) -> None:
        self.exercise, self.details = exercise, read_entry(Details, exercise.details)
        if not isinstance(self.details.problem, dict):
            raise InputError("problem: a table with the keys of a problem file is needed here.")
        rng, obstacle = random.Random(f"{exercise.name} {seed}"), ""
        for _ in range(MOST_DRAWS):
            try:
                if not (obstacle := self._draw(rng)):
                    break
            except InputError as error:
                obstacle = str(error)
        else:
            raise InputError(f"no draw of the numbers works. The last: {obstacle}")
        self.is_yes_or_no = np.asarray(self.wanted).dtype == bool
        self.how = "Answer with a number or a vector: a fraction, or at least three digits."
        if self.details.constraint or self.is_yes_or_no:
            self.how = "Answer yes or no." if self.is_yes_or_no else "Answer with the constraint's number or its text."

    def _draw(self, rng: random.Random) -> str:
        """Why this draw will not do, or nothing."""
        details = self.details
        # random() is the one method whose results Python promises to keep, and old submissions depend on them.
        self.drawn = {nodes.name(n): parse(one[int(rng.random() * len(one))]) for n, one in details.draw.items()}
        for name, text in details.let.items():
            self.drawn[nodes.name(name)] = parse(friendly(evaluate(parse(text).substitute(self.drawn), {})))
        plain = [text for text in details.require if set(map(nodes.name, parse(text).names())) <= self.drawn.keys()]
        for text in plain:
            if not evaluate(parse(text).substitute(self.drawn), {}):
                return f"{text} fails."
        problem = from_document({key: self._with_numbers(value, key) for key, value in details.problem.items()})
        settings = {name: self._with_numbers(text) for name, text in details.set.items()}
        study = Study(Run(algorithms.find(details.algorithm), problem, Options(settings, max_iter=60)))
        self.moment = first_step(study, details.at, details.step)
        for text in details.require:
            if not self.value(text):
                return f"{text} fails."
        self.wanted = self.value(self.exercise.answer)
        values = [self.wanted, *(self.value(wrong.answer) for wrong in self.exercise.wrong)]
        if not all(np.isfinite(value).all() for value in values):
            return "an answer is not finite."
        pairs = [(a, b) for i, a in enumerate(values) for b in values[:i] if np.shape(a) == np.shape(b)]
        close = any(agreement(a * 1.0, b * 1.0, 4 * ROUNDED, SIX_DIGITS).all() for a, b in pairs)
        return "two of the listed answers are too close to tell apart." if close else ""

    def _with_numbers(self, value: Any, key: str = "") -> Any:
        if isinstance(value, list | dict):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            filled = {place: self._with_numbers(item, key) for place, item in items}
            return filled if isinstance(value, dict) else list(filled.values())
        if (
            not isinstance(value, str)
            or key == "variables"
            or (value.isalpha() and nodes.name(value) not in self.drawn)
        ):
            return value
        return show(parse(value).substitute(self.drawn).rewrite(_tidy))

    def value(self, formula: str) -> Any:
        known = self.moment.vocabulary
        names = known.names | {name.value for name in self.drawn}
        node = parse(formula, Vocabulary.of(names, known.sequences - {n.value for n in self.drawn}, known.functions))
        return self.moment.value(node.substitute(self.drawn))

    def fill(self, text: str) -> str:
        return re.sub(r"<<(.+?)>>", lambda match: friendly(self.value(match[1])), text)

    def given(self) -> list[str]:
        problem = self.moment.problem
        rows = [f"  {i}.  {label}" for i, label in enumerate(problem.constraints.labels, 1)]
        start = [] if problem.start is None else [f"from {friendly(problem.start)}"]
        return [problem.describe(), *["subject to"] * bool(rows), *rows, *start]

    def as_answer(self, text: str) -> str:
        value = self.value(text)
        return str(int(value) + 1) if self.details.constraint else friendly(value, 6)

    def _read(self, answer: str) -> tuple[Any, str]:
        if self.is_yes_or_no:
            return yes_or_no(answer), friendly(yes_or_no(answer))
        if self.details.constraint:
            row = self._row_of(answer)
            return row, f"constraint {row + 1}, {self.moment.problem.constraints.labels[row]}"
        node = settle([Formula(read_answer(answer, Vocabulary.of()))], Context(Vocabulary.of())).formulas[0]
        value = evaluate(node, {})
        return value, " = ".join(dict.fromkeys([show(node).replace("[", "(").replace("]", ")"), show_value(value)]))

    def _row_of(self, answer: str) -> int:
        problem = self.moment.problem
        rows = problem.constraints
        if number := re.fullmatch(r"(?:constraint\s*)?\(?(\d{1,4})[.)]?", answer.strip(), re.IGNORECASE):
            if 1 <= int(number[1]) <= len(rows):
                return int(number[1]) - 1
        else:
            typed = from_document({"minimize": "0", "subject_to": answer, "variables": list(problem.variables)})
            points = np.random.default_rng(0).random((problem.n + 3, problem.n))
            theirs, ours = (np.array([p.constraints.values(x) for x in points]).T for p in (typed, problem))
            for i, row in enumerate(ours if len(theirs) == 1 else ()):
                if np.allclose(row / np.linalg.norm(row), theirs[0] / np.linalg.norm(theirs[0])):
                    return i
        raise InputError(f"name one of the constraints: by its number, from 1 to {len(rows)}, or by its text.")

    def _grade(self, answer: str, seed: int) -> Grade:
        given, shown = self._read(answer)
        read, right = f"Read as {shown}.", agreement(given * 1.0, self.wanted * 1.0, ROUNDED, SIX_DIGITS)
        if right.all():
            return Grade(1, read)
        for wrong in self.exercise.wrong:
            listed = self.value(wrong.answer)
            if np.size(listed) == np.size(given) and agreement(given * 1.0, listed * 1.0, ROUNDED, SIX_DIGITS).all():
                return Grade(wrong.credit, sentences(read, self.fill(wrong.feedback)))
        if not self.details.constraint and agreement(given * 1.0, self.wanted * 1.0, 0.03, SIX_DIGITS).all():
            return Grade(0.5, sentences(read, "That is within 3%. Give the fraction, or at least three digits."))
        score, why = partial_credit(right)
        return Grade(score, sentences(read, why or "That is not what the method does here."))

    def debugger(self, answer: str, case: int | None = None) -> Debugger:
        debugger = Debugger(self.moment.study)
        debugger.position = self.moment.position
        return debugger

    def faults(self) -> Iterator[str]:
        versions = {
            (str(task.given()), task.fill(self.exercise.statement))
            for task in (Predict(self.exercise, s) for s in range(6))
        }
        if self.details.draw and len(versions) == 1:
            yield "every student gets the same numbers."


def friendly(value: Any, digits: int = 4) -> str:
    """As a small fraction where it is one."""
    if isinstance(value, str | bool | np.bool_):
        return value if isinstance(value, str) else "yes" if value else "no"
    if np.ndim(value):
        return f"({', '.join(friendly(entry, digits) for entry in value)})"
    simple = Fraction(float(value)).limit_denominator(400) if np.isfinite(value) else None
    if simple is None or abs(simple - value) > AGREEMENT * (abs(value) + 0.01):
        return show_number(value, digits).replace("\u00a0", "")
    return str(simple).replace("-", "−")


def _tidy(node: Node) -> Node:
    """Without the factors of 1, the terms of 0 and the double signs that a draw leaves."""
    if node.op == "neg":
        [inner] = node.args
        return inner.args[0] if inner.op == "neg" else inner if inner == _ZERO else node
    if node.op == "mul":
        first, second = node.args
        if first.op == "neg":
            return _tidy(-_tidy(first.args[0] * second))
        return _ZERO if _ZERO in node.args else second if first == _ONE else first if second == _ONE else node
    if node.op == "add":
        terms = tuple(term for term in node.args if term != _ZERO)
        return Node("add", terms) if len(terms) > 1 else terms[0] if terms else _ZERO
    return node.args[0] if node.op == "div" and node.args[1] == _ONE else node


TASK = Predict
