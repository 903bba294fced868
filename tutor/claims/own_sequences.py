"""The sequences that a text with no method speaks of, such as the a of a[k+1] ≤ ρ a[k]. They start at index 0."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from tutor.claims.claim import Shape
from tutor.language import Node, nodes
from tutor.language.nodes import conjuncts, runs_over_range

# The letters that may count the terms, the usual one first.
_COUNTERS = ("k", "n", "t", "i", "j")
_ZERO = nodes.number(0)


@dataclass(frozen=True)
class OwnSequences:
    """`shapes` are those of their terms. The `indices` are the whole numbers from 0 up that count the terms.

    A hypothesis holds at every value of the `counter`, i and j. Any other index, such as the N of a[N], is fixed.
    """

    shapes: Mapping[str, Shape] = field(default_factory=dict)
    indices: tuple[str, ...] = ()
    counter: str = "k"

    def __bool__(self) -> bool:
        return bool(self.shapes)

    def is_term(self, node: Node) -> bool:
        return node.op == "index" and node.args[0].op == "name" and node.args[0].value in self.shapes

    def running(self, statement: Node) -> list[str]:
        """The indices for all of whose values a hypothesis holds. One such as k ≥ 1, with no term, has none."""
        return [name for name in index_names([statement], self.shapes) if self._runs(name)]

    def _runs(self, name: str) -> bool:
        return name in (self.counter, "i", "j") and name in self.indices

    def with_ranges(self, parts: Sequence[Node]) -> list[Node]:
        """The parts of one hypothesis. In "a[k+1] ≤ a[k], k ≥ 1", the second says where the first starts."""
        parts = [piece for part in parts for piece in self._unbound(part)]
        bounds = [part for part in parts if not self.running(part) and any(map(self._runs, part.free_names()))]

        def limited(part: Node) -> Node:
            own = tuple(bound for bound in bounds if set(bound.free_names()) & set(self.running(part)))
            return Node("implies", (Node("and", own) if own[1:] else own[0], part)) if own else part

        return list(map(limited, parts))

    def _unbound(self, part: Node) -> list[Node]:
        """ "… for k = 1, …, N" as a statement about every k, under a condition."""
        if part.op != "forall" or part.bound_name not in self.running(part.args[0]):
            return [part]
        body, k, first, last = part.args
        if k.value in (*first.free_names(), *last.free_names()):
            return [part]
        within = Node("and", (Node("<=", (first, k)), Node("<=", (k, last))))
        return [Node("implies", (within, piece)) for piece in conjuncts(body)]


def is_first(node: Node) -> bool:
    return node.op == "index" and node.args[1:] == (_ZERO,)


def counter_of(formulas: Sequence[Node]) -> str:
    """k, unless nothing has that index and there is a recurrence in another letter, as in a[n+1]."""
    walked = [node for formula in formulas for node in formula.walk()]
    places = [node.args[1] for node in walked if node.op == "index"]
    if any("k" in place.names() for place in places) or any(n.op == "name" and n.value.endswith("_k") for n in walked):
        return "k"
    free = {name for formula in formulas for name in formula.free_names()}
    shifted = {name for place in places if place.op == "add" for name in place.names()}
    return next((letter for letter in _COUNTERS if letter in shifted & free), "k")


def sequence_names(formulas: Iterable[Node], counter: str) -> list[str]:
    """Those with that index or 0, which never stand alone as a vector does."""
    uses = [use for formula in formulas for use in _uses(formula, frozenset([counter]))]
    alone = {name for name, counts in uses if counts is None}
    return list(dict.fromkeys(name for name, counts in uses if counts and name not in alone))


def _uses(node: Node, counters: frozenset[str]) -> Iterator[tuple[str, bool | None]]:
    """Each name, with whether its index is one of a sequence, or None if it has no index."""
    rest = node.args
    if node.op == "name":
        stem, _, below = node.value.rpartition("_")
        yield (stem, True) if stem and below in counters else (node.value, None)
    elif (node.op == "index" or node.spelling == "(k)") and len(rest) == 2 and rest[0].op == "name":
        base, place = rest
        yield base.value, place == _ZERO or bool(counters.intersection(place.free_names()))
        rest = (place,)
    elif node.bound_name:
        from_zero = runs_over_range(node) and rest[2] == _ZERO
        yield from _uses(rest[0], counters | {node.bound_name} if from_zero else counters - {node.bound_name})
        rest = rest[2:]
    for arg in rest:
        yield from _uses(arg, counters)


def index_names(formulas: Iterable[Node], sequences: Collection[str]) -> list[str]:
    """The free names in an index of a sequence or in a limit of a sum over one."""

    def counted(place: Node) -> Iterator[str]:
        if place.op == "name":
            yield place.value
        for arg in place.args if place.op in ("add", "neg", "mul") else ():
            yield from counted(arg)

    def inside(node: Node) -> Iterator[str]:
        is_term = node.op == "index" and node.args[0].op == "name" and node.args[0].value in sequences
        is_over_terms = runs_over_range(node) and any(name in sequences for name in node.args[0].names())
        for place in node.args[1:2] if is_term else node.args[2:] if is_over_terms else ():
            yield from counted(place)
        for i, arg in enumerate(node.args):
            yield from (name for name in inside(arg) if i > 1 or name != node.bound_name)

    return list(dict.fromkeys(name for formula in formulas for name in inside(formula)))


def without_indices(formula: Node, names: Mapping[str, str]) -> Node:
    """With one of these names for all terms of a sequence, so that its use shows whether they are vectors."""

    def stripped(node: Node) -> Node:
        is_term = node.op == "index" and node.args[0].op == "name" and node.args[0].value in names and not node.args[2:]
        return nodes.name(names[node.args[0].value]) if is_term else node

    return formula.rewrite(stripped)


def values_at_iterates(hypotheses: Sequence[Node], names: Collection[str]) -> dict[str, str]:
    """On a problem, f[k] and g[k] are the value and the gradient at x[k], unless a hypothesis says what they are."""

    def is_own(name: str, function: str) -> bool:
        equated = (side for part in hypotheses if part.op == "=" for side in part.args)
        is_defined = any(side.op == "index" and side.args[0] == nodes.name(name) for side in equated)
        return is_defined or any(name in part.names() and function in part.calls() for part in hypotheses)

    return {
        name: function for name, function in (("f", "f"), ("g", "grad")) if name in names and not is_own(name, function)
    }


def at_iterates(formula: Node, functions: Mapping[str, str]) -> Node:
    def written_out(node: Node) -> Node:
        if node.op == "index" and node.args[0].op == "name" and node.args[0].value in functions:
            return nodes.call(functions[node.args[0].value], replace(node, args=(nodes.name("x"), *node.args[1:])))
        return node

    return formula.rewrite(written_out) if functions else formula
