"""The pictures of a whole run, each at the step where it says most."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tutor.algorithms.parts.line_search import Accept
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.figures import pictures
from tutor.figures.marks import Picture, Plot
from tutor.figures.plane import View, lying_down


def last_position(study: Study, k: int | None) -> int:
    trace = study.run.trace
    trace.finish()
    return len(trace.records) - 1 if k is None or k + 1 >= len(trace.starts) else trace.starts[k + 1] - 1


def _telling_positions(study: Study, painter: pictures.Painter, at: int | None) -> Iterator[int]:
    """The last steps first. A picture of one step is taken early in the run, where a search has just ended."""
    early = range(4) if at is None and painter.of_one_step else ()
    for k in (*early, at):
        last, records = last_position(study, k), study.run.trace.records
        positions = range(last, max(last - 200, -1), -1)
        if painter.of_one_step:
            yield from (
                p
                for p in positions[::-1]
                if records[p].k == k and isinstance(records[p].step, Accept) and records[p].depth > 1
            )
        yield from positions


def whole_view(study: Study, at: int | None = None, view: View | None = None, others: Sequence[Study] = ()) -> View:
    """For a page: the whole path, to scale, beside the other runs."""
    beside = [Moment(other, last, True) for other in others if (last := last_position(other, at)) >= 0]
    whole = replace(view or View(), others=beside, whole=True, to_scale=True)
    return lying_down(Moment(study, last), whole) if (last := last_position(study, at)) >= 0 else whole


def usual_pictures(study: Study, others: Sequence[Study] = ()) -> Sequence[str]:
    shared = [name for name in ("plane", "convergence") if pictures.find(name).applies(study.run.problem)]
    return shared if others else pictures.names_for(study)


def pictures_of(
    study: Study,
    names: Sequence[str] = (),
    at: int | None = None,
    view: View | None = None,
    others: Sequence[Study] = (),
) -> list[Picture]:
    """Each picture at the last step, of the run or of iteration `at`, that has something to show."""
    study.run.trace.finish()
    if at is not None and at >= len(study.run.trace.rows):
        raise InputError(f"--at {at}: the run ends at iteration {len(study.run.trace.rows) - 1}.")
    view, found = whole_view(study, at, view, others), []
    for name in names or usual_pictures(study, others):
        painter = pictures.find(name)
        for moment in (Moment(study, position, True) for position in _telling_positions(study, painter, at)):
            picture = painter.draw(moment, replace(view, whole=not painter.of_one_step))
            if picture and not (isinstance(picture, Plot) and not picture.marks):
                found.append(replace(picture, title=picture.title + f" (k = {moment.k})" * painter.of_one_step))
                break
    return found


def title_of(study: Study, others: Sequence[Study] = ()) -> str:
    problem = study.run.problem
    on = problem.describe().removeprefix("minimize ")[:90] if problem.name == "problem" else problem.name
    return f"{' against '.join(one.heading() for one in (study, *others))} on {on}"
