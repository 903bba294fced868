"""The nodes of branch and bound, and the steps that report on them."""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from tutor.algorithms.methods.nonconvex_qp.sca import Anchor
from tutor.algorithms.methods.nonconvex_qp.split import Parts
from tutor.certificates.polyhedron import Polyhedron
from tutor.language import show, show_number
from tutor.language.nodes import name
from tutor.numerics.tolerances import AGREEMENT, CLEAR, EPS, NEGLIGIBLE, SUM_ERROR
from tutor.problems import Problem, Quadratic
from tutor.problems.functions import combination
from tutor.trace import Iterate, Step, Vector


class Node(NamedTuple):
    """The box low ≤ Vx ≤ high. Nodes compare by their bounds, and then by age. The root's parent is −1.

    Once its relaxation is solved, that is least at `x`, where f is `value` and each chord is too low by its `error`.
    Until then these and the bound are the parent's.
    """

    bound: float
    number: int
    parent: int
    condition: str
    low: Vector
    high: Vector
    x: Vector
    value: float = np.inf
    error: Vector = np.zeros(0)

    def solved(self, x: Vector, value: float, error: Vector, bound: float) -> Node:
        """Only rounding could put a bound below the parent's."""
        return self._replace(x=x, value=float(value), error=error, bound=max(float(bound), self.bound))

    def empty(self) -> Node:
        return self._replace(value=np.inf, bound=np.inf)


class Search:
    """The problem in the form f(x) = ½xᵀPx + qᵀx + r − ½Σ μᵢ(vᵢᵀx)² on X, and the making of its nodes.

    `low` and `high` are the ranges of the vᵢᵀx on X, and NaN until they are known. `level` is what `f` leaves out.
    """

    def __init__(self, problem: Problem, X: Polyhedron, parts: Parts, tol: float) -> None:
        assert problem.objective.quadratic is not None
        self.f, self.X, self.parts, self.tol = problem.objective.quadratic, X, parts, tol
        self.P, self.mu, self.V = parts.P, parts.mu, parts.V
        self.names = [_name(v, i, problem.variables) for i, v in enumerate(self.V)]
        self.low, self.high = np.full((2, len(self.V)), np.nan)
        self._numbers, self.level = count(), 0.0

    @property
    def without_range(self) -> str:
        return self.names[np.isnan(self.low).argmax()]

    def root(self, low: Vector, high: Vector, x: Vector) -> Node:
        return Node(-np.inf, next(self._numbers), -1, "all", low, high, x)

    def children(self, node: Node, i: int, cut: float) -> list[Node]:
        here, text = np.arange(len(self.V)) == i, show_number(cut, 4)
        boxes = {"≤": (node.low, np.where(here, cut, node.high)), "≥": (np.where(here, cut, node.low), node.high)}
        return [
            Node(node.bound, next(self._numbers), node.number, f"{self.names[i]} {sign} {text}", low, high, node.x)
            for sign, (low, high) in boxes.items()
        ]

    def part_in(self, node: Node) -> Polyhedron:
        """The points of X in the node's box."""
        if node.parent < 0:
            return self.X
        sides = (("≥", node.low), ("≤", node.high))
        labels = [f"{t} {sign} {show_number(end, 4)}" for sign, ends in sides for t, end in zip(self.names, ends)]
        return self.X.cut(np.vstack([-self.V, self.V]), np.concatenate([-node.low, node.high]), tuple(labels))

    @property
    def spread(self) -> float:
        """The greatest error of the root's chords."""
        return float(self.mu @ (self.high - self.low) ** 2 / 8)

    def measure_from(self, x: Vector) -> None:
        """Beside a large constant, or terms that cancel, floats cannot tell the values apart. Changes they can."""
        if self.rounding(x) > CLEAR * self.spread > 0:
            self.f, self.level = Change(self.f, x), self.f(x)

    def with_level(self, step: Step) -> Step:
        """The step with values of f in place of changes."""
        if not isinstance(self.f, Change):
            return step
        names = ["value", "previous", "incumbent", "bound", "least", "lower"]
        names += ["f"] * isinstance(step, Standing | Anchor)
        values = {name: value for name in names if (value := getattr(step, name, None)) is not None}
        return replace(step, **{name: value + self.level for name, value in values.items()})

    def epsilon(self, x: Vector) -> float:
        """The gap that is allowed at the incumbent x. A tiny or nearly constant f is held to its changes."""
        size = max(1.0, abs(self.f(x) + self.level))
        return self.tol * min(size, self.spread, 1e3 * self._nearest_change(x)) + self.rounding(x)

    def _nearest_change(self, x: Vector) -> float:
        """Of f, up to the next constraint or to where its slope could turn. Loose bounds do not inflate this."""
        X, (slacks, rounding) = self.X, self.X.slacks(x)
        slopes = abs(self.f.gradient(x)) * (abs(self.f.gradient(x)) > AGREEMENT * abs(self.f.P) @ abs(x))
        slope, curvature = (slopes * X.scale).max(), abs(self.f.P * np.outer(X.scale, X.scale)).max()
        length = slacks[slacks > 100 * rounding].min(initial=slope / curvature if slope and curvature else np.inf)
        return float(length * (slope + curvature * length)) if length < np.inf else np.inf

    def rounding(self, x: Vector) -> float:
        f = self.f
        if isinstance(f, Change):
            way = abs(x - f.centre)
            last_places = 2 * EPS * abs(f.gradient(x)) @ abs(x) + EPS**2 * abs(x) @ abs(f.P) @ abs(x)
            return float(SUM_ERROR * (way @ abs(f.P) @ way + abs(f.slope) @ way) + last_places)
        return SUM_ERROR * float(abs(x) @ abs(f.P) @ abs(x) + abs(f.q) @ abs(x) + abs(f.r))


