"""Several statements in one text: a line each, or with commas between them, as in "x + y <= 4; x, y >= 0"."""

import re
from typing import Any

from tutor.errors import InputError
from tutor.files import texts_of
from tutor.language.limits import MAX_LENGTH
from tutor.language.phrases import split_outside_brackets
from tutor.language.spelling import compares, plain_characters
from tutor.problems.limits import MAX_STATEMENTS

_SIGN = r"(?:[<>=]=?|[≤≥]|\\[lg]eq?(?![a-z]))"
_NAME = r"\\?[^\W\d]\w*(?:\{\w+\})?"
_BOUND = r"[-+]?[\d.]+(?:[eE][-+]?\d+|/\d+)?"
_SHARED_BOUNDS = re.compile(rf"({_BOUND} *{_SIGN} *)?({_NAME}(?: *, *{_NAME})+)( *{_SIGN} *{_BOUND})")


def statements_of(value: Any) -> list[str]:
    """The statements in one text or in a list of texts."""
    found: list[str] = []
    texts = texts_of(value)
    for text in texts:
        found += _split(text) if len(text) <= MAX_LENGTH else [text]
        if max(len(texts), len(found)) > MAX_STATEMENTS:
            raise InputError(f"a problem may have {MAX_STATEMENTS} constraints or equations, and this one has more.")
    return found


def _split(text: str) -> list[str]:
    return [part for line in _lines(text) for clause in _clauses(line) for part in _with_commas(clause)]


def _lines(text: str) -> list[str]:
    """Read as one formula, "x >= 1" above "y >= 2" would be x ≥ 1y ≥ 2."""
    lines: list[str] = []
    for line in filter(None, (part.strip() for part in split_outside_brackets(text, "\n"))):
        if lines and plain_characters(lines[-1][-1]) in "+-*/^<>=≤≥":
            lines[-1] += " " + line
        else:
            lines.append(line)
    if len(lines) < 2:
        return [text]
    comparing = sum(compares(line) for line in lines)
    continued = [plain_characters(line[0]) in "+-*/^<>=≤≥" for line in lines[1:]]
    if comparing < 2 and all(continued):
        return [text]
    if comparing == len(lines) or not (comparing or any(continued)):
        return [line.rstrip(",;") for line in lines]
    raise InputError('it is not clear which lines belong together. Write a list: ["x + y <= 4", "x >= 0"].')


def _with_commas(text: str) -> list[str]:
    """Names in a row share the bounds around them."""
    parts: list[str] = []
    pieces = split_outside_brackets(text, ",")
    start = 0
    while start < len(pieces):
        end = next((i for i in range(start + 1, len(pieces)) if compares(pieces[i])), start)
        shared = _SHARED_BOUNDS.fullmatch(written := plain_characters(",".join(pieces[start : end + 1])).strip())
        if shared and (not shared[1] or _points_one_way(shared[1], shared[3])):
            low, names, high = shared[1] or "", [name.strip() for name in shared[2].split(",")], shared[3]
            if low and len(names) == 2:
                raise InputError(
                    f"'{written}' can be read in two ways. Write '{low}{names[0]}{high}, {low}{names[1]}{high}', "
                    f"or '{low}{names[0]}; {names[1]}{high}'."
                )
            parts, start = [*parts, *(low + name + high for name in names)], end + 1
        elif compares(pieces[start]):
            parts, start = [*parts, pieces[start]], start + 1
        else:
            return [text]
    return parts


def _points_one_way(left: str, right: str) -> bool:
    return any(re.search(way, left) and re.search(way, right) for way in (r"[<≤]|\\le", r"[>≥]|\\ge"))


def _clauses(text: str) -> list[str]:
    pieces = split_outside_brackets(text, ";")
    return pieces if all(map(compares, pieces)) else [text]
