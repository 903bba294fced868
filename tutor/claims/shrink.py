"""A counterexample made small and round enough to check by hand."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import takewhile

import numpy as np

from tutor.claims import costs
from tutor.claims.examining import confirm, examine
from tutor.claims.finding import Confirmed, Finding
from tutor.claims.subject import FREE, Subject
from tutor.claims.truth.rounded import Truth
from tutor.families import Parameters
from tutor.numerics.tolerances import SUM_ERROR
from tutor.work_meter import SECOND, Meter, OverBudget, spend

SIMPLIFYING, CONFIRMING = 0.8 * SECOND, 3 * SECOND
# Nobody checks a larger array by hand, so its pattern is worth more than simple entries.
MOST_ENTRIES = 64


def shrink(subject: Subject, confirmed: Confirmed) -> Confirmed:
    history: list[Finding] = []
    meter = Meter(node_prices=costs.of_nodes(confirmed[0].parameters, subject.has_matrices))
    with suppress(OverBudget), meter.allowing(SIMPLIFYING):
        for finding in _simplified(subject, confirmed[0]):
            history.append(finding)
    with suppress(OverBudget), meter.allowing(CONFIRMING):
        return next(filter(None, (confirm(subject, finding) for finding in history[:-4:-1])), confirmed)
    return confirmed


def _simplified(subject: Subject, start: Finding) -> Iterator[Finding]:
    """Cases that still fail, each simpler than the one before."""
    first, parameters = start.broken, start.parameters
    assert first is not None
    horizon = max([subject.horizon, *(min(2 * at + 5, at + 100) for at in first.indices.values())])

    def failing(candidate: Parameters) -> Finding | None:
        spend(20)
        if all(np.array_equal(candidate[name], parameters[name]) for name in parameters):
            return None
        spend(costs.of_case(candidate, subject.claim.on is not None))
        try:
            finding = examine(subject, candidate, horizon)
        except (ValueError, IndexError):  # the dropped entries did not fit together
            return None
        instance = finding and (finding.broken or (first.reading.truth is Truth.TIED and finding.tied))
        if not instance or instance.reading.holds:
            return None
        is_faint = instance.reading.excess < min(first.reading.excess / 10, 1e-3) - SUM_ERROR
        return None if is_faint else finding

    def first_failing(candidates: Iterable[Parameters]) -> Iterator[Finding]:
        nonlocal parameters
        if finding := next(filter(None, map(failing, candidates)), None):
            parameters = finding.parameters
            yield finding

    while smaller := list(first_failing(one for one in _smaller(parameters) if _has_stated_sizes(subject, one))):
        yield from smaller
    movable = [name for name, value in parameters.items() if value.dtype.kind == "f"]
    yield from first_failing(parameters | {name: _rounded(parameters[name], d) for name in movable} for d in (1, 2, 3))
    for name in movable:
        plainest = np.full_like(parameters[name], name.endswith(" unit"))
        yield from first_failing([parameters | {name: plainest}])
    for name in (name for name in movable if parameters[name].size <= MOST_ENTRIES):
        for place in np.ndindex(parameters[name].shape):
            value = float(parameters[name][place])
            simpler = takewhile(value.__ne__, _simpler(value))
            yield from first_failing(parameters | {name: _with_entry(parameters[name], place, one)} for one in simpler)


def _with_entry(values: np.ndarray, place: tuple[int, ...], entry: float) -> np.ndarray:
    values = np.array(values)
    values[place] = entry
    return values


def _has_stated_sizes(subject: Subject, parameters: Parameters) -> bool:
    """A claim about 3 × 3 matrices says nothing of smaller ones."""
    shapes = (
        (shape, parameters[FREE + name].shape)
        for name, shape in subject.free.shapes.items()
        if FREE + name in parameters
    )
    return all(wanted in ("n", length) for shape, found in shapes for wanted, length in zip(shape, found))


def _smaller(parameters: Parameters) -> Iterator[Parameters]:
    """Drop one place along every axis of some length: a variable, or a constraint."""
    for length in sorted(
        {length for value in parameters.values() for length in value.shape if length > 1}, reverse=True
    ):
        for place in range(length) if length <= 20 else (length - 1, 0):
            smaller = {}
            for name, value in parameters.items():
                for axis in np.flatnonzero(np.array(value.shape) == length):
                    value = np.delete(value, place, axis)
                smaller[name] = value
            yield smaller


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    return np.reshape([float(f"{value:.{digits}g}") for value in values.flat], values.shape)


def _simpler(value: float) -> Iterator[float]:
    yield from (0.0, 1.0 if value > 0 else -1.0, float(round(value)) if abs(value) < 10 else float(f"{value:.1g}"))
    yield from (float(f"{value:.{digits}g}") for digits in (1, 2, 3, 4, 6))
