"""What the forms `equations`, `residuals` and `fit` share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.language import FormulaError, Node, Vocabulary, parse
from tutor.language.nodes import conjuncts
from tutor.problems.functions import Quadratic
from tutor.problems.io.formulas import find_variables, read_constraints
from tutor.problems.io.statements import statements_of
from tutor.problems.limits import check_size
from tutor.problems.problem import Problem
from tutor.problems.typed_residuals import TypedResiduals
from tutor.trace import Vector

Places = list[tuple[str, str]]


def numbered(document: Mapping[str, Any], key: str, noun: str) -> Places:
    """The texts under a key, each with the place that an error message gives."""
    with located(key):
        texts = statements_of(document.get(key, []))
    return [(f"{noun} {i}", text) for i, text in enumerate(texts, 1)]


def read_equations(text: str, vocabulary: Vocabulary) -> list[Node]:
    """`left = right`, a chain of such, or a formula that is to vanish."""
    parts = conjuncts(parse(text, vocabulary))
    for part in parts:
        sides = part.args if part.op == "=" else (part,)
        if wrong := next((node for side in sides for node in side.walk() if node.is_statement), None):
            raise FormulaError("an equation is needed here, with = as its only comparison.", text, wrong.column)
    return parts


def read_system(document: Mapping[str, Any], key: str) -> Problem:
    """The form `equations` or `residuals`."""
    places, limits = numbered(document, key, key[:-1]), numbered(document, "subject_to", "constraint")
    if not places:
        raise InputError(f"{key}: the list is empty.")
    variables, vocabulary = find_variables(document, [*places, *limits])
    check_size(len(variables), len(places) + len(limits))
    statements = []
    for place, text in places:
        with located(place):
            statements += read_equations(text, vocabulary)
    with located(key):
        f = TypedResiduals(statements, variables, needs_root=key == "equations")
    return problem_of(f, document, limits, Vocabulary.of(variables))


def problem_of(
    f: TypedResiduals, document: Mapping[str, Any], limits: Places, vocabulary: Vocabulary, notes: Sequence[str] = ()
) -> Problem:
    constraints, remarks = read_constraints(limits, f.variables, vocabulary)
    problem = Problem(f, f.variables, constraints, notes=(*notes, *remarks))
    if constraints and f.is_linear:
        r, J = f.residuals(np.zeros(problem.n)), f.jacobian(np.zeros(problem.n))
        return replace(problem, objective=Quadratic(J.T @ J, J.T @ r, r @ r / 2))
    return problem if "start" in document else replace(problem, start=_regular_start(problem, f))


def _regular_start(problem: Problem, f: TypedResiduals) -> Vector | None:
    """A simple point where the Jacobian has full rank. At 0, or with all unknowns equal, it often has not."""
    ramp = np.arange(1.0, problem.n + 1)
    for x in (0 * ramp, ramp**0, ramp, ramp / (problem.n + 1), ramp[::-1] / 100):
        if problem.defined_at(x) and np.isfinite(J := f.jacobian(x)).all():
            columns = abs(J).max(axis=0)
            if np.linalg.matrix_rank(J / np.where(columns > 0, columns, 1)) == min(J.shape):
                return x
    return None
