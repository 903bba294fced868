"""A problem and its dual, each solved with no use of the other's solution."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tutor.convex.cone_program import ConeProgram
from tutor.convex.lagrange import comparisons, derive
from tutor.convex.optimum import Dual, Optimum
from tutor.convex.standard_duals import standard_dual, standard_form
from tutor.errors import InputError
from tutor.language import Node, show
from tutor.language.parser import parse
from tutor.language.shapes import Context, Formula, Use, settle
from tutor.problems import Problem
from tutor.problems.formula import function_of
from tutor.problems.io.given import numbers_in, vocabulary_for
from tutor.problems.io.programs import ConstraintReader
from tutor.problems.limits import too_large_for_dense
from tutor.problems.notation import Notation
from tutor.problems.statements import Rows

# Beyond this many unknowns, the reference solver takes too long to add the last digits.
_MOST_POLISHED = 40


def solve_dual(problem: Problem) -> Dual:
    if problem.integer:
        raise InputError("the problem has integer unknowns, so it is not convex. Without them it has a dual.")
    _check_size("problem", problem.n, len(problem.constraints))
    notation, form = problem.notation, standard_form(problem)
    if notation is None or notation.objective is None or (form and _keeps_standard_form(problem, form)):
        return standard_dual(problem)
    try:
        dual = _typed_dual(notation, -notation.objective if problem.maximize else notation.objective)
    except InputError:
        if form is None or not problem.objective.is_convex:
            raise
        return standard_dual(problem)
    return standard_dual(problem) if form and dual.status == "failed" else dual


def _check_size(what: str, variables: int, constraints: int = 0) -> None:
    if reason := too_large_for_dense(variables, constraints):
        raise InputError(f"the {what} is too large: {reason}.")


def _keeps_standard_form(problem: Problem, form: str) -> bool:
    """Where the user has no matrices of their own, or the standard ones, the form of the notes reads best."""
    assert problem.notation
    data, rows = problem.notation.data, problem.constraints
    if problem.notation.is_plain:
        return form != "program" or not 0 < len(rows) <= 12
    if form != "box" or data.keys() != {"A", "b", "c", "l", "u"}:
        return False
    return all(np.array_equal(data[name], value) for name, value, _ in standard_dual(problem).definitions)


def _typed_dual(primal: Notation, objective: Node) -> Dual:
    """The dual is printed and then read back, so that what is solved is what is shown."""
    derived = derive(primal, objective)
    _check_size("dual", sum(variable.size for variable in derived.variables))
    shapes = {variable.name: (variable.size,) if variable.size > 1 else () for variable in derived.variables}
    data = {**primal.data, **{name: value for name, value, _ in derived.definitions}}
    vocabulary = vocabulary_for(data, shapes)
    texts = [show(node) for node in (derived.objective, *derived.constraints)]
    formulas = [Formula(parse(text, replace(vocabulary, closed=True))) for text in texts]
    gain, *constraints = settle(formulas, Context(vocabulary, Use.PROBLEM, frozenset(data), numbers_in(data))).formulas
    notation = Notation(shapes, data, constraints=tuple(constraints))
    found = _minimum(notation, -gain)
    statement = f"maximize {texts[0]}" + f" subject to {', '.join(texts[1:])}" * bool(constraints)
    dual = Dual(statement, tuple(derived.variables), None, definitions=tuple(derived.definitions), is_typed=True)
    if found.x is None:
        return replace(dual, status=found.status)
    values = {name: np.atleast_1d(value) for name, value in notation.split(found.x).items()}
    multipliers = [values[variable.name] for variable in derived.variables if variable.is_multiplier]
    point = np.concatenate(multipliers) if multipliers else found.x
    return replace(dual, point=point, value=-found.value + 0.0, values=values, status=found.status, digits=found.digits)


def solve_primal(problem: Problem, dual: Dual) -> Optimum:
    """`dual` tells only whether the problem is made of atoms."""
    notation = problem.notation
    if dual.is_typed and notation and notation.objective:
        found = _minimum(notation, -notation.objective if problem.maximize else notation.objective)
        if found.status != "failed":
            return found
    x, value = problem.facts.xstar, problem.facts.pstar
    return Optimum("failed") if value is None else Optimum("solved", x, value)


def _minimum(notation: Notation, objective: Node) -> Optimum:
    lowering = notation.lowering()
    stated = [Rows(part, notation, lowering) for statement in notation.constraints for part in comparisons(statement)]
    constraints = [(rows.term, rows.relation.op == "=") for rows in stated if len(rows)]
    with np.errstate(all="ignore"):
        program = ConeProgram(lowering(objective).term, constraints, notation.n)
    for tolerance in (1e-12, 1e-10, 1e-8):
        if (found := program.solve(tolerance)).status == "solved":
            break
    else:
        return Optimum(found.status)
    # Where the optimum is only approached, the point moves further out as the tolerance falls.
    rough = found if program.is_polyhedral else program.solve(1e-5)
    if rough.status == "solved" and abs(found.x).max() > 1.3 * abs(rough.x).max() + 2:
        return Optimum("approached", found.x, found.value, 3)
    return _polished(notation, objective, Optimum("solved", found.x, found.value, 6 if program.is_polyhedral else 4))


def _polished(notation: Notation, objective: Node, found: Optimum) -> Optimum:
    """A cone solver gives the point to half the digits of the value. From there, the reference solver adds the rest."""
    if notation.n > _MOST_POLISHED:
        return found
    with suppress(InputError), np.errstate(all="ignore"):
        reader = ConstraintReader(notation)
        for statement in notation.constraints:
            reader.read(statement, show(statement))
        problem = Problem(function_of(objective, notation), notation.variables, reader.constraints(), found.x)
        is_smooth = all(f.smooth for f in (problem.objective, *problem.constraints.curved.values()))
        if (is_smooth or problem.epigraph and problem.epigraph.is_qp) and (x := problem.facts.xstar) is not None:
            value, violation = problem.objective(x), problem.constraints.violations(x).max(initial=0)
            if abs(value - found.value) <= 1e-7 * (1 + abs(value)) and violation <= 1e-10 * (1 + abs(x).max()):
                return Optimum("solved", x, float(value))
    return found
