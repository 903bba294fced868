"""Values for a claim's free variables, drawn so that its hypotheses have a fair chance to hold."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import Any

import numpy as np

from tutor.claims.statement import Statement
from tutor.claims.truth.rounded import Uncertainty, Undefined, judge
from tutor.language import Node, Scope, compile_formula, nodes
from tutor.language.arithmetic import FLOATS, Arithmetic, each
from tutor.language.nodes import OVER_INDEX
from tutor.numerics.tolerances import (
    AGREEMENT,
    EPS,
    HALF_DIGITS,
    NEGLIGIBLE,
    PRECISE_EPS,
    PRECISE_NEGLIGIBLE,
    SIX_DIGITS,
)
from tutor.work_meter import spend

Values = dict[str, Any]
# The values that are tried first, so that a counterexample is easy to check by hand.
SIMPLE = (1, 0, 2, -1, 0.5, 3, -2, 10, -0.5, 0.1, 4, -3, 100, -10, 0.01, 1000, 1e-3, 1e6, 1e-6)
_FILLED = {"ones", "zeros", "eye"}
# A sum of more terms than this is left to the ladders.
MOST_TERMS = 30


def as_fraction(value: float) -> Fraction:
    """The simple fraction that a float stands for, such as 1/3, or else the decimal that it prints as."""
    simple = Fraction(value).limit_denominator(200)
    return simple if float(simple) == value else Fraction(repr(float(value)))


class FreeValues:
    """A hypothesis `name = formula` defines that name. Other equations are solved, and inequalities stepped into.

    The `whole` variables are rounded. Among them, the `counts` bound a sum or pick an entry, and these are taken as
    `positive` unless a hypothesis says that they are integers.
    """

    def __init__(self, statement: Statement) -> None:
        self.shapes = dict(statement.free)
        self.definitions: list[tuple[str, Node]] = []
        self.equations: list[Node] = []
        self.limits: list[Node] = []
        integers = [one for one in statement.hypotheses if one.spelling == "Z" and one.args[1].op == "name"]
        for hypothesis in statement.hypotheses:
            names = set(hypothesis.free_names()) if hypothesis not in integers else set()
            if names & statement.free.keys() and not names & {*statement.indices, *statement.measured}:
                if hypothesis.op != "=":
                    self.limits.append(hypothesis)
                elif not self._define(hypothesis):
                    self.equations.append(hypothesis)
        counted = {name for part in statement.parts for name in _counting_names(part)}
        declared = {one.args[1].value for one in integers}
        self.counts = [name for name, shape in self.shapes.items() if name in counted and not shape]
        self.positive = [name for name in self.counts if name not in declared]
        self.whole = [name for name in self.shapes if name in declared or name in self.counts]
        # A random matrix is seldom semidefinite.
        bounded = (one.args[int(one.op[0] == "<")] for one in self.limits if one.spelling == "⪯" and one.args[1:])
        self.semidefinite = [
            side.args[0].value for side in bounded if side.is_call("eigmin") and side.args[0].op == "name"
        ]
        # In a system such as the KKT conditions, solving for a matrix or for u would undo A ⪰ 0 or u ≥ 0.
        matrices = [name for name, shape in self.shapes.items() if len(shape) == 2]
        limited = [name for one in sorted(self.limits, key=lambda one: len(one.names())) for name in one.free_names()]
        self.moved_last = [*matrices, *limited] if matrices and limited else []
        # Solving λ s = 0 nearly always moves s, so the case λ = 0 has to be drawn.
        self.factors = [name for one in self.equations for name in _zero_factors(one) if name in self.shapes]

    def _define(self, equation: Node) -> bool:
        for name, formula in (equation.args, equation.args[::-1]):
            if name.op == "name" and name.value in self.shapes:
                for known, earlier in self.definitions:
                    formula = formula.substitute({Node("name", value=known): earlier})
                if name.value not in formula.names() and not (
                    self.shapes[name.value]
                    and not formula.names()
                    and formula.op != "array"
                    and not formula.calls() & _FILLED
                ):
                    self.definitions = [(known, one.substitute({name: formula})) for known, one in self.definitions]
                    self.definitions.append((name.value, formula))
                    del self.shapes[name.value]
                    return True
        return False

    def simple(self, n: int, most: int) -> Iterator[Values]:
        """Small whole numbers first, so that a counterexample is easy to read and ties are met."""
        sizes = {name: self._size(name, n) for name in self.shapes}
        count = sum(int(np.prod(size)) for size in sizes.values())
        for width in range(1, len(SIMPLE) + 1) if count <= 6 else ():
            for choice in islice(product(SIMPLE[:width], repeat=count), 5000):
                if SIMPLE[width - 1] in choice or (width == 1 and not count):
                    if (most := most - 1) < 0:
                        return
                    entries = iter(choice)
                    values = {
                        name: np.reshape([*islice(entries, int(np.prod(s)))], s) * 1.0 for name, s in sizes.items()
                    }
                    if all(abs(values[name]) <= MOST_TERMS for name in self.counts):
                        yield values

    def _size(self, name: str, n: int) -> tuple[int, ...]:
        return tuple(n if length == "n" else int(length) for length in self.shapes[name])

    def draw(self, rng: np.random.Generator, n: int, centre: Any = None) -> Values:
        """`centre` is where the problem's points lie."""
        values: Values = {}
        style, positive = rng.integers(6), rng.random() < 0.4
        scale = 10 ** rng.uniform(-9, 9) if style == 5 else 10 ** rng.uniform(-1, 1.5)
        for name in self.shapes:
            size = self._size(name, n)
            value = np.array(
                (
                    rng.choice(SIMPLE[:12], size),
                    rng.standard_normal(size) * 10 ** rng.uniform(-4, 4),
                    rng.uniform(-1, 1, size),
                    rng.standard_normal(size) * 3,
                    rng.standard_normal(size) * scale,
                    rng.standard_normal(size) * scale,
                )[style if rng.random() < 0.85 else rng.integers(5)],
                dtype=float,
            )
            value = abs(value) if positive else value
            alike = [other for other in values.values() if other.shape == size]
            if alike and rng.random() < 0.15:
                value = alike[-1] * (1 + rng.choice([0, 1e-3, 0.1]) * rng.standard_normal(size))
            elif centre is not None and size == (n,) and name in "xyz" and rng.random() < 0.7:
                value = centre + value
            if name in self.semidefinite and len(size) == 2 and rng.random() < 0.7:
                value = value @ value.T
            values[name] = np.asarray(value)
        values |= {name: np.array(float(rng.integers(1, MOST_TERMS))) for name in self.counts}
        for name in self.factors:
            if rng.random() < 0.4:
                values[name] = np.zeros_like(values[name])
        return values

    def rounded(self, name: str, value: Any) -> Any:
        """The value of one of the `whole` variables."""
        return np.asarray(np.maximum(abs(np.round(value)), 1.0) if name in self.positive else np.round(value) + 0.0)

    def complete(self, values: Values, scope: Scope, arithmetic: Arithmetic = FLOATS) -> Values:
        """The values that the claim is tested at: equations solved, and definitions added."""
        if arithmetic is not FLOATS:
            values = {name: each(lambda x: arithmetic.number(as_fraction(x)), v[()]) for name, v in values.items()}
        values = {name: value[()] if isinstance(value, np.ndarray) else value for name, value in values.items()}
        if self.equations and values:
            differences = [equation.args[0] - equation.args[1] for equation in self.equations]
            values = self.solve(differences, values, scope, arithmetic, self.whole)
        return self._defined(values, scope, arithmetic)

    def _defined(self, values: Values, scope: Scope, arithmetic: Arithmetic = FLOATS) -> Values:
        return values | {name: compile_formula(how, arithmetic)({**scope, **values}) for name, how in self.definitions}

    def solve(
        self,
        zeros: Sequence[Node],
        values: Values,
        scope: Scope,
        arithmetic: Arithmetic = FLOATS,
        fixed: Sequence[str] = (),
    ) -> Values:
        """Newton's method, in as few of the entries as it takes to make these formulas 0, so that others stay round."""
        values = {name: values[name] for name in self.moved_last if name in values} | values
        sizes = {name: np.shape(value) for name, value in values.items()}
        sides = [compile_formula(formula, arithmetic) for formula in zeros]
        movable = np.flatnonzero(np.concatenate([np.full(np.size(v), name not in fixed) for name, v in values.items()]))

        def unpacked(z: Any) -> Values:
            parts = np.split(z, np.cumsum([int(np.prod(size)) for size in sizes.values()])[:-1])
            return {name: part.reshape(size)[()] for (name, size), part in zip(sizes.items(), parts)}

        def residual(z: Any) -> Any:
            known = {**scope, **self._defined(unpacked(z), scope, arithmetic)}
            return np.concatenate([np.ravel(side(known)) for side in sides])

        z, chosen = np.concatenate([np.ravel(value) for value in values.values()]), None
        for _ in range(12 if arithmetic is FLOATS else 25):
            r = residual(z)
            if not abs(r).max() > (EPS if arithmetic is FLOATS else 1000 * PRECISE_EPS) * abs(z).max():
                break
            columns = movable if chosen is None else chosen
            spend(len(columns) * (20 + len(r) * min(len(r), len(z)) ** 2 / 5000))
            for stretch in (1, 1e8, 1e16, 1e24):  # beside a far zero, a small nudge is lost in rounding
                nudges = stretch * 10 * HALF_DIGITS * (abs(z.astype(float)) + 1e-3)
                moved = (z + nudges * (np.arange(len(z)) == j) for j in columns)
                J = np.array([(residual(there) - r) / nudges[j] for j, there in zip(columns, moved)], dtype=float).T
                if J.any():
                    break
            if not np.isfinite(J).all() or not J.any():
                break
            if chosen is None:
                independent = _independent_columns(J)
                J, chosen = J[:, independent], movable[independent].tolist()
            z[chosen] -= np.linalg.pinv(J) @ r
        if chosen and arithmetic is not FLOATS:  # what is left of an entry that should be 0 would have a sign
            z[[j for j in chosen if abs(z[j]) < PRECISE_NEGLIGIBLE * abs(z).max()]] = arithmetic.number(Fraction(0))
        return unpacked(z)

    def repair(self, values: Values, scope: Scope, rng: np.random.Generator) -> Values:
        """Move one entry at a time across the boundary of a hypothesis that fails."""
        values, uncertainty = {name: np.array(value) for name, value in values.items()}, Uncertainty()
        for _ in range(4 * len(self.limits) if values else 0):
            try:
                known = {**scope, **self.complete(values, scope)}
                failing = [reading for limit in self.limits if not (reading := judge(limit, known, uncertainty)).holds]
            except Undefined:
                break
            if not failing:
                break
            relation = failing[rng.integers(len(failing))].relation
            names = [name for name in relation.free_names() if name in values] or list(values)
            if relation.op in ("<", "<=", ">", ">="):
                self._cross(relation, values, names[rng.integers(len(names))], scope, rng)
        return values

    def _cross(self, relation: Node, values: Values, name: str, scope: Scope, rng: np.random.Generator) -> None:
        low, high = relation.args if relation.op[0] == "<" else relation.args[::-1]
        over, start = compile_formula(low - high), values[name].copy()

        def excess(value: Any) -> Any:
            return over({**scope, **self._defined({k: v[()] for k, v in values.items()} | {name: value[()]}, scope)})

        first = excess(start)
        if start.ndim and np.shape(first) == start.shape:
            way = (first > 0) * 1.0
        else:
            way = start if start.ndim and rng.random() < 0.7 else np.eye(start.size)[rng.integers(start.size)]
        way = np.reshape(way, start.shape)
        t, previous, height = -0.01 * (1 + abs(start).max()) / (abs(way).max() or 1), 0.0, np.max(first)
        for _ in range(8):  # the secant method
            now = np.max(excess(np.asarray(start + t * way)))
            if abs(now) < NEGLIGIBLE * abs(np.max(first)) or now == height:
                break
            t, previous, height = t - now * (t - previous) / (now - height), t, now
        edge = start + t * way
        beyond = (
            rng.choice([0, 1e-3, 0.1, 1]) * rng.random() * min(abs(t), (1 + abs(edge).max()) / (abs(way).max() or 1))
        )
        if np.isfinite(t):
            values[name] = np.asarray(edge + np.sign(t) * (beyond + AGREEMENT * abs(t)) * way)


