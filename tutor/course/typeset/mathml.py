"""LaTeX to MathML, which a browser shows with no script and no download, and from which the terminal's text is set."""

import html
import re
from copy import deepcopy
from functools import lru_cache
from xml.etree.ElementTree import Element, tostring

from tutor.errors import InputError

_OPENINGS = "([{⟨,;=≠<>≤≥≈⪯⪰≺≻∈→←⇒⇔·⋅"
_ENVIRONMENTS = ("aligned", "cases", "pmatrix", "bmatrix", "vmatrix", "matrix")


@lru_cache(maxsize=8192)
def tree_of(tex: str, display: bool = False) -> Element:
    from latex2mathml.converter import convert_to_element

    for name in re.findall(r"\\begin\{(.*?)\}", tex):
        if name not in _ENVIRONMENTS:
            raise InputError(f"the environment {name} cannot be set. Use one of {', '.join(_ENVIRONMENTS)}.")
    try:
        root = convert_to_element(tex.replace("{aligned}", "{split}"), display="block" if display else "inline")
    except Exception:  # the library has no common base class for its errors
        raise InputError(f"the formula ${tex[:60]}$ is not valid LaTeX.") from None
    for element in root.iter():
        element.text = element.text and html.unescape(element.text)
        for key in {"href", "style"} & element.attrib.keys():
            del element.attrib[key]
        if command := re.search(r"\\[A-Za-z]+", element.text or ""):
            raise InputError(f"the formula ${tex[:60]}$ has the unknown command {command[0]}.")
    return root


@lru_cache(maxsize=8192)
def as_html(tex: str, display: bool = False) -> str:
    root = deepcopy(tree_of(tex, display))
    for row in root.iter():
        _space(row)
    # MathML's own namespace is implied in HTML, and a page with no address in it is plainly offline.
    return re.sub(r' xmlns="[^"]*"', "", tostring(root, encoding="unicode", short_empty_elements=False))


def _space(row: Element) -> None:
    """TeX spaces a sign by its neighbours, and a browser must be told how."""
    parts = list(row) if row.tag in ("mrow", "mstyle", "mtd", "math", "msqrt") else []
    if row.text == "*":
        row.text = "∗"
    for i, part in enumerate(parts):
        before, after = _sign(parts[i - 1]) if i else "", _sign(parts[i + 1]) if i + 1 < len(parts) else ")"
        if part.tag == "mo" and part.text in ("−", "+", "±") and before and before in _OPENINGS:
            part.set("form", "prefix")
        elif part.tag == "mo" and part.text in ("/", "|", "‖", "."):
            part.attrib.update(lspace="0", rspace="0")
            part.attrib.setdefault("stretchy", "false")
        elif part.tag in ("mi", "mo") and re.fullmatch("[A-Za-z]{2,}", part.text or ""):
            is_after_factor = i > 0 and (before == "" or before not in _OPENINGS + "−+/|‖")
            part.tag = "mo"
            part.attrib.update(
                lspace="0.167em" if is_after_factor else "0", rspace="0" if after in ("(", ")") else "0.167em"
            )


def _sign(part: Element) -> str:
    return (part.text or "") if part.tag == "mo" else ""
