"""How the book's letters, in which the methods are explained, stand to the user's own names."""

import re
from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np

from tutor.debugger.phrases import PLACEHOLDER
from tutor.debugger.study import Study
from tutor.debugger.unknowns import added_variables, has_own_names
from tutor.language import show_number
from tutor.language.numbers import listed
from tutor.language.printing import show_name
from tutor.numerics.matrices import dense, is_sparse
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import Problem

# Unless a lesson has `letters` of its own.
_ROLES = {
    "A": "the matrix of all the equalities",
    "b": "the right side of the equalities",
    "P": "the Hessian of f",
    "q": "the gradient of f at 0",
}
_WORDS = re.compile(
    r"'s\b|\b(?:It|At|As|Is|If|In|By|We|Of|On|No|So|To|An|Up|a|I|[LQ]Ps?|SCA|KKT)\b"
    r"|(?:^|(?<=[.:] ))A (?!is |has )(?=[A-Za-z]{2})|[A-Za-z]*[a-z]{2}[A-Za-z]*"
)


def gloss(study: Study, template: str) -> str:
    """What the letters of one explanation stand for, where a reader could mistake them. Mostly empty."""
    return _sentence(_meanings(study), _letters_in(template))


def letter_lines(study: Study) -> list[str]:
    """The same for all that is said of this method."""
    kinds: Any = study.run.algorithm.step_types
    named = ["x", "f", *study.run.chosen.values, *(item.name for kind in kinds for item in fields(kind))]
    used = {*map(show_name, named)}.union(*(_letters_in(entry.text) for entry in study.explanations))
    text = _sentence(_meanings(study), used)
    return [f"The explanations, the code and the theorems use the book's letters: {text}."] * bool(text)


def _letters_in(template: str) -> set[str]:
    return set(_WORDS.sub(" ", PLACEHOLDER.sub("0", template)))


def _sentence(meanings: dict[str, str], letters: set[str]) -> str:
    parts = [f"{letter} {meaning}" for letter, meaning in meanings.items() if meaning and letter in letters]
    if taken := [letter for letter, meaning in meanings.items() if not meaning and letter in letters]:
        parts.append(
            f"{listed(taken, len(taken))} {'is' if len(taken) == 1 else 'are'} the method's own, not the problem's"
        )
    return "; ".join(parts)


@lru_cache(maxsize=8)
def _meanings(study: Study) -> dict[str, str]:
    """By letter. The meaning is empty for one that the problem also uses, for something else."""
    run, problem = study.run, study.run.problem
    if (notation := problem.notation) is None or (notation.is_plain and not problem.original):
        return {}
    found = {"x": _meaning_of_x(problem)} if has_own_names(problem) else {}
    if problem.original and not problem.original.objective.smooth:
        found["f"] = "is the epigraph form's objective"
    if problem.objective.least_squares and not problem.objective.stated_residuals and "J[]" in study.names:
        found["r"] = "is scaled so that f = ½‖r‖², but for a constant"
    agreeing = {"x"}
    for name, role in {**_ROLES, **study.lesson.letters}.items():
        is_lessons = name in study.lesson.letters
        value = (run.launch.constants if is_lessons else study.names).get(name)
        if is_lessons and all(run.launch.constants.get(other, 0) is None for other in study.lesson.letters):
            agreeing.add(name)  # this run has no use for them, as one that is no lasso has none for A, b and τ
            continue
        letter, (yours, factor) = show_name(name), _among_data(name, value, problem)
        if (yours, factor) == (name, 1):
            agreeing.add(name)
        elif yours:
            times = {1: "", -1: "minus "}.get(factor, f"{show_number(factor, 4)} times ")  # type: ignore[call-overload]
            found[letter] = f"is {times}your {show_name(yours)}"
        elif name in problem.names or (is_lessons and name in run.launch.constants):
            found[letter] = f"is {role}" + f", not your {letter}" * (name in problem.names)
    added = [problem.variables[-1].rstrip("0123456789")] if problem.original else []
    clashes = (show_name(name) for name in (*problem.names, *added) if name not in agreeing)
    return found | {letter: "" for letter in clashes if letter not in found and len(letter) == 1}


def _meaning_of_x(problem: Problem) -> str:
    assert problem.notation
    shapes = problem.notation.shapes
    names = [show_name(name) + " row by row" * (len(shape) == 2) for name, shape in shapes.items()]
    yours = listed(names, 6) if len(names) <= 6 else f"{names[0]}, …, {names[-1]}"
    if problem.original:
        return f"lists your {yours}, then the added {added_variables(problem)}"
    return f"{'is' if len(names) == 1 else 'lists'} your {yours}"


def _among_data(name: str, value: Any, problem: Problem) -> tuple[str, float]:
    """The user's datum of which the value is a multiple, and the factor. One of the same name is tried first."""
    data = problem.notation.data if problem.notation and value is not None else {}
    for yours in sorted(data, key=lambda other: other != name):
        mine, theirs = value, data[yours]
        if np.shape(mine) != np.shape(theirs):
            continue
        if not (is_sparse(mine) and is_sparse(theirs)):
            mine, theirs = (np.atleast_1d(dense(part) if is_sparse(part) else part) for part in (mine, theirs))
        size, own_size = abs(mine).max(), abs(theirs).max()
        if not np.isfinite(size + own_size):
            continue
        # Any number is a multiple of any other, so numbers must be equal.
        ratios = [size / own_size, -size / own_size] if np.size(value) > 1 and size and own_size else []
        for factor in (1, *[-1] * bool(ratios), *ratios):
            if abs(mine - factor * theirs).max() <= NEGLIGIBLE * size:
                return yours, factor
    return "", 0
