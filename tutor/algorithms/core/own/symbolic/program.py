"""A generator's arguments as formulas: the oracles, the constants of the class, and the settings."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy

from tutor.algorithms.core.own.arguments import Arguments
from tutor.algorithms.core.own.symbolic.interpreter import Interpreter
from tutor.algorithms.core.own.symbolic.library import DIMENSION, Known, looking
from tutor.algorithms.core.own.symbolic.values import Algebra, Data, Number, Point, Unreadable
from tutor.algorithms.core.own.variables import Definition, Variables
from tutor.algorithms.rule_setup import Setup
from tutor.language import Node, evaluate, nodes
from tutor.language.symbolic import to_sympy

# The generator's first point, which has a name only if it is yielded.
START = nodes.name("the start")
_CONSTANTS = ("m", "M", "kappa", "G", "D")
_FUNCTIONS = ("f", "hess", "smooth", "nonsmooth", "residuals", "jacobian", "constraints", "constraint_jacobian")


@dataclass(frozen=True)
class Program:
    """The `generator` of the file `tree`, as it is set up. The yields of the `speaker` are its iterates."""

    tree: ast.Module
    generator: Any
    speaker: Definition
    variables: Variables
    arguments: Arguments
    setup: Setup

    def start(self, rounds: bool) -> tuple[Interpreter, dict[str, Any]]:
        algebra = Algebra(rounds)
        given = {name: self._given(ours) for name, ours in self.arguments.given.items()}
        typed = self.setup.settings
        plain = {name: float(evaluate(v, {})) if _is_constant(v) else v for name, v in typed.items()}  # type: ignore[arg-type]
        for name, value in self.arguments.chosen(plain).items():
            if isinstance(formula := typed[name], Node):
                value = algebra.number(self._exact(formula), formula, None if value is formula else value)
            given[name] = value
        return Interpreter(self.tree, self.generator.__globals__, algebra, self.speaker), given

    def _exact(self, formula: Node) -> Any:
        return to_sympy(formula, {name: self._symbol(name) for name in _CONSTANTS})

    def _symbol(self, name: str) -> Any:
        facts = self.setup.facts
        if f"0 < {name}" in facts or (name in ("M", "kappa") and "0 < m" in facts) or f"{name} = M" in facts:
            return sympy.Symbol(name, positive=True)
        return sympy.Symbol(name, nonnegative=True) if f"0 <= {name}" in facts else sympy.Symbol(name, real=True)

    def _given(self, name: str) -> Any:
        if name in ("x", "x0"):
            return Point(START)
        if name in ("m", "M", "kappa", "D") or (name == "G" and "G = M" in self.setup.facts):
            return Number(self._symbol(name), nodes.name(name))
        if name in ("grad", "project", "vertex"):
            return Known(partial(_oracle, self._gradient if name == "grad" else name), ("*",) * (name == "project"))
        if name == "prox":
            return Known(_proximal, ("*",))
        return Known(looking) if name in _FUNCTIONS else DIMENSION if name == "n" else Data(self.speaker.lineno)

    @property
    def _gradient(self) -> str:
        family, given = self.setup.family, self.arguments.given
        has_parts = family == "composite" or not given.keys().isdisjoint(("prox", "project", "smooth", "nonsmooth"))
        return "smoothgrad" if has_parts and family != "lipschitz-convex" else "grad"


def _is_constant(setting: str | Node) -> bool:
    return isinstance(setting, Node) and not setting.names()


def _oracle(function: str, algebra: Algebra, point: Any, *_: Any, **__: Any) -> Any:
    return _applied(algebra, point, partial(nodes.call, function))


def _proximal(algebra: Algebra, point: Any, t: Any = None, **named: Any) -> Any:
    t = next(iter(named.values()), t or Number.of(1))
    if not isinstance(t, Number):
        return looking(algebra, t)
    algebra.require_positive(t)
    return _applied(algebra, point, lambda v: nodes.call("proximal", v, t.node))


def _applied(algebra: Algebra, point: Any, oracle: Callable[[Node], Node]) -> Any:
    if not isinstance(point, Point | Data):
        raise Unreadable("asks an oracle at something that is not a point")
    return point if isinstance(point, Data) else Point(oracle(algebra.formula(point)))
