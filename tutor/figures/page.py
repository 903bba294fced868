"""A run as one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.debugger import results
from tutor.debugger.letters import letter_lines
from tutor.debugger.readouts import SIGNS, tally
from tutor.debugger.study import Study
from tutor.debugger.unknowns import by_name, point_name
from tutor.language import show_number
from tutor.language.printing import show_name
from tutor.problems import Problem
from tutor.trace import Vector
from tutor.version import __version__

MOST_IN_VIEW = 12


def document(title: str, body: Iterable[str]) -> str:
    """`body` is HTML already."""
    style = Path(__file__).with_name("page.css").read_text("utf-8")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f'<meta name="generator" content="opt-tutor {__version__}"><title>{escape(title)}</title>'
    return "\n".join(
        [
            "<!DOCTYPE html>",
            f'<html lang="en"><head>{head}<style>{style}</style></head><body>',
            *body,
            "</body></html>\n",
        ]
    )


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = ["".join(f"<th>{escape(text)}</th>" for text in header)]
    lines += ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines if line)}</table>"


def image(title: str, svg: bytes) -> str:
    return f'<img alt="{escape(title)}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'


def preformatted(lines: Iterable[str]) -> str:
    return "<pre>" + escape("\n".join(lines)) + "</pre>"


def _folded(summary: str, html: str, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(summary)}</summary>{html}</details>"


def report_page(title: str, studies: Sequence[Study], images: Mapping[str, bytes]) -> str:
    run = studies[0].run
    body = [f"<h1>{escape(title)}</h1>", "<h2>Problem</h2>", preformatted(results.problem_lines(run))]
    body += [_folded("The data", preformatted(data), True)] if (data := results.data_lines(run.problem)) else []
    body += [_folded(heading, preformatted([text])) for heading, text in run.launch.details().items()]
    body += ["<h2>Figures</h2>", '<div class="figures">', *(image(*pair) for pair in images.items()), "</div>"]
    for study in studies:
        body += _sections(study, f" of {study.heading()}" if len(studies) > 1 else "")
    return document(title, body)


def _point(problem: Problem, x: Vector, solved: bool, where: str) -> Iterator[str]:
    """Every entry beside its start, and each matrix also in its shape."""
    last = f"{point_name(problem)}*" if solved else where
    for name, value in by_name(problem, x).items():
        if np.ndim(value) == 2:
            rows = [[show_number(entry, 10) for entry in row] for row in value]
            heading = show_name(name) + ("*" if solved else f" at the {where}")
            yield _folded(heading, table((), rows), max(value.shape) <= MOST_IN_VIEW)
    entries = [
        (show_name(name), show_number(first, 10), show_number(entry, 10))
        for name, first, entry in zip(problem.variables, problem.x0, x)
    ]
    title, headings = f"The start and {last}", ["variable", "start", last]
    if last == "start":
        title, headings = "The start", headings[:2]
    yield _folded(title, table(headings, [entry[: len(headings)] for entry in entries]), problem.n <= MOST_IN_VIEW)


def _sections(study: Study, whose: str) -> Iterator[str]:
    run, final = study.run, results.final_line(study.run)
    solved, problem = final["status"] == "converged", run.problem
    yield f"<h2>Settings{escape(whose)}</h2>"
    chosen = [(show_name(name), text) for name, text in run.chosen.texts.items()]
    yield table((), [("method", run.algorithm.name), *chosen, ("tol", show_number(run.tol))])
    yield f"<h2>Result{escape(whose)}</h2><p>{escape(results.result_lines(run)[0])}</p>"
    values = [("p*" if solved else f"f at the {run.reported.name}", show_number(final["f"], 12))]
    if (pstar := solution_of(problem).pstar) is not None:
        values.append(("p* by a reference solver", show_number(problem.in_users_sense(pstar), 12)))
    yield table((), values)
    yield from _point(run.problem.as_stated, final["x"], solved, run.reported.name)
    if "multipliers" in final:
        rows = [(label, show_number(value, 10)) for label, value in zip(final["constraints"], final["multipliers"])]
        yield _folded("The multipliers", table(("constraint", "multiplier"), rows), len(rows) <= MOST_IN_VIEW)
    yield _folded("The iterations", preformatted(results.table_lines(study)))
    yield from (f"<p>{escape(line)}</p>" for line in letter_lines(study))
    if found := [tally(theorem, monitor, len(run.trace.rows) - 1) for theorem, monitor in study.monitors]:
        yield f"<h2>Claims checked on this run{escape(whose)}</h2>"
        yield table(("", "theorem", "claim", "outcome"), [(SIGNS[r.state], r.title, r.claim, r.detail) for r in found])
