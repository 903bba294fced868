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
    def search(self, number: int, effort: float) -> Verdict:
        return Verdict("holds", self.shown[number - 1], "")

    def advised(self, number: int, fault: Exception) -> str:
        return str(fault)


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


def _descent(step: str = "1/M", on: str = "convex", **more: Any) -> Document:
    return {"algorithm": "gradient-descent", "set": {"step": step}, "on": on, **more}


def _words(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """f = M x²/2 attains the bound, and rises with a step above 2/M."""

    def proof(more: str = "0", sign: str = "<=", **setting: Any) -> Document:
        return _proof(f"f[k+1] {sign} f[k] - (1 + {more}) norm(g[k])^2/(2M)", reason, **_descent(**setting))

    reason = rng.choice(["smoothness", "the descent lemma and the update rule", "L-smoothness, since f is convex"])
    return proof, {
        "constant": {"more": slip},
        "strictness": {"sign": "<"},
        "step": {"step": f"{a + 1}/M"},
        "family": {"on": "lipschitz-convex"},
    }


def _chain(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """u = v gives equality throughout. For t < 0 the last link turns round."""

    def proof(goal: str = "", sign: str = "<=", bound: str = "t > 0", condition: str = "") -> Document:
        lines = [f"{condition}2t dot(u, v) <= 2t norm(u) norm(v) by Cauchy–Schwarz", f"{sign} {last} by AM-GM"]
        return {"assume": bound, "goal": goal or f"2t dot(u, v) <= {last}", "lines": lines}

    last = "t norm(u)^2 + t norm(v)^2"
    return proof, {
        "constant": {"goal": f"2t dot(u, v) <= {last} - {slip}"},
        "strictness": {"goal": f"2t dot(u, v) < {last}"},
        "direction": {"goal": f"2t dot(u, v) >= {last}", "sign": ">="},
        "condition": {"bound": "t != 0", "condition": "t > 0 => "},
    }


def _summing(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """On f = M x²/2 the first step reaches x*, and the sum from 0 attains the bound."""

    def proof(less: str = "0", start: str = "0", condition: str = "", **setting: Any) -> Document:
        goal = f"sum(norm(g[i])^2, i, 0, k) <= (2 - {less}) M (f[{start}] - pstar)"
        falls = f"{condition}f[k+1] <= f[k] - norm(g[k])^2/(2M) by smoothness"
        return _proof(goal, reason, falls, **_descent(**setting))

    reason = rng.choice(["summing (1) from 0 to k", "telescoping"])
    return proof, {
        "constant": {"less": slip},
        "start": {"start": "1"},
        "late line": {"start": "1", "condition": "k >= 1 => "},
        "assumed late": {"start": "1", "assume": "k >= 1"},
    }


def _later_start(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """f falls strictly on f = x²/4 with M = 1, so no iterate is as low as a later one."""

    def proof(start: int = a, sign: str = "<=", condition: str = "k >=") -> Document:
        goal = f"{condition} {start} => f[k] {sign} f[{a}]"
        return _proof(goal, reason, "f[k+1] <= f[k] by smoothness", **_descent())

    reason = rng.choice(["induction from (1)", "induction"])
    return proof, {"start": {"start": a - 1}, "strictness": {"sign": "<"}, "direction": {"condition": "k <="}}


def _cases(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """With nothing added, the goal fails just where the name is a, which lies between the cases."""

    def proof(more: str = slip, low: str = "<=", name: str = "k") -> Document:
        goal = f"({name} - {a})^2 + {more} > 0"
        lines = (f"{name} {side} {a} => {goal} by algebra" for side in (low, ">"))
        return _proof(goal, "cases, from (1) and (2)", *lines, **(_descent() if name == "k" else {}))

    return proof, {"index": {"more": "0", "low": "<"}, "number": {"more": "0", "low": "<", "name": "t"}}


def _jensen(a: int, b: int, slip: str, rng: random.Random) -> Template:
    """A run that starts at x* has equality, and f(x*) and f(c x*) may be anything."""

    def proof(count: str = "k + 1", sign: str = "<=", weight: str = "1", **setting: Any) -> Document:
        goal = f"f(sum({weight} x[i], i, 0, k)/({count})) {sign} sum({weight} f[i], i, 0, k)/({count})"
        return _proof(goal, "Jensen's inequality", **_descent(**setting))

    return proof, {
        "weights": {"count": f"k + 1 + {slip}"},
        "strictness": {"sign": "<"},
        "negative weight": {"weight": "(2i - 1)", "count": "k^2 - 1", "assume": "k >= 2"},
        "family": {"on": "smooth-nonconvex"},
    }


TEMPLATES = (
    *(_square, _combination, _division, _vectors, _theorem, _family, _induction, _derivative),
    *(_words, _chain, _summing, _later_start, _cases, _jensen),
)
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
