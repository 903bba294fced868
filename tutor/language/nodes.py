"""The syntax tree of a formula."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any
from unicodedata import east_asian_width

from tutor.errors import InputError

RELATIONS = ("<=", "<", ">=", ">", "=", "!=")
CONNECTIVES = ("and", "or", "not", "implies")
# Each entrywise operation, with the plain one that it equals on numbers.
ENTRYWISE = {"emul": "mul", "ediv": "div", "epow": "pow"}
# Written f(term, i, first, last).
OVER_INDEX = ("sum", "prod", "mean", "minover", "maxover")
_BINDERS = (*OVER_INDEX, "sup", "inf", "prox", "proj")


class FormulaError(InputError):
    """A fault in a formula, shown with a caret under its column."""

    def __init__(self, reason: str, text: str, column: int) -> None:
        self.reason, self.text, self.column = reason, text, column
        first = max(0, column - 45)
        excerpt = "".join(c if c.isprintable() else " " for c in text[first : first + 70])
        before = ("…" if first else "") + excerpt[: column - first]
        after = excerpt[column - first :] + ("…" if len(text) > first + 70 else "")
        indent = sum(2 if east_asian_width(c) in "WF" else 1 for c in before)
        super().__init__(f"column {column + 1}: {reason}\n    {before}{after}\n    {' ' * indent}^")

    def __reduce__(self) -> tuple[type, tuple[str, str, int]]:
        return FormulaError, (self.reason, self.text, self.column)


@dataclass(frozen=True, slots=True)
class Node:
    """One operation and its operands.

    `op` is number or name (held in `value`), call (the function's name is `value`), index, range, add, neg, mul, div,
    pow, one of ENTRYWISE, transpose, array, a relation, a connective, forall, or space (as in x ∈ R³). `spelling` keeps
    how the operation was written, where that helps to settle what it means. Arithmetic on nodes builds larger nodes.
    """

    op: str
    args: tuple[Node, ...] = ()
    value: Any = None
    column: int = field(default=0, compare=False)
    spelling: str = field(default="", compare=False)

    def __add__(self, other: Node) -> Node:
        return Node("add", (*self.args, other) if self.op == "add" else (self, other))

    def __sub__(self, other: Node) -> Node:
        return self + -other

    def __neg__(self) -> Node:
        return Node("neg", (self,))

    def __mul__(self, other: Node) -> Node:
        return Node("mul", (self, other))

    def __truediv__(self, other: Node) -> Node:
        return Node("div", (self, other))

    def __pow__(self, other: Node) -> Node:
        return Node("pow", (self, other))

    @property
    def is_statement(self) -> bool:
        return self.op in RELATIONS or self.op in CONNECTIVES or self.op in ("forall", "space")

    def is_call(self, *functions: str) -> bool:
        return self.op == "call" and self.value in functions

    def walk(self) -> Iterator[Node]:
        """This node and all below it, left to right."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.args))

    def names(self) -> list[str]:
        return list(dict.fromkeys(node.value for node in self.walk() if node.op == "name"))

    @property
    def bound_name(self) -> str | None:
        """The variable that a sum, a supremum or the like runs over."""
        binds = self.op == "forall" or (self.is_call(*_BINDERS) and len(self.args) > 1)
        return self.args[1].value if binds else None

    def free_names(self) -> list[str]:
        if self.op == "name":
            return [self.value]
        bound = self.bound_name
        found = (name for i, arg in enumerate(self.args) for name in arg.free_names() if i > 1 or name != bound)
        return list(dict.fromkeys(found))

    def rewrite(self, rule: Callable[[Node], Node]) -> Node:
        """Apply the rule to every node, innermost first."""
        return rule(replace(self, args=tuple(arg.rewrite(rule) for arg in self.args)) if self.args else self)

    def calls(self) -> set[str]:
        return {node.value for node in self.walk() if node.op == "call"}

    def substitute(self, replacements: Mapping[Node, Node]) -> Node:
        if self in replacements:
            return replacements[self]
        if bound := self.bound_name:
            body, variable, *rest = self.args
            parts = set(body.walk())
            inside = {old: new for old, new in replacements.items() if old in parts and bound not in old.names()}
            brought = {name for new in inside.values() for name in new.free_names()}
            if bound in brought:  # it must not capture that name
                while bound in brought or bound in body.names():
                    bound += "_new"
                variable = inside[self.args[1]] = replace(variable, value=bound)
            return replace(
                self, args=(body.substitute(inside), variable, *(arg.substitute(replacements) for arg in rest))
            )
        return replace(self, args=tuple(arg.substitute(replacements) for arg in self.args)) if self.args else self


def number(value: int | Fraction) -> Node:
    return Node("number", value=Fraction(value)) if value >= 0 else -Node("number", value=Fraction(-value))


def name(text: str) -> Node:
    return Node("name", value=text)


def call(function: str, *args: Node) -> Node:
    return Node("call", args, function)


def signed_terms(node: Node, sign: int = 1) -> Iterator[tuple[int, Node]]:
    """The terms of a sum, each with its sign."""
    if node.op in ("add", "neg"):
        for part in node.args:
            yield from signed_terms(part, -sign if node.op == "neg" else sign)
    else:
        yield sign, node


def runs_over_range(node: Node) -> bool:
    """Whether it is a sum, a least term or the like, or a statement for each index."""
    return (node.op == "forall" or node.is_call(*OVER_INDEX)) and len(node.args) == 4


def low_and_high(relation: Node) -> tuple[Node, ...]:
    """The smaller side of a comparison, then the larger. Those of an equation keep their order."""
    return relation.args[::-1] if relation.op[0] == ">" else relation.args


def conjuncts(statement: Node) -> list[Node]:
    """The parts of `a and b` or of a chain `a <= b <= c`."""
    return [part for arg in statement.args for part in conjuncts(arg)] if statement.op == "and" else [statement]


def two_ends(links: Sequence[Node]) -> Node | None:
    """Of a ≤ b = c < d, that a < d. None if the links do not join, or point both ways."""
    ops = {link.op for link in links}
    if not (ops <= {"<", "<=", "="} or ops <= {">", ">=", "="}) or any(link.value == "⪯" for link in links):
        return None
    if not links or any(one.args[1] != other.args[0] for one, other in zip(links, links[1:])):
        return None
    return Node(min(ops, key=lambda op: (op == "=", len(op))), (links[0].args[0], links[-1].args[1]))
