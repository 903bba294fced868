"""Exact arguments. Each rule here is sufficient, none is complete: a failure says nothing about the claim."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy

from tutor.claims.exact.inference import Reasoner
from tutor.claims.exact.reduction import is_steep
from tutor.claims.exact.terms.functions import shapes_with_functions
from tutor.claims.exact.translation import Inexact
from tutor.claims.free_values import FreeValues, as_fraction
from tutor.claims.own_functions import with_calls
from tutor.claims.statement import Statement
from tutor.errors import InputError
from tutor.language import Node
from tutor.language.arithmetic import each
from tutor.language.symbolic import SYMBOLS, to_sympy
from tutor.work_limit import OutOfWork, work_limit

WORK = 1_500_000


def prove(statement: Statement) -> str | None:
    """How a statement about numbers and vectors follows from its hypotheses, if that can be shown."""
    sized = any(shape and "n" not in shape for shape in statement.free.values())
    values = FreeValues(statement)
    whole = {name: name in values.positive for name in values.whole}
    shapes = replace(shapes_with_functions(statement.free, statement.functions), whole=whole)
    stated = (part for part in statement.parts if part.spelling != "congruence")
    conclusion, *hypotheses = (with_calls(part, statement.calls) if statement.calls else part for part in stated)
    for by_entries in (False, True)[: 1 + sized]:
        reasoner = Reasoner(replace(shapes, by_entries=by_entries), hypotheses)
        try:
            with work_limit(WORK // (1 + sized)):
                if reasoner.follows(conclusion):
                    given = "every value that meets the hypotheses" if hypotheses else "every value"
                    return f"Exact for {given}, by {reasoner.methods()}." if statement.free else "Exact, by algebra."
        except (Inexact, OutOfWork):
            continue
    return None


def sides_are_equal(relation: Node, values: Mapping[str, Any]) -> bool:
    """Whether the sides are exactly equal, with each value read as the simple fraction that it stands for."""
    scope = {name: each(lambda x: SYMBOLS.number(as_fraction(float(x))), value) for name, value in values.items()}
    try:
        with work_limit(WORK):
            difference = to_sympy(relation.args[0] - relation.args[1], scope)
            entries = getattr(difference, "flat", [difference])
            return all(not is_steep(entry) and sympy.simplify(entry) == 0 for entry in entries)
    except (InputError, OutOfWork, TypeError, ValueError, OverflowError):
        return False
