"""The options that state a claim, for `tutor check` and `tutor prove`."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tutor.cli import _options as options
from tutor.errors import InputError

if TYPE_CHECKING:
    from tutor.claims.claim import Claim
    from tutor.claims.verdict import Verdict
    from tutor.course.entries import Theorem

# A claim may begin with a minus sign.
CONTEXT = {"ignore_unknown_options": True, "help_option_names": ["--help"]}

Algorithm = Annotated[
    str | None, Option(metavar="NAME", help="The method that the claim is about, or your own .py file.")
]
On = Annotated[str | None, Option(metavar="NAME", help="A family, a built-in problem or a file.")]
Assume = Annotated[list[str] | None, Option(metavar="STATEMENT", help="A hypothesis; repeat it for more.")]
Let = Annotated[list[str] | None, Option(metavar="NAME=FORMULA", help='An abbreviation, or "F(x) = …".')]
Size = Annotated[list[str] | None, Option(metavar="NAME=SIZE", help="A vector or matrix: v=3, A=3x2.")]
Seed = Annotated[int, Option(min=0, help="The seed of the random search.")]
Effort = Annotated[float | None, Option(min=0, max=3600, help="How much to search: 1 is about two seconds of work.")]


@dataclass(frozen=True)
class ClaimArguments:
    algorithm: str | None
    problem: options.ProblemArguments
    settings: list[str] | None
    assume: list[str] | None
    let: list[str] | None
    size: list[str] | None
    tol: float | None
    max_iter: int | None

    def read(self, text: str) -> Claim:
        from tutor.algorithms import as_named
        from tutor.claims.claim import Claim, read_shape

        stated = self.problem
        typed = " ".join(filter(None, [stated.minimize, stated.maximize, *(stated.subject_to or ()), stated.solve]))
        (own_let, let), (own_size, size) = (_for_problem(given, typed) for given in (self.let, self.size))
        is_typed = typed or stated.start or stated.data
        scope = replace(stated, let=own_let, size=own_size).read() if is_typed else stated.name
        sizes = {name: read_shape(written) for name, written in _pairs("--size", size).items()}
        settings, lets = _pairs("--set", self.settings), _pairs("--let", let)
        assume = tuple(self.assume or ())
        return Claim(
            text, as_named(self.algorithm), scope, settings, assume, lets, sizes, None, self.tol, self.max_iter
        )

    def refuse_for(self, stored: str, takes_own_file: bool = False) -> None:
        """A proof file and a theorem state their own setting."""
        from tutor.algorithms import is_file

        is_own = self.algorithm is not None and is_file(self.algorithm)
        if is_own and not takes_own_file:
            raise InputError(f"{stored} states its own algorithm. To try it on {self.algorithm}, type its formula.")
        if (
            (self.algorithm and not is_own)
            or self.problem.given
            or any([self.settings, self.assume, self.let, self.size])
        ):
            raise InputError(f"{stored} states its own algorithm and hypotheses, so it takes no options for them.")


def theorem_named(word: str) -> Theorem | None:
    """None if the word is a formula."""
    is_number = re.fullmatch(r"\d+\.\d+", word)
    if not is_number and (not re.fullmatch(r"\w+(-\w+)*", word) or word == "converges" or len(word) <= 5):
        return None
    from tutor.course.catalogue import course
    from tutor.course.entries import Statement, Theorem
    from tutor.course.numbering import place_of, theorem_numbered

    found = theorem_numbered(word) if is_number else course().get(Statement, word) or course().find(Theorem, word)
    if found is None:
        raise InputError(f"the book has no theorem {word}. `tutor list theorems` gives the numbers.")
    if isinstance(found, Statement):
        raise InputError(
            f"{place_of(found)} has no claim that the checker could test. Read it with `tutor read {found.chapter}`."
        )
    return found


def report(verdict: Verdict, json: bool) -> int:
    if json:
        options.print_json(verdict.as_json())
    else:
        print(verdict)
    return 0 if verdict.stands else 1


def _for_problem(assignments: list[str] | None, formulas: str) -> tuple[list[str], list[str]]:
    """Those that give the typed problem its data or sizes, and those that are the claim's own."""
    if not (formulas and assignments):
        return [], assignments or []
    from tutor.claims.statement import head_of
    from tutor.problems.io.given import names_in

    pairs = [text.partition("=")[::2] for text in assignments]
    names = [head_of(name)[0] for name, _ in pairs]
    used = names_in(formulas, names)
    for _ in pairs:
        used |= {other for name, (_, value) in zip(names, pairs) if name in used for other in names_in(value, names)}
    own = [text for text, name in zip(assignments, names) if name in used]
    return own, [text for text in assignments if text not in own]


def _pairs(flag: str, assignments: list[str] | None) -> dict[str, str]:
    from tutor.algorithms.core.settings import split_assignments

    return split_assignments(assignments or [], flag)
