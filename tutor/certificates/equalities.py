"""Which rows of Ax = b are independent, which repeat the others, and which contradict them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tutor.certificates.infeasibility import farkas, undecided
from tutor.language import listed
from tutor.numerics.decimals import is_typed
from tutor.numerics.linalg import or_one
from tutor.numerics.null_space import cutoff, row_basis
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, SUM_ERROR
from tutor.problems import Constraints
from tutor.trace import Halt, Matrix, Vector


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
    verdict: Halt | None = None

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
        if self.verdict:
            raise self.verdict


def independent_equalities(constraints: Constraints) -> Independent:
    """Sorts a problem's equalities, which must be linear. Rows are counted among the equalities."""
    rows = constraints.equalities
    return independent_rows(rows.matrix, rows.rhs, rows.labels)


def independent_rows(A: Matrix, b: Vector | None = None, labels: Sequence[str] | None = None) -> Independent:
    """Right sides that agree to within AGREEMENT contradict each other only if they were typed, and provably do."""
    b = np.zeros(len(A)) if b is None else b
    labels = [f"row {i + 1}" for i in range(len(A))] if labels is None else labels
    if not len(A):
        return Independent(A, b, np.arange(0), np.arange(0), labels)
    found = row_basis(A)
    basis, rest, weights = found.basis, found.rest, found.weights
    kept, dropped = np.sort(basis), np.sort(rest)
    if len(rest):
        sides = b.astype(float) / found.sizes
        mismatches = sides[rest] - sides[basis] @ weights
        rounding = cutoff(A) * (1 + np.linalg.norm(np.linalg.solve(found.R.T, sides[basis])))
        terms = abs(sides[rest]) + abs(sides[basis]) @ abs(weights)
        excess = abs(mismatches) / (AGREEMENT * terms + rounding)
        shares = abs(mismatches) / or_one(terms)
        if excess.max() > 1 or shares.max() > SUM_ERROR:
            worst, y = int((excess if excess.max() > 1 else shares).argmax()), np.zeros(len(A))
            y[basis], y[rest[worst]] = -weights[:, worst], 1
            y = np.where(abs(y) > NEGLIGIBLE, y, 0) / found.sizes * found.sizes[rest[worst]]
            y *= np.sign(mismatches[worst])
            rows = Constraints(A.astype(float), b.astype(float), np.ones(len(A), dtype=bool), tuple(labels))
            proof = farkas(rows, np.zeros(A.shape[1]), -y)
            if excess.max() > 1 or (proof and proof.least > proof.noise and is_typed(rows.rhs[y != 0])):
                verdict = proof.verdict() if proof else undecided()
                return Independent(A[kept], b[kept], kept, dropped, labels, y, float(b @ y), verdict)
    return Independent(A[kept], b[kept], kept, dropped, labels)
