"""tutor run"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tutor.cli import _options as options

if TYPE_CHECKING:
    from tutor.debugger.study import Study


def command(
    algorithm: options.AlgorithmName,
    problem: options.ProblemName = None,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    subject_to: options.SubjectTo = None,
    solve: options.Solve = None,
    let: options.Let = None,
    size: options.Size = None,
    data: options.Data = None,
    start: options.Start = None,
    settings: options.Settings = None,
    tol: options.Tol = None,
    max_iter: options.MaxIter = None,
    json: options.Json = False,
    explain: Annotated[bool, Option("--explain", help="Explain every step, and tally the theorems.")] = False,
    every: Annotated[bool, Option("--all", help="Print every row of a long table.")] = False,
    details: Annotated[bool, Option("--details", help="Show the form that the method solves.")] = False,
) -> int:
    """Print the iteration table and the result."""
    from tutor.debugger import results

    stated = options.ProblemArguments(problem, minimize, maximize, subject_to, start, solve, let, size, data)
    study = options.open_study(algorithm, stated, settings, tol, max_iter)
    run = study.run
    if json:
        for note in run.notes:
            print(f"note: {note}", file=sys.stderr)
        for line in results.iteration_lines(run):
            options.print_json(line)
        options.print_json(results.final_line(run))
    else:
        print(f"{study.heading()} on {run.problem.name}", *results.problem_lines(run), sep="\n")
        as_stated = {"The form that is solved": "This method works on the problem as it is stated."}
        for title, text in (run.launch.details() or as_stated).items() if details else ():
            print(f"\n{title}\n{text}")
        print()
        if explain:
            _print_explanations(study)
        else:
            print(*results.table_lines(study, every), sep="\n")
        print("", *results.result_lines(run), sep="\n")
    return 0 if run.trace.finish().status == "converged" else 1


def _print_explanations(study: Study) -> None:
    from tutor.debugger.explain import explain
    from tutor.debugger.letters import letter_lines
    from tutor.debugger.moment import Moment
    from tutor.debugger.readouts import SIGNS, tally

    for line in letter_lines(study):
        print(line, end="\n\n")
    for position, record in enumerate(study.run.trace):
        place = f"k = {record.k}" if record.k >= 0 else "start"
        print(f"{place:<8}{'  ' * record.depth}{explain(Moment(study, position))}")
    print()
    for theorem, monitor in study.monitors:
        found = tally(theorem, monitor, len(study.run.trace.rows) - 1)
        print(f"{SIGNS[found.state]} {found.title}: {found.detail}")
