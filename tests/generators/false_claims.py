"""False claims whose first counterexample lies at a large k, a large n or an extreme scale.

Each comes with the argument that makes it false for every constant that can be drawn. `holds` and `proved` are faults.
"""

import shlex
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tutor.claims.checker import check
from tutor.claims.claim import Claim

from .trial import Trial

COUNT = 6
GAP, R = "f[k] - pstar", "norm(x[0] - xstar)"


class Draw:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> str:
        """Evenly in the logarithm, with three digits."""
        return f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.3g}"

    def whole(self, low: int, high: int) -> int:
        return round(float(self.between(low, high)))

    def one_of(self, *choices: str) -> str:
        return choices[self.rng.integers(len(choices))]


class Kind(NamedTuple):
    name: str
    claim: Callable[[Draw], Claim]


def _descent(text: str, on: str = "convex", step: str = "1/M") -> Claim:
    return Claim(text, "gradient-descent", on, {"step": step})


def _window(d: Draw) -> Claim:
    """At the centre the left side is the height of the peak."""
    centre, width = d.between(10, 1e9), d.between(1e2, 1e8)
    return Claim(f"3 exp(-{width} ({d.whole(2, 9)} x - {centre})^2) + 1/(1 + x^2) <= 2.5")


def _well(d: Draw) -> Claim:
    """At the centre the value is below −1."""
    centre, width = d.between(10, 1e9), d.between(1e-2, 1e12)
    return Claim(f"inf(x^2/(1 + x^2) - 3 exp(-{width} (x - {centre})^2), x) >= -1")


def _touching(d: Draw) -> Claim:
    c = d.between(1.1, 20)
    return Claim(d.one_of(f"exp(x) > {c} (1 + x - ln({c}))", f"ln(x) != {c}", f"ln(x/{c}) < x/({c} e)"))


def _kappa_window(d: Draw) -> Claim:
    """From the flat eigenvector, a step 1/M leaves the share (1 − 1/κ)² of f − p*."""
    low = d.whole(30, 100_000)
    return _descent(f"{low} < kappa < {low + 1} => f[k+1] - pstar <= ({GAP})/2", "strongly-convex")


def _late(d: Draw) -> Claim:
    """Huber's function for this k attains M R²/(4k + 2)."""
    k = d.whole(40, 1500)
    return _descent(f"f[{k}] - pstar <= M {R}^2/{4 * k + 2 + d.whole(10, 40)}")


