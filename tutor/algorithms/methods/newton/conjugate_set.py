"""Search directions for conjugate gradients on JᵀJ d = −Jᵀr, kept conjugate in spite of rounding."""

from tutor.algorithms.methods.newton.residuals import column_sizes
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import epsilon_of
from tutor.trace import Matrix, Vector


class ConjugateSet:
    """Directions p whose images J p are orthonormal. The columns of J are balanced, which is a preconditioner."""

    def __init__(self, J: Matrix) -> None:
        self.J, self._columns = J, column_sizes(J)
        self._pairs: list[tuple[Vector, Vector]] = []

    @property
    def is_short(self) -> bool:
        """Fewer directions than unknowns."""
        return len(self._pairs) < self.J.shape[1]

    def add(self, downhill: Vector) -> Vector | None:
        """The part of `downhill` that is conjugate to all earlier directions. None if nothing is left of it."""
        p = downhill / self._columns / self._columns
        q = self.J.dot(p)
        before = norm(q)
        # In exact arithmetic only the last direction matters. The rest, and the second pass, undo rounding.
        for earlier, image in self._pairs * 2:
            overlap = image.dot(q)
            p, q = p - overlap * earlier, q - overlap * image
        q = self.J.dot(p)
        blur = 100 * epsilon_of(q) * max(before, norm(abs(self.J).dot(abs(p))))
        if not (self.is_short and norm(q) > blur):
            return None
        self._pairs.append((p / norm(q), q / norm(q)))
        return self._pairs[-1][0]
