"""Chains of relations: a ≤ b = c on one line, or a line that begins with a relation and continues the one before."""

import re
from collections.abc import Sequence

from tutor.errors import InputError
from tutor.language import Vocabulary, parse, show
from tutor.language.nodes import RELATIONS
from tutor.language.spelling import plain_characters

_OPENS = re.compile(
    r"\s*(?:\.\.\.|…|\\[lc]?dots)?\s*&?\s*(?=(?!<?=+>)[<>=≤≥⪯⪰≺≻]|\\(?:[lg]eq?(?:slant)?|[lg]t)(?![a-z]))"
)


def continuation(claim: str) -> str | None:
    """The line from its relation on, if it begins with one."""
    opening = _OPENS.match(plain_characters(claim))
    return claim[opening.end() :] if opening else None


def whole_lines(claims: Sequence[str]) -> list[str]:
    """With something before each opening relation, so that the names in the lines can be found."""
    if claims and continuation(claims[0]):
        raise InputError("line 1: it begins with a relation, but there is no line before it to continue.")
    return [f"0 {rest}" if (rest := continuation(claim)) else claim for claim in claims]


def continued(before: str, rest: str, vocabulary: Vocabulary) -> str:
    """The whole line: it starts where the one before ends, under the same conditions."""
    node, conditions = parse(before, vocabulary), ""
    while node.op == "implies":
        node, conditions = node.args[1], f"{conditions}{show(node.args[0])} ⇒ "
    last = node.args[-1] if node.value == "chain" else node
    if last.op not in RELATIONS:
        raise InputError("it begins with a relation, but the line before does not end in one side of a relation.")
    return f"{conditions}{show(last.args[1])} {rest}"
