"""The update rules of the subgradient and proximal gradient methods, for proofs to cite.

Where a proof lets the run go on at a minimiser, each can be met there too.
"""

from collections.abc import Iterator
from dataclasses import replace

from tutor.algorithms.rule_setup import Setup
from tutor.language import Node
from tutor.language.axiom import Axiom


def of_subgradient(setup: Setup) -> Iterator[Axiom]:
    word = setup.word("step")
    length = setup.formula("step") if setup.is_finite and not word else "alpha[k]"
    yield Axiom("update", f"x[k+1] = x[k] - {length} g[k]", "the subgradient step")
    if not setup.is_finite:  # a step is halved until it stays in the domain
        yield Axiom("positive-step", "alpha[k] > 0", "the step length is positive")
    elif word == "auto":
        yield Axiom("forward-step", "alpha[k] >= 0", "no step length is negative")
        for rule in ("polyak", "diminishing"):
            for axiom in _of_step_rule(setup, rule):
                name = f"{rule}-step" if axiom.name == "step-length" else axiom.name
                yield from [replace(axiom, name=name, assume=(rule,))] * (axiom.name != "forward-step")
    else:
        yield from _of_step_rule(setup, word)
    if not setup.is_endless:
        yield Axiom("nonzero-subgradient", "alpha[k] norm(g[k])^2 > 0", "a step is taken only while g ≠ 0")
    yield Axiom("best-value", "best[k] = min(f[i], i, 0, k)", "the least value so far")
    yield Axiom("best-update", "best[k+1] = min(best[k], f[k+1])", "the least value, from the one before")
    yield Axiom("longest-subgradient", "G[k] = max(norm(g[i]), i, 0, k)", "the largest norm so far")
    yield Axiom("longest-update", "G[k+1] = max(G[k], norm(g[k+1]))", "the largest norm, from the one before")
    yield Axiom("sum-of-steps", "total[k+1] = sum(alpha[i], i, 0, k)", "the sum of the step lengths")
    yield Axiom("total-update", "total[k+1] = total[k] + alpha[k]", "that sum, from the one before")
    yield Axiom("sum-of-squares", "squares[k+1] = sum(alpha[i]^2, i, 0, k)", "the sum of their squares")
    yield Axiom("squares-update", "squares[k+1] = squares[k] + alpha[k]^2", "that sum, from the one before")
    start = "best[0] = f[0] and G[0] = norm(g[0]) and total[0] = 0 and squares[0] = 0"
    yield Axiom("first-records", start, "these four at the start")


def _of_step_rule(setup: Setup, rule: str | None) -> Iterator[Axiom]:
    if rule == "polyak":
        title = "Polyak's step"
        if setup.word("target"):
            yield Axiom("target", "aim = pstar", "the step aims at the optimal value")
        if setup.word("target") and setup.is_convex:
            yield Axiom("step-length", "alpha[k] norm(g[k])^2 = f[k] - pstar", title)
        else:
            yield Axiom("step-length", "f[k] > aim and norm(g[k]) > 0 => alpha[k] norm(g[k])^2 = f[k] - aim", title)
        yield Axiom("forward-step", "alpha[k] >= 0", "no step length is negative")
        return
    if rule == "diminishing":
        statement = "norm(g[k]) > 0 => alpha[k] sqrt(k + 1) norm(g[k]) = stride"
        yield Axiom("step-length", statement, "the moves shrink like 1/√(k + 1)")
    elif rule == "constant":
        yield Axiom("step-length", "alpha[k] = alpha[0]", "the step length is constant")
        yield Axiom("first-step", "norm(g[0]) > 0 => alpha[0] norm(g[0]) = stride/10", "the first move")
    else:
        yield Axiom("step-length", f"alpha[k] = {setup.formula('step')}", "the step length")
        if setup.is_endless and _may_turn_negative(setup.settings["step"]):
            return
    yield Axiom("positive-step", "alpha[k] > 0", "the step length is positive")


