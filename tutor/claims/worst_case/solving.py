"""The largest value of one row under the others, over positive semidefinite Gram matrices."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import clarabel
import numpy as np
from scipy import sparse

from tutor.claims import costs
from tutor.claims.worst_case import interior_point
from tutor.claims.worst_case.rows import Rows, Solution, triangle
from tutor.numerics.tolerances import AGREEMENT, HALF_DIGITS, ROUGH, SIX_DIGITS
from tutor.trace import Matrix, Vector
from tutor.work_meter import SECOND, spend

# Clarabel is the faster solver up to this order of the Gram matrix, and steps in for ours up to the second.
CLARABEL_ORDER, LARGEST_FOR_CLARABEL = 12, 24
# So few rows cost less than a second solve would, and four times as many less than a third.
FEW_ROWS = 40
# With a larger error, the other solver is asked too.
ACCURATE = SIX_DIGITS / 4
# The work after which a bound will do in place of the maximum.
PATIENCE = SECOND
# A value that is this small beside the unknowns is lost in the error, so a bound on it will always do.
SMALLEST = 10 * SIX_DIGITS


def maximise(objective: Rows, rows: Rows, reached: float = -np.inf, enough: float = -np.inf) -> Solution | None:
    """None if no finite maximum is found.

    Few of the n² interpolation conditions matter, so they are added as they are violated. A value that some function
    has `reached` needs no such check, and the Gram matrix that comes with it may then break other rows. Neither does a
    bound that is low `enough`, once the solves have become costly.
    """
    solvers = [interior_point.iterates, *[_by_clarabel] * (rows.order <= LARGEST_FOR_CLARABEL)]
    solvers = [_by_clarabel, interior_point.iterates] if rows.order <= CLARABEL_ORDER else solvers
    working, rough, work = rows.is_likely | (len(rows) <= FEW_ROWS), list[Solution](), 0.0
    while solvers:
        work += _work(rows.order, working.sum())
        settling = max(enough if work > PATIENCE else -np.inf, SMALLEST if reached > 0 else -np.inf)
        found, excess = _round(solvers[0](objective, rows[working]), rows, working, max(reached, settling))
        violated = np.count_nonzero(excess > HALF_DIGITS)
        if found and found.error <= ACCURATE and abs(found.value - reached) <= 30 * found.error:
            return replace(found, value=reached, error=max(found.error, abs(found.value - reached)))
        if found and found.error < ROUGH and violated and found.value + found.error <= settling:
            return replace(found, is_bound=True)
        if violated:  # those that are nearly violated would be the next
            count = min(violated + rows.order // 2, max(4 * rows.order, working.sum() // 2))
            working[np.argsort(-excess)[:count]] = True
            working |= len(rows) <= 4 * FEW_ROWS
        elif found and found.error <= ACCURATE:
            return found
        elif found and found.error < ROUGH:
            rough.append(found)
            solvers.pop(0)
        elif working.all() or len(solvers) > 1 or rough or _work(rows.order, len(rows)) > PATIENCE:
            solvers.pop(0)
        else:
            working[:] = True  # so few rows may leave it unbounded
    return min(rough, key=lambda one: one.error, default=None)


def _work(order: int, count: int) -> float:
    return interior_point.USUAL_ITERATIONS * costs.of_newton_step(order, count)


def _round(iterates: Iterator[Solution], rows: Rows, working: Vector, floor: float) -> tuple[Solution | None, Vector]:
    """With how far it breaks the other rows. It ends as soon as it plainly does, unless it may end at the `floor`."""
    found, excess = None, np.full(len(rows), -np.inf)
    for found in iterates:
        if found.error < 10 * ROUGH:
            excess = np.where(working, -np.inf, rows(found.gram, found.scalars) - rows.bounds)
            # Where all rows are active, those left out are broken by some tens of times the error until the end.
            is_plain = excess.max() > max(min(1000 * found.error, 0.02), HALF_DIGITS)
            if is_plain and found.value > floor + 10 * found.error:
                break
    return found, excess


def _by_clarabel(objective: Rows, rows: Rows) -> Iterator[Solution]:
    """It is given the dual, which has the smaller Newton system: the multipliers are its only unknowns."""
    order, free, signed = rows.order, rows.scalars.shape[1], np.flatnonzero(~rows.is_equality)
    triangles = rows.triangles()
    spend(costs.of_program(*triangles.shape))
    signs = np.zeros((len(rows), len(signed)))
    signs[signed, np.arange(len(signed))] = -1
    A = _by_columns(np.hstack([rows.scalars, signs, -triangles]))
    b = np.concatenate([objective.scalars[0], np.zeros(len(signed)), -objective.triangles()[0]])
    cones = [clarabel.ZeroConeT(free), clarabel.NonnegativeConeT(len(signed)), clarabel.PSDTriangleConeT(order)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.chordal_decomposition_enable = False, 1, False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = AGREEMENT
    settings.direct_solve_method = "faer" if order > 15 else "qdldl"
    found = clarabel.DefaultSolver(_zero(len(rows)), rows.bounds, A, b, cones, settings).solve()
    if str(found.status) in ("Solved", "AlmostSolved"):
        z, gram, (i, j, weights) = np.array(found.z), np.zeros((order, order)), triangle(order)
        gram[i, j] = gram[j, i] = z[free + len(signed) :] / weights
        gap = abs(found.obj_val - found.obj_val_dual) / max(1, abs(found.obj_val))
        yield Solution(found.obj_val, gram, -z[:free], max(gap, found.r_prim, found.r_dual, AGREEMENT))


def _by_columns(columns: Matrix) -> sparse.csc_matrix:
    """In a third of the time that scipy takes to convert a dense matrix."""
    column, row = np.nonzero(columns)
    starts = np.searchsorted(column, np.arange(len(columns) + 1))
    return sparse.csc_matrix((columns[column, row], row, starts), columns.shape[::-1])


@lru_cache(maxsize=64)
def _zero(order: int) -> sparse.csc_matrix:
    return sparse.csc_matrix((order, order))
