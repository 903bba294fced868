"""A guided experiment: a run stopped at the telling step, and a prediction to judge."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tutor.algorithms.core.settings import STATED
from tutor.algorithms.core.step_kinds import is_of_kind
from tutor.course.entries import Experiment, Figure
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.debugger.variations import contender, find_method
from tutor.errors import InputError
from tutor.language import Unavailable, Vocabulary, evaluate, parse
from tutor.language.evaluate import truth
from tutor.numerics.tolerances import NEGLIGIBLE

NEAR_ENOUGH = 0.02
_YES, _NO = ("yes", "y", "true", "是", "да"), ("no", "n", "false", "否", "нет")


def yes_or_no(text: str) -> bool:
    word = text.strip().rstrip(".!").casefold()
    if word not in _YES + _NO:
        raise InputError("answer yes or no.")
    return word in _YES


def first_step(study: Study, condition: str, step: str = "") -> Moment:
    """The first step, of the class named `step` if one is, at which the condition holds."""
    for position, record in enumerate(study.run.trace):
        if not step or is_of_kind(record.step, study.run.algorithm.name, [step]):
            moment = Moment(study, position)
            try:
                if truth(moment.value(condition)):
                    return moment
            except Unavailable:
                continue
    raise InputError(f"the run never reaches {condition}.")


def runs_of(figure: Figure, settings: Mapping[str, str] | None = None) -> list[Study]:
    """The figure's run, with its sliders at `settings`, and the runs that it is drawn against."""
    chosen = {**figure.set, **(settings or {})}
    figure = replace(figure, **{key: chosen.pop(key) for key in ("problem", "start") if key in chosen})  # type: ignore[arg-type]
    own = {
        name for parameter in find_method(figure.algorithm).parameters for name in (parameter.name, *parameter.aliases)
    }
    data = {name: chosen.pop(name) for name in list(chosen) if name not in (*own, *STATED)}
    study = Study.staged(replace(figure, set=chosen), data)
    return [study, *(contender(text, study) for text in figure.against)]


class Setup:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.study = experiment, Study.staged(experiment)
        self.moment = first_step(self.study, experiment.at, experiment.step)
        self.question = self.moment.fill(experiment.question)

    @cached_property
    def answer(self) -> Any:
        return self.moment.value(self.experiment.answer)

    @property
    def reveal(self) -> str:
        return self.moment.fill(self.experiment.reveal)

    @property
    def is_yes_or_no(self) -> bool:
        return np.asarray(self.answer).dtype == bool

    def judge(self, prediction: str) -> bool:
        if self.is_yes_or_no:
            return yes_or_no(prediction) == truth(self.answer)
        wanted = np.ravel(self.answer).astype(float)
        given = np.ravel(
            evaluate(parse(f"({prediction})" if ", " in prediction else prediction, Vocabulary.of()), {})
        ).astype(float)
        if given.shape != wanted.shape:
            raise InputError(f"the answer is {'one number' if wanted.size == 1 else f'{wanted.size} numbers'}.")
        miss = np.linalg.norm(given - wanted)
        return bool(miss <= NEAR_ENOUGH * np.linalg.norm(wanted) + NEGLIGIBLE * (not given.any()))
