"""`x in SET` as a statement about x."""

from collections.abc import Sequence
from dataclasses import replace

from tutor.language import nodes
from tutor.language.indices import Fail
from tutor.language.nodes import Node

_INFINITY = nodes.name("infinity")


def all_of(parts: Sequence[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node("and", tuple(parts), column=parts[0].column)


def _relation(op: str, left: Node, right: Node) -> Node:
    return Node(op, (left, right), column=left.column)


def in_space(member: Node, letter: str, lengths: Sequence[Node]) -> list[Node]:
    """R, Z or N, with a + for the part that is not negative."""
    space = Node("space", (member, *lengths), "R" if letter[0] == "R" else "Z", member.column)
    return [space, *[_relation(">=", member, nodes.number(0))] * (letter[-1] in "+N")]


def in_interval(member: Node, brackets: str, low: Node, high: Node) -> Node:
    links = [_relation("<=" if brackets[0] == "[" else "<", low, member)] * (low != -_INFINITY)
    links += [_relation("<=" if brackets[1] == "]" else "<", member, high)] * (high != _INFINITY)
    if not links:
        return in_space(member, "R", ())[0]
    return links[0] if len(links) == 1 else replace(all_of(links), value="chain")


def in_described(member: Node, form: Node, conditions: Sequence[Node]) -> Node:
    """{form : conditions}. Unless the form is a name, the statement says that values of its names exist."""
    if form.op == "space":
        form, conditions = form.args[0], [form, *conditions]
    if form.op == "name":
        return all_of([condition.substitute({form: member}) for condition in conditions])
    return replace(all_of([_relation("=", member, form), *conditions]), value="exists")


def in_list(member: Node, items: Sequence[Node], length: Node | None, fail: Fail) -> Node:
    """{a, b}, or {0, 1} to the power `length`."""
    if length is None:
        choices = [_relation("=", member, item) for item in items]
        return choices[0] if len(choices) == 1 else Node("or", tuple(choices), column=member.column, spelling="in")
    if (ends := whole_span(items)) is None:
        fail("only whole numbers in a row can be taken to a power, as in {0, 1}^n.", items[0].column)
    return all_of([*in_space(member, "Z", [length]), in_interval(member, "[]", *ends)])


def whole_span(items: Sequence[Node]) -> tuple[Node, Node] | None:
    """The first and the last of some whole numbers that follow one another."""
    values = sorted(-item.args[0].value if item.op == "neg" else item.value for item in items if _is_number(item))
    if len(values) < len(items) or any(value != int(values[0]) + i for i, value in enumerate(values)):
        return None
    return nodes.number(values[0]), nodes.number(values[-1])


def _is_number(node: Node) -> bool:
    return (node.args[0] if node.op == "neg" else node).op == "number"
