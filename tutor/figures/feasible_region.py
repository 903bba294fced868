"""The feasible set in a plane of two variables: its shade, its edges, and the points that a window must hold."""

from collections.abc import Callable, Collection, Hashable
from functools import lru_cache
from itertools import combinations

import numpy as np

from tutor.figures.geometry import grid_of
from tutor.figures.marks import Contours, Mark, Region, Role, Window
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Constraints
from tutor.trace import Matrix, Vector

MOST_CONSTRAINTS = 64
MOST_IN_A_SLICE = 16
Values = Callable[[Matrix], Vector]


def _function(rows: Constraints, i: int) -> Values:
    return rows.curved[i].values if i in rows.curved else lambda points: points @ rows.matrix[i] - rows.rhs[i]


class FeasibleRegion:
    """`lift` gives the points of all variables that have these coordinates. `key` names that plane."""

    def __init__(self, rows: Constraints, axes: list[int], origin: Vector, lift: Values, key: Hashable) -> None:
        self.rows, self.lift, self.key, self.is_slice = rows, lift, key, len(origin) > 2
        shown = [i for i in range(len(rows)) if i in rows.curved or rows.matrix[i, axes].any()]
        # A slice through x* is cut by the nearest constraints; the equalities would shrink it to a point.
        if self.is_slice and shown:
            slack = abs(rows.values(origin))
            shown = sorted((i for i in shown if not rows.is_equality[i] or len(shown) <= 6), key=slack.__getitem__)
        self.shown = shown[: MOST_IN_A_SLICE if self.is_slice else MOST_CONSTRAINTS]
        self.inequalities = [i for i in self.shown if not rows.is_equality[i]]

    def excess(self, pairs: Matrix, without: int = -1) -> Vector:
        """The largest of the inequalities' c(x), which is at most 0 just inside the region."""
        points, worst = self.lift(pairs), np.full(len(pairs), -np.inf)
        for i in self.inequalities:
            worst = worst if i == without else np.maximum(worst, _function(self.rows, i)(points))
        return np.where(np.isnan(worst), np.inf, worst)

    def marks(self, window: Window, active: Collection[int]) -> list[Mark]:
        """Only the edges of the region are drawn. With no region in view, whole curves show why there is none."""
        marks: list[Mark] = []
        if self.inequalities:
            label = "inequalities hold" if self.is_slice and self.rows.is_equality.any() else "feasible"
            marks.append(Region(self.excess, self.key, label))
        is_in_view = bool(self.inequalities) and bool((self.excess(grid_of(window, 24, 24)[2]) < 0).any())
        for i in sorted(self.shown, key=active.__contains__):
            role: Role = "active" if i in active else "constraint"
            is_edge = is_in_view and not self.rows.is_equality[i]
            marks.append(
                Contours(
                    lambda pairs, i=i: _function(self.rows, i)(self.lift(pairs)),  # type: ignore[misc]
                    ("constraint", i, is_edge, self.key),
                    (0.0,),
                    role,
                    self.rows.labels[i] if i in active else "",
                    (lambda pairs, i=i: self.excess(pairs, i) <= AGREEMENT) if is_edge else None,  # type: ignore[misc]
                )
            )
        return marks


def extreme_points(rows: Constraints, centre: Vector, reach: float) -> list[Vector]:
    """Of a region in two variables: its vertices, or if it is curved, its ends. None beyond `reach` of the centre."""
    if not 0 < len(rows) <= MOST_CONSTRAINTS:
        return []
    found = _ends(rows, tuple(centre), reach) if rows.curved else _vertices(rows)
    return [point for point in found if abs(point - centre).max() <= reach]


@lru_cache(maxsize=16)
def _vertices(rows: Constraints) -> list[Vector]:
    pairs = np.array([*combinations(range(len(rows)), 2)], dtype=int).reshape(-1, 2)
    pairs = pairs[np.linalg.cond(rows.matrix[pairs]) < 1e9] if len(pairs) else pairs
    found = np.linalg.solve(rows.matrix[pairs], rows.rhs[pairs][..., None])[..., 0]
    return [x for x in found if rows.violations(x).max() <= AGREEMENT * (1 + abs(x).max())]


@lru_cache(maxsize=16)
def _ends(rows: Constraints, centre: tuple[float, float], reach: float) -> list[Vector]:
    """An equality counts with its inside, so that a circle is seen whole."""
    (x, y), size = centre, 60
    points = grid_of(Window(x - reach, x + reach, y - reach, y + reach), size, size)[2]
    inside = points[np.all([_function(rows, i)(points) <= 0 for i in range(len(rows))], axis=0)]
    if not len(inside) or abs(inside - centre).max() > reach * (1 - 1 / size):
        return []
    cell = 2 * reach / size
    return [inside.min(axis=0) - cell / 2, inside.mean(axis=0), inside.max(axis=0) + cell / 2]
