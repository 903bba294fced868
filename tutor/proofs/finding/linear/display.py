"""Formulas with the method's definitions put in, so that the lines of a proof add up as they stand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tutor.language import Node, nodes
from tutor.language.nodes import signed_terms
from tutor.proofs.finding.algebra.forms import Form, Vector
from tutor.proofs.finding.algebra.ratios import ONE, ZERO, OutOfReach, Ratio, added, times
from tutor.proofs.finding.algebra.reading import GRADIENTS, VALUES, XSTAR, Reading, Use

# A weight, and what it multiplies: a value, an inner product or 1.
Term = tuple[Ratio, Node]
_ONE, _TWO = nodes.number(1), nodes.number(2)


def square_of(vector: Node) -> Node:
    return nodes.call("norm", vector) ** _TWO


def vectors_in(product: Node) -> tuple[Node, ...]:
    """The two sides of an inner product or a squared norm. Anything else has none."""
    if product.op == "pow" and product.args[0].is_call("norm") and product.args[1] == _TWO:
        return product.args[0].args[:1] * 2
    if product.op == "mul" and product.args[0].op == "transpose":
        return product.args[0].args[0], product.args[1]
    return product.args if product.is_call("dot") else ()


class Display:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.numbers = reading, reading.constants

    def named(self, formula: Node) -> Node:
        """With f[k], g[k] and p*."""

        def name(node: Node) -> Node:
            if node.is_call("f") and node.args == (XSTAR,):
                return nodes.name("pstar")
            if node.is_call("f", "grad") and node.args[0].op == "index" and node.args[0].args[0].value == "x":
                sequence = "f" if node.value == "f" else "g"
                if self.reading.draft.scope.axes(sequence + "[]") is not None:
                    return Node("index", (nodes.name(sequence), node.args[0].args[1]))
            return node

        return formula.rewrite(name)

    def atom(self, place: int) -> Node:
        node, points = self.reading.atoms[place], self.reading.points
        if node.is_call(*VALUES, *GRADIENTS):
            return self.named(replace(node, args=(points[self.reading.read(node.args[0]).value.frozen],)))
        return points.get(Vector({place: ONE}).frozen, node)

    def pieces(self, vector: Vector) -> list[Term]:
        """The points stay together, as in x[k] − x*. Each gradient is a piece of its own."""
        points = sorted(vector.keys() - self.reading.gradients, key=lambda i: (self.atom(i) == XSTAR, -i))
        found = [(weight, self.atom(i)) for i, weight in sorted(vector.items()) if i not in points]
        if points:
            first = vector[points[0]]
            found.insert(0, (first, self.total([(vector[i] / first, self.atom(i)) for i in points])))
        return found

    def vector(self, vector: Vector) -> Node:
        return added([term for weight, piece in self.pieces(vector) for term in self._spread(weight, piece)])

    def _spread(self, weight: Ratio, piece: Node) -> Sequence[Node]:
        return piece.args if weight == ONE and piece.op == "add" else [self.total([(weight, piece)])]

    def total(self, terms: Sequence[Term]) -> Node:
        sums: dict[Node, Ratio] = {}
        for weight, node in terms:
            sums[node] = sums.get(node, ZERO) + weight
        parts = ((self.numbers.written(weight), node) for node, weight in sums.items() if weight)
        return added([weight if node == _ONE else times(weight, node) for weight, node in parts])

    def terms(self, formula: Node) -> Iterator[Term]:
        for sign, node in signed_terms(formula):
            numbers = [self._number(arg) for arg in node.args] if node.op in ("mul", "div") else []
            if (whole := self._number(node)) is not None:
                yield whole * Ratio(sign), _ONE
            elif any(number is not None for number in numbers):
                side = int(numbers[1] is not None)
                factor = numbers[side] ** (-1 if node.op == "div" else 1) * Ratio(sign)  # type: ignore[operator]
                yield from ((factor * weight, part) for weight, part in self.terms(node.args[1 - side]))
            else:
                yield Ratio(sign), node

    def _number(self, node: Node) -> Ratio | None:
        try:
            value = self.reading.read(node).value
        except OutOfReach:
            return None
        return value if isinstance(value, Ratio) else None

    def put_in(self, node: Node, expanded: bool = False) -> list[Term]:
        """One value or inner product. With `expanded`, sums inside it are multiplied out."""
        if not (vectors := vectors_in(node)):
            value = self.reading.read(node).value
            if not isinstance(value, Form) or value.vectors:
                return [(ONE, node)]
            return [(weight, self.atom(key[0]) if key else _ONE) for key, weight in value.items()]
        values = [self.reading.read(vector).value for vector in vectors]
        sides = [self.pieces(value) for value in values]
        if all(map(self._is_written_out, vectors)) and all(
            len(v) > 1 or u.op != "add" for v, u in zip(values, vectors)
        ):
            return [(ONE, node)]
        if not expanded:
            signs = [-ONE if side and side[0][0] == -ONE else ONE for side in sides]
            whole = ([(sign, self.vector(value.scaled(sign)))] for sign, value in zip(signs, values))
            sides = [side if len(side) < 2 else as_one for side, as_one in zip(sides, whole)]
        return [(a * b, self._product(u, v)) for a, u in sides[0] for b, v in sides[1]]

    def _product(self, one: Node, other: Node) -> Node:
        order = sorted((one, other), key=lambda node: (node.op == "add", str(node)))
        return square_of(one) if one == other else nodes.call("dot", *order)

    def _is_written_out(self, vector: Node) -> bool:
        for _, part in self.terms(vector):
            value = self.reading.read(part).value
            if not isinstance(value, Vector) or list(value.values()) != [ONE] or self.atom(min(value)) != part:
                return False
        return not self.number_uses(vector)

    def number_uses(self, formula: Node) -> list[Use]:
        """The rules that define its numbers, such as α[k]."""
        named = (node for node in formula.walk() if node.op in ("name", "index") and self._number(node) is not None)
        return [use for node in named for use in self.reading.read(node).uses]

    def relation(self, relation: Node) -> tuple[Node, list[Use]]:
        """With the definitions that were needed."""
        relation = self.named(relation)
        sides, uses = list(relation.args), self.number_uses(relation)
        for i, side in enumerate(relation.args):
            terms = [(weight, node, self.put_in(node)) for weight, node in self.terms(side)]
            changed = [(node, new) for _, node, new in terms if new != [(ONE, node)]]
            uses += [use for node, new in changed for use in self.uses(node, new)]
            if changed or self.number_uses(side):
                sides[i] = self.total([(weight * share, part) for weight, _, new in terms for share, part in new])
        return replace(relation, args=tuple(sides)), list(dict.fromkeys(uses))

    def uses(self, node: Node, new: Sequence[Term]) -> list[Use]:
        return [use for part in (node, *(part for _, part in new)) for use in self.reading.read(part).uses]

    def inequality(self, form: Form) -> Node:
        """That the form is at least 0, with its values on the left."""
        values = [(-weight, self.atom(key[0])) for key, weight in form.items() if len(key) == 1]
        rest = [
            (weight, self._product(*map(self.atom, key)) if key else _ONE)
            for key, weight in form.items()
            if len(key) != 1
        ]
        return Node("<=", (self.total(values), self.total(rest)))