def _may_turn_negative(step: str | Node) -> bool:
    """As 1 − k/100 does. The run ends there, while a proof may let it go on."""
    if not isinstance(step, Node) or "k" not in step.names():
        return False
    return bool(step.calls() - {"sqrt"}) or any(node.op == "neg" for node in step.walk())


def of_proximal_gradient(setup: Setup) -> Iterator[Axiom]:
    word, is_accelerated = setup.word("step"), setup.word("accelerated") == "yes"
    is_safe = word == "safe" or (word == "auto" and setup.has_M)
    is_whole = setup.is_smooth and bool(setup.family)  # there is no nonsmooth part
    # Elsewhere M may be 0, and on a lasso each entry may get a step of its own.
    is_class = is_whole or setup.family == "composite"
    usual = () if is_class else (*("not scaled",) * (word == "auto"), *("M > 0",) * is_safe)
    step = "(1/M)" if is_safe else "alpha[k]" if word else setup.formula("step")
    y = "y" if is_accelerated else "x"
    if word != "scaled":
        trial, forward = _trial(f"{y}[k]", step, is_whole), _forward(f"{y}[k]", step, is_whole)
        yield Axiom("update", f"x[k+1] = {trial}", "the proximal gradient step", assume=usual)
        yield Axiom("forward-step", f"z[k] = {forward}", "the step on the smooth part", assume=usual)
    if is_accelerated:
        yield Axiom("first-look-ahead", "y[0] = x[0]", "the first step has no momentum")
        yield Axiom("look-ahead", "y[k+1] = x[k+1] + (k/(k + 3)) (x[k+1] - x[k])", "the look-ahead point")
        yield Axiom("momentum", "beta[0] = 0 and beta[k+1] = k/(k + 3)", "the fraction of the last move")
    else:
        yield Axiom("look-ahead", "y[k] = x[k]", "there is no momentum")
    if word != "scaled" and (word != "auto" or setup.family == "composite"):
        yield Axiom("unscaled", "not scaled", "all entries have the same step length")
    if is_safe or not word:
        yield Axiom("step-length", f"alpha[k] = {step}", "the step length", assume=usual)
    if is_safe or word in (None, "scaled"):
        yield Axiom("constant-step", "alpha[k] = alpha[0]", "the step length never changes")
    yield Axiom("positive-step", "alpha[k] > 0", "the step length is positive")
    yield Axiom("direction", "d[k] = (x[k+1] - x[k])/alpha[k]", "the move, over the step length")
    if word == "backtracking":
        accepted = _beside_model("x[k+1]", "<=", f"{y}[k]", "alpha[k]", is_whole)
        yield Axiom("sufficient-decrease", accepted, "the smooth part stays below its model")
        yield Axiom("step-length", "alpha[k+1] <= alpha[k] and alpha[0] <= 1", "a step is never lengthened")
        for name, at, before in (("first-rejected-step", "0", "1"), ("rejected-step", "k+1", "alpha[k]")):
            start, longer = f"{y}[{at}]", f"(2 alpha[{at}])"
            rejected = _beside_model(_trial(start, longer, is_whole), ">", start, longer, is_whole)
            yield Axiom(name, f"alpha[{at}] < {before} => {rejected}", "twice the step was too long")


def _forward(start: str, length: str, is_whole: bool) -> str:
    return f"{start} - {length} {'grad' if is_whole else 'smoothgrad'}({start})"


def _trial(start: str, length: str, is_whole: bool) -> str:
    forward = _forward(start, length, is_whole)
    return forward if is_whole else f"proximal({forward}, {length})"


def _beside_model(point: str, relation: str, start: str, length: str, is_whole: bool) -> str:
    f, grad, move = *(("f", "grad") if is_whole else ("smooth", "smoothgrad")), f"{point} - {start}"
    return f"{f}({point}) {relation} {f}({start}) + dot({grad}({start}), {move}) + norm({move})^2/(2 {length})"
