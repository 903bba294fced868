from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.active_set.active_set import feasible_start, solve_qp
from tutor.algorithms.methods.active_set.feasible_set import polyhedron_of
from tutor.algorithms.methods.active_set.solved_form import solved_form
from tutor.algorithms.methods.active_set.working_set import first_working_set
from tutor.algorithms.methods.nonconvex_qp import sca
from tutor.algorithms.methods.nonconvex_qp.negative_curvature import is_convex_on_equalities, ray_down
from tutor.algorithms.methods.nonconvex_qp.search_tree import (
    Bound,
    Branch,
    Chords,
    ConvexOnEqualities,
    FaceStep,
    Improve,
    Node,
    NoRange,
    Prune,
    Range,
    Search,
    Standing,
)
from tutor.algorithms.methods.nonconvex_qp.split import Parts, split
from tutor.algorithms.parts.requirements import needs_qp
from tutor.certificates.polyhedron import Polyhedron
from tutor.certificates.unboundedness import unbounded_verdict
from tutor.numerics.tolerances import CLEAR
from tutor.problems import Problem, Quadratic
from tutor.trace import Halt, Iterate, Matrix, Status, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box, unrecorded

SHARPER = 1000  # SCA's tolerance is this much tighter than the gap's, as the incumbent must pass the KKT test
PLAIN_STEPS = 50  # of SCA, before it counts as slow
FACE_STEPS = 450


# `new` starts as the root alone, and `best`, the incumbent, with f = ∞. `nodes` are the open ones.
def branch_and_bound(qp: Search, new: list[Node], nodes: list[Node], pruned: list[Node], best: Iterate) -> Steps[None]:
    while True:  # until no node is open
        for node in new:
            nodes.append(node := (yield from relax(qp, node)))
            fz = yield Bound.of(node, best)  # f(z)
            if fz < best.f:
                best = yield from descend(qp, node.x)  # sca
                yield Improve(best.x, best.f)
        limit = best.f - qp.epsilon(best.x)
        if out := [n for n in nodes if n.bound >= limit]:
            yield Prune.of(out, best)
            pruned += out
        nodes = [n for n in nodes if n.bound < limit]
        yield Standing.of(best, min(nodes + pruned), nodes)
        nodes.remove(node := min(nodes))  # by its bound
        i = int(node.error.argmax())
        l, u, t = node.low[i], node.high[i], qp.V[i] @ node.x
        cut = np.clip(t, l + (u - l) / 10, u - (u - l) / 10)
        yield Branch.of(qp, node, i, cut)
        new = qp.children(node, i, cut)


def ranges(qp: Search, x: Vector) -> Steps[Node]:
    l, u, linear = qp.low, qp.high, Quadratic.linear
    for i, v in enumerate(qp.V):
        least, _ = yield from solve_qp(linear(v), qp.X, x)
        most, _ = yield from solve_qp(linear(-v), qp.X, x)
        l[i], u[i] = v @ least, v @ most
        yield Range(qp.names[i], l[i], u[i], -qp.mu[i])
    return qp.root(l, u, x)


def relax(qp: Search, node: Node) -> Steps[Node]:
    f, mu, V, l, u = qp.f, qp.mu, qp.V, node.low, node.high
    q = f.q - (mu * (l + u) / 2) @ V
    chords = Quadratic(qp.P, q, f.r + mu @ (l * u) / 2)
    yield Chords(node.number, q, l, u)
    part = qp.part_in(node)  # of X, with l ≤ Vx ≤ u
    with unless(Status.INFEASIBLE):
        z, _ = yield from solve_qp(chords, part, node.x)
        error = mu * (V @ z - l) * (u - V @ z) / 2
        bound = f(z) - error.sum()  # = chords(z)
        return node.solved(z, f(z), error, bound)
    return node.empty()


@contextmanager
def unless(status: Status) -> Iterator[None]:
    """Leaves the block if a QP in it ends with this status."""
    try:
        yield
    except Halt as halt:
        if halt.outcome.status is not status:
            raise


