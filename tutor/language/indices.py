"""Subscripts and superscripts that count: the i of a sum, and the k of x^k."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NoReturn

from tutor.language import nodes
from tutor.language.nodes import OVER_INDEX, Node
from tutor.language.printing import show
from tutor.language.vocabulary import INDEX_LETTERS, RUN_INDICES, Vocabulary

Fail = Callable[[str, int], NoReturn]
_ONE = nodes.number(1)
# Nobody raises these to the power k.
_ITERATES = ("x", "g", "d", "f")


def _subscripted(node: Node) -> tuple[str, str] | None:
    """x_i as x and i."""
    match = re.fullmatch(r"(.+)_([A-Za-z]{1,2})", node.value) if node.op == "name" else None
    return (match[1], match[2]) if match else None


def counters(node: Node) -> list[str]:
    """The free names that stand in an index or a subscript."""
    found = [name for place in node.args[1:] for name in place.free_names()] if node.op == "index" else []
    found += split[1] if (split := _subscripted(node)) else ""
    found += node.args[1].free_names() if node.spelling == "(k)" else []
    inside = (name for arg in node.args for name in counters(arg))
    return [name for name in dict.fromkeys([*found, *inside]) if name != node.bound_name]


def mentions(node: Node, index: str) -> bool:
    return index in node.free_names() or index in counters(node)


def runs_over_index(args: Sequence[Node]) -> bool:
    """Whether min(a, i, 0, k) is the least term a, and not the least of four numbers."""
    if len(args) != 4 or args[1].op != "name":
        return False
    index = args[1].value
    return index in counters(args[0]) or (index in INDEX_LETTERS and index in args[0].free_names())


def with_limits(function: str, below: list[Node], above: Node | None, term: Node, fail: Fail) -> Node:
    """Σ as a call. Limits that are left out are filled in by `resolved`."""
    column = below[0].column if below else term.column
    if all(part.op == "name" for part in below) and above is None:
        for index in reversed(below):
            term = Node("call", (term, index), function, column)
        return term if below else Node("call", (term,), function, column, "Σ")
    *others, limit = below or [term]
    ends: list[Node] | None = None
    if limit.op == "=" and above is not None:
        index, ends = limit.args[0], [limit.args[1], above]
    elif limit.op == "name" and above is not None and below:
        index, ends = limit, [_ONE, above]
    elif limit.value == "chain" and len(limit.args) == 2 and all(link.op in ("<", "<=") for link in limit.args):
        (low, index), high = limit.args[0].args, limit.args[1].args[1]
        ends = [low + _ONE if limit.args[0].op == "<" else low, high - _ONE if limit.args[1].op == "<" else high]
    elif limit.op in ("<", "<=") and above is None:
        index, high = limit.args
        ends = [replace(_ONE, spelling="first"), high - _ONE if limit.op == "<" else high]
    if ends is None or any(part.op != "name" for part in (*others, index)):
        fail("write the limits as in \\sum_{i=1}^n or \\min_{0 \\le i \\le k}.", column)
    for each in reversed([*others, index]):
        term = Node("call", (term, each, *ends), function, column)
    return term


def resolved(node: Node, known: Vocabulary, fail: Fail, bound: frozenset[str] = frozenset()) -> Node:
    """Inside a sum over i, x_i is an entry of x. A sum with no limits runs over the entries of what it indexes."""
    if (split := _subscripted(node)) and set(split[1]) <= bound and not known.knows(node.value):
        stem, places = split
        return Node("index", (replace(node, value=stem), *map(nodes.name, places)), column=node.column)
    if node.spelling == "(k)" and node.args[0].op == "name" and bound.intersection(node.args[1].names()):
        return Node("index", node.args, column=node.column)
    if node.spelling == "Σ":
        term = node.args[0]
        loose = [name for name in counters(term) if name in INDEX_LETTERS and name not in bound]
        loose = [name for name in loose if name != "k" or not known.knows("k")]
        for name in reversed(loose):
            term = Node("call", (term, nodes.name(name)), node.value, node.column)
        return resolved(term if loose else replace(node, spelling=""), known, fail, bound)
    if not (node.is_call(*OVER_INDEX) or node.op == "forall") or not node.bound_name:
        return replace(node, args=tuple(resolved(arg, known, fail, bound) for arg in node.args)) if node.args else node
    term, index, *ends = node.args
    if ends and ends[0].spelling == "first":
        if outer := [name for name in ends[1].names() if name == "j" and name not in bound and name in counters(term)]:
            return resolved(Node("call", (node, nodes.name(outer[0])), node.value, node.column), known, fail, bound)
        term = resolved(term, known, fail, bound | {index.value})
        ends[0] = nodes.number(0) if _on_run(term, index, known) else _ONE
    term = resolved(term, known, fail, bound | {index.value})
    if not ends:
        lengths = [length for length in lengths_indexed(term, index) if not _on_run(term, index, known)]
        if not lengths:
            fail(f"nothing shows where {index.value} starts and ends. Give its limits.", node.column)
        return replace(node, args=(term, index, _ONE, lengths[0]), spelling="all")
    return replace(node, args=(term, index, *(resolved(end, known, fail, bound) for end in ends)))


def _on_run(term: Node, index: Node, known: Vocabulary) -> bool:
    lookups = (part.args for part in term.walk() if part.op == "index" and part.args[0].op == "name")
    return any(base.value in known.sequences and index.value in first.names() for base, first, *_ in lookups)


def lengths_indexed(term: Node, index: Node) -> Iterator[Node]:
    """The length of each vector, or side of a matrix, that the index alone runs along."""
    for part in term.walk():
        for axis, place in enumerate(part.args[1:] if part.op == "index" else ()):
            if place == index and index.value not in part.args[0].names():
                yield nodes.call("size", Node("transpose", part.args[:1]) if axis else part.args[0])


def iterate(base: Node, exponent: Node, in_brackets: bool, known: Vocabulary, fail: Fail) -> Node | None:
    """x^{k+1} as x[k+1], or None if it is a power. `in_brackets` marks the spelling x^{(k)}."""
    entry = base.args[1:] if base.op == "index" and base.spelling == "_" and "k" not in base.names() else ()
    sequence = base.args[0] if entry else base
    if sequence.op != "name" or sequence.value not in known.sequences - known.names:
        return None
    is_vector = len(known.shape_of.get(sequence.value, ())) == 1 or sequence.value in _ITERATES[:3]
    names = exponent.names()
    counts = bool(names) and all(name in RUN_INDICES or not known.knows(name) for name in names) and _whole(exponent)
    lookup = Node("index", (sequence, exponent), column=base.column)
    if entry:
        return Node("index", (lookup, *entry), column=base.column) if is_vector and (counts or in_brackets) else None
    if in_brackets or ((is_vector or sequence.value in _ITERATES) and (counts or exponent in (nodes.number(0), _ONE))):
        return lookup
    if counts:
        power = Node("index", (sequence, nodes.name("k"))) ** exponent
        fail(f"this can be read as {show(lookup)} or as the power {show(power)}. Write one of them.", base.column)
    return None


def _whole(node: Node) -> bool:
    return all(p.op in ("name", "add", "neg", "mul") or (p.op == "number" and not p.value % 1) for p in node.walk())
