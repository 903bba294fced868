import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.active_set.active_set import active_set, phase_one
from tutor.algorithms.methods.active_set.solved_form import solved_form
from tutor.algorithms.methods.nonconvex_qp.search_tree import Branch, Node, Range, SearchTree, Standing
from tutor.algorithms.methods.nonconvex_qp.surrogate import Split
from tutor.algorithms.parts.requirements import needs_qp
from tutor.problems import Problem
from tutor.trace import Halt, Status, Steps, Vector
from tutor.trace.watching import unrecorded

LOCAL_STEPS = 500


def branch_and_bound(tree: SearchTree, x: Vector) -> Steps[None]:
    x = yield from phase_one(tree.region, x)
    low, high = yield from ranges(tree, x)  # low ≤ Vx ≤ high
    nodes = [tree.root(low, high, x)]
    while True:
        for node in nodes:
            z = yield from relax(tree, node)
            yield tree.record(node, z)
            if z is not None and tree.improves(z):
                yield tree.accept(*descend(tree, z))
        if hopeless := tree.prune():  # bound ≥ incumbent − tol
            yield hopeless
        yield tree.standing()  # lower ≤ p* ≤ f(incumbent)
        if not tree.waiting:
            return
        branch, nodes = tree.branch()  # the least bound first
        yield branch


def ranges(tree: SearchTree, x: Vector) -> Steps[tuple[Vector, Vector]]:
    """Two linear programs for each concave direction v."""
    low, high = np.zeros((2, len(tree.V)))
    for i, v in enumerate(tree.V):
        down, up = tree.height(i, 1), tree.height(i, -1)  # ±vᵀx
        try:
            least, _ = yield from active_set(down, tree.region, x)
            most, _ = yield from active_set(up, tree.region, x)
        except Halt as halt:
            if halt.outcome.status is not Status.UNBOUNDED:
                raise
            descend(tree, x)  # it may find that f is unbounded too
            raise tree.no_box(i, x) from None
        low[i], high[i] = v @ least, v @ most
        yield Range(tree.names[i], low[i], high[i], -tree.mu[i])
    return low, high


def relax(tree: SearchTree, node: Node) -> Steps[Vector | None]:
    """The minimiser of the node's relaxation, or None for an empty box."""
    chords, box = tree.relaxation(node)  # convex, and below f on the box
    try:
        z, _ = yield from active_set(chords, box, node.x)
    except Halt as halt:
        if halt.outcome.status is not Status.INFEASIBLE:
            raise
        return None
    return z


def descend(tree: SearchTree, x: Vector) -> tuple[Vector, Vector]:
    """A KKT point no worse than x, and its multipliers, by SCA. Its steps are not part of the search."""
    f = Split(tree.f, tree.region, tree.P, tree.N, tree.tol / 1000)
    for _ in range(LOCAL_STEPS):
        z, y = unrecorded(active_set(f.surrogate(x), tree.region, x))
        if f.is_fixed(z, z - x):
            break
        f.require_bounded(z, z - x)
        x = tree.shortcut(z)
    return z, y


def launch(problem: Problem, settings: Settings) -> Launch:
    tree = SearchTree(problem, settings["tol"])
    return Launch(
        branch_and_bound(tree, problem.x0),
        constants={"H": tree.f.P, "P": tree.P, "N": tree.N},
        notes=tree.region.equalities.notes,
        ready=lambda point: isinstance(point, Standing) and point.closed,
        details=lambda: solved_form(problem, (tree.P, tree.N)),
    )


ALGORITHM = Algorithm(
    "branch-and-bound",
    launch=launch,
    misfit=needs_qp,
    step_types=(Standing, Branch),
    derived={"bound": lambda row, problem: problem.in_users_sense(row["lower"])},
    max_iter=5000,
    noise=1e-10,
)
