"""From the debugger's place and the user's choices to the rows of every pane."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tutor.course.entries import Theorem
from tutor.debugger.explain import explain, own_letters
from tutor.debugger.letters import letter_lines
from tutor.debugger.moment import Moment
from tutor.debugger.position import Debugger
from tutor.debugger.readouts import Readout, as_in_the_book, readout
from tutor.debugger.results import column_values
from tutor.debugger.unknowns import by_name, has_own_names
from tutor.errors import InputError
from tutor.figures import pictures, terminal
from tutor.figures.canvas import Row
from tutor.figures.marks import Plot
from tutor.figures.plane import View
from tutor.language import show_number, show_value
from tutor.language.printing import show_name
from tutor.ui.rows import cropped, key_hints, spread, width_of, wrapped
from tutor.ui.stepper import panes
from tutor.ui.stepper.keys import HINTS
from tutor.ui.stepper.tabs import TEXT_TABS, Tab, tab_rows, tab_titles

MOST_IN_VITALS, MOST_WORKED_BESIDE = 8, 12
_STATUS_STYLES = {"converged": "good"}


@dataclass
class Choices:
    """How the user has set the stepper up. `note` takes the place of the explanation until the next key."""

    tab: int = 0
    scroll: int = 0
    zoom: float = 1.0
    shift: tuple[float, float] = (0, 0)
    follow: bool = False
    axes: tuple[int, int] = (0, 1)
    playing: bool = False
    note: Row = field(default_factory=list)
    note_title: str = ""
    sizes: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    enlarged: bool = False
    # The working and the typeset theorems take a moment to load, so the first frame does without them.
    is_first_frame: bool = False


class Painting:
    """`rows` and `titles` are by pane. `plots` has the drawings of the plane, on which a click sets the start."""

    def __init__(self, debugger: Debugger, choices: Choices, busy: bool = False) -> None:
        self._debugger, self._choices, self._busy = debugger, choices, busy
        self._moment, self._others = debugger.moment(), debugger.other_moments()
        self._view = View(choices.axes, choices.follow, self._others)
        self.rows: dict[str, list[Row]] = {}
        self.titles: dict[str, str] = {}
        self.plots: dict[str, terminal.Drawing] = {}
        self.tabs: list[Tab] = []
        self.stack_height = 0
        names = self._names = pictures.names_for(debugger.study)
        self._spare = [name for i, name in enumerate(names) if i != choices.tab]
        if self._others and "convergence" not in (*self._spare[:2], *names[choices.tab : choices.tab + 1]):
            self._spare.insert(0, "convergence")
        for pane, (width, height) in choices.sizes.items():
            if width > 0 and height > 0:
                self.rows[pane] = getattr(self, f"_{pane}")(width, height)

    def _header(self, width: int, height: int) -> list[Row]:
        study, outcome = self._debugger.study, self._moment.trace.outcome
        left = [(study.heading(), "title"), (" on ", "dim"), (study.run.problem.name, "strong")]
        if study.run.problem.name == "problem":
            left[2] = (study.run.problem.describe().removeprefix("minimize "), "strong")
        right = [(" › ".join(frame.routine for frame in self._moment.record.frames[1:]), "dim")]
        if self._busy:
            right = [("working… any key stops", "key")]
        elif outcome and self._moment.is_last:
            right = [(f"■ {outcome.status}", _STATUS_STYLES.get(outcome.status, "bad"))]
        elif self._choices.playing:
            right = [("▶ playing", "key")]
        return [spread(left, cropped(right, width // 2), width)]

    def _vitals(self, width: int, height: int) -> list[Row]:
        moment = self._moment
        if (point := moment.iterate) is None:
            problem = moment.problem
            with np.errstate(all="ignore"):
                start = show_number(problem.in_users_sense(problem.objective(problem.x0)))
            return [[("on the way to k = 0, from a start with f = ", "dim"), (start, "figure")]]
        values = {"k": str(self._debugger.k), "f": show_number(moment.problem.in_users_sense(point.f))}
        if moment.problem.as_stated.n <= 2:
            parts = by_name(moment.problem, point.x) if has_own_names(moment.problem) else {"x": point.x}
            values |= {show_name(name): show_value(part) for name, part in parts.items() if name not in values}
        columns = column_values(moment.study, [moment.k], moment.horizon > moment.k)
        others = {heading: value for heading, [value] in columns.items() if heading not in values}
        if 2 < moment.problem.n <= MOST_IN_VITALS and not has_own_names(moment.problem):
            others["x"] = point.x
        row: Row = []
        for name, value in (values | others).items():
            entries = ([(f"{name} = ", "dim"), (show_value(value, 4, most) + "   ", "figure")] for most in (12, 3))
            fitting = [entry for entry in entries if width_of(row + entry) <= width + 3]
            row += fitting[0] if fitting and not (name == "x" and "…" in fitting[0][1][0]) else []
        return [row]

    def _tabs(self, width: int, height: int) -> list[Row]:
        rows, self.tabs = tab_rows(tab_titles(self._debugger.study), self._choices.tab, width)
        return rows

    def _main(self, width: int, height: int) -> list[Row]:
        names, choices = self._names, self._choices
        if choices.tab < len(names):
            rows = self._picture("main", names[choices.tab], width, height)
            while not rows and not choices.tab and self._moment.k < 0 and self._spare:  # a run never opens on a blank
                rows = self._picture("main", self._spare.pop(0), width, height)
            return rows or self._nothing(width)
        tab = self.titles["main"] = TEXT_TABS[choices.tab - len(names)]
        if tab == "Code":
            return panes.code_rows(self._moment.record.frames, width, height)
        if tab == "Working":
            rows = self._worked(width, height)
        elif tab == "Theorems":
            rows = self._comparison(width) + panes.theorem_rows(self._typeset_readouts, width)
            rows += [row for line in letter_lines(self._moment.study) for row in wrapped([(line, "dim")], width)]
        else:
            rows = (
                panes.state_rows(self._moment, width)
                if tab == "State"
                else panes.problem_rows(self._moment.study, width)
            )
        choices.scroll = max(0, min(choices.scroll, len(rows) - height))
        return _fitted(rows[choices.scroll :], height, "] scrolls on, [ back" + ", z enlarges" * (not choices.enlarged))

    @staticmethod
    def _nothing(width: int) -> list[Row]:
        return [[], *wrapped([("This picture has nothing to show at this step.", "dim")], width, "  ")]

    def _picture(self, pane: str, name: str, width: int, height: int) -> list[Row] | None:
        painter, choices = pictures.find(name), self._choices
        self.titles[pane] = painter.title
        try:
            picture = painter.draw(self._moment, self._view)
        except InputError as error:
            return wrapped([(str(error), "dim")], width)
        if picture is None:
            return None
        zoom, shift = (choices.zoom, choices.shift) if pane == "main" else (1, (0, 0))
        title, heading = picture.title + (f" ×{show_number(zoom, 3)}" if zoom != 1 else ""), list[Row]()
        if "code" in choices.sizes and len(title) <= width - 4:
            self.titles[pane] = title
        elif "code" in choices.sizes or re.search("[=:×(]", title):  # no frame holds it, and it says more than the tab
            heading = wrapped([(title, "strong")], width)
        drawing = terminal.draw(picture, width, height - len(heading), zoom, shift)
        if isinstance(picture, Plot) and picture.shows_plane:
            self.plots[pane] = replace(drawing, locate=lambda column, row: drawing.locate(column, row - len(heading)))
        return heading + drawing.rows

    def _next_spare(self, pane: str, width: int, height: int) -> list[Row]:
        while self._spare:
            if rows := self._picture(pane, self._spare.pop(0), width, height):
                return rows
        self.titles[pane] = "Problem" if pane == "third" else "Method"
        lesson = self._moment.study.lesson
        if pane == "second":
            return wrapped([(lesson.title + "\n", "strong"), (lesson.summary, "")], width, " ")
        rows = panes.problem_rows(self._moment.study, width, with_method=self.titles.get("second") != "Method")
        return _fitted(rows, height, "the Problem tab has the rest")

    def _second(self, width: int, height: int) -> list[Row]:
        return self._next_spare("second", width, height)

    def _third(self, width: int, height: int) -> list[Row]:
        return self._next_spare("third", width, height)

    def _code(self, width: int, height: int) -> list[Row]:
        self.stack_height = panes.stack_height(self._moment.record.frames, width)
        self.titles["code"] = "Code"
        return panes.code_rows(self._moment.record.frames, width, height)

    def _worked(self, width: int, height: int, can_scroll: bool = True) -> list[Row]:
        from tutor.ui.stepper.working_pane import working_rows

        return working_rows(self._moment, width, height, can_scroll)

    def _working(self, width: int, height: int) -> list[Row]:
        # Nobody works a large problem by hand, and forming its matrices again would slow every key.
        is_large = self._moment.problem.n > MOST_WORKED_BESIDE
        if self.titles.get("main") == "Working" or (is_large and "state" not in self._choices.sizes):
            return self._state(width, height, "working")
        self.titles["working"] = "Working"
        return [] if self._choices.is_first_frame else self._worked(width, height, can_scroll=False)

    def _state(self, width: int, height: int, pane: str = "state") -> list[Row]:
        self.titles[pane] = "State"
        return _fitted(panes.state_rows(self._moment, width, 3), height, "the State tab has the rest")

    def _theorems(self, width: int, height: int) -> list[Row]:
        self.titles["theorems"] = "Runs and theorems" if self._others else "Theorems"
        if height < 5:
            return self._summary(width, height)
        rows = self._comparison(width)
        readouts = self._typeset_readouts
        idle = [found for found in readouts if found.detail.startswith("does not apply")]
        # With others to show, only the first of those that do not apply says why.
        shown = [found for found in readouts if found not in idle[1:]] if len(idle) < len(readouts) else idle
        more = len(readouts) - len(shown)
        rows += panes.theorem_rows(shown, width, max(height - len(rows) - bool(more), 1))
        rows += [[(f"– {more} more do{'es' * (more == 1)} not apply; see the Theorems tab", "dim")]] * bool(more)
        return _fitted(rows, height, "the Theorems tab has the rest")

    def _comparison(self, width: int) -> list[Row]:
        return panes.comparison_rows([self._moment, *self._others], width) if self._others else []

    def _summary(self, width: int, height: int) -> list[Row]:
        runs = self._comparison(width)
        if runs and not self._debugger.watches:
            return runs
        rows: list[Row] = []
        # With room for so few, a theorem that is silent at this step gives way.
        readouts = sorted(self._readouts, key=lambda pair: bool(pair[1]) and pair[0].state == "silent")
        for own in (panes.brief_rows(found, width) for found, _ in readouts):
            if rows and len(rows + own) > height:
                break
            rows += own
        return rows

    @cached_property
    def _readouts(self) -> list[tuple[Readout, Theorem | None]]:
        """The user's watches, then the theorems: broken ones first, then those that give a rate."""
        moment, ranked = self._moment, []
        for theorem, monitor in moment.study.monitors:
            found = readout(theorem.title, monitor, moment.horizon, theorem.per, moment.study.lesson.flags)
            ranked.append(((found.state != "broken", bool(monitor.obstacle), not theorem.per), (found, theorem)))
        watched = [(watch.read(moment), None) for watch in reversed(self._debugger.watches)]
        return [*watched, *(pair for _, pair in sorted(ranked, key=lambda pair: pair[0]))]

    @cached_property
    def _typeset_readouts(self) -> list[Readout]:
        if self._choices.is_first_frame:
            return [replace(found, claim="") for found, _ in self._readouts]
        return [
            as_in_the_book(found, theorem, self._moment.problem) if theorem else found
            for found, theorem in self._readouts
        ]

    def _explanation(self, width: int, height: int) -> list[Row]:
        moment, choices = self._moment, self._choices
        if choices.note:
            self.titles["explanation"] = choices.note_title
            return wrapped(choices.note, width)
        self.titles["explanation"] = "Why this step"
        spans = [(self._debugger.notice + " ", "key")] if self._debugger.notice else []
        if moment.is_last and (outcome := moment.trace.outcome):
            self.titles["explanation"] = "How it ends"
            spans.append((f"{outcome.status.capitalize()}. ", _STATUS_STYLES.get(outcome.status, "bad")))
            reason = moment.run.reason if moment.k >= 0 else outcome.reason
            if moment.k > 0 and moment.position == moment.trace.starts[-1]:
                # What the step's own text promises will not come.
                return wrapped(spans + panes.with_figures(reason), width)
            words = set(reason.lower().split())
            if len(words & set(explain(moment).lower().split())) < 0.5 * len(words):
                spans += panes.with_figures(reason + " ")
        spans += panes.with_figures(explain(moment))
        spans += [(f" {letters}", "dim")] if (letters := own_letters(moment)) else []
        if moment.position == 0:
            spans += [(f" Note: {note}", "dim") for note in moment.run.notes[:2]]
        return wrapped(spans, width)

    def _keys(self, width: int, height: int) -> list[Row]:
        inner = _inner_loop(self._moment)
        hints = [("↓", f"into {inner}")] * bool(inner) + [("↑", "out")] * bool(self._moment.record.depth)
        hints += [("z", "shrink" if self._choices.enlarged else "enlarge")]
        return [key_hints([*HINTS[:2], *hints, *HINTS[2:]], width)]


def _inner_loop(moment: Moment) -> str:
    frames = () if moment.is_last else moment.trace.records[moment.position + 1].frames
    return frames[moment.record.depth + 1].routine if len(frames) > moment.record.depth + 1 else ""


def _fitted(rows: list[Row], height: int, advice: str) -> list[Row]:
    return rows if len(rows) <= height else [*rows[: height - 1], [(f"  … {advice}", "dim")]]
