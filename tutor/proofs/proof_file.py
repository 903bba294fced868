"""A proof as its author wrote it. docs/proofs.md describes the file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tutor.algorithms import is_file
from tutor.claims.claim import Claim, read_shape
from tutor.errors import InputError, located
from tutor.files import known_keys, read_toml, table_of, text_of, texts_of

MOST_LINES = 200
SETTING_KEYS = ("algorithm", "set", "on", "assume", "hypotheses", "let", "sizes", "goal")
_KEYS = ("version", "title", *SETTING_KEYS, "line", "lines")


@dataclass(frozen=True)
class Line:
    claim: str
    by: str = ""
    note: str = ""


@dataclass(frozen=True)
class Proof:
    """`setting` is a claim with no text of its own. Its `assume` ends with the numbered `hypotheses`.

    A `plain` proof, as an exercise wants it, gives a reason for each line and takes only small steps.
    """

    setting: Claim
    hypotheses: tuple[str, ...]
    lines: tuple[Line, ...]
    goal: str = ""
    title: str = ""
    plain: bool = False


def read_proof(path: Path, own_file: str | None = None) -> Proof:
    """`own_file` is the user's generator, which takes the place of the one that the proof names."""
    document = read_toml(path)
    with located(path):
        proof = proof_of(document, path.parent)
        if not proof.lines:
            raise InputError('a proof needs at least one [[line]], with claim = "…".')
        if own_file is None:
            return proof
        if (stated := proof.setting.algorithm) and not is_file(stated):
            raise InputError(f"this proof is about {stated}, not about {own_file}.")
        return replace(proof, setting=replace(proof.setting, algorithm=own_file))


def proof_of(document: Mapping[str, Any], folder: Path = Path()) -> Proof:
    given = known_keys(document, _KEYS)

    def read(key: str, reader: Any, default: Any) -> Any:
        with located(key):
            return reader(given[key]) if key in given else default

    if "line" in given and "lines" in given:
        raise InputError("give the lines under 'line' or under 'lines', not both.")
    on, hypotheses = read("on", text_of, None), tuple(read("hypotheses", texts_of, ()))
    setting = Claim(
        "",
        read("algorithm", text_of, None),
        str(folder / on) if on and (folder / on).is_file() else on,
        read("set", table_of(text_of), {}),
        (*read("assume", texts_of, ()), *hypotheses),
        read("let", table_of(text_of), {}),
        read("sizes", table_of(read_shape), {}),
    )
    lines = lines_of(given.get("line", given.get("lines", [])))
    return Proof(setting, hypotheses, lines, read("goal", text_of, ""), read("title", text_of, ""))


def lines_of(entries: Any) -> tuple[Line, ...]:
    """Each entry is a table with `claim` and perhaps `by`, or the text "CLAIM by REASON"."""
    entries = entries if isinstance(entries, list) else [entries]
    if len(entries) > MOST_LINES:
        raise InputError(f"a proof may have {MOST_LINES} lines, and this one has {len(entries)}.")
    lines = []
    for number, entry in enumerate(entries, 1):
        with located(f"line {number}"):
            if isinstance(entry, str):
                claim, _, by = entry.partition(" by ")
                entry = {"claim": claim.rstrip(", "), "by": by}
            entry = known_keys(entry, ("claim", "by", "note"))
            if "claim" not in entry:
                raise InputError("the key 'claim' is missing.")
            by = "; ".join(texts_of(entry.get("by", ""))).strip()
            lines.append(Line(text_of(entry["claim"]).strip(), by, str(entry.get("note", ""))))
    return tuple(lines)
