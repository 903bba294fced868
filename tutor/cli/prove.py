"""tutor prove"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tutor.cli import _claim as claims
from tutor.cli import _options as options
from tutor.errors import InputError

CONTEXT = claims.CONTEXT


def command(
    claim: Annotated[
        str, Argument(metavar="CLAIM", help="A claim, with ? for its best constant, or a theorem's name.")
    ],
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
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write the proof file.")] = None,
    json: options.Json = False,
) -> int:
    """Find a proof of a claim, or its best constant."""
    from tutor.claims.checker import EFFORT
    from tutor.debugger import checking

    stated = options.ProblemArguments(on, minimize, maximize, subject_to, start, solve, data=data)
    given = claims.ClaimArguments(algorithm, stated, settings, assume, let, size, tol, max_iter)
    effort = EFFORT if effort is None else effort
    if claim.lower().endswith(".toml"):
        raise InputError(f"prove takes a claim. To check the proof in {claim}, use `tutor check {claim}`.")
    if theorem := claims.theorem_named(claim):
        given.refuse_for(claim)
    found = (
        checking.prove_theorem(theorem, seed, effort) if theorem else checking.prove(given.read(claim), seed, effort)
    )
    status = claims.report(found, json)
    if output and found.proof:
        checking.save_proof(found.proof, output)
    elif output:
        print(f"tutor: there is no proof to write, so {output} is left as it was.", file=sys.stderr)
    return status
