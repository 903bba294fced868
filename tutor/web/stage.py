"""The pictures of a run's steps, in windows that stand still."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.figures import pictures
from tutor.figures.geometry import in_data_units, window_of
from tutor.figures.marks import Line, Picture, Plot
from tutor.figures.of_a_run import last_position, pictures_of, usual_pictures, whole_view
from tutor.figures.plane import View
from tutor.web.svg import pieces_of, width_for


class Stage:
    """Each window is that of the run's end, and the rest of the path lies faintly ahead."""

    def __init__(self, study: Study, names: Sequence[str], view: View | None, others: Sequence[Study]) -> None:
        self.study, self.others, self.view = study, others, whole_view(study, None, view, others)
        ends = {name: pictures_of(study, [name], None, view, others) for name in names or usual_pictures(study, others)}
        self.ends = dict([(name, found[0]) for name, found in ends.items() if found][:2])
        self.width, self._cache = width_for(list(self.ends.values())), dict[Hashable, str]()
        self._last = Moment(study, len(study.run.trace.records) - 1, True)
        for name, end in self.ends.items():
            if isinstance(end, Plot) and end.shows_plane:
                self.ends[name] = pictures.find(name).draw(self._last, self.view) or end

    def pieces(self, moment: Moment) -> Iterator[str]:
        beside = [Moment(one, last, True) for one in self.others if (last := last_position(one, max(moment.k, 0))) >= 0]
        for name, end in self.ends.items():
            picture, ahead = pictures.find(name).draw(moment, replace(self.view, others=beside)), []
            if isinstance(end, Plot) and (end.shows_plane or end.counts):
                ahead = [mark for mark in end.marks if isinstance(mark, Line) and mark.label and mark.role != "model"]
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
