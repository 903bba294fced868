"""The stepper's panes of text."""

import keyword
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Any, overload

import numpy as np

from tutor.debugger.letters import letter_lines
from tutor.debugger.listing import listing
from tutor.debugger.moment import Moment
from tutor.debugger.readouts import SIGNS, Readout
from tutor.debugger.results import data_lines, problem_lines
from tutor.debugger.study import Study
from tutor.debugger.unknowns import has_own_names, labelled, matrix_lines, point_text
from tutor.figures.canvas import Row
from tutor.language import show_number, show_value
from tutor.language.printing import show_name
from tutor.trace import Frame
from tutor.ui.rows import cropped, spread, width_of, wrapped

MOST_UNKNOWNS = 8
_TOKEN = re.compile(r"#.*|\w+|[^\w#]+")
_FIGURE = re.compile(r"((?<![\w.\[])[-−]?\d+(?:\u00a0\d{3})*(?:\.\d+)?(?:e-?\d+)?)")
_STATE_STYLES = {"holds": "good", "broken": "bad", "silent": "dim", "waiting": "dim", "value": "key"}


def with_figures(text: str, style: str = "") -> Row:
    return [(part, "figure" if i % 2 else style) for i, part in enumerate(_FIGURE.split(text)) if part]


@lru_cache(maxsize=256)
def _listing(frame: Frame, innermost: bool, width: int) -> tuple[list[Row], int]:
    """A generator's rows, and which of them is lit."""
    rows: list[Row] = []
    lit = 0
    for text, here in listing(frame):
        indent = " " * (len(text) - len(text.lstrip()))
        tokens = _TOKEN.findall(text.lstrip())
        spans = [(t, "dim" if t[0] == "#" else "keyword" if keyword.iskeyword(t) else "") for t in tokens]
        pointer = ("▶ " if innermost else "▷ ") if here else "  "
        found = wrapped(spans, width, indent + " " * 6, [(pointer + indent, "")])
        if here:
            lit = len(rows)
            found = [[("".join(t for t, _ in row).ljust(width), "lit" if innermost else "caller")] for row in found]
        rows += found
    return rows, lit


def stack_height(frames: Sequence[Frame], width: int) -> int:
    """The rows that the whole call stack needs."""
    return sum(len(_listing(frame, frame is frames[-1], width)[0]) + 1 for frame in frames) - 1


def code_rows(frames: Sequence[Frame], width: int, height: int) -> list[Row]:
    """The call stack. Room goes first to the present generator, then to the lines that called it, then to the rest."""
    listings = [_listing(frame, frame is frames[-1], width) for frame in frames]
    if stack_height(frames, width) <= height:
        return [row for rows, _ in listings for row in (*rows, [])][:-1]
    *callers, (rows, lit) = listings
    room = max(height - len(rows), 0)
    calls = [own[place] for own, place in callers]
    if room >= len(calls) + 3:
        calls[-1:] = [*_around(*callers[-1], room - len(calls)), []]
    return [*calls[max(len(calls) - room, 0) :], *_around(rows, lit, height)]


