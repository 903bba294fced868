"""Does x solve r(x) = 0, or minimise ½‖r‖²? The tolerance is on ‖r‖, or on the share of r that can still be removed."""

from dataclasses import replace

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.minimiser import locate
from tutor.certificates.optimality.nearness import singular_share
from tutor.certificates.optimality.roots import beside_root
from tutor.language import show_number
from tutor.numerics.definite import principal_axes
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import (
    FACTOR_ERROR,
    HALF_DIGITS,
    NEGLIGIBLE,
    SUM_ERROR,
)
from tutor.problems.functions import LeastSquares
from tutor.trace import Matrix, Vector

STUCK = "is as small as the method can make it"


def assess(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    with np.errstate(all="ignore"):
        return (_assess_equations if f.needs_root else _assess_minimum)(f, x, tolerance)


def have_vanished(f: LeastSquares, x: Vector, tolerance: Tolerance) -> bool:
    """For a system that is too large for its Jacobian: r is within the tolerance, and small beside r at the start."""
    r, first = abs(f.residuals(x)), abs(f.residuals(tolerance.start)).max()
    is_small = r.max() <= singular_share(tolerance) * first or np.all(r <= f.rounding(x))
    return bool(r.max() <= tolerance.value and is_small)


def _assess_equations(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    r, tol = f.residuals(x), tolerance.value
    size = float(np.hypot.reduce(abs(r.astype(float))))
    said = f"‖r‖ = {show_number(size, 3)}"
    if not np.isfinite(size):
        return Finding(False, "The equations are undefined here.")
    small = size <= tol or bool(np.all(abs(r) <= np.maximum(f.rounding(x), tol / len(r))))
    root = beside_root(f, x, tolerance, tol) if small or tolerance.is_stuck else NOT_YET
    if root.optimal:
        enough = f"≤ {show_number(tol)}" if size <= tol else "is as small as rounding allows"
        return Finding(True, f"{said} {enough if small else STUCK}, and a root lies at this point.")
    merit = NOT_YET if small else _stationarity(f, x, replace(tolerance, value=10 * HALF_DIGITS, is_stuck=False))
    if merit.stationary:
        return replace(merit, reason=f"This is no root. {merit.reason}")
    if merit.optimal:
        advice = "The equations have no solution near here; they may have one elsewhere, or none."
        reason = f"{said}, and no point nearby was found to make it smaller, so this is no root. {advice}"
        return Finding(False, reason, stationary=True, was_costly=True)
    if not tolerance.exhausted:
        return Finding(False, was_costly=merit.was_costly or root.was_costly)
    if small:
        return Finding(False, f"{said} is small, but no root is near: further corrections do not close in on one.")
    return Finding(False, f"{said}, so this is no root. Another start may find one, if there is any.")


def _assess_minimum(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    r, tol = f.residuals(x).astype(float), tolerance.value
    size, sizes = np.linalg.norm(r), f.term_sizes(x.astype(float))
    if not np.isfinite(size):
        return Finding(False, "The residuals are undefined or overflow here.")
    said = f"‖r‖ = {show_number(size, 3)}"
    if size <= np.linalg.norm(f.rounding(x)) and locate(f, x, replace(tolerance, exhausted=True)).is_minimum:
        return Finding(True, f"{said} is zero but for rounding: the fit is exact.")
    # Where the terms vanish with the residuals, as in r = x², no relative test can ever pass.
    at_zero = tol * tol if size < 1e-3 * sizes.max() else tol
    root = beside_root(f, x, tolerance, at_zero) if size <= tol or tolerance.is_stuck else NOT_YET
    if root.optimal:
        stuck = "" if size <= tol else f" {STUCK}"
        return Finding(True, f"{said}{stuck}, and the residuals all vanish at this point.")
    found = _stationarity(f, x, tolerance)
    return replace(found, was_costly=found.was_costly or root.was_costly)


def _stationarity(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    """The part of r that a local model can still remove must be negligible, and a minimiser must lie at x."""
    tol, r, J = tolerance.value, f.residuals(x).astype(float), f.jacobian(x).astype(float)
    if not np.isfinite(J).all():
        return Finding(False, "The Jacobian is undefined here.")
    size, rounding = float(np.linalg.norm(r)), f.rounding(x)
    noise = float(abs(r) @ rounding)
    # `rounding` is a worst case. It is granted in full only once the method can do no better.
    allowed = tol * size + float(np.linalg.norm(rounding)) / 16 + (2 * noise**0.5 if tolerance.exhausted else 0)
    if not tolerance.exhausted and _falls_easily(f, x, r, J, 4 * (allowed**2 + noise)):
        return NOT_YET
    said = f"‖r‖ = {show_number(size, 6)}"
    gain = _removable(f, x, r, J, allowed)
    unfinished = Finding(
        False, f"{said}, and a local model can still remove a part of r of length {show_number(gain, 3)}."
    )
    if not (gain <= allowed or tolerance.is_stuck):
        return unfinished
    found = locate(f, x, tolerance)
    if not (gain <= allowed or found.is_minimum):
        return unfinished
    if found.is_minimum and (found.is_definite or f.linear or not _has_lost_rank(f, x.astype(float), J)):
        share = f"a further step could remove only the fraction {show_number(gain / size if size else 0, 2)} of r"
        return Finding(True, f"{said}{'' if gain <= allowed else f' {STUCK}'}, {share}, and {found.conclusion(f)}")
    if not (found.is_minimum or found.fault or tolerance.exhausted):
        return Finding(False, was_costly=found.was_costly)
    if (j := _idle_unknown(f, x.astype(float), J)) is not None:
        reason = f"{said} lies on a plateau: unknown number {j + 1} has no effect here. Try another start."
    elif J.any(axis=0).all() and _has_lost_rank(f, x.astype(float), J):
        reason = (
            f"{said} is stationary here only because the model has degenerated: the data no longer fix every unknown."
        )
        reason += " Try another start."
    elif found.fault:
        reason = f"{said} is stationary here, but {found.fault}."
    else:
        return Finding(
            False, f"{said} hardly changes here, but the unknowns still drift: no minimum is seen to be near."
        )
    return Finding(False, reason, stationary=True, was_costly=found.was_costly)


def _removable(f: LeastSquares, x: Vector, r: Vector, J: Matrix, enough: float) -> float:
    """The length of the part of r in the range of J. Where J is nearly singular, Newton's model may promise less."""
    columns = J / or_one(abs(J).max(axis=0))
    gain = float(np.linalg.norm(columns @ np.linalg.lstsq(columns, r, rcond=SUM_ERROR)[0]))
    if gain <= enough:
        return gain
    curvatures, axes = principal_axes(np.nan_to_num(f.hessian(x).astype(float), posinf=1e300, neginf=-1e300))
    if not curvatures[0] > NEGLIGIBLE:
        return gain
    return min(gain, float(np.linalg.norm(axes.T @ f.gradient(x).astype(float) / np.sqrt(curvatures))))


def _falls_easily(f: LeastSquares, x: Vector, r: Vector, J: Matrix, slack: float) -> bool:
    """A quick refusal, which spares the Hessian: one short step downhill already lowers f."""
    g, columns = J.T @ r, (J * J).sum(axis=0)
    d = -g / or_one(columns)
    return bool(g @ d < 0 and f(x + d * (4 * slack / -(g @ d))) < f(x) - slack)


def _has_lost_rank(f: LeastSquares, x: Vector, J: Matrix) -> bool:
    """J has dependent columns everywhere in a model like a·b·t. Elsewhere that marks unknowns that merged or fled."""
    acting = J.any(axis=0)

    def rank(J: Matrix, threshold: float) -> int:
        J = J[:, acting]
        sound = J.size and np.isfinite(J).all() and J.any(axis=0).all()
        return int(np.linalg.matrix_rank(J / abs(J).max(axis=0), rtol=threshold)) if sound else 0

    here, rng = rank(J, FACTOR_ERROR), np.random.default_rng(0)
    if here == min(len(J), acting.sum()):
        return False
    stretched = x * (1 + 30 * np.eye(len(x))[:12])
    probes = [*rng.uniform(0.2, 2, (3, len(x))), *x * rng.uniform(0.5, 1.5, (3, len(x))), *stretched]
    return any(rank(f.jacobian(probe).astype(float), HALF_DIGITS) > here for probe in probes)


def _idle_unknown(f: LeastSquares, x: Vector, J: Matrix) -> int | None:
    """An unknown that has run so far that the model ignores it, like b in 1 − exp(−b t) for a large b."""
    is_idle = (x != 0) & (np.linalg.norm(J, axis=0) * abs(x) <= 1e3 * np.linalg.norm(f.rounding(x)))
    for j in np.flatnonzero(is_idle):
        h = x * np.eye(1, len(x), int(j))[0] / 10
        if any(np.all(abs(f.residuals(y) - f.residuals(x)) <= 1e3 * f.rounding(x)) for y in (x + h, x - h)):
            return int(j)
    return None
