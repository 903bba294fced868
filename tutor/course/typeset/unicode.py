"""MathML set in Unicode: on one line in running text, and with stacked fractions and matrices in a display."""

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from xml.etree.ElementTree import Element

from tutor.course.typeset.boxes import Box, beside, bracket, fraction, grid, word
from tutor.course.typeset.mathml import tree_of
from tutor.errors import InputError

_RAISED = dict(
    zip("0123456789+−=()abcdefghijklmnoprstuvwxyzT⊤*⋆∗′″‴", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵀᵀ***′″‴")
)
_LOWERED = dict(zip("0123456789+−=()aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"))
_ACCENTS = dict(zip("¯‾―^ˆ~˜˙¨→ˇ", "\u0304\u0304\u0304\u0302\u0302\u0303\u0303\u0307\u0308\u20d7\u030c"))
_VULGAR = {("1", "2"): "½", ("1", "4"): "¼", ("3", "4"): "¾"}
_RELATIONS = set("=≠<>≤≥≈∼≡⪯⪰≺≻∈∉⊆⊂⊇→↦⇒⇔⟹⟺←≪≫⊥∝:≔")
_BINARY = set("+−±∓×·⋅∪∩∘∖")
_LARGE = {"∑": "Σ", "∏": "Π", "∫": "∫"}
_FUNCTIONS = re.compile(r"[A-Za-z]{2,}|lim\s?(?:inf|sup)|[∑∏∫]")
_STYLED = {"double-struck": "DOUBLE-STRUCK", "script": "SCRIPT"}
_OPENING, _CLOSING = "([{⟨⌈⌊", ")]}⟩⌉⌋"


@lru_cache(maxsize=8192)
def inline(tex: str) -> str:
    return _Setter().box(tree_of(tex)).text.strip()


@lru_cache(maxsize=2048)
def display(tex: str, width: int) -> tuple[str, ...]:
    """As tall as it needs to be. If that is too wide, its fractions lie flat."""
    box = _Setter(True, True).box(tree_of(tex))
    box = box if box.width <= width else _Setter(False, True).box(tree_of(tex))
    return tuple(line.rstrip() for line in box.lines)


@lru_cache(maxsize=2048)
def piece(tex: str) -> Box:
    """A part of a longer formula, with its matrices in rows and its fractions flat. It may begin with a sign."""
    return _PlainFractions(False, True).box(tree_of(tex))


def _nucleus(element: Element) -> Element:
    while element.tag in ("msub", "msup", "msubsup", "munder", "mover", "munderover"):
        element = element[0]
    return element


def _is_single(text: str) -> bool:
    """Whether it needs no brackets below a stroke or a root: one symbol, with its scripts and perhaps its argument."""
    while (shorter := re.sub(r"\([^()]*\)|‖[^‖]*‖|\|[^|]*\|", "\0", text)) != text:
        text = shorter
    plain = [
        c for c in re.sub(r"[\d.]+(?<![⁰-⁹₀-₉²³¹])", "0", text) if c not in (*_RAISED.values(), *_LOWERED.values())
    ]
    return bool(re.fullmatch(r"[√∇∂]?(?:\0|[^\s\0][\u0300-\u036f]?(?:_\w+)?)|(?:[fghpr]|ln|log)\0", "".join(plain)))


def _has_sum(text: str) -> bool:
    while (shorter := re.sub(r"\([^()]*\)|‖[^‖]*‖", "", text)) != text:
        text = shorter
    return bool(re.search(r".[+−±/]| ", text))


class _Setter:
    vulgar = _VULGAR

    def __init__(self, stacks: bool = False, tables: bool = False, tight: bool = False) -> None:
        self.stacks, self.tables, self.tight = stacks, tables, tight

    def box(self, element: Element) -> Box:
        tag, text = element.tag, (element.text or "").replace("\u00a0", " ")
        if tag in ("mi", "mn", "mo", "mtext"):
            return word(_styled(_LARGE.get(text, text), element.get("mathvariant", "")))
        if tag == "mspace":
            size = float(re.sub(r"[^\d.]", "", element.get("width", "")) or 0) * (
                element.get("width", "")[:1] not in "n-"
            )
            return word(" " * (round(2 * size) or size > 0))
        if tag == "mstyle" and element.get("displaystyle") == "false":
            return type(self)(False, self.tables, self.tight).row(list(element))
        if tag in ("math", "mrow", "mstyle", "mtd", "mpadded"):
            return self.row(list(element))
        if (setter := getattr(self, "_" + tag, None)) is None:
            raise InputError(f"a formula has a construction ({tag}) that cannot be set in a terminal.")
        return setter(element)

    def row(self, elements: list[Element]) -> Box:
        boxes = list(map(self.box, elements))
        self._stretch(elements, boxes)
        parts: list[Box] = []
        operand, open_bars = False, set[str]()
        for i, (element, box) in enumerate(zip(elements, boxes)):
            sign = (_nucleus(element).text or "") if _nucleus(element).tag in ("mo", "mi") else ""
            after = (_nucleus(elements[i + 1]).text or "x")[0] if i + 1 < len(elements) else ""
            multiplies = bool(after) and after not in {*_RELATIONS, *_BINARY, *_CLOSING, *",.;\u00a0"}
            multiplies = (
                multiplies and elements[i + 1].tag != "mspace" or after == "x" and self._is_thin(elements[i + 1])
            )
            before, behind = "", ""
            if sign in _RELATIONS or (sign in _BINARY and operand):
                before = behind = "" if self.tight else " "
            elif sign in (",", ";"):
                behind = "" if self.tight or not after else " "
            elif _FUNCTIONS.fullmatch(sign):
                before, behind = (
                    " " * operand,
                    " " * (multiplies and (after not in "({" or element.tag != "mi" and len(box.text) > len(sign))),
                )
            elif self._is_flat_fraction(element, box) and (
                multiplies or operand or (i and elements[i - 1].text == "/")
            ):
                box = word(f"({box.text})")
            elif (
                multiplies
                and sign not in {*_OPENING, "‖", "|"}
                and (len(box.lines) > 1 or re.search(r"[_^]\S*[^)]$|√[^(]*$", box.text))
            ):
                behind = " "
            parts += [word(before), box, word(behind)]
            open_bars ^= {sign} & {"‖", "|"}
            if element.tag != "mspace":
                waits = sign in {*_RELATIONS, *_BINARY, *_OPENING, *open_bars, ",", ";", "/"} or _FUNCTIONS.fullmatch(
                    sign
                )
                operand = not waits and element.tag != "mtext"
        return beside(*parts)

    @staticmethod
    def _is_thin(element: Element) -> bool:
        return element.get("width", "").startswith("0.")

    @staticmethod
    def _is_flat_fraction(element: Element, box: Box) -> bool:
        inner = element[0] if element.tag == "mstyle" and len(element) == 1 else element
        return inner.tag == "mfrac" and len(box.lines) == 1 and "/" in box.text

    def _stretch(self, elements: list[Element], boxes: list[Box]) -> None:
        """Brackets grow to the height of what they hold."""
        opened: list[int] = []
        for i, element in enumerate(elements):
            sign = (_nucleus(element).text or " ") if _nucleus(element).tag == "mo" else " "
            is_bar = sign in "‖|"
            if opened and (sign in _CLOSING or (is_bar and elements[opened[-1]].text == sign)):
                first = opened.pop()
                inside = beside(*boxes[first + 1 : i])
                if len(inside.lines) > 1:
                    scripts = Box((boxes[i].text[1:], *[""] * (len(inside.lines) - 1)), inside.base)
                    boxes[first], boxes[i] = bracket(boxes[first].text, inside), beside(bracket(sign, inside), scripts)
            elif (sign in _OPENING or is_bar) and element.tag == "mo":
                opened.append(i)
        for first in opened:
            if first + 1 < len(elements) and elements[first + 1].tag == "mtable":
                boxes[first] = beside(bracket(boxes[first].text, boxes[first + 1]), word(" "))

    def _flat(self, element: Element, tight: bool = False) -> str:
        return type(self)(tight=tight or self.tight).box(element).text.strip()

    def _mfrac(self, element: Element) -> Box:
        top, bottom = map(self._flat, element)
        if (top, bottom) in self.vulgar:
            return word(self.vulgar[top, bottom])
        if self.stacks:
            return fraction(word(top), word(bottom))
        is_word = [part.tag for part in element[1].iter() if part.text] == ["mtext"] and bottom.isalpha()
        return word(
            f"{f'({top})' if _has_sum(top) else top}/{bottom if _is_single(bottom) or is_word else f'({bottom})'}"
        )

    def _msqrt(self, element: Element) -> Box:
        inside = type(self)(tight=self.tight).row(list(element)).text
        return word(f"√{inside}" if _is_single(inside) and len(inside) < 3 else f"√({inside})")

    def _mroot(self, element: Element) -> Box:
        return word(f"({self._flat(element[0])})^(1/{self._flat(element[1])})")

    def _script(self, element: Element, table: dict[str, str], sign: str) -> str:
        text = self._flat(element, tight=True)
        if all(c in table for c in text):
            return "".join(map(table.__getitem__, text))
        return sign + (text if len(text) == 1 or (sign == "_" and text.isalpha()) else f"({text})")

    def _scripted(self, base: Element, low: Element | None, high: Element | None) -> Box:
        box = self.box(base)
        if base.tag == "mfrac":
            box = beside(bracket("(", box), box, bracket(")", box))
        lowered = "" if low is None else self._script(low, _LOWERED, "_")
        raised = "" if high is None else self._script(high, _RAISED, "^")
        rest = [""] * (len(box.lines) - 1)
        return beside(box, Box((*rest, lowered), box.base), Box((raised, *rest), box.base))

    def _msub(self, element: Element) -> Box:
        return self._scripted(element[0], element[1], None)

    def _msup(self, element: Element) -> Box:
        return self._scripted(element[0], None, element[1])

    def _msubsup(self, element: Element) -> Box:
        return self._scripted(*element)

    def _mover(self, element: Element) -> Box:
        if accent := _ACCENTS.get(element[1].text or ""):
            return word("".join(c + accent for c in self._flat(element[0])))
        return self._msup(element)

    def _munder(self, element: Element) -> Box:
        return word(f"[{self._flat(element[0])}]") if element[1].text == "⏟" else self._msub(element)

    _munderover = _msubsup

    def _mtable(self, element: Element) -> Box:
        if not self.tables:
            return word("; ".join(", ".join(self._flat(cell) for cell in row) for row in element))
        shares = {"left": 0.0, "right": 1.0}
        aligned = element[0][0].get("columnalign") == "right"
        setter = type(self)(self.stacks and aligned and len(element) < 4, True)
        rows = [
            [(setter._cell(cell, aligned), shares.get(cell.get("columnalign", ""), 0.5)) for cell in row]
            for row in element
        ]
        return grid(rows, (3, 0) if aligned else (2, 2))

    def _cell(self, cell: Element, aligned: bool) -> Box:
        """After an &, a sign continues the line before it."""
        continues = aligned and cell.get("columnalign") == "left"
        return self.row([*[Element("mi")] * continues, *cell])


class _PlainFractions(_Setter):
    """Beside 1/8, a ¼ would look like another kind of number."""

    vulgar: dict[tuple[str, str], str] = {}


def _styled(text: str, variant: str) -> str:
    if variant in _STYLED and len(text) == 1:
        # Only the letters of the basic plane, which terminal fonts have.
        with suppress(KeyError):
            return unicodedata.lookup(f"{_STYLED[variant]} CAPITAL {text}") if text.isupper() else text
    return text
