"""The arguments that several commands share, and the run that they describe."""

from __future__ import annotations

import json
import math
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tutor.errors import InputError

if TYPE_CHECKING:
    from tutor.debugger.study import Study
    from tutor.problems import Problem

AlgorithmName = Annotated[
    str, Argument(metavar="ALGORITHM", help="A method's name, your own .py file, or a saved trace.")
]
ProblemName = Annotated[str | None, Argument(metavar="[PROBLEM]", help="A built-in problem or a file.")]
Minimize = Annotated[str | None, Option("--minimize", "--minimise", metavar="FORMULA", help="Type the objective.")]
Maximize = Annotated[str | None, Option("--maximize", "--maximise", metavar="FORMULA", help="The same, to maximize.")]
SubjectTo = Annotated[list[str] | None, Option("--subject-to", metavar="CONSTRAINT", help="Repeat it for several.")]
Solve = Annotated[str | None, Option("--solve", metavar="EQUATIONS", help='Such as "x^2 + y^2 = 4; x y = 1".')]
Let = Annotated[list[str] | None, Option("--let", metavar="NAME=VALUE", help='Data, such as "A = [[1, 2], [3, 4]]".')]
Size = Annotated[list[str] | None, Option("--size", metavar="NAME=SIZE", help="A vector or matrix: x=3, X=5x2.")]
Data = Annotated[str | None, Option("--data", metavar="FILE", help="A table or a file of arrays, with names to use.")]
Start = Annotated[str | None, Option("--start", metavar="POINT", help='The first iterate, such as "0, 3".')]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter, such as step=1/M.")]
Tol = Annotated[float | None, Option("--tol", help="The tolerance of the optimality test.")]
MaxIter = Annotated[int | None, Option("--max-iter", help="The most outer iterations.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


@dataclass(frozen=True)
class ProblemArguments:
    name: str | None
    minimize: str | None = None
    maximize: str | None = None
    subject_to: list[str] | None = None
    start: str | None = None
    solve: str | None = None
    let: list[str] | None = None
    size: list[str] | None = None
    data: str | None = None

    def read(self, example: str | None = None) -> Problem:
        from tutor.problems.io import from_document, load

        typed = {"minimize": self.minimize, "maximize": self.maximize, "subject_to": self.subject_to}
        typed["equations"] = self.solve
        document: dict[str, Any] = {key: value for key, value in typed.items() if value is not None}
        if document and self.name:
            raise InputError(f"give either the problem '{self.name}' or a typed one, not both.")
        if document.keys() == {"subject_to"}:
            raise InputError("--subject-to needs an objective. Add --minimize or --maximize.")
        more = data_keys(self.let, self.size, self.data) | ({} if self.start is None else {"start": self.start})
        return from_document(document | more) if document else load(self.name or example or "", more)

    @property
    def given(self) -> bool:
        return any(part is not None for part in (self.name, self.minimize, self.maximize, self.subject_to, self.solve))


def data_keys(let: list[str] | None, size: list[str] | None, data: str | None = None) -> dict[str, Any]:
    """--let, --size and --data as the keys of a problem file."""
    from tutor.algorithms.core.settings import split_assignments
    from tutor.problems.io.document import is_reserved

    keys: dict[str, Any] = {}
    for name, text in split_assignments(let or [], "--let").items():
        if is_reserved(name):
            raise InputError(f"--let: '{name}' is a key of problem files, so data cannot have that name.")
        named = re.fullmatch(r"""\{\s*file\s*=\s*["']?(.*?)["']?\s*\}""", text)
        is_file = named or ("." in text and os.path.isfile(text))
        keys[name] = {"file": os.path.abspath(named[1] if named else text)} if is_file else text
    keys |= {"sizes": split_assignments(size, "--size")} if size else {}
    return keys | ({} if data is None else {"data": os.path.abspath(data)})


def open_study(
    algorithm: str, problem: ProblemArguments, settings: list[str] | None, tol: float | None, max_iter: int | None
) -> Study:
    from tutor.algorithms.core.driver import Options, Run
    from tutor.algorithms.core.settings import split_assignments
    from tutor.course.catalogue import course
    from tutor.debugger.study import Study
    from tutor.debugger.variations import find_method, is_trace, open_saved

    if is_trace(algorithm):
        if (
            problem.given
            or problem.start
            or problem.let
            or problem.size
            or problem.data
            or settings
            or tol is not None
            or max_iter is not None
        ):
            raise InputError("a saved trace has its own problem and settings, so it takes no options for them.")
        return open_saved(algorithm)
    method = find_method(algorithm)
    options = Options(split_assignments(settings or []), tol, max_iter)
    return Study(Run(method, problem.read(None if problem.given else course().lesson(method.name).example), options))


def plain(value: Any) -> Any:
    """A value as strict JSON can hold it: what is not finite becomes null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    print(json.dumps(plain(value), allow_nan=False))


def has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def need_terminal(instead: str) -> None:
    if not has_terminal():
        raise InputError(f"this command needs a terminal. Without one, use {instead}.")


def progress(items: Iterable[Any], total: int, description: str) -> Iterable[Any]:
    """The items, with a progress bar if standard error is a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    ) as bar:
        yield from bar.track(items, total, description=description)
