"""tutor report"""

from pathlib import Path
from typing import Annotated

from typer import Option

from tutor.cli import _options as options


def command(
    algorithm: options.AlgorithmName,
    output: Annotated[
        Path, Option("-o", "--output", help="A .png, .svg, .pdf, .csv, .html, .md, .tex or .trace file.")
    ],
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
    picture: Annotated[list[str] | None, Option(metavar="NAME", help="Only this picture; repeat it for more.")] = None,
    at: Annotated[int | None, Option(metavar="K", min=0, help="Draw the run as it stood at this iteration.")] = None,
    every: Annotated[bool, Option("--all", help="With .md or .tex: the working of every step.")] = False,
) -> int:
    """Write figures, a table of iterates, the working or a full report."""
    from tutor.reports import write_report

    stated = options.ProblemArguments(problem, minimize, maximize, subject_to, start, solve, let, size, data)
    study = options.open_study(algorithm, stated, settings, tol, max_iter)
    write_report(study, output, picture or [], at, every=every)
    status = study.run.trace.finish().status
    print(f"Wrote {output}. The run's status is {status}.")
    return 0 if status == "converged" else 1
