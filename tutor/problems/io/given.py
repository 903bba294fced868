"""The data of a typed problem: its own keys, and the names that `data = "FILE"` brings. Each is read when used."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, did_you_mean, located, unknown
from tutor.language import Node, Vocabulary, nodes, parse
from tutor.language.graph.values import Table
from tutor.language.lexer import tokenize
from tutor.language.shapes import Context, Formula, Use, settle
from tutor.language.shapes.kinds import factors
from tutor.language.vocabulary import CONSTANTS, IDENTITY, MATRIX_NORMS, ONES, OTHER_LETTERS, simple_names
from tutor.numerics.matrices import Operator, dense, stored
from tutor.problems.io.data import open_data, read_data_value
from tutor.problems.io.values import variable_name
from tutor.problems.notation import Notation
from tutor.problems.problem import BOUNDS

# These state a fact about the problem, unless a formula uses them.
FACTS = ("m", "M", "xstar", "pstar", *BOUNDS.values())
_BUILT_IN = {*CONSTANTS, *MATRIX_NORMS, IDENTITY, ONES}


class Given:
    """`own_keys` are those of the form, which are no data. A name among the `unknowns` is not taken from a file."""

    def __init__(
        self, document: Mapping[str, Any], folder: Path, own_keys: Collection[str], unknowns: Collection[str] = ()
    ) -> None:
        self._own_keys, self._folder = own_keys, folder
        self.written: dict[str, Any] = {}
        for key, value in document.items():
            if key not in own_keys or (key in FACTS and key not in unknowns):
                if (name := self._name_of(key)) in self.written:
                    raise InputError(f"the key '{name}' is given twice.")
                self.written[name] = value
        if "columns" in document and "data" not in document:
            raise InputError('columns names the columns of a table, and there is none. Add data = "table.csv".')
        with located("data"):
            found = open_data(document["data"], folder, document.get("columns")) if "data" in document else {}
        self.in_file: dict[str, Callable[[], Operator]] = {n: read for n, read in found.items() if n not in unknowns}
        self.hidden = [name for name in found if name in unknowns]
        self.used: set[str] = set()
        self._values: dict[str, Operator] = {}
        self._open: list[str] = []

    def _name_of(self, key: str) -> str:
        try:
            return variable_name(key)
        except InputError:
            raise unknown("key", key, self._own_keys) from None

    @property
    def names(self) -> set[str]:
        return {*self.written, *self.in_file}

    def vocabulary(self, more: Collection[str] = ()) -> Vocabulary:
        matrices = {name: value.shape for name, value in self._values.items() if value.ndim == 2}
        return Vocabulary.of([*self.names, *more], closed=False, shapes=matrices)

    def parse(self, text: str, more: Collection[str] = ()) -> Node:
        """Ax beside a matrix A is a product, and a key whose formula has unknowns in it is written out."""
        capitals = self.names | ({"A"} if self.names - set(FACTS) else set())
        glued = (
            simple_names(parse(text, self.vocabulary(more)).names(), capitals)
            if re.search("[A-Z][A-Za-z]", text)
            else ()
        )
        node = parse(text, self.vocabulary([*more, *glued]))
        meanings = ((name, self._abbreviation(name, more)) for name in node.free_names())
        return node.substitute({nodes.name(name): meaning for name, meaning in meanings if meaning is not None})

    def _abbreviation(self, name: str, more: Collection[str]) -> Node | None:
        if not isinstance(text := self.written.get(name), str):
            return None
        node = self._guarded(name, partial(self._formula, text, more))
        others = set(node.free_names()) - self.names - _BUILT_IN
        if stray := others - simple_names(others) - set(more):
            word = min(stray)
            raise InputError(f"{name}: '{word}' is not a known name.{did_you_mean(word, self.names)}")
        self.used |= {name} if others else set()
        return node if others else None

    def _formula(self, text: str, more: Collection[str] = ()) -> Node:
        if re.fullmatch(r"[\w ./\\:()-]+\.[A-Za-z][a-z]{1,5}", text):
            raise InputError(f'to read it from a file, write {{ file = "{text}" }}.')
        return self.parse(text, more)

    def _guarded(self, name: str, read: Callable[[], Any]) -> Any:
        if name in self._open:
            raise InputError(f"{' and '.join(self._open[self._open.index(name) :])} cannot be defined by itself.")
        self._open.append(name)
        try:
            with located(name):
                return read()
        finally:
            self._open.pop()

    def value(self, name: str) -> Operator:
        """As it is stored: a single row or column is still a matrix."""
        if name not in self._values:
            if name in self.written and name in self.in_file:
                raise InputError(f"{name} is both a key and a name in the data file. Keep one of them.")
            value = self.in_file[name]() if name in self.in_file else self._guarded(name, partial(self._read, name))
            if 0 in value.shape:
                raise InputError(f"{name} is empty.")
            self._values[name] = stored(value) if value.ndim == 2 else dense(value)
            self.used.add(name)
        return self._values[name]

    def _read(self, name: str) -> Operator:
        value = self.written[name]
        return self.evaluate(value) if isinstance(value, str) else read_data_value(value, self._folder)

    def evaluate(self, text: str) -> Operator:
        """A formula in the other data."""
        node = self._formula(text)
        if stray := [name for name in node.free_names() if name not in self.names | _BUILT_IN]:
            raise InputError(f"'{stray[0]}' is not a known name.{did_you_mean(stray[0], self.names)}")
        data = self.shaped([node])
        [node] = settle([Formula(node)], context_for(data)).formulas
        if node.is_statement:
            raise InputError("a number, a vector or a matrix is needed here, not a statement.")
        value = Notation({}, data).lowering()(node)
        array = value.matrix if isinstance(value, Table) else np.reshape(value.term.data, value.shape)
        if isinstance(array, np.ndarray) and np.isnan(array).any():
            raise InputError(f"{text} is undefined.")
        return array

    def shaped(self, formulas: Collection[Node]) -> dict[str, Operator]:
        """The data that the formulas use. A single row or column is a vector, unless it is a capital, as in A x."""
        used = dict.fromkeys(name for formula in formulas for name in formula.free_names() if name in self.names)
        products = (part.args for formula in formulas for part in formula.walk() if part.op == "mul")
        ends = ((factors(left)[-1], right) for left, right in products)
        operators = {left.value for left, right in ends if left.op == right.op == "name" and right.value not in used}
        found = {}
        for name in used:
            value = self.value(name)
            is_operator = name in operators and name[0].isupper() and (value.ndim == 2 or name in self.written)
            if max(value.shape, default=1) == 1:
                found[name] = dense(value).reshape(())
            elif value.ndim == 1 or min(value.shape) == 1:
                found[name] = np.atleast_2d(dense(value)) if is_operator else dense(value).ravel()
            else:
                found[name] = value
        return found

    def refuse_unused(self, wanted: Collection[str]) -> None:
        """`wanted` are the names that have no value, for one of which the key may have been meant."""
        for name in self.written:
            if name not in self.used and name not in (*FACTS, *OTHER_LETTERS):
                meant = "start" if re.fullmatch(r"[a-z]0|init\w*", name) and name not in wanted else name
                hint = did_you_mean(meant, [*self._own_keys, *wanted]) or " Delete it, or use it in a formula."
                raise InputError(f"There is no key '{name}', and no formula uses that name.{hint}")


def names_in(text: str, known: Collection[str]) -> set[str]:
    """Those of the known names that some formulas use, whole or by their entries."""
    vocabulary = Vocabulary.of([*known, *"xyzuvw"], closed=False)
    with suppress(InputError):
        words = {token.text for token in tokenize(text, vocabulary) if token.kind == "NAME"}
        return {name for name in known for word in words if re.fullmatch(rf"{re.escape(name)}(\d+|_\w{{1,2}})?", word)}
    return set()


def vocabulary_for(data: Mapping[str, Operator], sizes: Mapping[str, tuple[int, ...]] | None = None) -> Vocabulary:
    shapes: dict[str, Any] = {**{name: value.shape for name, value in data.items()}, **(sizes or {})}
    return Vocabulary.of(shapes, closed=False, shapes=shapes)


def context_for(data: Mapping[str, Operator], sizes: Mapping[str, tuple[int, ...]] | None = None) -> Context:
    numbers = {name: value[()] for name, value in data.items() if value.ndim < 2}
    return Context(vocabulary_for(data, sizes), Use.PROBLEM, frozenset(data), numbers)


def read_in(notation: Notation, *texts: str) -> tuple[Node, ...]:
    """Further formulas in a problem's own names, with their shapes settled together."""
    context = context_for(notation.data, notation.shapes)
    known = replace(context.known, closed=True)
    return settle([Formula(parse(text, known)) for text in texts], context).formulas
