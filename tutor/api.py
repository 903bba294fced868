"""The Python API for notebooks. docs/python.md lists all of it; every other module is private."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tutor.algorithms import as_named
from tutor.algorithms.core.driver import Options
from tutor.algorithms.core.driver import Run as Recording
from tutor.claims.claim import Claim, read_shape
from tutor.claims.verdict import Verdict
from tutor.course.catalogue import course
from tutor.debugger import results
from tutor.debugger.study import Study
from tutor.debugger.variations import find_method
from tutor.errors import InputError
from tutor.files import texts_of
from tutor.numerics.matrices import is_sparse
from tutor.problems import Problem
from tutor.problems.callables import CallableFunction
from tutor.problems.io import from_document, load
from tutor.problems.io.document import form_names
from tutor.problems.problem import numbered_variables
from tutor.trace import Vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def problem(
    source: str | os.PathLike[str] | None = None,
    /,
    *,
    gradient: Callable[[Vector], Any] | None = None,
    hessian: Callable[[Vector], Any] | None = None,
    **keys: Any,
) -> Problem:
    """A built-in problem or a file, or one from the keys of a problem file. `minimize` may be a callable."""
    keys = {key: _plain(value) for key, value in keys.items() if value is not None}
    if source is not None:
        if gradient or hessian or keys.keys() & {*form_names(), "subject_to"}:
            raise InputError("a named problem takes only a start and data. To type one, write problem(minimize=…).")
        return load(source if isinstance(source, str) else Path(source), keys)
    sense = next((key for key in ("minimize", "maximize") if callable(keys.get(key))), None)
    if sense is None:
        if gradient or hessian:
            raise InputError("gradient and hessian go with a callable. A formula is differentiated exactly.")
        return from_document(keys)
    if "start" not in keys:
        raise InputError("a callable needs a start, which also gives the number of variables.")
    f = CallableFunction(keys[sense], gradient, hessian, 1 if sense == "minimize" else -1)
    names = keys["variables"] if len(keys.get("variables", ())) else list(numbered_variables(np.size(keys["start"])))
    frame = from_document(
        {key: v for key, v in keys.items() if key not in ("m", "M")} | {sense: "0", "variables": names}
    )
    stated = dict(frame.stated)
    stated.update((key, float(keys[key])) for key in ("m", "M") if key in keys)
    notes = () if gradient else ("The gradient comes from differences, so it has about 10 correct digits.",)
    if gradient:
        f.check_gradient(frame.x0)
    return replace(frame, objective=f, stated=stated, notes=notes, notation=None)


def _plain(value: Any) -> Any:
    """As a problem file would hold it. Arrays of numbers, dense or sparse, are kept as they are."""
    if is_sparse(value) or (isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "fiu"):
        return value if is_sparse(value) else np.array(value, dtype=float)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):  # a table of pandas
        return {str(name): _plain(value[name].to_numpy()) for name in value.columns}
    return value.tolist() if hasattr(value, "tolist") else str(value) if isinstance(value, Path) else value


@dataclass(frozen=True)
class Iteration:
    """One line of `tutor run --json`. `direction` and `step` lead from this x to the next."""

    k: int
    x: Vector
    f: float
    direction: Vector | None
    step: float | None
    gap: float | None
    active: tuple[int, ...] | None


class Run:
    """Iterating computes only as far as it goes. The result's properties finish the run."""

    def __init__(self, study: Study) -> None:
        self._study = study

    def __iter__(self) -> Iterator[Iteration]:
        return (Iteration(**line) for line in results.iteration_lines(self._study.run))

    def _final(self, key: str) -> Any:
        return results.final_line(self._study.run).get(key)

    @property
    def status(self) -> str:
        return str(self._final("status"))

    @property
    def x(self) -> Vector:
        return np.array(self._final("x"))

    @property
    def values(self) -> dict[str, Any]:
        """The solution by the names of the unknowns, each in its own shape."""
        return results.by_name(self._study.run.problem, self.x)

    @property
    def f(self) -> float:
        return float(self._final("f"))

    @property
    def iterations(self) -> int:
        return int(self._final("iterations"))

    @property
    def reason(self) -> str:
        return str(self._final("reason"))

    @property
    def reported(self) -> str:
        """Whose x, f and multipliers these are: the "last", "last finite" or "best" iterate's, or the "start"'s."""
        return str(self._final("reported"))

    @property
    def iterate(self) -> int | None:
        """The k of the reported iterate, or None for the start."""
        return self._final("iterate")

    @property
    def multipliers(self) -> Vector | None:
        return None if (found := self._final("multipliers")) is None else np.array(found)

    def series(self, formula: str) -> Vector:
        """A formula of the claim language at each iteration; NaN where it has no value."""
        return self._study.series(formula, range(self.iterations + 1), typed=True)

    def figure(self, *pictures: str, at: int | None = None, against: Sequence[Run] = ()) -> Figure:
        from tutor.figures.of_a_run import pictures_of, title_of
        from tutor.figures.paper import figure_of

        others = [other._study for other in against]
        if not (drawn := pictures_of(self._study, pictures, at, others=others)):
            raise InputError("this run has nothing to show in that picture.")
        return figure_of(drawn, title_of(self._study, others))

    def save(self, path: str | os.PathLike[str]) -> None:
        """As `tutor report -o`: a figure, a table, a page, the working or a trace, by the file's ending."""
        from tutor.reports import write_report

        write_report(self._study, Path(path))

    def _repr_html_(self) -> str:
        """A notebook shows the run in a player."""
        from tutor.web.report import notebook_frame

        return notebook_frame(self._study)

    def __repr__(self) -> str:
        return "\n".join([self._study.heading(), *results.result_lines(self._study.run)])


