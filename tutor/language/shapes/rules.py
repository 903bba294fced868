"""The shape of each operation, from the shapes of its operands. What has two fair readings is refused with both."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tutor.errors import InputError
from tutor.language import nodes
from tutor.language.nodes import ENTRYWISE, Node, signed_terms
from tutor.language.printing import show_name
from tutor.language.shapes.context import Use, is_bound, shown
from tutor.language.shapes.kinds import ARRAYS, MATRIX, Kinds, factors
from tutor.language.shapes.lengths import (
    Length,
    Lengths,
    describe,
    lengths_of,
)
from tutor.language.vocabulary import ENTRY_BY_ENTRY, MATRIX_NORMS, OF_MATRIX

_ZERO = nodes.number(0)
_SQUARE_ONLY = ("det", "trace", "eigmin", "eigmax")


class Typed(NamedTuple):
    """`lengths` is None where only evaluation will tell.

    `spread` is a part that was taken entry by entry, though matrix algebra reads it otherwise: A + 1, or √A.
    A matrix with one row, times a vector, `is_one_row`: a number, but not one that goes with every entry of a vector.
    """

    node: Node
    lengths: Lengths | None = ()
    spread: Node | None = None
    is_one_row: bool = False

    @property
    def axes(self) -> int:
        return -1 if self.lengths is None else len(self.lengths)

    def __str__(self) -> str:
        return f"{shown(self.node.args[0] if self.node.op == 'neg' else self.node)} ({describe(self.lengths or ())})"


class Rules:
    """Each method takes the node with its operands already settled, and those operands with their shapes."""

    def __init__(self, kinds: Kinds) -> None:
        self.kinds, self.context, self.known = kinds, kinds.context, kinds.known

    def match(self, one: Typed, other: Typed, complaint: str) -> None:
        if one.lengths is None or other.lengths is None:
            known, opaque = (other, one) if one.lengths is None else (one, other)
            if known.lengths and not any(map(is_bound, opaque.node.names())):
                for length, witness in zip(known.lengths, lengths_of(("n",) * known.axes, opaque.node)):
                    length.match(witness)
        elif one.axes != other.axes or not all(a.match(b) for a, b in zip(one.lengths, other.lengths)):
            may_be_numbers = all(length.value in (1, None) for length in (*one.lengths, *other.lengths))
            if self._is_strict or not may_be_numbers:
                raise InputError(complaint.format(one, other))

    @property
    def _is_strict(self) -> bool:
        """A claim is also tested in one dimension, where a vector may stand as a number."""
        return self.context.use is not Use.CLAIM

    def common(self, parts: Sequence[Typed], complaint: str) -> Lengths | None:
        """The shape of operands that are taken entry by entry, where a number goes with every entry."""
        arrays = [part for part in parts if part.axes != 0 and any(n.value != 1 for n in part.lengths or [Length()])]
        arrays.sort(key=lambda part: part.lengths is None)
        for part in (part for part in parts if part.is_one_row and arrays and self._is_strict):
            raise InputError(complaint.format(part._replace(lengths=(Length(1),)), arrays[0]))
        for part in arrays[1:]:
            self.match(arrays[0], part, complaint)
        return arrays[0].lengths if arrays else max((part.lengths or () for part in parts), key=len)

    def _as_matrix(self, typed: Typed) -> None:
        """To be called where the operand takes part in matrix algebra."""
        if typed.spread and typed.spread.is_call("sqrt"):
            matrix, half = typed.spread.args[0], nodes.number(1) / nodes.number(2)
            raise InputError(
                f"{shown(typed.spread)} can be read as the matrix {shown(Node('pow', (matrix, half)))}, or as the "
                f"root of each entry, {shown(Node('epow', (matrix, half)))}. Write one of them."
            )
        if typed.spread:
            raise InputError(
                f"in {shown(typed.spread)}, the number can be read as a multiple of I or as added to every entry. "
                "For the first, write it times I. For the second, write it times ones(n) ones(n)^T."
            )

    def arithmetic(self, node: Node, parts: list[Typed]) -> Typed:
        first, last = parts[0], parts[-1]
        if node.op == "neg":
            return first._replace(node=node)
        if node.op == "add":
            lengths = self.common(parts, "cannot add {} and {}.")
            has_number = any(part.axes == 0 and part.node != _ZERO for part in parts)
            spread = node if has_number and _is_square(lengths) else None
            return Typed(node, lengths, spread or next((part.spread for part in parts if part.spread), None))
        if node.op == "div" and last.axes == 2:
            raise InputError(f"cannot divide by {last}. Write ./ for each entry, or ^-1 for the inverse.")
        if node.op == "pow" and first.axes == 2:
            self._as_matrix(first)
            if not first.lengths[0].match(first.lengths[1]) or last.axes > 0:  # type: ignore[index]
                raise InputError(f"only a square matrix has powers, and this is {first}. For each entry's, write .^")
            return Typed(node, first.lengths)
        if node.op == "pow" and first.axes == 1 and "k" in last.node.names() and self.kinds.is_open("k"):
            raise InputError(
                f"{shown(node)} can be read as an iterate or as the power {shown(replace(node, op='epow'))}. "
                "For an iterate, name the method with --algorithm."
            )
        lengths = self.common(parts, "{} and {} cannot be taken entry by entry.")
        plain = replace(node, op=ENTRYWISE[node.op]) if node.op in ENTRYWISE and lengths == () else node
        return Typed(plain, lengths, first.spread if node.op == "div" else None)

    def product(self, written: Node, node: Node, left: Typed, right: Typed) -> Typed:
        if left.axes == 0 or right.axes == 0:
            scaled = (right if left.axes == 0 else left)._replace(node=node)
            is_column = self._is_strict and scaled.lengths and scaled.axes == 2 and scaled.lengths[1].value == 1
            return scaled._replace(lengths=(scaled.lengths or ())[:1]) if is_column else scaled
        if left.lengths is None or right.lengths is None:
            if left.node.is_call("eye") or right.node.is_call("eye"):
                return right if left.node.is_call("eye") else left
            return Typed(node, None)
        complaint = "cannot multiply {} by {}."
        if left.axes == right.axes == 1:
            if self.kinds.is_inner(written):
                self.match(left, right, complaint)
                return Typed(nodes.call("dot", left.node, right.node))
            return Typed(replace(node, op="emul"), self.common([left, right], complaint))
        self._as_matrix(left)
        self._as_matrix(right)
        rows, inner = left.lengths if left.axes == 2 else (left.lengths[0], Length(1))
        if not inner.match(right.lengths[0]):
            raise InputError(complaint.format(left, right))
        lengths = (rows, *right.lengths[1:])
        if all(length.value == 1 for length in lengths):
            return Typed(node, (), is_one_row=not any(part.op == "transpose" for part in factors(left.node)))
        return Typed(node, lengths)

    def transpose(self, node: Node, inside: Typed) -> Typed:
        if inside.lengths is None:
            return Typed(node, None)
        if not inside.lengths:
            names = (part for part in inside.node.walk() if part.op == "name")
            if not any(name.value in self.context.data or self.kinds.of_name(name.value) in ARRAYS for name in names):
                raise InputError(f"ᵀ needs a vector or a matrix, not {inside}. For the exponent T, write ^(T).")
            return inside
        rows, columns = inside.lengths if inside.axes == 2 else (inside.lengths[0], Length(1))
        return Typed(node, (columns,) if inside.axes == 2 and rows.value == 1 else (columns, rows), inside.spread)

    def array(self, node: Node, parts: list[Typed]) -> Typed:
        if any(part.axes < 0 for part in parts):
            return Typed(node, None)
        if block := next((part for part in parts if part.axes == 2), None):
            raise InputError(f"a matrix is a list of rows of numbers, and {block} cannot be one of them.")
        sizes = [part.lengths[0].value if part.lengths else 1 for part in parts]
        is_written_out = any(part.node.op == "array" for part in parts)
        if all(part.axes for part in parts) and (is_written_out or (node.spelling != ";" and len(set(sizes)) == 1)):
            lengths = self.common(parts, "the rows of a matrix must have the same length, and {} and {} have not.")
            return Typed(node, (Length(len(parts)), *(lengths or ())))
        total = Length(None if None in sizes else sum(sizes))  # type: ignore[arg-type]
        return Typed(nodes.call("stack", *node.args) if all(part.axes for part in parts) else node, (total,))

    def relation(self, node: Node, left: Typed, right: Typed) -> Typed:
        lengths = self.common([left, right], "cannot compare {} with {}.")
        if 2 in (left.axes, right.axes):
            self._as_matrix(left)
            self._as_matrix(right)
        if node.value == "⪯":
            low, high = (left, right) if node.op[0] == "<" else (right, left)
            if max(left.axes, right.axes) in (0, 1) and min(left.axes, right.axes) >= 0:
                return Typed(replace(node, value=None))
            if low.axes == 0 or high.axes == 0:  # a number stands for that multiple of I
                end, matrix = ("eigmin", high) if low.axes == 0 else ("eigmax", low)
                sign, sides = node.op, [nodes.call(end, s.node) if s is matrix else s.node for s in (left, right)]
            else:
                sign, sides = node.op.replace("<", ">"), [nodes.call("eigmin", high.node - low.node), _ZERO]
            parts = [*self._symmetric(left, right), Node(sign, tuple(sides), spelling="⪯")]
            return Typed(Node("and", tuple(parts), spelling="⪯") if parts[1:] else parts[0])
        terms = (term for side in node.args for _, term in signed_terms(side))
        has_identity = any(
            part.is_call("eye") for term in terms for part in factors(term.args[0] if term.op == "div" else term)
        )
        if node.op not in ("=", "!=") and 2 in (left.axes, right.axes) and has_identity:
            raise InputError(
                f"{shown(node)} can be read entry by entry, or as {shown(replace(node, value='⪯'))}, which compares "
                "eigenvalues. For that, write ⪯ or \\preceq."
            )
        for side, other in ((left, right), (right, left)):
            if other.axes == 0 and self.context.use is not Use.FIT and not (node.op == "=" and other.node == _ZERO):
                self._refuse_bare_product(side.node)
        return Typed(node, lengths)

    def _symmetric(self, *sides: Typed) -> Iterator[Node]:
        """A ⪰ B speaks of symmetric matrices, so in a claim it also says that they are."""
        for side in (side for side in sides if side.axes == 2 and self.context.use is Use.CLAIM):
            self.match(
                side, side._replace(lengths=(side.lengths or ())[::-1]), "⪯ and ⪰ compare square matrices, not {}."
            )
            if any(part.op == "name" and self.kinds.of_name(part.value) is MATRIX for part in side.node.walk()):
                yield Node("=", (side.node, Node("transpose", (side.node,))))

    def _refuse_bare_product(self, side: Node) -> None:
        """Beside a number, c x may as well be the inner product."""
        for _, term in signed_terms(side):
            is_bare = term.op == "emul" and term.spelling != ".*" and term.args[0] != term.args[1]
            if is_bare and all(
                part.op in ("name", "number", "array", "index") for arg in term.args for part in factors(arg)
            ):
                inner = Node("transpose", term.args[:1]) * term.args[1]
                raise InputError(f"this can be read as {shown(inner)} or as {shown(term)}. Write one of them.")

    def call(self, node: Node, parts: list[Typed]) -> Typed:
        function, first = node.value, parts[0]
        if function == "diff":
            return self._derivative(node, parts)
        if function in self.known.functions:
            shape = self.known.shape_of.get(function + "()")
            example = None if any(map(is_bound, node.names())) else node
            if function in ("f", "grad", "hess") and len(parts) == 1 and first.axes == 1:
                return Typed(node, None if shape is None else (first.lengths or ()) * len(shape))
            return Typed(node, None if shape is None else lengths_of(shape, example))
        if function == "sqrt" and _is_square(first.lengths) and not first.node.is_call("diag"):
            return Typed(node, first.lengths, node)
        if function in (*ENTRY_BY_ENTRY, "cases") or (function in ("min", "max") and parts[1:]):
            return Typed(node, self.common(parts, f"{function} cannot take {{}} with {{}}."))
        if function == "stack":
            return self.array(replace(node, op="array", spelling=";"), parts)
        if function == "diag":
            inside = self.array(Node("array", node.args), parts) if parts[1:] else first
            lengths = inside.lengths and (inside.lengths[:1] if inside.axes == 2 else inside.lengths * 2)
            return Typed(node, lengths)
        if function == "dot" and (self._is_strict or (first.axes and parts[1].axes)):
            self.match(_as_column(first), _as_column(parts[1]), "an inner product needs equal shapes, not {} and {}.")
        elif function in OF_MATRIX or function == "norm":
            self._of_matrix(node, parts)
        return Typed(node)

    def _of_matrix(self, node: Node, parts: list[Typed]) -> None:
        function, first, last = node.value, parts[0], parts[-1]
        is_entrywise = function == "norm" and last.node.value == "fro"
        if first.axes == 2 and not is_entrywise:
            self._as_matrix(first)
        if function != "norm":
            is_square = first.axes == 2 and first.lengths[0].match(first.lengths[1])  # type: ignore[index]
            if (first.axes == 1 and self._is_strict) or (
                first.axes == 2 and function in _SQUARE_ONLY and not is_square
            ):
                raise InputError(f"{function} needs a square matrix, not {first}.")
        elif first.axes == 2 and first.node.op == "array" and first.node.args[0].op != "array":
            stacked = nodes.call("norm", nodes.call("stack", *first.node.args), *node.args[1:])
            raise InputError(f"{shown(node)} can be read as the norm of a matrix, or as {shown(stacked)}. Write that.")
        elif parts[1:] and last.axes == 2 and first.axes == 1:
            self.match(Typed(first.node, (first.lengths or ()) * 2), last, "the norm of {} cannot be weighted by {}.")
        elif first.axes == 2 and parts[1:] and last.node.value not in (*MATRIX_NORMS, 2):
            is_row_or_column = any(length.value == 1 for length in first.lengths or ())
            if not is_row_or_column:
                raise InputError(
                    f"{shown(node)} can be read as an induced norm, or as that of all the entries. Write it out, as in "
                    f"sum(|{shown(first.node)}|). The norms of a matrix here are 2, fro and nuclear."
                )

    def _derivative(self, node: Node, parts: list[Typed]) -> Typed:
        formula, variable = parts[:2]
        if variable.lengths is None or formula.lengths is None:
            return Typed(node, None)
        times = int(node.args[2].value) if parts[2:] and node.args[2].op == "number" else 1
        lengths = formula.lengths + variable.lengths * times
        if len(lengths) > 2:
            raise InputError(f"this derivative of {formula} by {show_name(variable.node.value)} is no matrix.")
        return Typed(node, lengths)


def _is_square(lengths: Lengths | None) -> bool:
    return lengths is not None and len(lengths) == 2 and lengths[0].value == lengths[1].value != 1


def _as_column(typed: Typed) -> Typed:
    is_row = typed.axes == 2 and typed.lengths[0].value == 1  # type: ignore[index]
    return typed._replace(lengths=typed.lengths[1:]) if is_row else typed  # type: ignore[index]
