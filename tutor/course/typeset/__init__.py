"""Markdown with $…$ mathematics, as blocks of styled text for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from tutor.course.typeset import unicode

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.token import Token

Spans = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Block:
    """`kind` is heading, text, display, code, table or link. `source` is a display's LaTeX, or a link's target."""

    kind: str
    spans: Spans = ()
    source: str = ""
    level: int = 0
    bullet: str = ""
    cells: tuple[tuple[Spans, ...], ...] = ()

    @property
    def text(self) -> str:
        return "".join(
            text for spans in (self.spans, *(cell for row in self.cells for cell in row)) for text, _ in spans
        )


def new_parser() -> MarkdownIt:
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    return parser.use(dollarmath_plugin, allow_labels=False, double_inline=True)


_parser = cache(new_parser)


def _spans(token: Token) -> Spans:
    found, styles = [], [""]
    for child in token.children or ():
        if child.nesting > 0:
            styles.append({"strong": "strong", "em": "italic"}.get(child.tag, styles[-1]))
        elif child.nesting < 0:
            styles.pop()
        elif child.type.startswith("math"):
            found.append((unicode.inline(child.content), "math"))
        elif child.type.endswith("break"):
            found.append((" " if child.type == "softbreak" else "\n", styles[-1]))
        elif child.content:
            found.append((child.content, "keyword" if child.type == "code_inline" else styles[-1]))
    return tuple(found)


def text_of(token: Token) -> str:
    return Block("text", _spans(token)).text


def link_of(token: Token) -> str | None:
    """The target, if the paragraph is nothing but a link to an entry of a TOML file."""
    children = token.children or []
    whole = children and children[0].type == "link_open" and children[-1].type == "link_close"
    target = str(children[0].attrs["href"]) if whole else ""
    return target.partition("#")[2] if ".toml#" in target.lower() else None


def blocks_of(text: str) -> list[Block]:
    return list(_blocks(_parser().parse(text)))


def _blocks(tokens: Sequence[Token]) -> Iterator[Block]:
    level, bullet, rows = 0, "", list[Any]()
    for before, token in zip([tokens[0], *tokens] if tokens else [], tokens):
        if token.tag in ("li", "blockquote"):
            level += token.nesting
            bullet = (f"{token.info}." if token.info else "•") if token.type == "list_item_open" else ""
        elif token.type == "tr_open":
            rows.append([])
        elif token.type == "table_close":
            yield Block("table", cells=tuple(map(tuple, rows)))
            rows = []
        elif token.type == "inline" and rows:
            rows[-1].append(_spans(token))
        elif token.type == "inline" and before.type == "heading_open":
            yield Block("heading", _spans(token), level=int(before.tag[1]))
        elif token.type == "inline":
            target = link_of(token)
            yield Block("link" if target else "text", _spans(token), target or "", level, bullet)
            bullet = ""
        elif token.type == "math_block":
            yield Block("display", ((unicode.inline(token.content), "math"),), token.content, level)
        elif token.type in ("fence", "code_block"):
            yield Block("code", ((token.content.rstrip("\n"), "keyword"),), level=level)


def plain_text(text: str, width: int = 78) -> str:
    return set_plainly(blocks_of(text), width)


def set_plainly(blocks: Sequence[Block], width: int = 78) -> str:
    paragraphs = []
    for block in blocks:
        if block.kind in ("display", "code"):
            lines = block.text.splitlines() if block.kind == "code" else unicode.display(block.source, width - 4)
            paragraphs.append("\n".join("    " + line for line in lines))
        elif block.kind == "table":
            paragraphs.append("\n".join(" | ".join(Block("text", cell).text for cell in row) for row in block.cells))
        else:
            indent = "   " * block.level * (block.kind != "heading")
            first = indent[:-3] + block.bullet.ljust(3) if block.bullet else indent
            paragraphs.append(
                textwrap.fill(block.text, width, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False)
            )
    return "\n\n".join(paragraphs)
