"""The LP format of CPLEX, as CPLEX, Gurobi, HiGHS, GLPK and PuLP write it."""

import re
from collections.abc import Iterator
from math import inf
from pathlib import Path

from tutor.errors import InputError, located
from tutor.files import read_unpacked_text, without_fence
from tutor.language import show_value
from tutor.problems.io.lp_expressions import NAME, Scanner
from tutor.problems.io.model import Model, Row, check_coefficient
from tutor.problems.limits import MAX_MODEL_ENTRIES
from tutor.problems.linear_rows import INFINITE
from tutor.problems.problem import Problem

SUFFIXES = (".lp",)
_SECTIONS = {
    "other": r"semi-?continuous|semis?|sos[12]?|(?:general|lazy) +constraints|user +cuts|pwlobj",
    "constraints": r"subject +to|such +that|s\.t\.?|st\.?",
    "bounds": r"bounds?",
    "general": r"generals?|gen|integers?",
    "binary": r"binary|binaries|bin",
    "end": r"end",
}
_SENSE = re.compile(r"\s*+(max|min)(?:imi[sz]e|imum)?(?![^\s:])[ \t]*+:?", re.IGNORECASE)
# What follows tells a keyword from a row or a variable of the same name, as in "gen <= 4" and "st: x >= 1".
_KEYWORD = re.compile(
    rf"\n[ \t]*+(?:{'|'.join(f'(?P<{kind}>{words})' for kind, words in _SECTIONS.items())})"
    r"(?:(?(constraints)[ \t]*+:?)[ \t]*+(?=\n)|(?=[ \t]++(?!free\b)(?:[^-+*^<>=:]|(?(constraints)[-+]|(?!)))))",
    re.IGNORECASE,
)
_LABEL = re.compile(r"\s*+([^\s:+<>=]++)[ \t]*+:")
_FREE = re.compile(rf"\s*+({NAME})\s++(?i:free)\s*+$")
_LISTED = re.compile(rf"\s*+({NAME})")
_LINE, _LINE_END, _NOTHING = re.compile(r"\S.*"), re.compile(r"[^\S\n]*+(?=\n|$)"), re.compile(r"\s*+$")
_PASTED = {"−": "-", "–": "-", "≤": "<=", "≥": ">=", "\xa0": " ", "\x1a": ""}


def read(path: Path) -> Problem:
    text = without_fence(read_unpacked_text(path))
    with located(path):
        for pasted, plain in _PASTED.items():
            text = text.replace(pasted, plain)
        if sum(text.count(sign) - text.count(f"e{sign}") for sign in "+-") > MAX_MODEL_ENTRIES:
            raise InputError(f"an LP file may have at most {MAX_MODEL_ENTRIES // 10**6} million terms.")
        reader = _Reader(_without_comments(text).rstrip() + "\n", Model())
        try:
            reader.read()
        except InputError as error:
            line = reader.text.count("\n", 0, reader.at) + 1
            raise InputError(f"line {line}: {error}") from None
        return reader.model.problem()


def _without_comments(text: str) -> str:
    """The format's own start with a backslash. A name may hold a #, but is never # alone."""
    text = re.sub(r"\\.*", "", text)
    return re.sub(r"(?<!\S)#[ \t].*", "", text) if "#" in text else text


