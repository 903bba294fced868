"""The equations of a generator's loop for every k, by induction: one pass, from any state that an invariant allows."""

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy

from tutor.algorithms.core.own.symbolic.expressions import NO_FORMULA, Frame, Function
from tutor.algorithms.core.own.symbolic.library import Counter, Known
from tutor.algorithms.core.own.symbolic.program import Program
from tutor.algorithms.core.own.symbolic.unrolling import GRADIENTS, Enough, Unrolling, term
from tutor.algorithms.core.own.symbolic.values import Data, Number, Point, Sequence, Unreadable, is_zero
from tutor.algorithms.core.own.variables import assigned_in
from tutor.language import Node, nodes
from tutor.language.symbolic import from_sympy

K = sympy.Symbol("k", integer=True, nonnegative=True)
# The latest iterate at which an induction may begin.
LATEST_BASE = 3


@dataclass
class Invariant:
    """What is supposed of the loop's variables at every yield from the iterate `first` on, at the index first + K.

    `formulas` gives some numbers in K. `points` are the iterate, or its gradient. `unknown` have no formula, and any
    other variable is the member of its own sequence. Some of these have `signs`: "positive" or "nonnegative".
    """

    first: int
    formulas: dict[str, Any] = field(default_factory=dict)
    points: dict[str, Callable[[Node], Node]] = field(default_factory=dict)
    signs: dict[str, str] = field(default_factory=dict)
    unknown: dict[str, Any] = field(default_factory=dict)
    tried: set[str] = field(default_factory=set)


class Induction(Unrolling):
    """Follows the program to the iterate `first`, puts there any state that the invariant allows, and takes one step.

    If the invariant `holds` at that iterate and after the step, the equations in K are true for all K ≥ 0. Where it
    does not, it `is_weakened` for another try.
    """

    def __init__(self, program: Program, invariant: Invariant, vectors: frozenset[str]) -> None:
        self.invariant, self.holds, self.is_weakened = invariant, False, False
        self._entry: dict[str, Any] | None = None
        super().__init__(program, invariant.first + 1, False, vectors)

    def at_yield(self, frame: Frame, value: Any, line: ast.stmt) -> None:
        first, loops = self.invariant.first, self.interpreter.loops
        if self._entry is None:
            self.record(frame, value, len(self.states))
            if len(self.states) > first:
                self._generalise(frame, line)
            return
        if (line, [(loop, loop.passes) for loop in loops]) != self._expected:
            raise Unreadable("does not yield once in each pass of one loop")
        self.record(frame, value, K + first + 1)
        self._require_no_shared_change(frame)
        self.holds = all(self._is_kept(name, frame.variables.get(name)) for name in self._entry)
        self.is_weakened = not self.holds
        raise Enough

    @property
    def signs(self) -> dict[str, str]:
        """The sign that was found for some sequences of numbers."""
        entry, signs = self._entry or {}, self.invariant.signs
        numbers = {name: entry[name].exact for name in signs if isinstance(entry.get(name), Number)}
        return {symbol.name: signs[name] for name, symbol in numbers.items() if isinstance(symbol, sympy.Dummy)}

    def _generalise(self, frame: Frame, line: ast.stmt) -> None:
        interpreter, invariant = self.interpreter, self.invariant
        loop = interpreter.loops[0] if interpreter.loops else None
        if not (loop and interpreter.may_run_on(frame) and isinstance(loop.iterator, Counter | None)):
            raise Unreadable("is not in one loop that could go on for ever")
        if counter := loop.iterator:
            counter.value, counter.stop = _in_k(counter.value.exact + K * counter.step.exact), None
        self._expected = (line, [(loop, loop.passes + 1)])
        varying = {name.id for name in assigned_in(loop.node)} | _defined_in(loop.node)
        self._before = dict(frame.variables)
        _mark_old(frame, set())
        self._entry = {name: self._any_value(name) for name in frame.variables if name in varying}
        frame.variables |= self._entry
        if not all(self._is_kept(name, self._before[name], invariant.first) for name in self._entry):
            self.is_weakened = True
            raise Enough

    def _any_value(self, name: str) -> Any:
        invariant, value, sequence = self.invariant, self._before[name], self.variables.of_locals.get(name)
        if name in invariant.unknown:
            return invariant.unknown[name]
        if name in invariant.formulas:
            return _in_k(invariant.formulas[name])
        if name in invariant.points:
            return Point(invariant.points[name](term("x", K + invariant.first)))
        index = invariant.first - (sequence in self.variables.late)
        if not isinstance(value, Point | Number):
            return value if value is None or isinstance(value, bool | str | Data) else NO_FORMULA
        if sequence is None or index < 0:
            return NO_FORMULA
        if isinstance(value, Point):
            return Point(term(sequence, K + index))
        symbol = sympy.Dummy(sequence, **{invariant.signs.get(name, "real"): True})
        return Number(symbol, term(sequence, K + index))

    def _is_kept(self, name: str, value: Any, at: int | None = None) -> bool:
        """Whether the value, after the step or `at` the first iterate, is as the invariant says."""
        invariant, entry = self.invariant, (self._entry or {})[name]
        if entry is NO_FORMULA or (isinstance(entry, Data) and isinstance(value, Data | Number)):
            return True
        if type(entry) is not type(value) or not (isinstance(value, Point | Number) or entry == value):
            is_number = isinstance(entry, Number) and isinstance(value, Data)
            invariant.unknown[name] = value if is_number else NO_FORMULA
            return False
        if name in invariant.points:
            iterate = term("x", K + invariant.first + 1 if at is None else at)
            if value.node == invariant.points[name](iterate):
                return True
            del invariant.points[name]
            return False
        if name in invariant.formulas:
            supposed = invariant.formulas[name].subs(K, K + 1 if at is None else 0)
            if is_zero(value.exact - supposed):
                return True
            del invariant.formulas[name]
            return False
        if not isinstance(value, Number):
            return True
        if at is None and name not in invariant.tried and (formula := self._closed_form(name, value.exact)) is not None:
            invariant.tried.add(name)
            invariant.formulas[name] = formula
            return False
        if name in invariant.signs and not has_sign(value.exact, invariant.signs[name]):
            if invariant.signs.pop(name) == "positive":
                invariant.signs[name] = "nonnegative"
            return False
        return True

    def _closed_form(self, name: str, following: Any) -> Any:
        """A guess for a number that each pass sets to a formula in k, or raises by a polynomial in k."""
        if not following.atoms(sympy.Dummy):
            is_defined = not self.interpreter.algebra.conditions
            return following.subs(K, K - 1) if is_defined and K in following.free_symbols else None
        rise, j = sympy.expand(following - (self._entry or {})[name].exact), sympy.Dummy(integer=True)
        if rise.atoms(sympy.Dummy) or not rise.is_polynomial(K):
            return None
        return sympy.factor(self._before[name].exact + sympy.summation(rise.subs(K, j), (j, 0, K - 1)))

    def _require_no_shared_change(self, frame: Frame) -> None:
        """Each variable was given a vector of its own. One that is changed in place must have had it, and keep it."""
        entry, used = self._entry or {}, self.interpreter.algebra.old_points
        for name in (name for name, value in entry.items() if isinstance(value, Point) and value.was_changed):
            before, after = self._before[name], frame.variables[name]
            others = [*entry.keys() - {name}]
            was_shared = before in used or any(self._before[other] is before for other in others)
            later = [*map(entry.get, others), *(value for other, value in frame.variables.items() if other != name)]
            if was_shared or getattr(after, "is_old", False) or any(after is value for value in later):
                raise Unreadable("changes a vector in place that may have another name")


