"""tutor compare"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tutor.cli import _options as options
from tutor.errors import InputError

if TYPE_CHECKING:
    from tutor.debugger.study import Study

MOST = 5


def command(
    methods: Annotated[
        list[str], Argument(metavar="A B...", help="Methods, each perhaps with settings: NAME:step=1/M.")
    ],
    on: Annotated[str | None, Option(metavar="PROBLEM", help="A built-in problem or a file.")] = None,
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
    at: Annotated[int, Option(metavar="K", min=0, help="Open at this iteration.")] = 0,
    output: Annotated[Path | None, Option("-o", "--output", help="Write a figure, a table or a page.")] = None,
    json: options.Json = False,
) -> int:
    """Step several methods or settings in lockstep. Without a terminal, print how each ends."""
    from tutor.algorithms.core.settings import split_assignments
    from tutor.course.catalogue import course
    from tutor.debugger.results import comparison_lines, final_line
    from tutor.debugger.variations import contenders

    if not 2 <= len(methods) <= MOST:
        raise InputError(f"name 2 to {MOST} methods, as in: tutor compare gradient-descent heavy-ball --on zigzag")
    stated = options.ProblemArguments(on, minimize, maximize, subject_to, start, solve, let, size, data)
    studies: list[Study] = contenders(
        methods,
        lambda first: stated.read(course().lesson(first).example),
        split_assignments(settings or []),
        tol,
        max_iter,
    )
    if output:
        from tutor.reports import write_report

        write_report(studies[0], output, others=studies[1:])
    if json:
        options.print_json([{"name": study.heading(), **final_line(study.run)} for study in studies])
    elif output or not options.has_terminal():
        print(*comparison_lines(studies), sep="\n")
    else:
        from tutor.debugger.position import Debugger
        from tutor.ui.app import show
        from tutor.ui.stepper.screen import Stepper

        debugger = Debugger(studies[0], studies[1:])
        return show(Stepper(debugger, opening=lambda: debugger.go_to(at)))
    return 0 if all(study.run.trace.finish().status == "converged" for study in studies) else 1
