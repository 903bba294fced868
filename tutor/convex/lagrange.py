"""The Lagrange dual of a typed problem, as formulas.

Each term w h(Fx + g) of the Lagrangian is the supremum of uᵀ(Fx + g) − (w h)*(u). The infimum over x is then finite
just where the coefficient of each unknown vanishes. If h acts on the unknown itself, that equation gives its u.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np

from tutor.convex.adjoints import OFFSET, Affine, Definition, Names
from tutor.convex.algebra import ONE, ZERO, entries, number, over, times, total, up_to_sign
from tutor.convex.atoms import Kind, ratio
from tutor.convex.conjugate_rules import nonnegative, positive, rule_for, takes_multiplier
from tutor.convex.decomposition import MOST_TERMS, Decomposition, Piece
from tutor.errors import InputError
from tutor.language import Node, evaluate, nodes, show
from tutor.language.graph.structure import degree
from tutor.problems.notation import Notation
from tutor.problems.statements import Rows, difference

_INFINITIES = (nodes.name("infinity"), -nodes.name("infinity"))


class Variable(NamedTuple):
    """One of the dual, with the constraint or the term that it belongs to."""

    name: str
    size: int
    owner: str
    is_multiplier: bool


@dataclass(frozen=True)
class Derivation:
    """Maximise `objective` subject to `constraints`."""

    objective: Node
    constraints: list[Node]
    variables: list[Variable]
    definitions: list[Definition]


def comparisons(statement: Node) -> Iterator[Node]:
    """The single comparisons of a constraint, without those that only state a size or an infinite bound."""
    for part in nodes.conjuncts(statement):
        if part.op == "forall":
            yield from (replace(part, args=(inner, *part.args[1:])) for inner in comparisons(part.args[0]))
        elif part.op != "space" and not any(total([side]) in _INFINITIES for side in part.args):
            yield part


class _Lagrangian:
    def __init__(self, notation: Notation, objective: Node) -> None:
        self.notation, self.names = notation, Names(notation)
        self.variables: list[Variable] = []
        self.signed: list[Node] = []
        self.pieces: list[Piece] = []
        # The coefficient of each unknown, and under OFFSET the terms that have none.
        self.coefficients: dict[str, list[Node]] = defaultdict(list)
        self._add_function(objective, "the objective", ONE)
        stated = [part for statement in notation.constraints for part in comparisons(statement)]
        every = [(part, rows) for part in stated if len(rows := Rows(part, notation, notation.lowering()))]
        self._add_equalities([pair for pair in every if pair[1].relation.op == "="])
        self._add_inequalities([pair for pair in every if pair[1].relation.op != "="])

    def pair(self, z: Affine, u: Node) -> None:
        for name, part in z.adjoint(u, self.names).items():
            self.coefficients[name].append(part)

    def _add_function(self, node: Node, place: str, multiplier: Node) -> None:
        parts = Decomposition(self.notation, self.names)
        parts.add(node, place)
        for factor, z in parts.linear:
            self.pair(z, times(factor, multiplier))
        for piece in parts.pieces:
            if multiplier != ONE and not takes_multiplier(piece.atom):
                raise InputError(f"the conjugate of {piece.z.place} is known only in the objective, not in {place}.")
            weight = times(multiplier, piece.weight) if piece.each else times(piece.weight, multiplier)
            self._add_piece(piece._replace(weight=weight))

    def _add_piece(self, piece: Piece) -> None:
        """a z² + b z² is one term, which gives the dual function its usual form."""
        for i, other in enumerate(self.pieces):
            is_alike = all(p.atom.kind is Kind.POWER and p.atom.p == 2 and not p.each for p in (piece, other))
            is_same = piece.z.source == other.z.source or piece.z.selection and other.z.selection
            is_alike = is_alike and bool(is_same) and piece.z.size == other.z.size
            if is_alike and np.all(ratio(piece.atom.z, other.atom.z, self.notation.n) == 1):
                self.pieces[i] = other._replace(weight=total([other.weight, piece.weight]))
                return
        self.pieces.append(piece)

    def _add_rows(self, part: Node, rows: Rows, name: str) -> None:
        self.variables.append(Variable(name, len(rows), show(part), True))
        self.pair(Affine(rows.term, difference(rows.relation), show(part), self.notation), nodes.name(name))

    def _add_equalities(self, stated: list[tuple[Node, Rows]]) -> None:
        for (part, rows), name in zip(stated, self.names.fresh("v nu eta", len(stated))):
            if degree(rows.term) > 1:
                raise InputError(f"{show(part)} is an equality that is not linear, so no dual is written for it.")
            self._add_rows(part, rows, name)

    def _add_inequalities(self, stated: list[tuple[Node, Rows]]) -> None:
        counts = [1 if degree(rows.term) <= 1 else len(rows) for _, rows in stated]
        if sum(counts) > MOST_TERMS:
            raise InputError(f"a dual is written for at most {MOST_TERMS} separate inequalities.")
        names = self.names.fresh("lambda mu kappa", sum(counts))
        self.signed = [*map(nodes.name, names)]
        for part, rows in stated:
            if degree(rows.term) <= 1:
                self._add_rows(part, rows, names.pop(0))
                continue
            for i in range(len(rows)):
                self.variables.append(Variable(name := names.pop(0), 1, rows.label(i), True))
                self._add_function(rows.formula(i), rows.label(i), nodes.name(name))


def _solved_for(lagrangian: _Lagrangian) -> list[int]:
    """The pieces whose u the equation of an unknown gives. Quadratics come first, as their u has no constraint."""
    pieces, used, chosen = lagrangian.pieces, set[tuple[str, int]](), []
    for i in sorted(range(len(pieces)), key=lambda i: pieces[i].atom.p != 2 or pieces[i].atom.kind is Kind.NORM):
        if selection := pieces[i].z.selection:
            places = {(selection[0], selection[1] + j) for j in range(pieces[i].z.size)}
            if not places & used:
                used |= places
                chosen.append(i)
    return chosen


def derive(notation: Notation, objective: Node) -> Derivation:
    """The dual of minimising `objective` under the constraints of the notation."""
    lagrangian = _Lagrangian(notation, objective)
    pieces, names, solved = lagrangian.pieces, lagrangian.names, _solved_for(lagrangian)
    if not lagrangian.variables and len(solved) == len(pieces):
        solved = []  # or the dual would be a bare number
    free = [i for i in range(len(pieces)) if i not in solved]
    duals = dict(zip(free, map(nodes.name, names.fresh("u s z y xi", len(free)))))
    for i, u in duals.items():
        lagrangian.variables.append(Variable(u.value, pieces[i].z.size, pieces[i].z.place, False))
        lagrangian.pair(pieces[i].z, times(number(pieces[i].atom.sign), u))
    if not lagrangian.variables:
        raise InputError("a linear objective with no constraint has no dual variable.")
    sizes = {name: prod(shape) for name, shape in notation.shapes.items()}
    coefficients = {name: total(lagrangian.coefficients[name]) for name in sizes}
    unsolved = {name: np.ones(size, dtype=bool) for name, size in sizes.items()}
    gains = lagrangian.coefficients[OFFSET]
    for i in solved:
        z = pieces[i].z
        name, start, factor = z.selection  # type: ignore[misc]
        unsolved[name][start : start + z.size] = False
        u = over(-_part(coefficients[name], start, start + z.size, sizes[name]), number(factor))
        duals[i] = total([times(number(pieces[i].atom.sign), u)], plus_first=True)
        gains.append(z.adjoint(u, names, offset_only=True).get(OFFSET, ZERO))
    constraints = [
        Node("=", (up_to_sign(part), ZERO))
        for name, is_open in unsolved.items()
        for start, stop in np.flatnonzero(np.diff(np.hstack([0, is_open, 0]))).reshape(-1, 2).tolist()
        if coefficients[name] != ZERO and (part := _part(coefficients[name], start, stop, sizes[name]))
    ]
    for i, piece in enumerate(pieces):
        rule = rule_for(piece, duals[i])
        gains.append(-rule.value)
        constraints += rule.conditions
    constraints += [nonnegative(name) for name in lagrangian.signed if positive(name) not in constraints]
    constraints = [part for part in dict.fromkeys(constraints) if part.names() or not np.all(evaluate(part, {}))]
    return Derivation(total(gains), constraints, lagrangian.variables, names.definitions)


def _part(vector: Node, start: int, stop: int, size: int) -> Node:
    if vector == ZERO:
        return ZERO if stop == start + 1 else nodes.call("zeros", number(stop - start))
    return vector if stop - start == size else entries(vector, start, stop)
