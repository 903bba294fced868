"""LaTeX to MathML, which a browser shows with no script and no download, and from which the terminal's text is set."""

import html
import re
from functools import lru_cache
from xml.etree.ElementTree import Element, tostring

from tutor.errors import InputError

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


def as_html(tex: str, display: bool = False) -> str:
    # MathML's own namespace is implied in HTML, and a page with no address in it is plainly offline.
    return re.sub(
        r' xmlns="[^"]*"', "", tostring(tree_of(tex, display), encoding="unicode", short_empty_elements=False)
    )
