"""tutor step"""

from typing import Annotated

from typer import Option

from tutor.cli import _options as options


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
    watch: Annotated[list[str] | None, Option(metavar="FORMULA", help="A formula or claim to keep in view.")] = None,
    check: Annotated[str | None, Option(metavar="CLAIM", help="Open at the first step that breaks it.")] = None,
    at: Annotated[int | None, Option(metavar="K", min=0, help="Open at this iteration.")] = None,
) -> int:
    """Step through a method: → steps, ← steps back, ? helps, q quits."""
    from tutor.debugger.position import Debugger
    from tutor.debugger.watches import Watch

    stated = options.ProblemArguments(problem, minimize, maximize, subject_to, start, solve, let, size, data)
    debugger = Debugger(options.open_study(algorithm, stated, settings, tol, max_iter))
    debugger.watches = [Watch(debugger.study, text) for text in [*(watch or ()), *filter(None, [check])]]
    options.need_terminal("tutor run, which takes the same arguments")
    from tutor.ui.app import show
    from tutor.ui.stepper.screen import Stepper

    opening = debugger.until_broken(debugger.watches[-1]) if check else debugger.go_to(at) if at else None
    return show(Stepper(debugger, opening=lambda: opening))
