"""A walk through the formulas that gives each part its shape, and each unknown its lengths."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from tutor.errors import InputError
from tutor.language import nodes
from tutor.language.evaluate import evaluate
from tutor.language.indices import lengths_indexed
from tutor.language.nodes import OVER_INDEX, RELATIONS, Node
from tutor.language.shapes.context import Use, is_bound, shown
from tutor.language.shapes.inference import Inference
from tutor.language.shapes.kinds import MATRIX, NUMBER, OPAQUE, VECTOR
from tutor.language.shapes.lengths import (
    Length,
    Lengths,
    Lookup,
    as_shape,
    counted_by,
    describe,
    infer_from_total,
    largest_indices,
    lengths_of,
)
from tutor.language.shapes.rules import Rules, Typed
from tutor.language.vocabulary import IDENTITY, ONES, Shape

_ZERO = nodes.number(0)


class Elaboration:
    def __init__(self, kinds: Inference) -> None:
        self.kinds, self.context, self.known = kinds, kinds.context, kinds.known
        self.rules = Rules(kinds)
        self._names: dict[str, Lengths | None] = {}
        self._whole: set[str] = set()
        self._lookups: list[Lookup] = []
        self._ranges: tuple[tuple[Node, ...], ...] = ()
        # Open names that stand for a length, as n does in x ∈ Rⁿ.
        self._counts: dict[str, Length] = {}
        self._limits: list[str] = []

    def formulas(self) -> Iterator[Node]:
        typed = []
        for formula in self.kinds.formulas:
            with formula.located():
                typed.append(self.visit(formula.node))
        self._find_lengths()
        for formula, one in zip(self.kinds.formulas, typed):
            with formula.located():
                if formula.is_number and any(length.value != 1 for length in one.lengths or ()):
                    self._refuse_array(one)
                yield one.node.rewrite(self._fill) if self._counts or self._whole or self._lookups else one.node

    def shapes(self) -> dict[str, Shape]:
        names = (name for name in self._names if self.kinds.is_open(name) and not is_bound(name))
        return {name: as_shape(self._names[name] or ()) for name in names if name not in self._counts}

    def _find_lengths(self) -> None:
        numbers = self.context.numbers
        for name in dict.fromkeys(self._limits):
            for length in counted_by(name, self._lookups, numbers) if name != "k" else ():
                if not self._counts.setdefault(name, length).match(length):
                    lengths = f"{self._counts[name].value} and {length.value}"
                    raise InputError(f"{name} counts the entries of things whose lengths differ: {lengths}.")
        if self.context.use is Use.CLAIM:
            self._read_n_as_length()
            return
        unknowns = {name: self._names[name] or () for name in self.shapes()}
        in_whole = {length.root for name in self._whole & unknowns.keys() for length in unknowns[name]}
        largest = largest_indices(self._lookups, numbers)
        for length in largest.keys() - in_whole:
            length.match(Length(largest[length]))
        if self.context.entries is not None:
            infer_from_total(list(unknowns.values()), self.context.entries)
        for length, index in largest.items():
            if index > 1:
                length.match(Length(index))

    def _read_n_as_length(self) -> None:
        """In ‖x‖₁ ≤ √n ‖x‖₂, n is the length of x, unless a hypothesis or a sum gives it another meaning."""
        vectors = [
            lengths[0]
            for name, lengths in self._names.items()
            if len(lengths or ()) == 1 and lengths and not is_bound(name)
        ]
        is_free = self._names.get("n") == () and self.kinds.is_open("n") and "n" not in self._limits
        is_free = is_free and not any("n" in formula.node.names() for formula in self.kinds.formulas[1:])
        if is_free and len({length.value for length in vectors}) == 1:
            self._counts.setdefault("n", vectors[0])

    def _fill(self, node: Node) -> Node:
        length = node.value if node.op == "length" else self._counts.get(node.value) if node.op == "name" else None
        if length is None:
            return node
        if (formula := length.formula()) is None:
            raise InputError("nothing shows the size of I or 1 here. Write it as eye(3) or ones(3).")
        return formula

    def _refuse_array(self, typed: Typed) -> NoReturn:
        products = (part for part in typed.node.walk() if part.op in ("mul", "emul") and part.spelling != ".*")
        product = next((part for part in products if part.op == "emul" or self.kinds.of(part.args[0]) is VECTOR), None)
        advice = "Use sum(…), norm(…) or an inner product to make it one."
        if product and len(typed.lengths or ()) == 1:
            advice = f"For an inner product, write {shown(Node('transpose', product.args[:1]) * product.args[1])}."
        raise InputError(f"one number is needed, and this is {typed}. {advice}")

    def visit(self, node: Node) -> Typed:
        if node.op in ("number", "name"):
            return self._name(node, whole=True) if node.op == "name" else Typed(node)
        if node.op == "index":
            return self._index(node)
        if node.bound_name:
            return self._binder(node)
        if node.op == "space":
            return self._space(node)
        parts = [self.visit(arg) for arg in node.args]
        plain = replace(node, args=tuple(part.node for part in parts))
        if node.op == "mul":
            return self.rules.product(node, plain, *parts)
        if node.op in RELATIONS:
            return self.rules.relation(plain, *parts)
        if node.is_statement:
            is_chain = node.value == "chain" and all(part.node.spelling != "⪯" for part in parts)
            lengths = next((part.lengths for part in parts if part.lengths), ())  # for a condition of cases
            return Typed(plain if is_chain or node.value != "chain" else replace(plain, value=None), lengths)
        if node.is_call("eye", "ones", "zeros") and node.value not in self.known.functions:
            n = self._length(node.args[0])
            return Typed(plain, (n, n) if node.value == "eye" else (n,))
        if node.op == "call":
            return self.rules.call(plain, parts)
        if node.op == "array":
            return self.rules.array(plain, parts)
        return self.rules.transpose(plain, *parts) if node.op == "transpose" else self.rules.arithmetic(plain, parts)

    def _name(self, node: Node, whole: bool = False) -> Typed:
        name, kind = node.value, self.kinds.of(node) or NUMBER
        if name == ONES or (name == IDENTITY and kind is MATRIX and self.kinds.is_open(name)):
            self._whole.add(name)
            n = Length()
            made = Node("call", (Node("length", value=n),), "ones" if name == ONES else "eye", spelling=name)
            return Typed(made, (n,) if name == ONES else (n, n))
        if name not in self._names:
            shape = ("n",) * {VECTOR: 1, MATRIX: 2}.get(kind, 0)
            shape = shape if self.kinds.is_open(name) else self.known.shape_of.get(name, shape)  # type: ignore[assignment]
            example = None if self.kinds.is_sequence(node) or is_bound(name) else node
            self._names[name] = None if kind is OPAQUE else lengths_of(shape, example)
        if whole and self._names[name]:
            self._whole.add(name)
        if self.kinds.is_sequence(node) and self._names[name]:  # a method's vectors may change their length
            return Typed(node, lengths_of(self.known.shape_of[name], node))
        return Typed(node, self._names[name])

    def _number(self, node: Node, what: str) -> Node:
        if (typed := self.visit(node)).axes > 0 and self.context.use is not Use.CLAIM:
            raise InputError(f"{what} must be a number, and this is {typed}.")
        return typed.node

    def _whole_number(self, node: Node) -> int | None:
        with suppress(InputError, TypeError, ValueError, OverflowError):
            if (value := evaluate(node, self.context.numbers)) == int(value):
                return int(value)
        return None

    def _length(self, node: Node) -> Length:
        """What a formula such as 3 or n says, where it stands for a length."""
        if node.op == "name" and self.kinds.is_open(node.value) and not is_bound(node.value):
            return self._counts.setdefault(node.value, Length())
        if (value := self._whole_number(node)) is not None and value < 1:
            raise InputError(f"a length is at least 1, and {shown(node)} is not.")
        return Length(value)

    def _index(self, node: Node) -> Typed:
        first, *places = node.args
        base = self._name(first) if first.op == "name" else self.visit(first)
        ends = [p.args if p.op == "range" else (p,) for p in places]
        settled = [[self._number(end, "an index") for end in span] for span in ends]
        indices = (replace(p, args=tuple(new)) if p.op == "range" else new[0] for p, new in zip(places, settled))
        plain = replace(node, args=(base.node, *indices))
        if self.kinds.is_sequence(first):
            example = plain if not any(map(is_bound, plain.names())) else Node("index", (first, _ZERO))
            return Typed(plain, base.lengths and lengths_of(self.known.shape_of[first.value], example))
        if base.lengths is None or (not base.lengths and self.context.use is Use.CLAIM):
            return Typed(plain, None)
        lengths = (
            base.lengths[-1:]
            if base.axes == 2 and first.op == "transpose" and base.lengths[0].value == 1
            else base.lengths
        )
        if len(places) > len(lengths):
            raise InputError(f"{base} takes {('no index', 'one index')[len(lengths)]}. For a product, use ( ).")
        kept = []
        for length, place, span in zip(lengths, places, ends):
            for end in span:
                self._lookups.append(Lookup(length, end, self._ranges))
                self._limits += [name for name in end.names() if self.kinds.is_open(name) and not is_bound(name)]
            if place.op == "range":
                count = self._whole_number(span[1] - span[0]) if span else None
                kept.append(Length(None if count is None else count + 1) if span else length)
        return Typed(plain, (*kept, *lengths[len(places) :]))

    def _binder(self, node: Node) -> Typed:
        body, variable, *rest = node.args
        if node.is_call("prox", "proj"):
            point = self.visit(rest[0])
            self._names[variable.value] = point.lengths
            inside = self.visit(body)
            return Typed(replace(node, args=(inside.node, variable, point.node)), point.lengths)
        if node.is_call("sup", "inf"):
            return Typed(replace(node, args=tuple(self.visit(arg).node for arg in node.args)))
        ends = [self._number(end, "the limit of an index") for end in rest]
        self._limits += [
            n for end in rest if not end.calls() for n in end.names() if self.kinds.is_open(n) and not is_bound(n)
        ]
        outer, seen = self._ranges, len(self._lookups)
        self._ranges += ((variable, *rest),)
        term = self.visit(body)
        self._ranges = outer
        along = [lookup.length for lookup in self._lookups[seen:] if lookup.place == variable]
        if node.spelling == "all" and not all(along[0].match(length) for length in along):
            counted = dict.fromkeys(shown(size.args[0]) for size in lengths_indexed(body, variable))
            sizes = " and ".join(dict.fromkeys(str(length.value) for length in along))
            raise InputError(f"{shown(variable)} runs along {' and '.join(counted)}, whose lengths differ: {sizes}.")
        if node.spelling == "all" and along:
            ends[1] = Node("length", value=along[0])
        return Typed(
            replace(node, args=(term.node, variable, *ends)), term.lengths if node.is_call(*OVER_INDEX) else ()
        )

    def _space(self, node: Node) -> Typed:
        member = self.visit(node.args[0])
        if stated := tuple(map(self._length, node.args[1:])):
            self.rules.match(member, Typed(node, stated), "{} cannot be " + describe(stated) + ".")
        if node.value == "Z":
            return Typed(Node("=", (nodes.call("floor", member.node), member.node), spelling="Z"))
        return Typed(replace(node, args=(member.node, *node.args[1:])))
