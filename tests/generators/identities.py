"""True identities and inequalities, rewritten at random in equivalent forms. None may be refuted.

In a statement, {x} stands for a variable, and {A} for a matrix. A rewriting may put any one-to-one function of the
variable in its place, in the hypotheses too, so the statement stays true.
"""

import shlex
from string import Formatter
from typing import NamedTuple

import numpy as np
from generators.trial import Trial

from tutor.claims.checker import check
from tutor.claims.claim import Claim

EFFORT = 0.1


class Fact(NamedTuple):
    left: str
    relation: str
    right: str
    assume: str = ""
    run: tuple[str, ...] = ()  # a method or None, a family, and settings


def facts(text, assume="", run=()):
    """One on each line, with its relation between two bars."""
    return [Fact(*map(str.strip, line.split("|")), assume, run) for line in text.strip().splitlines()]


STEP = ("gradient-descent", "strongly-convex", "step=1/M")
KINDS = {
    "sigmoid": facts("""
        1 - 1/(1 + exp(-{x})) | = | 1/(1 + exp({x}))
        1/(1 + exp(-{x})) | = | (1 + tanh({x}/2))/2
        1/(1 + exp(-{x})) | < | 1
        exp(-{x})/(1 + exp(-{x}))^2 | <= | 1/4
    """),
    "softplus": facts("""
        ln(1 + exp({x})) - ln(1 + exp(-{x})) | = | {x}
        ln(1 + exp({x})) | > | max({x}, 0)
        ln(1 + exp({x})) | <= | max({x}, 0) + ln(2)
    """),
    "conjugates": facts("""
        sup({x} s - s ln(s), s) | = | exp({x} - 1)
        sup({x} s - s^2/2, s) | = | {x}^2/2
        sup({x} s - sqrt(1 + s^2) - s^2, s) | <= | {x}^2/4 - 1
        inf(abs(s) + (s - {x})^2/2, s) | = | cases({x}^2/2, abs({x}) <= 1, abs({x}) - 1/2)
        sup(atan(s - {x}), s) | = | pi/2
    """),
    "log-sum-exp": facts("""
        ln(exp({x}) + exp({y})) | = | max({x}, {y}) + ln(1 + exp(-abs({x} - {y})))
        ln(exp({x}) + exp({y})) | > | max({x}, {y})
        ln(sum(exp({u}))) | <= | max({u}) + ln(size({u}))
    """),
    "hyperbolic": facts("""
        cosh({x})^2 - sinh({x})^2 | = | 1
        cosh({x})^2 - sinh({x})^2 | >= | 1/2
        cosh({x}) - sinh({x}) | > | 0
        1 - tanh({x})^2 | = | 1/cosh({x})^2
        asinh({x}) | = | ln({x} + sqrt({x}^2 + 1))
    """),
    "trigonometric": facts("""
        sin({x})^2 + cos({x})^2 | = | 1
        sin({x} + {y}) | = | sin({x}) cos({y}) + cos({x}) sin({y})
        1 - cos({x}) | <= | {x}^2/2
        abs(atan({x})) | < | pi/2
    """),
    "rational": facts("""
        ({x} + {y})^3 - {x}^3 - {y}^3 | = | 3 {x} {y} ({x} + {y})
        1/{x} - 1/({x} + 1) | = | 1/({x} ({x} + 1))
        sqrt({x}^2 + 1) - {x} | = | 1/(sqrt({x}^2 + 1) + {x})
        floor({x}) + floor({x} + 1/2) | = | floor(2 {x})
    """),
    "am-gm": facts("sqrt({x} {y}) | <= | ({x} + {y})/2\n{x}/{y} + {y}/{x} | >= | 2", "{x} > 0, {y} > 0")
    + facts("{x} {y} | <= | 1/4\n{x}^2 + {y}^2 | >= | 1/2", "{x} + {y} = 1")
    + facts("{x} + {y} | <= | sqrt(2)", "{x}^2 + {y}^2 = 1"),
    "young": facts(
        """
        {x} {y} | <= | {x}^3/3 + {y}^(3/2)/(3/2)
        {x} {y} | <= | exp({x}) + {y} ln({y}) - {y}
        {x} ln({x}/{y}) | >= | {x} - {y}
        """,
        "{x} > 0, {y} > 0",
    ),
    "cauchy-schwarz": facts("""
        abs(dot({u}, {v})) | <= | norm({u}) norm({v})
        dot({u}, {v}) | <= | norm({u}, 1) norm({v}, infinity)
        dot({u}, {v})^2 | <= | dot({u}, {u}) dot({v}, {v})
    """),
    "norms": facts("""
        norm({u} + {v})^2 + norm({u} - {v})^2 | = | 2 norm({u})^2 + 2 norm({v})^2
        norm({u} + {v}, 3) | <= | norm({u}, 3) + norm({v}, 3)
        norm({u}, 1) | <= | sqrt(size({u})) norm({u})
        norm(proj(norm(w) <= 1, w, {u})) | = | min(norm({u}), 1)
    """),
    "matrices": facts("""
        det({A} {B}) | = | det({A}) det({B})
        trace({A} {B}) | = | trace({B} {A})
        norm({A})^2 | = | eigmax({A}' {A})
        eigmin({A}' {A}) | >= | 0
        det({A}^-1) det({A}) | = | 1
        norm({A}, fro) | <= | norm({A}, nuclear)
    """),
    "rates": facts(
        """
        (({M} - {m})/({M} + {m}))^2 | = | 1 - 4 {m} {M}/({M} + {m})^2
        (sqrt({M}) - sqrt({m}))/(sqrt({M}) + sqrt({m})) | <= | ({M} - {m})/({M} + {m})
        1 - {m}/{M} | < | exp(-{m}/{M})
        """,
        "0 < {m} <= {M}",
    ),
    "functions": facts(
        """
        f(y) | <= | f(x) + grad(x)'(y - x) + M/2 norm(y - x)^2
        norm(grad(x))^2 | >= | 2 m (f(x) - pstar)
        """,
        run=(None, "strongly-convex"),
    ),
    "runs": facts("f[k+1] - pstar | <= | (1 - m/M) (f[k] - pstar)\nf[k+1] | <= | f[k] - norm(g[k])^2/(2 M)", run=STEP)
    + facts("g[k+1]'g[k] | = | 0", run=("gradient-descent", "quadratic", "step=exact"))
    + facts("r[k+1]'r[k] | = | 0", run=("cg", "quadratic"))
    + facts("cosh(f[k])^2 - sinh(f[k])^2 | = | 1", run=("active-set", "qp")),
}
COUNT = len(KINDS)
MIRRORED = {"=": "=", "<=": ">=", ">=": "<=", "<": ">", ">": "<"}


