"""What every form made of formulas shares: telling the data from the unknowns, and finding the shape of each."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from tutor.errors import InputError, located, unknown
from tutor.files import texts_of
from tutor.language import FormulaError, Node, Vocabulary, nodes, parse
from tutor.language.printing import show_name
from tutor.language.shapes import Formula, Shaped, Use, settle
from tutor.language.vocabulary import CONSTANTS, Shape, simple_names
from tutor.problems.io.given import Given, context_for
from tutor.problems.io.values import COMMON_KEYS, read_sizes, shapes_in_start, variable_name
from tutor.problems.limits import check_size
from tutor.problems.notation import Notation

# Beside its own, every form made of formulas has these keys. Any other key is data.
FORMULA_KEYS = ("data", "columns", "sizes", "integer")
_CONSTANT_LETTERS = ("m", "n", "N", "C", "lambda", "tau", "mu", "gamma", "rho", "sigma", "delta", "epsilon")


class Text(NamedTuple):
    place: str
    text: str
    is_number: bool = False


def listed_variables(document: Mapping[str, Any]) -> tuple[str, ...]:
    """The names under the key `variables`, if it is there."""
    if "variables" not in document:
        return ()
    with located("variables"):
        written = [name for text in texts_of(document["variables"]) for name in text.replace(",", " ").split()]
        variables = tuple(variable_name(name) for name in written)
        if len(set(variables)) < len(variables):
            raise InputError("a name is listed twice.")
    if not variables:
        raise InputError("the formulas have no variable to solve for.")
    check_size(len(variables))
    return variables


class Formulas:
    """Reads the formulas of one problem together. After `read`, `settled` has them with their shapes settled."""

    def __init__(self, document: Mapping[str, Any], folder: Path, form_keys: Collection[str], use: Use = Use.PROBLEM):
        self.document, self.use, self.notes = document, use, list[str]()
        self.listed = listed_variables(document)
        with located("start"):
            self._started, self._entries = shapes_in_start(document.get("start"), folder)
        sized = document.get("sizes")
        self.declared = {
            *self.listed,
            *self._started,
            *(map(variable_name, sized) if isinstance(sized, Mapping) else ()),
        }
        self._form_keys = form_keys
        self.given = Given(document, folder, (*form_keys, *COMMON_KEYS), self.declared)

    def parse(self, texts: Sequence[Text]) -> list[Node]:
        """xy beside x and y is their product. So the texts are read again, knowing the names that cannot be split."""
        first = self._parse(texts, self.declared)
        if self.listed:
            return first
        return self._parse(texts, self.declared | simple_names({name for node in first for name in node.names()}))

    def _parse(self, texts: Sequence[Text], known: Collection[str]) -> list[Node]:
        found, known = [], frozenset(known)
        for place, text, _ in texts:
            with located(place):
                found.append(self.given.parse(text, known))
        return found

    def unknown_names(self, formulas: Sequence[Node]) -> list[str]:
        names = {name for formula in formulas for name in formula.free_names()} - self.given.names
        return sorted(names - (set(CONSTANTS) - self.declared), key=_natural_order)

    def read(self, texts: Sequence[Text]) -> None:
        formulas = self._with_rows(self.parse(texts))
        stems = {re.sub(r"\d+$|_\w{1,2}$", "", name) for name in self.unknown_names(formulas)}
        stems &= self.given.written.keys() | {name for name in self.given.in_file if name.isupper()}
        data = self.given.shaped([*formulas, *map(nodes.name, sorted(stems - {"m", "M"}))])
        if any(value.ndim == 2 for value in data.values()):  # only now can A_12 be read
            formulas = self._with_rows(self.parse(texts))
        with located("sizes"):
            sizes = {**self._started, **read_sizes(self.document.get("sizes", {}), self.given.evaluate)}
        self.given.refuse_unused(self.unknown_names(formulas))
        shaped = self._settle(texts, formulas, data, sizes)
        used = {name for formula in shaped.formulas for name in formula.free_names()}
        self.given.used -= data.keys() - used
        self.given.refuse_unused(shaped.shapes)
        self.settled, self.notes = shaped.formulas, list(dict.fromkeys([*self.notes, *shaped.notes]))
        shapes = self._unknowns(texts, {**shaped.shapes, **sizes}, used)
        for name in (name for name in _CONSTANT_LETTERS if data and self.use is Use.PROBLEM and shapes.get(name) == ()):
            if name not in self.declared:
                self.notes.append(
                    f"{show_name(name)} has no value, so it is an unknown. If it is a constant, give its value."
                )
        objective = next((node for node, text in zip(self.settled, texts) if text.is_number), None)
        source = {
            key: self.document[key] for key in self._form_keys if key in self.document and key not in FORMULA_KEYS
        }
        source |= {name: text for name, text in self.given.written.items() if name in self.given.used - data.keys()}
        data = {name: value for name, value in data.items() if name in used}
        self.notation = Notation(shapes, data, self._symmetric(shapes), objective, source)

    def _with_rows(self, formulas: list[Node]) -> list[Node]:
        """As in the notes, aᵢ is row i of the data A, if a stands for nothing else."""
        everything = [node for formula in formulas for node in formula.walk()]
        whole = {name for formula in formulas for name in _used_whole(formula)}
        meant = {}
        for name in {node.value for node in everything if node.op == "name"}:
            letter, _, below = name.partition("_")
            is_row = name not in whole if not below else re.fullmatch("[ijkl]{1,2}", below) and letter not in whole
            is_free = not {name, letter} & {*self.given.names, *self.declared}
            if is_row and is_free and len(letter) == 1 and self._is_matrix(letter.upper()):
                meant[nodes.name(name)] = nodes.name(name.capitalize())
                self.notes.append(f"{letter}ᵢ is read as row i of {letter.upper()}.")
        return [formula.substitute(meant) for formula in formulas] if meant else formulas

    def _is_matrix(self, name: str) -> bool:
        shape = self.given.value(name).shape if name in self.given.names - {"M"} else ()
        return len(shape) == 2 and min(shape) > 1

    def _settle(
        self,
        texts: Sequence[Text],
        formulas: Sequence[Node],
        data: Mapping[str, Any],
        sizes: dict[str, tuple[int, ...]],
    ) -> Shaped:
        placed = [Formula(node, text.place, text.is_number) for node, text in zip(formulas, texts)]
        context = context_for(data, {**dict.fromkeys(self.declared & set(CONSTANTS), ()), **sizes})
        entries = self._entries and self._entries - sum(map(prod, sizes.values()))
        shaped = settle(placed, replace(context, use=self.use, entries=entries))
        unsized = [name for name, shape in shaped.shapes.items() if "n" in shape or set(shape) == {1}]
        if unsized and (self.listed or entries == len(shaped.shapes)):
            sizes |= dict.fromkeys(unsized, ())  # a start or `variables` has one entry for each
            return self._settle(texts, formulas, data, sizes)
        for name in (name for name in unsized if "n" in shaped.shapes[name]):
            kind, size, key = ("a vector", "3", "3") if len(shaped.shapes[name]) == 1 else ("a matrix", "3x2", "[3, 2]")
            raise InputError(
                f"{show_name(name)} is {kind}, and nothing gives its size. If it is an unknown, add "
                f"--size {name}={size} (in a file, sizes = {{ {name} = {key} }}). If it is data, give it with "
                "--let, or as a key."
            )
        return shaped

    def _unknowns(self, texts: Sequence[Text], shapes: Mapping[str, Shape], used: set[str]) -> dict[str, Any]:
        found = {name: shapes.get(name, ()) for name in (*shapes, *self.declared) if name in used}
        for name in sorted(found.keys() - set(self.listed)) if self.listed else ():
            for place, text, _ in texts:
                with located(place):
                    parse(text, Vocabulary.of([*self.listed, *self.given.names, *(used - {name})]))
            raise unknown("variable", name, self.listed)
        with located("sizes"):
            for name in self.document.get("sizes", ()):
                if variable_name(name) not in (*found, *self.listed):
                    raise unknown("unknown", name, found)
        names = self.listed or sorted(found, key=_natural_order)
        if not names:
            taken = [name for name in sorted(used) if name in self.given.in_file]
            hint = f' The data file gives {", ".join(taken)}; name the unknown with variables = ["x"].' if taken else ""
            raise InputError(f"the formulas have no variable to solve for.{hint}")
        if "nan" in map(str.casefold, names):
            raise InputError("NaN stands in a formula where a number is needed.")
        check_size(sum(prod(map(int, shapes.get(name, ()))) for name in names))
        return {name: shapes.get(name, ()) for name in names}

    def _symmetric(self, shapes: Mapping[str, tuple[int, ...]]) -> frozenset[str]:
        """The matrices that stand in X ⪰ 0, eigmax(X) or ln det X, all of which speak of symmetric ones."""
        found = set()
        for node in (node for formula in self.settled for node in formula.walk()):
            if node.is_call("eigmin", "eigmax") or (node.is_call("ln") and node.args[0].is_call("det")):
                inside = node.args[0].args[0] if node.value == "ln" else node.args[0]
                found |= {term.value for _, term in nodes.signed_terms(inside) if term.op == "name"}
        return frozenset(name for name in found if len(shapes.get(name, ())) == 2 and prod(shapes[name]) > 1)


def _used_whole(node: Node) -> Iterator[str]:
    """The names that stand somewhere without an index."""
    if node.op == "name":
        yield node.value
    for arg in () if node.is_call("size") else node.args[node.op == "index" and node.args[0].op == "name" :]:
        yield from _used_whole(arg)


def _natural_order(name: str) -> tuple[list[Any], str]:
    return [int(part) if part.isdecimal() else part.casefold() for part in re.split(r"(\d+)", name)], name


def check_expression(node: Node, text: str) -> None:
    """A statement can stand in a function only as a condition of cases."""
    if node.is_statement:
        reason = "a formula for a number is needed here, with no =, ≤ or ≥. Constraints go in subject_to."
        raise FormulaError(reason, text, node.args[-1].column)
    for part in node.args[::2] if node.is_call("cases") else node.args:
        check_expression(part, text)


def read_function(text: str, document: Mapping[str, Any], folder: Path = Path()) -> Formulas:
    """One formula on its own, as the commands that study a function take it."""
    typed = Formulas(document, folder, FORMULA_KEYS)
    texts = [Text("formula", text, is_number=True)]
    [written] = typed.parse(texts)
    with located("formula"):
        check_expression(written, text)
    typed.read(texts)
    typed.notation = replace(typed.notation, symmetric=frozenset())
    return typed
