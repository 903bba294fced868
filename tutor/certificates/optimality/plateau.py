"""Does f turn upwards on both sides of x? On a plateau its derivatives vanish in rounding, as they do at a minimum."""

from collections.abc import Iterator
from enum import Enum, auto
from functools import cached_property

import numpy as np

from tutor.certificates.optimality.lengths import SHORTEST
from tutor.certificates.optimality.rounding import precise_if_small
from tutor.language import show_value
from tutor.language.graph.structure import KINKS
from tutor.language.graph.terms import in_order
from tutor.numerics.null_space import null_space
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import AGREEMENT, EPS, FACTOR_ERROR, SIX_DIGITS
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector

# As multiples of 1 + |x|. Within NEAR f may still fall, since x is only close to the minimiser.
NEAR = 1e-2
MOST_VARIABLES, MOST_WORK = 200, 20_000
DISTANCES = (1e-6, 1e-5, 1e-4, 1e-3, NEAR, *np.geomspace(2 * NEAR, 1e3, 16))


class Side(Enum):
    RISES = auto()
    LEVEL = auto()
    ENDS = auto()  # level up to the edge of the domain or of the feasible set
    DIPS = auto()  # falls, and then rises or ends
    SINKS = auto()  # falls, and never rises


def can_be_probed(f: Function, x: Vector) -> bool:
    """The test is for typed formulas that can flatten out, and it takes many Hessians."""
    return (
        f.graph is not None
        and not (f.quadratic or f.stated_residuals)
        and x.dtype != object
        and len(x) <= MOST_VARIABLES
    )


def plateau(
    f: Function, x: Vector, rows: Constraints, margin: float | None = None, start: Vector | None = None
) -> tuple[str, bool] | None:
    """Why x is no minimiser although f has no slope there, if a feasible ray shows it; and whether f never turns.

    With a `margin`, a minimum ahead counts only if it is lower by more than that, or if the fall to it steepens.
    With the run's `start`, distances are measured by the way from there, and not in the user's units.
    """
    faces = list(_faces(rows, x))
    slopes = _Slopes(f, _settled(f, x, faces[0]) if f.smooth else x, rows, margin, start)
    is_analytic = f.graph is not None and not any(term.op in KINKS for term in in_order([f.graph]))
    for v in slopes.directions(faces):
        sides = [slopes.side(v), slopes.side(-v)]
        for way, side, opposite in zip((v, -v), sides, reversed(sides)):
            along = show_value(way + 0.0, 3)
            # A formula without kinks is analytic: if it were constant on half a line, it would be so on all of it.
            if side is Side.SINKS or (side is Side.LEVEL and opposite is Side.RISES and is_analytic):
                return f"it levels off along {along} and is not seen to turn back, so it may attain no optimum", True
            if side is Side.DIPS:
                return f"it still improves along {along}, and no optimum is near", False
    return None


def principal_directions(H: Matrix) -> tuple[Vector, Matrix]:
    """Conjugate directions and the curvature along each, found after scaling so that no variable's units hide it."""
    curvatures, directions, scale = scaled_eigh(np.nan_to_num(H, nan=0.0, posinf=1e150, neginf=-1e150))
    curvatures[abs(curvatures) <= FACTOR_ERROR * abs(curvatures).max()] = 0
    directions = directions / scale[:, None]
    lengths = np.linalg.norm(directions, axis=0)
    return curvatures / lengths**2, directions / lengths


def is_flat(curvatures: Vector) -> Vector:
    return curvatures <= SIX_DIGITS * abs(curvatures).max()


def _faces(rows: Constraints, x: Vector) -> Iterator[Matrix]:
    """Bases of the directions that keep all active constraints, and of those that keep only the equalities."""
    if not rows:
        yield np.eye(len(x))
        return
    J = rows.jacobian(x)
    active = rows.is_equality | (rows.values(x) >= -SIX_DIGITS * (abs(J) @ (1 + abs(x))))
    for held in (active, rows.is_equality) if np.any(active != rows.is_equality) else (active,):
        yield null_space(J[held])


