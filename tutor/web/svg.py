"""Pictures as HTML with SVG. A picture comes in pieces, so that a player stores only once what its steps share."""

import math
from collections.abc import Hashable, Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from tutor.figures.geometry import (
    NOT_TO_SCALE,
    aspect_of,
    clipped,
    level_curves,
    on_axis,
    sublevel_sets,
    ticks,
    window_of,
)
from tutor.figures.marks import (
    Arrow,
    Contours,
    Graph,
    Heatmap,
    Line,
    Mark,
    Picture,
    Plot,
    Points,
    Region,
    Table,
    Text,
)
from tutor.language import show_value
from tutor.numerics.tolerances import EPS
from tutor.trace import Matrix, Vector
from tutor.web.page import table

FULL, HALF = 720, 400
LEFT, RIGHT, TOP, BOTTOM = 66, 10, 8, 40
MOST_ROWS = 14
# Outlines round the origin. Each role has its own, so that colour never carries a meaning alone.
_CIRCLE = "m-{0} 0a{0} {0} 0 1 0 {1} 0a{0} {0} 0 1 0-{1} 0"
_SYMBOLS = {
    "path": _CIRCLE.format(2, 4),
    "current": _CIRCLE.format(4.5, 9),
    "accepted": "m0-5l5 5-5 5-5-5z",
    "rejected": "m-4-4l8 8m0-8l-8 8",
    "optimum": "m0-8l2.2 5.2 5.6.4-4.3 3.7 1.4 5.5-4.9-3-4.9 3 1.4-5.5-4.3-3.7 5.6-.4z",
    "model": "m-5 0h10m-5-5v10",
    "bound": "m-5 0h10",
    "third": "m0-5l4.5 8h-9z",
    "fourth": "m0 5l4.5-8h-9z",
}
_SQUARE = "m-3-3h6v6h-6z"


def _pairs(points: Matrix) -> str:
    return " ".join(map(str, np.round(points, 1).ravel().tolist()))


