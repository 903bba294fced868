"""An objective with constraints, from formulas."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located, unknown
from tutor.files import text_of, texts_of
from tutor.language import FormulaError, Node, nodes, show
from tutor.language.graph import structure
from tutor.language.nodes import conjuncts
from tutor.language.printing import show_name
from tutor.language.sets import in_interval, whole_span
from tutor.numerics.matrices import from_entries, stored, stored_values
from tutor.problems.conic import constraint_of
from tutor.problems.constraints import Constraints
from tutor.problems.formula import function_of
from tutor.problems.functions import Function
from tutor.problems.io.formulas import FORMULA_KEYS, Formulas, Text, check_expression
from tutor.problems.io.given import read_in
from tutor.problems.io.statements import statements_of
from tutor.problems.io.values import variable_name
from tutor.problems.limits import MAX_STATEMENTS, check_size
from tutor.problems.notation import Notation
from tutor.problems.problem import Problem
from tutor.problems.statements import Rows

_INFINITY = nodes.name("infinity")


def numbered(document: Mapping[str, Any], key: str, noun: str) -> list[Text]:
    """The statements under a key, each with the place that an error message gives."""
    with located(key):
        texts = statements_of(document.get(key, []))
    return [Text(f"{noun} {i}", text) for i, text in enumerate(texts, 1)]


def _without_heading(text: str) -> str:
    """Blank out the "f(x, y) =" that people put before an objective, keeping the columns."""
    return re.sub(r"^\s*[A-Za-z]\s*\([\w\s,]*\)\s*=(?!=)", lambda match: " " * len(match[0]), text)


def read_program(document: Mapping[str, Any], folder: Path, sense: str) -> Problem:
    """The form `minimize` or `maximize`, with `subject_to`."""
    with located(sense):
        objective = Text(sense, _without_heading(text_of(document[sense])), is_number=True)
    limits = numbered(document, "subject_to", "constraint")
    typed = Formulas(document, folder, (sense, "subject_to", *FORMULA_KEYS))
    [written] = typed.parse([objective])
    with located(sense):
        check_expression(written, objective.text)
    typed.read([objective, *limits])
    node = typed.settled[0]
    with located(sense):
        f = function_of(-node if sense == "maximize" else node, typed.notation)
    if not typed.listed:
        typed.notes += _notes_on_case(node, typed.notation)
    return replace(problem_of(f, typed, limits), maximize=sense == "maximize")


def problem_of(f: Function, typed: Formulas, limits: Sequence[Text]) -> Problem:
    """`limits` are the last of the formulas."""
    reader, notation = ConstraintReader(typed.notation), typed.notation
    for (place, text, _), statement in zip(limits, typed.settled[len(typed.settled) - len(limits) :]):
        with located(place):
            reader.read(statement, text)
    with located("integer"):
        for name in (
            name for text in texts_of(typed.document.get("integer", [])) for name in text.replace(",", " ").split()
        ):
            reader.make_whole(variable_name(name))
    constraints, notes = reader.constraints(), (*typed.notes, *reader.notes)
    check_size(notation.n, len(constraints))
    notation = replace(notation, constraints=typed.settled[len(typed.settled) - len(limits) :])
    return Problem(
        f, notation.variables, constraints, notes=notes, integer=tuple(sorted(reader.whole)), notation=notation
    )


def read_constraints(texts: Sequence[str], notation: Notation) -> Constraints:
    """Further constraints on unknowns that are already known."""
    reader = ConstraintReader(notation)
    for text in texts:
        reader.read(read_in(notation, text)[0], text)
    return reader.constraints()


def _notes_on_case(objective: Node, notation: Notation) -> list[str]:
    """X in a constraint, beside x in the objective, is more often a slip than a new variable."""
    used = set(objective.names()) & notation.shapes.keys()
    by_folded = {name.casefold(): name for name in sorted(used)}
    strays = [name for name in notation.shapes if name not in used and name.casefold() in by_folded]
    return [f"{name} and {by_folded[name.casefold()]} are two variables: letter case matters." for name in strays[:3]]


class ConstraintReader:
    """Gathers one row for each comparison of numbers, the unknowns that must be whole, and notes on the reading."""

    def __init__(self, notation: Notation) -> None:
        self.notation, self.notes, self.whole = notation, list[str](), set[int]()
        self._blocks: list[Constraints] = []

    def constraints(self) -> Constraints:
        return Constraints.stack(
            self.notation.n, [*self._blocks, *map(self._symmetry, sorted(self.notation.symmetric))]
        )

    def make_whole(self, name: str) -> None:
        places = {**{entry: i for i, entry in enumerate(self.notation.variables)}, **self.notation.places}
        if name not in places:
            raise unknown("unknown", name, self.notation.shapes)
        self.whole.update(np.ravel(places[name]).tolist())

    def read(self, statement: Node, text: str) -> None:
        for part in _parts(statement):
            relation = part
            while relation.op == "forall":
                relation = relation.args[0]
            if relation.spelling == "Z":
                self._mark_whole(part, relation)
            elif relation.op not in ("<=", "<", ">=", ">", "=", "space"):
                raise FormulaError("a constraint compares two formulas with <=, >= or =.", text, relation.column)
            elif relation.op != "space" and not self._is_no_bound(relation, text) and not self._is_domain(relation):
                if relation.op in "<>":
                    self.notes.append(f"{show(part)} is read as allowing equality: a strict bound may have no minimum.")
                self._blocks.append(self._rows(Rows(part, self.notation, self.notation.lowering())))

    def _mark_whole(self, part: Node, relation: Node) -> None:
        term = Rows(part.substitute({relation: relation.args[1]}), self.notation, self.notation.lowering()).term
        if term.op not in ("variable", "gather") or term.args and term.args[0].op != "variable":
            raise InputError(f"only an unknown can be a whole number, and {show(relation.args[1])} is none.")
        self.whole.update(np.ravel(term.data.indices).tolist() if term.args else range(self.notation.n))

    def _is_no_bound(self, relation: Node, text: str) -> bool:
        if "infinity" not in relation.names() or "infinity" in self.notation.shapes:
            return False
        low, high = nodes.low_and_high(relation)
        if relation.op != "=" and (high == _INFINITY or low == -_INFINITY):
            return True
        if any(_INFINITY in node.args for node in relation.walk() if not node.is_call("norm") and node.op != "array"):
            raise FormulaError("infinity can only stand as in -inf <= x <= inf.", text, relation.column)
        return False

    def _is_domain(self, relation: Node) -> bool:
        """X ≻ 0 adds nothing to an objective with ln det X, which is defined nowhere else."""
        low, high = nodes.low_and_high(relation)
        if relation.op == "=" or not (high.is_call("eigmin") and low == nodes.number(0) and self.notation.objective):
            return False
        logarithm = nodes.call("ln", nodes.call("det", *high.args))
        if is_domain := logarithm in self.notation.objective.walk():
            self.notes.append(f"{show(high.args[0])} ≻ 0 holds wherever {show(logarithm)} is defined.")
        return is_domain

    def _rows(self, rows: Rows) -> Constraints:
        n, is_equality = self.notation.n, rows.relation.op == "="
        if rows.is_single or structure.degree(rows.term) > 1:
            if len(rows) > MAX_STATEMENTS:
                raise InputError(
                    f"a problem may have {MAX_STATEMENTS} constraints that are not linear, and this has more."
                )
            functions = [constraint_of(rows.formula(i), self.notation, is_equality) for i in range(len(rows))]
            parts = [Constraints.of(n, [(c, is_equality, rows.label(i))]) for i, c in enumerate(functions)]
            return Constraints.stack(n, parts)
        check_size(n, len(rows))
        F, g = structure.affine(rows.term, n) if len(rows) else (np.zeros((0, n)), np.zeros(0))
        kept = np.flatnonzero((g != -np.inf) | is_equality)  # an infinite bound among the data is no bound
        for i in kept[~np.isfinite(g[kept])][:1] if np.isfinite(stored_values(F)).all() else [0]:
            raise InputError(f"{rows.label(i)} is undefined, or has an infinite number on the wrong side.")
        labels = tuple(rows.labels(kept.tolist()))
        return Constraints(stored(F[kept]) * 1.0, -g[kept] + 0.0, np.full(len(kept), is_equality), labels)

    def _symmetry(self, name: str) -> Constraints:
        places, names = self.notation.places[name], self.notation.variables
        above, below = places[np.triu_indices(len(places), 1)], places.T[np.triu_indices(len(places), 1)]
        count = len(above)
        rows = from_entries(
            np.tile(np.arange(count), 2), np.append(above, below), np.repeat([1.0, -1.0], count), (count, len(names))
        )
        self.notes.append(f"{show_name(name)} is taken to be symmetric.")
        labels = tuple(f"{names[i]} = {names[j]}" for i, j in zip(above, below))
        return Constraints(rows, np.zeros(count), np.ones(count, dtype=bool), labels)


def _parts(statement: Node) -> Iterator[Node]:
    """The single comparisons. x ∈ {0, 1} is a whole number between two bounds."""
    for part in conjuncts(statement):
        if part.op == "forall":
            yield from (replace(part, args=(inner, *part.args[1:])) for inner in _parts(part.args[0]))
        elif part.spelling == "in" and (ends := whole_span([choice.args[1] for choice in part.args])):
            member = part.args[0].args[0]
            yield Node("=", (nodes.call("floor", member), member), spelling="Z")
            yield from conjuncts(in_interval(member, "[]", *ends))
        else:
            yield part
