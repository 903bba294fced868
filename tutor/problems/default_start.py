"""Where a run sets out if the user names no point."""

from collections.abc import Iterator, Sequence

import numpy as np

from tutor.language.graph.box import nonnegative_parts
from tutor.language.graph.terms import restricted
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.problems.graph_functions import GraphFunction
from tutor.trace import Vector

MOST_ARGUMENTS = 100


def simple_points(n: int) -> Iterator[Vector]:
    """The plainest first."""
    yield from (np.full(n, level) for level in (0.0, 1.0, 0.5, 1 / (n + 1), 2.0, -1.0, 10.0, 1000.0))
    yield from (np.arange(1.0, n + 1), np.arange(1.0, n + 1)[::-1])


def level_constraint(rows: Constraints, x: Vector) -> str | None:
    """One that x violates, and whose slope gives no hint of the way: xyz = 32 at 0. A sphere lies every way."""
    with np.errstate(all="ignore"):
        for i, c in rows.curved.items():
            is_violated = c(x) > 0 or (c(x) < 0 and rows.is_equality[i])
            is_level = is_violated and not 0 < abs(c.gradient(x)).max() < np.inf
            if is_level and not ((q := c.quadratic) and q.eigenvalues[0] * q.eigenvalues[-1] >= 0):
                return rows.labels[i]
    return None


def into_domain(f: Function, rows: Constraints, x: Vector) -> Vector:
    """x, moved until what stands under each logarithm and root is positive, if that can be done."""
    graphs = [c.graph for c in (f, *rows.curved.values()) if c.graph is not None]
    parts = list(dict.fromkeys(nonnegative_parts(graphs)))
    if sum(part.size or 1 for part in parts) > MOST_ARGUMENTS:
        return x
    arguments = [GraphFunction(restricted(part, i), len(x)) for part in parts for i in range(part.size or 1)]
    with np.errstate(all="ignore"):
        for _ in range(10 * len(arguments) + 50):
            # An argument that is itself undefined comes after those within it.
            if (a := next((a for a in arguments if not a(x) > 0), None)) is None:
                break
            if not 0 < (slope := a.gradient(x)) @ slope < np.inf:
                break
            x = _across(a, slope, arguments, rows, x)
    return x


def _across(a: Function, slope: Vector, arguments: Sequence[Function], rows: Constraints, x: Vector) -> Vector:
    """x mirrored in the edge a = 0, or less far beyond it, so as to spoil as little as can be of what holds at x."""
    edge = x - a(x) * slope / (slope @ slope)
    beyond = edge - x if a(x) else slope / abs(slope).max()
    held, met = [b for b in arguments if b(x) > 0], (rows(x) < 0) & ~rows.is_equality
    trials = [z for z in (edge + beyond / 4**i for i in range(25)) if a(z) > 0]
    return min(trials, key=lambda z: (sum(not b(z) > 0 for b in held), (rows(z)[met] >= 0).sum()), default=edge)