class Axes:
    """A window on a drawing of a given size. `cache` keeps level curves from one step to the next."""

    def __init__(self, plot: Plot, width: int, cache: dict[Hashable, str]) -> None:
        aspect = aspect_of(plot, 1.3 if width == HALF else 1.8 if plot.shows_plane else 2.7)
        self.plot, self.cache, self.window = plot, cache, window_of(plot, aspect)
        self.size = np.array([width - LEFT - RIGHT, round((width - LEFT - RIGHT) / aspect)])

    def place(self, x: Vector, y: Vector) -> Matrix:
        left, right, bottom, top = self.window
        return np.column_stack([(x - left) / (right - left), (top - y) / (top - bottom)]) * self.size

    def stroke(self, points: Matrix) -> str:
        """The data of a path. A NaN breaks it, and what lies far outside is cut off."""
        if not (abs(points[np.isfinite(points)]) < 1e4).all():
            starts, spans = clipped(points[:-1] + 9, np.diff(points, axis=0), self.size + 18)
            return "".join(f"M{_pairs(np.array([start, start + span]) - 9)}" for start, span in zip(starts, spans))
        ends = np.flatnonzero(np.diff(np.isfinite(points).all(axis=1), prepend=False, append=False))
        return "".join(f"M{_pairs(_thinned(points[a:b]))}" for a, b in ends.reshape(-1, 2) if b - a > 1)

    def frame(self) -> str:
        (width, height), plot, window, lines = self.size, self.plot, self.window, []
        has_grid = not plot.shows_plane
        for at, label in ticks(window.left, window.right, width // 70, plot.log_x, plot.counts):
            x = f"{self.place(np.array([at]), np.zeros(1))[0, 0]:.1f}"
            lines.append(f'<path d="M{x},{height + 4}V{0 if has_grid else height}"/>')
            lines.append(f'<text x="{x}" y="{height + 17}" text-anchor="middle">{_minus(label)}</text>')
        for at, label in ticks(window.bottom, window.top, max(height // 42, 3), plot.log_y):
            y = f"{self.place(np.zeros(1), np.array([at]))[0, 1]:.1f}"
            lines.append(f'<path d="M-4,{y}H{width if has_grid else 0}"/>')
            lines.append(f'<text x="-7" y="{y}" dy="4" text-anchor="end">{_minus(label)}</text>')
        name = escape(plot.x_label + NOT_TO_SCALE * plot.is_distorted)
        lines.append(f'<text x="{width / 2}" y="{height + 35}" class="name">{name}</text>')
        turned = f"translate(-54 {height / 2}) rotate(-90)"
        lines.append(f'<text transform="{turned}" class="name">{escape(plot.y_label)}</text>')
        return f'<g class="axes"><rect width="{width}" height="{height}"/>{"".join(lines)}</g>'

    def mark(self, mark: Mark) -> str:
        plot, window = self.plot, self.window
        if isinstance(mark, Contours | Region):
            key = (mark.key, getattr(mark, "levels", 0), getattr(mark, "role", ""), window, *self.size)
            if key not in self.cache:
                self.cache[key] = self._curves(mark)
            return self.cache[key]
        if isinstance(mark, Graph):
            x = np.linspace(window.left, window.right, 160)
            y = on_axis(mark.function(10**x if plot.log_x else x), plot.log_y)
        else:
            x, y = on_axis(mark.x, plot.log_x), on_axis(mark.y, plot.log_y)
        points = self.place(x, y)
        seen = points[((points > -9) & (points < self.size + 9)).all(axis=1)]
        if isinstance(mark, Text):
            return "".join(
                f'<text class="{mark.role}" x="{x:.1f}" y="{y:.1f}">{escape(mark.text)}</text>' for x, y in seen
            )
        if isinstance(mark, Points):
            return _symbols(seen, mark.role)
        line = f'<path class="line {mark.role}" d="{self.stroke(points)}"/>'
        if isinstance(mark, Arrow) and len(seen) == 2 and math.dist(*points) > 12:
            angle = math.degrees(math.atan2(*(points[1] - points[0])[::-1]))
            where = f"translate({_pairs(points[1:])}) rotate({angle:.0f})"
            line += f'<path class="point {mark.role}" transform="{where}" d="M-3,0l-9,4v-8z"/>'
        return line

    def _curves(self, mark: Contours | Region) -> str:
        grid = int(self.size[0] // 5), int(self.size[1] // 4)
        if isinstance(mark, Contours) and (mark.levels or mark.role != "level"):
            points = self.place(*level_curves(mark, self.window, *grid).T)
            return f'<path class="line {mark.role}" d="{self.stroke(points)}"/>'
        # The window is widened a little, so that no outline runs along its edge.
        sets = sublevel_sets(mark, self.window.zoomed(0.97), *grid)
        kind = "region" if isinstance(mark, Region) else "sublevel"
        outlines = ("".join(f"M{_pairs(_thinned(self.place(*ring.T)))}z" for ring in rings) for rings in sets)
        return "".join(f'<path class="{kind}" d="{outline}"/>' for outline in outlines)


def _thinned(points: Matrix) -> Matrix:
    """Without the points that lie on a straight stretch, or that the eye cannot tell from the one before."""
    points = points[np.append(True, np.diff(np.round(points * 2), axis=0).any(axis=1))] if len(points) > 2 else points
    if len(points) < 3:
        return np.vstack([points, points[-1:]])
    before, after = np.diff(points, axis=0)[:-1], np.diff(points, axis=0)[1:]
    turn = np.arctan2(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0], (before * after).sum(axis=1))
    turned = np.cumsum(abs(turn)) // 0.03
    return points[np.concatenate([[True], np.diff(turned, prepend=0) > 0, [True]])]


def _minus(label: str) -> str:
    return escape(label.replace("-", "−"))


def _symbols(points: Any, role: str) -> str:
    outline = "".join(f"M{_pairs(point[None])}{_SYMBOLS.get(role, _SQUARE)}" for point in np.asarray(points))
    return outline and f'<path class="point {role}" d="{outline}"/>'


def _legend(marks: Iterable[Mark]) -> str:
    samples: dict[str, str] = {}
    for mark in marks:
        if isinstance(mark, Text) or not mark.label:
            continue
        if isinstance(mark, Region):
            samples[mark.label] = '<path class="region" d="M2,2h20v12H2z"/>'
        elif isinstance(mark, Points):
            samples.setdefault(mark.label, _symbols([[12, 8]], mark.role))
        else:
            samples.setdefault(mark.label, f'<path class="line {mark.role}" d="M0,8h24"/>')
    entries = (f'<span><svg viewBox="0 0 24 16">{svg}</svg>{escape(label)}</span>' for label, svg in samples.items())
    return f'<div class="legend">{"".join(entries)}</div>'


def pieces_of(picture: Picture, width: int, cache: dict[Hashable, str], ahead: Sequence[Line] = ()) -> list[str]:
    """Joined, they are one element. `ahead` are paths that the run has yet to take, which are drawn faintly."""
    kind = "picture wide" if width == FULL else "picture"
    opening = [f'<div class="{kind}">', f'<p class="title">{escape(picture.title)}</p>']
    if isinstance(picture, Table):
        return [*opening, _table(picture), "</div>"]
    if isinstance(picture, Heatmap):
        return [*opening, _heatmap(picture), "</div>"]
    with np.errstate(all="ignore"):
        axes = Axes(picture, width, cache)
        inner, height = axes.size
        label = escape(picture.title.partition(",")[0])
        opening.append(
            f'<svg role="img" aria-label="{label}" viewBox="{-LEFT} {-TOP} {width} {height + TOP + BOTTOM}">'
        )
        behind = [mark for mark in picture.marks if isinstance(mark, Contours | Region)]
        front = sorted(
            (mark for mark in picture.marks if mark not in behind), key=lambda mark: isinstance(mark, Points | Text)
        )
        if (faint := cache.get(key := (*ahead, axes.window, width))) is None:
            faint = cache[key] = "".join(map(axes.mark, ahead))
        return [
            *opening,
            f'{axes.frame()}<svg width="{inner}" height="{height}">',
            *map(axes.mark, behind),
            faint and f'<g class="ahead">{faint}</g>',
            *map(axes.mark, front),
            "</svg></svg>",
            _legend(picture.marks) + "</div>",
        ]


def width_for(pictures: Sequence[Picture]) -> int:
    """Two pictures stand side by side, unless one is a long valley."""
    is_long = any(isinstance(picture, Plot) and aspect_of(picture, 1) > 2 for picture in pictures)
    return FULL if len(pictures) == 1 or is_long else HALF


def _table(picture: Table) -> str:
    first = max(0, min(min(picture.lit, default=0) - 3, len(picture.rows) - MOST_ROWS))
    rows = [[show_value(cell, 4) for cell in row] for row in picture.rows[first : first + MOST_ROWS]]
    part = f" Rows {first + 1} to {first + len(rows)} of {len(picture.rows)}." * (len(picture.rows) > MOST_ROWS)
    caption = f'<p class="legend">{escape(picture.caption + part)}</p>'
    return f'<div class="scroll">{table(picture.header, rows, [i - first for i in picture.lit])}</div>{caption}'


def _heatmap(picture: Heatmap) -> str:
    values, block = picture.values, math.ceil(max(picture.values.shape, default=1) / 32) or 1
    for axis in (0, 1) if values.size else ():
        values = np.fmax.reduceat(values, np.arange(0, values.shape[axis], block), axis=axis)
    shades = np.round(1 - np.log10(np.clip(values, EPS, 1)) / np.log10(EPS), 1)
    cells = []
    for shade in np.unique(shades[np.isfinite(shades)]):
        squares = "".join(f"M{j},{i}h.94v.94h-.94z" for i, j in np.argwhere(shades == shade))
        cells.append(f'<path fill-opacity="{max(shade, 0.04):g}" d="{squares}"/>')
    side = max(*values.shape, 4)
    key = f"{picture.y_label} runs down and {picture.x_label} across, from 0. The darkest is 1, and the palest 10⁻¹⁶."
    return f'<svg class="heat" viewBox="0 0 {side} {side}">{"".join(cells)}</svg><p class="legend">{escape(key)}</p>'
