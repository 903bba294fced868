"""The indices at which a statement looks into a run."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from tutor.language import Node, nodes
from tutor.language.nodes import runs_over_range

# Each name's coefficient, with the constant under "".
Affine = dict[str, int | Fraction]
ZERO, ONE = nodes.number(0), nodes.number(1)
# In the place of an index that cannot be bounded. No formula can spell it, so it is never known to exist.
UNBOUNDED = nodes.name("?")


def affine(node: Node) -> Affine | None:
    if node.op == "name":
        return {node.value: 1}
    if node.op == "number":
        return {"": node.value.numerator if node.value.denominator == 1 else node.value} if node.value else {}
    parts = [form for arg in node.args if (form := affine(arg)) is not None] if node.op in ("add", "neg", "mul") else []
    if not parts or len(parts) < len(node.args):
        return None
    if node.op == "mul":
        constant, other = sorted(parts, key=any)
        return None if any(constant) else plus({}, other, constant.get("", 0))
    total: Affine = {}
    for part in parts:
        total = plus(total, part, -1 if node.op == "neg" else 1)
    return total


def plus(one: Affine, other: Affine, times: int | Fraction = 1) -> Affine:
    total = dict(one)
    for name, weight in other.items():
        total[name] = total.get(name, 0) + times * weight
        if not total[name]:
            del total[name]
    return total


def simplest(index: Node) -> Node:
    """(k + 1) − 1 as k, so that equal indices are written alike."""
    is_plain = index.op == "add" and [arg.op for arg in index.args] == ["name", "number"] and index.args[1].value
    return index if not index.args or is_plain or (form := affine(index)) is None else written(form)


def written(form: Affine) -> Node:
    terms = []
    for name, weight in sorted(form.items(), key=lambda item: (not item[0], item[1] < 0, item[0])):
        size = nodes.number(abs(Fraction(weight)))
        term = size if not name else nodes.name(name) if abs(weight) == 1 else size * nodes.name(name)
        terms.append(term if weight > 0 else -term)
    return Node("add", tuple(terms)) if len(terms) > 1 else terms[0] if terms else ZERO


def put(statement: Node, values: Mapping[Node, Node]) -> Node:
    """With these values for its variables, and with its indices at their simplest."""

    def tidied(node: Node) -> Node:
        kept = 1 if node.op == "index" else 2 if runs_over_range(node) else None
        if kept is None:
            return node
        return Node(node.op, (*node.args[:kept], *map(simplest, node.args[kept:])), node.value, 0, node.spelling)

    moved = {old: new for old, new in values.items() if old != new}
    return (statement.substitute(moved) if moved else statement).rewrite(tidied)


def lookups(node: Node, is_sequence: Callable[[str], bool]) -> Iterator[tuple[Node, tuple[Node, ...]]]:
    """Each x[…], with the conditions under which it is read, outermost first. In a sum, its first and last count."""
    if runs_over_range(node):
        term, index, *ends = node.args
        for lookup, inner in lookups(term, is_sequence):
            is_bounded = index.value not in lookup.free_names() or affine(lookup.args[1]) is not None
            for end in ends if is_bounded else [UNBOUNDED]:
                yield put(lookup, {index: end}), (Node("<=", tuple(ends)), *(put(c, {index: end}) for c in inner))
        for end in ends:
            yield from lookups(end, is_sequence)
        return
    if node.op == "index" and node.args[0].op == "name" and is_sequence(node.args[0].value):
        yield Node("index", (node.args[0], simplest(node.args[1]))), ()
    for arg in node.args:
        yield from lookups(arg, is_sequence)


def outside_ranges(node: Node) -> Iterator[Node]:
    """The node and all below it, but for the insides of sums."""
    yield node
    for arg in () if runs_over_range(node) else node.args:
        yield from outside_ranges(arg)
