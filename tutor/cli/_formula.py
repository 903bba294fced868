"""The arguments of the commands that study one typed function."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tutor.errors import located

if TYPE_CHECKING:
    from tutor.problems import FormulaFunction

Formula = Annotated[str, Argument(metavar="FORMULA", help='The function, such as "|x| + 2|y|".')]
Variables = Annotated[str | None, Option("--variables", metavar="NAMES", help='Their order, such as "x, y".')]
# A formula may start with a minus sign, and -sinh(x) is not a call for -h.
CONTEXT = {"ignore_unknown_options": True, "help_option_names": ["--help"]}


def read_function(formula: str, variables: str | None) -> FormulaFunction:
    from tutor.problems import FormulaFunction
    from tutor.problems.io.formulas import find_variables, read_expression

    names, vocabulary = find_variables({} if variables is None else {"variables": variables}, [("formula", formula)])
    with located("formula"):
        return FormulaFunction(read_expression(formula, vocabulary), names)
