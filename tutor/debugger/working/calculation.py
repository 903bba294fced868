"""A formula's value at one step: in the run's floats, and in fractions where everything in it is exact."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tutor.debugger.moment import Moment
from tutor.debugger.working.exact_numbers import ExactNumbers, of_data
from tutor.errors import InputError
from tutor.language import Node, Unavailable, evaluate, nodes, parse
from tutor.language.arithmetic import each
from tutor.language.balls import BALLS
from tutor.language.vocabulary import FUNCTIONS
from tutor.numerics.ball import Ball, Undecided, with_rising_precision
from tutor.numerics.tolerances import AGREEMENT, SIX_DIGITS

# Places are counted from 1, as everywhere in formulas.
_SELECTIONS: dict[str, Callable[..., Any]] = {
    "take": lambda array, places: np.atleast_1d(array)[_places(places)],
    "columns": lambda matrix, places: np.atleast_2d(matrix)[:, _places(places)],
    "positive": lambda v: np.flatnonzero(np.atleast_1d(v) > 0) + 1,
    "others": lambda places, count: np.setdiff1d(np.arange(int(float(count))), _places(places)) + 1,
}
_OF_CONSTRAINTS = {"con": "values", "conjac": "jacobian", "conhess": "hessian"}
OWN_FUNCTIONS = (*_SELECTIONS, *_OF_CONSTRAINTS, "solve", "rows")


def _places(places: Any) -> Any:
    return np.rint(np.atleast_1d(places).astype(float)).astype(int) - 1


@dataclass(frozen=True)
class Value:
    """`size` is that of the terms that it was made from. `blocks` has the heights of a block matrix's rows."""

    rounded: Any
    exact: Any = None
    size: float = 0.0
    blocks: tuple[int, ...] = ()

    def agrees(self, other: Any) -> bool:
        """Whether rounding explains the difference."""
        one, other = np.ravel(self.rounded).astype(float), np.ravel(other).astype(float)
        bound = SIX_DIGITS * largest(one) + AGREEMENT * self.size
        if one.shape != other.shape:
            return False
        return bool((abs(one - other) <= bound).all() or np.isclose(one, other, 0, bound, equal_nan=True).all())


def largest(value: Any) -> float:
    if isinstance(value, float):
        return abs(value) if abs(value) < np.inf else 0.0
    entries = abs(np.ravel(value).astype(float)) if np.asarray(value).dtype.kind in "fiu" else np.zeros(0)
    return float(entries[np.isfinite(entries)].max(initial=0))


def _attempt(compute: Callable[[], Any]) -> Any:
    """None where the exact computation does not go through."""
    try:
        found = with_rising_precision(compute, (128,))
        return found if isinstance(found, bool | np.bool_) else each(Ball.of, found)
    except (Undecided, InputError, ArithmeticError, TypeError):
        return None


