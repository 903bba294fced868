"""What each of the stepper's commands does. All of this runs in the engine's thread."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tutor.debugger import variations
from tutor.debugger.experiments import Setup
from tutor.debugger.position import Debugger, Walk
from tutor.debugger.study import Study
from tutor.debugger.watches import Watch, inspected
from tutor.errors import InputError
from tutor.figures.canvas import Row
from tutor.figures.plane import Plane, View
from tutor.grading import progress
from tutor.language import show_value
from tutor.language.printing import show_name
from tutor.problems.io.values import read_number, variable_name
from tutor.ui.stepper import panes
from tutor.ui.stepper.painting import Choices
from tutor.ui.stepper.tabs import tab_titles

# Beyond these, the window of a plot would be lost in rounding.
LEAST_ZOOM, MOST_ZOOM = 1e-6, 1e9


class Question(NamedTuple):
    label: str
    guide: str
    answer: Callable[[str], Any]


class Inspection(NamedTuple):
    title: str
    rows: Sequence[Row]


LABELS = {"go": "Go to iteration", "until": "Run until", "wheel": "Your choice", "predict": "Your prediction"}


def _words(text: str) -> list[str]:
    """X[1,2] is one word."""
    return [word.replace(" ", "") for word in re.findall(r"[^\s,\[]+(?:\[[^\]]*\])?", text)]


class Session:
    def __init__(self, debugger: Debugger, experiment: Setup | None = None) -> None:
        self.debugger, self.experiment, self.choices = debugger, experiment, Choices()
        self.inspection: Inspection | None = None

    @property
    def study(self) -> Study:
        return self.debugger.study

    def forget_notes(self) -> None:
        self.choices.note, self.debugger.notice = [], ""

    def tell(self, title: str, note: Row) -> None:
        self.choices.note_title, self.choices.note = title, note

    def open_tab(self, index: int) -> None:
        if index < len(tab_titles(self.study)):
            self.choices.tab, self.choices.scroll = index, 0
            self.reset_view()

    def show(self, title: str) -> None:
        """A second press goes back to the first picture."""
        place = tab_titles(self.study).index(title)
        self.open_tab(0 if self.choices.tab == place else place)

    def turn(self, by: int) -> None:
        self.open_tab((self.choices.tab + by) % len(tab_titles(self.study)))

    def scroll(self, by: int) -> None:
        self.choices.scroll += by

    def zoom(self, factor: float) -> None:
        self.choices.zoom = min(max(self.choices.zoom * factor, LEAST_ZOOM), MOST_ZOOM)

    def pan(self, way: tuple[int, int]) -> None:
        (x, y), (across, up), stride = self.choices.shift, way, 0.15 / self.choices.zoom
        self.choices.shift = (x + across * stride, y + up * stride)

    def reset_view(self) -> None:
        self.choices.zoom, self.choices.shift = 1.0, (0, 0)

    def follow(self) -> None:
        self.choices.follow = not self.choices.follow
        self.reset_view()
        self.debugger.notice = "The view follows the iterates." if self.choices.follow else "The view stands still."

    def rotate(self) -> Walk:
        debugger, k = self.debugger, self.debugger.k
        if not debugger.others:
            raise InputError("there is only one run. Press c to compare it with another.")
        self._switch(debugger.others[0])
        debugger.others.append(debugger.others.pop(0))
        return debugger.go_to(k)

    def clear(self) -> None:
        debugger = self.debugger
        debugger.beyond = 0
        (debugger.others or debugger.watches).clear()

    def _switch(self, study: Study, keep_iteration: bool = False) -> Walk | None:
        k, tabs = self.debugger.k, tab_titles(self.study)
        self.debugger.replace_study(study)
        if tab_titles(self.study) != tabs:
            self.open_tab(0)
        self.choices.axes = self.choices.axes if max(self.choices.axes) < study.run.problem.n else (0, 1)
        return self.debugger.go_to(k) if keep_iteration and k > 0 else None

    def start_at(self, x: float, y: float) -> None:
        plane = Plane(self.debugger.moment(), View(self.choices.axes))
        start = self.study.run.problem.x0.astype(float)
        start[plane.axes] = [float(f"{value:.4g}") for value in (x, y)][: len(plane.axes)]
        self._switch(variations.from_start(self.study, start))

    def question(self, name: str) -> Question | None:
        """What to ask for the command of this name, and what to do with the reply."""
        guide = getattr(self, f"_guide_{name}")()
        return guide and Question(LABELS.get(name, name.capitalize()), guide, getattr(self, f"_answer_{name}"))

    def _guide_go(self) -> str:
        return f"Type the number of an iteration. This is iteration {self.debugger.k}."

    def _answer_go(self, text: str) -> Walk:
        if (k := read_number(text)) < 0 or k % 1:
            raise InputError("an iteration is a whole number, from 0.")
        return self.debugger.go_to(int(k))

    def _names(self) -> str:
        names, problem = self.study.names.as_typed, self.study.run.problem
        unknowns, is_plain = (problem.notation.shapes, problem.notation.is_plain) if problem.notation else ({}, True)
        own = [name for name in problem.names if names.is_own(name) or (name in unknowns and not is_plain)]
        known = [name for name in self.debugger.moment().locals if name not in ("count", "inner", *own)]
        yours = f"your {', '.join(map(show_name, own))}; the method's " * bool(own)
        return yours + ", ".join(map(show_name, known))

    def _guide_until(self) -> str:
        return (
            "Type a condition, such as norm(g[k]) < 1e-3, to run until it is true; or a claim, to run until it breaks."
        )

    def _answer_until(self, text: str) -> Walk:
        return self.debugger.until(Watch(self.study, text))

    def _guide_watch(self) -> str:
        return (
            f"Type a formula, such as norm(x - xstar), or a claim, such as f[k+1] <= f[k]. Known here: {self._names()}."
        )

    def _answer_watch(self, text: str) -> None:
        watch = Watch(self.study, text)
        self.debugger.watches.append(watch)

    def _guide_inspect(self) -> str:
        return f"Type a name or a formula, such as hess(x) or x - xstar. Known here: {self._names()}."

    def _answer_inspect(self, text: str) -> None:
        value, problem = inspected(self.debugger.moment(), text), self.study.run.problem
        if not isinstance(value, np.ndarray) or not value.size:
            self.tell("Value", panes.with_figures(f"{text} = {show_value(value, 15, 1000)}"))
            return
        by_row = text.strip() == "multipliers" and value.shape == (len(problem.constraints),)
        is_point = value.shape == (problem.n,) and not (problem.notation and text.strip() in problem.notation.data)
        names = problem.constraints.labels if by_row else problem.variables if is_point else ()
        size = " × ".join(map(str, value.shape))
        self.inspection = Inspection(f"{text}  ({size})", panes.ArrayRows(value, list(names)))

    def _guide_axes(self) -> str:
        names = self.study.run.problem.variables
        if len(names) < 2:
            raise InputError("this problem has one variable, so its graph is shown.")
        return f"Type two variables, such as {names[0]}, {names[-1]}."

    def _answer_axes(self, text: str) -> None:
        variables = self.study.run.problem.variables
        chosen = [variables.index(variable_name(word, variables)) for word in _words(text)]
        if len(set(chosen)) != 2 or len(chosen) != 2:
            raise InputError("two different variables are needed.")
        self.choices.axes = (chosen[0], chosen[1])

    def _guide_set(self) -> str:
        run = self.study.run
        now = [f"{name}={text}" for name, text in run.chosen.texts.items()]
        problem = run.problem.as_stated
        start = f"start={show_value(problem.x0).strip('()')}" if problem.n <= 4 else "start"
        guide = f"Type NAME=VALUE, one or several. Now: {'; '.join([*now, start, f'tol={run.tol:g}'])}."
        if problem.notation and problem.notation.data:
            unknown, data = next(iter(problem.notation.shapes)), ", ".join(problem.notation.data)
            guide += f" start={unknown}=… starts your {unknown} elsewhere, and let NAME=VALUE changes your {data}."
        return guide

    def _answer_set(self, text: str) -> Walk | None:
        if not (change := re.fullmatch(r"\s*let\s(.*)", text)):
            return self._switch(variations.with_settings(self.study, text), keep_iteration=True)
        self._switch(variations.with_data(self.study, change[1]))
        self.debugger.others.clear()  # their paths belong to other level sets
        self.debugger.notice = f"Now {self.study.label}. All other data keep their values."
        return None

    def _guide_problem(self) -> str:
        return "Type a built-in problem, a file, or a formula: x^2 + 10y^2 subject to x + y >= 1; x <= 3 from 2, 0"

    def _answer_problem(self, text: str) -> None:
        self._switch(variations.on_problem(self.study, text))
        self.debugger.others.clear()  # their paths belong to other level sets

    def _guide_compare(self) -> str:
        return "Type a method, with settings if you like (heavy-ball beta=0.5), a .py file of yours, or a saved trace."

    def _answer_compare(self, text: str) -> None:
        self.debugger.others = [*self.debugger.others[-3:], variations.contender(text, self.study)]

    def _guide_wheel(self) -> str:
        position = variations.next_choice(self.study, self.debugger.position)
        record = self.debugger.trace.records[position]
        name = record.step.choice
        own = getattr(record.step, name)
        if name != "row":
            return f"In iteration {record.k} the method takes {show_name(name)} = {show_value(own)}. Type yours."
        labels, rows = self.study.run.problem.constraints.labels, variations.choices_of_row(self.study, position)
        listed = "; ".join(f"{i} for {labels[row]}" for i, row in enumerate(rows[:12], 1))
        return f"In iteration {record.k} the method drops {labels[own]}. Type {listed}."

    def _answer_wheel(self, text: str) -> None:
        position = variations.next_choice(self.study, self.debugger.position)
        was_steered = bool(self.study.run.options.overrides)
        self._switch(variations.steered(self.study, position, text))
        if was_steered:
            del self.debugger.others[:1]
        self.debugger.trace.reach(position)
        self.debugger.position = min(position, len(self.debugger.trace.records) - 1)

    def _guide_save(self) -> str:
        return (
            "Type a file name: .trace to open here again, .png, .svg or .pdf, .csv, .html for a report, "
            "or .md or .tex for the working."
        )

    def _answer_save(self, text: str) -> Walk:
        from tutor.reports import check_suffix, write_report

        path = Path(text.strip().removesuffix("!")).expanduser()
        check_suffix(path)
        if path.exists() and not text.strip().endswith("!"):
            raise InputError(f"{path} exists. Add ! after the name to replace it.")

        def work() -> Walk:
            yield from (None for _ in self.debugger.trace)
            view = View(self.choices.axes, self.choices.follow)
            write_report(self.study, path, view=view, others=self.debugger.others)
            self.debugger.notice = f"Wrote {path}."

        return work()

    def _guide_open(self) -> str:
        return "Type the name of a .trace file, or of a .py file with a generator to run on this problem."

    def _answer_open(self, text: str) -> None:
        self._switch(variations.contender(text, self.study))

    def _guide_predict(self) -> str | None:
        if setup := self.experiment:
            return f"{setup.question} ({'Yes or no; ' * setup.is_yes_or_no}Esc lets you look around first.)"
        return None

    def _answer_predict(self, text: str) -> None:
        assert self.experiment
        right = self.experiment.judge(text)
        with progress.editing_if_possible() as saved:
            saved["experiments"][self.experiment.experiment.name] = right
        verdict = ("✓ Right. ", "good") if right else ("✗ Not quite. ", "bad")
        onward = (" Press → to watch it happen, or q to go back.", "dim")
        self.tell(self.experiment.experiment.title, [verdict, *panes.with_figures(self.experiment.reveal), onward])
        self.experiment = None
