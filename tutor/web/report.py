"""A run as one HTML page that needs no other file."""

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.debugger import results
from tutor.debugger.letters import letter_lines
from tutor.debugger.readouts import SIGNS, tally
from tutor.debugger.study import Study
from tutor.debugger.unknowns import by_name, point_name
from tutor.figures.of_a_run import pictures_of, title_of
from tutor.figures.plane import View
from tutor.language import show_number
from tutor.language.printing import show_name
from tutor.problems import Problem
from tutor.trace import Vector
from tutor.web.page import document, folded, preformatted, table
from tutor.web.player import run_player
from tutor.web.svg import pieces_of, width_for

MOST_IN_VIEW = 12


def report_page(study: Study, names: Sequence[str], at: int | None, view: View | None, others: Sequence[Study]) -> str:
    run, title = study.run, title_of(study, others)
    body = [f"<h1>{escape(title)}</h1>", "<h2>Problem</h2>", preformatted(results.problem_lines(run))]
    body += [folded("The data", preformatted(data), True)] if (data := results.data_lines(run.problem)) else []
    body += [folded(heading, preformatted([text])) for heading, text in run.launch.details().items()]
    drawn = pictures_of(study, names, at, view, others)
    body += ["<h2>Step by step</h2>", run_player(study, names[:2], at, view, others), "<h2>Figures</h2>"]
    body += ['<div class="pictures">', *("".join(pieces_of(one, width_for([one, one]), {})) for one in drawn), "</div>"]
    for one in (study, *others):
        body += _sections(one, f" of {one.heading()}" if others else "")
    return document(title, body)


def notebook_frame(study: Study) -> str:
    """The player in a frame of its own, where a notebook's styles and keys do not reach it."""
    title, result = title_of(study), escape(results.result_lines(study.run)[0])
    page = document(title, [f"<p><strong>{escape(title)}</strong>: {result}</p>", run_player(study)], kind="embedded")
    inside = page.replace("&", "&amp;").replace("'", "&#39;")
    return (
        f'<iframe title="{escape(title)}" style="width: 100%; height: 46rem; border: 0" srcdoc=\'{inside}\'></iframe>'
    )


def _point(problem: Problem, x: Vector, solved: bool, where: str) -> Iterator[str]:
    """Every entry beside its start, and each matrix also in its shape."""
    last = f"{point_name(problem)}*" if solved else where
    for name, value in by_name(problem, x).items():
        if np.ndim(value) == 2:
            rows = [[show_number(entry, 10) for entry in row] for row in value]
            heading = show_name(name) + ("*" if solved else f" at the {where}")
            yield folded(heading, table((), rows), max(value.shape) <= MOST_IN_VIEW)
    entries = [
        (show_name(name), show_number(first, 10), show_number(entry, 10))
        for name, first, entry in zip(problem.variables, problem.x0, x)
    ]
    title, headings = f"The start and {last}", ["variable", "start", last]
    if last == "start":
        title, headings = "The start", headings[:2]
    yield folded(title, table(headings, [entry[: len(headings)] for entry in entries]), problem.n <= MOST_IN_VIEW)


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
        yield folded("The multipliers", table(("constraint", "multiplier"), rows), len(rows) <= MOST_IN_VIEW)
    yield folded("The iterations", preformatted(results.table_lines(study)))
    yield from (f"<p>{escape(line)}</p>" for line in letter_lines(study))
    if found := [tally(theorem, monitor, len(run.trace.rows) - 1) for theorem, monitor in study.monitors]:
        yield f"<h2>Claims checked on this run{escape(whose)}</h2>"
        yield table(("", "theorem", "claim", "outcome"), [(SIGNS[r.state], r.title, r.claim, r.detail) for r in found])
