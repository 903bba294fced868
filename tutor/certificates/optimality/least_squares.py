"""Does x solve r(x) = 0, or minimise ½‖r‖²? The tests of a minimum are relative, so units do not matter."""

from dataclasses import replace

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.roots import is_beside_root
from tutor.language import show_number, show_value
from tutor.numerics.linalg import or_one
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import (
    CLEAR,
    FACTOR_ERROR,
    HALF_DIGITS,
    NEGLIGIBLE,
    ROUGH,
    SIX_DIGITS,
    SUM_ERROR,
)
from tutor.problems.functions import LeastSquares
from tutor.trace import Matrix, Vector


def assess(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    with np.errstate(all="ignore"):
        return (_assess_equations if f.needs_root else _assess_minimum)(f, x, tolerance)


def _assess_equations(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    r, tol = f.residuals(x), tolerance.value
    size = float(np.hypot.reduce(abs(r.astype(float))))
    said = f"‖r‖ = {show_number(size, 3)}"
    if not np.isfinite(size):
        return Finding(False, "The equations are undefined here.")
    small = size <= tol or bool(np.all(abs(r) <= np.maximum(f.rounding(x), tol / len(r))))
    if small and is_beside_root(f, x, max(tol, SIX_DIGITS) if tolerance.exhausted else tol):
        enough = f"≤ {show_number(tol)}" if size <= tol else "is as small as rounding allows"
        return Finding(True, f"{said} {enough}, and a root lies at this point.")
    merit = NOT_YET if small else _stationarity(f, x, replace(tolerance, value=10 * HALF_DIGITS))
    if merit.stationary:
        return Finding(False, f"This is no root. {merit.reason}", stationary=True)
    if merit.optimal:
        advice = "The equations have no solution near here; they may have one elsewhere, or none."
        return Finding(False, f"{said} is a local minimum of ‖r‖, but no root. {advice}", stationary=True)
    if not tolerance.exhausted:
        return NOT_YET
    if small:
        return Finding(False, f"{said} is small, but no root is near: further corrections do not close in on one.")
    return Finding(False, f"{said}, so this is no root. Another start may find one, if there is any.")


def _assess_minimum(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    r, tol = f.residuals(x).astype(float), tolerance.value
    size, sizes = np.linalg.norm(r), f.term_sizes(x.astype(float))
    if not np.isfinite(size):
        return Finding(False, "The residuals are undefined or overflow here.")
    if size <= np.linalg.norm(f.rounding(x)) and _is_settled(f, x.astype(float), r, sizes):
        return Finding(True, f"‖r‖ = {show_number(size, 3)} is zero but for rounding: the fit is exact.")
    # Where the terms vanish with the residuals, as in r = x², no relative test can ever pass.
    if size <= tol and is_beside_root(f, x, tol * tol if size < 1e-3 * sizes.max() else tol):
        return Finding(True, f"‖r‖ = {show_number(size, 3)}, and the residuals all vanish at this point.")
    return _stationarity(f, x, tolerance)


def _is_settled(f: LeastSquares, x: Vector, r: Vector, sizes: Vector) -> bool:
    """Residuals also vanish in rounding while unknowns run off to infinity. Then the next step is still long."""
    J = f.jacobian(x).astype(float)
    if not (np.isfinite(J).all() and np.all(abs(J).max(axis=0) * (1 + abs(x)) > CLEAR * sizes.max())):
        return False
    return bool(np.all(abs(_gauss_newton(J, r)[1]) <= ROUGH * abs(x) + NEGLIGIBLE * sizes.max() / abs(J).max(axis=0)))


def _stationarity(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    """The step to the minimum of a local model must be negligible, both in r and in x, and f must rise all round."""
    tol, r, J = tolerance.value, f.residuals(x).astype(float), f.jacobian(x).astype(float)
    if not np.isfinite(J).all():
        return Finding(False, "The Jacobian is undefined here.")
    size, rounding = float(np.linalg.norm(r)), f.rounding(x)
    noise = float(abs(r) @ rounding)
    # `rounding` is a worst case. It is granted in full only once the method can do no better.
    allowed = tol * size + float(np.linalg.norm(rounding)) / 16 + (2 * noise**0.5 if tolerance.exhausted else 0)
    slack = 4 * (allowed**2 + noise)
    if not tolerance.exhausted and _falls_easily(f, x, r, J, slack):
        return NOT_YET
    said = f"‖r‖ = {show_number(size, 6)}"
    H = np.nan_to_num(f.hessian(x).astype(float), posinf=1e300, neginf=-1e300)
    units = abs(x.astype(float)) + np.fmin(1, np.linalg.norm(r if size else rounding) / np.sqrt(abs(np.diag(H))))
    curvatures, axes, scale = scaled_eigh(H)
    axes, candidates = axes / scale[:, None], [_gauss_newton(J, r)]
    if curvatures[0] > NEGLIGIBLE:
        slopes = axes.T @ f.gradient(x).astype(float)
        candidates.append((float(np.linalg.norm(slopes / np.sqrt(curvatures))), axes @ (slopes / curvatures)))
    gain = min(gain for gain, _ in candidates)
    if not gain <= allowed:
        return Finding(
            False, f"{said}, and a local model can still remove a part of r of length {show_number(gain, 3)}."
        )
    if (way := _way_down(f, x, axes[:, curvatures < HALF_DIGITS], units, slack)) is not None:
        return Finding(False, f"{said} is stationary but no minimum: it falls along {show_value(way, 3)}.", True)
    if (j := _idle_unknown(f, x, J, units, slack)) is not None:
        reason = f"{said} lies on a plateau: unknown number {j + 1} has no effect here. Try another start."
        return Finding(False, reason, True)
    reach = max(tol, HALF_DIGITS) ** 0.5 * units
    if not any(gain <= allowed and np.all(abs(step) <= reach) for gain, step in candidates):
        return Finding(False, f"{said} hardly changes here, but the unknowns still drift: no minimum is near.")
    if curvatures[0] <= NEGLIGIBLE and _has_lost_rank(f, x.astype(float), J):
        reason = f"{said} is level here only because the model has degenerated: the data no longer fix every unknown."
        return Finding(False, f"{reason} Try another start.", True)
    share = show_number(gain / size if size else 0, 2)
    return Finding(True, f"{said} is a local minimum: a further step could remove only the fraction {share} of r.")


def _falls_easily(f: LeastSquares, x: Vector, r: Vector, J: Matrix, slack: float) -> bool:
    """A quick refusal, which spares the Hessian: one short step downhill already lowers f."""
    g, columns = J.T @ r, (J * J).sum(axis=0)
    d = -g / or_one(columns)
    return bool(g @ d < 0 and f(x + d * (4 * slack / -(g @ d))) < f(x) - slack)


def _gauss_newton(J: Matrix, r: Vector) -> tuple[float, Vector]:
    """The length of the part of r that lies in the range of J, and the step that removes it."""
    columns = or_one(abs(J).max(axis=0))
    step = np.linalg.lstsq(J / columns, r, rcond=SUM_ERROR)[0]
    return float(np.linalg.norm((J / columns) @ step)), step / columns


def _way_down(f: LeastSquares, x: Vector, axes: Matrix, units: Vector, slack: float) -> Vector | None:
    """Along the axes with no upward curvature, and along mixtures of them, f itself decides."""
    axes = axes / abs(axes / units[:, None]).max(axis=0)
    mixtures = axes @ np.random.default_rng(0).uniform(-1, 1, (axes.shape[1], 12 if axes.shape[1] > 1 else 0))
    value = f(x)
    for v in (*axes.T[:20], *mixtures.T):
        for h in (0.1, -0.1, 0.01, -0.01, ROUGH, -ROUGH):
            if f(x + h * v) < value - slack and f(x + h * v / 2) < value:
                return np.sign(h) * v / np.linalg.norm(v)
    return None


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


def _idle_unknown(f: LeastSquares, x: Vector, J: Matrix, units: Vector, slack: float) -> int | None:
    """An unknown that has run so far that the model ignores it, like b in 1 − exp(−b t) for a large b."""
    value, blur = f(x), np.linalg.norm(f.rounding(x))
    for j in np.flatnonzero(np.linalg.norm(J, axis=0) * units <= 1e3 * blur):
        h = 0.1 * units[j] * np.eye(len(x))[j]
        if min(f(x + h), f(x - h)) <= value + slack:
            return int(j)
    return None
