"""Markdown as HTML, with its mathematics set and its references turned into links."""

import re
from collections.abc import Collection, Sequence
from html import escape
from typing import Any

from markdown_it.token import Token

from tutor.course.catalogue import Chapter, course
from tutor.course.exercises import exercises, number_of
from tutor.course.numbering import find_entry, place_of, with_references
from tutor.course.typeset import new_parser
from tutor.course.typeset.mathml import as_html

_CHAPTERS = re.compile(r"\b[Cc]hapters?\s\d+\b(?:(?:,\s|,?\sand\s|\sto\s|\sor\s)\d+\b(?!\.\d))*")
_EXERCISE = re.compile(r"\b[Ee]xercise\s(\d+\.\d+)")


def page_of(chapter: Chapter) -> str:
    return f"{chapter.name}.html"


def link(address: str, text: str, more: str = "") -> str:
    return f'<a href="{escape(address)}"{more}>{escape(text)}</a>'


def anchor(name: str) -> str:
    return link(f"#{name}", "#", ' class="anchor" aria-label="Link to this place"')


class Prose:
    """Only the chapters that are `written` are linked to. `links_chapters` is off where other books are cited."""

    def __init__(self, written: Collection[Chapter]) -> None:
        self.written, self.links_chapters, self._in_link = written, True, False
        self.parser = parser = new_parser()
        for rule, display in (("math_inline", False), ("math_inline_double", True), ("math_block", True)):
            parser.add_render_rule(
                rule, lambda _, tokens, i, *rest, display=display: as_html(tokens[i].content, display)
            )
        for rule in ("text", "link_open", "link_close"):
            parser.add_render_rule(rule, lambda _, tokens, i, *rest, rule=rule: getattr(self, f"_{rule}")(tokens[i]))

    def __call__(self, markdown: str) -> str:
        return self.parser.render(with_references(markdown))

    def render(self, tokens: Sequence[Token]) -> str:
        return self.parser.renderer.render(tokens, self.parser.options, {})

    def _link_open(self, token: Any) -> str:
        self._in_link, address = True, str(token.attrs["href"])
        if address.startswith("#") and (entry := find_entry(address[1:])):
            place = place_of(entry)
            title = f' title="{escape(entry.title)}"'
            address = f"{page_of(place.chapter)}#{place.anchor}"
            return f'<a href="{escape(address)}"{title}>' if place.chapter in self.written else f"<a{title}>"
        return f'<a href="{escape(address)}">'

    def _link_close(self, token: Token) -> str:
        self._in_link = False
        return "</a>"

    def _text(self, token: Token) -> str:
        text = escape(token.content, quote=False)
        if self._in_link or not self.links_chapters:
            return text
        text = _CHAPTERS.sub(lambda match: re.sub(r"(?:^\D+)?(\d+)", self._chapter, match[0]), text)
        return _EXERCISE.sub(self._exercise, text)

    def _chapter(self, match: re.Match[str]) -> str:
        chapter = next((one for one in course().chapters if one.number == int(match[1])), None)
        return link(page_of(chapter), match[0]) if chapter and chapter in self.written else match[0]

    def _exercise(self, match: re.Match[str]) -> str:
        for exercise in (one for one in exercises() if number_of(one) == match[1]):
            for chapter in (one for one in self.written if one.number == exercise.chapter):
                return link(f"{page_of(chapter)}#exercise-{exercise.name}", match[0])
        return match[0]
