"""The working of a whole run, to be compared line by line with hand work: as text, as Markdown and as LaTeX."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from tutor.course.typeset import boxes, unicode
from tutor.debugger.study import Study
from tutor.debugger.working import Line, working_of
from tutor.debugger.working.exact_numbers import fractions_of
from tutor.debugger.working.numerals import is_small
from tutor.language.printing import show_name

LEAST_ITERATIONS, MOST_STEPS = 3, 200


@dataclass(frozen=True)
class Section:
    """The lines of one iteration, each with the depth of the loop that it belongs to."""

    title: str
    lines: list[tuple[int, Line]]


def sections_of(study: Study, every: bool = False, last: int | None = None) -> tuple[list[Section], str]:
    """Up to the iteration `last`, or else the first few and those in fractions. The text says what is left out."""
    trace, working, sections = study.run.trace, working_of(study), dict[int, Section]()
    for position, record in enumerate(trace):
        k, opens = record.k, record.k not in sections
        if last is not None:
            is_over = k > last
        else:
            is_over = not every and (
                position >= MOST_STEPS or (opens and k >= LEAST_ITERATIONS and not exact_point(study, k))
            )
        if is_over:
            trace.finish()
            rest = f"The working stops here, with {len(trace.records) - position} steps of the run to go."
            return list(sections.values()), rest + " Add --all for every step." * (last is None)
        if opens:
            sections[k] = Section(f"Iteration {k}" if k >= 0 else "Before the first iteration", [])
        sections[k].lines.extend((record.depth, line) for line in working.at(position))
    return list(sections.values()), ""


def _small(exact: Any) -> list[Fraction] | None:
    found: Any = None if exact is None else fractions_of(exact)
    return found if found is not None and all(map(is_small, found)) else None


def exact_point(study: Study, k: int) -> dict[str, Any] | None:
    """x and f at the iterate k, as the texts of fractions. None unless x is a small one; f may be None alone."""
    working, problem = working_of(study), study.run.problem
    if (x := _small(exact := working.exact_iterate(k))) is None:
        return None
    objective = working.numbers.functions.get("f") if not problem.original else None
    f = _small(None if objective is None else problem.in_users_sense(objective(exact)))
    return {"x": list(map(str, x[: problem.as_stated.n])), "f": f and str(f[0])}


def exact_result(study: Study) -> list[str]:
    run = study.run
    run.trace.finish()
    if (k := run.reported.k) is None or (point := exact_point(study, k)) is None:
        return []
    parts = [f"{show_name(name)} = {value}" for name, value in zip(run.problem.variables, point["x"])]
    parts += [f"f = {point['f']}"] if point["f"] else []
    return [f"In fractions: {', '.join(parts)}"]


def text_rows(line: Line, width: int) -> list[tuple[str, bool]]:
    """Each row with whether it is mathematics. A formula is broken before an equals sign where it must be."""
    rows: list[boxes.Box] = []
    for tex in line.pieces:
        box = unicode.piece(tex)
        box = boxes.beside(boxes.word("  " * (bool(rows) and box.text[:1] != " ")), box)
        if rows and rows[-1].width + box.width <= width:
            rows[-1] = boxes.beside(rows[-1], box)
        elif box.width + 2 * bool(rows) <= width:
            rows.append(boxes.beside(boxes.word("  " * bool(rows)), box))
        else:
            flat = textwrap.wrap(
                unicode.inline(tex), width, initial_indent="   " * bool(rows), subsequent_indent="     "
            )
            rows += map(boxes.word, flat)
    texts = [(row.rstrip(), True) for box in rows for row in box.lines]
    if len(texts) == 1 and line.words and len(joined := f"{texts[0][0]}    {line.words}") <= width:
        return [(joined, True)]
    return texts + [(row, False) for row in textwrap.wrap(line.words, width, initial_indent="   " * bool(texts))]


def as_text(sections: Sequence[Section], width: int) -> Iterator[str]:
    for section in sections:
        yield from (section.title, "─" * len(section.title))
        for depth, line in section.lines:
            margin = "  " * min(depth + 1, 6)
            yield from (margin + row for row, _ in text_rows(line, width - len(margin)))
        yield ""


def broken(pieces: Sequence[str], width: int = 72) -> str:
    """One display formula, in rows if it is too wide for a page."""
    rows, used = [list[str]()], 0
    for tex in pieces:
        size = unicode.piece(tex).width
        if used + size > width and len(rows) + len(rows[-1]) > 2:
            rows, used = [*rows, []], unicode.piece(pieces[0]).width
        rows[-1].append(tex)
        used += size
    if len(rows) == 1:
        return " ".join(pieces)
    is_chain = not pieces[0].endswith(",")
    first = f"{rows[0][0]} & {' '.join(rows[0][1:])}" if is_chain else f"& {' '.join(rows[0])}"
    return r"\begin{aligned} " + r" \\ ".join([first, *(f"& {' '.join(row)}" for row in rows[1:])]) + r" \end{aligned}"


def legend(study: Study) -> str:
    sense = " The method minimises −f, the negative of your objective." * study.run.problem.maximize
    if study.run.trace.reach_iteration(0) and exact_point(study, 0) is not None:
        return f"Fractions and whole numbers after = are exact, and ≈ marks a rounded number.{sense}"
    return f"The first iterate is not a vector of small fractions, so numbers are rounded to six digits.{sense}"
