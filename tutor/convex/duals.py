"""A problem and its dual, each solved with no use of the other's solution."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tutor.algorithms.parts.least_violation import feasible_point
from tutor.certificates.solution import solution_of
from tutor.certificates.unboundedness import require_bounded
from tutor.convex.cone_program import ConeProgram
from tutor.convex.lagrange import comparisons, derive
from tutor.convex.optimum import Dual, Optimum
from tutor.convex.standard_duals import check_dense, standard_dual, standard_form
from tutor.errors import InputError
from tutor.language import Node, show
from tutor.numerics.matrices import dense
from tutor.numerics.tolerances import CLEAR, HALF_DIGITS, NEGLIGIBLE, SIX_DIGITS
from tutor.problems import Problem
from tutor.problems.epigraph import epigraph_form
from tutor.problems.formula import function_of
from tutor.problems.io.given import read_in
from tutor.problems.io.programs import ConstraintReader
from tutor.problems.notation import Notation
from tutor.problems.statements import Rows
from tutor.trace import Halt, Outcome, Status

# Beyond this many unknowns, the reference solver takes too long to add the last digits.
_MOST_POLISHED = 40
_FAR = 1e7


def solve_dual(problem: Problem) -> Dual:
    if problem.integer:
        raise InputError("the problem has integer unknowns, so it is not convex. Without them it has a dual.")
    check_dense("problem", problem.n, len(problem.constraints))
    notation, form = problem.notation, standard_form(problem)
    if notation is None or not _is_all_in_formulas(problem, notation) or (form and _keeps_standard_form(problem, form)):
        return standard_dual(problem)
    try:
        dual = _typed_dual(notation, _minimised(problem))
    except InputError:
        if form is None or not problem.objective.is_convex:
            raise
        return standard_dual(problem)
    return standard_dual(problem) if form and dual.status == "failed" else dual


def _is_all_in_formulas(problem: Problem, notation: Notation) -> bool:
    """A fit, an envelope or a trust region has formulas too, but they are only a part of it."""
    return bool({"minimize", "maximize"} & notation.source.keys()) and problem.radius is None


def _keeps_standard_form(problem: Problem, form: str) -> bool:
    """Where the user has no matrices of their own, or the standard ones, the form of the notes reads best."""
    assert problem.notation
    data, rows = problem.notation.data, problem.constraints
    if problem.notation.is_plain:
        return form != "program" or not 0 < len(rows) <= 12
    if form != "box" or data.keys() != {"A", "b", "c", "l", "u"}:
        return False
    return all(
        np.array_equal(dense(data[name]).ravel(), np.ravel(value))
        for name, value, _ in standard_dual(problem).definitions
    )


def _typed_dual(primal: Notation, objective: Node) -> Dual:
    """The dual is printed and then read back, so that what is solved is what is shown."""
    derived = derive(primal, objective)
    check_dense("dual", sum(variable.size for variable in derived.variables))
    shapes = {variable.name: (variable.size,) if variable.size > 1 else () for variable in derived.variables}
    data = {**primal.data, **{name: value for name, value, _ in derived.definitions}}
    texts = [show(node) for node in (derived.objective, *derived.constraints)]
    gain, *constraints = read_in(Notation(shapes, data), *texts)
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
    """`dual` tells only whether the problem is made of atoms, and whether it has a finite optimum.

    On −ln x the cone solver stops far out and reports success. So with no dual solution, a far point is no solution.
    """
    if dual.is_typed and problem.notation:
        found = _minimum(problem.notation, _minimised(problem))
        if dual.point is None and found.x is not None and abs(found.x).max() > _FAR:
            return Optimum("failed")
        if found.x is not None:
            # The formula has the last word, except at the edge of its domain, where 0 ln 0 has no value.
            with np.errstate(all="ignore"):
                value = float(problem.objective(found.x))
            return found._replace(value=value) if np.isfinite(value) else found
        if found.status != "failed" or dual.point is None:
            return found
    reference = solution_of(problem)
    return Optimum("failed") if reference.pstar is None else Optimum("solved", reference.xstar, reference.pstar)


def proved_status(problem: Problem, found: Optimum) -> Outcome | None:
    """`infeasible` or `unbounded`, if there is a certificate. A solver's word is only a reason to look for one."""
    rows = problem.constraints
    with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        try:
            x = problem.x0 if found.x is None else found.x
            feasible = feasible_point(rows, x) if rows else x
            if found.status != "solved" or problem.is_qp:
                require_bounded(problem, x if feasible is None else feasible, np.zeros(problem.n))
        except Halt as halt:
            return halt.outcome if halt.outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED) else None
    return None


def lacks_interior(problem: Problem) -> bool:
    """For a problem made of atoms: whether it is feasible, and Slater's condition seems to fail."""
    assert problem.notation
    found = _cone_program(problem.notation, _minimised(problem), phase_one=True).solve(CLEAR)
    return found.status == "solved" and abs(found.value) <= HALF_DIGITS


def _minimised(problem: Problem) -> Node:
    assert problem.notation and problem.notation.objective
    return -problem.notation.objective if problem.maximize else problem.notation.objective


def _cone_program(notation: Notation, objective: Node, phase_one: bool = False) -> ConeProgram:
    lowering = notation.lowering()
    stated = [Rows(part, notation, lowering) for statement in notation.constraints for part in comparisons(statement)]
    constraints = [(rows.term, rows.relation.op == "=") for rows in stated if len(rows)]
    with np.errstate(all="ignore"):
        return ConeProgram(lowering(objective).term, constraints, notation.n, phase_one)


def _minimum(notation: Notation, objective: Node) -> Optimum:
    program = _cone_program(notation, objective)
    for tolerance in (NEGLIGIBLE, CLEAR, HALF_DIGITS):
        if (found := program.solve(tolerance)).status == "solved":
            break
    else:
        return Optimum(found.status)
    # Where the optimum is only approached, the point moves further out as the tolerance falls.
    rough = found if program.is_polyhedral else program.solve(10 * SIX_DIGITS)
    if rough.status == "solved" and abs(found.x).max() > 1.3 * abs(rough.x).max() + 2:
        has_settled = abs(found.value - rough.value) <= 1e-2 * (1 + abs(found.value))
        return Optimum("approached", found.x, found.value, 3) if has_settled else Optimum("failed")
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
        is_solvable = problem.smooth or ((lifted := epigraph_form(problem)) and lifted.is_qp)
        if is_solvable and (x := solution_of(problem).xstar) is not None:
            value, violation = problem.objective(x), problem.constraints.violations(x).max(initial=0)
            agrees = abs(value - found.value) <= 10 * HALF_DIGITS * (1 + abs(value))
            if agrees and violation <= CLEAR * (1 + abs(x).max()):
                return Optimum("solved", x, float(value))
    return found
