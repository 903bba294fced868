"""tutor dual"""

from tutor.cli import _options as options

_AGREEMENT = 1e-6


def command(
    problem: options.ProblemName = None,
    minimize: options.Minimize = None,
    subject_to: options.SubjectTo = None,
    json: options.Json = False,
) -> int:
    """Solve a problem and its dual separately, and compare."""
    from tutor.claims.duals import solve_dual
    from tutor.language import show_value

    primal = options.ProblemArguments(problem, minimize, None, subject_to).read("box-lp")
    dual, x, value = solve_dual(primal), primal.facts.xstar, primal.facts.pstar
    gap = None if value is None or dual.point is None else value - dual.value
    agree = gap is not None and abs(gap) <= _AGREEMENT * (1 + abs(dual.value))
    if json:
        options.print_json({"x": x, "primal": value, "multipliers": dual.point, "dual": dual.value, "gap": gap})
        return int(not agree)
    print(f"primal: {primal.describe()}", *["        taken as the minimum of its negative"] * primal.maximize, sep="\n")
    print(
        "        no solution was found" if x is None else f"        p* = {show_value(value, 10)} at x = {show_value(x)}"
    )
    print(f"dual:   {dual.statement}")
    solved = f"d* = {show_value(dual.value, 10)} at {dual.name} = {show_value(dual.point)}"
    print(f"        {'no solution was found' if dual.point is None else solved}")
    if gap is None:
        print("The two cannot be compared. `tutor run` tells whether the problem is infeasible or has no minimiser.")
    else:
        print(
            f"The gap is {show_value(gap, 3)}: {'strong duality holds' if agree else 'one side was not solved well'}."
        )
    return int(not agree)
