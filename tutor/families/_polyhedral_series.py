"""Polyhedra on which a method that follows edges needs many steps. Each is an LP, and stays a member with any B."""

from collections.abc import Callable

import numpy as np

from tutor.families._family import Parameters, Series
from tutor.families._polyhedral import parameters


def _bounds_to_meet(n: int) -> Parameters:
    """From inside a box to its corner, where the bounds are met one at a time."""
    weights = np.concatenate([np.ones(n), np.full(n, -2.0)])
    return parameters(np.zeros(n), np.arange(1, n + 1) / n, np.vstack([-np.eye(n), np.eye(n)]), weights)


def _bounds_to_leave(n: int) -> Parameters:
    """From one corner of a box to the opposite one."""
    weights = np.concatenate([1 + np.arange(n) / n, np.full(n, -1.0)])
    return parameters(np.zeros(n), np.ones(n), np.vstack([-np.eye(n), np.eye(n)]), weights)


def _polygon(sides: int) -> Parameters:
    """Tangents to a quarter circle and a lid. The start is on the last tangent, and x* on the first."""
    angles = np.linspace(0, 1.5, sides)
    G = np.vstack([np.column_stack([np.sin(angles), -np.cos(angles)]), [[-1, 0], [0, 1]]])
    weights = np.concatenate([[100], np.cos(angles[1:]) - 1, [1, -2]])
    return parameters([0, 0], [np.sin(1.5), 1 - np.cos(1.5)], G, weights)


def _klee_minty(vertices: int) -> Parameters:
    """A cube whose faces are tilted, so that the cost falls along a path through all its vertices."""
    n = max(int(vertices).bit_length() - 1, 1)
    tilt = np.eye(n, k=-1) / 3
    G, last = np.vstack([tilt - np.eye(n), tilt + np.eye(n)]), np.eye(n)[-1]
    slacks = np.repeat([0.0, 1.0], n) - G @ last
    # At x* = eₙ the last upper face and the other lower faces are active, and the cost is −xₙ.
    multipliers = np.concatenate([3.0 ** np.arange(1 - n, 0), np.zeros(n), [1]])
    # These lengths of the rows make the first wrong multiplier the most negative.
    lengths = np.tile(4.0 ** np.arange(n), 2)
    return parameters(last, np.zeros(n), G * lengths[:, None], multipliers / lengths - slacks * lengths)


def series(finish: Callable[[Parameters], Parameters] = dict) -> tuple[Series, ...]:
    """`finish` adds the parameters that a family has beyond those of an LP."""
    shapes = {
        _bounds_to_meet: "n",
        _bounds_to_leave: "n",
        _polygon: "the number of constraints",
        _klee_minty: "the number of vertices",
    }
    return tuple(Series("size", name, lambda t, shape=shape: finish(shape(t))) for shape, name in shapes.items())  # type: ignore[misc]


def curved(linear: Parameters) -> Parameters:
    return linear | {"B": np.eye(len(linear["xstar"]))}
