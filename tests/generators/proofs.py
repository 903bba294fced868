"""Valid proofs, each with one change that makes its goal false. The prover must refuse it without the search."""

import random
from collections.abc import Callable
from typing import Any

import numpy as np
import tomli_w

from tutor.claims.claim import NoClosedForm
from tutor.claims.verdict import Verdict
from tutor.debugger.checking import citable
from tutor.errors import InputError
from tutor.proofs.checker import Checking
from tutor.proofs.proof_file import proof_of

from .trial import Trial

Document = dict[str, Any]
# A proof with some choices left open, and for each mutation the choices that make its goal false.
Template = tuple[Callable[..., Document], dict[str, Document]]
FAMILIES = ("quadratic", "strongly-convex", "convex")


class _WithoutSearch(Checking):
    def test(self, number: int, effort: float) -> Verdict:
        return Verdict("holds", self.shown[number - 1], "")


def verdict_of_prover(document: Document) -> Verdict:
    """As if the search had found nothing against any line."""
    with np.errstate(all="ignore"):
        return _WithoutSearch(proof_of(document), citable, 0, 0).verdict()


def _proof(goal: str, reason: str, *earlier: str, **setting: Any) -> Document:
    return {**setting, "goal": goal, "lines": [*earlier, f"{goal} by {reason}"]}


