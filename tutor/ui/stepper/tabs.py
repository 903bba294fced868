"""The row of tabs. No name is shortened: they take a second row where one is too narrow."""

from collections.abc import Sequence
from typing import NamedTuple

from tutor.debugger.study import Study
from tutor.figures import pictures
from tutor.figures.canvas import Row

TEXT_TABS = ("Code", "State", "Theorems", "Problem", "Working")
# These open with their capital, since the digits may not reach them.
WITH_LETTER = TEXT_TABS[2:]


class Tab(NamedTuple):
    """Where a tab lies, for a click."""

    place: int
    row: int
    columns: range


def tab_titles(study: Study) -> list[str]:
    return [*(pictures.find(name).title for name in pictures.names_for(study)), *TEXT_TABS]


def tab_rows(titles: Sequence[str], chosen: int, width: int) -> tuple[list[Row], list[Tab]]:
    keys = [
        f"{i + 1} " if i < 9 and title != "Working" else f"{title[0]} " * (title in WITH_LETTER)
        for i, title in enumerate(titles)
    ]
    labels = [f" {key}{title} " for key, title in zip(keys, titles)]
    first_text = len(titles) - len(TEXT_TABS)
    # The pictures stay together in the first row, if they can.
    is_split = sum(map(len, labels[:first_text])) <= width < sum(map(len, labels))
    rows, tabs, used = [list[tuple[str, str]]()], [], 0
    for i, label in enumerate(labels):
        if used and (used + len(label) > width or (is_split and i == first_text)):
            rows, used = [*rows, []], 0
        rows[-1].append((label, "tab" if i == chosen else "dim"))
        tabs.append(Tab(i, len(rows) - 1, range(used, used + len(label))))
        used += len(label)
    return rows, tabs
