"""A chapter's figure: a whole run, or one for each position of its sliders."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from html import escape
from itertools import product

import numpy as np

from tutor.course.entries import Figure
from tutor.debugger.experiments import runs_of
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.figures.of_a_run import pictures_of, usual_pictures, whole_view
from tutor.language import show_number
from tutor.language.printing import show_name
from tutor.web.player import Frame, ending, player_html, slider
from tutor.web.stage import Stage, holding, in_window, is_alike
from tutor.web.svg import pieces_of, width_for

MOST_SETTINGS = 150
_FIGURE = (
    '<div class="pictures" data-part="pictures">{pictures}</div>{controls}'
    '<p class="outcome" data-part="outcome">{outcome}</p>'
)


def figure_html(figure: Figure) -> str:
    if figure.sliders:
        return _over_settings(figure)
    study, *others = runs_of(figure)
    if figure.along:
        return _over_iterations(figure, study, others)
    drawn = pictures_of(study, figure.pictures or usual_pictures(study, others)[:1], others=others)
    return f'<div class="pictures">{"".join(p for one in drawn for p in pieces_of(one, width_for(drawn), {}))}</div>'


def _control(name: str, labels: Sequence[str], value: int) -> str:
    control = slider(name, len(labels), value)
    return f'<label class="controls"><span class="setting">{escape(labels[value])}</span>{control}</label>'


def _over_iterations(figure: Figure, study: Study, others: Sequence[Study]) -> str:
    study.run.trace.finish()
    stage, labels, frames = Stage(study, figure.pictures, None, others), [], list[Frame]()
    for moment in (Moment(study, position) for position in study.run.trace.starts[:MOST_SETTINGS]):
        try:
            labels.append(moment.fill(figure.along))
        except InputError:
            continue  # such as a start, which has no t yet
        f = show_number(moment.problem.in_users_sense(moment.step.f))
        frames.append({"pictures": list(stage.pieces(moment)), "outcome": [f"At iteration {moment.k}, f = {f}."]})
    if not frames:
        raise InputError(f"the figure {figure.name}: '{figure.along}' has a value at no iteration.")
    first = len(frames) // 3
    return player_html(frames, first, _control("Iteration", labels, first), _FIGURE, labels=[labels])


def _over_settings(figure: Figure) -> str:
    sliders = figure.sliders
    if np.prod([len(values) for values in sliders.values()]) > MOST_SETTINGS:
        raise InputError(f"the sliders of the figure {figure.name} have more than {MOST_SETTINGS} combinations.")
    begun = {"start": figure.start, "problem": figure.problem, **figure.set}
    opening = [values.index(begun[n]) if begun.get(n) in values else len(values) // 2 for n, values in sliders.items()]
    first = int(np.ravel_multi_index(opening, [len(values) for values in sliders.values()]))
    runs = [runs_of(figure, dict(zip(sliders, values))) for values in product(*sliders.values())]
    study, *others = runs[first]
    view, names = whole_view(study, others=others), figure.pictures or usual_pictures(study, others)[:1]
    view = replace(view, keeps_axes=True)
    drawn = [{n: p for n in names for p in pictures_of(one, [n], view=view, others=rest)} for one, *rest in runs]
    # One window serves all the settings, so that only the run moves.
    growth = 1.25 if all(name in study.run.chosen.texts for name in sliders) else 4
    windows = {name: holding(one, [found.get(name) for found in drawn], growth) for name, one in drawn[first].items()}
    width, cache, frames = width_for(list(windows.values())), dict[Hashable, str](), list[Frame]()
    for (study, *_), found in zip(runs, drawn):
        shown = [
            in_window(one, windows[name]) if is_alike(one, windows.get(name)) else one for name, one in found.items()
        ]
        frames.append(
            {"pictures": [p for one in shown for p in pieces_of(one, width, cache)], "outcome": [_outcome(study)]}
        )
    letters = {name: "α" if name == "step" else show_name(name) for name in sliders}
    labels = [[f"{letters[name]} = {value}" for value in values] for name, values in sliders.items()]
    controls = "".join(map(_control, letters.values(), labels, opening))
    return player_html(frames, first, controls, _FIGURE, labels=labels)


def _outcome(study: Study) -> str:
    run = study.run
    status, count = run.trace.finish().status, max(len(run.trace.rows) - 1, 0)
    if status != "max-iterations" or run.answer is None:
        return ending(study)
    return f"At iteration {count}, f = {show_number(run.problem.in_users_sense(run.trace.iterate(count).f), 4)}."
