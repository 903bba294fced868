"""What the renderers work out from a plot: its window, its level curves, its ticks."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tutor.figures.marks import Arrow, Contours, Line, Plot, Points, Region, Text, Window
from tutor.language import show_number
from tutor.numerics.tolerances import NEGLIGIBLE, TINY
from tutor.trace import Matrix, Vector

LEVELS = 9
WIDEST = 3.0
NOT_TO_SCALE = " (not to scale)"


def on_axis(values: object, log: bool) -> Vector:
    """Data as an axis places it. What a log axis cannot show becomes NaN."""
    data = np.atleast_1d(np.asarray(values, dtype=float))
    return np.log10(np.where(data > 0, data, np.nan)) if log else data


def window_of(plot: Plot, aspect: float) -> Window:
    """In axis units, which on a log axis are exponents. `aspect` is the drawing's width over its height."""
    if plot.window:
        x, y = on_axis(plot.window[:2], plot.log_x), on_axis(plot.window[2:], plot.log_y)
        window = Window(*x.tolist(), *y.tolist())
    if not plot.window or not (np.isfinite(window).all() and window.left < window.right and window.bottom < window.top):
        placed = [mark for mark in plot.marks if isinstance(mark, Line | Points | Arrow | Text)]
        x = np.concatenate([[], *(on_axis(mark.x, plot.log_x) for mark in placed)])
        y = np.concatenate([[], *(on_axis(mark.y, plot.log_y) for mark in placed)])
        left, right = _span(x, 0.03)
        if plot.counts and not plot.log_x:
            right = max(right, left + 5)
        window = Window(left, right, *_span(y, 0.06))
    if not plot.equal:
        return window
    width, height = window.right - window.left, window.top - window.bottom
    wider, taller = max(height * aspect - width, 0) / 2, max(width / aspect - height, 0) / 2
    return Window(window.left - wider, window.right + wider, window.bottom - taller, window.top + taller)


def in_data_units(window: Window, plot: Plot) -> Window:
    """The inverse of what `window_of` does to a log axis."""
    axes = ((window[:2], plot.log_x), (window[2:], plot.log_y))
    x, y = (10 ** np.clip(ends, -300, 300) if log else ends for ends, log in axes)
    return Window(*x, *y)


def aspect_of(plot: Plot, usual: float) -> float:
    """The width over the height to draw it with. A long valley that is drawn to scale gets a wider picture."""
    if not (plot.equal and plot.window):
        return usual
    left, right, bottom, top = plot.window
    return float(np.clip(0.8 * (right - left) / (top - bottom), usual, max(usual, WIDEST)))


def _span(values: Vector, share: float) -> tuple[float, float]:
    values = values[abs(values) < 1e150]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    pad = share * (high - low) if high - low > NEGLIGIBLE * abs(high) else 0.5 if abs(high) < 20 else abs(high) / 10
    return low - pad, high + pad


def grid_of(window: Window, columns: int, rows: int) -> tuple[Vector, Vector, Matrix]:
    x, y = np.linspace(window.left, window.right, columns), np.linspace(window.bottom, window.top, rows)
    return x, y, np.column_stack([np.tile(x, rows), np.repeat(y, columns)])


def _contoured(function: Callable[[Matrix], Vector], window: Window, columns: int, rows: int) -> tuple[Any, Vector]:
    """What traces a function's curves over the window, and the function's finite values there."""
    from contourpy import contour_generator

    x, y, pairs = grid_of(window, columns, rows)
    z = np.asarray(function(pairs), dtype=float).reshape(rows, columns)
    tracer = contour_generator(x, y, np.ma.masked_invalid(z), line_type="Separate", fill_type="OuterOffset")
    return tracer, z[np.isfinite(z)]


def _levels(mark: Contours, values: Vector, count: int) -> list[float]:
    # Shares of the area that grow as squares give evenly spaced rings round a minimum.
    shares = (np.arange(1, count + 1) / (count + 0.4)) ** 2
    return [*map(float, mark.levels or np.unique(np.quantile(values, shares)))] if len(values) else []


