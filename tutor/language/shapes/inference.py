"""Which open names are numbers, vectors or matrices. Firm evidence is used first, and custom last."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from tutor.errors import InputError
from tutor.language import nodes
from tutor.language.indices import lengths_indexed
from tutor.language.nodes import RELATIONS, Node
from tutor.language.printing import show_name
from tutor.language.shapes.context import Context, Formula, Use, is_bound, shown
from tutor.language.shapes.kinds import (
    ARRAYS,
    MATRIX,
    NUMBER,
    NUMBER_LETTERS,
    ROW,
    VECTOR,
    VECTOR_LETTERS,
    Kind,
    Kinds,
    by_case,
    compares_entries,
    factors,
    told_by,
)
from tutor.language.vocabulary import (
    IDENTITY,
    INDEX_LETTERS,
    MATRIX_NORMS,
    OF_MATRIX,
)

_REDUCTIONS = ("norm", "sum", "prod", "mean", "min", "max", "size")
_MATRIX_LETTERS = re.compile(r"(?:[ABHIJPQSUVWXYZ]|Sigma|Lambda|Theta)\d*")
_INTERCEPTS = re.compile(r"[abcv]|[a-z]+0|intercept|bias")


class Inference(Kinds):
    def __init__(self, formulas: Sequence[Formula], context: Context) -> None:
        super().__init__(context)
        self.formulas, self.notes = list(formulas), list[str]()
        self._infer()
        if self._find_entries():
            self.open, self.notes = {}, []
            self._infer()

    def _infer(self) -> None:
        self._memo.clear()
        everything = [(formula, node) for formula in self.formulas for node in formula.node.walk() if node.args]
        for formula in (formula for formula in self.formulas if formula.is_number and formula.node.op == "name"):
            self.demand(formula.node, NUMBER)
        if self.known.closed and self.is_open(IDENTITY):
            self.open[IDENTITY] = MATRIX
        tiers: list[Callable[[Node], None]] = [self._required, self._objective, self._by_matrix, self._by_reduction]
        tiers += [self._by_index, self._by_siblings]
        self._objectives = {id(formula.node) for formula in self.formulas if formula.is_number}
        tier = 0
        while tier < len(tiers):
            before = len(self.open)
            for formula, node in everything:
                try:
                    tiers[tier](node)
                except InputError:
                    with formula.located():
                        raise
            tier = 0 if len(self.open) > before else tier + 1

    def _required(self, node: Node) -> None:
        """What the formula would be meaningless without."""
        args = node.args
        if node.op == "index":
            for place in args[1:]:
                self.demand(place, NUMBER)
            if len(args) > 2:
                self.demand(args[0], MATRIX)
        elif node.op == "transpose":
            self.demand(args[0], VECTOR if args[0].op == "index" else by_case(args[0]))
        elif node.value == "⪯":
            for side in (side for side in args if any(name[0].isupper() for name in self._pending_in(side))):
                self.demand(side, MATRIX)
        elif node.op == "space" and args[1:]:
            self.demand(args[0], (VECTOR, MATRIX)[len(args) > 2])
        elif node.is_call(*OF_MATRIX) or (node.is_call("norm") and args[-1].value in MATRIX_NORMS):
            self.demand(args[0], MATRIX)
        elif node.is_call("prox", "proj"):
            for one, other in (args[1:], args[:0:-1]):
                if kind := self.of(other):
                    self.demand(one, kind)
        elif node.bound_name:
            for part in args[1:]:
                self.demand(part, NUMBER)
        elif node.op == "mul":
            self._after_row(factors(node))

    def _after_row(self, parts: list[Node]) -> None:
        """In xᵀP y, the row is closed by a vector, and matrices may stand between them."""
        in_row = False
        for i, part in enumerate(parts):
            if in_row and self.of(part) is None:
                letter, rest = told_by(part), parts[i + 1 :]
                if not (rest and NUMBER_LETTERS.fullmatch(letter)):
                    self.demand(part, VECTOR if part.op == "index" else by_case(part))
            in_row = self.of(part) is ROW or (in_row and self.of(part) is not VECTOR)

    def _objective(self, node: Node) -> None:
        if id(node) in self._objectives:
            self.demand(node, NUMBER)

    def _by_matrix(self, node: Node) -> None:
        """What is added to a matrix or equated with one is a matrix. What a matrix multiplies is a vector."""
        if (node.op == "add" or node.op in RELATIONS) and self._widest(node.args) is MATRIX:
            for part in node.args:
                names = part.free_names()
                has_matrix = any(self.of(factor) is MATRIX for factor in factors(part))
                if has_matrix or any(self.is_open(name) and _MATRIX_LETTERS.fullmatch(name) for name in names):
                    self.demand(part, MATRIX)
        elif node.op == "mul":
            left, right = node.args
            if self.of(left) is VECTOR and self.is_inner(node) and VECTOR_LETTERS.fullmatch(told_by(right)):
                self.demand(right, VECTOR)
            elif any(self.of(part) is MATRIX for part in factors(left)) and VECTOR not in map(self.of, factors(left)):
                if not NUMBER_LETTERS.fullmatch(told_by(right)):
                    self.demand(right, VECTOR if right.op == "index" else by_case(right))
            elif self.of(right) in (VECTOR, MATRIX) and _MATRIX_LETTERS.fullmatch(told_by(last := factors(left)[-1])):
                is_parameter = self.context.use is Use.FIT and self.of(right) is VECTOR
                if last.op != "index" and not is_parameter:
                    self.demand(last, MATRIX)

    def _by_reduction(self, node: Node) -> None:
        args = node.args
        if node.op == "=" and (kind := self._widest(args)) in ARRAYS and self.context.use is not Use.FIT:
            for side in args:
                self.demand(side, kind)
        elif node.is_call("dot"):
            for side, other in (args, args[::-1]):
                self.demand(side, MATRIX if self.of(other) is MATRIX else self._usual(side))
        elif node.is_call("diag", "f", "grad", "hess") and len(args) == 1:
            self.demand(args[0], by_case(args[0]) if node.value == "diag" else VECTOR)
        elif node.is_call(*_REDUCTIONS) and not node.bound_name and not compares_entries(node):
            self.demand(args[0], self._usual(args[0]))

    def _usual(self, node: Node) -> Kind:
        """Of what stands in a norm: a vector, unless it is a capital such as X on its own."""
        last = factors(next(nodes.signed_terms(node))[1])[-1]
        is_capital = last.op == "name" and _MATRIX_LETTERS.fullmatch(told_by(last))
        return MATRIX if is_capital and any(self._is_matrix_somewhere(last)) else VECTOR

    def _is_matrix_somewhere(self, name: Node) -> Iterable[bool]:
        for node in (node for formula in self.formulas for node in formula.node.walk()):
            yield node.op == "mul" and factors(node.args[0])[-1] == name and bool(node.args[1].free_names())

    def _by_index(self, node: Node) -> None:
        if node.op == "index":
            self.demand(node.args[0], VECTOR)

    def _by_siblings(self, node: Node) -> None:
        """An open name beside a vector may be another vector, or one number for all its entries."""
        is_product, use = node.op == "mul", self.context.use
        if not (self._is_entrywise(node) or node.op in RELATIONS or is_product) or use is Use.FIT:
            return
        parts = factors(node) if is_product else self._operands(node)
        beside = next((part for part in parts if self.of(part) in (VECTOR, MATRIX)), None)
        beside = beside.args[0] if beside and beside.op == "neg" else beside
        for part in (part for part in parts if beside and self.of(part) is None):
            kind: Kind = self.of(beside)  # type: ignore[assignment, arg-type]
            letter = next((name for name in reversed(part.free_names()) if self._is_pending(name)), "")
            if node.op in ("emul", "ediv"):
                self.demand(part, kind)
            elif use is Use.CLAIM:
                if node.op == "add" and kind is VECTOR and self._is_measured(node):
                    self.demand(part, kind)
            elif letter and not self._is_entry(letter):
                self._beside(node, part, beside, letter)  # type: ignore[arg-type]

    def _pending_in(self, node: Node) -> list[str]:
        return [name for name in node.free_names() if self._is_pending(name) and not NUMBER_LETTERS.fullmatch(name)]

    def _is_pending(self, name: str) -> bool:
        return self.is_open(name) and name not in self.open

    def _is_entry(self, name: str) -> bool:
        stem = name.rstrip("0123456789")
        return stem != name != stem + "0" and self.open.get(stem) is VECTOR

    def _beside(self, node: Node, part: Node, beside: Node, letter: str) -> None:
        kind: Kind = self.of(beside)  # type: ignore[assignment]
        is_vector_letter = VECTOR_LETTERS.fullmatch(letter.partition("#")[0])
        if node.op == "mul":
            if letter in beside.free_names() or not is_vector_letter or beside.op == "array" or kind is MATRIX:
                return None
        elif node.op != "add" and node.op not in RELATIONS and not is_vector_letter:
            return None
        elif kind is MATRIX:
            return self.demand(part, MATRIX if letter[0].isupper() else NUMBER)
        elif is_vector_letter and not (letter == "v" and self._takes_intercept(node, letter)):
            return self.demand(part, VECTOR)
        elif NUMBER_LETTERS.fullmatch(letter) or self._takes_intercept(node, letter):
            self.notes.append(f"{show_name(letter)} is read as one number, the same for each entry of {shown(beside)}.")
            return self._set(letter, NUMBER)
        name = show_name(letter)
        inner = f" For an inner product, write {shown(Node('transpose', node.args[:1]) * node.args[1])}." * (
            node.op == "mul"
        )
        raise InputError(
            f"in {shown(node)}, {name} can be read as one number or as a vector like {shown(beside)}. Give its value, "
            f"or its size: --size {letter}=1 (in a file, sizes = {{ {letter} = 1 }}) for a number.{inner}"
        )

    def _takes_intercept(self, node: Node, letter: str) -> bool:
        """In y .* (A w + b), b is one number. In A x − b, with no vector among the data, b has been forgotten."""
        has_response = any(len(shape) == 1 for name, shape in self.known.shapes if name in self.context.data)
        has_design = any(self.of(part) is MATRIX for part in node.walk())
        return node.op == "add" and has_response and has_design and bool(_INTERCEPTS.fullmatch(letter))

    def _is_measured(self, total: Node) -> bool:
        """Whether the sum stands in a norm, an inner product, a call of f or an equation."""

        def carries(node: Node) -> bool:
            return node is total or (node.op in ("add", "neg", "mul", "div") and any(map(carries, node.args)))

        holders = (node for formula in self.formulas for node in formula.node.walk())
        return any(
            any(map(carries, node.args))
            for node in holders
            if node.op in ("=", "transpose")
            or node.is_call("norm", "dot", "f", "grad", "hess")
            or (node.op == "mul" and self.of(node.args[0]) in (ROW, MATRIX))
        )

    def _find_entries(self) -> bool:
        """x1 and x_i are entries where x is a vector. True if a formula was rewritten."""
        written = {node.value: node for f in self.formulas for node in f.node.walk() if node.op == "name"}
        entries = {}
        for name, node in written.items():
            match = re.fullmatch(r"(.*?\D)([1-9]\d*)|(.+)_([ijkl]{1,2}|[nmN])", name)
            if not (match and self.is_open(name)) or is_bound(name):
                continue
            stem, places = (
                (match[1], [nodes.number(int(match[2]))]) if match[1] else (match[3], map(nodes.name, match[4]))
            )
            is_number = self.open.get(name, NUMBER) is NUMBER
            kind = self.of_name(stem)
            is_named = stem in written or any(f"{stem}_{letter}" in written for letter in INDEX_LETTERS)
            if is_named and kind is None and self.context.use is Use.PROBLEM:  # x1 + x2, with x ≥ 0
                kind = VECTOR if {stem + "1", stem + "2"} <= written.keys() else None
            if match[1] and self.context.use is Use.FIT and not self.is_open(stem):
                continue  # x1 is a parameter beside the column x
            if (kind is MATRIX or (kind is VECTOR and is_number)) or (node.spelling == "[" and stem in written):
                entries[node] = Node("index", (replace(node, value=stem), *places), column=node.column)
        rewritten = [
            self._for_all(f._replace(node=f.node.substitute(entries)) if entries else f) for f in self.formulas
        ]
        changed, self.formulas = any(new is not old for new, old in zip(rewritten, self.formulas)), rewritten
        return changed

    def _for_all(self, formula: Formula) -> Formula:
        """As a constraint, x_i ≥ 0 means every i."""
        node = formula.node
        lookups = [part for part in node.walk() if part.op == "index" and not self.is_sequence(part.args[0])]
        loose = {name for part in lookups for place in part.args[1:] for name in place.names()}
        for letter in (name for name in INDEX_LETTERS if name in loose and self.is_open(name)):
            if self.context.use is Use.CLAIM and any(
                letter in f.node.names() for f in self.formulas if f is not formula
            ):
                continue
            index = nodes.name(letter)
            length = next(lengths_indexed(node, index), None)
            if length is None or not node.is_statement:
                with formula.located():
                    raise InputError(
                        f"nothing says which values {letter} takes. Write a sum over it, as in "
                        f"sum(…, {letter}, 1, n), or end a statement with 'for {letter} = 1, …, n'."
                    )
            own = nodes.name(f"{letter}#{id(formula)}")
            node = Node("forall", (node.substitute({index: own}), own, nodes.number(1), length), spelling="all")
        return formula if node is formula.node else formula._replace(node=node)