def _around(rows: list[Row], lit: int, height: int) -> list[Row]:
    """The rows nearest to the lit one, with a mark at each end that is cut."""
    first = max(0, min(lit - height // 2, len(rows) - height))
    cut = {first} - {0} | {first + height - 1} - {len(rows) - 1}
    return [[("  ⋮", "dim")] if i in cut and i != lit else row for i, row in enumerate(rows)][first : first + height]


def state_rows(moment: Moment, width: int, matrix_rows: int = 8) -> list[Row]:
    """What this step set comes first, with a mark where it changed."""
    own = [name for name, value in vars(moment.step).items() if value is not None]
    values, run = moment.locals, moment.run
    earlier = vars(moment.trace.records[moment.earlier[0]].step) if moment.earlier else {}
    names = [*own, *(name for name in values if name not in (*own, "k", "count", "inner"))]
    margin = max((len(show_name(name)) for name in names), default=1)
    rows = []
    for name in names:
        changed = name in own and not _same(earlier.get(name), getattr(moment.step, name))
        label = f"{'●' if changed else ' '} {show_name(name):<{margin}}  "
        for i, text in enumerate(_state_lines(moment, name, values[name], width - len(label), matrix_rows)):
            head = " " * len(label) if i else label
            rows.append(cropped([(head, "changed" if changed else "dim"), (text, "figure" if changed else "")], width))
    facts = {
        name: getattr(moment.problem.facts, name) for name in ("m", "M", "kappa") if not moment.problem.constraints
    }
    shown = {name: run.chosen.texts[name] if callable(value) else value for name, value in run.chosen.values.items()}
    shown |= {name: value for name, value in facts.items() if value is not None}
    text = ", ".join(f"{show_name(name)}\u00a0=\u00a0{show_value(value, 4)}" for name, value in shown.items())
    return rows + (wrapped([(text, "dim")], width, "  ") if text else [])


def _same(one: Any, other: Any) -> bool:
    return bool(np.array_equal(one, other) if isinstance(other, np.ndarray) else one == other)


def _state_lines(moment: Moment, name: str, value: Any, room: int, matrix_rows: int) -> list[str]:
    """The method's x is shown as the unknowns that it is made of."""
    problem = moment.problem
    if name != "x" or np.shape(value) != (problem.n,) or not has_own_names(problem):
        return [_state_text(moment, name, value, room)]
    parts, lines = labelled(problem, value), []
    for label, part in list(parts.items())[:MOST_UNKNOWNS]:
        head = f"{label} = "
        if np.ndim(part) == 2:
            found = matrix_lines(part, room - len(head), matrix_rows)
        else:
            found = [_state_text(moment, "", part, room - len(head))]
        lines += [(" " * len(head) if i else head) + line for i, line in enumerate(found)]
    return lines + [f"… {len(parts) - MOST_UNKNOWNS} more; press i and type x"] * (len(parts) > MOST_UNKNOWNS)


def _state_text(moment: Moment, name: str, value: Any, room: int) -> str:
    problem = moment.problem
    if name == "f" and problem.maximize and moment.record.depth == 0:
        return f"{show_value(value, 8)}, so your objective is {show_value(0 - value, 8)}"
    if name == "active" and problem.constraints and moment.record.depth == 0:
        return ", ".join(problem.constraints.labels[int(i)] for i in value[:20]) or "none"
    if name == "support" and np.ndim(value) and moment.record.depth == 0:
        return str(moment.value("variables(support)"))
    options = ((8 if np.ndim(value) == 0 else 6, 24), (4, 24), (3, 24), (4, 12), (4, 8), (4, 6), (3, 4), (3, 3))
    texts = [show_value(value, digits, most) for digits, most in options]
    return next((text for text in texts if len(text) <= room), texts[-1])


def brief_rows(found: Readout, width: int) -> list[Row]:
    """On one line if it fits. A theorem that has no figures to show then gives up its reason, and never its title."""
    is_idle = found.state in ("silent", "waiting")
    head: Row = [(SIGNS[found.state] + " ", _STATE_STYLES[found.state]), (found.title, "strong"), ("  ", "")]
    row = head + ([(found.detail, "dim")] if is_idle else with_figures(found.detail))
    if width_of(row) > width and is_idle:
        row = [*head, ("does not apply" if found.state == "silent" else "waits", "dim")]
    gauge = _gauge(found)
    if width_of(row) <= width:
        return [spread(row, gauge, width) if width_of(row + gauge) < width else row]
    return wrapped([*head[:2], ("\n", ""), *row[len(head) :]], width, "  ", [("", "")])


def _gauge(found: Readout) -> Row:
    if found.tightness is None:
        return []
    filled = round(found.tightness * 8)
    share = f"{100 * found.tightness:.0f}%" if found.tightness > 0.005 else "<1%"
    return [("━" * filled, "path"), ("╌" * (8 - filled), "axis"), (f" {share:>4}", "dim")]


def theorem_rows(readouts: Sequence[Readout], width: int, height: int | None = None) -> list[Row]:
    """With a `height`, the claims are left out if they do not fit, from the last one up to the second."""
    blocks = []
    for found in readouts:
        style = _STATE_STYLES[found.state]
        title, gauge = [(SIGNS[found.state] + " ", style), (found.title, "strong")], _gauge(found)
        head = (
            [spread(title, gauge, width)]
            if width_of(title + gauge) < width
            else wrapped(title, width, "  ", [("", "")])
        )
        claim = wrapped([(found.claim, "math")], width, "  ") if found.claim not in ("", found.title) else []
        detail = [(found.detail, "dim")] if style == "dim" else with_figures(found.detail)
        blocks.append((head, claim, wrapped(detail, width, "  ")))
    for to_one_row, at in product((False, True), range(len(blocks) - 1, 0, -1)) if height else ():
        if sum(len(part) for block in blocks for part in block) > (height or 0):
            head_rows, _, figures = blocks[at]
            blocks[at] = (brief_rows(readouts[at], width), [], []) if to_one_row else (head_rows, [], figures)
    rows = [row for block in blocks for part in block for row in part]
    return rows or wrapped([("No theorem watches this method. Press w to add a claim of your own.", "dim")], width)


@lru_cache(maxsize=8)
def problem_rows(study: Study, width: int, with_method: bool = True) -> list[Row]:
    run = study.run
    lines = [*problem_lines(run), f"start {point_text(run.problem, run.problem.x0)}", *letter_lines(study)]
    rows = [row for line in lines for row in wrapped([(line, "")], width, "  ", [("", "")])]
    if data := data_lines(run.problem, width - 2):
        rows += [[], [("Data", "title")], *(cropped([(line, "")], width) for line in data)]
    if with_method and study.lesson.summary:
        rows += [[], [(study.lesson.title, "title")], *wrapped([(study.lesson.summary, "")], width)]
    for title, text in run.launch.details().items():
        rows += [[], *wrapped([(title + "\n", "title"), (text, "")], width)]
    return rows


def comparison_rows(moments: Sequence[Moment], width: int) -> list[Row]:
    rows: list[Row] = []
    for moment, role, symbol in zip(moments, ("path", "second", "third", "fourth", "fifth"), "●□▲▼○"):
        point, outcome = moment.iterate, moment.trace.outcome
        value = "" if point is None else f"  f = {show_number(moment.problem.in_users_sense(point.f))}"
        ending = f"  {outcome.status}" if outcome and moment.k == len(moment.trace.rows) - 1 else ""
        figures = [*with_figures(f"k = {moment.k}{value}"), (ending, "good" if "converged" in ending else "bad")]
        rows.append(spread([(symbol + " ", role), (moment.study.heading(), "strong")], figures, width))
    return rows


class ArrayRows(Sequence[Row]):
    """A vector or matrix, written out only where it is looked at."""

    def __init__(self, value: Any, names: Sequence[str] = ()) -> None:
        array = np.asarray(value)
        self._array = array if array.ndim == 2 else array.reshape(-1, 1)
        self._names = names or [str(i + 1) for i in range(len(self._array))]
        self._margin = max(map(len, self._names), default=1)

    def __len__(self) -> int:
        return len(self._array) + 1

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: Any) -> Any:
        columns = self._array.shape[1]
        digits, size = (15, 24) if columns == 1 else (6, 13)
        if index == 0:
            header = "".join(str(j + 1).rjust(size) for j in range(columns)) if columns > 1 else "value".rjust(size)
            return [(" " * self._margin + header, "dim")]
        entries = "".join(show_value(entry, digits).rjust(size) for entry in self._array[index - 1])
        return [(self._names[index - 1].rjust(self._margin), "dim"), (entries, "")]
