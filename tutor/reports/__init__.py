"""A run as a file to take home: a figure, a table, a page, its working, or a trace."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from textwrap import shorten
from typing import Any

from tutor.debugger.letters import letter_lines
from tutor.debugger.results import column_values, iteration_lines, statement_lines
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.figures.marks import Picture
from tutor.figures.of_a_run import pictures_of, title_of
from tutor.figures.plane import View
from tutor.files import csv_bytes, write_atomically

IMAGES, WORKINGS = (".png", ".svg", ".pdf"), (".md", ".tex")
SUFFIXES = (*IMAGES, *WORKINGS, ".csv", ".html", ".htm", ".trace")


def _image_bytes(drawn: list[Picture], kind: str, title: str, caption: str) -> bytes:
    from tutor.figures.paper import figure_of

    if not drawn:
        raise InputError("this run has nothing to show in that picture.")
    buffer = io.BytesIO()
    figure_of(drawn, title, caption).savefig(buffer, format=kind)
    return buffer.getvalue()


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
        raise InputError(f"{path}: a report ends in .png, .svg, .pdf, .csv, .html, .md, .tex or .trace.")


def write_report(
    study: Study,
    path: Path,
    names: Sequence[str] = (),
    at: int | None = None,
    view: View | None = None,
    others: Sequence[Study] = (),
    every: bool = False,
) -> None:
    """With `every`, the working has all the steps of the run."""
    check_suffix(path)
    suffix, title = path.suffix.lower(), title_of(study, others)
    if suffix == ".trace":
        from tutor.algorithms.core.saved import save_trace

        save_trace(study.run, path)
    elif suffix == ".csv":
        write_atomically(path, csv_bytes(_table([study, *others])))
    elif suffix in IMAGES:
        drawn = pictures_of(study, names, at, view, others)
        write_atomically(path, _image_bytes(drawn, suffix[1:], title, _caption(study)))
    elif suffix in WORKINGS:
        from tutor.reports.working import LaTeX, Markdown

        write_atomically(path, (Markdown if suffix == ".md" else LaTeX)().document([study, *others], at, every))
    else:
        from tutor.web.report import report_page

        write_atomically(path, report_page(study, names, at, view, others))
