"""tutor check"""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tutor.cli import _options as options
from tutor.errors import InputError

if TYPE_CHECKING:
    from tutor.claims.verdict import Verdict

# A claim may begin with a minus sign.
CONTEXT = {"ignore_unknown_options": True, "help_option_names": ["--help"]}


def command(
    claim: Annotated[
        str | None, Argument(metavar="CLAIM|FILE", help="A claim, a proof file or a theorem's name.")
    ] = None,
    algorithm: Annotated[str | None, Option(metavar="NAME", help="A method, or your own .py file.")] = None,
    on: Annotated[str | None, Option(metavar="NAME", help="A family, a built-in problem or a file.")] = None,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    subject_to: options.SubjectTo = None,
    solve: options.Solve = None,
    data: options.Data = None,
    start: options.Start = None,
    settings: options.Settings = None,
    assume: Annotated[list[str] | None, Option(metavar="STATEMENT", help="A hypothesis; repeat it for more.")] = None,
    let: Annotated[list[str] | None, Option(metavar="NAME=FORMULA", help='An abbreviation, or "F(x) = …".')] = None,
    size: Annotated[list[str] | None, Option(metavar="NAME=SIZE", help="A vector or matrix: v=3, A=3x2.")] = None,
    tol: options.Tol = None,
    max_iter: options.MaxIter = None,
    seed: Annotated[int, Option(min=0, help="The seed of the random search.")] = 0,
    effort: Annotated[
        float | None, Option(min=0, max=3600, help="How much to search: 1 is about two seconds of work.")
    ] = None,
    everything: Annotated[bool, Option("--all", help="Check every theorem and false statement of the book.")] = False,
    chapter: Annotated[str | None, Option(help="With --all: only this chapter.")] = None,
    json: options.Json = False,
) -> int:
    """Test a claim, or a proof line by line."""
    if everything:
        return _check_book(chapter, seed, 0.4 if effort is None else effort, json)
    if claim is None:
        raise InputError("give a claim in quotes, a proof file, a theorem's name, or --all.")
    from tutor.algorithms import as_named, is_file
    from tutor.claims.checker import EFFORT, check
    from tutor.claims.claim import Claim, read_shape

    effort = EFFORT if effort is None else effort
    algorithm = as_named(algorithm)
    own_file = algorithm if algorithm and is_file(algorithm) else None
    verdict = _check_stored(claim, seed, effort, own_file)
    stated = options.ProblemArguments(on, minimize, maximize, subject_to, start, solve, data=data)
    if verdict is None:
        typed = " ".join(filter(None, [minimize, maximize, *(subject_to or ()), solve]))
        (own_let, let), (own_size, size) = (_for_problem(given, typed) for given in (let, size))
        scope = replace(stated, let=own_let, size=own_size).read() if typed or start or data else on
        sizes = {name: read_shape(text) for name, text in _pairs("--size", size).items()}
        asked = Claim(
            claim,
            algorithm,
            scope,
            _pairs("--set", settings),
            tuple(assume or ()),
            _pairs("--let", let),
            sizes,
            None,
            tol,
            max_iter,
        )
        verdict = check(asked, seed, effort)
    elif (algorithm and not own_file) or stated.given or settings or assume or let or size:
        raise InputError(f"{claim} states its own algorithm and hypotheses, so it takes no options for them.")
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


def _check_stored(word: str, seed: int, effort: float, own_file: str | None) -> Verdict | None:
    if word.lower().endswith((".toml", ".txt")) or os.path.isfile(word):
        from tutor.debugger.checking import citable
        from tutor.proofs.checker import check_proof_file

        return check_proof_file(Path(word), citable, seed, effort, own_file)
    if re.fullmatch(r"\w+(-\w+)*", word) and word != "converges" and len(word) > 5:
        from tutor.course.catalogue import course
        from tutor.course.entries import Theorem
        from tutor.debugger.checking import check_theorem

        theorem = course().find(Theorem, word)
        if own_file:
            raise InputError(f"{word} states its own algorithm. To try it on {own_file}, type its formula.")
        return check_theorem(theorem, seed, effort)
    return None


def _check_book(chapter: str | None, seed: int, effort: float, json: bool) -> int:
    from tutor.course.catalogue import course
    from tutor.course.entries import Theorem
    from tutor.debugger.checking import check_all

    theorems = (course().chapter(chapter) if chapter else course()).all(Theorem)
    outcomes = []
    for outcome in options.progress(check_all(theorems, seed, effort), len(theorems), "Checking"):
        outcomes.append(outcome)
        if not json:
            theorem, kind = outcome.theorem, " (false, as the book says)" * outcome.theorem.is_false
            sign, kind = ("✓", kind) if outcome.as_expected else ("✗", f"\n{outcome.evidence}")
            print(f"{sign} {theorem.chapter:>2}  {outcome.verdict:<9} {theorem.name}{kind}", flush=True)
    wrong = [outcome for outcome in outcomes if not outcome.as_expected]
    summary = f"{len(outcomes) - len(wrong)} of {len(outcomes)} statements came out as the book says."
    if json:
        listed = [
            {"name": one.theorem.name, "chapter": one.theorem.chapter, "false": one.theorem.is_false}
            | {"verdict": one.verdict, "evidence": one.evidence, "as_expected": one.as_expected}
            for one in outcomes
        ]
        refuted = any(outcome.verdict == "refuted" for outcome in wrong)
        verdict = "refuted" if refuted else "undecided" if wrong else "holds"
        options.print_json({"verdict": verdict, "evidence": summary, "statements": listed, "version": 1})
    else:
        print(summary)
    return 1 if wrong else 0
