"""Derivatives, and the limits of explicit sequences, worked out exactly before a claim is tested."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from tutor.claims.calculus.derivatives import derivative
from tutor.claims.calculus.sequences import limit_of
from tutor.claims.claim import NoClosedForm, Shape
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.nodes import conjuncts, low_and_high
from tutor.language.printing import show_name
from tutor.work_limit import OutOfWork, work_limit

WORK = 6_000_000
# The letters that count, in the order in which one is taken for a sequence's index. x and t go to ∞ through the reals.
_WHOLE, _REAL = ("k", "n", "j", "i", "N", "l", "m"), ("x", "t")


@dataclass(frozen=True)
class Calculus:
    """`shapes` has the free variables, and `known` the names of the problem and the run."""

    shapes: Mapping[str, Shape]
    known: Mapping[str, Shape]
    hypotheses: Sequence[Node]

    def work_out(self, formula: Node) -> Node:
        try:
            with work_limit(WORK):
                return self._inside_out(formula, formula, frozenset())
        except OutOfWork:
            raise NoClosedForm("A derivative or a limit in it takes too much work to find") from None

    def _inside_out(self, node: Node, whole: Node, bound: frozenset[str]) -> Node:
        inside = bound | {node.bound_name} if node.bound_name else bound
        node = replace(node, args=tuple(self._inside_out(arg, whole, inside) for arg in node.args))
        if node.is_call("diff"):
            self._refuse_hidden_dependence(node)
            return derivative(node, {**self.known, **self.shapes})
        return self._limit(node, whole, bound) if node.is_call("lim", "rate", "order") else node

    def _equations(self) -> list[Node]:
        return [part for hypothesis in self.hypotheses for part in conjuncts(hypothesis) if part.op == "="]

    def _refuse_hidden_dependence(self, call: Node) -> None:
        """diff holds every other name still. If y = x² is assumed, nobody means that by diff(y, x)."""
        x, names = call.args[1].value if call.args[1:] else None, set(call.args[0].free_names())
        ties = [set(equation.free_names()) for equation in self._equations() if "diff" not in equation.calls()]
        tied = {name for tie in [*ties, self.known.keys()] if x in tie for name in names & tie}
        if tied and x not in names:
            y = show_name(min(tied))
            raise NoClosedForm(
                f"{show(call)} holds {y} still, though it depends on {show_name(x or '')}. Give {y} by --let"
            )

    def _limit(self, call: Node, whole: Node, bound: Collection[str]) -> Node:
        if len(call.args) != 1:
            raise InputError(f"{call.value} takes one sequence.")
        names = [name for name in call.free_names() if name in (*self.shapes, *self.known, *bound)]
        elsewhere = whole.rewrite(lambda part: nodes.number(0) if part.is_call("lim", "rate", "order") else part)
        # A k that also stands outside the limit is another variable there, and the hypotheses speak of that one.
        free = [name for name in names if self.shapes.get(name) == () and name not in bound]
        free = [name for name in free if (name == "k" if name in elsewhere.free_names() else self._may_grow(name))]
        index = next((name for name in (*_WHOLE, *_REAL) if name in free), None)
        term = call.args[0].substitute({name: v for name, v in self._values() if name.value not in (*bound, index)})
        unknowns = [name for name in term.free_names() if name in names and name != index]
        if unknowns:
            listed = ", ".join(map(show_name, unknowns))
            need = f"a value for {listed}" if index else f"an index that may grow, such as k, and {listed} is none"
            raise NoClosedForm(f"{show(call)} needs {need}")
        return limit_of(replace(call, args=(term,)), index, index in _WHOLE)

    def _values(self) -> list[tuple[Node, Node]]:
        """The numbers that a hypothesis fixes."""
        pairs = (sides for equation in self._equations() for sides in (equation.args, equation.args[::-1]))
        unknowns = {*self.shapes, *self.known}
        fixed = ((name, value) for name, value in pairs if name.op == "name" and not unknowns & set(value.names()))
        return [(name, value) for name, value in fixed if self.shapes.get(name.value) == ()]

    def _may_grow(self, name: str) -> bool:
        """Whether the hypotheses say no more of it than that it is whole, or has a lower bound."""
        for part in (part for hypothesis in self.hypotheses for part in conjuncts(hypothesis)):
            if name in part.free_names() and part.spelling != "Z" and part.op != "space":
                low, high = low_and_high(part) if part.op in ("<", "<=", ">", ">=") else (part, part)
                if not part.calls() & {"lim", "rate", "order"} and (high != nodes.name(name) or name in low.names()):
                    return False
        return True
