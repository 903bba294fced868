"""Whether a formula is a number, a vector or a matrix, and what that asks of the names in it."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto

from tutor.language.nodes import ENTRYWISE, OVER_INDEX, Node
from tutor.language.shapes.context import Context, Use, is_bound
from tutor.language.vocabulary import (
    CONSTANTS,
    ENTRY_BY_ENTRY,
    IDENTITY,
    MATRIX_NORMS,
    ONES,
)


class Kind(Enum):
    NUMBER = auto()
    VECTOR = auto()
    ROW = auto()
    MATRIX = auto()
    OPAQUE = auto()  # only evaluation will tell


NUMBER, VECTOR, ROW, MATRIX, OPAQUE = Kind
ARRAYS = (MATRIX, ROW, VECTOR)
# What lecture notes use each letter for, where the formulas leave a choice.
VECTOR_LETTERS = re.compile(r"(?:[xyzsuvwpqdr]|xi|lambda|nu|theta|beta)(?:[1-9]\d*|_\w+)?|x0|[XYZ]")
NUMBER_LETTERS = re.compile(r"t|tau|epsilon|gamma|delta|alpha|eta|rho|sigma|[ML]")


def factors(node: Node) -> list[Node]:
    """Of a product, without its signs."""
    if node.op == "neg":
        return factors(node.args[0])
    return [*factors(node.args[0]), *factors(node.args[1])] if node.op == "mul" else [node]


def told_by(node: Node) -> str:
    """The name that a factor such as Xᵀ, I/2 or x − y is told by."""
    return next((name for name in node.free_names() if name not in CONSTANTS), "").partition("#")[0]


def by_case(node: Node) -> Kind:
    return MATRIX if told_by(node)[:1].isupper() else VECTOR


class Kinds:
    """The kind of each part of a formula, as far as those of the open names have been found."""

    def __init__(self, context: Context) -> None:
        self.context, self.known = context, context.known
        self.open: dict[str, Kind] = {}
        self._memo: dict[int, Kind | None] = {}

    def is_open(self, name: str) -> bool:
        return is_bound(name) or not (self.known.knows(name) or name in (*CONSTANTS, *MATRIX_NORMS, ONES))

    def of(self, node: Node) -> Kind | None:
        """None while it depends on a name whose kind is not yet known."""
        if id(node) not in self._memo:
            self._memo[id(node)] = self._kind(node)
        return self._memo[id(node)]

    def _declared(self, key: str) -> Kind:
        shape = self.known.shape_of.get(key)
        return OPAQUE if shape is None else (NUMBER, VECTOR, MATRIX)[len(shape)]

    def _kind(self, node: Node) -> Kind | None:
        op, args = node.op, node.args
        if op == "name":
            if self.is_open(node.value):
                return self.open.get(node.value)
            return (
                self._declared(node.value) if self.known.knows(node.value) else VECTOR if node.value == ONES else NUMBER
            )
        if op == "index":
            if self.is_sequence(args[0]):
                return self.of(args[0])
            spans, base = sum(place.op == "range" for place in args[1:]), self.of(args[0])
            if base is OPAQUE or (base is None and len(args) == 2 and not spans):
                return base
            return (NUMBER, VECTOR, MATRIX)[spans + (base is MATRIX and len(args) == 2)]
        if op == "array":
            return MATRIX if args[0].op == "array" else VECTOR
        if op == "transpose":
            return {VECTOR: ROW, ROW: VECTOR}.get(inside := self.of(args[0]), inside)  # type: ignore[arg-type]
        if op == "mul":
            return self._product(node)
        if op == "call" and not self._is_entrywise(node):
            return self._result(node)
        return self._widest(self._operands(node)) if self._is_entrywise(node) else NUMBER

    def of_name(self, name: str) -> Kind | None:
        return self.open.get(name) if self.is_open(name) else self._declared(name)

    def is_sequence(self, node: Node) -> bool:
        return node.op == "name" and node.value in self.known.sequences

    def _is_entrywise(self, node: Node) -> bool:
        if node.op != "call":
            return node.op in ("add", "neg", "div", "pow", *ENTRYWISE)
        is_own = node.value not in self.known.functions
        over_index = node.value in OVER_INDEX and node.bound_name is not None
        return over_index or (is_own and (node.value in (*ENTRY_BY_ENTRY, "cases") or compares_entries(node)))

    @staticmethod
    def _operands(node: Node) -> Sequence[Node]:
        if node.is_call("cases"):
            return node.args[::2]
        return node.args[:1] if node.bound_name else node.args

    def _widest(self, parts: Iterable[Node]) -> Kind | None:
        kinds = {self.of(part) for part in parts}
        return next((kind for kind in (*ARRAYS, OPAQUE, None) if kind in kinds), NUMBER)

    def _product(self, node: Node) -> Kind | None:
        left, right = map(self.of, node.args)
        if left is NUMBER or right is NUMBER:
            return right if left is NUMBER else left
        if OPAQUE in (left, right):
            return OPAQUE
        if left is None or right is None:
            is_row = any(self.of(part) is ROW for part in factors(node))
            return VECTOR if VECTOR in (left, right) and not (is_row or self.is_inner(node)) else None
        if right is VECTOR:
            return NUMBER if left is ROW or (left is VECTOR and self.is_inner(node)) else VECTOR
        return ROW if left is ROW else MATRIX

    def is_inner(self, product: Node) -> bool:
        """Whether two vectors here make an inner product: u·v, or a row of a matrix and a vector, A[i] x."""
        last = factors(product.args[0])[-1]
        is_row = last.op == "index" and not self.is_sequence(last.args[0]) and self.of(last.args[0]) is MATRIX
        return (product.spelling == "·" and self.context.use is not Use.FIT) or (is_row and self.of(last) is VECTOR)

    def _result(self, call: Node) -> Kind | None:
        function, args = call.value, call.args
        if function == "diff":
            return self._widest(args[:2]) if not args[2:] and NUMBER in map(self.of, args[:2]) else None
        if function in self.known.functions:
            return NUMBER if function in ("sup", "inf") else self._declared(function + "()")
        if function in ("prox", "proj"):
            return self.of(args[2])
        if function == "diag":
            return MATRIX if args[1:] else {MATRIX: VECTOR, None: None}.get(self.of(args[0]), MATRIX)
        return {"eye": MATRIX, "ones": VECTOR, "zeros": VECTOR, "stack": VECTOR}.get(function, NUMBER)

    def _set(self, name: str, kind: Kind) -> None:
        self.open[name] = VECTOR if kind is ROW else kind
        self._memo.clear()

    def demand(self, node: Node, kind: Kind) -> None:
        """Give the open names in the formula the kinds that make it of this kind."""
        if self.of(node) is not None:
            return
        if node.op == "name":
            self._set(node.value, kind)
        elif node.op == "index":
            if kind is not NUMBER:
                self.demand(node.args[0], MATRIX)
        elif node.op == "transpose":
            self.demand(node.args[0], {VECTOR: ROW, ROW: VECTOR}.get(kind, kind))
        elif node.op == "mul":
            self._demand_of_factors(node, kind)
        elif node.is_call("prox", "proj"):
            self.demand(node.args[2], kind)
        elif self._is_entrywise(node):
            parts = [part for part in self._operands(node) if self.of(part) is None]
            if kind is not NUMBER and node.op in ("div", "pow"):
                parts = parts[:1]
            elif kind is not NUMBER and self.context.use is not Use.CLAIM:
                parts = [part for part in parts if VECTOR_LETTERS.fullmatch(told_by(part))] or parts
            for part in parts:
                self.demand(part, kind)

    def _demand_of_factors(self, product: Node, kind: Kind) -> None:
        parts = factors(product)
        kinds = [self.of(part) for part in parts]
        pending = [part for part, known in zip(parts, kinds) if known is None]
        likely = [part for part in pending if not NUMBER_LETTERS.fullmatch(told_by(part))] or pending
        if kind is NUMBER:
            arrays = [i for i, known in enumerate(kinds) if known in ARRAYS]
            if not arrays and not (product.spelling == "·" and len(pending) > 1):
                for part in pending:
                    self.demand(part, NUMBER)
            elif len(arrays) == 1 and kinds[arrays[0]] is VECTOR and self.is_inner(product):
                self.demand(likely[-1], VECTOR)
        elif kind is MATRIX:
            capitals = [part for part in likely if by_case(part) is MATRIX]
            capitals = [part for part in capitals if told_by(part) == IDENTITY] or capitals
            if any(part.value == IDENTITY and known is MATRIX for part, known in zip(parts, kinds)):  # M I
                capitals = [part for part in capitals if not NUMBER_LETTERS.fullmatch(told_by(part))]
            if ROW in kinds and VECTOR not in kinds:
                self.demand(likely[0], VECTOR)
            for part in pending:
                is_matrix = part in capitals if capitals or MATRIX in kinds else part is likely[-1]
                self.demand(part, MATRIX if is_matrix else NUMBER)
        elif ROW not in kinds and likely:
            self.demand(likely[-1], kind)


def compares_entries(call: Node) -> bool:
    return call.is_call("min", "max") and len(call.args) > 1
