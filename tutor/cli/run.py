"""tutor run"""

from __future__ import annotations

import shutil
import sys
from typing import TYPE_CHECKING, Annotated, Any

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
    explain: Annotated[bool, Option("--explain", help="Explain the steps, and tally the theorems.")] = False,
    exact: Annotated[
        bool, Option("--exact", help="Show each step's working, in fractions where they stay small.")
    ] = False,
    every: Annotated[bool, Option("--all", help="Print every row, every explanation or all the working.")] = False,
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
            options.print_json(line | _in_fractions(study, line["k"]) if exact else line)
        final = results.final_line(run)
        options.print_json(final | _in_fractions(study, final["iterate"]) if exact else final)
    else:
        print(f"{study.heading()} on {run.problem.name}", *results.problem_lines(run), sep="\n")
        as_stated = {"The form that is solved": "This method works on the problem as it is stated."}
        for title, text in (run.launch.details() or as_stated).items() if details else ():
            print(f"\n{title}\n{text}")
        print()
        in_fractions = _print_working(study, every) if exact else []
        if explain:
            from tutor.debugger.narrative import narrative

            print(*narrative(study, every), sep="\n")
        else:
            print(*results.table_lines(study, every), sep="\n")
        print("", *results.result_lines(run), *in_fractions, sep="\n")
    return 0 if run.trace.finish().status == "converged" else 1


def _in_fractions(study: Study, k: int | None) -> dict[str, Any]:
    from tutor.debugger.working.sheet import exact_point

    return {"exact": None if k is None else exact_point(study, k)}


def _print_working(study: Study, every: bool) -> list[str]:
    """Returns what the result gains from it."""
    from tutor.debugger.letters import letter_lines
    from tutor.debugger.working import sheet

    sections, rest = sheet.sections_of(study, every)
    width = max(shutil.get_terminal_size((100, 24)).columns - 1, 40)
    print(sheet.legend(study), *letter_lines(study), "", *sheet.as_text(sections, width), sep="\n")
    print(rest, end="\n\n" * bool(rest))
    return sheet.exact_result(study)