def _counting_names(node: Node, counts: bool = False) -> Iterator[str]:
    """The names in the bounds of a sum or in an index, unless something rounds them there."""
    if node.op == "name" and counts:
        yield node.value
    first = (
        2
        if node.op == "forall" or (node.bound_name and node.value in OVER_INDEX)
        else 1
        if node.op == "index"
        else None
    )
    for i, arg in enumerate(node.args):
        inside = i >= first if first else counts and node.op != "call"
        yield from (name for name in _counting_names(arg, inside) if i > 1 or name != node.bound_name)


def _zero_factors(equation: Node) -> list[str]:
    """The names that are factors of a product which is said to be 0."""

    def factors(node: Node) -> list[Node]:
        return [part for arg in node.args for part in factors(arg)] if node.op == "mul" else [node]

    sides = [side for side, other in (equation.args, equation.args[::-1]) if other == nodes.number(0)]
    return [part.value for side in sides for part in factors(side) if part.op == "name"]


def _independent_columns(J: Any) -> list[int]:
    chosen: list[int] = []
    tolerance = 10 * SIX_DIGITS * abs(J).max()
    for j in reversed(range(J.shape[1])):
        if len(chosen) < len(J) and np.linalg.matrix_rank(J[:, [*chosen, j]], tol=tolerance) > len(chosen):
            chosen.append(j)
    return chosen