def has_sign(formula: Any, sign: str) -> bool:
    return bool(getattr(formula, f"is_{sign}"))


def _in_k(formula: Any) -> Number:
    return Number(formula, from_sympy(formula))


def _defined_in(loop: ast.AST) -> set[str]:
    """The names that a def or an import sets."""
    found = (node for node in ast.walk(loop) if isinstance(node, ast.FunctionDef | ast.alias))
    return {getattr(node, "asname", None) or node.name for node in found}


def _mark_old(value: Any, seen: set[int]) -> None:
    """Marks each vector and list that can be reached from here."""
    if id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, Point | Sequence):
        value.is_old = True
    for part in _parts(value):
        _mark_old(part, seen)


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, Known):
        yield value.owner
    elif isinstance(value, tuple | list):
        yield from value
    elif isinstance(value, Mapping):
        yield from value.values()
    elif isinstance(value, Frame):
        yield from (value.variables, value.outer)
    elif isinstance(value, Function):
        yield from (value.defaults, value.outer)


def _first_invariant(probe: Unrolling, first: int) -> Invariant:
    """The strongest that the iterates `first` and `first` + 1 suggest. Only the induction makes it true."""
    invariant, (now, then) = Invariant(first), probe.states[first : first + 2]
    iterate = term("x", first)
    for name, value in now.items():
        if isinstance(value, Number):
            if value.exact.is_nonnegative:
                invariant.signs[name] = "positive" if value.exact.is_positive else "nonnegative"
            if isinstance(then.get(name), Number) and (rise := then[name].exact - value.exact).is_Rational:
                invariant.formulas[name] = value.exact + K * rise
        elif isinstance(value, Point) and value.node == iterate:
            invariant.points[name] = lambda x: x
        elif isinstance(value, Point) and value.node.is_call(*GRADIENTS) and value.node.args == (iterate,):
            invariant.points[name] = lambda x, function=value.node.value: nodes.call(function, x)  # type: ignore[misc]
    return invariant


def induct(program: Program) -> Induction:
    """From the earliest iterate at which it succeeds. Each failed try weakens the invariant, so the tries end."""
    probe = Unrolling(program, LATEST_BASE + 1, rounds=False)
    probe = Unrolling(program, LATEST_BASE + 1, False, probe.vectors)
    obstacle = probe.stop
    for first in range(len(probe.states) - 1):
        invariant = _first_invariant(probe, first)
        while (tried := Induction(program, invariant, probe.vectors)).is_weakened:
            pass
        if tried.holds:
            return tried
        obstacle = tried.stop or obstacle
    raise obstacle or Unreadable("begins a generator that has no loop to follow")
