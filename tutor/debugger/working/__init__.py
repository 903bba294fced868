"""A step's formulas with the run's numbers put in, as a student would write them by hand."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tutor.course.entries import Work
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.debugger.working.calculation import Calculation
from tutor.debugger.working.exact_numbers import ExactNumbers
from tutor.debugger.working.lines import Line, Writer
from tutor.errors import InputError
from tutor.language.latex import letter
from tutor.trace import Iterate

__all__ = ["Line", "Working", "working_of"]

# Fractions are carried from the start of the run, so a jump to a late step must not have to go through all of it.
MOST_EXACT_STEPS = 200
# Beyond this many variables and constraints, forming a step's matrices again would stall the screen.
MOST_ROWS = 600


class Working:
    """Each formula is evaluated, and compared with what the run recorded.

    Fractions are computed from the data, step by step, for as long as the iterates stay small ones. So an iterate that
    merely converges to a fraction is not taken for it.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.numbers = study, ExactNumbers(study.run.problem)
        self._exact_steps: list[list[Line]] = []
        self._iterates: dict[int, Any] = {}
        self._is_exact = self.numbers.is_small

    def at(self, position: int) -> list[Line]:
        while self._is_exact and len(self._exact_steps) <= position <= MOST_EXACT_STEPS:
            moment = Moment(self.study, len(self._exact_steps))
            if moment.record.depth == 0 and isinstance(moment.step, Iterate):
                self._iterates[moment.k] = self.numbers.of_run(moment.step.x)
                self._is_exact = self._iterates[moment.k] is not None
            if self._is_exact:
                self._exact_steps.append(self._lines(moment, True))
        if position < len(self._exact_steps):
            return self._exact_steps[position]
        return self._lines(Moment(self.study, position), False)

    def exact_iterate(self, k: int) -> Any:
        """The iterate k in fractions, or None."""
        if (position := self.study.run.trace.starts[k]) <= MOST_EXACT_STEPS and self._is_exact:
            self.at(position)
        return self._iterates.get(k)

    def _lines(self, moment: Moment, is_exact: bool) -> list[Line]:
        problem = moment.problem
        entries = self.study.works if problem.n + len(problem.constraints) <= MOST_ROWS else []
        let, symbols = dict[str, str](), dict[str, str]()
        for entry in (*entries, _fields_of(moment)):
            try:
                if not moment.fits(entry):
                    continue
                if entry.lines is None:
                    let, symbols = {**entry.let, **let}, {**entry.symbols, **symbols}
                    continue
                entry = replace(entry, let={**let, **entry.let}, symbols={**symbols, **entry.symbols})
                with np.errstate(all="ignore"):
                    return Writer(Calculation(moment, entry.let, self.numbers, is_exact), entry).lines()
            except InputError:
                continue  # the entry speaks of something that this run does not have
        return []


def _fields_of(moment: Moment) -> Work:
    """For a step that no chapter works out."""
    values = {name: value for name, value in vars(moment.step).items() if letter(name)}
    names = [name for name, value in values.items() if np.asarray(value, object).ndim < 3 and _is_real(value)]
    return Work((type(moment.step).__name__,), (", ".join(names),) * bool(names))


def _is_real(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f")


@lru_cache(maxsize=8)
def working_of(study: Study) -> Working:
    return Working(study)
