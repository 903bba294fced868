"""Typed or pasted text as plain lines, each of which begins at most one part of a problem."""

import re

from tutor.files import without_fence
from tutor.language.phrases import SPAN, split_outside_brackets
from tutor.language.spelling import compares, plain_characters

NAME = r"\\?[^\W\d]\w*(?:\{\w+\})?"
SUBJECT_TO = r"subject[ _]+to|such +that|s\. ?t\.?"
WHERE = r"where|with|given|let"
OVER = r"over|with +respect +to"
START = r"start(?:ing)?(?: +(?:point|at|from))?|from"

_SENSE = r"(?:min|max)(?:imi[sz]e)?\.?"
_FONT = r"\\(?:text(?:rm|bf|it|sf|normal)?|math(?:rm|bf|op|sf)|mbox|operatorname\*?)"
_WORDS = re.compile(rf"{_FONT}\s*\{{\s*\\?((?:{_SENSE}|{SUBJECT_TO}|{WHERE}|{OVER}|{START}|and):?)\s*\}}", re.I)
_SPACE = r"(?:\s|~|&|\\q?quad|\\[,;:! ]|\\displaystyle)"
_UNDERSET = re.compile(rf"\\underset\s*(\{{(?:[^{{}}]|\{{[^{{}}]*\}})*\}})\s*\{{\s*\\?({_SENSE})\s*\}}", re.I)
_NO_MEANING = r"\$|(?<!\\)\\[\[\]()]|\\(?:label|tag\*?|hspace\*?)\{[^{}]*\}|\\(?:nonumber|notag|(?:no)?limits)(?![a-z])"
_MARK = re.compile(
    r"(?:\\left\s*\\\{\s*)?\\begin\s*\{(\w+)\*?\}(?:\{[lcr| \d]+\})?|(\\end)\s*\{[^{}]*\}(?:\s*\\right\s*\.)?"
    r"|&|\\\\(?:\[[\d.]+\w\w\])?"
)
_LAYOUTS = ("align", "aligned", "alignat", "alignedat", "equation", "eqnarray", "gather", "gathered", "split")
_BEFORE_HEADING = re.compile(
    rf""""[^"\n]*"|((?<=[\s,;])(?=(?:{SUBJECT_TO}|{WHERE}|{OVER}|{START})(?:[\s:=]|$)))""", re.I
)
_HEADING = re.compile(rf"(?:{SUBJECT_TO}|{WHERE}|{OVER}|{START})(?:[\s:=]|$)", re.I)
_SIGNS, _RELATIONS = "+-*/^", "<>=≤≥"


def lines_of(text: str) -> list[str]:
    """A formula that runs over several lines is one line here, and "subject to" and its like begin a new one."""
    text = re.sub(r"""(?m)("[^"\n]*")|(?:^|(?<=\s))[#%].*""", lambda match: match[1] or "", without_fence(text))
    text = _BEFORE_HEADING.sub(lambda match: match[0] or "\n", _without_layout(text))
    lines: list[str] = []
    # A bracket that is not closed yet must not swallow the parts below it.
    sections = re.split(rf"\n(?={_HEADING.pattern})", text.replace("\n", " \n"), flags=re.I)
    for part in (part for section in sections for part in split_outside_brackets(section, "\n")):
        if not (line := trimmed(_on_one_line(part))):
            continue
        if lines and SPAN.fullmatch(line.rstrip(",.")):
            lines[-1] = f"{lines[-1].rstrip(',')}, {line}"
        elif lines and _continues(lines[-1], line):
            lines[-1] += " " + line
        else:
            lines.append(line)
    return [trimmed(re.sub(r"(?:[,;]|(?<!\.)\.|\band)$", "", line)) for line in lines]


def trimmed(text: str) -> str:
    """Without the spaces at its ends, LaTeX's among them."""
    text = re.sub(rf"^{_SPACE}+", "", text)
    while end := re.search(rf"(?:{_SPACE}|\\)$", text[-20:]):
        text = text[: -len(end[0])]
    return text


def _on_one_line(text: str) -> str:
    # As in MATLAB, a line of bare numbers inside a matrix is a row, and must not run into the next.
    if "\\" not in text:
        text = re.sub(r"(?<=[\d.]) *\n\s*(?=[-+−]?[\d.])", "; ", text) if _is_bare_matrix(text) else text
    return re.sub(r"\s*\n\s*", " ", text)


def _is_bare_matrix(text: str) -> bool:
    return bool(re.fullmatch(r"[^\[\]]*=\s*\[[-+−\d.eE/,;\s]*\][^\n]*", text))


def _continues(before: str, line: str) -> bool:
    last, first = plain_characters(before[-1]), plain_characters(line[0])
    if _HEADING.match(line):
        return False
    if last in _SIGNS + _RELATIONS or first in _RELATIONS or re.match(r"for\b|∀|\\forall|\\[lg]eq?\b", line):
        return True
    # "-x + y <= 1" below a whole constraint is another one.
    is_half_constraint = re.match(SUBJECT_TO, before, re.I) and not compares(before) and not _HEADING.fullmatch(before)
    return first in _SIGNS and bool(is_half_constraint or not compares(line))


def _without_layout(text: str) -> str:
    """LaTeX's rows become lines, and its words plain words. Matrices and cases stay as they are."""
    text = re.sub(r"(?<=s\.)(?:\\[, ]|~)(?=t\.)|(?<=subject)(?:\\[,; ]|~)(?=to)", " ", re.sub(_NO_MEANING, " ", text))
    for _ in range(2):  # as in \mathop{\mathrm{minimize}}
        text = _WORDS.sub(r" \1 ", text)
    text = _UNDERSET.sub(r" \2_\1 ", text)
    is_layout: list[bool] = []

    def replaced(mark: re.Match[str]) -> str:
        if mark[1]:
            before = trimmed(text[: mark.start()])
            lists_parts = not before or re.search(rf"(?:{SUBJECT_TO}):?$", before, re.I)
            opens_display = is_layout and re.search(r"\\begin\s*\{[\w*]+\}$", before)
            is_list = (mark[1] == "array" and (lists_parts or opens_display)) or (
                mark[1] == "cases" and before and lists_parts
            )
            is_layout.append(all(is_layout) and bool(mark[1] in _LAYOUTS or is_list))
            return " " if is_layout[-1] else mark[0]
        if mark[2]:
            return "\n" if is_layout and is_layout.pop() else mark[0]
        if not all(is_layout):
            return mark[0]
        if mark[0] != "&":
            return "\n"
        return " \\quad " if SPAN.match(text, mark.end()) and not trimmed(text[: mark.start()]).endswith(",") else " "

    return _MARK.sub(replaced, text)
