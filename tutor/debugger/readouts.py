"""A theorem's monitor in words and figures, for the stepper, the table and the report."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from tutor.claims.monitor import Instance, Monitor
from tutor.claims.truth.rounded import Truth
from tutor.course.entries import Theorem
from tutor.errors import InputError
from tutor.language import Node, show, show_number, show_value
from tutor.language.latex import letter
from tutor.language.printing import RELATION_SIGNS
from tutor.numerics.tolerances import HALF_DIGITS
from tutor.problems import Problem

State = Literal["holds", "broken", "silent", "waiting", "value"]
SIGNS: dict[State, str] = {"holds": "✓", "broken": "✗", "silent": "–", "waiting": "·", "value": "▸"}


@dataclass(frozen=True)
class Readout:
    """`tightness` is the smaller side over the larger, where that means something."""

    title: str
    claim: str
    state: State
    detail: str
    tightness: float | None = None


def readout(
    title: str, monitor: Monitor, horizon: int, per: str = "", flags: Mapping[str, str] | None = None
) -> Readout:
    instance = monitor.at(horizon)
    if monitor.obstacle:
        return Readout(title, monitor.text, "silent", f"does not apply: {monitor.obstacle}")
    earlier = monitor.broken_by(horizon)
    history = f"; first broken at {_place(earlier)}" if earlier and earlier.indices else ""
    if instance is None:
        return Readout(title, monitor.text, "broken" if earlier else "waiting", "waits for the next iterate" + history)
    if instance.reading.assumed:
        needed = _needed(instance.reading.relation, flags)
        return Readout(title, monitor.text, "broken" if earlier else "silent", needed + history)
    detail, tightness = _sides(monitor, instance, per)
    state: State = "broken" if instance.broken or earlier else "holds"
    return Readout(title, monitor.text, state, detail + history, tightness)


def as_in_the_book(found: Readout, theorem: Theorem, problem: Problem) -> Readout:
    """With the theorem's number, and its formula in the book's symbols."""
    from tutor.course.numbering import place_of
    from tutor.course.statements import on_one_line

    sense = ", with −f as f" * problem.maximize
    title = f"{found.title} ({place_of(theorem).number}{sense})"
    return replace(found, title=title, claim=on_one_line(theorem) or found.claim)


def _needed(hypothesis: Node, flags: Mapping[str, str] | None) -> str:
    """A theorem of the book, which comes with `flags`, does not show a field's name that it cannot explain."""
    meaning = next((flags[name] for name in hypothesis.names() if flags and name in flags), "")
    if flags is not None and not meaning and not all(map(letter, hypothesis.names())):
        return "its hypothesis is not met at this step"
    return f"it needs {show(hypothesis)}" + (f", meaning that {meaning}" if meaning else "")


def _place(instance: Instance) -> str:
    return ", ".join(f"{name} = {value}" for name, value in instance.indices.items())


def _sides(monitor: Monitor, instance: Instance, per: str) -> tuple[str, float | None]:
    reading = instance.reading
    left, right, op = reading.left, reading.right, reading.relation.op
    if left is None:
        return ("true" if reading.holds else "false"), None
    prefix = ""
    if per and (divisor := _divisor(monitor, instance, per)) > 0:
        left, right, prefix = left / divisor, right / divisor, "ratio "
    if is_entrywise := max(np.size(left), np.size(right)) > 1:
        left, right, place = _worst_entry(left, right, op)
        prefix = f"{place}: "
    text = f"{prefix}{show_value(left)} {RELATION_SIGNS[op]} {show_value(right)}"
    if instance.broken:
        return f"{text} is false", None
    looks_false = reading.excess > 10 * HALF_DIGITS or (op == "=" and show_value(left) != show_value(right))
    if reading.truth is not Truth.TRUE and (looks_false or reading.truth is Truth.TIED):
        return f"{text} to rounding", None
    if (
        op in ("=", "!=")
        or is_entrywise
        or np.ndim(left)
        or np.ndim(right)
        or not np.isfinite(left * right)
        or left * right <= 0
    ):
        return text, None
    return text, float(min(abs(left), abs(right)) / max(abs(left), abs(right)))


def _worst_entry(left: Any, right: Any, op: str) -> tuple[float, float, str]:
    """Where the relation fails by the most, or comes nearest to failing. For ≠, where the sides differ most."""
    left, right = np.broadcast_arrays(np.asarray(left, dtype=float), np.asarray(right, dtype=float))
    with np.errstate(invalid="ignore"):
        over = np.where(left == right, 0, left - right)
    worst = np.unravel_index(np.argmax({"<": over, ">": -over}.get(op[0], abs(over))), over.shape)
    place = ", ".join(str(i + 1) for i in worst)
    return (
        left[worst],
        right[worst],
        f"{'entry' if op == '!=' else 'worst entry'} {place} of {' × '.join(map(str, over.shape))}",
    )


def _divisor(monitor: Monitor, instance: Instance, per: str) -> Any:
    try:
        return monitor.value(monitor.reader.formula(per), instance)
    except InputError:
        return 0


def tally(theorem: Theorem, monitor: Monitor, last: int) -> Readout:
    """The verdict on a whole run whose last iterate is `last`."""
    monitor.scan(last)
    if monitor.obstacle or not monitor.tested:
        reason = monitor.obstacle or "no iteration meets its hypotheses"
        return Readout(theorem.title, monitor.text, "silent", f"does not apply: {reason}")
    if broken := monitor.first_broken:
        detail = _sides(monitor, broken, theorem.per)[0]
        return Readout(theorem.title, monitor.text, "broken", f"{detail} at {_place(broken) or 'this run'}")
    count = show_number(monitor.tested)
    return Readout(theorem.title, monitor.text, "holds", f"held at {count} iteration{'s' * (monitor.tested > 1)}")