def run(
    algorithm: str,
    problem: Problem | str | os.PathLike[str] | None = None,
    *,
    tol: float | None = None,
    max_iter: int | None = None,
    **settings: Any,
) -> Run:
    """A method on a problem; with none, on its teaching example. The settings are those of `--set`."""
    method = find_method(algorithm)
    if not isinstance(problem, Problem):
        problem = load(course().lesson(method.name).example if problem is None else os.fspath(problem))
    return Run(Study(Recording(method, problem, Options(settings, tol, max_iter))))


def check(
    claim: str,
    *,
    algorithm: str | os.PathLike[str] | None = None,
    on: Problem | str | None = None,
    assume: str | Sequence[str] = (),
    let: Mapping[str, str] | None = None,
    sizes: Mapping[str, int | str | Sequence[int]] | None = None,
    seed: int = 0,
    effort: float = 1.0,
    **settings: str | float,
) -> Verdict:
    """As `tutor check`. The settings are those of `--set`."""
    from tutor.debugger.checking import check_claim

    return check_claim(_claim(claim, algorithm, on, assume, let, sizes, settings), seed, effort)


def prove(
    claim: str,
    *,
    algorithm: str | os.PathLike[str] | None = None,
    on: Problem | str | None = None,
    assume: str | Sequence[str] = (),
    let: Mapping[str, str] | None = None,
    sizes: Mapping[str, int | str | Sequence[int]] | None = None,
    seed: int = 0,
    effort: float = 1.0,
    **settings: str | float,
) -> Verdict:
    """As `tutor prove`. Printing the verdict prints the proof."""
    from tutor.debugger import checking

    return checking.prove(_claim(claim, algorithm, on, assume, let, sizes, settings), seed, effort)


def _claim(
    text: str,
    algorithm: str | os.PathLike[str] | None,
    on: Problem | str | None,
    assume: str | Sequence[str],
    let: Mapping[str, str] | None,
    sizes: Mapping[str, int | str | Sequence[int]] | None,
    settings: Mapping[str, str | float],
) -> Claim:
    shapes = {name: read_shape(size) for name, size in (sizes or {}).items()}
    texts = {name: str(value) for name, value in settings.items()}
    return Claim(text, as_named(algorithm), on, texts, tuple(texts_of(assume)), let or {}, shapes)
