"""One cost over regular polygons around the unit circle. The barrier's parameter ν is the number of sides."""

import numpy as np

from tutor.problems.functions import Quadratic
from tutor.problems.linear_rows import between
from tutor.problems.problem import Problem


def polygon(sides: int) -> Problem:
    """The cost −x is least at the corner (1/cos(π/ν), 0)."""
    angles = np.pi * (2 * np.arange(sides) + 1) / sides
    normals, names = np.column_stack([np.cos(angles), np.sin(angles)]), [f"side {i + 1}" for i in range(sides)]
    rows, corner = between(None, normals, np.ones(sides), ("x", "y"), names), 1 / np.cos(np.pi / sides)
    stated = {"xstar": np.array([corner, 0.0]), "pstar": -corner}
    return Problem(Quadratic.linear(np.array([-1.0, 0.0])), ("x", "y"), rows, np.zeros(2), stated=stated)
