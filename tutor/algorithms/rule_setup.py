"""How a method is set up in a proof, which decides what update rules are true of it."""

from collections.abc import Mapping
from dataclasses import dataclass

from tutor.errors import InputError
from tutor.language import Node, nodes, show


@dataclass(frozen=True)
class Setup:
    """`settings` has a word or a formula for each parameter. The flags say what is known of every problem.

    f `is_finite` if it has a value everywhere, and `is_smooth` if its gradient is M-Lipschitz. It `has_M` also if
    only its smooth part is so. If a run `is_endless`, a proof lets it go on where the method would stop, so
    the rules must leave it a way to go on. `facts` are those of the family. `horizon` is the latest iteration that
    the proof spells out. It `is_fixed` if it speaks of no other, and has no root of a number.
    """

    settings: Mapping[str, str | Node]
    family: str = ""
    is_convex: bool = False
    is_finite: bool = False
    is_smooth: bool = False
    has_M: bool = False
    is_endless: bool = False
    facts: tuple[str, ...] = ()
    horizon: int = 0
    is_fixed: bool = False

    def word(self, name: str) -> str | None:
        return value if isinstance(value := self.settings[name], str) else None

    def formula(self, name: str, ahead: int = 0) -> str:
        """The setting as a factor of a product, at the iteration k + ahead."""
        node, k = self.settings[name], nodes.name("k")
        assert isinstance(node, Node)
        if ahead and "k" in node.names():
            node = _simplified(node.substitute({k: k + nodes.number(ahead)}))
        return show(node) if node.op in ("name", "index") else f"({show(node)})"


def _simplified(formula: Node) -> Node:
    """With k/(k + 3) for max(k + 1 − 1, 0)/(k + 1 + 2)."""
    import sympy

    from tutor.language.symbolic import from_sympy, to_sympy

    try:
        return from_sympy(to_sympy(formula, {"k": sympy.Symbol("k", integer=True, nonnegative=True)}))
    except (InputError, TypeError):
        return formula
