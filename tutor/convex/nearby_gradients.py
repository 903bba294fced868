"""The gradients near a point, which picture the subdifferential there."""

import numpy as np

from tutor.problems import Function
from tutor.trace import Matrix, Vector


def gradients_around(f: Function, x: Vector, radius: float, count: int = 48) -> Matrix:
    """The finite gradients at x and on a sphere around it. As the radius shrinks, their hull tends to ∂f(x)."""
    angles = (np.arange(count) + 0.37) * 2 * np.pi / count
    if len(x) <= 2:
        directions = np.column_stack([np.cos(angles), np.sin(angles)]) if len(x) == 2 else np.ones((1, 1))
    else:
        directions = np.random.default_rng(0).standard_normal((count // 6, len(x)))
        directions /= np.linalg.norm(directions, axis=1)[:, None]
    directions = directions if len(x) == 2 else np.vstack([directions, -directions])
    with np.errstate(all="ignore"):
        gradients = np.array([f.gradient(y) for y in (x, *(x + radius * directions))], dtype=float)
    return gradients[np.isfinite(gradients).all(axis=1)]
