"""Which rows of Ax = b are independent, which repeat the others, and which contradict them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tutor.language import show_number
from tutor.numerics.tolerances import EPS
from tutor.problems import Constraints
from tutor.trace import Halt, Matrix, Status, Vector

AGREEMENT = 1e-9  # right-hand sides that agree to this relative accuracy do not contradict each other


@dataclass(frozen=True, eq=False)
class Independent:
    """The rows `kept` have full rank, and the left sides of the rows `dropped` are combinations of theirs.

    If the right sides do not follow, `contradiction` is a y with Aᵀy = 0 and bᵀy > 0, which reads 0 = bᵀy.
    """

    A: Matrix
    b: Vector
    kept: Vector
    dropped: Vector
    labels: Sequence[str]
    contradiction: Vector | None = None
    mismatch: float = 0.0

    def spread(self, v: Vector) -> Vector:
        """Multipliers for all the rows, from those of the rows kept."""
        everywhere = np.zeros(len(self.labels), dtype=v.dtype)
        everywhere[self.kept] = v
        return everywhere

    @property
    def notes(self) -> tuple[str, ...]:
        if not len(self.dropped) or self.contradiction is not None:
            return ()
        names = listed([self.labels[i] for i in self.dropped])
        if len(self.dropped) == 1:
            return (f"One equality is redundant: {names} follows from the others. It is dropped, with multiplier 0.",)
        count = len(self.dropped)
        return (
            f"{count} equalities are redundant: {names} follow from the others. They are dropped, with multiplier 0.",
        )

    def require_consistent(self) -> None:
        """Halts the run as infeasible if the rows contradict each other."""
        if (y := self.contradiction) is not None:
            terms = listed([f"{show_number(y[i], 4)} × ({self.labels[i]})" for i in np.flatnonzero(y).tolist()])
            reason = (
                f"The equalities contradict each other: adding up {terms} gives 0 = {show_number(self.mismatch, 4)}."
            )
            raise Halt(Status.INFEASIBLE, reason)


def independent_equalities(constraints: Constraints) -> Independent:
    """Sorts a problem's equalities, which must be linear. Rows are counted among the equalities."""
    rows = constraints.equalities
    return independent_rows(rows.matrix, rows.rhs, rows.labels)


def independent_rows(A: Matrix, b: Vector | None = None, labels: Sequence[str] | None = None) -> Independent:
    """QR with pivoting on the equilibrated rows. Of two rows that are equally good, the earlier is kept."""
    b = np.zeros(len(A)) if b is None else b
    labels = [f"row {i + 1}" for i in range(len(A))] if labels is None else labels
    if not len(A):
        return Independent(A, b, np.arange(0), np.arange(0), labels)
    from scipy.linalg import qr, solve_triangular

    scaled, row_sizes = _equilibrate(A.astype(float))
    row_sizes = row_sizes * (tilt := 1 + 1e-9 * np.arange(len(A)) / len(A))
    R, order = qr((scaled / tilt[:, None]).T, mode="r", pivoting=True)
    rank = int(np.count_nonzero(abs(np.diag(R)) > 50 * EPS * max(A.shape)))
    basis, rest = order[:rank], order[rank:]
    kept, dropped = np.sort(basis), np.sort(rest)
    if len(rest):
        sides = b.astype(float) / row_sizes
        weights = solve_triangular(R[:rank, :rank], R[:rank, rank:]) if rank else np.zeros((0, len(rest)))
        shortest = solve_triangular(R[:rank, :rank], sides[basis], trans="T") if rank else sides[:0]
        mismatches = sides[rest] - sides[basis] @ weights
        rounding = 50 * EPS * max(A.shape) * (1 + np.linalg.norm(shortest))
        excess = abs(mismatches) / (AGREEMENT * (abs(sides[rest]) + abs(sides[basis]) @ abs(weights)) + rounding)
        if excess.max() > 1:
            worst, y = int(excess.argmax()), np.zeros(len(A))
            y[basis], y[rest[worst]] = -weights[:, worst], 1
            y = np.where(abs(y) > 1e-12, y, 0) / row_sizes * row_sizes[rest[worst]] * np.sign(mismatches[worst])
            return Independent(A[kept], b[kept], kept, dropped, labels, y, float(b @ y))
    return Independent(A[kept], b[kept], kept, dropped, labels)


def _equilibrate(A: Matrix) -> tuple[Matrix, Vector]:
    """Rows of length 1, and what each was divided by. Columns are scaled too, so that units cannot hide a rank."""
    first = _or_one(abs(A).max(axis=1, initial=0))
    A = A / first[:, None]
    A = A / _or_one(abs(A).max(axis=0))
    second = _or_one(np.linalg.norm(A, axis=1))
    return A / second[:, None], first * second


def _or_one(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)


def listed(names: Sequence[str], most: int = 4) -> str:
    """The names as a phrase: "a, b and c", or "a, b, c, d and 7 more"."""
    parts = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
