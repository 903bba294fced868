"""What can be measured of a whole run: whether it converges, its length, and a sequence's limit, rate and order."""

from typing import Any

import numpy as np

from tutor.algorithms.core.referee import cycle_length
from tutor.claims.noise import PRECISE_ERROR, size_of
from tutor.claims.run_names import NoSuchIndex, RunNames, pick
from tutor.errors import InputError
from tutor.language import Node, evaluate, show
from tutor.language.arithmetic import FLOATS
from tutor.numerics.tolerances import SIX_DIGITS, TINY
from tutor.trace import Status

# A value, and the ends of its range if it is only an estimate.
Measure = tuple[Any, tuple[Any, Any] | None]


class Unmeasured(Exception):
    """This run is too short, or ended too soon, to tell."""


def measure(node: Node, names: RunNames, accuracy: float) -> Measure:
    trace = names.trace
    status, count = trace.finish().status, len(trace.rows) - 1
    converged = status is Status.CONVERGED
    if node.value == "converges":
        if (
            not converged
            and status in (Status.MAX_ITERATIONS, Status.STALLED)
            and not (count > 0 and cycle_length(trace))
        ):
            raise Unmeasured
        return converged, None
    if node.value == "iterations":
        return count, None if converged else (count, 1e300)
    if len(node.args) != 1:
        raise InputError(f"{node.value} takes one sequence.")
    terms = _terms(node.args[0], names)
    if node.value == "lim":
        return _limit(terms, converged)
    if any(np.ndim(term) for term in terms):
        raise InputError(f"{show(node)} needs a sequence of numbers. Take a norm.")
    logs = _logarithms(terms, accuracy if names.run.arithmetic is FLOATS else 1000 * PRECISE_ERROR)
    return _rate(logs) if node.value == "rate" else _order(logs)


def _terms(formula: Node, names: RunNames) -> list[Any]:
    scope, terms = pick(names, formula), []
    for k in range(len(names.trace.rows)):
        try:
            terms.append(evaluate(formula, scope | {"k": k}, names.run.arithmetic))
        except NoSuchIndex:
            continue
    return terms


def _limit(terms: list[Any], converged: bool) -> Measure:
    if not converged or len(terms) < 2:
        raise Unmeasured
    # The second half's travel bounds what is left, even if that shrinks only like 1/k.
    error = 3 * size_of(terms[-1] - terms[(len(terms) - 1) // 2]) + 10 * SIX_DIGITS * max(map(size_of, terms))
    return terms[-1], (terms[-1] - error, terms[-1] + error)


def _logarithms(terms: list[Any], accuracy: float) -> Any:
    """Of the errors that stand clear of the noise. They must have fallen far enough to show their habit."""
    sizes = np.array([abs(float(term)) for term in terms])
    if len(sizes) < 4 or not np.isfinite(sizes).all():
        raise Unmeasured
    clear = sizes > 100 * accuracy * max(sizes.max(), 1e-3)
    sizes = sizes if clear.all() else sizes[: np.argmin(clear)]
    if len(sizes) < 4 or sizes[-1] > 10 * SIX_DIGITS * sizes.max():
        raise Unmeasured
    return np.log(sizes)


def _rate(logs: Any) -> Measure:
    falls = -np.diff(logs)
    if falls[-1] > falls[-2] + 0.3 and falls[-2] > falls[-3] and falls[-1] > 3:  # the ratios are still shrinking
        return np.exp(-falls[-1]), (-np.exp(-falls[-1]), np.exp(-falls[-2]))
    half, quarter = (falls[-max(2, len(falls) // part // 2 * 2) :] for part in (2, 4))
    doubt = 3 * abs(half.mean() - quarter.mean()) + (3 + np.ptp(half)) / len(falls)
    rate = np.exp(-half.mean())
    return rate, (rate * np.exp(-doubt) if len(falls) > 20 else -rate, rate * np.exp(doubt))


def _order(logs: Any) -> Measure:
    falls = -np.diff(logs)
    if len(falls) > 30 and falls[-1] < 2 * abs(falls[len(falls) // 2 :]).mean() + 1:
        return 1.0, (0.95, 1.05)
    if np.any(falls[-3:] <= 0):
        raise Unmeasured
    orders = np.array([*(falls[-2:] / falls[-3:-1]), (logs[-1] - logs[0]) / (logs[-2] - logs[0] - TINY)])
    doubt = 0.1 + 2 / falls[-2]  # the constant in e₊ = C e² still shows
    return orders[1], (orders.min() - doubt, orders.max() + doubt)
