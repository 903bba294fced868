"""The free variables of a case as exact numbers, at which the claim's equations really hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.claims.free_values import FreeValues, Values, as_fraction
from tutor.claims.memo import by_identity
from tutor.claims.statement import Statement
from tutor.claims.truth.rounded import Undefined
from tutor.errors import InputError
from tutor.language import Node, Scope, compile_formula, nodes
from tutor.language.arithmetic import each, is_array
from tutor.language.balls import BALLS
from tutor.language.graph.jacobian import Jacobian
from tutor.language.graph.lowering import Lowering
from tutor.language.graph.terms import expand
from tutor.language.nodes import signed_terms
from tutor.numerics.ball import Ball, Undecided
from tutor.numerics.ball_roots import solve_enclosed

# The name of an entry that is known only as the solution of an equation.
UNWRITTEN = nodes.name("?")
# A value whose fraction is longer than this is written as the formula that defines it.
MOST_WRITTEN_BITS = 200


@dataclass
class ExactValues:
    """`open` are the hypotheses that remain to be judged. If they are not `solved`, the equations hold only nearly."""

    values: Values
    open: tuple[Node, ...]
    solved: bool = True
    definitions: list[tuple[str, Node]] = field(default_factory=list)

    def written(self) -> dict[str, Node]:
        """Each value as a formula, in which some entries may be UNWRITTEN."""
        found = {name: _written(value) for name, value in self.values.items()}
        for name, formula in self.definitions:
            value = self.values[name]
            if "?" in found[name].names() or any(_bits(entry) > MOST_WRITTEN_BITS for entry in np.ravel(value)):
                found[name] = formula.substitute({nodes.name(other): node for other, node in found.items()})
        return found


def exact_values(statement: Statement, free: FreeValues, given: Values, solved: Values, scope: Scope) -> ExactValues:
    """`given` are the floats that were drawn, and `solved` the same after the equations were solved in floats."""
    values = {name: each(_exact, np.asarray(solved.get(name, value))[()]) for name, value in given.items()}
    is_solved, has_equations = True, bool(free.equations and values)
    if has_equations:
        equations = _Equations(free, values, scope)
        moved = np.concatenate([np.ravel(solved.get(name, value) != value) for name, value in given.items()])
        order = sorted(range(len(moved)), key=lambda j: (not moved[j], -j))
        z, is_solved = solve_enclosed(equations.residual, equations.jacobian, equations.start, order, int(moved.sum()))
        values = equations.unpacked(z)
    values = _with_definitions(free, values, scope)
    if any(entry.is_nan for name, _ in free.definitions for entry in np.ravel(values[name])):
        raise Undefined
    return ExactValues(values, _open_hypotheses(statement, free), is_solved, free.definitions)


def _exact(value: float) -> Ball:
    if not np.isfinite(value):
        raise Undefined
    return Ball.of(int(value) if value % 1 == 0 and abs(value) < 2**53 else as_fraction(value))


def _with_definitions(free: FreeValues, values: Values, scope: Scope) -> Values:
    known = {**scope, **values} if free.definitions else {}
    return values | {name: each(Ball.of, compile_formula(how, BALLS)(known)) for name, how in free.definitions}


def _defined(free: FreeValues, node: Node) -> Node:
    return node.substitute({nodes.name(name): how for name, how in free.definitions})


@by_identity
def _open_hypotheses(statement: Statement, free: FreeValues) -> tuple[Node, ...]:
    """All but the equations that were solved, and those that only repeat a definition."""
    defined = {nodes.name(name) for name, _ in free.definitions}

    def is_met(part: Node) -> bool:
        repeats = part.op == "=" and defined & set(part.args) and len({_defined(free, side) for side in part.args}) == 1
        return bool(repeats or (free.shapes and part in free.equations))

    return tuple(part for part in statement.hypotheses if not is_met(part))


class _Equations:
    """The hypotheses that are equations, as one function of one vector."""

    def __init__(self, free: FreeValues, values: Values, scope: Scope) -> None:
        self.scope, self.start = scope, np.concatenate([np.ravel(value) for value in values.values()])
        ends = np.cumsum([np.size(value) for value in values.values()])
        self.places = {
            name: np.arange(end - np.size(value), end).reshape(np.shape(value))
            for (name, value), end in zip(values.items(), ends)
        }
        self.differences = [_defined(free, one.args[0] - one.args[1]) for one in free.equations]
        self._compiled = [compile_formula(node, BALLS) for node in self.differences]
        shapes = [np.shape(side({**scope, **values})) for side in self._compiled]
        kept = (
            np.triu(np.ones(shape, dtype=bool)) if len(shape) == 2 and _is_mirrored(one) else np.ones(shape, dtype=bool)
            for one, shape in zip(free.equations, shapes)
        )
        self._kept = np.concatenate([*map(np.ravel, kept)])

    def unpacked(self, z: Any) -> Values:
        return {name: z[places] for name, places in self.places.items()}

    def residual(self, z: Any) -> Any:
        known = {**self.scope, **self.unpacked(z)}
        found = each(Ball.of, np.concatenate([np.ravel(side(known)) for side in self._compiled])[self._kept])
        if not all(entry.is_finite for entry in found):
            raise Undefined
        return found

    def jacobian(self, z: Any) -> Any:
        lower = Lowering(self.places, len(z), lambda part: compile_formula(part, BALLS)(self.scope), BALLS, eager=True)

        def slopes(node: Node) -> Any:
            moving = [pair for pair in signed_terms(node) if self.places.keys() & pair[1].names()]
            if len(moving) == 1 and (call := moving[0][1]).is_call("grad") and len(call.args) == 1:
                point = compile_formula(call.args[0], BALLS)({**self.scope, **self.unpacked(z)})
                return self.scope["hess()"](point) @ slopes(call.args[0]) * moving[0][0]
            term = lower(node).term
            return Jacobian(expand(term, term.size or 1), len(z))(z)

        try:
            return np.vstack([*map(slopes, self.differences)])[self._kept]
        except InputError:
            raise Undecided from None


def _is_mirrored(equation: Node) -> bool:
    """Whether its entries below the diagonal say the same as those above, as in A = Aᵀ and QᵀQ = I."""

    def are_transposes(one: Node, other: Node) -> bool:
        return one == Node("transpose", (other,)) or other == Node("transpose", (one,))

    def is_symmetric(side: Node) -> bool:
        return side.is_call("eye") or (side.op == "mul" and are_transposes(*side.args))

    return are_transposes(*equation.args) or all(map(is_symmetric, equation.args))


def _bits(ball: Ball) -> int:
    return 0 if not ball.is_finite or (square := ball.signed_square()) is None else int(square.height_bits()) // 2


def _written(value: Any) -> Node:
    if is_array(value):
        return Node("array", tuple(map(_written, value)))
    if not value.is_finite:
        return nodes.name("infinity") if value > 0 else -nodes.name("infinity")
    if value.is_exact:
        return nodes.number(value.fraction)
    if value.square is None:
        return UNWRITTEN
    root = nodes.call("sqrt", nodes.number(abs(Fraction(int(value.square.p), int(value.square.q)))))
    return root if value > 0 else -root


def from_formulas(statement: Statement, free: FreeValues, formulas: Mapping[str, Node], scope: Scope) -> ExactValues:
    """Values that are given exactly. Every hypothesis is then judged."""
    values = {name: each(Ball.of, compile_formula(node, BALLS)(scope)) for name, node in formulas.items()}
    values = _with_definitions(free, values, scope) | values
    rest = [(name, how) for name, how in free.definitions if name not in formulas]
    return ExactValues(values, statement.hypotheses, True, [*formulas.items(), *rest])
