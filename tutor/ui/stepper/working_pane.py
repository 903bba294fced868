"""The Working pane: this step's formulas, below as much of the iteration so far as there is room for."""

from functools import lru_cache

from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.debugger.working import working_of
from tutor.debugger.working.sheet import text_rows
from tutor.figures.canvas import Row
from tutor.ui.rows import wrapped

MOST_EARLIER = 12


@lru_cache(maxsize=256)
def _lines_of(study: Study, position: int, width: int) -> list[list[tuple[str, bool]]]:
    return [text_rows(line, width - 2) for line in working_of(study).at(position)]


def working_rows(moment: Moment, width: int, height: int, can_scroll: bool) -> list[Row]:
    """Earlier steps are dim, and are shown whole or not at all. A pane that cannot scroll keeps the results in view."""
    study, records = moment.study, moment.trace.records
    own = _lines_of(study, moment.position, width)
    is_cut = not can_scroll and sum(map(len, own)) > height
    while is_cut and len(own) > 1 and sum(map(len, own)) >= height:
        own = own[1:]
    rows: list[Row] = [[("▌ ", "key"), (text, "math" * is_formula)] for line in own for text, is_formula in line]
    if is_cut:
        return [[("  ⋮ W shows the whole step", "dim")], *rows][:height]
    for position in range(moment.position - 1, max(moment.position - MOST_EARLIER, 0) - 1, -1):
        if records[position].k != moment.k or len(rows) >= height:
            break
        earlier: list[Row] = [[("  " + text, "dim")] for line in _lines_of(study, position, width) for text, _ in line]
        if len(rows) + len(earlier) > height:
            break
        rows[:0] = earlier
    return rows or wrapped([("This step has nothing to compute.", "dim")], width)