def _settled(f: Function, x: Vector, face: Matrix) -> Vector:
    """x moved down to the floor of its valley. From beside a line of minimisers, a ray can near that line for ever."""
    for _ in range(3 if face.size else 0):
        curvatures, directions = principal_directions(face.T @ f.hessian(x) @ face)
        steep = ~is_flat(curvatures)
        across = face @ directions[:, steep]
        d = -across @ (f.gradient(x) @ across / curvatures[steep])
        if not abs(d).max() <= 1e-3 * (1 + abs(x).max()):
            break
        x = x + d
    return x


class _Slopes:
    def __init__(self, f: Function, x: Vector, rows: Constraints, margin: float | None, start: Vector | None) -> None:
        self.f, self.x, self.rows, self.margin, self.size = f, x, rows, margin, 1 + float(abs(x).max())
        self.way = None if start is None else abs(x - start)

    def directions(self, faces: list[Matrix]) -> Iterator[Vector]:
        H = np.nan_to_num(self.f.hessian(self.x), posinf=1e150, neginf=-1e150)
        for face in (face for face in faces if face.size):
            curvatures, directions = principal_directions(face.T @ H @ face)
            if self.margin is not None:  # along a clearly curved direction, the caller's model can be believed
                directions = directions[:, abs(curvatures) * self.size**2 <= 1e4 * self.margin]
            for v in (face @ directions).T[:20]:
                yield np.where(abs(v) > 4 * EPS, v, 0) if self.rows else v

    def side(self, v: Vector) -> Side:
        fell, gained, last = False, self.margin is None, 0.0
        near, distances = self._distances(v)
        for distance in distances:
            point = self.x + distance * v
            slope = self._slope(point, v) if self._is_feasible(point) else None
            if slope is None:
                return Side.DIPS if fell and gained else Side.ENDS
            steepens = distance > near and slope < 2 * last < 0
            gained = gained or steepens or self.f(point) < self.f(self.x) - (self.margin or 0)
            if slope > 0:
                return Side.DIPS if fell and gained else Side.RISES
            fell, last = fell or (slope < 0 and distance > near), slope
        return Side.SINKS if fell else Side.LEVEL

    def _distances(self, v: Vector) -> tuple[float, Vector]:
        """How far f may still fall along v, and where to look. With no way come, no length is too short to matter."""
        if self.way is None:
            return NEAR * self.size, np.array(DISTANCES) * self.size
        way = float(abs(v) @ self.way)
        least = 16 * EPS * float(abs(v) @ abs(self.x)) + SHORTEST
        first, last = max(least, DISTANCES[0] * way), DISTANCES[-1] * max(way, self.size)
        return max(NEAR * way, 10 * least), np.geomspace(first, last, int(2 * np.log10(last / first)))

    def _is_feasible(self, point: Vector) -> bool:
        """No less so than x, but for rounding."""
        if not self.rows:
            return True
        rounding = 64 * EPS * abs(self.rows.jacobian(point)) @ (abs(point) + abs(self.x))
        return bool(np.all(self.rows.violations(point) <= self.rows.violations(self.x) + rounding))

    def _slope(self, point: Vector, v: Vector) -> float | None:
        """Along v: 0 if the rounding of x and v could cause it, and None outside the domain."""
        value, slope, noise = self._measure(self.f, point, v)
        if not (np.isfinite(value) and noise + AGREEMENT < abs(slope) < np.inf) and self._precise:
            from tutor.language.precise import to_precise  # long numbers neither underflow nor overflow

            measured = self._measure(self._precise, to_precise(point), v)
            if measured[0] == measured[0] or not np.isfinite(value):  # but they give up on exp(−1e20)
                value, slope, noise = measured
        return None if np.isnan(float(value)) else slope if abs(slope) > noise else 0.0

    def _measure(self, f: Function, point: Vector, v: Vector) -> tuple[float, float, float]:
        moving = v != 0
        g, H = f.gradient(point)[moving], f.hessian(point)[moving]
        return f(point), g @ v[moving], 64 * EPS * abs(v[moving]) @ (abs(g) + abs(H) @ (abs(point) + abs(self.x)))

    @cached_property
    def _precise(self) -> Function | None:
        return precise_if_small(self.f, len(self.x), MOST_WORK)
