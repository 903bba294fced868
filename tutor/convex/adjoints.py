"""uᵀ(Fx + g) as (Fᵀu)ᵀx + gᵀu, with Fᵀu and gᵀu as formulas in the user's own names wherever that can be done."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import count
from math import prod
from typing import Any, NamedTuple

import numpy as np

from tutor.convex.algebra import ZERO, entries, fraction, number, ones, over, times, total, transposed
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.graph.structure import affine
from tutor.language.graph.terms import Term
from tutor.language.printing import show_name
from tutor.numerics import matrices
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.notation import Notation

# Up to this length, a vector of coefficients is written out and gets no name.
_SHORT = 8
# Under this key stands gᵀu, beside the Fᵀu of each unknown.
OFFSET = ""


class Definition(NamedTuple):
    """A name that the user did not write."""

    name: str
    value: Any
    meaning: str


class Names:
    """Hands out names that the problem does not use."""

    def __init__(self, notation: Notation) -> None:
        self.taken = {*notation.shapes, *notation.data}
        self.definitions: list[Definition] = []

    def fresh(self, letters: str, how_many: int = 1) -> list[str]:
        """One of the letters, numbered if several names are wanted. Beside a vector u, u1 would be its entry."""
        stems = {name.rstrip("0123456789") for name in self.taken}
        if letter := next((letter for letter in letters.split() if letter not in stems), None):
            found = [letter] if how_many == 1 else [f"{letter}{i + 1}" for i in range(how_many)]
        else:
            spare = (name for i in count(1) if (name := f"{letters.split()[0]}new{i}") not in self.taken)
            found = [next(spare) for _ in range(how_many)]
        self.taken.update(found)
        return found

    def define(self, letters: str, value: Any, meaning: str) -> Node:
        self.definitions.append(Definition(self.fresh(letters)[0], value, meaning))
        return nodes.name(self.definitions[-1].name)


class Affine:
    """An affine term, with the formula that it came from if there is one.

    `place` says where the user wrote it. If that is a function of the term, `outer` is that function of z.
    """

    def __init__(self, term: Term, source: Node | None, place: str, notation: Notation, outer: str = "") -> None:
        self._called = f"z, when {place} is written with {outer}" if outer else place
        self.place, self.notation, self.size = place, notation, term.size or 1
        self.F, self.g = affine(term, notation.n)
        if not (np.isfinite(matrices.stored_values(self.F)).all() and np.isfinite(self.g).all()):
            raise InputError(f"{place} has a number that is infinite or undefined, so no dual is written for it.")
        whole = source and _without_indices(source, notation)
        self.source = whole if whole and self._is_stated_by(whole) else None

    def _is_stated_by(self, source: Node) -> bool:
        """The formulas are used only if they give the same numbers as F and g do."""
        probe = np.random.default_rng(0).uniform(1, 2, self.size)
        value = Notation({}, {**self.notation.data, "@": probe if self.size > 1 else np.array(probe[0])}).lowering()
        try:
            if prod(self.notation.lowering()(source).shape) != self.size:
                return False
            found = _Adjoint(self.notation).of(source, nodes.name("@"))
            for name, block in self._blocks.items():
                given = np.ravel(value(found[name]).term.data) if name in found else np.zeros(block.shape[1])
                if given.shape != block.shape[1:] or np.any(
                    abs(given - block.T @ probe) > NEGLIGIBLE * (abs(block).T @ probe)
                ):
                    return False
        except InputError:
            return False
        return True

    @cached_property
    def _blocks(self) -> dict[str, Any]:
        return {name: self.F[:, np.ravel(at)] for name, at in self.notation.places.items()} | {OFFSET: self.g[:, None]}

    @cached_property
    def selection(self) -> tuple[str, int, float] | None:
        """If F is a multiple of neighbouring entries of one unknown: its name, the first entry, and the factor."""
        rows, columns, values = matrices.entries(self.F)
        if not np.array_equal(rows, np.arange(self.size)) or np.ptp(values) or np.any(np.diff(columns) != 1):
            return None
        if self.source and float(f"{values[0]:.10g}") != values[0] and fraction(values[0]).denominator > 10_000:
            return None  # √2 is not to be divided by as a decimal
        for name, at in self.notation.places.items():
            if np.min(at) <= columns[0] and columns[-1] <= np.max(at):
                # A matrix of the user's that happens to be I keeps its name.
                is_named = self.source and _Adjoint(self.notation).of(self.source, nodes.name("@"))[name].names() != [
                    "@"
                ]
                return None if is_named else (name, int(columns[0] - np.min(at)), float(values[0]))
        return None

    def adjoint(self, u: Node, names: Names, offset_only: bool = False) -> dict[str, Node]:
        if self.source:
            return _Adjoint(self.notation).of(self.source, u)
        blocks = {OFFSET: self._blocks[OFFSET]} if offset_only else self._blocks
        return {name: self._product(B, u, name, names) for name, B in blocks.items() if matrices.nonzeros(B)}

    def _product(self, block: Any, u: Node, unknown: str, names: Names) -> Node:
        """blockᵀu."""
        (m, n), (rows, columns, values) = block.shape, matrices.entries(block)
        if m == n == len(values) and np.array_equal(rows, columns) and not np.ptp(values):
            return times(number(values[0]), u)
        what = f"the coefficients of {show_name(unknown)}" if unknown else "the constant terms"
        if min(m, n) > 1:
            return transposed(names.define("F G H K B D E", block, f"{what} in {self._called}")) * u
        vector = matrices.dense(block).ravel()
        if not np.ptp(vector):
            return times(number(vector[0]), nodes.call("sum", u) if n == 1 else times(u, ones(n)))
        if len(vector) > _SHORT:
            named = names.define("g h d q r p k", vector, f"{what} in {self._called}")
            return transposed(named) * u if n == 1 else times(u, named)
        if n == 1:
            return total(times(number(entry), entries(u, i, i + 1)) for i, entry in enumerate(vector))
        return times(u, Node("array", tuple(map(number, vector))))


class _Adjoint:
    """Carries u down a formula, through the transpose of each linear step."""

    def __init__(self, notation: Notation) -> None:
        self.notation, self.value = notation, notation.lowering()
        self.found: dict[str, list[Node]] = defaultdict(list)

    def of(self, node: Node, u: Node) -> dict[str, Node]:
        self._carry(node, u)
        return {name: total(parts) for name, parts in self.found.items()}

    def _is_known(self, node: Node) -> bool:
        return not self.notation.shapes.keys() & node.free_names()

    def _is_number(self, node: Node) -> bool:
        return self.value(node).is_number

    def _carry(self, node: Node, u: Node) -> None:
        op, args = node.op, node.args
        if self._is_known(node):
            self.found[OFFSET].append(times(node, u) if self._is_number(node) else transposed(node) * u)
        elif op == "name" and len(self.notation.shapes[node.value]) < 2:
            self.found[node.value].append(u)
        elif op == "add":
            for arg in (arg for arg in args if total([arg]) != ZERO):
                self._carry(arg, nodes.call("sum", u) if self._is_number(arg) and not self._is_number(node) else u)
        elif op in ("neg", "transpose"):
            self._carry(args[0], total([-u]) if op == "neg" else u)
        elif op == "div" and self._is_number(args[1]):
            self._carry(args[0], over(u, args[1]))
        elif op == "ediv":
            self._carry(args[0], Node("ediv", (u, args[1])))
        elif node.is_call("sum", "mean") and not node.bound_name:
            size = prod(self.value(args[0]).shape)
            self._carry(args[0], over(times(u, ones(size)), number(size if node.value == "mean" else 1)))
        elif op in ("mul", "emul") or node.is_call("dot"):
            self._carry_through_product(node, u)
        else:
            raise InputError(f"{show(node)} has no transpose that can be written.")

    def _carry_through_product(self, node: Node, u: Node) -> None:
        known, other = node.args if self._is_known(node.args[0]) else node.args[::-1]
        is_on_left = node.op == "mul" and known is node.args[0]
        if self._is_number(known):
            carried = times(known, u)
        elif self._is_number(other):
            carried = transposed(known) * u
        elif node.op == "emul":
            carried = Node("emul", (known, u))
        elif self._is_number(node) and not (is_on_left and known.op == "name"):
            carried = times(u, transposed(known) if is_on_left else known)
        else:
            carried = (transposed(known) if is_on_left else known) * u
        self._carry(other, carried)


def _without_indices(node: Node, notation: Notation) -> Node:
    """The term of a sum for all values of its index at once: aᵢᵀx − bᵢ is Ax − b. It is a guess, to be checked."""

    def is_indexed(part: Node) -> bool:
        inner = (name for entry in part.walk() if entry.op == "index" for at in entry.args[1:] for name in at.names())
        return any(name in free for name in inner)

    def is_row(part: Node) -> bool:
        return part.op == "index" and is_indexed(part) and np.ndim(notation.data.get(part.args[0].value, 0)) == 2

    def whole(part: Node) -> Node:
        if not is_indexed(part):
            return part
        first, last = part.args[0], part.args[-1]
        if part.op == "index":
            return first
        if part.op == "transpose" and is_row(first):
            return first.args[0]
        if part.op == "mul" and first.op == "transpose" and is_row(last):
            return last.args[0] * first.args[0]
        if part.op == "mul" and first.op == "neg":
            return -whole(first.args[0] * last)
        if part.op == "mul" and first.op == "mul" and is_indexed(first.args[0]):
            return whole(first.args[0] * (first.args[1] * last))
        op = "emul" if part.op == "mul" and is_indexed(first) and is_indexed(last) else part.op
        return replace(part, op=op, args=tuple(map(whole, part.args)))

    free = set(node.free_names()) - {*notation.shapes, *notation.data}
    return whole(node)
