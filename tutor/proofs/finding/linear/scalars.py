"""Formulas in the constants alone, for the strategies that take a claim apart."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from tutor.language import Node
from tutor.proofs.finding.algebra.constants import Sign
from tutor.proofs.finding.algebra.ratios import OutOfReach, Ratio
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.linear.setting import Setting


class Scalars:
    def __init__(self, draft: Draft, conditions: Sequence[Node]) -> None:
        setting = Setting(draft, Goal(Node("and"), tuple(conditions)))
        self._read, self._numbers, self.written = setting.reading.read, setting.numbers, setting.numbers.written

    def of(self, node: Node) -> Ratio | None:
        """None if it has a value of f or a vector in it."""
        with suppress(OutOfReach):
            if isinstance(value := self._read(node).value, Ratio):
                return value
        return None

    def is_never_negative(self, node: Node) -> bool:
        value = self.of(node)
        return value is not None and self._numbers.allows(Sign(value, ">="))

    def tidied(self, node: Node) -> Node:
        """As it is, unless it can be written more shortly."""
        value = self.of(node)
        return node if value is None else min(node, self.written(value), key=lambda one: len(list(one.walk())))

    def are_equal(self, one: Node, other: Node) -> bool:
        """Of any two formulas."""
        with suppress(OutOfReach):
            return one == other or bool(self._read(one).value == self._read(other).value)
        return False
