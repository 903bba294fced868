"""With a singular Hessian, f may fall along a curve although it rises along every line: (y − x²)(y − 2x²) at 0.

So one unknown is moved and held, the others are brought down to the floor of the valley, and f there is compared with
f at the point. No length is assumed: the unknown is moved further and further, until the difference shows.
"""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from tutor.certificates.optimality.corrections import Corrections
from tutor.certificates.optimality.lengths import LONGEST, SHORTEST
from tutor.certificates.optimality.newton_model import NewtonModel
from tutor.certificates.optimality.rounding import saturating
from tutor.language import Node
from tutor.language.graph.program import Program
from tutor.numerics.tolerances import AGREEMENT, EPS, NEGLIGIBLE, epsilon_of
from tutor.problems.functions import Function
from tutor.trace import Vector

# Newton's step covers the share 1/(p − 1) of the way to a minimum like xᵖ, and gains about as little of what is left.
MARGIN = 100
# The others are free to find a way down, so it is enough to hold a few unknowns in turn.
MOST_HELD = 3


class Valley:
    """Around the point of `model`, on which the corrections have closed in, to within about the step `left`."""

    def __init__(self, corrections: Corrections, model: NewtonModel, left: Vector) -> None:
        self.corrections, self.model, self.x = corrections, model, model.x
        self.value = corrections.f(self.x)
        self.fall = corrections.f(corrections.start) - self.value
        self.slack = corrections.rounding(self.x) + MARGIN * abs(model.g.dot(left))
        way, self.level_towards = corrections.way, list[Vector]()
        shortest = np.where(way > 0, np.minimum(SHORTEST, NEGLIGIBLE * way), SHORTEST)
        self.first = np.maximum(MARGIN * abs(left).astype(float), 16 * EPS * abs(self.x.astype(float)) + shortest)

    def way_down(self) -> Vector | None:
        """Towards a lower point beside x, if one is found."""
        n, rng = len(self.x), np.random.default_rng(0)
        unknowns = self.model.unsteady_axes(self.corrections.f)
        unknowns = (
            unknowns[np.argsort(self.model.curvatures[unknowns] >= 0, kind="stable")] if unknowns.size else np.arange(n)
        )
        for j in unknowns[:MOST_HELD]:
            # The other unknowns of the valley start off their own ridges, on which they would stay.
            others = np.isin(np.arange(n), unknowns) & (np.arange(n) != j)
            aside = others * rng.choice([-1, 1], n) * rng.uniform(0.3, 1, n)
            for side, turn in product((1, -1), (1, -1) if others.any() else (1,)):
                shares = side * np.eye(1, n, j)[0] + turn * aside
                if (lower := self._lower_point(j, self.model.axes @ (shares * self.first))) is not None:
                    return (lower - self.x).astype(float)
        return None

    def _lower_point(self, j: int, offset: Vector) -> Vector | None:
        growth, is_first = 1e5 if self.x.dtype == object else 10, True
        while abs(offset[j]) <= max(LONGEST, self.first[j]):
            y, rise, doubt = self._floor(j, self.x + offset)
            if rise < -doubt:
                # A fall that sets in all at once, after f was level, is that into another valley.
                return y if is_first or -rise * epsilon_of(y) ** 0.7 <= doubt else None
            if not rise <= doubt:
                return None
            self.level_towards.append(y)
            # A hundredth of the way is far enough, if differences show there that are nothing beside the fall so far.
            room = self.corrections.way[j] / 100 / abs(offset[j]) if doubt <= NEGLIGIBLE**2 * self.fall else 0
            if 0 < room < 2:
                return None
            offset, is_first = offset * min(growth, room or growth), False
        return None

    def _floor(self, j: int, y: Vector) -> tuple[Vector, float, float]:
        """The lowest point found with unknown j held, how much higher f is there, and how uncertain that is."""
        f, rise, doubt = self.corrections.f, np.nan, 0.0
        if not f(y) < np.inf:
            return y, rise, doubt
        for model in islice(self.corrections.models(y, j), 30 if len(y) <= 50 else 2):
            y, left = model.x, MARGIN * model.gain()
            rise, doubt = f(y) - self.value, self.slack + self.corrections.rounding(y)
            if rise < -doubt or (np.all(model.curvatures >= 0) and (left <= doubt or rise > doubt + left)):
                break
        return y, rise, doubt

    def saturated_term(self) -> Node | None:
        """A term that changes where f seemed level, but by less than the arithmetic can show."""
        return next((term for y in self.level_towards for term in _saturated(self.corrections.given, self.x, y)), None)


def _saturated(f: Function, x: Vector, other: Vector) -> Iterator[Node]:
    limit = -0.75 * np.log(epsilon_of(x))
    for term in saturating(f):
        if term.source is not None:
            argument = Program(term.args)
            [one], [two] = argument(x.astype(float)), argument(other.astype(float))
            if np.any((abs(one) > limit / (1 + (term.op == "tanh"))) & (abs(one - two) > AGREEMENT * abs(one))):
                yield term.source