def level_curves(mark: Contours, window: Window, columns: int, rows: int, count: int = LEVELS) -> Matrix:
    """The points of all the curves as rows, with NaN between two curves."""
    tracer, values = _contoured(mark.function, window, columns, rows)
    curves = [np.vstack([line, [np.nan] * 2]) for level in _levels(mark, values, count) for line in tracer.lines(level)]
    points = np.vstack([np.empty((0, 2)), *curves])
    if mark.within is None or not len(points):
        return points
    # An edge must end at its corner, and not at the last line of the grid before it.
    between = points[:-1, None] + np.diff(points, axis=0)[:, None] * np.linspace(0, 1, 8, endpoint=False)[:, None]
    between[:, 0] = points[:-1]
    points = between.reshape(-1, 2)
    return np.where(mark.within(np.nan_to_num(points))[:, None], points, np.nan)


def sublevel_sets(mark: Contours | Region, window: Window, columns: int, rows: int) -> list[list[Matrix]]:
    """For each level, the outlines of the set below it, with those of its holes."""
    function = mark.excess if isinstance(mark, Region) else mark.function
    tracer, values = _contoured(function, window, columns, rows)
    levels = _levels(mark, values, LEVELS) if isinstance(mark, Contours) else [0.0] * bool((values < 0).any())
    found = (tracer.filled(-np.inf, level) for level in levels)
    return [[ring for points, ends in zip(*parts) for ring in np.split(points, ends[1:-1])] for parts in found]


def shaded(mark: Region, window: Window, columns: int, rows: int) -> Matrix:
    """Which grid points lie in the region, bottom row first."""
    return (mark.excess(grid_of(window, columns, rows)[2]) <= 0).reshape(rows, columns)


def clipped(starts: Matrix, spans: Matrix, corner: Vector) -> tuple[Matrix, Matrix]:
    """The parts of segments that lie between the origin and `corner` (Liang and Barsky)."""
    spans = np.where(spans == 0, NEGLIGIBLE, spans)
    crossings = np.array([-starts / spans, (corner - starts) / spans])
    enter, leave = np.maximum(crossings.min(axis=0).max(axis=1), 0), np.minimum(crossings.max(axis=0).min(axis=1), 1)
    kept = (enter <= leave) & np.isfinite(starts + spans).all(axis=1)
    inside = (starts + enter[:, None] * spans)[kept].clip(0, corner)
    return inside, ((leave - enter)[:, None] * spans)[kept].clip(-corner, corner)


def ticks(low: float, high: float, most: int, log: bool = False, whole: bool = False) -> list[tuple[float, str]]:
    """Round positions in axis units, with their texts."""
    rough = (high - low) / max(most, 1)
    if not TINY < rough < 1e300:
        return []
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough * 0.999)
    if log and 0.7 <= high - low < 2 and abs(low) < 100:
        factors = (1, 2, 5) if most >= 2.5 * (high - low) else (1, 3)
        values = [factor * 10.0**power for power in range(math.floor(low), math.ceil(high) + 1) for factor in factors]
        return [(math.log10(value), show_number(value)) for value in values if low <= math.log10(value) <= high]
    if log and high - low < 2:
        return [(math.log10(at), text) for at, text in ticks(10**low, 10**high, most) if at > 0]
    step = max(step, 1) if log or whole else step
    places = [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    if log:
        return [(at, show_number(10**at) if abs(at) < 3 else f"1e{at:.0f}") for at in places]
    digits = math.floor(math.log10(max(abs(low), abs(high)))) - math.floor(math.log10(step * 1.001)) + 1
    digits = max(digits, 5 if step >= 1 else 1)
    return [(at, show_number(at, min(digits, 15)).replace("\u00a0", "")) for at in places]
