"""MPS and QPS files, in free or fixed format."""

import re
from collections.abc import Callable
from math import inf
from pathlib import Path

from tutor.errors import InputError, did_you_mean, located
from tutor.files import read_unpacked_text, without_fence
from tutor.language import show_value
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems.io.model import AS_FORMULAS, Model, Row, check_coefficient
from tutor.problems.limits import MAX_MODEL_ENTRIES
from tutor.problems.linear_rows import INFINITE
from tutor.problems.problem import Problem

SUFFIXES = (".mps", ".qps")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_QUADRATIC, "ENDATA")
_UNSUPPORTED = {
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("QCMATRIX", "CSECTION"), "quadratic or conic constraints"),
    "INDICATORS": "indicator constraints",
}
# The lower and the upper bound that each type sets. None leaves a bound as it is, and ... takes the line's number.
_BOUNDS = {
    **dict.fromkeys(("UP", "UI"), (None, ...)),
    **dict.fromkeys(("LO", "LI"), (..., None)),
    "FX": (..., ...),
    "FR": (-inf, inf),
    "MI": (-inf, None),
    "PL": (None, inf),
    "BV": (0.0, 1.0),
}
_SEMI = {"SC": "semicontinuous", "SI": "semi-integer"}
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)")
_FIXED = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}


def read(path: Path) -> Problem:
    text = read_unpacked_text(path)
    with located(path):
        return _parse(text).problem()


def _parse(text: str) -> Model:
    """Fields are split at blanks, or else by their columns, where a name may contain a blank."""
    if text.count("\n") > MAX_MODEL_ENTRIES:
        raise InputError(f"an MPS file may have at most {MAX_MODEL_ENTRIES // 10**6} million lines.")
    lines = without_fence(text).replace("−", "-").replace("\xa0", " ").rstrip("\x1a\n ").split("\n")
    if not any(line.lstrip()[:7].upper().rstrip() == "ENDATA" for line in reversed(lines)):
        raise InputError(f"line {len(lines)}: there is no ENDATA line, so the file is cut off or is not in MPS format.")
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
    return check_coefficient(float(plain), text) if finite else max(-1e30, min(float(plain), 1e30))


