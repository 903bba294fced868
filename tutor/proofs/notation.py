"""Habits of textbook proofs that a claim does not share: a step length that is a letter, and F for a composite f."""

import re
from collections.abc import Callable
from dataclasses import replace

from tutor import algorithms
from tutor.algorithms.core.settings import canonical
from tutor.claims.statement import Reader
from tutor.language.vocabulary import GREEK
from tutor.proofs.proof_file import Proof

# The search runs the method with each of these in the place of a letter. No exact step knows of them.
TRIED_STEPS = ("1/M", "1/(2M)", "3/(2M)", "1/(20M)", "3/M")
_STEP_LETTERS = ("alpha", "gamma", "eta", "tau", "lambda", "h", "s", "t", "step")
_CAPITAL_F, _SMALL_F = (re.compile(rf"(?<![A-Za-z\\]){letter}(?=[\[(_^*]|star)") for letter in "Ff")
_ALPHA_AT_INDEX = re.compile(r"(alpha|α)(?:\[[\w\s+-]+\]|_\{[\w\s+-]+\}|_[ijk]\b)")
_CALL = re.compile(r"(?<![A-Za-z\\])([A-Za-z])\(([A-Za-z])\)")


def with_any_step(proof: Proof) -> Proof | None:
    """If the step is set to a letter, the proof in which that letter abbreviates the setting."""
    setting = proof.setting
    if setting.algorithm is None or isinstance(setting.algorithm, algorithms.UserFile):
        return None
    settings = canonical(algorithms.find(setting.algorithm), setting.settings)
    letter = GREEK.get(text := settings.get("step", "").strip().lstrip("\\"), text)
    if letter not in _STEP_LETTERS or letter in (*setting.let, *setting.sizes):
        return None
    if letter == "alpha":  # it is also the name of the run's sequence of steps
        proof = _rewritten(proof, lambda text: _ALPHA_AT_INDEX.sub(r"\1 ", text))
        setting = proof.setting
    let = {**setting.let, **({letter: "step"} if letter != "step" else {})}
    return replace(proof, setting=replace(setting, settings=settings | {"step": TRIED_STEPS[0]}, let=let))


def with_small_f(proof: Proof) -> Proof:
    """Beside F, an f would be only the smooth part, so a proof with both is left as it is."""
    setting = proof.setting
    texts = [proof.goal, *setting.assume, *setting.let, *setting.let.values(), *(line.claim for line in proof.lines)]
    is_taken = any(name.partition("(")[0].strip() == "F" for name in (*setting.let, *setting.sizes))
    if setting.on not in ("composite", "lasso") or is_taken or any(map(_SMALL_F.search, texts)):
        return proof
    return _rewritten(proof, lambda text: _CAPITAL_F.sub("f", text))


def _rewritten(proof: Proof, renamed: Callable[[str], str]) -> Proof:
    setting = proof.setting
    let = {name: renamed(text) for name, text in setting.let.items()}
    return replace(
        proof,
        setting=replace(setting, assume=tuple(map(renamed, setting.assume)), let=let),
        hypotheses=tuple(map(renamed, proof.hypotheses)),
        lines=tuple(replace(line, claim=renamed(line.claim)) for line in proof.lines),
        goal=renamed(proof.goal),
    )


def on_products(proof: Proof, reader: Reader) -> str:
    """A warning, with a space before it, if something like h(u) looks like a function's value and is a product."""
    texts = (*proof.setting.assume, *(line.claim for line in proof.lines), proof.goal)
    for call in (call for text in texts for call in _CALL.finditer(text)):
        if call[1] in reader.sizes and call[1] not in reader.vocabulary.functions:
            return f" There is no function {call[1]}, so {call[0]} was read as the product {call[1]} {call[2]}."
    return ""
