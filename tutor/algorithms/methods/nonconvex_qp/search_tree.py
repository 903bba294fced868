"""Branch and bound's books: boxes in the concave directions, their convex relaxations, and the best point so far."""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from tutor.algorithms.methods.active_set.working_set import WorkingSet
from tutor.algorithms.methods.nonconvex_qp.indefinite import concave_part, is_convex_on_equalities, ray_down, split
from tutor.certificates.polyhedron import Polyhedron
from tutor.certificates.unboundedness import unbounded_verdict
from tutor.language import nodes, show, show_number
from tutor.problems import Problem, Quadratic
from tutor.problems.functions import combination
from tutor.trace import Halt, Iterate, Status, Step, Vector

MARGIN = 0.1  # a cut stays this share of the width away from both ends, so that boxes keep shrinking


class Standing(Iterate):
    """x is the incumbent. `lower` is the least bound of the `waiting` nodes, and `closed` says that none is left."""

    lower: float | None = None
    waiting: int = 0
    closed: bool = False


class Range(Step):
    """The least and the greatest value on the feasible set of the concave direction `along`."""

    along: str
    low: float
    high: float
    curvature: float


class Branch(Step):
    """The node `parent` is cut where `along`, which spans `low` to `high` in it, equals `cut`."""

    parent: int
    along: str
    low: float
    high: float
    cut: float
    curvature: float
    error: float


class Bound(Step):
    """A node's relaxation has the minimum `bound` at `point`, where f is `value`. The root's parent is −1."""

    node: int
    above: int
    condition: str
    bound: float
    point: Vector
    value: float
    incumbent: float


class Improve(Step):
    """A descent from a relaxation's minimiser has given a better incumbent."""

    point: Vector
    value: float
    previous: float


class Prune(Step):
    """These nodes cannot hold a point that beats `incumbent` by more than the tolerance."""

    pruned: tuple[int, ...]
    least: float
    incumbent: float


@dataclass(frozen=True, order=True)
class Node:
    """The box low ≤ Vx ≤ high. `x` is a point in it: once `bound` is known, the relaxation's minimiser."""

    bound: float
    number: int
    parent: int = field(compare=False)
    condition: str = field(compare=False)
    low: Vector = field(compare=False)
    high: Vector = field(compare=False)
    x: Vector = field(compare=False)


