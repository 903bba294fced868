"""Derive: a formula, a vector, a matrix or a set, in any equivalent form."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from flint import ctx

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.confirmation.exact_values import exact_values
from tutor.claims.examining import examine
from tutor.claims.scanning import free_part
from tutor.claims.subject import Subject
from tutor.claims.truth.rounded import Uncertainty, Undefined, judge
from tutor.course.entries import Sizes, Texts, TextTable, read_entry
from tutor.course.exercises import Exercise
from tutor.errors import InputError
from tutor.grading.grade import Grade, sentences
from tutor.grading.kinds._task import Task
from tutor.grading.sets import as_statement
from tutor.grading.values import ROUNDED, agreement, partial_credit, read_answer, reshaped
from tutor.language import Node, evaluate, parse, show, show_value
from tutor.language.balls import BALLS
from tutor.language.nodes import RELATIONS
from tutor.language.phrases import split_outside_brackets
from tutor.language.printing import show_name
from tutor.numerics.ball import Undecided
from tutor.numerics.ball_matrices import as_balls

POINTS = 24
SET_EFFORT = 0.15
# An answer is wrong where balls of this many bits tell it from the right one.
BITS = 2048
# Beside an answer in rounded decimals, this share of the largest entry is zero.
EXACT = 1e-40


@dataclass(frozen=True)
class Details:
    names: Texts = ()
    assume: Texts = ()
    let: TextTable = field(default_factory=dict)
    sizes: Sizes = field(default_factory=dict)
    member: Texts = ()


class Derive(Task):
    def __init__(self, exercise: Exercise, seed: int) -> None:
        self.exercise = exercise
        self.details = details = read_entry(Details, exercise.details)
        names = [*details.names, *details.member, *details.sizes]
        names += [] if details.member else parse(exercise.answer).free_names() if not names else []
        text = " and ".join(f"{name} = {name}" for name in names) or "0 = 0"
        self.claim = Claim(text, assume=details.assume, let=details.let, sizes=details.sizes)
        self.subject = Subject(self.claim)
        self.vocabulary = replace(self.subject.reader.vocabulary, closed=True)
        self.vocabulary = replace(self.vocabulary, names=self.vocabulary.names | set(names))
        self.vocabulary = replace(
            self.vocabulary, functions=self.vocabulary.functions - {"diff", "sup", "inf", "lim", "rate", "order"}
        )
        self.vocabulary = self.vocabulary.with_other_letters()
        usable = ", ".join(map(show_name, sorted(self.vocabulary.names)))
        self.how = f"Answer with a formula in {usable}." if usable else "Answer with numbers."
        if len(split_outside_brackets(exercise.answer.strip()[1:-1], ",;")) > 1:
            self.how += " Write a vector as (1, 2) and a matrix as [[1, 2], [3, 4]]."
        if details.member:
            member = ", ".join(map(show_name, details.member))
            self.how = f"Answer with a condition on {member}, or with a set such as [0, 1), {{2}} or conv{{…}}."

    @cached_property
    def _points(self) -> list[tuple[dict[str, Any], Any]]:
        """Values that meet the hypotheses, simple ones first, each with the right answer there."""
        rng, found = np.random.default_rng(0), []
        draws = (self.subject.draw(rng, 2 + i % 2) for i in range(40 * POINTS))
        for cases in (islice(self.subject.extremes(rng), 600), draws):
            usable = filter(None, map(self._point, filter(lambda parameters: parameters is not None, cases)))
            found += list(islice(usable, POINTS if self.subject.free.shapes else 1))
        if not found:
            raise InputError("no values were found at which the hypotheses hold and the answer is defined.")
        return found

    def _point(self, parameters: Any) -> tuple[dict[str, Any], Any] | None:
        if any(abs(value).max() > 200 for value in parameters.values()):
            return None  # an equivalent form in e^x could cancel more digits than there are
        finding, subject = examine(self.subject, parameters), self.subject
        if not (finding and finding.tested):
            return None
        try:
            with ctx.workprec(BITS):
                exact = exact_values(subject.statement, subject.free, free_part(finding), finding.values, {})
        except (Undecided, Undefined):
            return None
        wanted = self._value(self._formula(self.exercise.answer), exact.values)
        return None if wanted is None or np.any(wanted != wanted) else (exact.values, wanted)

    def _formula(self, text: str) -> Node:
        return self.subject.reader.settled(self.subject.reader.expand(read_answer(text, self.vocabulary)))

    @staticmethod
    def _value(formula: Node, values: dict[str, Any]) -> Any:
        """None where the balls are too wide to give one."""
        with suppress(Undecided), ctx.workprec(BITS):
            return as_balls(evaluate(formula, values, BALLS))
        return None

    def _compare(self, formula: Node, other: Node | None = None) -> tuple[Any, str]:
        """Which entries are right everywhere, and a point at which one is not."""
        right, where = None, ""
        rounded = not self.subject.statement.free and any(n.op == "number" and n.value % 1 for n in formula.walk())
        for values, wanted in self._points:
            wanted = wanted if other is None else self._value(other, values)
            given = self._value(formula, values)
            if given is None or wanted is None:
                continue
            given = reshaped(given, wanted)
            agrees = (
                agreement(_floats(given), _floats(wanted), ROUNDED, EXACT) if rounded else _may_be_equal(given, wanted)
            )
            right = agrees if right is None else right & agrees if right.shape == agrees.shape else right & agrees.all()
            if not (agrees.all() or where):
                yours = "is undefined" if np.any(given != given) else f"is {_shown(given)}"
                where = f"At {_place(values)} yours {yours}, and it should be {_shown(wanted)}." if values else "-"
        if right is None:
            raise InputError("this formula could not be evaluated accurately enough. Simplify it.")
        return right, where.strip("-")

    def _grade(self, answer: str, seed: int) -> Grade:
        if self.details.member:
            return self._grade_set(answer)
        formula, read = self._formula(answer), f"Read as {show(read_answer(answer, self.vocabulary))}."
        right, where = self._compare(formula)
        if right.all():
            return Grade(1, read)
        for wrong in self.exercise.wrong:
            try:
                if self._compare(formula, self._formula(wrong.answer))[0].all() or formula == self._formula(
                    wrong.answer
                ):
                    return Grade(wrong.credit, sentences(read, wrong.feedback, where))
            except InputError:
                continue  # it has another shape
        score, why = partial_credit(right)
        return Grade(score, sentences(read, where, why, "" if where or why else "That is not its value."))

    def _condition(self, text: str) -> str:
        member, sizes = self.details.member, self.details.sizes
        length = sizes.get(member[0], ())
        coordinates = (
            [f"{member[0]}[{i + 1}]" for i in range(int(length[0]))] if length and length != ("n",) else member
        )
        condition = as_statement(text, coordinates)
        if not (node := parse(condition, self.vocabulary)).is_statement or node.calls() & {"diff", "prox", "proj"}:
            raise InputError("a set or a condition is needed here.")
        return show(node) if self.vocabulary.aliases else condition

    def _outside(self, inner: str, outer: str) -> str | None:
        """A member of the inner set that is not in the outer one."""
        if end := self._end_outside(inner, outer):
            return end
        node = parse(inner, self.vocabulary)
        for part in node.args if node.op == "or" else [node]:
            claim = replace(
                self.claim, text=f"({outer}) and {self.claim.text}", assume=(*self.claim.assume, show(part))
            )
            if example := check(claim, effort=SET_EFFORT, exactly=False).counterexample:
                return _place(example.values)
        return None

    def _end_outside(self, inner: str, outer: str) -> str | None:
        """A search never lands on an end such as 3/5, so on a line each constant of the conditions is tried."""
        texts = (inner, outer, *self.details.assume)
        first, second, *assumed = conditions = [parse(text, self.vocabulary) for text in texts]
        [name, *others] = self.details.member
        if others or name in self.details.sizes or any(set(node.names()) - {name} for node in conditions):
            return None
        sides = (side for whole in conditions for node in whole.walk() if node.op in RELATIONS for side in node.args)
        for side in (side for side in sides if not side.names()):
            with suppress(InputError, Undefined, ZeroDivisionError):
                at = {name: float(evaluate(side, {}))}
                is_member = np.isfinite(at[name]) and all(
                    judge(node, at, Uncertainty()).holds for node in (first, *assumed)
                )
                if is_member and not judge(second, at, Uncertainty()).holds:
                    return _place(at)
        return None

    def _grade_set(self, answer: str) -> Grade:
        given, wanted = self._condition(answer), self._condition(self.exercise.answer)
        read = f"Read as {show(parse(given, self.vocabulary))}."
        extra, missing = self._outside(given, wanted), self._outside(wanted, given)
        if extra is None and missing is None:
            return Grade(1, read)
        where = (
            f"{extra} is in your set, and should not be."
            if extra
            else f"{missing} belongs to the set, and is not in yours."
        )
        for wrong in self.exercise.wrong:
            listed = self._condition(wrong.answer)
            if listed == given or not (self._outside(listed, given) or self._outside(given, listed)):
                return Grade(wrong.credit, sentences(read, wrong.feedback, where))
        return Grade(0, sentences(read, where))

    def faults(self) -> Iterator[str]:
        if not self.details.member and self.subject.free.shapes and len(self._points) < POINTS // 2:
            yield f"only {len(self._points)} points were found that meet its hypotheses."


def _may_be_equal(given: Any, wanted: Any) -> Any:
    with ctx.workprec(BITS):
        pairs = zip(np.ravel(given), np.ravel(wanted))
        return np.array([a.may_equal(b) for a, b in pairs])


def _floats(value: Any) -> Any:
    return np.asarray(value, dtype=float)[()]


def _shown(value: Any) -> str:
    return show_value(_floats(value))


def _place(values: dict[str, Any]) -> str:
    return ", ".join(f"{show_name(name)} = {_shown(value)}" for name, value in values.items())


TASK = Derive
