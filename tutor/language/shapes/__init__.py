"""The shape pass: every name and subformula is a number, a vector or a matrix, and what was left to context is settled.

`inference` finds which names are vectors or matrices. `elaboration` then matches their lengths by the `rules`, and
rewrites what depends on them, such as I, 1ᵀx and x ln(x).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tutor.language.nodes import Node
from tutor.language.parser import parse
from tutor.language.shapes.context import Context, Formula, Use, renamed_apart, restored
from tutor.language.shapes.elaboration import Elaboration
from tutor.language.shapes.inference import Inference
from tutor.language.vocabulary import Shape, Vocabulary

__all__ = ["Context", "Formula", "Shaped", "Use", "read", "settle"]


@dataclass(frozen=True)
class Shaped:
    """The formulas as they are to be evaluated, and the shape of each name that the context left open."""

    formulas: tuple[Node, ...]
    shapes: Mapping[str, Shape]
    notes: tuple[str, ...] = ()


def settle(formulas: Sequence[Formula], context: Context) -> Shaped:
    """Raises InputError where shapes do not match, or where a formula has two fair readings."""
    kinds = Inference(renamed_apart(formulas), context)
    elaboration = Elaboration(kinds)
    settled = tuple(map(restored, elaboration.formulas()))
    return Shaped(settled, elaboration.shapes(), tuple(dict.fromkeys(kinds.notes)))


def read(text: str, vocabulary: Vocabulary) -> Node:
    """One formula whose names are all known, such as a watch or an answer."""
    return settle([Formula(parse(text, vocabulary))], Context(vocabulary)).formulas[0]
