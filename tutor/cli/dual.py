"""tutor dual"""

from typing import Any

from tutor.cli import _options as options

_AGREEMENT = 1e-6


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
    from tutor.claims.duals import solve_dual, why_no_solution
    from tutor.language import show_value

    primal = options.ProblemArguments(problem, minimize, maximize, subject_to, let=let, size=size, data=data).read(
        "box-lp"
    )
    dual, x, value = solve_dual(primal), primal.facts.xstar, primal.facts.pstar
    if value is None or dual.point is None:
        gap, agree, verdict = None, False, why_no_solution(primal)
    else:
        gap = value - dual.value
        agree = abs(gap) <= _AGREEMENT * (1 + abs(dual.value))
        verdict = f"The gap is {show_value(gap, 3)}: {'strong duality holds' if agree else 'one side is inaccurate'}."
    if json:
        sides = {"x": x, "primal": value, "multipliers": dual.point, "dual": dual.value}
        options.print_json({**sides, "gap": gap, "reason": verdict})
        return int(not agree)
    print(f"primal: {primal.describe()}", *["        taken as the minimum of its negative"] * primal.maximize, sep="\n")
    print(f"        {_solved('p*', value, 'x', x)}")
    print(f"dual:   {dual.statement}")
    print(f"        {_solved('d*', dual.value, dual.name, dual.point)}")
    print(verdict)
    return int(not agree)


def _solved(optimum: str, value: Any, name: str, point: Any) -> str:
    from tutor.language import show_value

    if point is None:
        return "no solution was found"
    point = point * (abs(point) > 1e-14 * abs(point).max(initial=0)) + 0.0  # rounding would hide the zeros
    return f"{optimum} = {show_value(value, 10)} at {name} = {show_value(point, most=8)}"
