"""A worst case of the SDP as a member of the family, on which the real method is then run."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tutor.claims.confirmation.margins import beyond_margin
from tutor.claims.examining import confirm, examine
from tutor.claims.finding import Confirmed, Finding
from tutor.claims.subject import FREE, Subject
from tutor.claims.worst_case.instance import Case
from tutor.claims.worst_case.oracle import FunctionClass
from tutor.claims.worst_case.program import Points, Worst
from tutor.families import Parameters, _smooth, _terms, composite, lipschitz_convex, smooth_nonconvex
from tutor.numerics.tolerances import ROUGH, SIX_DIGITS
from tutor.trace import Matrix, Vector
from tutor.work_meter import SECOND, Meter, OverBudget


def realise(subject: Subject, case: Case) -> Confirmed | None:
    """In as few dimensions as still break the claim."""
    assert case.violation is not None and subject.algorithm is not None
    horizon, kind = max([subject.horizon, *case.indices.values()]), case.kind
    free = {FREE + name: np.array(value) for name, value in case.given.items() if name in subject.statement.free}
    needs_diameter = "D" in subject.algorithm.oracles or any("D" in h.names() for h in subject.statement.hypotheses)
    for worst in (one for whole in case.violation() for one in _projections(whole)):
        chosen = _member(kind, _widened(worst, kind) if kind.diameter and needs_diameter else worst) | free
        finding = examine(subject, chosen, horizon, case.indices or None)
        if finding and finding.broken and (found := _confirmed(subject, finding)):
            return found
    return None


def _confirmed(subject: Subject, finding: Finding) -> Confirmed | None:
    """A long run on many pieces may be too much for long numbers. Floats then need a wide margin."""
    assert finding.broken is not None
    with suppress(OverBudget), Meter().allowing(SECOND):
        return confirm(subject, finding)
    return beyond_margin(subject, finding, finding.broken.indices)


def _in_basis(worst: Worst, basis: Matrix) -> Worst:
    first, second = (Points(p.anchors @ basis, p.slopes @ basis, p.heights) for p in (worst.first, worst.second))
    return Worst(worst.start @ basis, worst.tilt @ basis, first, second)


def _projections(worst: Worst) -> Iterator[Worst]:
    """The start lies on the first axis, so that it can meet a hypothesis such as ‖x₀ − x*‖ = 1 exactly."""
    sizes = np.linalg.norm(np.vstack([worst.start, worst.first.anchors, worst.second.anchors]), axis=0)
    rank, whole = int(np.flatnonzero(sizes >= 30 * ROUGH * sizes.max())[-1]) + 1, len(sizes)
    for n in sorted({min(n, whole) for n in (1, 2, 3, rank, whole)}):
        turn, (length,) = np.linalg.qr(worst.start[:n, None], "complete")[0], np.linalg.norm([worst.start[:n]], axis=1)
        turned = _in_basis(worst, np.eye(whole, n) @ turn * (np.sign(worst.start[:n] @ turn[:, 0]) or 1))
        short = float(f"{length:.4g}")
        yield replace(
            turned, start=np.eye(n)[0] * (short if abs(short - length) < SIX_DIGITS / 30 * length else length)
        )


def _widened(worst: Worst, kind: FunctionClass) -> Worst:
    """A method or a hypothesis that uses D must get the one of the SDP. A corner in a new direction is never chosen."""
    assert kind.diameter is not None
    n = len(worst.start)
    wide = _in_basis(worst, np.eye(n, n + 1))
    corners = np.vstack([np.zeros(n + 1), wide.second.anchors])
    new = corners.mean(axis=0)
    new[n] = np.sqrt(max(kind.diameter**2 - ((corners - new) ** 2).sum(axis=1).max(), 0))
    return replace(wide, second=replace(wide.second, anchors=np.vstack([wide.second.anchors, new])))


def _member(kind: FunctionClass, worst: Worst) -> Parameters:
    first, start, M = worst.first, worst.start, kind.M
    if kind.is_lipschitz:
        free = lipschitz_convex.parameters(
            lipschitz_convex.FACETS, first.slopes / M, start, M, depths=_drops(first) / M
        )
        return lipschitz_convex.confined(free, _term(kind, worst, 1)) if kind.second else free
    if kind.m < 0:
        return _nonconvex(M, worst)
    # The anchor at x* makes no difference, and is there for a claim that speaks of no gradient.
    anchors, heights = (first.anchors, first.heights) if len(first.heights) else ([0 * start], np.zeros(1))
    smooth = _smooth.parameters(_smooth.ENVELOPE, kind.m, M, start, anchors=anchors, heights=np.maximum(heights, 0))
    return composite.parameters(smooth, _term(kind, worst, M)) if kind.second else smooth


def _drops(points: Points) -> Vector:
    """How far the tangents lie below the function at x*."""
    return np.maximum((points.slopes * points.anchors).sum(axis=1) - points.heights, 0)


def _term(kind: FunctionClass, worst: Worst, stiffness: float) -> Parameters:
    """The hull of the points, or the largest of the tangents."""
    second, anchor, zero = worst.second, -worst.tilt / kind.M, 0 * worst.start
    if kind.second == "set":
        return _terms.parameters("hull", anchor, stiffness, corners=np.vstack([zero, worst.start, second.anchors[1:]]))
    gradients, drops = np.vstack([zero, second.slopes]) - worst.tilt, np.append(0, _drops(second))
    return _terms.parameters("maximum", anchor, stiffness, gradients=gradients, drops=drops)


def _nonconvex(M: float, worst: Worst) -> Parameters:
    """Each anchor a has a basin at 2a. Where x* took no part in the SDP, the origin is put at a basin of the depth p*,
    or else so far off that its own basin changes nothing."""
    anchors, start = worst.first.anchors, worst.start
    floors = worst.first.heights - M * (anchors**2).sum(axis=1)
    if not start.any():
        origin = anchors[floors.argmin()]
        if floors.min() > SIX_DIGITS * abs(worst.first.heights).max():
            reach = np.linalg.norm([anchors, worst.first.slopes / M], axis=2).max() + np.sqrt(floors.max() / M)
            origin = -4 * reach * np.eye(len(start))[0]
        else:
            floors = floors - floors.min()
        anchors, start = anchors - origin, -2 * origin
    return _smooth.parameters(smooth_nonconvex.ENVELOPE, 0, M, start, anchors=anchors, floors=np.maximum(floors, 0))
