"""The frame of every page, and the small pieces of HTML that several use."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from tutor.version import __version__
from tutor.web.font import math_font


@cache
def asset(name: str) -> str:
    return (Path(__file__).with_name("assets") / name).read_text("utf-8")


def style_sheet(font_address: str) -> str:
    return f'@font-face {{ font-family: "Tutor Math"; src: url("{font_address}"); }}\n{asset("page.css")}'


def document(title: str, body: Iterable[str], head: str | None = None, kind: str = "report") -> str:
    """`body` is HTML already. With no `head`, the page holds its own style, font and script."""
    if head is None:
        font = f"data:font/woff;base64,{b64encode(math_font()).decode()}"
        head = f"<style>{style_sheet(font)}</style><script>{asset('player.js')}</script>"
    # An empty icon keeps the browser from asking a server for one.
    about = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    about += f'<link rel="icon" href="data:,"><meta name="generator" content="opt-tutor {__version__}">'
    opening = f'<html lang="en"><head>{about}<title>{escape(title)}</title>{head}</head><body class="{kind}">'
    return "\n".join(["<!DOCTYPE html>", opening, *body, "</body></html>\n"])


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], lit: Sequence[int] = ()) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in header)
    lines = [f"<tr>{head}</tr>"] * bool(head)
    for i, row in enumerate(rows):
        cells = "".join(f"<td>{escape(str(cell))}</td>" for cell in row)
        lines.append(f'<tr class="lit">{cells}</tr>' if i in lit else f"<tr>{cells}</tr>")
    return f"<table>{''.join(lines)}</table>"


def preformatted(lines: Iterable[str]) -> str:
    return "<pre>" + escape("\n".join(lines)) + "</pre>"


def folded(summary: str, html: str, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(summary)}</summary>{html}</details>"
