"""A run as files to take home: figures, a table, a page."""

import io
from collections.abc import Sequence
from pathlib import Path

from tutor.course.moment import Moment
from tutor.course.study import Study
from tutor.errors import InputError
from tutor.figures import pictures
from tutor.figures.marks import Picture, Plot
from tutor.figures.plane import View
from tutor.files import write_atomically

IMAGES = (".png", ".svg", ".pdf")
# These show one step, and say most at the start of a run; the others show the whole of it.
_OF_ONE_STEP = ("line",)


def pictures_of(
    study: Study, names: Sequence[str] = (), at: int | None = None, view: View | None = None
) -> list[Picture]:
    """Each picture at the last step, of the run or of iteration `at`, that has something to show."""
    trace = study.run.trace
    trace.finish()
    if at is not None and at >= len(trace.rows):
        raise InputError(f"--at {at}: the run ends at iteration {len(trace.rows) - 1}.")
    found = []
    for name in names or study.lesson.pictures:
        k = 0 if at is None and name in _OF_ONE_STEP else at
        last = len(trace.records) - 1 if k is None or k + 1 >= len(trace.starts) else trace.starts[k + 1] - 1
        painter = pictures.find(name)
        drawn = (painter.draw(Moment(study, position), view) for position in range(last, max(last - 200, -1), -1))
        if picture := next((picture for picture in drawn if picture and not _is_empty(picture)), None):
            found.append(picture)
    return found


def _is_empty(picture: Picture) -> bool:
    return isinstance(picture, Plot) and not picture.marks


def image_bytes(drawn: list[Picture], kind: str, title: str = "") -> bytes:
    from tutor.figures.paper import figure_of

    if not drawn:
        raise InputError("this run has nothing to show in that picture.")
    buffer = io.BytesIO()
    figure_of(drawn, title).savefig(buffer, format=kind)
    return buffer.getvalue()


def write_report(study: Study, path: Path, names: Sequence[str] = (), at: int | None = None) -> None:
    suffix = path.suffix.lower()
    if suffix in IMAGES:
        title = f"{study.heading()} on {study.run.problem.name}"
        write_atomically(path, image_bytes(pictures_of(study, names, at), suffix[1:], title))
    else:
        raise InputError(f"{path}: a report ends in .png, .svg, .pdf, .csv, .html or .trace.")
