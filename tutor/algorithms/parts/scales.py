"""The sizes that a problem has near a point: a length for each unknown, and how much each function changes over them.

They are Curtis and Reid's equilibration of the Taylor coefficients: the lengths that make the terms of each function
most alike in size. So they follow the units of every unknown and every function, and ignore the origin.
"""

from typing import NamedTuple

import numpy as np

from tutor.numerics.tolerances import EPS, SIX_DIGITS
from tutor.problems import Constraints, Function
from tutor.trace import Matrix, Vector

# A coefficient counts as 0 if a move of this many units in the last place could make it so.
BLUR = 100 * EPS


class Scales(NamedTuple):
    """Over the `lengths`, f changes by about `objective`, and the constraints by about `constraints`."""

    lengths: Vector
    objective: float
    constraints: Vector

    @property
    def weights(self) -> Vector:
        """For each constraint, the σ at which its penalty changes about as much as f does."""
        return self.objective / self.constraints**2


def scales_at(f: Function, rows: Constraints, x: Vector) -> Scales:
    """A length that the functions leave open is that of x itself."""
    x = x.astype(float)
    functions = {-1: f, **rows.curved}  # f comes last
    values, slopes = np.append(rows(x), 0), _finite(np.vstack([rows.jacobian(x), f.gradient(x)]))
    curvatures = {i: _finite(c.hessian(x)) for i, c in functions.items() if not c.is_linear}
    extent = abs(x)
    values = _finite(values) * (abs(values) > BLUR * slopes @ extent)
    for i, H in curvatures.items():
        slopes[i] *= slopes[i] > BLUR * H @ extent
    lengths = _equilibrate(values, slopes, curvatures, np.where(x, abs(x), 1.0))
    changes = np.linalg.norm(slopes * lengths, axis=1)
    for i, H in curvatures.items():
        changes[i] = max(changes[i], (H * lengths * lengths[:, None]).max())
        if not changes[i]:  # as for xyz at 0
            ends = np.array([functions[i](x + lengths), functions[i](x - lengths)])
            changes[i] = _finite(ends - functions[i](x)).max()
    changes = np.where(changes > 0, changes, np.where(values > 0, values, 1.0))
    return Scales(lengths, float(changes[-1]), changes[:-1])


def coarse(lengths: Vector) -> Vector:
    """Powers of 16 near the lengths. They add no rounding, and leave a well-scaled problem as it was typed."""
    return 16.0 ** np.trunc(np.log2(lengths) / 4)


def _finite(a: Matrix) -> Matrix:
    return np.nan_to_num(abs(a.astype(float)), nan=0.0, posinf=0.0)


def _equilibrate(values: Vector, slopes: Matrix, curvatures: dict[int, Matrix], default: Vector) -> Vector:
    """Fits ln |coefficient| + ln ℓⱼ + ln ℓₖ to one level for each function. The index n stands for no factor ℓ."""
    count, n = slopes.shape
    first = np.column_stack([slopes, values])
    owner, j = first.nonzero()
    terms = [(owner, j, np.full(len(j), n), first[owner, j])]
    for i, H in curvatures.items():
        j, k = np.triu(H).nonzero()
        terms.append((np.full(len(j), i % count), j, k, H[j, k]))
    owner, j, k, sizes = map(np.concatenate, zip(*terms))
    logs, trust, found = np.log(sizes), np.ones(len(sizes)), np.append(np.log(default), 0)

    def table(rows: Vector, columns: Vector, height: int) -> Matrix:
        return np.bincount(rows * (n + 1) + columns, trust, height * (n + 1)).reshape(height, n + 1)

    for _ in range(4):
        # Each function's level is the mean of its terms, which leaves normal equations in the lengths alone.
        totals = np.bincount(owner, trust, count) + EPS
        shares, pairs = table(owner, j, count) + table(owner, k, count), table(j, k, n + 1)
        normal = pairs + pairs.T + np.diag(shares.sum(axis=0)) - (shares.T / totals) @ shares
        misfit = logs + found[j] + found[k]
        misfit -= (np.bincount(owner, trust * misfit, count) / totals)[owner]
        pull = np.bincount(j, trust * misfit, n + 1) + np.bincount(k, trust * misfit, n + 1)
        found[:n] -= np.linalg.solve(normal[:n, :n] + SIX_DIGITS * np.eye(n), pull[:n])
        misfit = logs + found[j] + found[k]
        misfit -= (np.bincount(owner, trust * misfit, count) / totals)[owner]
        if abs(misfit).max(initial=0) <= 2:
            break
        trust = np.minimum(1, 2 / (abs(misfit) + EPS)) ** np.where(misfit < 0, 1.5, 1)  # a term may be small by chance
    return np.exp(found[:n].clip(-200, 200))
