import pytest
from rich.cells import cell_len

from tutor import algorithms
from tutor.course.entries import Staged
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.ui.stepper.painting import Choices, Painting
from tutor.ui.stepper.tabs import tab_titles

NARROW = {"header": (78, 1), "vitals": (78, 1), "tabs": (78, 1), "main": (78, 13), "explanation": (78, 4)}
NARROW |= {"summary": (78, 2), "keys": (78, 1)}
WIDE = {
    "main": (80, 16),
    "second": (40, 10),
    "third": (40, 10),
    "code": (54, 11),
    "state": (52, 5),
    "theorems": (52, 10),
}


@pytest.mark.parametrize("name", algorithms.names())
def test_from_the_first_step_to_the_last_and_back(name):
    debugger = Debugger(Study.staged(Staged(algorithm=name)))
    opening = Painting(debugger, Choices(sizes=NARROW)).rows
    while debugger.step():
        pass
    last = debugger.position
    assert "converged" in "".join(text for text, _ in Painting(debugger, Choices(sizes=NARROW)).rows["header"][0])
    drawn = set()
    for position in range(last, -1, -1):
        assert debugger.position == position
        if position in (last, last // 2, 2, 1):
            for tab, sizes in [*((i, NARROW) for i in range(len(tab_titles(debugger.study)))), (0, WIDE)]:
                for pane, rows in Painting(debugger, Choices(tab, sizes=sizes)).rows.items():
                    texts = ["".join(text for text, _ in row).rstrip() for row in rows]
                    assert max(map(cell_len, texts)) <= sizes[pane][0], (pane, tab, position)
                    drawn |= {tab} if pane == "main" and "nothing to show" not in "".join(texts) else set()
        debugger.step_back()
    assert drawn == set(range(len(tab_titles(debugger.study))))
    assert Painting(debugger, Choices(sizes=NARROW)).rows["explanation"] == opening["explanation"]
