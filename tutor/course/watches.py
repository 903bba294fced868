"""A formula or claim that the user keeps an eye on."""

from dataclasses import replace
from typing import Any

from tutor.claims.claim import Claim
from tutor.claims.monitor import Monitor
from tutor.claims.run_names import vocabulary_of
from tutor.course.moment import Moment
from tutor.course.readouts import Readout, readout
from tutor.course.study import Study
from tutor.errors import InputError
from tutor.language import Node, Unavailable, parse, show, show_value
from tutor.language.evaluate import truth
from tutor.language.shapes import Context, Formula, settle


def _typed_formula(study: Study, source: str) -> Node:
    """The user's own names come before the book's."""
    inner = {name for record in study.run.trace.records[:2000] for name in vars(record.step)}
    names = study.names.as_typed
    local = {name for name in inner if not names.is_own(name)}
    # An inner step may have a field of the same name and another shape.
    shapes = {name: shape for name, shape in names.shapes.items() if name in "xgdf" or name not in local}
    known = vocabulary_of([*names, *local, "k", "count", "inner", "i", "j", "N"], shapes).with_other_letters()
    # A step's field is also a sequence, so x^k and x_1 speak of iterates.
    written = parse(source, replace(known, names=known.names - (local & known.sequences)))
    return settle([Formula(written)], Context(known)).formulas[0]


def inspected(moment: Moment, source: str) -> Any:
    """The value at this step of a formula that the user typed."""
    study = moment.study
    if study.names.as_typed is study.names:
        return moment.value(source)
    return moment.value(_typed_formula(study, source), study.names.as_typed)


class Watch:
    """A claim about the outer iterations gets a monitor. Anything else is evaluated at the present step."""

    def __init__(self, study: Study, source: str) -> None:
        self.source, self.monitor = source, None
        self._names = names = study.names.as_typed
        self._node = _typed_formula(study, source)
        self.text, self.is_statement = show(self._node), self._node.is_statement
        if self.is_statement:
            try:
                self.monitor = Monitor(names, Claim(source, study.run.algorithm.name))
            except InputError:
                return  # it names a field of an inner step
            self.monitor.at(1)
            if self.monitor.obstacle:
                raise InputError(f"this cannot be watched: {self.monitor.obstacle}.")

    def truth(self, moment: Moment) -> bool | None:
        """None where it cannot be told."""
        if self.monitor:
            late = self.monitor.looks_ahead
            instance = self.monitor.at(moment.horizon if late else moment.k)
            return None if instance is None or instance.reading.assumed else not instance.broken
        try:
            return truth(moment.value(self._node, self._names))
        except Unavailable:
            return None

    def read(self, moment: Moment) -> Readout:
        if self.monitor:
            horizon = moment.horizon if self.monitor.looks_ahead else moment.k
            return readout(self.text, self.monitor, horizon)
        try:
            return Readout(self.text, "", "value", "= " + show_value(moment.value(self._node, self._names), 8, 4))
        except InputError as error:
            return Readout(self.text, "", "waiting", str(error))
