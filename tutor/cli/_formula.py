"""The arguments of the commands that study one typed function."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tutor.errors import located

if TYPE_CHECKING:
    from tutor.problems import FormulaFunction
    from tutor.trace import Vector

Formula = Annotated[str, Argument(metavar="FORMULA", help='The function, such as "|x| + 2|y|".')]
Variables = Annotated[str | None, Option("--variables", metavar="NAMES", help='Their order, such as "x, y".')]
# A formula may start with a minus sign, and -sinh(x) is not a call for -h.
CONTEXT = {"ignore_unknown_options": True, "help_option_names": ["--help"]}


def read_function(formula: str, variables: str | None, **keys: Any) -> FormulaFunction:
    """`keys` are further keys of a problem file: data, sizes, and a point as the start."""
    from tutor.problems import FormulaFunction
    from tutor.problems.io import formulas

    given = {key: value for key, value in {"variables": variables, **keys}.items() if value is not None}
    typed = formulas.read_function(formula, given)
    with located("formula"):
        return FormulaFunction(typed.settled[0], typed.notation)


def read_entries(text: str, f: FormulaFunction) -> Vector:
    """A number for each entry of the unknowns, as a list or by name."""
    from tutor.problems import Constraints, Problem
    from tutor.problems.io.values import point_of

    return point_of(text, Problem(f, f.variables, Constraints.of(f.n), notation=f.notation))


def heading(f: FormulaFunction) -> str:
    """The function as it was understood, with the shapes of its vectors and matrices."""
    return f"f({', '.join(f.notation.shapes)}) = {f.describe(f.variables)} {f.notation.describe()}".rstrip()