class Calculation:
    """`values` has what the lines so far have defined, and `let` the abbreviations."""

    def __init__(self, moment: Moment, let: Mapping[str, str], numbers: ExactNumbers, is_exact: bool) -> None:
        self.moment, self.let, self.numbers, self.is_exact = moment, let, numbers, is_exact
        self.values: dict[str, Value] = {}
        self._expanding: set[str] = set()
        self._computed: dict[Node, Value] = {}
        self._abbreviations: dict[str, Value] = {}
        known = moment.vocabulary
        self._vocabulary = replace(known, names=known.names | {*let}, functions=known.functions | {*OWN_FUNCTIONS})

    def read(self, text: str) -> Node:
        return parse(text, self._vocabulary)

    def define(self, name: str, value: Value) -> None:
        self.values[name] = value
        self._computed.clear()
        self._abbreviations = {key: found for key, found in self._abbreviations.items() if not self._uses(key, name)}
        if name not in self._vocabulary.names:
            self._vocabulary = replace(self._vocabulary, names=self._vocabulary.names | {name})

    def _uses(self, abbreviation: str, name: str, seen: tuple[str, ...] = ()) -> bool:
        words = set(re.findall(r"\w+", self.let[abbreviation])) - {*seen, abbreviation}
        return name in words or any(self._uses(word, name, (*seen, abbreviation)) for word in words & self.let.keys())

    def recorded(self, target: str) -> Any:
        """What the run has for the left side of a line, if anything. `x+` is the next x."""
        try:
            if target.endswith("+"):
                return self.moment.following(target[:-1])
            if target in self.let:
                return self._abbreviation(target).rounded
        except Unavailable:
            return None
        return self.moment.locals.get(target)

    def _abbreviation(self, name: str) -> Value:
        """Inside its own definition, as in `d = "next(d)"`, the name is the run's."""
        if name not in self._abbreviations:
            self._expanding.add(name)
            before, self._computed = self._computed, {}
            try:
                self._abbreviations[name] = self.value(self.read(self.let[name]))
            finally:
                self._expanding.remove(name)
                self._computed = before
        return self._abbreviations[name]

    def is_given(self, node: Node) -> bool:
        """Whether the run or an earlier line supplies it, so that there is nothing in it to work out."""
        if node.op != "index":
            return node.op == "name" or node.is_call("before", "next") or bool(node.bound_name)
        # x[k+1] and x[0] are terms of a sequence, and x[i] in a loop is an entry.
        base, own = node.args[0].value, {*self.values, *self.let} - self._expanding
        is_sequence = node.args[0].op == "name" and f"{base}[]" in self.moment.study.names and base not in own
        return is_sequence and {name for place in node.args[1:] for name in place.names()} <= {"k"}

    def value(self, node: Node) -> Value:
        if node not in self._computed:
            self._computed[node] = self._value(node)
        return self._computed[node]

    def _value(self, node: Node) -> Value:
        if node.op == "name" and node.value in self.values:
            return self.values[node.value]
        if node.op == "name" and node.value in self.let and node.value not in self._expanding:
            return self._abbreviation(node.value)
        if node.op == "number":
            return Value(float(node.value), Ball.of(node.value), float(node.value))
        if self.is_given(node):
            return self._given(node)
        if node.op == "array":
            return self._blocks(node)
        if node.is_call("rows"):
            return self._blocks(Node("array", tuple(Node("array", (block,)) for block in node.args)))
        if node.is_call("solve"):
            return self.solution(*node.args)
        parts = [self.value(arg) for arg in node.args]
        if node.op == "call" and (node.value not in FUNCTIONS or f"{node.value}()" in self.moment.study.names):
            found = self._called(node, parts)
            if found is not None:
                return found
        general = replace(node, args=tuple(nodes.name(f"#{i}") for i in range(len(parts))))

        def apply(values: Sequence[Any], *arithmetic: Any) -> Any:
            return evaluate(general, {f"#{i}": value for i, value in enumerate(values)}, *arithmetic)

        rounded = apply([part.rounded for part in parts])
        return self._combined(rounded, partial(apply, [part.exact for part in parts], BALLS), parts, node.op)

    def _given(self, node: Node) -> Value:
        rounded = self.moment.value(node)
        names = self.moment.study.names
        is_data = node.op == "name" and node.value not in self.moment.locals and node.value in names
        is_data = is_data and node.value not in ("xstar", "pstar", "fstar", "M0")
        if not self.numbers.is_small or not (self.is_exact or np.asarray(rounded).dtype.kind in "iu"):
            return Value(rounded, None, largest(rounded))
        return Value(rounded, of_data(rounded) if is_data else self.numbers.of_run(rounded), largest(rounded))

    def _combined(self, rounded: Any, exactly: Callable[[], Any], parts: Sequence[Value], op: str = "") -> Value:
        size = max([largest(rounded), *(part.size for part in parts if op not in ("mul", "emul", "div", "ediv"))])
        if op in ("mul", "emul"):
            size = max(size, parts[0].size * parts[1].size)
        elif op in ("div", "ediv") and (least := abs(np.ravel(parts[1].rounded) * 1.0).min(initial=np.inf)) > 0:
            size = max(size, (parts[0].size + size * parts[1].size) / least)
        found = Value(rounded, None, size)
        if isinstance(rounded, str) or any(part.exact is None for part in parts):
            return found
        exact = _attempt(exactly)
        return replace(found, exact=exact) if exact is not None and found.agrees(exact) else found

    def _called(self, node: Node, parts: list[Value]) -> Value | None:
        """A function of the problem, or one of OWN_FUNCTIONS."""
        name, rounded, exact = node.value, [part.rounded for part in parts], [part.exact for part in parts]
        if name in _SELECTIONS:
            try:
                found = _SELECTIONS[name](*rounded)
            except (IndexError, TypeError) as error:
                raise Unavailable(f"{name}: {error}") from None
            if name in ("positive", "others"):
                return Value(found, of_data(found), largest(found))
            return self._combined(found, lambda: _SELECTIONS[name](exact[0], rounded[1]), parts[:1])
        if name in _OF_CONSTRAINTS:
            function = getattr(self.moment.problem.constraints, _OF_CONSTRAINTS[name])
            if np.size(rounded[0]) != self.moment.problem.n:
                raise Unavailable(f"{name} takes a point of the problem")
            found = function(*map(np.atleast_1d, rounded))
        elif (function := self.moment.function(name)) is not None:
            found = function(*rounded)
        else:
            return None
        exactly = self.numbers.functions.get(name) if self.is_exact else None
        if exactly is None:
            return Value(found, None, max([largest(found), *(part.size for part in parts)]))
        value = self._combined(found, lambda: exactly(*map(np.atleast_1d, exact)), parts)
        self.numbers.learn(found, value.exact)
        return value

    def _blocks(self, node: Node, heights: Sequence[int] = ()) -> Value:
        """A vector or a matrix of blocks, in which a 0 takes the size that its neighbours leave."""
        has_rows = all(row.op == "array" for row in node.args)
        cells = [list(row.args) if has_rows else [row] for row in node.args]
        values = [[None if cell.value == 0 else self.value(cell) for cell in row] for row in cells]
        shapes = [[value and _as_block(value.rounded).shape for value in row] for row in values]
        heights = heights or [next((shape[0] for shape in row if shape), 1) for row in shapes]
        widths = [next((shape[1] for shape in column if shape), 1) for column in zip(*shapes)]

        def joined(field: str) -> Any:
            try:
                whole = np.block(
                    [
                        [_as_block(getattr(v, field)) if v else np.zeros((h, w), int) for v, w in zip(row, widths)]
                        for row, h in zip(values, heights, strict=True)
                    ]
                )
            except ValueError:
                raise Unavailable("the blocks do not fit together") from None
            return whole if has_rows or whole.shape[1] > 1 else whole.ravel()

        parts = [value for row in values for value in row if value]
        found = self._combined(joined("rounded").astype(float), partial(joined, "exact"), parts)
        return replace(found, blocks=tuple(heights))

    def system(self, matrix: Node, right: Node) -> tuple[Value, Value]:
        K = self.value(matrix)
        r = self._blocks(right, K.blocks) if right.op == "array" else self.value(right)
        if _as_block(K.rounded).shape != (np.size(r.rounded),) * 2:
            raise Unavailable("solve needs a square matrix and a vector of its size")
        return K, r

    def solution(self, matrix: Node, right: Node, recorded: Any = None) -> Value:
        """The `recorded` solution stands if it solves the system, which may be ill-conditioned or singular."""
        K, r = self.system(matrix, right)
        A, b = _as_block(K.rounded).astype(float), np.ravel(r.rounded).astype(float)
        if recorded is not None and Value(b, None, r.size + K.size * largest(recorded)).agrees(A @ recorded):
            z = recorded
        else:
            try:
                z = np.linalg.solve(A, b)
            except np.linalg.LinAlgError:
                raise Unavailable("the matrix is singular") from None

        def exactly() -> Any:
            return BALLS.inverse(each(Ball.of, _as_block(K.exact))) @ np.ravel(r.exact)

        scaled = replace(r, size=r.size / (K.size or 1))
        return replace(self._combined(z, exactly, [replace(K, size=0), scaled]), blocks=K.blocks)


def _as_block(value: Any) -> Any:
    """A vector is a column."""
    array = np.asarray(value)
    return array if array.ndim == 2 else array.reshape(-1, 1)
