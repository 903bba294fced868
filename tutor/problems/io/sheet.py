"""A problem as a student types it: a name, a file, the text of a problem file, or the lines of a homework sheet."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from tutor.errors import InputError
from tutor.files import parse_toml
from tutor.language import Vocabulary, parse
from tutor.language.phrases import braced, split_outside_brackets
from tutor.language.printing import show_name
from tutor.language.spelling import compares
from tutor.language.vocabulary import CONSTANTS, IDENTITY, ONES
from tutor.problems import gallery
from tutor.problems.io import from_document, load
from tutor.problems.io.document import form_names, is_reserved
from tutor.problems.io.sheet_lines import NAME, OVER, START, SUBJECT_TO, WHERE, lines_of, trimmed
from tutor.problems.io.statements import statements_of
from tutor.problems.io.values import variable_name
from tutor.problems.problem import Problem

_SENSE = re.compile(r"\\?(?:(min|max)(imi[sz]e)?|(solve|fit))(?![^\W_])(?:\.(?=\s))?\s*", re.I)
_HEADINGS = {"over": OVER, "subject to": rf"{SUBJECT_TO}|st(?=[\s:])", "where": WHERE, "start": START}
_DEFINITION = re.compile(rf"({NAME})\s*(:?=)(?![=<>])\s*(.+)", re.S)
_FIRST_ITERATE = re.compile(r"(\\?[^\W\d_]+?)(?:_?0|_\{0\}|₀|⁰|\^0|\^\{0\}|\^\{?\(0\)\}?)\s*=\s*(.+)")
_NUMBER = r"[-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d+)?"
_FILE = re.compile(r"""["']?([^"'=^*+]+\.(?:csv|tsv|txt|dat|xlsx|np[yz]|mat|mtx|(?:lib)?svm|gz|bz2|xz))["']?""", re.I)


def read_problem(text: str) -> Problem:
    """Files are looked for in the working folder."""
    text = text.strip()
    path = os.path.expanduser(text.strip("\"'"))
    if text in gallery.names() or os.path.isfile(path) or re.fullmatch(r"[\w-]{5,}|[^\s=]*\.[A-Za-z]{2,4}", path):
        return load(path)
    if _is_toml(text):
        return from_document(parse_toml(text))
    sheet = read_sheet(text)
    problem = from_document(sheet.document)
    sheet.check_unknowns(problem)
    return replace(problem, notes=(*sheet.notes, *problem.notes))


def _is_toml(text: str) -> bool:
    keys = "|".join([*form_names(), "minimise", "maximise"])
    if re.search(rf"(?im)^\s*(?:{keys})\s*=", text):
        return True
    with suppress(InputError):
        return bool(parse_toml(text).keys() & {"P", "q", "data"})
    return False


@dataclass
class Sheet:
    """`document` has the keys of a problem file. `unknowns` are the names under the "min", if there are any."""

    document: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unknowns: list[str] = field(default_factory=list)

    def check_unknowns(self, problem: Problem) -> None:
        """Data that were forgotten would become unknowns, and the run would answer another question."""
        if not (self.unknowns and problem.notation):
            return
        found, over = problem.notation.shapes, ", ".join(map(show_name, self.unknowns))
        for name in found:
            if not {name, name.rstrip("0123456789"), name.rstrip("0123456789") + "_i"} & set(self.unknowns):
                raise InputError(
                    f"{show_name(name)} has no value, and the problem is over {over} alone. "
                    f"Add a line such as: where {name} = …"
                )
        for name in set(self.unknowns) & problem.notation.data.keys():
            raise InputError(f"{show_name(name)} is both an unknown and data. Give one of them another name.")


def read_sheet(text: str) -> Sheet:
    reader = _Reader()
    for line in lines_of(text):
        reader.read(line)
    return reader.finished()


class _Reader:
    def __init__(self) -> None:
        self.sheet, self.part, self.sense = Sheet(), "", ""
        self.objective, self.constraints = "", list[str]()
        self.data: dict[str, Any] = {}
        self.first_iterates: list[tuple[str, str, str]] = []
        self.unheaded: list[str] = []  # data that stand where a constraint could
        self.follows_data = False
        self.is_first = False  # nothing has followed the heading yet

    def read(self, line: str) -> None:
        is_headed = False
        if (rest := self._after_sense(line)) is not None:
            line = rest
        else:
            for part, words in _HEADINGS.items():
                if heading := re.match(rf"(?:{words})(?![^\s:=\\])\s*[:=]?", line, re.I):
                    self.part, self.is_first, is_headed = part, True, True
                    line = trimmed(line[heading.end() :])
                    break
        if not line:
            return
        if self.part == "start":
            self._set(self.sheet.document, "start", self._start(line))
            self.part = "subject to" if self.constraints else ""
        elif self.part == "over":
            self._declare(line)
            self.part = "" if self.objective else "objective"
        elif source := re.fullmatch(r"data\s*[:=\s]\s*(?!\s|\{)(.+)", line, re.I):
            self._set(self.sheet.document, "data", os.path.expanduser(source[1].strip("\"'")))
        elif re.fullmatch("data:?", line, re.I):
            self.part = "where"
        elif self.part == "objective" or not (self.objective or self.part == "subject to" or _has_equals(line)):
            self.sense, self.objective, self.part = self.sense or "minimize", line, ""
        else:
            for statement in _statements(line):
                count = len(self.data)
                self._statement(statement, is_headed)
                self.is_first, self.follows_data = False, len(self.data) > count

    def _after_sense(self, line: str) -> str | None:
        """What follows "minimize" or its like, if the line begins so."""
        if not (word := _SENSE.match(line)):
            return None
        rest, is_short = line[word.end() :], word[1] and not word[2]
        if self.sense:
            if is_short and (compares(line) or self.part == "objective"):
                return None
            raise InputError(f"there is an objective already, and '{line[:40]}' states a second. Keep one of them.")
        if is_short and (opened := re.match(r"(?:\\left)?\\?[({]", rest)):
            if _has_second_argument(rest[opened.end() :]):
                return None  # the function max(a, b)
            if not word[0][-1].isspace():
                raise InputError(
                    f"'{line[:40]}' can be read in two ways. Begin it with the word minimize or the word maximize."
                )
        self.sense = {"min": "minimize", "max": "maximize", "solve": "equations", "fit": "fit"}[
            (word[1] or word[3]).lower()
        ]
        self.part = "objective"
        if rest.startswith("_"):
            below, bare = braced(rest, 1), re.match(r"_(\\[A-Za-z]+|\w+)", rest)
            if not (below or bare):
                raise InputError(f"the unknowns go below {word[0].strip()} in braces, as in min_{{x, y}}.")
            self._declare(below.text if below else bare[1])  # type: ignore[index]
            rest = rest[below.end if below else bare.end() :]  # type: ignore[union-attr]
        return trimmed(rest.removeprefix(":"))

    def _declare(self, text: str) -> None:
        """From "x, y", "x ∈ R³" or "x ≥ 0". A condition is also a constraint."""
        for statement in statements_of(trimmed(text)):
            names = re.split(r"∈|\\in\b|\bin\b", statement)[0]
            listed = [name.strip() for name in names.split(",")]
            if not compares(names):
                self.sheet.unknowns += [variable_name(trimmed(name)) for name in listed]
            if compares(statement):
                self.constraints.append(statement)
            if compares(names):  # its other names may be data, so this says nothing of what is unknown
                self.sheet.unknowns += sorted(_names_in(statement)) if len(_names_in(statement)) == 1 else []

    def _statement(self, text: str, is_headed: bool) -> None:
        definition, opens = _DEFINITION.fullmatch(text), self.part == "subject to" and self.is_first
        if (first := _FIRST_ITERATE.fullmatch(text)) and not opens and not _names_in(first[2]):
            self.first_iterates.append((variable_name(first[1]), first[2], text))
        elif definition and is_reserved(definition[1]):
            self._set(self.sheet.document, definition[1], _as_toml(definition[3]))
        elif definition and self._is_data(definition, is_headed):
            self._set(self.data, variable_name(definition[1]), _value(definition[3]))
        elif compares(text):
            self.constraints.append(text)
        else:
            raise InputError(
                f"'{text[:40]}' is neither a constraint nor data. To go on with a formula, begin the line with + or -."
            )

    def _is_data(self, definition: re.Match[str], is_headed: bool) -> bool:
        """Under "subject to", a line such as b = 1 could be either. What is decided there is said in a note."""
        text, name, value = definition[0], variable_name(definition[1]), definition[3]
        if name in self.sheet.unknowns or name.rstrip("0123456789") in self.sheet.unknowns:
            return False
        if self.part == "where" or definition[2] == ":=" or isinstance(_value(value), dict):
            return True
        if not isinstance(_value(value), list) and _names_in(value, self.data) - self.data.keys():
            return not self.objective  # below the objective, y = 1 - x is a constraint
        if self.part != "subject to" and self.sense != "equations" and not self.constraints:
            self.unheaded += [name] * bool(self.objective and self.sense != "fit")
            return True
        if self.is_first:
            return False
        if self.sheet.unknowns or self.follows_data or re.match(r"[\[(][^()]*[,; ]|\\begin|diag", value):
            self.unheaded.append(name)
            return True
        if is_headed:
            self.sheet.notes.append(f'{text} is read as a constraint. If it gives data, write "where" before it.')
            return False
        raise InputError(
            f"'{text[:40]}' may be a constraint or data. Write 'subject to {text[:40]}' or 'where {text[:40]}'."
        )

    @staticmethod
    def _start(text: str) -> Any:
        first = _FIRST_ITERATE.fullmatch(text)
        return _value(first[2] if first and "=" not in first[2] and first[1] == "x" else text)

    @staticmethod
    def _set(table: dict[str, Any], key: str, value: Any) -> None:
        if key in table:
            raise InputError(f"{key} is given twice.")
        table[key] = value

    def _place_first_iterates(self) -> None:
        """x₀ = … is the start, unless a formula speaks of x₀."""
        formulas = [self.objective, *self.constraints, *(v for v in self.data.values() if isinstance(v, str))]
        used = {name for text in formulas for name in _names_in(text, self.data)}
        start: dict[str, Any] = {}
        for name, value, text in self.first_iterates:
            if name + "0" not in used:
                self._set(start, name, _value(value))
                self.sheet.notes.append(f"{text.partition('=')[0].strip()} is read as the start.")
            elif "^" in text.partition("=")[0]:
                raise InputError(f"'{text[:40]}' may be the start or data. Write 'start …' or 'where {name}0 = …'.")
            else:
                self._set(self.data, name + "0", _value(value))
                self.sheet.notes.append(f"{show_name(name + '0')} is read as data, since a formula uses it.")
        if start:
            self._set(self.sheet.document, "start", start["x"] if start.keys() == {"x"} else start)

    def finished(self) -> Sheet:
        if not self.objective:
            raise InputError("no objective is stated. Write a line such as: minimize x^2 + 10y^2")
        self._place_first_iterates()
        if self.unheaded:
            names = ", ".join(map(show_name, self.unheaded))
            self.sheet.notes.append(
                f'Read as data, not as constraints: {names}. To fix an unknown, write "subject to" on its line.'
            )
        stated: dict[str, Any] = {self.sense: self.objective}
        if self.sense == "equations":
            stated["equations"] = [self.objective, *self.constraints]
        elif self.constraints:
            stated["subject_to"] = self.constraints
        for key, value in (stated | self.data).items():
            self._set(self.sheet.document, key, value)
        return self.sheet


def _has_second_argument(inside: str) -> bool:
    """Whether a comma comes before the bracket closes."""
    depth = 0
    for char in inside.replace("\\,", " "):
        depth += (char in "([{") - (char in ")]}")
        if depth < 0 or (char == "," and not depth):
            return not depth
    return False


def _has_equals(line: str) -> bool:
    """Whether the line gives a value, as "A = …" and "x^0 = …" do and "f(x) = …" does not."""
    return bool(_DEFINITION.match(line) or _FIRST_ITERATE.match(line))


def _statements(line: str) -> list[str]:
    apart = split_outside_brackets(re.sub(rf",?\s+and(?=\s+{NAME}\s*=)", "\0", line), "\0")
    return [trimmed(text) for part in apart for text in statements_of(part.replace("\0", " and"))]


def _names_in(text: str, known: Any = ()) -> set[str]:
    with suppress(InputError):  # the fault is reported when the problem is read
        return set(parse(text, Vocabulary.of(known, closed=False)).free_names()) - {*CONSTANTS, IDENTITY, ONES}
    return set()


def _as_toml(text: str) -> Any:
    with suppress(InputError):
        return parse_toml(f"value = {text}")["value"]
    return text


def _value(text: str) -> Any:
    """Lists are read as a problem file's, which may be far longer than a formula."""
    if file := _FILE.fullmatch(text):
        return {"file": os.path.expanduser(file[1])}
    if matlab := re.fullmatch(rf"\[\s*({_NUMBER}(?:[\s,;]+{_NUMBER})*)[\s;]*\]", text):
        rows = [[float(entry) for entry in row.replace(",", " ").split()] for row in matlab[1].split(";")]
        return rows if len(rows) > 1 else rows[0]
    return _as_toml(text) if text[:1] in '[{"' else text
