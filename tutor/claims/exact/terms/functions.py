"""A problem's functions and a run's sequences, of which only the arguments are known."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import sympy

from tutor.claims.claim import Shape
from tutor.claims.exact.terms.entries import size
from tutor.claims.exact.terms.known import Known
from tutor.claims.exact.terms.linear import Inexact, Linear, named
from tutor.claims.exact.terms.table import Key, Table
from tutor.claims.exact.terms.vectors import VARIABLES
from tutor.language.printing import show_name

_OF_OBJECTIVE = {"f": 0, "grad": 1, "hess": 2}
_SHOWN = {"grad": "∇f", "hess": "∇²f"}
_RECORDED = {"f": "f", "g": "grad"}
XSTAR, _PSTAR = named("x*", 1), sympy.Symbol("pstar", real=True)


@dataclass(frozen=True)
class Shapes:
    """What each name is. `known` gives the number of axes of a run's name, of the members of the sequence "x[]", and
    of the results of the function "grad()", or −1 if that is not known.

    With `loose`, a part that has no exact form counts as a number of its own. That compares texts, and proves nothing.
    """

    free: Mapping[str, Shape]
    by_entries: bool = False
    known: Callable[[str], int | None] = lambda name: None
    # Whole numbers from 0 up.
    indices: Collection[str] = ()
    # Whether grad(xstar) = 0.
    smooth_minimum: bool = False
    loose: bool = False
    # Whether f[k] = f(x[k]), g[k] = grad(x[k]) and f(xstar) = pstar.
    has_minimum: bool = False
    # The known names of a quadratic's Hessian. If A is one of them, the quadratic is ½xᵀAx − bᵀx.
    hessians: Collection[str] = ("P",)
    # Whether f is a quadratic whose extreme eigenvalues are m and M.
    quadratic: bool = False
    # The known names, such as n, "f()" or "g[]", that are a method's or the author's own and not the problem's.
    hidden: Collection[str] = ()
    # The free names that are whole numbers, each with whether it is positive.
    whole: Mapping[str, bool] = field(default_factory=dict)


def shapes_with_functions(free: Mapping[str, Shape], functions: Mapping[str, Shape]) -> Shapes:
    """Of a claim with no problem, whose functions are arbitrary ones with values of these shapes."""
    axes = {f"{name}()": len(shape) for name, shape in functions.items()}
    return Shapes(free, known=axes.get, hidden=tuple(axes))


class Functions:
    def __init__(self, table: Table, shapes: Shapes) -> None:
        self.table, self.shapes = table, shapes
        self.hessian: Linear | None = None
        self.at_minimum: dict[str, Any] = {"f": _PSTAR} if shapes.has_minimum else {}
        self.at_minimum |= {"grad": Linear("vector", {})} if shapes.smooth_minimum else {}

    def constant(self, name: str, axes: int) -> Any:
        """A known name."""
        if name in self.shapes.hidden:
            return named(show_name(name) + "′", axes) if axes else sympy.Symbol(name + "′", real=True)
        if not axes:
            return (
                size(self.table, VARIABLES)
                if name == "n"
                else _PSTAR
                if name == "fstar"
                else sympy.Symbol(name, real=True)
            )
        shown = show_name(name)
        if name in self.shapes.hessians:
            self.table.symmetric.add(shown)
        if name in ("xstar", *self.shapes.hessians):
            self.table.sizes.declare(shown, *[VARIABLES] * axes)
        return named(shown, axes)

    def member(self, sequence: str, index: Any) -> Any:
        shapes, index = self.shapes, sympy.expand(self._without_cases(index))
        if sequence in _RECORDED and shapes.has_minimum and sequence + "[]" not in shapes.hidden:
            return self.result(_RECORDED[sequence], self.member("x", index))
        axes, text = shapes.known(sequence + "[]") or 0, show_name(sequence) + "[{}]"
        value = self.table.term(sequence + "[]", [index], axes, partial(self.member, sequence), text)
        if sequence == "x" and axes == 1:
            # On a typed problem, x may be only some of the variables.
            self.table.sizes.declare(str(value), VARIABLES if shapes.has_minimum else ("x[]", 0), nonempty=True)
        return value

    def _without_cases(self, index: Any) -> Any:
        """max(k − 1, 0) is k − 1 where k ≥ 1."""
        for part in sorted(index.atoms(sympy.Max, sympy.Min), key=str):
            side = 1 if isinstance(part, sympy.Max) else -1
            for one in part.args:
                if all(self.table.shows(side * (one - other), ">=") for other in part.args):
                    index = index.xreplace({part: one})
                    break
        return index

    def result(self, function: str, *args: Any) -> Any:
        table, is_own = self.table, function + "()" in self.shapes.hidden
        of_objective = function in _OF_OBJECTIVE and not is_own
        axes = _OF_OBJECTIVE[function] if of_objective else self.shapes.known(function + "()")
        if is_own and not all(isinstance(arg, Linear | sympy.Expr) for arg in args):
            raise Inexact
        if axes is None or axes < 0 or any(isinstance(arg, Linear) and arg.kind != "vector" for arg in args):
            raise Inexact
        if of_objective:
            if len(args) != 1 or not isinstance(args[0], Linear):
                raise Inexact
            if self.hessian is not None and table.premises:
                return self._of_quadratic(function, self.hessian, args[0].minus(XSTAR))
            if function in self.at_minimum and not args[0].minus(XSTAR).terms:
                return self.at_minimum[function]
        text = f"{_SHOWN.get(function, function)}({', '.join(['{}'] * len(args))})"
        value = table.term(function + "()", args, axes, partial(self.result, function), text)
        if axes and of_objective:
            table.sizes.declare(str(value), *[VARIABLES] * axes)
            table.symmetric |= {str(value)} if function == "hess" else set()
        return value

    def _of_quadratic(self, function: str, hessian: Linear, error: Linear) -> Any:
        gradient = self.table.multiply(hessian, error)
        self.table.operands.append(error)
        return (
            _PSTAR + self.table.dot(error, gradient) / 2
            if function == "f"
            else gradient
            if function == "grad"
            else hessian
        )

    def _data_in(self, known: Known) -> list[str] | None:
        """The names of a quadratic's data in a step, or None if it has neither these nor the Hessian at a point."""
        shapes, table = self.shapes, self.table
        keys = table.keys_in([fact.value for fact in known.stated]) if shapes.quadratic else []
        data = [*shapes.hessians, "q", *["b"] * ("A" in shapes.hessians)]
        present = [name for name in data if name in keys and name not in shapes.free]
        return (
            present if present or any(table.terms[key].head == "hess()" for key in keys if key in table.terms) else None
        )

    def is_needed(self, known: Known) -> bool:
        """Whether it may matter that f is quadratic. An identity of conjugate gradients holds for any symmetric A."""
        if (present := self._data_in(known)) is None:
            return False
        table = self.table
        keys = table.keys_in([fact.value for fact in known.stated])
        compared = [fact.value for fact in known.stated if fact.sign != "="]
        has_objective = "x*" in keys or any(table.terms[key].head.endswith("()") for key in keys if key in table.terms)
        has_both = {"P", "q"} & set(present) and {"A", "b"} & set(present)
        return has_objective or bool(has_both) or any(key in table.products for key in table.keys_in(compared))

    def of_quadratic(self, known: Known) -> dict[Key, Any]:
        """Once a step speaks of a quadratic's data, all is written in terms of its Hessian and its minimum."""
        shapes, table, self.hessian = self.shapes, self.table, None
        if (present := self._data_in(known)) is None:
            return {}
        first = next((name for name in present if name in shapes.hessians), "P")
        self.hessian = self.constant(first, 2)
        product = table.multiply(self.constant(first, 2), self.constant("xstar", 1))
        meanings = {"q": product.scaled(sympy.S.NegativeOne), "b": product}
        return {name: meanings.get(name, self.hessian) for name in present if name != first}
