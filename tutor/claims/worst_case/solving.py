"""The largest value of one row under the others, over positive semidefinite Gram matrices."""

from collections.abc import Iterator

import clarabel
import numpy as np
from scipy import sparse

from tutor.claims import costs
from tutor.claims.worst_case import interior_point
from tutor.claims.worst_case.rows import Rows, Solution
from tutor.numerics.tolerances import AGREEMENT, HALF_DIGITS, ROUGH, SIX_DIGITS
from tutor.work_meter import spend

# Clarabel is the faster solver up to this order of the Gram matrix, and steps in for ours up to the second.
CLARABEL_ORDER, LARGEST_FOR_CLARABEL = 12, 32
# So few rows cost less than a second solve would.
FEW_ROWS = 40
# With a larger error, the other solver is asked too.
ACCURATE = SIX_DIGITS / 10


def maximise(objective: Rows, rows: Rows, reached: float = -np.inf) -> Solution | None:
    """None if no finite maximum is found.

    Few of the n² interpolation conditions matter, so they are added as they are violated. A value that some function
    has `reached` needs no such check, and the Gram matrix that comes with it may then break other rows.
    """
    solvers = [interior_point.iterates, *[_by_clarabel] * (rows.order <= LARGEST_FOR_CLARABEL)]
    solvers = [_by_clarabel, interior_point.iterates] if rows.order <= CLARABEL_ORDER else solvers
    working, rough = rows.is_likely | (len(rows) <= FEW_ROWS), list[Solution]()
    while solvers:
        found, excess = None, np.zeros(len(rows))
        for found in solvers[0](objective, rows[working]):
            if found.error < ROUGH:
                excess = (rows(found.gram, found.scalars) - rows.bounds) * ~working
                if excess.max() > max(100 * found.error, HALF_DIGITS) and found.value > reached + 10 * found.error:
                    break
        violated = np.flatnonzero(excess > HALF_DIGITS)
        if violated.size and found and (found.error > ACCURATE or found.value > reached + 2 * found.error):
            working[violated[np.argsort(-excess[violated])[: max(4 * rows.order, working.sum() // 2)]]] = True
        elif found and found.error <= ACCURATE:
            return found
        elif found and found.error < ROUGH:
            rough.append(found)
            solvers.pop(0)
        elif working.all() or len(solvers) > 1:
            solvers.pop(0)
        elif not rough:
            working[:] = True  # so few rows may leave it unbounded
        else:
            break
    return min(rough, key=lambda one: one.error, default=None)


def _by_clarabel(objective: Rows, rows: Rows) -> Iterator[Solution]:
    """It is given the dual, which has the smaller Newton system: the multipliers are its only unknowns."""
    order, free, signed = rows.order, rows.scalars.shape[1], np.flatnonzero(~rows.is_equality)
    triangles = rows.triangles()
    spend(costs.of_program(*triangles.shape))
    signs = np.zeros((len(rows), len(signed)))
    signs[signed, np.arange(len(signed))] = -1
    A = sparse.csc_matrix(np.hstack([rows.scalars, signs, -triangles]).T)
    b = np.concatenate([objective.scalars[0], np.zeros(len(signed)), -objective.triangles()[0]])
    cones = [clarabel.ZeroConeT(free), clarabel.NonnegativeConeT(len(signed)), clarabel.PSDTriangleConeT(order)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.chordal_decomposition_enable = False, 1, False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = AGREEMENT
    settings.direct_solve_method = "faer" if order > 15 else "qdldl"
    found = clarabel.DefaultSolver(sparse.csc_matrix((len(rows),) * 2), rows.bounds, A, b, cones, settings).solve()
    if str(found.status) in ("Solved", "AlmostSolved"):
        z, gram, (j, i) = np.array(found.z), np.zeros((order, order)), np.tril_indices(order)
        gram[i, j] = gram[j, i] = z[free + len(signed) :] * np.where(i == j, 1, 0.5**0.5)
        gap = abs(found.obj_val - found.obj_val_dual) / max(1, abs(found.obj_val))
        yield Solution(found.obj_val, gram, -z[:free], max(gap, found.r_prim, found.r_dual, AGREEMENT))
