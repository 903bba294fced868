"""tutor check"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tutor.cli import _claim as claims
from tutor.cli import _options as options
from tutor.errors import InputError

CONTEXT = claims.CONTEXT


def command(
    claim: Annotated[
        str | None, Argument(metavar="CLAIM|FILE", help="A claim, a proof file or a theorem's name.")
    ] = None,
    algorithm: claims.Algorithm = None,
    on: claims.On = None,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    subject_to: options.SubjectTo = None,
    solve: options.Solve = None,
    data: options.Data = None,
    start: options.Start = None,
    settings: options.Settings = None,
    assume: claims.Assume = None,
    let: claims.Let = None,
    size: claims.Size = None,
    tol: options.Tol = None,
    max_iter: options.MaxIter = None,
    seed: claims.Seed = 0,
    effort: claims.Effort = None,
    everything: Annotated[bool, Option("--all", help="Check every theorem and false statement of the book.")] = False,
    chapter: Annotated[str | None, Option(help="With --all: only this chapter.")] = None,
    json: options.Json = False,
) -> int:
    """Test a claim, or a proof line by line."""
    if everything:
        return _check_book(chapter, seed, 0.4 if effort is None else effort, json)
    if claim is None:
        raise InputError("give a claim in quotes, a proof file, a theorem's name, or --all.")
    from tutor.claims.checker import EFFORT
    from tutor.debugger import checking

    stated = options.ProblemArguments(on, minimize, maximize, subject_to, start, solve, data=data)
    given = claims.ClaimArguments(algorithm, stated, settings, assume, let, size, tol, max_iter)
    effort = EFFORT if effort is None else effort
    if claim.lower().endswith((".toml", ".txt")) or os.path.isfile(claim):
        given.refuse_for(claim, takes_own_file=True)
        return claims.report(checking.check_file(Path(claim), algorithm, seed, effort), json)
    if theorem := claims.theorem_named(claim):
        given.refuse_for(claim)
        return claims.report(checking.check_theorem(theorem, seed, effort), json)
    return claims.report(checking.check_claim(given.read(claim), seed, effort), json)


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
    proved, hold = (sum(one.verdict == word and one.as_expected for one in outcomes) for word in ("proved", "holds"))
    summary = f"{len(outcomes) - len(wrong)} of {len(outcomes)} statements came out as the book says."
    true = sum(not theorem.is_false for theorem in theorems)
    axioms = sum(outcome.is_axiom for outcome in outcomes)
    given = f" Of those proved, {axioms} are axioms: an inequality of a family or a rule of a method." * bool(axioms)
    summary = f"Of {true} theorems, {proved} are proved and {hold} only hold.{given}\n{summary}"
    if json:
        listed = [
            {"name": one.theorem.name, "chapter": one.theorem.chapter, "false": one.theorem.is_false}
            | {"verdict": one.verdict, "evidence": one.evidence, "as_expected": one.as_expected}
            for one in outcomes
        ]
        refuted = any(outcome.verdict == "refuted" for outcome in wrong)
        verdict = "refuted" if refuted else "undecided" if wrong else "holds"
        counts = {"proved": proved, "holds": hold, "axioms": axioms}
        options.print_json({"verdict": verdict, "evidence": summary, **counts, "statements": listed, "version": 1})
    else:
        print(summary)
    return 1 if wrong else 0