def power_of_ten(rng):
    return f"1e{rng.integers(-12, 13)}"


def substitute(name, rng):
    scaled = f"{power_of_ten(rng)} {name}" if rng.random() < 0.5 else name
    is_shifted = name in "xy" and rng.random() < 0.5
    return (
        f"({scaled} {rng.choice(['+', '-'])} {rng.choice(['3', '200', power_of_ten(rng)])})"
        if is_shifted
        else f"({scaled})"
    )


def rewritten(left, relation, right, rng):
    for step in rng.permutation(5)[: rng.integers(1, 4)]:
        large, factor = rng.choice(["1e12", "1e30", "1e150", "exp(300)"]), power_of_ten(rng)
        left, relation, right = [
            (right, MIRRORED[relation], left),
            (f"({left}) - ({right})", relation, "0"),
            (f"{factor} * ({left})", relation, f"({right})/(1/{factor})"),
            (f"(({left}) + {large}) - {large}", relation, right),
            (f"({left}) + {large}", relation, f"{large} + ({right})"),
        ][step]
    return f"{left} {relation} {right}"


def trial(seed):
    rng, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    fact = KINDS[kind][rng.integers(len(KINDS[kind]))]
    names = sorted({name for _, name, _, _ in Formatter().parse(fact.left + fact.right) if name})
    places = {name: substitute(name, rng) for name in names}
    text = rewritten(fact.left.format(**places), fact.relation, fact.right.format(**places), rng)
    algorithm, on, *settings = fact.run or (None, None)
    assume = [*filter(None, [fact.assume.format(**places)])]
    assume += [f"{name} in R^{'n' if name in 'uv' else '(2x2)'}" for name in names if name in "uvAB"]
    claim = Claim(text, algorithm, on, dict(setting.split("=") for setting in settings), tuple(assume))
    verdict = check(claim, seed, EFFORT, exactly=False)
    options = [("--algorithm", algorithm), ("--on", on), ("--seed", str(seed))]
    options += [*(("--set", setting) for setting in settings), *(("--assume", part) for part in assume)]
    command = shlex.join(["tutor", "check", text, *(word for option in options if option[1] for word in option)])
    fault = "the claim is true" if verdict.verdict == "refuted" else ""
    return [Trial(kind, command, verdict.verdict, verdict.stands, fault)]
