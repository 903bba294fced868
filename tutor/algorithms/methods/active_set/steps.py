"""What the active-set method yields. Rows are counted from 0 in the user's order, and texts are the user's own.

The box gives the first fields of a step, and its safeguards fill in the others.
"""

from collections.abc import Collection

from tutor.certificates.polyhedron import Polyhedron
from tutor.trace import Iterate, Move, Step, Vector


class WorkingPoint(Iterate):
    """`active` is the working set. x is `solved` if it minimises f there, and `optimal` if no sign is wrong too.

    The `equalities` are those in the working set. The KKT matrix is `singular` if f is linear along a direction in it.
    """

    solved: bool = False
    optimal: bool = False
    working: str = ""
    equalities: tuple[int, ...] = ()
    singular: bool = False

    @staticmethod
    def of(x: Vector, f: float, g: Vector, W: set[int], d: Vector, lam: Vector) -> "WorkingPoint":
        return WorkingPoint(x, f, g, not d.any(), active=tuple(sorted(W)), multipliers=lam)


class Subproblem(Step):
    """x + d minimises f on the working set, unless d is a `ray` on which f decreases linearly.

    If the problem's variables differ greatly in size, a ray is the steepest in the `rescaled` ones x / `scale`.
    """

    d: Vector
    ray: bool
    rescaled: bool = False
    scale: Vector | None = None


class RatioTest(Step):
    """The `candidates` are the nearest inequalities outside the working set. d uses up their `slacks` at the `rates`.

    `blocking` is −1 if the full step fits. `reach` is the smallest ratio, and `ties` counts the rows that share it, of
    which `passed_over` come before the blocking one.
    """

    choice = "result"

    slacks: Vector
    rates: Vector
    blocking: int
    alpha: float
    candidates: tuple[int, ...] = ()
    blocker: str = ""
    reach: float = 0.0
    ties: int = 0
    passed_over: int = 0

    @property
    def result(self) -> tuple[int, float]:
        return self.blocking, self.alpha


class MoveTo(Move):
    """`target` is x + αd. Taking the rounding out of it has moved it by `drift`."""

    choice = "target"

    target: Vector
    drift: float = 0.0


class Add(Step):
    """`held` is the new working set, and `members` its size."""

    added: int
    held: Collection[int] = ()
    constraint: str = ""
    members: int = 0


class Drop(Step):
    """`row` is to leave. The rule picks `proposed`, whose multiplier is `price`, among the `negative` rows."""

    choice = "row"

    row: int
    proposed: str = ""
    price: float = 0.0
    negative: tuple[int, ...] = ()
    by_bland: bool = False
    cycled: bool = False


class Release(Step):
    """The working set has lost a row and is now `held`. x stays where it is."""

    dropped: int
    held: Collection[int] = ()
    constraint: str = ""
    multiplier: float = 0.0
    remaining: str = ""
    alpha: float = 0.0


class Project(Step):
    """Phase I has moved `start` onto the equalities, by the shortest way in the variables or in `rescaled` ones."""

    point: Vector
    distance: float
    rescaled: bool = False
    start: Vector | None = None


class Relax(Step):
    """Phase I lets the `violated` rows be exceeded by `s` times t. Unless they are `rescaled`, their s is 1."""

    point: Vector
    violated: str
    t: float
    rescaled: bool = False
    s: Vector | None = None

    @staticmethod
    def of(x: Vector, X: Polyhedron, s: Vector, t: float) -> "Relax":
        return Relax(x, X.names(s.nonzero()[0]), t, bool((s[s > 0] != 1).any()), s)


class Feasible(Step):
    point: Vector
