"""The pictures of a run's steps, in windows that stand still."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.figures import pictures
from tutor.figures.geometry import in_data_units, window_of
from tutor.figures.marks import Line, Picture, Plot, Window
from tutor.figures.of_a_run import last_position, pictures_of, usual_pictures, whole_view
from tutor.figures.plane import View
from tutor.web.svg import pieces_of, width_for

LOOKED_AT = 12


class Stage:
    """Each window is that of the run's end, and the rest of the path lies faintly ahead."""

    def __init__(self, study: Study, names: Sequence[str], view: View | None, others: Sequence[Study]) -> None:
        self.study, self.others, self.view = study, others, whole_view(study, None, view, others)
        ends = {name: pictures_of(study, [name], None, view, others) for name in names or usual_pictures(study, others)}
        self.ends = dict([(name, found[0]) for name, found in ends.items() if found][:2])
        self.width, self._cache = width_for(list(self.ends.values())), dict[Hashable, str]()
        trace = study.run.trace
        moments = [Moment(study, place, True) for place in (len(trace.records) - 1, *trace.starts[:LOOKED_AT])]
        for name, end in self.ends.items():
            if isinstance(end, Plot) and end.shows_plane:  # a step may need more room, as for a trust region
                last, *early = (pictures.find(name).draw(moment, self.view) for moment in moments)
                self.ends[name] = holding(last or end, early, 1.6)

    def pieces(self, moment: Moment) -> Iterator[str]:
        beside = [Moment(one, last, True) for one in self.others if (last := last_position(one, max(moment.k, 0))) >= 0]
        for name, end in self.ends.items():
            picture, ahead = pictures.find(name).draw(moment, replace(self.view, others=beside)), []
            if isinstance(end, Plot) and (end.shows_plane or end.counts):
                ahead = [mark for mark in end.marks if isinstance(mark, Line) and mark.role != "model"]
                ahead = [mark for mark in ahead if end.counts or mark.role == "path" or self.others]
                if picture is None or (isinstance(picture, Plot) and picture.y_label == end.y_label):
                    picture = in_window(picture or replace(end, marks=[]), end)
                else:
                    ahead = []
            elif picture is None:
                picture = Plot(f"{pictures.find(name).title}: nothing to show at this step")
            yield from pieces_of(picture, self.width, self._cache, ahead)


def in_window(picture: Picture, other: Picture) -> Picture:
    if not (isinstance(picture, Plot) and isinstance(other, Plot)):
        return picture
    window = in_data_units(window_of(replace(other, equal=False), 1), other)
    return replace(picture, window=window, equal=other.equal, is_distorted=other.is_distorted)


def is_alike(picture: Picture | None, other: Picture | None) -> bool:
    keys = ("x_label", "log_y", "shows_plane")
    are_plots = isinstance(picture, Plot) and isinstance(other, Plot)
    return are_plots and all(getattr(picture, key) == getattr(other, key) for key in keys)


def holding(first: Picture, others: Sequence[Any], growth: float) -> Picture:
    """With a window that holds the others' too, but grows by at most that factor: a run that blows up leaves it."""
    if not isinstance(first, Plot):
        return first
    own, *rest = (window_of(replace(one, equal=False), 1) for one in (first, *others) if is_alike(one, first))
    windows, limit = np.array([own, *rest]), own.zoomed(1 / growth)
    if first.counts:
        limit = Window(-np.inf, np.inf, own.top - max(2 * (own.top - own.bottom), 10 * first.log_y), limit.top)
    low, high = np.maximum(windows.min(axis=0)[::2], limit[::2]), np.minimum(windows.max(axis=0)[1::2], limit[1::2])
    return replace(first, window=in_data_units(Window(low[0], high[0], low[1], high[1]), first))