@encloses_box
def descend(qp: Search, x: Vector) -> Steps[sca.Anchor]:
    best = yield from some_sca(qp, x, PLAIN_STEPS)
    for _ in range(FACE_STEPS):
        if best.fixed:
            break
        x = newton_on_face(qp, best.x)
        yield FaceStep(x, qp.f(x), best.f)
        best = yield from some_sca(qp, x, 1)
    return best


def some_sca(qp: Search, x: Vector, most: int) -> Steps[sca.Anchor]:
    return sca.Safeguards(qp.f, qp.X, qp.parts, qp.tol / SHARPER, most).around_sca(x)


def newton_on_face(qp: Search, x: Vector) -> Vector:
    """Newton's step on the face that x lies on, if it is feasible and lowers f. Otherwise x stays."""
    kkt = first_working_set(qp.f, qp.X, x)
    z = x + kkt.solve(set(kkt.held), qp.f.gradient(x), x)[0]
    return z if qp.X.contains(z) and qp.f(z) <= qp.f(x) + qp.rounding(x) else x


@encloses_box
def search(problem: Problem, f: Quadratic, X: Polyhedron, tol: float) -> Steps[None]:
    parts = yield from split_if_needed(problem, X)
    X, x = yield from feasible_start(f, X, problem.x0)
    qp = Search(problem, X, parts, tol)
    root, best = None, Iterate(x, inf)
    with unless(Status.UNBOUNDED):
        root = yield from ranges(qp, x)
    if root is None:
        yield NoRange(qp.without_range)
        yield from descend(qp, x)  # it may find a ray
        raise without_root(qp, x)
    qp.measure_from(x)
    box = branch_and_bound(qp, [root], [], [], best)
    yield from Watched(box, Safeguards(qp))


def without_root(qp: Search, x: Vector) -> Halt:
    """The end of a run in which a concave direction has no bounds on the feasible set."""
    ray = ray_down(qp.f.P, qp.X)
    reason = (
        f"The objective is not convex along {qp.without_range}, which has no bound on the feasible set, so there is "
        "no box to branch on. Give the variables bounds, or use sca for a KKT point."
    )
    return (ray is not None and unbounded_verdict(qp.f, qp.X.rows, x, ray)) or Halt(Status.STALLED, reason)


@dataclass
class Safeguards:
    """The box's watcher. It ends the box at a closed gap, and lets no value beat the incumbent's by mere rounding."""

    qp: Search
    incumbent: float = inf

    def __call__(self, step: Step) -> Steps[float | None]:
        if isinstance(step, Bound) and 0 < step.incumbent - step.value <= self.qp.rounding(step.point):
            step = replace(step, value=step.incumbent)
        elif isinstance(step, Improve):
            step, self.incumbent = replace(step, previous=self.incumbent), step.value
        reply = yield (recorded := self.qp.with_level(step))
        if isinstance(step, Standing) and step.closed:
            raise Stop
        return step.value if isinstance(step, Bound) and reply == vars(recorded)["value"] else None


def split_if_needed(problem: Problem, X: Polyhedron) -> Steps[Parts]:
    H = problem.objective.hessian(problem.x0)
    return no_split(H) if len(X.fixed) and is_convex_on_equalities(H, X) else split(H, False, X.scale)


def no_split(H: Matrix) -> Steps[Parts]:
    yield ConvexOnEqualities()
    return Parts(H, 0 * H, np.zeros(0), H[:0])


def launch(problem: Problem, settings: Settings) -> Launch:
    f, X = problem.objective.quadratic, polyhedron_of(problem, sca.UNLIKE)
    assert f is not None
    parts = unrecorded(split_if_needed(problem, X))
    return Launch(
        search(problem, f, X, settings["tol"]),
        constants={"H": f.P, "P": parts.P, "N": parts.N, "V": parts.V, "mu": parts.mu},
        notes=X.equalities.notes,
        ready=lambda point: isinstance(point, Standing) and point.closed,
        details=lambda: solved_form(problem, (parts.P, parts.N)),
    )


ALGORITHM = Algorithm(
    "branch-and-bound",
    launch=launch,
    misfit=needs_qp,
    step_types=(Standing, Branch),
    derived={"bound": lambda row, problem: problem.in_users_sense(row["lower"])},
    max_iter=5000,
    noise=CLEAR,
)