class SearchTree:
    """f(x) = ½xᵀPx + qᵀx + r − ½Σ μᵢ(vᵢᵀx)², with P convex. The vᵢ are the rows of V."""

    def __init__(self, problem: Problem, tol: float) -> None:
        assert problem.objective.quadratic is not None
        self.f, self.region, self.tol = problem.objective.quadratic, Polyhedron.of(problem), tol
        self.mu, self.V = concave_part(self.f, self.region.scale)
        self.P, self.N = split(self.f, "eigenvalues", self.region.scale)
        if len(self.region.fixed) and is_convex_on_equalities(self.f, self.region):
            self.mu, self.V, self.P, self.N = self.mu[:0], self.V[:0], self.f.P, 0 * self.N
        self.names = [_name(v, i, problem.variables) for i, v in enumerate(self.V)]
        self.waiting: list[Node] = []
        self.x, self.value = problem.x0, math.inf
        self.y: Vector | None = None
        self._count, self._pruned, self._spread = 0, math.inf, 0.0

    def height(self, i: int, sign: int) -> Quadratic:
        """The objective ±vᵢᵀx."""
        return Quadratic(np.zeros_like(self.P), sign * self.V[i])

    def root(self, low: Vector, high: Vector, x: Vector) -> Node:
        self._spread = float(self.mu @ (high - low) ** 2 / 8)
        return self._node(-1, "all", low, high, x)

    def relaxation(self, node: Node) -> tuple[Quadratic, Polyhedron]:
        """f with each −½μt² replaced by its chord over the box, and the part of the feasible set inside the box."""
        low, high = node.low, node.high
        below = Quadratic(
            self.P, self.f.q - (self.mu * (low + high) / 2) @ self.V, self.f.r + self.mu @ (low * high) / 2
        )
        if node.parent < 0:
            return below, self.region
        sides = (("≥", low), ("≤", high))
        labels = tuple(
            f"{name} {sign} {show_number(end, 4)}" for sign, ends in sides for name, end in zip(self.names, ends)
        )
        return below, self.region.cut(np.vstack([-self.V, self.V]), np.concatenate([-low, high]), labels)

    def record(self, node: Node, z: Vector | None) -> Bound:
        """Files a node under the minimum of its relaxation, which z attains; with no z, the box holds no point."""
        if z is None:
            return Bound(node.number, node.parent, node.condition, math.inf, node.x, math.inf, self.value)
        value = float(self.f(z))
        bound = max(value - float(self._errors(node, z).sum()), node.bound)
        heapq.heappush(self.waiting, replace(node, bound=bound, x=z))
        return Bound(node.number, node.parent, node.condition, bound, z, value, self.value)

    def improves(self, z: Vector) -> bool:
        return self.y is None or self.f(z) < self.value - self._rounding(z)

    def accept(self, x: Vector, y: Vector) -> Improve:
        step = Improve(x, float(self.f(x)), self.value)
        self.x, self.y, self.value = x, y, step.value
        return step

    def prune(self) -> Prune | None:
        enough = self.value - self.tol * min(max(1.0, abs(self.value)), self._spread) - self._rounding(self.x)
        hopeless = sorted(node for node in self.waiting if node.bound >= enough)
        if not hopeless:
            return None
        self.waiting = sorted(node for node in self.waiting if node.bound < enough)
        self._pruned = min(self._pruned, hopeless[0].bound)
        return Prune(tuple(node.number for node in hopeless), hopeless[0].bound, self.value)

    def standing(self) -> Standing:
        x, value, rows = self.x, self.value, self.region.rows
        lower = min(value, self._pruned, *(node.bound for node in self.waiting[:1]))
        active = tuple((self.region.active(x) | rows.is_equality).nonzero()[0].tolist())
        state = (lower, len(self.waiting), not self.waiting)
        return Standing(x, value, self.f.gradient(x), *state, gap=value - lower, active=active, multipliers=self.y)

    def branch(self) -> tuple[Branch, list[Node]]:
        """Cuts the node with the least bound through its minimiser, across the direction whose chord errs most."""
        node = heapq.heappop(self.waiting)
        errors = self._errors(node, node.x)
        i = int(errors.argmax())
        low, high, name = node.low[i], node.high[i], self.names[i]
        cut = float(np.clip(self.V[i] @ node.x, low + MARGIN * (high - low), high - MARGIN * (high - low)))
        here, text = np.arange(len(errors)) == i, show_number(cut, 4)
        children = [
            self._node(node.number, f"{name} ≤ {text}", node.low, np.where(here, cut, node.high), node.x, node.bound),
            self._node(node.number, f"{name} ≥ {text}", np.where(here, cut, node.low), node.high, node.x, node.bound),
        ]
        return Branch(node.number, name, low, high, cut, -self.mu[i], float(errors[i])), children

    def shortcut(self, x: Vector) -> Vector:
        """Newton's step on the face that x lies on, if it is feasible and lowers f. It spares SCA its slow tail."""
        z = x + WorkingSet(self.f, self.region, x).subproblem(x).d
        return z if self.region.contains(z) and self.f(z) <= self.f(x) + self._rounding(x) else x

    def no_box(self, i: int, x: Vector) -> Halt:
        """The end of a run in which a concave direction has no bounds on the feasible set."""
        ray = ray_down(self.f, self.region)
        reason = (
            f"The objective is not convex along {self.names[i]}, which has no bound on the feasible set, so there is "
            "no box to branch on. Give the variables bounds, or use sca for a KKT point."
        )
        return (ray is not None and unbounded_verdict(self.f, self.region.rows, x, ray)) or Halt(Status.STALLED, reason)

    def _node(
        self, parent: int, condition: str, low: Vector, high: Vector, x: Vector, bound: float = -math.inf
    ) -> Node:
        self._count += 1
        return Node(bound, self._count - 1, parent, condition, low, high, x)

    def _errors(self, node: Node, x: Vector) -> Vector:
        """How far each chord lies below its parabola at x."""
        t = self.V @ x
        return np.maximum(self.mu * (t - node.low) * (node.high - t) / 2, 0)

    def _rounding(self, x: Vector) -> float:
        return 1e-14 * float(abs(x) @ abs(self.f.P) @ abs(x) + abs(self.f.q) @ abs(x) + abs(self.f.r))


def _name(v: Vector, i: int, variables: tuple[str, ...]) -> str:
    used = np.flatnonzero(abs(v) > 1e-12)
    if len(used) > 2:
        return f"v{i + 1}·x"
    return show(combination([(float(f"{v[j]:.3g}"), nodes.name(variables[j])) for j in used]))
