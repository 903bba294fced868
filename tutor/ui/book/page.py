"""A scrolling column of cards, of which one that has an action is chosen."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from textual import events

from tutor.figures.canvas import Row
from tutor.ui.rows import ScrollingRows

MEASURE = 100


@dataclass(frozen=True)
class Card:
    """`verb` says what the action does. A `close` card has no blank row above it."""

    rows: Callable[[int], list[Row]]
    action: Callable[[], Any] | None = None
    verb: str = "open"
    close: bool = False


class Page(ScrollingRows):
    can_focus = False

    def __init__(self, changed: Callable[[], None]) -> None:
        super().__init__("page")
        self.cards: Sequence[Card] = []
        self.chosen: int | None = None
        self._changed, self._starts, self._ends, self._margin = changed, [0], [0], ""
        self._wanted: int | None = None

    @property
    def place(self) -> int:
        """The card at the top of the view."""
        return (
            self._wanted
            if self._wanted is not None
            else max(bisect_right(self._starts, self.scroll_offset.y + 1) - 1, 0)
        )

    def set_cards(self, cards: Sequence[Card]) -> None:
        self.cards = cards
        self.chosen = self.chosen if self.chosen is not None and self.chosen < len(cards) else None
        self._lay_out()

    def on_resize(self) -> None:
        if self._wanted is None and self.scroll_offset.y:
            self._wanted = self.place
        self._lay_out()

    def _lay_out(self) -> None:
        if not (room := self.size.width - 3) > 0:
            return
        width, rows = min(room, MEASURE), list[Row]()
        self._margin, self._starts, self._ends = " " * ((room - width) // 2), [], []
        for card in self.cards:
            rows += [[]] * (not card.close)
            self._starts.append(len(rows))
            rows += card.rows(max(width, 20))
            self._ends.append(len(rows))
        self.show([*rows, []])
        if (wanted := self._wanted) is not None:
            self.call_after_refresh(self.go_to, wanted)
        self._keep_choice_in_view()

    def go_to(self, place: int, choose: bool = False) -> None:
        self._wanted = place
        if self.size.width and self.cards:
            place, self._wanted = max(min(place, len(self.cards) - 1), 0), None
            self.scroll_to(y=self._starts[place] - 1, animate=False, immediate=True)
            self.chosen = place if choose or self.cards[place].action else None
            self._keep_choice_in_view()

    def row_at(self, index: int) -> Row:
        here = self.chosen is not None and self._starts[self.chosen] <= index < self._ends[self.chosen]
        pointer = ("▶ " if index == self._starts[self.chosen or 0] else "┃ ") if here else "  "
        return [(self._margin + pointer, "key"), *super().row_at(index)]

    def _in_view(self, i: int) -> bool:
        top = self.scroll_offset.y
        return self._ends[i] > top and self._starts[i] < top + self.size.height - 1

    def _keep_choice_in_view(self) -> None:
        if len(self._starts) == len(self.cards) and (self.chosen is None or not self._in_view(self.chosen)):
            self.chosen = next((i for i, card in enumerate(self.cards) if card.action and self._in_view(i)), None)
        self.refresh()
        self._changed()

    def watch_scroll_y(self, old: float, new: float) -> None:
        super().watch_scroll_y(old, new)
        self._keep_choice_in_view()

    def move(self, rows: int) -> None:
        self.scroll_to(y=self.scroll_offset.y + rows, animate=False, immediate=True)

    def choose_next(self, by: int) -> None:
        start = self.place - (by > 0) if self.chosen is None else self.chosen
        following = range(start + by, len(self.cards) if by > 0 else -1, by)
        if (found := next((i for i in following if self.cards[i].action), None)) is None:
            self.move(by * self.size.height)
            return
        top, height = self.scroll_offset.y, self.size.height
        self.move(min(max(top, self._ends[found] + 2 - height), self._starts[found] - 2) - top)
        self.chosen = found
        self._keep_choice_in_view()

    def act(self) -> None:
        if self.chosen is not None and (action := self.cards[self.chosen].action):
            action()

    def on_click(self, event: events.Click) -> None:
        y = self.scroll_offset.y + event.y
        if clicked := [i for i, card in enumerate(self.cards) if card.action and self._starts[i] <= y < self._ends[i]]:
            self.chosen = clicked[0]
            self._keep_choice_in_view()
            self.act()