HORIZONS = [
    # With the step h/M, Huber's function attains M R²/(4kh + 2), and with h = 1 also ‖g‖ = M R/(k + 1).
    Kind("power of k", lambda d: _descent(f"{GAP} <= {d.between(3, 3000)} M {R}^2/(k + 1)^{d.between(1.3, 2.5)}")),
    Kind("linear rate", lambda d: _descent(f"{GAP} <= (1 - {d.between(2e-5, 0.03)})^k M {R}^2")),
    Kind("short steps", lambda d: _descent(f"{GAP} <= {d.between(9, 400)} M {R}^2/(k + 1)^2", step="0.5/M")),
    Kind("gradient", lambda d: _descent(f"norm(g[k]) <= {d.between(3, 100)} M {R}/(k + 1)^1.5")),
    Kind("logarithm", lambda d: _descent(f"{GAP} <= {d.between(1, 20)} M {R}^2/((k + 1) ln(k + 3))")),
    Kind("one late iterate", _late),
    # No first-order method beats 3 M R²/(32 (k + 1)²) on Nesterov's function.
    Kind("momentum", lambda d: Claim(f"{GAP} <= {d.between(20, 5000)} M {R}^2/(k + 1)^3", "nesterov", "convex")),
    # Sliding down τ|x| from the distance 2kτα leaves R²/(4αk).
    Kind(
        "proximal steps",
        lambda d: Claim(
            f"{GAP} <= {d.between(9, 500)} {R}^2/(alpha[0] (k + 1)^2)",
            "proximal-gradient",
            "lasso",
            {"accelerated": "no", "step": "safe"},
        ),
    ),
    # From a long flat slope, Newton's step can end on a wall where the gradient is √κ/2 times as large.
    Kind("steep wall", lambda d: Claim(f"norm(g[k]) <= {d.between(3, 400)} norm(g[0])", "newton", "strongly-convex")),
    # From the flat eigenvector, ‖g‖ needs about κ ln(1/tol) steps to fall.
    Kind("count of steps", lambda d: _descent(f"iterations <= {d.whole(700, 9000)}", "strongly-convex")),
]
SIZES = [
    # Equal entries, and the identity matrix, make each ratio √n or n.
    Kind("one-norm", lambda d: Claim(f"norm(v, 1) <= {d.between(4, 300)} norm(v)")),
    Kind("maximum norm", lambda d: Claim(f"abs(dot(u, v)) <= {d.between(20, 9000)} norm(u, inf) norm(v, inf)")),
    Kind("Frobenius norm", lambda d: Claim(f"norm(A, fro) <= {d.between(3, 7)} norm(A)")),
    Kind("trace", lambda d: Claim(f"trace(A^T A) <= {d.between(10, 60)} norm(A)^2")),
    # The uniform distribution has the entropy ln n.
    Kind("entropy", lambda d: Claim(f"-dot(p, ln(p)) <= {d.between(3, 6.5)}", assume=("p > 0", "sum(p) <= 1"))),
    Kind("harmonic sum", lambda d: Claim(f"sum(1/i, i, 1, n) <= {d.between(4, 40)}")),
    Kind("sum of roots", lambda d: Claim(f"sum(sqrt(i), i, 1, N) <= {d.between(5, 300)} N")),
    # One constraint comes or goes in an iteration, and all n bounds of a box can be active at the solution.
    Kind("many bounds", lambda d: Claim(f"iterations <= {d.whole(25, 900)}", "active-set", d.one_of("qp", "lp"))),
    # With n Chebyshev points as eigenvalues and κ = n², the residual is still large after n − 1 steps.
    Kind("many eigenvalues", lambda d: Claim(f"iterations <= {d.whole(20, 200)}", "cg", "quadratic")),
    # On the largest of n = k + 1 coordinates, the best value stays R/√n above p*.
    Kind(
        "subgradients",
        lambda d: Claim(
            f"best[k] - pstar <= {d.between(4, 14)} G[k] {R}/(k + 1)", "subgradient", "nonsmooth", {"step": "polyak"}
        ),
    ),
    # The start of a family is any point, such as one with equal entries.
    Kind(
        "long start",
        lambda d: Claim(f"norm(x[0] - xstar, 1) <= {d.between(4, 14)} {R}", "newton", "strongly-convex"),
    ),
]
SCALES = [
    # On ½mx², the distance is ‖g‖/m, and ‖g‖ is m times the distance.
    Kind(
        "tiny m",
        lambda d: Claim(
            f"norm(x[k] - xstar) <= {d.between(1e5, 1e20)} norm(g[k])",
            d.one_of("gradient-descent", "heavy-ball", "newton"),
            "strongly-convex",
        ),
    ),
    Kind("huge M", lambda d: Claim(f"norm(grad(x)) <= {d.between(1e7, 1e20)} norm(x - xstar)", on="convex")),
    # The residual of conjugate gradients can grow by (κ − 1)/(2√κ) in the first step.
    Kind("huge κ", lambda d: Claim(f"norm(r[k]) <= {d.between(3, 1e5)} norm(r[0])", "cg", "quadratic")),
    Kind("window of κ", _kappa_window),
    # A member of a family stays one when x or f is scaled.
    Kind("far start", lambda d: _descent(f"norm(x[k+1] - x[k]) <= {d.between(1e5, 1e18)}")),
    Kind(
        "large cost",
        lambda d: Claim(
            f"{GAP} <= {d.between(1e8, 1e11)}", d.one_of("active-set", "predictor-corrector", "primal-dual"), "qp"
        ),
    ),
    Kind(
        "small residuals",
        lambda d: Claim(f"f[0] = 0 or f[0] >= {d.between(1e-11, 1e-8)}", "gauss-newton", "least-squares"),
    ),
    # A power outgrows a logarithm, and a lower power outlasts a higher one near 0.
    Kind("slow growth", lambda d: Claim(f"x^{d.between(0.03, 0.2)} <= {d.between(9, 900)} ln(x)", assume=("x > 3",))),
    Kind("slower growth", lambda d: Claim(f"ln(ln(x)) <= {d.between(3, 12)}", assume=("x > 3",))),
    Kind("near zero", lambda d: Claim(f"sqrt(x) <= {d.between(1e4, 1e40)} ln(1 + x) + x", assume=("x > 0",))),
    Kind("near an edge", lambda d: Claim(f"-ln(1 - p) <= {d.between(12, 90)}", assume=("0 < p < 1",))),
    Kind("narrow peak", _window),
    Kind("narrow well", _well),
    # The sides touch at x = ln c, x = e^c and x = e·c, and nowhere else.
    Kind("one irrational point", _touching),
    # The supremum of √x − cx is 1/(4c), and that of ln x − cx is −1 − ln c.
    Kind(
        "far supremum", lambda d: Claim(f"sup({d.one_of('sqrt', 'ln')}(x) - {d.between(1e-40, 1e-4)} x, x) = infinity")
    ),
    Kind(
        "slow supremum", lambda d: Claim(f"sup({d.one_of('ln(x)', 'ln(ln(x))', 'x^0.001')}, x) <= {d.between(9, 1e9)}")
    ),
]
# Any three seeds in a row take one kind from each group.
GROUPS = (HORIZONS, SIZES, SCALES)


def command_of(claim: Claim) -> str:
    words = ["tutor", "check", claim.text]
    words += [
        word for flag in ("algorithm", "on") if getattr(claim, flag) for word in (f"--{flag}", getattr(claim, flag))
    ]
    words += [word for name, value in claim.settings.items() for word in ("--set", f"{name}={value}")]
    return shlex.join([*words, *(word for text in claim.assume for word in ("--assume", text))])


def trial(seed: int) -> list[Trial]:
    turn, group = divmod(seed, len(GROUPS))
    kind = GROUPS[group][turn % len(GROUPS[group])]
    claim = kind.claim(Draw(seed))
    verdict = check(claim, seed)
    fault = f"a false claim is said to stand: {verdict.evidence}" if verdict.stands else ""
    return [
        Trial(kind.name, f"{command_of(claim)} --seed {seed}", verdict.verdict, verdict.verdict == "refuted", fault)
    ]
