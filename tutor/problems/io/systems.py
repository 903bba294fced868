"""What the forms `equations`, `residuals` and `fit` share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.language import FormulaError, Node
from tutor.language.nodes import conjuncts
from tutor.numerics.null_space import rank
from tutor.problems.functions import Quadratic
from tutor.problems.io.formulas import FORMULA_KEYS, Formulas, Text, check_expression
from tutor.problems.io.programs import numbered, problem_of
from tutor.problems.limits import too_large_for_dense, too_large_for_jacobian
from tutor.problems.problem import Problem
from tutor.problems.typed_residuals import TypedResiduals
from tutor.trace import Vector


def equations_in(statement: Node, text: str) -> list[Node]:
    """`left = right`, a chain of such, or a formula that is to vanish."""
    if statement.op == "forall":
        return [replace(statement, args=(part, *statement.args[1:])) for part in equations_in(statement.args[0], text)]
    parts = conjuncts(statement)
    for side in (side for part in parts for side in (part.args if part.op == "=" else (part,))):
        try:
            check_expression(side, text)
        except FormulaError:
            raise FormulaError(
                "an equation is needed here, with = as its only comparison.", text, side.column
            ) from None
    return parts


def read_system(document: Mapping[str, Any], folder: Path, key: str) -> Problem:
    """The form `equations` or `residuals`."""
    keys = (key, *["subject_to"] * (key == "residuals"), *FORMULA_KEYS)
    texts = numbered(document, key, key[:-1])
    limits = numbered(document, "subject_to", "constraint") if "subject_to" in keys else []
    if not texts:
        raise InputError(f"{key}: the list is empty.")
    typed = Formulas(document, folder, keys)
    typed.read([*texts, *limits])
    statements = []
    for (place, text, _), statement in zip(texts, typed.settled):
        with located(place):
            statements += equations_in(statement, text)
    with located(key):
        f = TypedResiduals(statements, typed.notation, needs_root=key == "equations")
    return system_of(f, typed, limits)


def system_of(f: TypedResiduals, typed: Formulas, limits: Sequence[Text]) -> Problem:
    problem = problem_of(f, typed, limits)
    if problem.constraints and (q := f.quadratic):
        return replace(problem, objective=Quadratic(q.curvature, q.q, q.r) if typed.notation.is_plain else q)
    if "start" in typed.document or too_large_for_dense(problem.n) or too_large_for_jacobian(f.size, problem.n):
        return problem
    return replace(problem, start=_regular_start(problem, f))


def _regular_start(problem: Problem, f: TypedResiduals) -> Vector | None:
    """A simple point where the Jacobian has full rank. At 0, or with all unknowns equal, it often has not."""
    ramp = np.arange(1.0, problem.n + 1)
    for x in () if f.linear else (0 * ramp, ramp**0, ramp, ramp / (problem.n + 1), ramp[::-1] / 100):
        if problem.defined_at(x) and np.isfinite(J := f.jacobian(x)).all() and rank(J) == min(J.shape):
            return x
    return None
