"""Is x a minimiser of a smooth function with no constraints? The user's tolerance is on the gradient."""

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.minimiser import locate
from tutor.certificates.optimality.nearness import singular_share
from tutor.certificates.optimality.plateau import can_be_probed, plateau
from tutor.certificates.optimality.rounding import gradient_rounding
from tutor.language import show_number
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.trace import Iterate, Vector


def assess(f: Function, point: Iterate, tolerance: Tolerance) -> Finding:
    """A small gradient is not enough: f may be flat, tiny in scale, or at a saddle."""
    if point.g is not None and not tolerance.exhausted and not point.g.dot(point.g) <= tolerance.value**2:
        return NOT_YET
    with np.errstate(all="ignore"):
        return _assess(f, point.x, tolerance)


def _assess(f: Function, x: Vector, tolerance: Tolerance) -> Finding:
    tol, g = tolerance.value, f.gradient(x).astype(float)
    size = float(np.hypot.reduce(abs(g)))
    if not tolerance.exhausted and (not size <= tol or _falls_on(f, x, g, size, tolerance)):
        return NOT_YET
    if not np.isfinite(g).all():
        return Finding(False, "The gradient is undefined here.")
    said, limit = f"‖∇f‖ = {show_number(size, 3)}", show_number(tol)
    is_small = size <= tol or np.all(abs(g) <= np.maximum(gradient_rounding(f, x, f.hessian(x)), tol / len(g)))
    above = Finding(False, f"{said} is above the tolerance {limit}.")
    if not (is_small or tolerance.is_stuck):
        return above
    found = locate(f, x, tolerance)
    if found.is_minimum:
        if size <= tol:
            return Finding(True, f"{said} ≤ {limit}, and {found.conclusion(f)}")
        if is_small:
            return Finding(True, f"{said} is as small as rounding allows, and {found.conclusion(f)}")
        stuck = f"The method cannot bring {said} below {limit}, but the remaining distance is negligible"
        return Finding(True, f"{stuck}, and {found.conclusion(f)}")
    if not is_small:
        return above
    flat = f"{said} is small only because f is flat here"
    is_looked_at = (tolerance.exhausted or found.was_costly) and can_be_probed(f, x)
    if is_looked_at and (level := plateau(f, x, Constraints.of(len(x)), start=tolerance.start)) and level[1]:
        return Finding(False, f"{flat}: {level[0]}.", not size, no_minimiser=True)
    reason = f"{said}, but {found.fault}." if found.fault else f"{said} is small, but no minimum is seen to be near."
    # With no fault found, a run at rest goes on to its last look, where rounding is allowed for.
    return Finding(False, reason, not size and found.fault is not None, found.lost_term is not None, found.was_costly)


def _falls_on(f: Function, x: Vector, g: Vector, size: float, tolerance: Tolerance) -> bool:
    """A quick refusal, which spares the Hessian: further downhill than the minimiser may be, f is still as steep."""
    way = np.linalg.norm((x - tolerance.start).astype(float))
    if not (way and size):
        return False
    reach = singular_share(tolerance) * way + AGREEMENT * np.linalg.norm(x.astype(float))
    return bool(f.gradient(x - reach * (g / size)) @ (g / size) > 0.9 * size)
