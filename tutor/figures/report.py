"""A run as files to take home: figures, a table, a page."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import shorten
from typing import Any

from tutor.algorithms.parts.line_search import Accept
from tutor.debugger.letters import letter_lines
from tutor.debugger.moment import Moment
from tutor.debugger.results import column_values, iteration_lines, statement_lines
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.figures import pictures
from tutor.figures.marks import Picture, Plot
from tutor.figures.plane import View
from tutor.files import csv_bytes, write_atomically

IMAGES = (".png", ".svg", ".pdf")
SUFFIXES = (*IMAGES, ".csv", ".html", ".htm", ".trace")


def _last_position(study: Study, k: int | None) -> int:
    trace = study.run.trace
    trace.finish()
    return len(trace.records) - 1 if k is None or k + 1 >= len(trace.starts) else trace.starts[k + 1] - 1


def _telling_positions(study: Study, painter: pictures.Painter, at: int | None) -> Iterator[int]:
    """The last steps first. A picture of one step is taken early in the run, where a search has just ended."""
    early = range(4) if at is None and painter.of_one_step else ()
    for k in (*early, at):
        last, records = _last_position(study, k), study.run.trace.records
        positions = range(last, max(last - 200, -1), -1)
        if painter.of_one_step:
            yield from (
                p
                for p in positions[::-1]
                if records[p].k == k and isinstance(records[p].step, Accept) and records[p].depth > 1
            )
        yield from positions


def pictures_of(
    study: Study,
    names: Sequence[str] = (),
    at: int | None = None,
    view: View | None = None,
    others: Sequence[Study] = (),
) -> list[Picture]:
    """Each picture at the last step, of the run or of iteration `at`, that has something to show."""
    study.run.trace.finish()
    if at is not None and at >= len(study.run.trace.rows):
        raise InputError(f"--at {at}: the run ends at iteration {len(study.run.trace.rows) - 1}.")
    beside = [Moment(other, last) for other in others if (last := _last_position(other, at)) >= 0]
    view, found = replace(view or View(), others=beside, whole=True), []
    shared = [name for name in ("plane", "convergence") if pictures.find(name).applies(study.run.problem)]
    for name in names or (shared if others else pictures.names_for(study)):
        painter = pictures.find(name)
        for moment in (Moment(study, position) for position in _telling_positions(study, painter, at)):
            picture = painter.draw(moment, replace(view, whole=not painter.of_one_step))
            if picture and not (isinstance(picture, Plot) and not picture.marks):
                found.append(replace(picture, title=picture.title + f" (k = {moment.k})" * painter.of_one_step))
                break
    return found


def image_bytes(drawn: list[Picture], kind: str, title: str = "", caption: str = "") -> bytes:
    from tutor.figures.paper import figure_of

    if not drawn:
        raise InputError("this run has nothing to show in that picture.")
    buffer = io.BytesIO()
    figure_of(drawn, title, caption).savefig(buffer, format=kind)
    return buffer.getvalue()


def title_of(study: Study, others: Sequence[Study] = ()) -> str:
    problem = study.run.problem
    on = problem.describe().removeprefix("minimize ")[:90] if problem.name == "problem" else problem.name
    return f"{' against '.join(one.heading() for one in (study, *others))} on {on}"


def _caption(study: Study) -> str:
    """A problem with vectors or data as it was understood, which its title cannot hold."""
    problem = study.run.problem
    if problem.notation is None or problem.notation.is_plain:
        return ""
    *statement, structure = statement_lines(problem)
    return " ".join([shorten(", ".join(statement), 400, placeholder=" …") + ".", structure, *letter_lines(study)])


def _table(studies: Sequence[Study]) -> Iterator[list[Any]]:
    """A row for each iterate. Several runs follow each other, with the method in the first column."""
    first, many = studies[0], len(studies) > 1
    first.run.trace.finish()
    extra = {} if many else column_values(first, list(range(len(first.run.trace.rows))))
    extra = {heading: values for heading, values in extra.items() if all(getattr(v, "ndim", 0) == 0 for v in values)}
    yield [
        *["method"] * many,
        "k",
        *first.run.problem.as_stated.variables,
        "f",
        "step",
        "gap",
        *(h for h in extra if h not in ("α", "gap")),
    ]
    for study in studies:
        for line in iteration_lines(study.run):
            own = [values[line["k"]] for heading, values in extra.items() if heading not in ("α", "gap")]
            yield [
                *[study.heading()] * many,
                line["k"],
                *line["x"].tolist(),
                line["f"],
                line["step"],
                line["gap"],
                *own,
            ]


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a report ends in .png, .svg, .pdf, .csv, .html or .trace.")


def write_report(
    study: Study,
    path: Path,
    names: Sequence[str] = (),
    at: int | None = None,
    view: View | None = None,
    others: Sequence[Study] = (),
) -> None:
    check_suffix(path)
    suffix, title = path.suffix.lower(), title_of(study, others)
    if suffix == ".trace":
        from tutor.algorithms.core.saved import save_trace

        save_trace(study.run, path)
    elif suffix == ".csv":
        write_atomically(path, csv_bytes(_table([study, *others])))
    elif suffix in IMAGES:
        drawn = pictures_of(study, names, at, view, others)
        write_atomically(path, image_bytes(drawn, suffix[1:], title, _caption(study)))
    else:
        from tutor.figures.page import report_page

        images = {p.title: image_bytes([p], "svg") for p in pictures_of(study, names, at, view, others)}
        write_atomically(path, report_page(title, [study, *others], images))
