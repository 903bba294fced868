"""What a step speaks of. It only guides the choice of the points and indices at which something is cited."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from tutor.language import Node, nodes
from tutor.language.nodes import conjuncts, signed_terms
from tutor.proofs.indices import ONE, lookups, outside_ranges, simplest
from tutor.proofs.situation import Situation

XSTAR = nodes.name("xstar")
# Functions that count as one here: a statement about the value of f's smooth part bears on the value of f.
_KINDS = {"smooth": "f", "nonsmooth": "f", "smoothgrad": "grad"}
_OF_ITERATE = {"f": "f", "g": "grad"}


def evaluations(statement: Node, situation: Situation) -> Iterator[Node]:
    """Each value, gradient or other map of the problem that the statement takes at a point, as a call."""
    for node in outside_ranges(statement):
        if node.op == "call" and situation.scope.axes(node.value + "()") is not None:
            yield nodes.call(_KINDS.get(node.value, node.value), *node.args)
        elif node.op == "name" and node.value == "pstar":
            yield nodes.call("f", XSTAR)
    for lookup, guards in lookups(statement, situation.is_sequence):
        if not guards and (function := _OF_ITERATE.get(lookup.args[0].value)):
            yield nodes.call(function, Node("index", (nodes.name("x"), lookup.args[1])))


class Terms:
    """`hints` are formulas that the reason mentions. `with_ends`, the first and last terms of a sum count too."""

    def __init__(
        self, situation: Situation, statements: Iterable[Node], hints: Iterable[Node], with_ends: bool
    ) -> None:
        self.situation, self.statements, self.hints = situation, list(statements), list(hints)
        whole = Node("and", (*self.statements, *self.hints))
        read = list(lookups(whole, situation.is_sequence))
        # In an induction, the last term of a sum is what the step is about.
        has_ends = with_ends or bool(situation.values)
        ends = [at for at, guards in read if guards and has_ends and (at.args[1].names() or not situation.held)]
        self.entries = dict.fromkeys([*(lookup for lookup, guards in read if not guards), *ends])
        self.indices = dict.fromkeys(lookup.args[1] for lookup in self.entries)
        self._whole = Node("and", (whole, *ends))

    @cached_property
    def counts(self) -> bool:
        """Whether the step is about any index, and not only about the first iterations."""
        return any(name in self.situation.shapes.indices for name in self.statements[0].free_names())

    def has(self, lookup: Node) -> bool:
        """f[k] and g[k] speak of x[k]."""
        names = [nodes.name(name) for name in ("x", *_OF_ITERATE)] if lookup.args[0].value == "x" else lookup.args[:1]
        return any(Node("index", (name, lookup.args[1])) in self.entries for name in names)

    @cached_property
    def _names(self) -> dict[Node, Node]:
        """x[k+1] for the proximal(…) that it equals."""
        equations = (part.args for part in conjuncts(self._whole) if part.op == "=")
        return {right: left for left, right in equations if left.op in ("index", "name") and right.op == "call"}

    @cached_property
    def evaluated(self) -> dict[Node, None]:
        return dict.fromkeys(map(self._named, evaluations(self._whole, self.situation)))

    def _named(self, call: Node) -> Node:
        return nodes.call(call.value, *(self._names.get(arg, arg) for arg in call.args))

    def lacks(self, call: Node) -> bool:
        """What is evaluated at x* is known without being mentioned."""
        return call.args != (XSTAR,) and self._named(call) not in self.evaluated

    def _axes(self, node: Node) -> int | None:
        if node.op == "name":
            shape = self.situation.shapes.free.get(node.value)
            return len(shape) if shape is not None else 1 if node == XSTAR else None
        return self.situation.scope.axes(f"{node.args[0].value}[]") if node.op == "index" else None

    @cached_property
    def points(self) -> list[Node]:
        """Those at which something is evaluated come first."""
        hinted = [hint for hint in self.hints if not hint.is_statement and self.situation.has_kind(hint, 1)]
        iterates = [entry for entry in self.entries if entry.args[0].value in ("x", "y", "z")]
        named = [node for node in (*iterates, *outside_ranges(self._whole)) if node.op != "index" or node in iterates]
        found = [*hinted, *(call.args[0] for call in self.evaluated), *(n for n in named if self._axes(n) == 1)]
        return list(dict.fromkeys([*found, *[XSTAR] * (self.situation.scope.axes("xstar") == 1)]))

    @cached_property
    def directions(self) -> list[Node]:
        """The vectors that a matrix is applied to."""
        products = dict.fromkeys(node for node in outside_ranges(self._whole) if node.op == "mul")
        has_kind = self.situation.has_kind
        applied = (node.args[1] for node in products if self._may_be_matrix(node.args[0]))
        return [vector for vector in dict.fromkeys(applied) if has_kind(vector, 1)]

    def _may_be_matrix(self, factor: Node) -> bool:
        last = factor.args[-1] if factor.op == "mul" else factor
        return last.is_call("hess") or (last.op == "name" and self.situation.scope.axes(last.value) == 2)

    @cached_property
    def gradient_steps(self) -> list[Node]:
        """The points at which the upper parabolas are lowest, unless the method's own next point is at hand."""
        slopes = (call for call in self.evaluated if call.value == "grad" and call.args != (XSTAR,))
        moves = any(simplest(index + ONE) in self.indices for index in self.indices)
        return [] if moves else [call.args[0] - call / nodes.name("M") for call in slopes]

    @cached_property
    def numbers(self) -> list[Node]:
        """The step of a proximal map, or the t of a point x − t d or t x + (1 − t) y."""
        steps = [arg for call in self.evaluated for arg in call.args[1:]]
        weights = [weight for call in self.evaluated for weight in self._weights(call.args[0]) if weight != ONE]
        found = dict.fromkeys([*steps, *self.hints, *weights])
        return [number for number in found if not number.is_statement and self.situation.has_kind(number, 0)]

    def _weights(self, vector: Node) -> Iterator[Node]:
        for _, term in signed_terms(vector):
            if term.op == "div":
                yield from (weight / term.args[1] for weight in self._weights(term.args[0]))
            elif term.op == "mul":
                yield next((factor for factor in term.args if self.situation.has_kind(factor, 0)), ONE)
            else:
                yield ONE
