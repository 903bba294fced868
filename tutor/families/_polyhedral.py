"""Parameters shared by the LP and QP families. A member is built backwards from its KKT conditions, so x* is known."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.families._family import LARGEST, Parameters
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.problems.linear_rows import between
from tutor.problems.problem import Problem, numbered_variables
from tutor.trace import Matrix, Vector


def parameters(xstar: Any, start: Any, G: Any, weights: Any, **rest: Any) -> Parameters:
    """A positive weight is the multiplier of a row that is active at x*, and a negative one is minus its slack.

    Optional are B, with P = BᵀB, and the equalities A with their multipliers v.
    """
    values = {"xstar": xstar, "start": start, "G": G, "weights": weights, **rest}
    return {name: np.array(value, dtype=float) for name, value in values.items()}


def draw(rng: np.random.Generator, n: int, rank: int) -> Parameters:
    """A member whose P has this rank. It has a strictly feasible point, and a bounded set of solutions."""
    p = int(rng.integers(1, n)) if n > 1 and rng.random() < 0.3 else 0
    m = int(rng.integers(1 if rank == n else n, 2 * n + 3))
    xstar, A, G = 2 * rng.standard_normal(n), rng.standard_normal((p, n)), rng.standard_normal((m, n))
    inward = rng.standard_normal(n)
    inward -= np.linalg.pinv(A) @ (A @ inward)
    inward /= np.linalg.norm(inward)
    degenerate = rng.random() < 0.3
    active = min(m, int(rng.integers(n - p, n + 3) if degenerate else rng.integers(max(n - p - rank, 0), n - p + 1)))
    weights = 10 ** rng.uniform(-1, 0.7, m) * np.where(np.arange(m) < active, 1, -1)
    if degenerate:
        weights[1:active] *= rng.random(len(weights[1:active])) < 0.6
    G[:active] -= np.outer(G[:active] @ inward + abs(G[:active] @ inward) + 0.2, inward)
    if rank < n:  # rows that sum to zero close the polyhedron
        G, weights = np.vstack([G, -G.sum(axis=0)]), np.append(weights, -rng.uniform(1, 10))
    rates = G @ inward
    room = min((-weights[rates > 0] / rates[rates > 0]).min(initial=5.0), 5.0)
    start = xstar + (rng.uniform(0.3, 0.95) * room * inward if rng.random() < 0.5 else 3 * rng.standard_normal(n))
    order = rng.permutation(len(G))
    rest = {"B": rng.standard_normal((rank, n))} if rank else {}
    if p:
        rest |= {"A": A, "v": rng.standard_normal(p)}
    return parameters(xstar, start, G[order], weights[order], **rest)


def polyhedron(G: Matrix, h: Vector, A: Matrix | None = None, b: Vector | None = None) -> Constraints:
    variables = numbered_variables(G.shape[1])
    inequalities = between(None, G, h, variables, "G")
    return inequalities if A is None else between(b, A, b, variables, "A") + inequalities


def build(parameters: Parameters) -> Problem | None:
    xstar, G, weights, n = parameters["xstar"], parameters["G"], parameters["weights"], len(parameters["xstar"])
    B, A, v = (
        parameters.get("B", np.zeros((0, n))),
        parameters.get("A", np.zeros((0, n))),
        parameters.get("v", np.zeros(0)),
    )
    if not all(abs(value).max(initial=0) <= LARGEST for value in parameters.values()):
        return None
    if not (G.any(axis=1).all() and A.any(axis=1).all()):
        return None
    P = B.T @ B
    f = Quadratic(P, -P @ xstar - G.T @ np.maximum(weights, 0) - A.T @ v + 0.0)
    if f.eigenvalues[0] < 0:
        return None
    constraints = polyhedron(G, G @ xstar + np.maximum(-weights, 0), A, A @ xstar)
    return Problem.of(f, n, constraints, start=parameters["start"], stated={"xstar": xstar, "pstar": float(f(xstar))})


def extremes() -> Iterator[Parameters]:
    """LPs on bounded polyhedra. Each stays a member when any B is added."""
    box, corner = [[-1, 0], [0, -1], [1, 0], [0, 1]], [[-1, 0], [0, -1], [1, 1]]
    for x in (1, 2, -1, 0):
        yield parameters([0], [x], [[-1], [1]], [1, -2])
    for start in ([1, 1], [2, 2], [-1, 3]):
        yield parameters([0, 0], start, box, [1, 2, -2, -2])
    yield parameters([1, -2], [2, 0], corner, [1, 1, -4])
    yield parameters([0, 1], [1, 0.5], box, [1, -1, -2, -1])  # a whole edge is optimal
    yield parameters([0, 0], [1, 2], [*corner, [-1, -1]], [1, 1, -4, 0])  # three rows through one vertex
    yield parameters([0, 0], [1, 2], [*corner, [-2, 0]], [1, 1, -4, 1])  # a repeated row
    yield parameters([1, 0, 0], [0.25, 0.25, 0.5], -np.eye(3), [-1, 1, 2], A=[[1, 1, 1]], v=[-1])
    yield parameters([1, 0, 0], [1, 1, 1], -np.eye(3), [-1, 1, 2], A=[[1, 1, 1], [2, 2, 2]], v=[1, 0])
    pyramid = [[1, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1], [0, 0, 1]]
    yield parameters([0, 0, 0], [1, 1, 1], pyramid, [1, 2, 1, 0, -1])
    for scale in (1e3, 1e-3):
        yield parameters([0, 0], [1, 1], box, [scale, 2 * scale, -2, -2])
        yield parameters([0, 0], [scale, 1], box, [1, 2, -2 * scale, -2])


def not_solvable_qp(problem: Problem) -> str | None:
    if not problem.is_qp:
        return "the problem is not a quadratic program"
    if why := problem.facts.nonconvexity:
        return f"f is not convex: {why}"
    return "the problem has no known solution" if solution_of(problem).xstar is None else None
