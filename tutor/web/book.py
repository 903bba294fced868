"""The book as a folder of pages, with a sidebar and a search."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from html import escape
from pathlib import Path

from tutor.course import book
from tutor.course.catalogue import Chapter, course
from tutor.course.exercises import Exercise, exercises
from tutor.course.numbering import Numbered, entry_called
from tutor.course.typeset import blocks_of, link_of, text_of
from tutor.errors import located
from tutor.files import write_atomically
from tutor.parallel import in_parallel
from tutor.web.cards import anchor_of, card
from tutor.web.font import math_font
from tutor.web.page import asset, document, style_sheet
from tutor.web.prose import Prose, anchor, link, page_of

TITLE = "Numerical optimization, step by step"
_HEAD = '<link rel="stylesheet" href="book.css"><script src="book.js"></script>'


@dataclass
class Page:
    """`sections` has the anchors and titles for the sidebar, and `passages` an anchor, a title and a text to search."""

    file: str
    title: str
    body: list[str] = field(default_factory=list)
    sections: list[tuple[str, str]] = field(default_factory=list)
    passages: list[list[str]] = field(default_factory=list)

    def add_card(self, entry: Numbered | Exercise, prose: Prose) -> None:
        text = entry.statement if isinstance(entry, Exercise) else book.body_of(entry) or getattr(entry, "caption", "")
        self.body.append(card(entry, prose))
        words = " ".join([*(block.text for block in blocks_of(text)), entry.name])
        self.passages.insert(-1, [anchor_of(entry), book.heading_of(entry), words])

    def add_heading(self, level: int, title: str, html: str) -> None:
        name = base = re.sub(r"\W+", "-", title.casefold()).strip("-") or "section"
        while any(name == passage[0] for passage in self.passages):
            name = f"{base}-{len(self.passages)}"
        self.body.append(f'<h{level} id="{escape(name)}">{html}{anchor(name)}</h{level}>')
        self.sections += [(name, title)] * (level == 2)
        self.passages.append([name, title, ""])


def _chapter_page(written: Sequence[Chapter], chapter: Chapter) -> Page:
    title = f"{chapter.number}. {chapter.title}" if chapter != course().introduction else chapter.title
    page, prose, text = Page(page_of(chapter), title, passages=[["", title, ""]]), Prose(written), book.text_of(chapter)
    pending = exercises(chapter.number) if chapter != course().introduction else []
    with located(chapter.folder / "chapter.md"):
        tokens, first, section = prose.parser.parse(text), 0, ""
        for i, token in enumerate(tokens):
            target, before = link_of(token) if token.type == "inline" else None, tokens[i - 1]
            is_heading = token.type == "inline" and before.type == "heading_open"
            if not (target or is_heading):
                page.passages[-1][2] += f"{text_of(token)} " if token.type == "inline" else ""
                continue
            page.body.append(prose.render(tokens[first : i - 1]))
            first = i + 2
            if target:
                page.add_card(entry_called(target), prose)
                continue
            if before.tag == "h2":
                while section == "exercises" and pending:
                    page.add_card(pending.pop(0), prose)
                section = token.content.casefold()
                prose.links_chapters = "read on" not in section
            number = f"{chapter.number}. " * (before.tag == "h1" and title != chapter.title)
            page.add_heading(int(before.tag[1]), text_of(token), number + prose.render([token]))
        page.body.append(prose.render(tokens[first:]))
        for exercise in pending:
            page.add_card(exercise, prose)
    return page


def _glossary(prose: Prose) -> Page:
    page = Page("glossary.html", "Glossary", ["<h1>Glossary</h1>"])
    for term in book.terms():
        name = "term-" + re.sub(r"\W+", "-", term.name.casefold())
        names = f'<span lang="zh">{escape(term.chinese)}</span> · <span lang="ru">{escape(term.russian)}</span>'
        about = f"<small>{names} · {prose.parser.renderInline(f'chapter {term.chapter}')}</small>"
        meaning = prose.parser.renderInline(term.meaning)
        page.body.append(f'<p id="{escape(name)}"><strong>{escape(term.name)}</strong> {about}<br>{meaning}</p>')
        page.passages.append([name, term.name, f"{term.meaning} {term.chinese} {term.russian}"])
    return page


def _contents(pages: Sequence[Page]) -> Page:
    body = [f"<h1>{TITLE}</h1>"]
    for page in pages:
        sections = " · ".join(link(f"{page.file}#{name}", title) for name, title in page.sections)
        body.append(f"<p><strong>{link(page.file, page.title)}</strong><br><small>{sections}</small></p>")
    return Page("index.html", "Contents", body)


def _sidebar(pages: Sequence[Page], current: Page) -> Iterator[str]:
    yield '<details class="sidebar" open><summary>Contents and search</summary><nav aria-label="The book">'
    yield '<input id="search" type="search" placeholder="Search (press /)" aria-label="Search the book">'
    yield '<div id="results" aria-live="polite"></div><div id="contents">'
    for page in pages:
        yield link(page.file, page.title, ' aria-current="page"' * (page is current))
        yield from (link(f"#{name}", title, ' class="section"') for name, title in page.sections if page is current)
    yield "</div></nav></details>"


def write_book(
    folder: Path, chapters: Sequence[Chapter], progress: Callable[[Iterable[Page], int], Iterable[Page]]
) -> None:
    written = [course().introduction, *(one for one in chapters if one != course().introduction)]
    pages = list(progress(in_parallel(partial(_chapter_page, written), written, least=4), len(written)))
    prose = Prose(written)
    notation = " ".join(block.text for block in blocks_of(book.notation()))
    pages += [
        _glossary(prose),
        Page("notation.html", "Notation", [prose(book.notation())], [], [["", "Notation", notation]]),
    ]
    pages.insert(0, _contents(pages))
    for before, page, after in zip([None, *pages], pages, [*pages[1:], None]):
        back = link(before.file, f"← {before.title}") if before else "<span></span>"
        turn = f'<nav class="turn">{back}{link(after.file, f"{after.title} →") if after else ""}</nav>'
        body = [*_sidebar(pages, page), "<main>", *page.body, turn, "</main>"]
        write_atomically(folder / page.file, document(TITLE if before is None else page.title, body, _HEAD, "book"))
    index = [
        [f"{p.file}#{name}", p.title, title, text] for p in pages for name, title, text in p.passages if name or text
    ]
    write_atomically(folder / "search-index.js", f"window.searchIndex = {json.dumps(index)};\n")
    write_atomically(folder / "book.js", asset("player.js") + asset("search.js"))
    write_atomically(folder / "book.css", style_sheet("math.woff"))
    write_atomically(folder / "math.woff", math_font())