class _Reader:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.split, self.model, self.line = split, Model(), 0
        self.seen: list[str] = []
        self.rows: dict[str, Row] = {}
        self.kinds: dict[str, str] = {}
        self.objective: str | None = None
        self.sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.sets: dict[str, list[str]] = {}
        self.undeclared: dict[str, int] = {}
        self.bound_lines: dict[int, int] = {}
        self.among_integers = False

    def read(self, lines: list[str]) -> Model:
        in_columns = False
        for self.line, line in enumerate(lines, 1):  # noqa: B020
            if in_columns and self.took_plain_entries(line):
                continue
            words = line.upper().split()
            if words == ["*SENSE:MAXIMIZE"]:  # as PuLP writes it
                self.model.maximize = True
            if not words or words[0][0] == "*" and (line[0] == "*" or len(self.seen) < 2):
                continue
            is_title = len(words) == 1 or (words[0] == "NAME" and not self.seen) or (len(words) == 2 and line[0] > " ")
            if is_title and (words[0] in _SECTIONS or words[0] in _UNSUPPORTED):
                self.open(words[0], line.split()[1:])
                in_columns = words[0] == "COLUMNS" and self.split is _free_fields
            elif "ENDATA" not in self.seen:
                self.take(line)
        self.line += 1
        return self.finish()

    def took_plain_entries(self, line: str) -> bool:
        """The short way, for nearly every line of a large file: sound entries of a column that has been met before."""
        fields = line.split()
        if len(fields) not in (3, 5) or (j := self.model.columns.get(fields[0])) is None or line[0] == "*":
            return False
        try:
            first, value = self.rows[fields[1]].entries, float(fields[2])
            last, other = (first, value) if len(fields) == 3 else (self.rows[fields[3]].entries, float(fields[4]))
        except (KeyError, ValueError):
            return False
        if j in first or j in last or (first is last and len(fields) == 5) or "_" in fields[2] or "_" in fields[-1]:
            return False
        if not abs(value) + abs(other) < INFINITE or (self.among_integers and j not in self.model.integer):
            return False
        first[j], last[j] = value, other
        return True

    def open(self, section: str, rest: list[str]) -> None:
        if section in _UNSUPPORTED:
            raise InputError(f"the file has {_UNSUPPORTED[section]} ({section}). Only LPs and QPs are read.")
        again = section in self.seen or (section in _QUADRATIC and any(s in _QUADRATIC for s in self.seen))
        if again or "ENDATA" in self.seen:
            raise InputError(f"the section {section} comes {'twice' if again else 'after ENDATA'}.")
        self.seen.append(section)
        if rest and section in ("OBJSENSE", "OBJNAME"):
            self.take(rest[0])
        elif rest and section == "QSECTION" and rest[0] != self.objective:
            raise InputError(f"the row {rest[0]} is a quadratic constraint. {AS_FORMULAS}")
        elif rest and section not in ("NAME", "QSECTION"):
            raise InputError(f"nothing may follow {section} on its line.")

    def take(self, line: str) -> None:
        section = self.seen[-1] if self.seen else "NAME"
        if section == "OBJSENSE" and line.strip().upper() in _SENSES:
            self.model.maximize = _SENSES[line.strip().upper()]
        elif section == "OBJNAME":
            self.objective = line.strip()
        elif section in ("NAME", "OBJSENSE") or len(line.split()) == 1:
            word = line.split()[0][:40]
            hint = did_you_mean(word, [*_SECTIONS, *_SENSES])
            raise InputError(f"'{word}' is neither a section of an MPS file nor a whole entry.{hint}")
        elif section == "COLUMNS" and "'MARKER'" in line.upper().replace('"', "'"):
            if not (marker := re.search(r"""['"]INT(ORG|END)['"]""", line.upper())):
                raise InputError("a marker needs 'INTORG' or 'INTEND'. Special ordered sets are not read.")
            self.among_integers = marker[1] == "ORG"
        elif section in self.sides:
            self.side(section, self.split(line))
        else:
            {"ROWS": self.row, "COLUMNS": self.column, "BOUNDS": self.bound}.get(section, self.square)(self.split(line))

    def row(self, fields: list[str]) -> None:
        if len(fields) != 2 or (kind := fields[0].upper()) not in ("N", "E", "L", "G"):
            raise InputError("a line of ROWS needs one of N, E, L, G and a name.")
        if (name := fields[1]) in self.rows:
            raise InputError(f"the row {name} is declared twice.")
        self.rows[name], self.kinds[name] = Row(name), kind
        if kind != "N":
            self.model.add(self.rows[name])
        elif self.objective is None:
            self.objective = name

    def column(self, fields: list[str]) -> None:
        pairs = self.pairs(fields[1:])
        j = self.model.column(fields[0])
        if self.among_integers:
            self.model.integer.add(j)
        for name, text in pairs:
            if j in (entries := self.rows[name].entries):
                raise InputError(f"the entry for the row {name} is given twice.")
            entries[j] = _number(text, finite=True)

    def pairs(self, fields: list[str]) -> list[tuple[str, str]]:
        if len(fields) not in (2, 4):
            raise InputError(f"a line of {self.seen[-1]} needs a name, then one or two pairs of a row and a number.")
        for name in fields[::2]:
            if name not in self.rows:
                raise InputError(f"the row {name[:40]} is not declared in ROWS.")
        return list(zip(fields[::2], fields[1::2]))

    def variable(self, name: str) -> int:
        if name not in self.model.columns:
            self.undeclared[name] = self.line
        return self.model.column(name)

    def in_first_set(self, name: str) -> bool:
        """A file may hold several right-hand sides, ranges or bounds, one after another. The first counts."""
        section = self.seen[-1]
        names = self.sets.setdefault(section, [name])
        if name != names[-1]:
            if name in names[:2] or "" in (name, names[0]):
                raise InputError(f"the {section} sets '{names[-1]}' and '{name}' are mixed. Keep one of them.")
            if len(names) == 1:
                self.model.notes.append(f"The file has several {section} sets. Only the first, {names[0]}, is used.")
            names.append(name)
        return len(names) == 1

    def side(self, section: str, fields: list[str]) -> None:
        named = len(fields) % 2
        entries = self.sides[section] if self.in_first_set(fields[0] if named else "") else {}
        for name, text in self.pairs(fields[named:]):
            if name in entries:
                raise InputError(f"the entry for the row {name} is given twice.")
            entries[name] = _number(text, finite=self.kinds[name] in "NE" and section == "RHS")
        if section == "RANGES" and self.objective in entries:
            raise InputError("the objective row cannot have a range.")

    def bound(self, fields: list[str]) -> None:
        kind, *rest = fields[0].upper(), *fields[1:]
        if kind in _SEMI and rest:
            name = next((word for word in (*rest[1:2], rest[0]) if word in self.model.columns), rest[-1])
            raise InputError(f"the variable {name} is {_SEMI[kind]}. Only continuous and integer variables are read.")
        valued = ... in _BOUNDS.get(kind, ()) or len(rest) == 3
        if kind not in _BOUNDS or len(rest) - valued not in (1, 2):
            raise InputError(f"a line of BOUNDS needs one of {', '.join(_BOUNDS)}, a set, a column and its bound.")
        value = _number(rest.pop(), finite=kind == "FX") if valued else 0.0
        if (kind in ("LO", "LI") and value >= INFINITE) or (kind in ("UP", "UI") and value <= -INFINITE):
            raise InputError(f"{rest[-1]} has an infinite bound on the wrong side.")
        if self.in_first_set(rest[0] if len(rest) == 2 else ""):
            j = self.variable(rest[-1])
            for bounds, bound in zip((self.model.lower, self.model.upper), _BOUNDS[kind]):
                if bound is not None:
                    bounds[j] = bound if isinstance(bound, float) else value
            self.bound_lines[j] = self.line
            if kind in ("BV", "LI", "UI"):
                self.model.integer.add(j)

    def square(self, fields: list[str]) -> None:
        if len(fields) not in (3, 5):
            raise InputError(f"a line of {self.seen[-1]} needs two columns and a number.")
        for other, text in zip(fields[1::2], fields[2::2]):
            if (place := (self.variable(fields[0]), self.variable(other))) in self.model.hessian:
                raise InputError(f"the entry for {fields[0]} and {other} is given twice.")
            self.model.hessian[place] = _number(text, finite=True)

    def finish(self) -> Model:
        model, names = self.model, list(self.model.columns)
        for name, line in self.undeclared.items():
            if (model.columns[name],) * 2 not in model.hessian:  # a variable of the quadratic part needs no column
                raise InputError(f"line {line}: the column {name[:40]} is not declared in COLUMNS.")
        if "ENDATA" not in self.seen or not names:
            raise InputError("the file has no variables." if not names else "the ENDATA line is damaged.")
        if self.objective is not None:
            if self.kinds.get(self.objective) != "N":
                raise InputError(f"OBJNAME names {self.objective}, which is not a row of type N.")
            model.cost, model.constant = self.rows[self.objective].entries, -self.sides["RHS"].get(self.objective, 0.0)
        if (j := model.doubtful_bound()) is not None:
            raise InputError(
                f"line {self.bound_lines[j]}: {names[j]} has a negative upper bound and no lower bound, which some "
                "programs take as 0 and others as −∞. Add a line LO or MI for it."
            )
        if unbounded := sorted(model.integer - model.lower.keys() - model.upper.keys()):
            model.upper |= dict.fromkeys(unbounded, 1.0)
            model.notes.append(
                f"The integer variables {show_value([names[j] for j in unbounded])} have no line in BOUNDS, so by the "
                "custom of MPS they are 0 or 1. A bound of type PL lifts the upper limit."
            )
        for row in model.rows:
            row.lower, row.upper = self.limits(row.name)
        model.hessian = self.triangle(names)
        return model

    def limits(self, name: str) -> tuple[float, float]:
        kind, rhs, span = self.kinds[name], self.sides["RHS"].get(name, 0.0), self.sides["RANGES"].get(name)
        if kind == "E":
            return rhs + min(span or 0, 0), rhs + max(span or 0, 0)
        width = inf if span is None or abs(span) >= INFINITE else abs(span)
        return (rhs - width, rhs) if kind == "L" else (rhs, rhs + width)

    def triangle(self, names: list[str]) -> dict[tuple[int, int], float]:
        """QUADOBJ lists each pair once and QMATRIX twice. QSECTION is met in both ways."""
        entries = self.model.hessian
        mirrored = next(((i, j) for i, j in entries if i != j and (j, i) in entries), None)
        if mirrored and "QUADOBJ" in self.seen:
            pair = " and ".join(names[j] for j in mirrored)
            raise InputError(f"QUADOBJ lists {pair} in both orders. Give one triangle, or use QMATRIX.")
        if not mirrored and "QMATRIX" not in self.seen:
            return entries
        for (i, j), value in entries.items():
            if abs(entries.get((j, i), 0) - value) > AGREEMENT * abs(value):
                advice = "Give both entries one value." if mirrored else "Use QUADOBJ for a triangle."
                raise InputError(f"the quadratic part is not symmetric at {names[i]}, {names[j]}. {advice}")
        return {(min(place), max(place)): value for place, value in entries.items()}
