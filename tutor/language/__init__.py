"""The formula language of problems, claims, watches and answers. User text is parsed, never executed."""

from tutor.language.evaluate import Scope, Unavailable, compile_formula, evaluate
from tutor.language.nodes import FormulaError, Node
from tutor.language.numbers import listed, show_number, show_value
from tutor.language.parser import parse
from tutor.language.printing import show
from tutor.language.vocabulary import Vocabulary

__all__ = [
    "FormulaError",
    "Node",
    "Scope",
    "Unavailable",
    "Vocabulary",
    "compile_formula",
    "evaluate",
    "listed",
    "parse",
    "show",
    "show_number",
    "show_value",
]
