"""A formula or claim that the user keeps an eye on."""

from collections.abc import Callable
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from tutor.claims.claim import Claim
from tutor.claims.monitor import Monitor
from tutor.claims.run_names import vocabulary_of
from tutor.debugger.moment import Moment
from tutor.debugger.readouts import Readout, readout
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.language import Node, Unavailable, parse, show, show_value
from tutor.language.evaluate import truth
from tutor.language.graph.program import Program
from tutor.language.printing import show_name
from tutor.language.shapes import Context, Formula, settle
from tutor.language.vocabulary import RUN_INDICES
from tutor.problems.io.given import names_in, read_in
from tutor.problems.limits import MAX_ENTRIES


def _typed_formula(study: Study, source: str) -> Node:
    """The user's own names come before the book's."""
    inner = {name for record in study.run.trace.records[:2000] for name in vars(record.step)}
    names = study.names.as_typed
    local = {name for name in inner if not names.is_own(name)}
    # An inner step may have a field of the same name and another shape.
    shapes = {name: shape for name, shape in names.shapes.items() if name in "xgdf" or name not in local}
    known = vocabulary_of([*names, *local, *RUN_INDICES, "count", "inner"], shapes).with_other_letters()
    # A step's field is also a sequence, so x^k and x_1 speak of iterates.
    written = parse(source, replace(known, names=known.names - (local & known.sequences)))
    return settle([Formula(written)], Context(known)).formulas[0]


def _of_the_point(study: Study, source: str) -> tuple[Node, Callable[[Moment], Any]] | None:
    """A formula in the user's unknowns and data that the run's names cannot give, worked out as the objective is.

    That takes in a sparse matrix too large to be made dense, and the parameters of a fit.
    """
    problem, names = study.run.problem.as_stated, study.names.as_typed
    if (notation := problem.notation) is None or notation.is_plain:
        return None
    unbound = {name for name in notation.shapes if not names.is_own(name)} - ({"x"} if problem.n == 1 else set())
    too_large = {name for name, value in notation.data.items() if prod(value.shape) > MAX_ENTRIES}
    used = names_in(source, problem.names)
    if not (used & notation.shapes.keys() and used & (unbound | too_large)):
        return None
    try:
        [node] = read_in(notation, source)
        if node.is_statement:
            raise InputError("it is a statement")
        lowered = notation.lowering()(node)
    except InputError:
        if used & unbound:  # among the run's names it would stand for something else
            name = show_name(min(used & unbound))
            raise InputError(f"your {name} can stand only in a formula of your own unknowns and data.") from None
        return None
    program = Program([lowered.term])

    def value(moment: Moment) -> Any:
        if moment.iterate is None:
            raise Unavailable("there is no iterate yet")
        return np.reshape(program(moment.iterate.x[: problem.n])[0], lowered.shape)[()]

    return node, value


def _reader(study: Study, source: str) -> tuple[Node, Callable[[Moment], Any]]:
    if found := _of_the_point(study, source):
        return found
    node = _typed_formula(study, source)
    return node, lambda moment: moment.value(node, study.names.as_typed)


def inspected(moment: Moment, source: str) -> Any:
    """The value at this step of a formula that the user typed."""
    study = moment.study
    if study.names.as_typed is study.names:
        return moment.value(source)
    return _reader(study, source)[1](moment)


class Watch:
    """A claim about the outer iterations gets a monitor. Anything else is evaluated at the present step."""

    def __init__(self, study: Study, source: str) -> None:
        self.source, self.monitor = source, None
        node, self._value = _reader(study, source)
        self.text, self.is_statement = show(node), node.is_statement
        if self.is_statement:
            try:
                self.monitor = Monitor(study.names.as_typed, Claim(source, study.run.algorithm.name))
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
            return truth(self._value(moment))
        except Unavailable:
            return None

    def read(self, moment: Moment) -> Readout:
        if self.monitor:
            horizon = moment.horizon if self.monitor.looks_ahead else moment.k
            return readout(self.text, self.monitor, horizon)
        try:
            return Readout(self.text, "", "value", "= " + show_value(self._value(moment), 8, 4))
        except InputError as error:
            return Readout(self.text, "", "waiting", str(error))