def _square(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """The sides are equal at x = b, y = a."""

    def proof(more: str = "0", sign: str = ">=") -> Document:
        goal = f"{a * a} x^2 + {b * b} y^2 {sign} ({2 * a * b} + {more}) x y"
        return _proof(goal, reason, f"({a} x - {b} y)^2 >= 0 by algebra")

    reason = rng.choice(["(1)", "1 (1)", "algebra"])
    return proof, {"constant": {"more": slip}, "strictness": {"sign": ">"}, "sign": {"sign": "<="}}


def _combination(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """x = a − a b, y = b meets both hypotheses with equality, and a smaller y allows a larger x."""

    def proof(less: str = "0", sign: str = "<=", second: str = f"y + 1 >= {b + 1}") -> Document:
        return _proof(f"x {sign} {a - a * b} - {less}", reason, hypotheses=[f"x + {a} y <= {a}", second])

    reason = rng.choice([f"(H1) + {a} (H2)", "(H1), (H2)", "hypotheses"])
    return proof, {
        "constant": {"less": slip},
        "strictness": {"sign": "<"},
        "sign": {"second": f"y + 1 <= {b + 1}"},
        "hypothesis": {"second": "y + 1 >= y"},
    }


def _division(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """At t = b the hypothesis says nothing of x, and below b it says the opposite."""

    def proof(less: str = "0", bound: str = f"t > {b}") -> Document:
        return _proof(f"x <= {a} - {less}", reason, assume=bound, hypotheses=[f"(t - {b}) x <= {a} (t - {b})"])

    reason = rng.choice([f"(H1)/(t - {b})", "(H1)"])
    return proof, {
        "constant": {"less": slip},
        "strictness": {"bound": f"t >= {b}"},
        "hypothesis": {"bound": f"t != {b}"},
        "sign": {"bound": f"t > {b} - {slip}, t != {b}"},
    }


def _vectors(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """The sides are equal at u = −t v. For t < 0 the square changes its sign."""

    def proof(less: str = "0", sign: str = ">=", bound: str = "t > 0") -> Document:
        goal = f"{a} dot(u, v) + {a} (t/2) norm(v)^2 {sign} -({a} - {less}) norm(u)^2/(2t)"
        return _proof(goal, f"{a} (1)/(2t)", "norm(u + t v)^2 >= 0 by algebra", assume=bound)

    return proof, {"constant": {"less": slip}, "strictness": {"sign": ">"}, "hypothesis": {"bound": "t != 0"}}


def _theorem(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """On f = M x²/2 the step 1/M attains the bound, and one above 2/M makes f rise."""

    def proof(goal: str = "f[k+1] <= f[k] - norm(g[k])^2/(2M)", step: str = "1/M", **more: Any) -> Document:
        return _proof(goal, "guaranteed-fall", algorithm="gradient-descent", set={"step": step}, on=family, **more)

    family, falls = rng.choice(FAMILIES), "f[k+1] <= f[k]"
    return proof, {
        "constant": {"goal": f"f[k+1] <= f[k] - (1 + {slip}) norm(g[k])^2/(2M)"},
        "step": {"goal": falls, "step": f"{a + 1}/M"},
        "let": {"goal": falls, "step": f"1/{a}", "let": {"M": str(a)}},
        "sizes": {"goal": falls, "step": f"1/{a}", "sizes": {"M": 1}, "assume": f"M = {a}"},
        "letter": {"goal": falls, "step": f"{a + 1}/L", "let": {"L": f"{a + 1} M"}},
        "own letter": {"goal": falls, "step": f"{a + 1}/L", "assume": f"L = {a + 1} M"},
        "strictness": {"goal": "f[k+1] < f[k] - norm(g[k])^2/(2M)"},
    }


def _family(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """f = m x²/2 attains the bound. A convex f may be flat, and the barrier's m counts no constraints here."""

    def proof(
        goal: str = "f(z) >= pstar + m norm(z - xstar)^2/2", on: str = "strongly-convex", **more: Any
    ) -> Document:
        return _proof(goal, "lower-bound at x = xstar, y = z" if "z" in goal else "algebra", on=on, **more)

    return proof, {
        "constant": {"goal": f"f(z) >= pstar + (m + {slip}) norm(z - xstar)^2/2"},
        "family": {"goal": "f(z) > pstar", "on": "convex", "assume": "norm(z - xstar) > 0"},
        "sizes": {"sizes": {"m": 1}, "assume": f"m = {a}"},
        "own point": {"sizes": {"xstar": "n"}},
        "method": {"goal": "m > 0", "algorithm": "barrier"},
    }


def _induction(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """At k = 0 the sides are equal. The step 3/M makes f rise on f = M x²/2."""

    def proof(factor: str = "(1 - m/M)^k", sign: str = "<=", step: str = "1/M", **more: Any) -> Document:
        goal = f"f[k] - pstar {sign} {factor} (f[0] - pstar)"
        rate = "f[k+1] - pstar <= (1 - m/M) (f[k] - pstar) by linear-rate"
        run = {"algorithm": "gradient-descent", "set": {"step": step}, "on": "strongly-convex"}
        return _proof(goal, "induction from (1)", rate, **run, **more)

    return proof, {
        "base": {"factor": "(1 - m/M)^(k + 1)"},
        "constant": {"factor": f"(1 - {slip}) (1 - m/M)^k"},
        "strictness": {"sign": "<"},
        "step": {"step": f"{a + 1}/M"},
    }


def _derivative(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """F″ = a/(x − b)² where x > b. Elsewhere it does not exist, so the goal is not true."""

    def proof(more: str = "0", bound: str = f"x > {b}", F: str = f"-{a} ln(x - {b})") -> Document:
        return _proof(f"diff(F, x, 2) = ({a} + {more})/(x - {b})^2", "algebra", assume=bound, let={"F": F})

    return proof, {
        "constant": {"more": slip},
        "domain": {"bound": f"x < {b}"},
        "hypothesis": {"bound": f"x != {b}"},
        "let": {"F": f"{a} ln(x - {b})"},
        "cancelled": {"F": f"-{a} ln(x - {b}) + sqrt(x - {b + 1})^2"},
    }


TEMPLATES = (_square, _combination, _division, _vectors, _theorem, _family, _induction, _derivative)
COUNT = len(TEMPLATES)


def drawn(seed: int) -> tuple[str, Document, Document]:
    """The kind, the valid proof, and its mutation."""
    rng, template = random.Random(seed), TEMPLATES[seed % COUNT]
    slip = rng.choice(["1/2", "1e-3", "1e-12", "1e-30"])
    proof, mutations = template(rng.randint(2, 9), rng.randint(2, 60), slip, rng)
    name = list(mutations)[seed // COUNT % len(mutations)]
    return f"{template.__name__[1:]}, {name}", proof(), proof(**mutations[name])


def trial(seed: int) -> list[Trial]:
    kind, _, mutated = drawn(seed)
    command = f"tutor check proof.toml, with\n{tomli_w.dumps(mutated)}"
    try:
        word = verdict_of_prover(mutated).verdict
    except (InputError, NoClosedForm):
        word = "undecided"
    is_proved = word == "proved"
    return [Trial(kind, command, "proved" if is_proved else "not proved", True, "its goal is false" * is_proved)]
