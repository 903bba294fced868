"""A found proof as a file, and as text for a reader."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from tutor.algorithms import is_file
from tutor.errors import InputError
from tutor.files import FORMAT_VERSION
from tutor.proofs.proof_file import Proof


def as_document(proof: Proof, folder: Path | None = None) -> dict[str, Any]:
    """Files are named as they are reached from the `folder`."""
    setting = proof.setting
    if not isinstance(on := setting.on, str | None):
        raise InputError("a proof file cannot hold a typed problem. Put the problem in a file, and name it with --on.")
    algorithm = setting.algorithm and str(setting.algorithm)
    if folder is not None:
        algorithm = _from(folder, algorithm) if algorithm and is_file(algorithm) else algorithm
        on = _from(folder, on) if on and os.path.isfile(on) else on
    keys = {
        "version": FORMAT_VERSION,
        "algorithm": algorithm,
        "set": dict(setting.settings),
        "on": on,
        "assume": list(setting.assume[: len(setting.assume) - len(proof.hypotheses)]),
        "hypotheses": list(proof.hypotheses),
        "let": dict(setting.let),
        "sizes": {name: list(shape) or 1 for name, shape in setting.sizes.items()},
        "goal": proof.goal,
        "line": [{key: text for key, text in vars(line).items() if text} for line in proof.lines],
    }
    return {key: value for key, value in keys.items() if value}


def _from(folder: Path, name: str) -> str:
    return Path(os.path.relpath(name, folder)).as_posix()


def as_file(proof: Proof, folder: Path) -> str:
    """One [[line]] for each line, however short, so that it is easy to edit."""
    document = as_document(proof, folder)
    lines = document.pop("line")
    return "\n".join([tomli_w.dumps(document), *(f"[[line]]\n{tomli_w.dumps(line)}" for line in lines)])


def as_text(proof: Proof, own_lets: int = 0) -> list[str]:
    """The first `own_lets` abbreviations are the user's, who knows them."""
    text = [f"Let {head} = {formula}." for head, formula in list(proof.setting.let.items())[own_lets:]]
    width = len(f"({len(proof.lines)})")
    for number, line in enumerate(proof.lines, 1):
        reason = f"by {line.by}" + f": {line.note}" * bool(line.note)
        text += [f"{f'({number})':>{width}} {line.claim}", f"{'':{width + 4}}{reason}"]
    return text
