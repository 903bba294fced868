"""The polyhedron that the methods for a QP work on, with the units and the origin that its tolerances refer to."""

from dataclasses import replace

import numpy as np

from tutor.algorithms.parts.scales import coarse, scales_at
from tutor.certificates.polyhedron import Polyhedron
from tutor.problems import Problem, Quadratic
from tutor.trace import Vector

# Unknowns whose units differ by up to this factor, or that lie this many lengths from 0, lose no digits that matter.
HARMLESS = 1e5


def polyhedron_of(problem: Problem, harmless: float = HARMLESS) -> Polyhedron:
    """Its own scale comes from the largest coefficients. Where that is far off, the problem's lengths take over."""
    X = Polyhedron.of(problem)
    lengths = scales_at(problem.objective, problem.constraints, problem.x0).lengths
    ratios = lengths / X.scale
    return replace(X, scale=coarse(lengths / lengths.max())) if ratios.max() > harmless * ratios.min() else X


def seen_from(X: Polyhedron, x: Vector, f: Quadratic) -> Polyhedron:
    """With its origin at x, in the unknowns that are far larger there than the set is wide."""
    lengths = scales_at(f, X.rows, x).lengths
    is_far = abs(x) > HARMLESS * lengths
    return replace(X, origin=np.where(is_far, x, 0.0)) if is_far.any() else X
