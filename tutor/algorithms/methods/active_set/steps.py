"""What the active-set method yields. Rows are counted from 0 in the user's order, and texts are the user's own."""

from tutor.trace import Iterate, Step, Vector


class WorkingPoint(Iterate):
    """`active` is the working set. x is `solved` if it minimises f there, and `optimal` if no sign is wrong too."""

    solved: bool = False
    optimal: bool = False
    working: str = ""


class Subproblem(Step):
    """x + d minimises f on the working set, unless d is a `ray` on which f falls linearly."""

    d: Vector
    ray: bool


class RatioTest(Step):
    """The nearest inequalities outside the working set, each with its slack and the rate aᵀd at which d uses it up.

    `blocking` is −1 if the full step fits; `reach` is the smallest ratio, and `ties` counts the rows that share it.
    """

    candidates: tuple[int, ...]
    slacks: Vector
    rates: Vector
    blocking: int
    blocker: str
    reach: float
    ties: int
    alpha: float


class Add(Step):
    added: int
    constraint: str
    members: int


class Drop(Step):
    """`row` is to leave. The rule picks `proposed`, whose multiplier is `price`, among the `negative` rows."""

    choice = "row"

    row: int
    proposed: str
    price: float
    negative: tuple[int, ...]
    by_bland: bool
    cycled: bool


class Release(Step):
    """The working set has lost a row, and x stays where it is."""

    dropped: int
    constraint: str
    multiplier: float
    remaining: str
    alpha: float = 0.0


class Project(Step):
    """Phase I has moved the start onto the equalities."""

    point: Vector
    distance: float


class Relax(Step):
    """Phase I lets the `violated` rows be exceeded by t."""

    point: Vector
    violated: str
    t: float


class Feasible(Step):
    point: Vector
