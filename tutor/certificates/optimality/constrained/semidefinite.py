"""Optimality under matrix inequalities, whose multipliers are matrices."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tutor.certificates.optimality.constrained import kkt
from tutor.certificates.optimality.finding import Finding, Tolerance
from tutor.numerics.tolerances import FACTOR_ERROR, SUM_ERROR
from tutor.problems.constraints import Constraints
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Matrix


def assess(problem: Problem, point: Iterate, duals: Mapping[int, Matrix], tolerance: Tolerance) -> Finding:
    """Z ⪰ 0 turns X(x) ⪰ 0 into the weaker, linear ⟨Z, X(x)⟩ ≥ 0. A feasible x that is optimal there is optimal."""
    rows, x = problem.constraints, point.x
    blocks = [rows.select([i]) for i in range(len(rows))]
    for i, Z in duals.items():
        c = rows.curved[i].matrix_inequality
        assert c is not None
        size = abs(c.constant).max() + abs(c.slopes).max(axis=(1, 2)) @ abs(x)
        is_dual = np.isfinite(Z).all() and np.trace(Z) > 0 and np.linalg.eigvalsh(Z)[0] >= -SUM_ERROR * np.trace(Z)
        # The KKT test bounds the cut's violation, and so one that is at most twice as large.
        if not (is_dual and c(x) <= max(max(tolerance.value, FACTOR_ERROR) * size, 2 * c.cut(Z / np.trace(Z))(x))):
            return Finding(False, f"The matrix of {rows.labels[i]}, or its multiplier, is not semidefinite.")
        cut = c.cut(Z / np.trace(Z))
        # A variable that is in no other term has the coefficient 0, and what is left of that is rounding.
        cut.q[abs(cut.q) <= FACTOR_ERROR * np.tensordot(abs(c.slopes), abs(Z) / np.trace(Z), 2)] = 0
        blocks[i] = Constraints.of(problem.n, [(cut, False, rows.labels[i])])
    relaxed = replace(problem, constraints=Constraints.stack(problem.n, blocks))
    return kkt.assess(relaxed, point, tolerance, uncut=problem)
