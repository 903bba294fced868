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
def _rows_of(study: Study, position: int, width: int) -> list[tuple[str, bool]]:
    return [row for line in working_of(study).at(position) for row in text_rows(line, width)]


def working_rows(moment: Moment, width: int, height: int) -> list[Row]:
    """Earlier steps are dim, and are shown whole or not at all."""
    study, records = moment.study, moment.trace.records
    own = _rows_of(study, moment.position, width - 2)
    rows: list[Row] = [[("▌ ", "key"), (text, "math" if is_formula else "")] for text, is_formula in own]
    for position in range(moment.position - 1, max(moment.position - MOST_EARLIER, 0) - 1, -1):
        if records[position].k != moment.k or len(rows) >= height:
            break
        earlier = _rows_of(study, position, width - 2)
        if rows and len(rows) + len(earlier) > height:
            break
        rows[:0] = ([("  " + text, "dim")] for text, _ in earlier)
    return rows or wrapped([("This step has nothing to compute.", "dim")], width)
