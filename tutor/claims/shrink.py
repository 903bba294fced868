"""A counterexample made small and round enough to check by hand."""

import time
from collections.abc import Iterator

import numpy as np

from tutor.claims.examining import Finding, confirm, examine
from tutor.claims.search import Confirmed
from tutor.claims.subject import FREE, Subject
from tutor.claims.truth import Truth
from tutor.families import Parameters
from tutor.numerics.tolerances import SUM_ERROR


def shrink(subject: Subject, confirmed: Confirmed, seconds: float = 0.8) -> Confirmed:
    first = confirmed[0].broken
    assert first is not None
    end = time.thread_time() + seconds
    horizon = max([subject.horizon, *(2 * at + 5 for at in first.indices.values())])
    history: list[Finding] = []
    parameters = confirmed[0].parameters

    def keeps_failing(candidate: Parameters) -> bool:
        nonlocal parameters
        if time.thread_time() > end or all(np.array_equal(candidate[name], parameters[name]) for name in parameters):
            return False
        try:
            finding = examine(subject, candidate, horizon)
        except (ValueError, IndexError):  # the dropped entries did not fit together
            return False
        failing = finding and (finding.broken or (first.reading.truth is Truth.TIED and finding.tied))
        if not (finding and failing and not failing.reading.holds):
            return False
        if failing.reading.excess < min(first.reading.excess / 10, 1e-3) - SUM_ERROR:
            return False  # it would be too faint to see
        parameters = candidate
        history.append(finding)
        return True

    while any(keeps_failing(smaller) for smaller in _smaller(parameters) if _has_stated_sizes(subject, smaller)):
        pass
    movable = [name for name, value in parameters.items() if value.dtype.kind == "f"]
    for digits in range(1, 4):
        if keeps_failing(parameters | {name: _rounded(parameters[name], digits) for name in movable}):
            break
    for name in movable:
        keeps_failing(parameters | {name: np.zeros_like(parameters[name])})
    for name in movable:
        for place in np.ndindex(parameters[name].shape):
            for simple in _simpler(float(parameters[name][place])):
                entry = np.array(parameters[name])
                entry[place] = simple
                if simple == parameters[name][place] or keeps_failing(parameters | {name: entry}):
                    break
    return next(filter(None, (confirm(subject, finding) for finding in history[:-4:-1])), confirmed)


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
        for place in range(length):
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
