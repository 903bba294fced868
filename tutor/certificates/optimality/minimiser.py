"""Does a minimiser of a smooth function lie at x? Nothing that can make this test pass depends on units or origins.

Where the Hessian is definite and steady, Newton's step is the error of x. Elsewhere the test closes in on the solution
by itself, and then looks along the valleys through it.
"""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from tutor.certificates.optimality.corrections import Corrections
from tutor.certificates.optimality.finding import Tolerance
from tutor.certificates.optimality.nearness import is_near, is_roughly_near, regular_share, singular_share, spacing
from tutor.certificates.optimality.newton_model import NewtonModel
from tutor.certificates.optimality.rounding import gradient_rounding
from tutor.certificates.optimality.valley import MARGIN, Valley
from tutor.language import Node, show, show_value
from tutor.numerics.tolerances import PRECISE_NEGLIGIBLE, SIX_DIGITS
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector
from tutor.work_meter import spend

# So many Newton steps long is the way to a degenerate minimum taken to be, at most.
DEGENERACY = 30


@dataclass(frozen=True)
class Location:
    """With `is_minimum` false, `way_down` or `lost_term` may say why. `was_costly` if the corrections were made."""

    is_minimum: bool
    is_definite: bool = False
    way_down: Vector | None = None
    lost_term: Node | None = None
    was_costly: bool = False

    def conclusion(self, f: Function) -> str:
        """What was shown of a point that passed."""
        if f.is_convex:
            return "f is convex, so this is a global minimum."
        if self.is_definite:
            return "the Hessian is positive definite, so this is a local minimum."
        unproved = "The Hessian is singular or nearly so, and does not prove a minimum"
        return f"this is a stationary point. {unproved}; a search around the point found no lower one."

    @property
    def fault(self) -> str | None:
        if self.lost_term is not None:
            return f"the term {show(self.lost_term)} is lost in rounding, so no optimum can be confirmed"
        if self.way_down is None:
            return None
        way = self.way_down / (abs(self.way_down).max() or 1)
        return f"this is no minimum: f decreases along {show_value(np.round(way / np.linalg.norm(way), 12) + 0.0, 3)}"


ELSEWHERE = Location(False)


def locate(f: Function, x: Vector, tolerance: Tolerance) -> Location:
    spend(500 + len(x) ** 3 / 2000)
    model = NewtonModel.by_eigenvalues(f, x, _gradient(f, x))
    if f.quadratic or model.is_steady(f):
        if model.curvatures[0] < 0:
            return Location(False, way_down=model.axes[:, 0] * (-1 if model.slopes[0] > 0 else 1))
        if not model.is_definite and (way := _slope_without_curvature(f, model, tolerance.start)) is not None:
            return Location(False, way_down=way)
        return Location(_is_at_regular(f, x, _error(f, model, tolerance), model.H, tolerance), model.is_definite)
    if not _may_be_near(model, tolerance) or tolerance.is_brief:
        return ELSEWHERE
    return _by_corrections(f, model, tolerance)


def _slope_without_curvature(f: Function, model: NewtonModel, start: Vector) -> Vector | None:
    """A quadratic has that slope everywhere. It shows at the start, even if x is so far out that rounding hides it."""
    if model.slides is not None or f.least_squares or (f.quadratic and f.quadratic.eigenvalues[0] > 0):
        return model.slides
    rounding = MARGIN * gradient_rounding(f, start, model.H)
    first = replace(model, x=start, g=_gradient(f, start).astype(float), rounding=rounding)
    # A slope that is seen to have shrunk has some curvature after all.
    has_shrunk = abs(model.slopes) + model.slope_rounding < abs(first.slopes) / 2
    return None if np.all(has_shrunk | (model.curvatures != 0) | (first.clear_slopes == 0)) else first.slides


def _gradient(f: Function, x: Vector) -> Vector:
    """Of a typed quadratic, by its formula: Px + q loses its digits beside a far origin."""
    return getattr(f, "typed", f).gradient(x)


def _error(f: Function, model: NewtonModel, tolerance: Tolerance) -> Vector:
    """Newton's step, without the entries that rounding accounts for.

    That rounding is measured, as the gradient's departure from the model. The worst case is granted only at the end.
    """
    d = model.step() if tolerance.exhausted else model.axes @ model.strides(model.slopes)
    misses = [_gradient(f, model.x + k * d).astype(float) - model.g - k * model.H @ d for k in (1, -1, 2)]
    blur = np.max([abs(model.axes @ model.strides(model.axes.T @ miss)) for miss in misses], axis=0)
    if f.graph or not f.smooth:  # the worst case is known, and any more comes from a kink
        blur = np.minimum(blur, abs(model.axes) @ abs(model.strides(model.slope_rounding)))
    return np.where(abs(d) <= 2 * blur, 0, d)


