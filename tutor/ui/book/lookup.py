"""Search, the glossary and the table of notation."""

from collections.abc import Sequence
from functools import partial

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Input, Label

from tutor.course import book
from tutor.course.catalogue import course
from tutor.course.entries import Term
from tutor.course.typeset import blocks_of
from tutor.figures.canvas import Row
from tutor.ui.book.chapter import ChapterScreen
from tutor.ui.book.page import Card
from tutor.ui.book.prose import block_rows
from tutor.ui.book.reading import Reading, text_card
from tutor.ui.rows import spread, wrapped


class Notation(Reading):
    def heading(self) -> tuple[Row, Row]:
        return [("Notation", "title")], []

    def hints(self) -> Sequence[tuple[str, str]]:
        return [("↓ ↑", "scroll"), ("?", "help"), ("q", "back")]

    def cards(self) -> list[Card]:
        return [Card(partial(block_rows, block)) for block in blocks_of(book.notation())[1:]]


class Glossary(Reading):
    AUTO_FOCUS = "Input"
    menu = True

    def __init__(self) -> None:
        super().__init__()
        self.sought, self._found = "", list[Card]()

    def below(self) -> ComposeResult:
        yield Horizontal(Label("Find", id="question"), Input(id="reply", compact=True), id="entry")

    def on_mount(self) -> None:
        self._look()

    def heading(self) -> tuple[Row, Row]:
        return [(type(self).__name__, "title"), ("  type in English, Chinese or Russian", "dim")], []

    def hints(self) -> Sequence[tuple[str, str]]:
        return [("↓ ↑", "choose"), ("Esc", "back")]

    def cards(self) -> list[Card]:
        return self._found

    def on_input_changed(self, event: Input.Changed) -> None:
        self.sought = event.value.strip()
        self._look()

    def on_input_submitted(self) -> None:
        self.page.act()

    def _look(self) -> None:
        def show(cards: list[Card]) -> None:
            self._found = cards or [text_card([(f"Nothing has '{sought}' in it." * bool(sought), "dim")])]
            self.renew()
            self.page.go_to(0)
            if sought != self.sought:
                self._look()

        if not self.working:
            self.in_background(partial(self.find, sought := self.sought), show)

    def find(self, sought: str) -> list[Card]:
        return [Card(partial(_term_rows, term), partial(self._open_term, term), "read") for term in book.terms(sought)]

    def _open_term(self, term: Term) -> None:
        chapter = course().chapter(term.chapter)
        places = (
            i for i, part in enumerate(book.parts_of(chapter)) if term.name.casefold() in part.block.text.casefold()
        )
        self.app.push_screen(ChapterScreen(chapter, next(places, 0)))


class Search(Glossary):
    def find(self, sought: str) -> list[Card]:
        hits = list(
            book.search(sought)
        )  # even with nothing typed, so that the book is indexed by the time something is
        cards = [Card(partial(_hit_rows, hit, sought), partial(self._open_hit, hit), "read") for hit in hits]
        return [*super().find(sought)[:2], *cards] if sought else []

    def _open_hit(self, hit: book.Hit) -> None:
        self.app.push_screen(ChapterScreen(hit.chapter, hit.place))


def _term_rows(term: Term, width: int) -> list[Row]:
    others = " · ".join(filter(None, (term.chinese, term.russian, f"chapter\u00a0{term.chapter}")))
    meaning = [span for block in blocks_of(term.meaning) for span in block.spans]
    return wrapped([(term.name + "  ", "strong"), (others, "dim")], width) + wrapped(meaning, width, "  ")


def _hit_rows(hit: book.Hit, sought: str, width: int) -> list[Row]:
    at = hit.text.casefold().find(word := sought.casefold().split()[0])
    first = hit.text.rfind(" ", 0, max(at - 40, 0)) + 1
    spans = (
        [(hit.text, "")]
        if at < 0
        else [
            ("…" * bool(first) + hit.text[first:at], ""),
            (hit.text[at : at + len(word)], "key"),
            (hit.text[at + len(word) :], ""),
        ]
    )
    place = [(f"{hit.chapter.number}  {hit.chapter.title}", "title"), (f"  › {hit.section}", "dim")]
    return [spread(place, [], width), *wrapped(spans, width, "  ")[:2]]
