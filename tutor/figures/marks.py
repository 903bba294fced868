"""What a picture is made of."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from tutor.trace import Matrix, Vector

# A mark's meaning. Each renderer gives it a colour, and also a stroke or symbol, so that colour never carries it alone.
Role: TypeAlias = Literal[
    "path", "current", "direction", "accepted", "rejected", "optimum", "bound", "model", "level", "constraint",
    "active", "second", "third", "fourth", "fifth",
]  # fmt: skip
SERIES: tuple[Role, ...] = ("path", "second", "third", "fourth", "fifth")


class Window(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float

    def zoomed(self, factor: float, shift: tuple[float, float] = (0, 0)) -> "Window":
        """Magnified about its centre, after that is moved by `shift`, in widths and heights."""
        width, height = self.right - self.left, self.top - self.bottom
        x, y = self.left + (0.5 + shift[0]) * width, self.bottom + (0.5 + shift[1]) * height
        half_x, half_y = width / factor / 2, height / factor / 2
        return Window(x - half_x, x + half_x, y - half_y, y + half_y)


@dataclass(frozen=True, eq=False)
class Line:
    """Points joined in order; a NaN breaks the line. A mark with a label is in the legend."""

    x: Any
    y: Any
    role: Role = "path"
    label: str = ""


@dataclass(frozen=True, eq=False)
class Points:
    x: Any
    y: Any
    role: Role = "path"
    label: str = ""


@dataclass(frozen=True, eq=False)
class Arrow:
    """From (x[0], y[0]) to (x[1], y[1])."""

    x: Any
    y: Any
    role: Role = "direction"
    label: str = ""


@dataclass(frozen=True, eq=False)
class Text:
    x: float
    y: float
    text: str
    role: Role = "path"


@dataclass(frozen=True, eq=False)
class Graph:
    """y = function(x) across the window, for an array of x."""

    function: Callable[[Vector], Vector]
    role: Role = "level"
    label: str = ""


@dataclass(frozen=True, eq=False)
class Contours:
    """Level curves of a function of an array of (x, y) rows. With no `levels`, they are spread over the window.

    Marks with equal `key` are the same curves, so they are worked out once. They are drawn only where `within` is true.
    """

    function: Callable[[Matrix], Vector]
    key: Hashable
    levels: tuple[float, ...] | None = None
    role: Role = "level"
    label: str = ""
    within: Callable[[Matrix], Vector] | None = None


@dataclass(frozen=True, eq=False)
class Region:
    """Shades the (x, y) rows at which `excess` is at most 0."""

    excess: Callable[[Matrix], Vector]
    key: Hashable
    label: str = ""


Mark: TypeAlias = Line | Points | Arrow | Text | Graph | Contours | Region


@dataclass
class Plot:
    """With no `window`, the lines and points decide it. `equal` keeps circles round; `counts` has whole x ticks.

    On a plot that `shows_plane`, a point is a value of the variables, so a click can choose a start. One that
    `stretches` gives up equal scales where a pane is so low that its region would be too small to read. One that
    `is_distorted` has unequal scales for two variables, and each renderer says so.
    """

    title: str
    marks: list[Mark] = field(default_factory=list)
    x_label: str = ""
    y_label: str = ""
    log_x: bool = False
    log_y: bool = False
    window: Window | None = None
    equal: bool = False
    counts: bool = False
    shows_plane: bool = False
    stretches: bool = False
    is_distorted: bool = False


@dataclass
class Table:
    """Cells are texts or numbers. The rows in `lit` are marked, and stay in view when the table is too long.

    The columns in `spare` are left out, in that order, before a narrow pane cuts the others.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    lit: Collection[int] = ()
    caption: str = ""
    spare: Sequence[int] = ()


@dataclass
class Heatmap:
    """Sizes from 0 to 1 on a log scale that reaches down to 1e-16. NaN is a cell that is not filled in yet."""

    title: str
    values: Matrix
    x_label: str = ""
    y_label: str = ""


Picture: TypeAlias = Plot | Table | Heatmap
