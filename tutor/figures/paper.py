"""Pictures through matplotlib, to hand in with a homework."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from tutor.figures.geometry import NOT_TO_SCALE, aspect_of, grid_of, in_data_units, level_curves, shaded, window_of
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
    Role,
    Table,
    Text,
    Window,
)  # fmt: skip
from tutor.language import show_value
from tutor.numerics.tolerances import EPS

PANEL = (6.0, 4.8)
MOST_ROWS = 16
# A colour (the Okabe-Ito set, safe for colour-blind readers), a stroke and a marker.
_STYLES: dict[Role, tuple[str, Any, str]] = {
    "path": ("#0072B2", "-", "."),
    "current": ("#000000", "-", "o"),
    "direction": ("#E69F00", "-", ">"),
    "accepted": ("#009E73", "-", "D"),
    "rejected": ("#D55E00", ":", "x"),
    "optimum": ("#CC79A7", "-.", "*"),
    "bound": ("#D55E00", "--", "_"),
    "model": ("#CC79A7", "-.", "+"),
    "level": ("#A9B4C0", "-", "."),
    "constraint": ("#666666", "-", "|"),
    "active": ("#E69F00", "-", "s"),
    "second": ("#E69F00", "--", "s"),
    "third": ("#009E73", "-.", "^"),
    "fourth": ("#CC79A7", ":", "v"),
    "fifth": ("#56B4E9", (0, (5, 1, 1, 1, 1, 1)), "P"),
}
# Users' text is never mathtext.
SETTINGS: Any = {"text.parse_math": False, "axes.formatter.use_mathtext": False, "font.size": 10}


def figure_of(pictures: list[Picture], title: str = "", caption: str = "") -> Figure:
    columns = 3 if len(pictures) in (3, 5, 6) else min(len(pictures), 2)
    rows = -(-len(pictures) // columns)
    with rc_context(SETTINGS), np.errstate(all="ignore"):
        figure = Figure(figsize=(PANEL[0] * columns, PANEL[1] * rows), dpi=130, layout="constrained")
        grid = figure.add_gridspec(rows, 2 * columns)
        for i, picture in enumerate(pictures):
            row, column = divmod(i, columns)
            first = 2 * column + (rows * columns - len(pictures)) * (row == rows - 1)  # a short last row is centred
            axes = figure.add_subplot(grid[row, first : first + 2])
            axes.set_title(picture.title, fontsize=11, wrap=True)
            if isinstance(picture, Plot):
                _plot(axes, picture)
            elif isinstance(picture, Table):
                _table(axes, picture)
            else:
                _heatmap(axes, picture)
        if title:
            figure.suptitle(title, wrap=True, fontweight="bold")
        if caption:
            figure.supxlabel(textwrap.fill(caption, 80 * columns), fontsize=9)
    return figure


def _plot(axes: Axes, plot: Plot) -> None:
    seen = window_of(plot, aspect_of(plot, 1.45))
    window = in_data_units(seen, plot)
    axes.set(xlabel=plot.x_label + NOT_TO_SCALE * plot.is_distorted, ylabel=plot.y_label)
    for axis, log, scale in ((axes.xaxis, plot.log_x, axes.set_xscale), (axes.yaxis, plot.log_y, axes.set_yscale)):
        if log:
            scale("log", nonpositive="mask")
            axis.set_major_formatter(lambda value, _: show_value(value, 3))
            axis.set_minor_formatter(lambda value, _: "")
    if plot.log_y and seen.top - seen.bottom < 1.5:
        axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlim=window[:2], ylim=window[2:], autoscale_on=False)
    if plot.equal:
        axes.set_aspect("equal")
    if plot.counts and not plot.log_x:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not any(isinstance(mark, Contours) for mark in plot.marks):
        axes.grid(alpha=0.25)
    for mark in plot.marks:
        _mark(axes, mark, window)
    handles, labels = axes.get_legend_handles_labels()
    if entries := dict(zip(labels, handles)):
        texts = [textwrap.shorten(text, 44, placeholder="…") for text in entries][-12:]
        columns = max(min(80 // (max(map(len, texts)) + 8), len(texts)), 1)
        # Below the plot, where it can hide nothing.
        place = ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
        where: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + place}
        axes.legend(list(entries.values())[-12:], texts, ncols=columns, fontsize=8, frameon=False, **where)


def _mark(axes: Axes, mark: Mark, window: Window) -> None:
    if isinstance(mark, Region):
        x, y, _ = grid_of(window, 500, 400)
        if (inside := shaded(mark, window, 500, 400)).any():
            axes.contourf(x, y, inside * 1.0, [0.5, 2], colors=["#DDF0E8"], zorder=0)
            axes.fill([], [], color="#DDF0E8", label=mark.label or None)
        return
    colour, stroke, marker = _STYLES[mark.role]
    if isinstance(mark, Text):
        axes.text(mark.x, mark.y, mark.text, color=colour, fontsize=8, clip_on=True)
        return
    width = {"level": 0.8, "constraint": 1.0, "active": 2.4}.get(mark.role, 1.4)
    style: Any = {"color": colour, "label": mark.label or None}
    if isinstance(mark, Points):
        axes.plot(mark.x, mark.y, linestyle="", marker=marker, markersize=11 if marker == "*" else 6, zorder=4, **style)
    elif isinstance(mark, Contours):
        axes.plot(*level_curves(mark, window, 160, 120).T, linestyle=stroke, linewidth=width, zorder=1, **style)
    elif isinstance(mark, Graph):
        x = np.linspace(window.left, window.right, 600)
        axes.plot(x, np.clip(mark.function(x), -1e150, 1e150), linestyle=stroke, linewidth=1.4, **style)
    elif isinstance(mark, Line | Arrow):
        axes.plot(mark.x, mark.y, linestyle=stroke, linewidth=width, zorder=3, **style)
        if isinstance(mark, Arrow) and np.isfinite([mark.x, mark.y]).all():
            ends = list(zip(mark.x, mark.y))
            axes.annotate("", ends[1], ends[0], arrowprops={"arrowstyle": "-|>", "color": colour}).set_in_layout(False)


def _table(axes: Axes, table: Table) -> None:
    axes.axis("off")
    first = max(0, min(min(table.lit, default=0) - 3, len(table.rows) - MOST_ROWS))
    shown = range(first, min(first + MOST_ROWS, len(table.rows)))
    cells = [["▸" * (i in table.lit), *(show_value(cell, 4, 4) for cell in table.rows[i])] for i in shown]
    if cells:
        drawn = axes.table(cells, colLabels=["", *table.header], loc="upper center", cellLoc="left", colLoc="left")
        widths = [max(len(row[j]) for row in [["", *table.header], *cells]) + 3 for j in range(len(cells[0]))]
        drawn.auto_set_font_size(False)
        drawn.set_fontsize(min(9, 680 / sum(widths)))
        for (row, column), cell in drawn.get_celld().items():
            cell.set(width=widths[column] / sum(widths), height=0.052, edgecolor="#DDDDDD")
            cell.PAD = 0.5 / widths[column]
            cell.set_text_props(weight="bold" if row == 0 else "normal")
    more = f" (rows {first + 1} to {shown[-1] + 1} of {len(table.rows)})" if len(table.rows) > MOST_ROWS else ""
    below, caption = 0.96 - 0.052 * (len(cells) + 1), textwrap.fill(table.caption + more, 90)
    axes.text(0.5, below, caption, ha="center", va="top", fontsize=8, transform=axes.transAxes)


def _heatmap(axes: Axes, heatmap: Heatmap) -> None:
    image = axes.imshow(np.maximum(heatmap.values, EPS), norm=LogNorm(EPS, 1), cmap="viridis")
    axes.figure.colorbar(image, ax=axes, format=lambda value, _: show_value(value, 3))
    axes.set(xlabel=heatmap.x_label, ylabel=heatmap.y_label)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
