"""tutor dual"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

from tutor.cli import _options as options
from tutor.numerics.tolerances import NEGLIGIBLE, SIX_DIGITS

if TYPE_CHECKING:
    from tutor.convex.optimum import Dual, Optimum
    from tutor.problems import Problem
    from tutor.trace import Outcome

_INDENT = " " * 8


def command(
    problem: options.ProblemName = None,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    subject_to: options.SubjectTo = None,
    let: options.Let = None,
    size: options.Size = None,
    data: options.Data = None,
    json: options.Json = False,
) -> int:
    """Solve a problem and its dual separately, and compare."""
    from tutor.convex.duals import lacks_interior, proved_status, solve_dual, solve_primal
    from tutor.convex.optimum import Optimum

    arguments = options.ProblemArguments(problem, minimize, maximize, subject_to, let=let, size=size, data=data)
    primal = arguments.read("box-lp")
    dual = solve_dual(primal)
    found = solve_primal(primal, dual)
    if proof := proved_status(primal, found):
        found = Optimum(str(proof.status))
        if found.status == "unbounded" or primal.is_qp:  # the dual then has no optimum, whatever its solver says
            dual = replace(dual, point=None, value=math.nan, values={})
    is_solved = found.status in ("solved", "approached")
    gap = found.value - dual.value if is_solved and dual.point is not None else None
    agree = gap is not None and abs(gap) <= SIX_DIGITS * (1 + abs(dual.value))
    verdict = _why_no_gap(primal, found, dual, proof) if gap is None else _verdict(gap, agree, found, dual)
    if dual.is_typed and is_solved and (not agree or dual.status == "approached") and lacks_interior(primal):
        verdict += " No strictly feasible point was found. Without Slater's condition, the dual need have no maximiser."
    if json:
        sides = {"x": found.x, "primal": found.value, "multipliers": dual.point, "dual": dual.value}
        variables = [{"name": v.name, "of": v.owner, "value": dual.values.get(v.name)} for v in dual.variables]
        options.print_json(
            {**sides, "gap": gap, "reason": verdict, "statement": dual.statement, "variables": variables}
        )
    else:
        print("primal: " + f"\n{_INDENT}".join(_primal_lines(primal, found, dual)))
        print("dual:   " + f"\n{_INDENT}".join(_dual_lines(dual)))
        print(verdict)
    return int(not agree)


def _verdict(gap: float, agree: bool, found: Optimum, dual: Dual) -> str:
    from tutor.language import show_value

    if not agree:
        return f"The gap is {show_value(gap, 3)}: one side is inaccurate."
    sides = [side for side, status in (("primal", found.status), ("dual", dual.status)) if status == "approached"]
    notes = (f" The {side} optimum may not be attained: its point moves out as the accuracy rises." for side in sides)
    return f"The gap is {show_value(gap, 3)}: strong duality holds.{''.join(notes)}"


def _why_no_gap(primal: Problem, found: Optimum, dual: Dual, proof: Outcome | None) -> str:
    from tutor.convex.standard_duals import why_no_solution

    if proof and found.status == "infeasible":
        return f"The primal is infeasible, so there is no optimum to compare. {proof.reason}"
    if proof:
        return f"The primal is unbounded, so by weak duality the dual is infeasible. {proof.reason}"
    if found.status in ("infeasible", "unbounded"):
        return f"The solver takes the primal to be {found.status}, but that could not be verified."
    if primal.is_qp or not dual.is_typed:
        return why_no_solution(primal)
    if dual.status == "infeasible":
        return "The solver takes the dual to be infeasible, which was not verified. The primal may be unbounded."
    if found.x is not None:
        return "The solver found no optimum of the dual."
    if dual.point is None:
        return "The solver found no optimum on either side. The primal may be unbounded or infeasible."
    return why_no_solution(primal)


def _primal_lines(primal: Problem, found: Optimum, dual: Dual) -> list[str]:
    from tutor.language import show
    from tutor.language.printing import show_name

    notation, lines = primal.notation, [primal.describe()]
    if notation and 0 < len(notation.constraints) <= 12:
        lines[0] += f" subject to {', '.join(map(show, notation.constraints))}"
    if primal.maximize:
        lines.append("taken as the minimum of its negative")
    if found.x is None:
        return [*lines, "no solution was found"]
    is_one_list = notation is None or not notation.has_arrays
    name = f"({', '.join(map(show_name, primal.variables))})" if notation and 1 < primal.n <= 8 else "x"
    values = {primal.variables[0] if primal.n == 1 else name: found.x}
    return [*lines, _solved("p*", found, values if is_one_list or not notation else notation.split(found.x), dual)]


def _dual_lines(dual: Dual) -> list[str]:
    import numpy as np

    from tutor.language import show_value
    from tutor.language.printing import show_name, show_space
    from tutor.numerics.matrices import dense

    lines = [dual.statement]
    for name, size, owner, is_multiplier in dual.variables:
        space = f" ∈ {show_space('R', [size])}" * (size > 1)
        lines.append(f"{show_name(name)}{space} {'is the multiplier of' if is_multiplier else 'belongs to'} {owner}")
    for meaning, group in groupby(dual.definitions, lambda definition: definition.meaning):
        given = (
            f"{show_name(name)} = {show_value(dense(value) if np.ndim(value) else value, most=8)}"
            if np.prod(np.shape(value)) <= 8
            else f"{show_name(name)} ∈ {show_space('R', np.shape(value))}"
            for name, value, _ in group
        )
        lines.append(f"{', '.join(given)}, {meaning}")
    return [*lines, "no solution was found" if dual.point is None else _solved("d*", dual, dual.values, dual)]


def _solved(symbol: str, optimum: Optimum | Dual, values: Any, dual: Dual) -> str:
    import numpy as np

    from tutor.language import show_value
    from tutor.language.printing import show_name

    # The solver's noise would hide the zeros. That of the cone solver has a size of its own.
    floor = 2 * NEGLIGIBLE * dual.is_typed
    noise = 10.0 ** -(optimum.digits + 4) * max(np.max(abs(value)) for value in values.values())
    noise, value = max(noise, floor), optimum.value * (abs(optimum.value) > floor) + 0.0
    shown = {name: show_value(x * (abs(x) > noise) + 0.0, optimum.digits, 8) for name, x in values.items()}
    points = (f"{show_name(name)} = {text}" for name, text in shown.items())
    where = "near" if optimum.status == "approached" else "at"
    return f"{symbol} = {show_value(value, optimum.digits + 4)} {where} {', '.join(points)}"
