"""Checks the text of an MPS or QPS file line by line, and writes it again in one plain dialect.

HiGHS passes over an unknown row, a mistyped number or a missing end, and guesses between the free and the fixed
format. What it is given here has none of these, and has the names r0, r1, … and c0, c1, ….
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import inf

from tutor.errors import InputError, did_you_mean
from tutor.files import without_fence
from tutor.problems.limits import MAX_CONSTRAINTS, MAX_VARIABLES

_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_QUADRATIC, "ENDATA")
_UNSUPPORTED = {
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("QCMATRIX", "CSECTION"), "quadratic or conic constraints"),
    "INDICATORS": "indicator constraints",
}
_DISCRETE = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semicontinuous", "SI": "semi-integer"}
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)")
_FIXED = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}


@dataclass
class Deck:
    """What the file says. `rows` maps a name to N, E, L or G; `columns` maps a name to its entries by row."""

    rows: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    sides: dict[str, dict[str, float]] = field(default_factory=lambda: {"RHS": {}, "RANGES": {}})
    lower: dict[str, float] = field(default_factory=dict)
    upper: dict[str, float] = field(default_factory=dict)
    hessian: dict[tuple[str, str], float] = field(default_factory=dict)
    objective: str | None = None
    maximize: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def constraints(self) -> list[str]:
        return [name for name, kind in self.rows.items() if kind != "N"]

    def plain_lines(self) -> Iterator[str]:
        """The same model in free format, to be minimised."""
        row = {name: f"r{i}" for i, name in enumerate(self.constraints)} | {self.objective or "": "cost"}
        column = {name: f"c{j}" for j, name in enumerate(self.columns)}
        yield from ("NAME plain", "ROWS", " N cost", *(f" {self.rows[name]} {row[name]}" for name in self.constraints))
        yield "COLUMNS"
        for name, entries in self.columns.items():
            listed = {self.objective or "": 0.0} | entries
            yield from (f" {column[name]} {row[at]} {value!r}" for at, value in listed.items() if at in row)
        for section, entries in self.sides.items():
            yield section
            yield from (f" set {row[at]} {value!r}" for at, value in entries.items() if at in row)
        yield "BOUNDS"
        for kind, bounds in (("LO", self.lower), ("UP", self.upper)):
            yield from (f" {kind} set {column[name]} {value!r}" for name, value in bounds.items())
        if self.hessian:
            yield "QUADOBJ"
            yield from (f" {column[one]} {column[other]} {value!r}" for (one, other), value in self.hessian.items())
        yield "ENDATA\n"


def parse(text: str) -> Deck:
    """Fields are split at blanks, or else by their columns, where a name may contain a blank."""
    lines = without_fence(text).replace("−", "-").replace("\xa0", " ").rstrip("\x1a\n ").split("\n")
    if not any(line.upper().split()[:1] == ["ENDATA"] for line in reversed(lines)):
        raise InputError("there is no ENDATA line, so the file is cut off or is not in MPS format.")
    failures = []
    for split in (_free_fields, _fixed_fields):
        reader = _Reader(split)
        try:
            return reader.read(lines)
        except InputError as error:
            failures.append((reader.line, error))
    line, failure = max(failures, key=lambda found: found[0])
    raise InputError(f"line {line}: {failure}" if line <= len(lines) else str(failure))


def _free_fields(line: str) -> list[str]:
    return line.partition(" $ ")[0].split()


def _fixed_fields(line: str) -> list[str]:
    if not (match := _FIXED.fullmatch(line[:72].ljust(72))):
        raise InputError("the fields are not in the columns of the fixed format.")
    return [text.strip() for text in match.groups() if text.strip()]


def _number(text: str, finite: bool = False) -> float:
    plain = text.lower().replace("d", "e")
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"'{text[:40]}' is not a number.{' Write decimals with a point.' * (',' in text)}")
    if finite and abs(float(plain)) >= 1e20:
        raise InputError(f"{text[:40]} is too large here: 1e20 and above stand for infinity.")
    return max(-1e30, min(float(plain), 1e30))


class _Reader:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.split, self.deck, self.line = split, Deck(), 0
        self.seen: list[str] = []
        self.sets: dict[str, list[str]] = {}
        self.undeclared: dict[str, int] = {}

    def read(self, lines: list[str]) -> Deck:
        for self.line, line in enumerate(lines, 1):  # noqa: B020
            words = line.upper().split()
            if words == ["*SENSE:MAXIMIZE"]:  # as PuLP writes it
                self.deck.maximize = True
            if not words or words[0][0] == "*" and (line[0] == "*" or len(self.seen) < 2):
                continue
            is_title = len(words) == 1 or (words[0] == "NAME" and not self.seen) or (len(words) == 2 and line[0] > " ")
            if is_title and (words[0] in _SECTIONS or words[0] in _UNSUPPORTED):
                self.open(words[0], line.split()[1:])
            elif "ENDATA" not in self.seen:
                self.take(line)
        self.line += 1
        return self.finish()

    def open(self, section: str, rest: list[str]) -> None:
        if section in _UNSUPPORTED:
            raise InputError(f"the file has {_UNSUPPORTED[section]} ({section}). Only LPs and QPs are read.")
        again = section in self.seen or (section in _QUADRATIC and any(s in _QUADRATIC for s in self.seen))
        if again or "ENDATA" in self.seen:
            raise InputError(f"the section {section} comes {'twice' if again else 'after ENDATA'}.")
        self.seen.append(section)
        if rest and section in ("OBJSENSE", "OBJNAME"):
            self.take(rest[0])
        elif rest and section == "QSECTION" and rest[0] != self.deck.objective:
            raise InputError(f"the row {rest[0]} is a quadratic constraint. Only LPs and QPs are read.")
        elif rest and section not in ("NAME", "QSECTION"):
            raise InputError(f"nothing may follow {section} on its line.")

    def take(self, line: str) -> None:
        section = self.seen[-1] if self.seen else "NAME"
        if section == "OBJSENSE" and line.strip().upper() in _SENSES:
            self.deck.maximize = _SENSES[line.strip().upper()]
        elif section == "OBJNAME":
            self.deck.objective = line.strip()
        elif section in ("NAME", "OBJSENSE") or len(line.split()) == 1:
            word = line.split()[0][:40]
            hint = did_you_mean(word, [*_SECTIONS, *_SENSES])
            raise InputError(f"'{word}' is neither a section of an MPS file nor a whole entry.{hint}")
        elif section == "COLUMNS" and "'MARKER'" in line.upper().replace('"', "'"):
            self.sets["MARKER"] = ["integer"] * ("INTEND" not in line.upper())
        elif section in self.deck.sides:
            self.side(section, self.split(line))
        else:
            {"ROWS": self.row, "COLUMNS": self.column, "BOUNDS": self.bound}.get(section, self.square)(self.split(line))

    def row(self, fields: list[str]) -> None:
        deck = self.deck
        if len(fields) != 2 or fields[0].upper() not in ("N", "E", "L", "G"):
            raise InputError("a line of ROWS needs one of N, E, L, G and a name.")
        if fields[1] in deck.rows:
            raise InputError(f"the row {fields[1]} is declared twice.")
        if len(deck.rows) > MAX_CONSTRAINTS:
            raise InputError(f"a problem may have {MAX_CONSTRAINTS} constraints, and this one has more.")
        deck.rows[fields[1]] = fields[0].upper()
        if fields[0].upper() == "N" and deck.objective is None:
            deck.objective = fields[1]

    def column(self, fields: list[str]) -> None:
        if self.sets.get("MARKER"):
            raise InputError(f"{fields[0]} is an integer variable. The methods here need continuous variables.")
        self.enter(self.variable(fields[0]), fields[1:], finite=True)

    def variable(self, name: str) -> dict[str, float]:
        if name not in self.deck.columns:
            if len(self.deck.columns) == MAX_VARIABLES:
                raise InputError(f"a problem may have {MAX_VARIABLES} variables, and this one has more.")
            if self.seen[-1] != "COLUMNS":
                self.undeclared[name] = self.line
        return self.deck.columns.setdefault(name, {})

    def enter(self, entries: dict[str, float], pairs: list[str], finite: bool) -> None:
        if len(pairs) not in (2, 4):
            raise InputError(f"a line of {self.seen[-1]} needs a name, then one or two pairs of a row and a number.")
        for row, text in zip(pairs[::2], pairs[1::2]):
            if row not in self.deck.rows:
                raise InputError(f"the row {row[:40]} is not declared in ROWS.")
            if row in entries:
                raise InputError(f"the entry for the row {row} is given twice.")
            entries[row] = _number(text, finite or self.deck.rows[row] in "NE" and self.seen[-1] == "RHS")

    def in_first_set(self, name: str) -> bool:
        """A file may hold several right-hand sides, ranges or bounds, one after another. The first counts."""
        section = self.seen[-1]
        names = self.sets.setdefault(section, [name])
        if name != names[-1]:
            if name in names[:2] or "" in (name, names[0]):
                raise InputError(f"the {section} sets '{names[-1]}' and '{name}' are mixed. Keep one of them.")
            if len(names) == 1:
                self.deck.notes.append(f"The file has several {section} sets. Only the first, {names[0]}, is used.")
            names.append(name)
        return len(names) == 1

    def side(self, section: str, fields: list[str]) -> None:
        named = len(fields) % 2
        entries = self.deck.sides[section] if self.in_first_set(fields[0] if named else "") else {}
        self.enter(entries, fields[named:], finite=False)
        if section == "RANGES" and self.deck.objective in entries:
            raise InputError("the objective row cannot have a range.")

    def bound(self, fields: list[str]) -> None:
        kind, *rest = fields[0].upper(), *fields[1:]
        if kind in _DISCRETE and rest:
            name = next((word for word in (*rest[1:2], rest[0]) if word in self.deck.columns), rest[-1])
            raise InputError(f"the variable {name} is {_DISCRETE[kind]}. The methods here need continuous variables.")
        valued = kind in ("UP", "LO", "FX") or len(rest) == 3
        if kind not in ("UP", "LO", "FX", "FR", "MI", "PL") or len(rest) - valued not in (1, 2):
            raise InputError("a line of BOUNDS needs UP, LO, FX, FR, MI or PL, a set, a column and its bound.")
        value = _number(rest.pop(), finite=kind == "FX") if valued else 0.0
        if self.in_first_set(rest[0] if len(rest) == 2 else ""):
            self.variable(rest[-1])
            if kind in ("LO", "FX", "FR", "MI"):
                self.deck.lower[rest[-1]] = value if kind in ("LO", "FX") else -inf
            if kind in ("UP", "FX", "FR", "PL"):
                self.deck.upper[rest[-1]] = value if kind in ("UP", "FX") else inf

    def square(self, fields: list[str]) -> None:
        if len(fields) not in (3, 5):
            raise InputError(f"a line of {self.seen[-1]} needs two columns and a number.")
        for other, text in zip(fields[1::2], fields[2::2]):
            self.variable(fields[0]), self.variable(other)
            if (fields[0], other) in self.deck.hessian:
                raise InputError(f"the entry for {fields[0]} and {other} is given twice.")
            self.deck.hessian[fields[0], other] = _number(text, finite=True)

    def finish(self) -> Deck:
        deck = self.deck
        for name, line in self.undeclared.items():
            if (name, name) not in deck.hessian:  # a variable that is only in the quadratic part needs no column
                raise InputError(f"line {line}: the column {name[:40]} is not declared in COLUMNS.")
        if "ENDATA" not in self.seen or not deck.columns:
            raise InputError("the file has no variables." if not deck.columns else "the ENDATA line is damaged.")
        if deck.objective is not None and deck.rows.get(deck.objective) != "N":
            raise InputError(f"OBJNAME names {deck.objective}, which is not a row of type N.")
        for name, value in deck.upper.items():
            if value < 0 and name not in deck.lower:
                raise InputError(
                    f"{name} has a negative upper bound and no lower bound, which some programs take as 0 and others "
                    "as −∞. Add a line LO or MI for it."
                )
        deck.hessian = self.triangle()
        return deck

    def triangle(self) -> dict[tuple[str, str], float]:
        """QUADOBJ lists each pair once and QMATRIX twice. QSECTION is met in both ways."""
        entries, place = self.deck.hessian, {name: j for j, name in enumerate(self.deck.columns)}
        mirrored = any(one != other and (other, one) in entries for one, other in entries)
        if mirrored and "QUADOBJ" in self.seen:
            raise InputError("QUADOBJ lists a pair of columns in both orders. Give one triangle, or use QMATRIX.")
        for (one, other), value in entries.items() if mirrored or "QMATRIX" in self.seen else ():
            if abs(entries.get((other, one), 0) - value) > 1e-9 * abs(value):
                raise InputError(f"the quadratic part is not symmetric at {one}, {other}. Use QUADOBJ for a triangle.")
        return {(a, b) if place[a] <= place[b] else (b, a): value for (a, b), value in entries.items()}
