"""A whole run told by its explanations, with what repeats folded away."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from tutor.debugger.explain import explain
from tutor.debugger.letters import letter_lines
from tutor.debugger.moment import Moment
from tutor.debugger.readouts import SIGNS, tally
from tutor.debugger.study import Study
from tutor.language import show_number
from tutor.trace import Record

# A run of at most SHORT steps is told whole. Of a longer one, the first and the last iterations always are.
SHORT, FIRST, LAST = 40, 3, 2
LONGEST_INNER = 6
MOST_NOVEL = 12


def narrative(study: Study, every: bool = False) -> Iterator[str]:
    trace = study.run.trace
    trace.finish()
    for line in letter_lines(study):
        yield from (line, "")
    records, last = trace.records, len(trace.rows) - 1
    every = every or len(records) <= SHORT
    iterations = {k: list(group) for k, group in groupby(range(len(records)), lambda position: records[position].k)}
    told = set(iterations) if every else _worth_telling(records, iterations, last)
    folds = 0
    for is_told, group in groupby(iterations, told.__contains__):
        span = list(group)
        if not is_told and len(span) > 1:
            folds += 1
            yield f"{'⋮':<8}{_skipped(study, span[0], span[-1])}"
            continue
        for k in span:
            for item in iterations[k] if every else _folded(records, iterations[k]):
                folds += isinstance(item, str)
                yield item if isinstance(item, str) else _told(study, item)
    yield from ["", "Each ⋮ stands for steps that are left out. Add --all to print every step."] * bool(folds)
    yield ""
    for theorem, monitor in study.monitors:
        found = tally(theorem, monitor, last)
        yield f"{SIGNS[found.state]} {found.title}: {found.detail}"


def _told(study: Study, position: int) -> str:
    record = study.run.trace.records[position]
    place = f"k = {record.k}" if record.k >= 0 else "start"
    return f"{place:<7} {'  ' * record.depth}{explain(Moment(study, position))}"


def _worth_telling(records: Sequence[Record], iterations: dict[int, list[int]], last: int) -> set[int]:
    """The ends of the run, and each iteration with a kind of step that has not come before."""
    told, seen, novel = {*range(-1, FIRST), *range(last - LAST + 1, last + 1)}, set[type](), 0
    for k, positions in iterations.items():
        kinds = {type(records[position].step) for position in positions}
        if k not in told and kinds - seen and novel < MOST_NOVEL:
            told, novel = told | {k}, novel + 1
        seen |= kinds
    return told


def _folded(records: Sequence[Record], positions: Sequence[int]) -> Iterator[int | str]:
    """Of a long inner loop: its first two and last two steps, and the first of each other kind."""
    for is_inner, group in groupby(positions, lambda position: records[position].depth > 0):
        inner = list(group)
        if not is_inner or len(inner) <= LONGEST_INNER:
            yield from inner
            continue
        firsts = {type(records[position].step): position for position in reversed(inner)}
        kept = {*inner[:2], *inner[-2:], *firsts.values()}
        for is_kept, part in groupby(inner, kept.__contains__):
            span = list(part)
            if is_kept or len(span) == 1:
                yield from span
                continue
            top = min((records[position] for position in span), key=lambda record: record.depth)
            words = f"{len(span)} more steps of the same kinds follow in {top.frames[-1].routine}."
            yield f"{'⋮':<8}{'  ' * top.depth}{words}"


def _skipped(study: Study, first: int, last: int) -> str:
    run = study.run
    old, new = (show_number(run.problem.in_users_sense(run.trace.iterate(k).f)) for k in (first, last))
    return f"Iterations {first} to {last} take the same kinds of step. Over them f goes from {old} to {new}."