class _Reader(Scanner):
    def read(self) -> None:
        if not (sense := self.take(_SENSE)):
            raise self.expected("Minimize or Maximize, which starts a CPLEX LP file,")
        self.model.maximize = sense[1].lower() == "max"
        keywords = list(_KEYWORD.finditer(self.text, self.at))
        self.check_end(keywords, may_be_lp_solve=sense[0].endswith(":"))
        self.end = keywords[0].start()
        self.objective()
        self.bound_places: dict[int, int] = {}
        binary: set[int] = set()
        unused: list[str] = []
        for keyword, following in zip(keywords, keywords[1:]):
            self.at, self.end, known = keyword.end(), following.start(), len(self.model.columns)
            if keyword.lastgroup == "constraints":
                self.constraints()
                continue
            if keyword.lastgroup == "bounds":
                self.bounds()
            elif keyword.lastgroup in ("general", "binary"):
                listed = set(self.listed())
                self.model.integer |= listed
                binary |= listed if keyword.lastgroup == "binary" else set()
            elif not self.take(_NOTHING):
                raise InputError(f"the section {keyword[0].strip()} is not read. Only LPs and QPs are.")
            unused += list(self.model.columns)[known:]
        self.check_names(keywords)
        self.finish(binary, unused)

    def check_end(self, keywords: list[re.Match[str]], may_be_lp_solve: bool) -> None:
        end = next((keyword for keyword in keywords if keyword.lastgroup == "end"), None)
        if not end and may_be_lp_solve and ";" in self.text:
            raise InputError(
                "this looks like the LP format of lp_solve, and that of CPLEX is read. "
                "Delete the semicolons, put Subject To on a line above the rows, and End below them."
            )
        self.at, start = end.end() if end else len(self.text) - 1, self.at
        if not end:
            raise InputError("there is no line End, so the file may be cut off. If it is whole, add that line.")
        if not self.take(_NOTHING):
            raise self.expected("after End, nothing more")
        self.at = start

    def objective(self) -> None:
        self.take(_LABEL)
        total = self.sum(is_objective=True)
        self.model.cost, self.model.constant = total.entries, check_coefficient(total.constant, "the constant")
        if not self.take(_NOTHING):
            raise self.expected("+, - or a line Subject To")

    def constraints(self) -> None:
        while not self.take(_NOTHING):
            label = self.take(_LABEL)
            name = label[1] if label else f"row {len(self.model.rows) + 1}"
            entries, sides = self.statement()
            self.check_sides(name, sides)
            self.model.add(Row(name, entries, sides.get(">", -inf), sides.get("<", inf)))
            # Otherwise the y of "x <= 2 y" would begin the next row.
            if not _LINE_END.match(self.text, self.at, self.end) and not _LABEL.match(self.text, self.at, self.end):
                raise InputError(f"{self.expected('the end of the line')} The right-hand side is one number.")

    def bounds(self) -> None:
        for line in _LINE.finditer(self.text, self.at, self.end):
            self.at, self.end = line.span()
            if free := self.take(_FREE):
                entries, sides = {self.variable(free[1]): 1.0}, {">": -inf, "<": inf}
            else:
                entries, sides = self.statement()
            if list(entries.values()) != [1] or not self.take(_NOTHING):
                raise InputError(
                    "a line of Bounds has one variable, as in 0 <= x <= 4 or x free. The rest goes under Subject To."
                )
            (j,) = entries
            self.check_sides("this variable", sides)
            self.bound_places[j] = self.at
            for relation, bound in sides.items():
                (self.model.lower if relation == ">" else self.model.upper)[j] = bound

    def listed(self) -> Iterator[int]:
        while not self.take(_NOTHING):
            if not (name := self.take(_LISTED)):
                raise self.expected("the name of a variable")
            yield self.variable(name[1])

    def check_sides(self, name: str, sides: dict[str, float]) -> None:
        if not (sides.get(">", 0) < INFINITE and sides.get("<", 0) > -INFINITE):
            raise InputError(f"{name} has an infinite bound on the wrong side.")

    def check_names(self, keywords: list[re.Match[str]]) -> None:
        """Names that the format lets one read in two ways."""
        for keyword in keywords[:-1]:
            if (word := keyword[0].strip()) in self.model.columns:
                self.at = keyword.end()
                raise InputError(f"'{word}' may be the variable or the start of a section. Rename the variable.")
        for keyword in [keyword for keyword in keywords if keyword.lastgroup == "constraints"][1:]:
            self.at = keyword.end()
            raise InputError(f"'{keyword[0].strip()}' starts the constraints again. If it is a variable, rename it.")
        for name, self.at in self.powers_of_ten.items():  # noqa: B020
            if name in self.model.columns:
                raise InputError(f"'{name}' may be the variable or a power of ten. Put a blank before a variable.")

    def finish(self, binary: set[int], unused: list[str]) -> None:
        model = self.model
        for j in binary:
            model.lower[j], model.upper[j] = max(model.lower.get(j, 0.0), 0.0), min(model.upper.get(j, 1.0), 1.0)
        if (doubtful := model.doubtful_bound()) is not None:
            self.at, name = self.bound_places[doubtful], list(model.columns)[doubtful]
            raise InputError(
                f"{name} has a negative upper bound and no lower bound, which some programs take as 0 and others as "
                f"−∞. Add a line such as {name} >= -inf."
            )
        if unused:
            model.notes.append(f"The variables {show_value(unused)} are in neither the objective nor a constraint.")