class Change(Quadratic):
    """f(x) − f(centre), without cancellation. P, q and r remain those of f."""

    def __init__(self, f: Quadratic, centre: Vector) -> None:
        super().__init__(f.P, f.q, f.r)
        self.centre, self.slope = centre, f.gradient(centre)

    def __call__(self, x: Vector) -> float:
        d = x - self.centre
        return d @ (self.slope + self.P @ d / 2)


def _name(v: Vector, i: int, variables: tuple[str, ...]) -> str:
    used = np.flatnonzero(abs(v) > NEGLIGIBLE)
    if len(used) > 2:
        return f"v{i + 1}·x"
    return show(combination([(float(f"{v[j]:.3g}"), name(variables[j])) for j in used]))


class Standing(Iterate):
    """x is the incumbent, and `lower` the least bound. The gap is `closed` once no open node is `waiting`."""

    lower: float | None = None
    waiting: int = 0
    closed: bool = False

    @staticmethod
    def of(best: Iterate, least: Node, nodes: list[Node]) -> Standing:
        lower = min(least.bound, best.f)
        known: dict[str, Any] = {"gap": best.f - lower, "active": best.active, "multipliers": best.multipliers}
        return Standing(best.x, best.f, best.g, lower, len(nodes), not nodes, **known)


class ConvexOnEqualities(Step):
    """f is convex wherever the equalities let x move, so its Hessian is not split."""


class Range(Step):
    """The least and the greatest value on the feasible set of the concave direction `along`."""

    along: str
    low: float
    high: float
    curvature: float


class NoRange(Step):
    """The concave direction `along` has no bound on the feasible set."""

    along: str


class Branch(Step):
    """The node `parent` is cut where `along`, which spans `low` to `high` in it, equals `cut`."""

    parent: int
    along: str
    low: float
    high: float
    cut: float
    curvature: float
    error: float

    @staticmethod
    def of(qp: Search, node: Node, i: int, cut: float) -> Branch:
        return Branch(node.number, qp.names[i], node.low[i], node.high[i], cut, -qp.mu[i], node.error[i])


class Chords(Step):
    """The relaxation of this node, whose box is `lows` ≤ Vx ≤ `highs`, has the linear term `linear`."""

    node: int
    linear: Vector
    lows: Vector | None = None
    highs: Vector | None = None


class Bound(Step):
    """A node's relaxation has the minimum `bound` at `point`, where f is `value`. `above` is the node's parent."""

    choice = "value"

    node: int
    above: int
    condition: str
    bound: float
    point: Vector
    value: float
    incumbent: float
    lows: Vector | None = None
    highs: Vector | None = None

    @staticmethod
    def of(node: Node, best: Iterate) -> Bound:
        found = (node.bound, node.x, node.value)
        return Bound(node.number, node.parent, node.condition, *found, best.f, node.low, node.high)


class FaceStep(Step):
    """SCA is slow. Newton's step on the face of x has led to `point`, and f from `previous` to `value`."""

    point: Vector
    value: float
    previous: float


class Improve(Step):
    """SCA from a relaxation's minimiser has given a better incumbent."""

    point: Vector
    value: float
    previous: float = np.inf


class Prune(Step):
    """These nodes cannot hold a point that beats `incumbent` by more than the tolerance."""

    pruned: tuple[int, ...]
    least: float
    incumbent: float

    @staticmethod
    def of(nodes: list[Node], best: Iterate) -> Prune:
        return Prune(tuple(node.number for node in sorted(nodes)), min(nodes).bound, best.f)
