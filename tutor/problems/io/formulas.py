"""What every form made of formulas shares: finding the variables, and turning statements into constraints."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from tutor.errors import InputError, located
from tutor.files import text_of, texts_of
from tutor.language import FormulaError, Node, Vocabulary, parse, show
from tutor.language.nodes import conjuncts
from tutor.language.vocabulary import CONSTANTS, GREEK
from tutor.problems.constraints import Constraints
from tutor.problems.functions import function_of
from tutor.problems.io.statements import statements_of
from tutor.problems.io.values import variable_name
from tutor.problems.limits import check_size
from tutor.problems.problem import Problem
from tutor.problems.semidefinite import constraint_of

_ENDLESS = Node("name", (), "infinity")


def find_variables(
    document: Mapping[str, Any], formulas: Sequence[tuple[str, str]], data: Collection[str] = ()
) -> tuple[tuple[str, ...], Vocabulary]:
    """The unknowns of some (place, text) formulas, in order, and the vocabulary to read them with.

    `data` names what is no unknown, such as the columns of a table.
    """
    if "variables" in document:
        with located("variables"):
            written = [name for text in texts_of(document["variables"]) for name in text.replace(",", " ").split()]
            variables = tuple(variable_name(name) for name in written)
            if len(set(variables)) < len(variables):
                raise InputError("a name is listed twice.")
    else:
        named = set(document["start"]) if isinstance(document.get("start"), Mapping) else set()
        names = _names_in(formulas, {*data, *named})
        # xy beside x and y is their product. Read again, knowing the names that cannot be split.
        simple = {name for name in names if re.fullmatch(r"\D[0-9]*", name) or name in GREEK.values()}
        simple |= {letter for name in names if re.fullmatch("[xyz]{2,3}", name) for letter in name}
        simple |= {part for name in names if re.fullmatch(r"(x\d+){2,}", name) for part in re.findall(r"x\d+", name)}
        found = _names_in(formulas, {*data, *named, *simple}) - set(data) - (set(CONSTANTS) - named)
        variables = tuple(sorted(found, key=_natural_order))
    if not variables:
        raise InputError("the formulas have no variable to solve for.")
    if "nan" in map(str.casefold, variables):
        raise InputError("NaN stands in a formula where a number is needed.")
    check_size(len(variables))
    return variables, Vocabulary.of([*variables, *data])


def _names_in(formulas: Sequence[tuple[str, str]], known: Collection[str]) -> set[str]:
    names: set[str] = set()
    for place, text in formulas:
        with located(place):
            names.update(parse(text, Vocabulary.of(known, closed=False)).names())
    return names


def _natural_order(name: str) -> tuple[list[Any], str]:
    return [int(part) if part.isdecimal() else part.casefold() for part in re.split(r"(\d+)", name)], name


def read_expression(text: str, vocabulary: Vocabulary) -> Node:
    node = parse(text, vocabulary)
    if statement := next((part for part in node.walk() if part.is_statement), None):
        reason = "a formula for a number is needed here, with no =, ≤ or ≥. Constraints go in subject_to."
        raise FormulaError(reason, text, statement.args[-1].column)
    return node


def _without_heading(text: str) -> str:
    """Blank out the "f(x, y) =" that people put before an objective, keeping the columns."""
    return re.sub(r"^\s*[A-Za-z]\s*\([\w\s,]*\)\s*=(?!=)", lambda match: " " * len(match[0]), text)


def read_program(document: Mapping[str, Any], sense: str) -> Problem:
    """The form `minimize` or `maximize`, with `subject_to`."""
    with located(sense):
        objective = _without_heading(text_of(document[sense]))
    with located("subject_to"):
        texts = statements_of(document.get("subject_to", []))
    places = [(f"constraint {i}", text) for i, text in enumerate(texts, 1)]
    variables, vocabulary = find_variables(document, [(sense, objective), *places])
    check_size(len(variables), len(places))
    with located(sense):
        node = read_expression(objective, vocabulary)
        f = function_of(-node if sense == "maximize" else node, variables)
    constraints, notes = read_constraints(places, variables, vocabulary)
    if "variables" not in document:
        notes += _notes_on_case(node, variables)
    return Problem(f, variables, constraints, maximize=sense == "maximize", notes=notes)


def _notes_on_case(objective: Node, variables: Sequence[str]) -> tuple[str, ...]:
    """X in a constraint, beside x in the objective, is more often a slip than a new variable."""
    used = set(objective.names())
    by_folded = {name.casefold(): name for name in sorted(used)}
    strays = [name for name in variables if name not in used and name.casefold() in by_folded]
    return tuple(
        f"{name} and {by_folded[name.casefold()]} are two variables: letter case matters." for name in strays[:3]
    )


def read_constraints(
    places: Sequence[tuple[str, str]], variables: Sequence[str], vocabulary: Vocabulary
) -> tuple[Constraints, tuple[str, ...]]:
    """One row for each comparison, and notes on how they were read."""
    rows, notes = [], []
    for place, text in places:
        with located(place):
            for part in conjuncts(parse(text, vocabulary)):
                if part.op not in ("<=", "<", ">=", ">", "="):
                    raise FormulaError("a constraint compares two formulas with <=, >= or =.", text, part.column)
                if part.op in "<>":
                    notes.append(f"{show(part)} is read as allowing equality: a strict bound may have no minimum.")
                low, high = part.args[::-1] if part.op[0] == ">" else part.args
                if "infinity" in (low - high).names() and "infinity" not in variables:
                    if part.op != "=" and (show(high) == show(_ENDLESS) or show(low) == show(-_ENDLESS)):
                        continue
                    raise FormulaError("infinity can only stand as in -inf <= x <= inf.", text, part.column)
                c = constraint_of(low - high, variables, part.op == "=")
                rows.append(Constraints.of(len(variables), [(c, part.op == "=", show(part))]))
    return Constraints.stack(len(variables), rows), tuple(notes)
