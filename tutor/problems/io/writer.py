"""A problem back to the keys of a problem file, so that it can be saved or put on a command line."""

from typing import Any

import numpy as np

from tutor.files import FORMAT_VERSION
from tutor.language import nodes, show
from tutor.numerics.matrices import sparse
from tutor.problems.functions import combination, literal
from tutor.problems.io.data import data_value_document
from tutor.problems.io.document import is_reserved
from tutor.problems.notation import Notation
from tutor.problems.problem import Problem


def to_document(problem: Problem, as_lists: bool = True) -> dict[str, Any] | None:
    """None if some function of the problem has no written form. Unless `as_lists`, the user's data stay arrays."""
    problem = problem.as_stated
    f, rows, variables = problem.objective, problem.constraints, problem.variables
    document: dict[str, Any] | None
    has_matrices = problem.radius or (problem.is_qp and problem.n > 12 and not problem.maximize)
    if problem.notation and not problem.notation.is_plain:
        document, variables = _as_typed(problem.notation, as_lists), tuple(problem.notation.shapes)
    elif (q := f.quadratic) and has_matrices and not f.stated_residuals:
        document = {"P": data_value_document(q.curvature), "q": q.q.tolist(), "r": float(q.r)}
        if problem.radius:
            document["radius"] = problem.radius
        elif rows:
            lower = np.where(rows.is_equality, rows.rhs, -np.inf)
            document |= {"A": data_value_document(rows.coefficients), "l": lower.tolist(), "u": rows.rhs.tolist()}
    else:
        document, constraints = f.document(variables), [_statement(problem, i) for i in range(len(rows))]
        if document is None or None in constraints:
            return None
        if problem.maximize:
            document = {"maximize": f"-({document['minimize']})"}
        if constraints:
            document["subject_to"] = constraints
    document = {
        key: data_value_document(value) if as_lists and hasattr(value, "shape") else value
        for key, value in document.items()
    }
    stated = {key: np.asarray(value, dtype=float).tolist() for key, value in problem.stated.items()}
    if "pstar" in stated:
        stated["pstar"] = problem.in_users_sense(stated["pstar"])
    start = {} if problem.start is None else {"start": problem.start.tolist()}
    return {"version": FORMAT_VERSION, **document, "variables": list(variables), **start, **stated}


def _as_typed(notation: Notation, as_lists: bool) -> dict[str, Any]:
    """The user's own formulas, with the data written in place."""
    # A single row or column that is a matrix must not come back as a vector.
    data: dict[str, Any] = {name: sparse(v) if 1 in v.shape else v for name, v in notation.data.items()}
    data = {name: data_value_document(v) if as_lists or not v.shape else v for name, v in data.items()}
    table = {name: data.pop(name) for name in list(data) if "fit" in notation.source or is_reserved(name)}
    sizes = {name: list(shape) or 1 for name, shape in notation.shapes.items()}
    return {**notation.source, **data, **({"data": table} if table else {}), "sizes": sizes}


def _statement(problem: Problem, i: int) -> str | None:
    rows = problem.constraints
    relation = "=" if rows.is_equality[i] else "<="
    if i in rows.curved:
        formula = rows.curved[i].formula(problem.variables)
        return None if formula is None else f"{show(formula)} {relation} 0"
    left = combination([(a, nodes.name(name)) for a, name in zip(rows.matrix[i], problem.variables)])
    return f"{show(left)} {relation} {show(literal(rows.rhs[i]))}"