def _is_at_regular(f: Function, x: Vector, error: Vector, H: Matrix, tolerance: Tolerance) -> bool:
    """A far start makes the way long. So the error must also be short beside the length over which H changes."""
    if not is_near(x, error, H, tolerance, regular_share(tolerance)):
        return False
    error = np.where(abs(error) <= spacing(x, tolerance), 0, error)
    if f.quadratic or not error.any():
        return True
    ratios = np.diag(f.hessian(x - error / singular_share(tolerance))).astype(float) / np.diag(H).astype(float)
    return bool(np.all((ratios >= 1 / 4) & (ratios <= 4)))


def _may_be_near(model: NewtonModel, tolerance: Tolerance) -> bool:
    """By Newton's step, or by its part across a valley if the slope along the valley is no more than that causes."""
    x, share = model.x, singular_share(tolerance)
    if model.slides is None and is_near(x, model.step(), model.H, tolerance, share):
        return True
    way = abs(x - tolerance.start).astype(float)
    model = NewtonModel.by_elimination(x, model.g, model.H, model.rounding, way)
    is_level = model.slides is None and not model.is_on_floor(way)
    return is_level and is_near(x, model.step(model.steep(way)), model.H, tolerance, share)


def _by_corrections(f: Function, rough: NewtonModel, tolerance: Tolerance) -> Location:
    corrections, share = Corrections(f, rough.x, tolerance.start), singular_share(tolerance)
    x, H, strides = corrections.x, rough.H, [0 * rough.g]
    models = islice(corrections.models(x), 60 if len(x) <= 50 else 8)
    if (model := next(models, None)) is None:
        return ELSEWHERE
    # Floats can lead no further once the gradient is less than its rounding, and is indeed wrong.
    is_lost = np.all(abs(model.g) <= rough.rounding) and np.any(4 * abs(model.g - rough.g) > abs(model.g))

    def is_blurred(error: Vector) -> bool:
        return bool(is_lost) and is_roughly_near(x, error, H, tolerance)

    def is_in_reach(error: Vector) -> bool:
        return is_blurred(error) or is_near(x, error, H, tolerance, share, DEGENERACY)

    while True:
        error, left = (model.x - x).astype(float), abs(model.step()).astype(float)
        if not is_in_reach(error):
            return Location(False, way_down=error, was_costly=True)
        has_sped_up = len(strides) == 1 or np.all(left <= strides[-1] / 10 + SIX_DIGITS * np.max(strides, axis=0))
        if has_sped_up and model.is_definite and model.is_steady(corrections.f):
            error += model.step().astype(float)
            is_there = is_blurred(error) or _is_at_regular(f, rough.x, error, model.H, tolerance)
            is_there = is_there or (tolerance.exhausted and is_near(x, error, H, tolerance, share))
            return Location(is_there, is_definite=True, was_costly=True)
        # While digits are still doubling, what is left across a valley may hide a far gentler slope along it.
        is_doubling = np.any((left > PRECISE_NEGLIGIBLE * np.max(strides, axis=0)) & (left < strides[-1] / 1000))
        if not is_doubling and np.all(left <= SIX_DIGITS * np.max(strides, axis=0)):
            break
        if (following := next(models, None)) is None:
            if len(strides) > 8 and not _have_shrunk(strides):
                return Location(False, way_down=error, was_costly=True)
            break
        # In a valley that bends, only a little of the step can be taken, so the step itself must be short.
        if model.is_on_floor(corrections.way) and not is_in_reach(ahead := error + model.step().astype(float)):
            return Location(False, way_down=ahead, was_costly=True)
        strides.append(abs(following.x - model.x).astype(float))
        model = following
    # A step that is too long to be the error of the point, and that could not be taken, says nothing.
    valley = Valley(corrections, model, model.step() * is_near(model.x, model.step(), H, tolerance, share, DEGENERACY))
    way_down = valley.way_down()
    term = valley.saturated_term() if way_down is None else None
    return Location(way_down is None and term is None, False, way_down, term, was_costly=True)


def _have_shrunk(strides: list[Vector]) -> bool:
    """On the way to an asymptote they keep their length, or grow."""
    third = len(strides) // 3
    middle, last = np.max(strides[third : 2 * third], axis=0), np.max(strides[-4:], axis=0)
    return bool(np.all(last <= middle / 2 + SIX_DIGITS * np.max(strides, axis=0)))
