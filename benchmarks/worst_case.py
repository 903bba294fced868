"""The worst-case SDP against PEPit's own examples: the same values, and the ratio of the times.

Our time runs from the parsed claim to the value, as in `tutor check`. PEPit solves with Clarabel. We do so on small
programs, and use a solver of our own on the others. The last two columns hold us to Clarabel throughout.
"""

import argparse
import io
import os
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from math import sqrt
from pathlib import Path
from typing import Any
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("RAYON_NUM_THREADS", "1")

from PEPit.examples import composite_convex_minimization as composite
from PEPit.examples import nonconvex_optimization as nonconvex
from PEPit.examples import tutorials
from PEPit.examples import unconstrained_convex_minimization as smooth

from tutor.algorithms import as_named
from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.claims.worst_case import classes_of, solving
from tutor.claims.worst_case.instance import cases
from tutor.claims.worst_case.run import UnknownRun

METHODS = Path(__file__).with_name("first_order_methods.py")
AGREEMENT, TARGET, MU = 1e-6, 5, 0.02
VALUE, DISTANCE = "f[N] - pstar <= norm(x[0] - xstar)^2", "norm(x[N] - xstar)^2 <= norm(x[0] - xstar)^2"
FALL = "f[N] - pstar <= f[0] - pstar"


@dataclass(frozen=True)
class Row:
    """With M = 1, the largest ratio of the claim's sides is the value of PEPit's `example`."""

    title: str
    generator: str
    on: str
    claim: str
    example: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    horizon: Callable[[int], int] = int


def rows(n: int) -> list[Row]:
    convex, strongly = {"L": 1, "mu": 0}, {"L": 1, "mu": MU}
    m, beta, steps = {"m": MU}, sqrt((1 - MU / 2) / 2), {"steps": n}
    # fmt: off
    return [
        Row("gradient, 1/M", "gradient", "convex", VALUE, partial(smooth.wc_gradient_descent, L=1, gamma=1)),
        Row("gradient, 1.9/M", "gradient", "convex", VALUE, partial(smooth.wc_gradient_descent, L=1, gamma=1.9),
            {"h": 1.9}),
        Row("silver steps", "silver", "convex", VALUE, partial(smooth.wc_gradient_descent_silver_stepsize_convex, L=1),
            horizon=lambda n: 2 ** ((n + 1).bit_length() - 1) - 1),
        Row("Nesterov", "nesterov", "convex", VALUE, partial(smooth.wc_accelerated_gradient_convex, **convex)),
        Row("Nesterov, k/(k + 3)", "nesterov_simplified", "convex", VALUE,
            partial(smooth.wc_accelerated_gradient_convex_simplified, **convex)),
        Row("OGM", "optimised_gradient", "convex", VALUE, partial(smooth.wc_optimized_gradient, L=1), steps),
        Row("OGM-G", "optimised_for_gradient", "convex", "norm(g[N])^2 <= f[0] - pstar",
            partial(smooth.wc_optimized_gradient_for_gradient, L=1), steps),
        Row("gradient, distance", "gradient", "strongly-convex", DISTANCE,
            partial(tutorials.wc_gradient_descent_contraction, gamma=1, **strongly), m),
        Row("exact search (built in)", "", "strongly-convex", FALL,
            partial(smooth.wc_gradient_exact_line_search, **strongly), m | {"step": "exact"}),
        Row("silver steps", "silver_strongly_convex", "strongly-convex", DISTANCE,
            partial(smooth.wc_gradient_descent_silver_stepsize_strongly_convex, **strongly), m | steps),
        Row("heavy ball", "heavy_ball", "strongly-convex", FALL,
            partial(smooth.wc_heavy_ball_momentum, alpha=0.5, beta=beta, **strongly), m | {"h": 0.5, "beta": beta}),
        Row("Nesterov", "nesterov", "strongly-convex", VALUE,
            partial(smooth.wc_accelerated_gradient_convex, **strongly), m),
        Row("Nesterov, k/(k + 3)", "nesterov_simplified", "strongly-convex", VALUE,
            partial(smooth.wc_accelerated_gradient_convex_simplified, **strongly), m),
        Row("Nesterov, fixed momentum", "nesterov_strongly_convex", "strongly-convex",
            f"{FALL} + (m/2) norm(x[0] - xstar)^2",
            partial(smooth.wc_accelerated_gradient_strongly_convex, **strongly), m),
        Row("triple momentum", "triple_momentum", "strongly-convex", VALUE,
            partial(smooth.wc_triple_momentum, **strongly), m),
        Row("ITEM", "information_theoretic", "strongly-convex", DISTANCE,
            partial(smooth.wc_information_theoretic, **strongly), m),
        Row("gradient", "gradient", "smooth-nonconvex", "min(norm(g[i])^2, i, 0, N) <= f[0] - f[N]",
            partial(nonconvex.wc_gradient_descent, L=1, gamma=1)),
        Row("subgradient", "subgradient", "lipschitz-convex",
            "norm(x[0] - xstar) <= 1 => min(f[i], i, 0, N) - pstar <= 1",
            partial(smooth.wc_subgradient_method, M=1, gamma=1 / sqrt(n + 1)), steps),
        Row("proximal gradient, m > 0", "proximal_gradient", "composite", DISTANCE,
            partial(composite.wc_proximal_gradient, gamma=1, **strongly), m),
        Row("FISTA", "fista", "composite", VALUE, partial(composite.wc_accelerated_proximal_gradient, **convex)),
        Row("FISTA, m > 0", "fista", "composite", VALUE,
            partial(composite.wc_accelerated_proximal_gradient, **strongly), m),
        Row("FISTA, k/(k + 3)", "fista_simplified", "composite", VALUE,
            partial(composite.wc_accelerated_proximal_gradient_simplified, **convex)),
        Row("FISTA, k/(k + 3), m > 0", "fista_simplified", "composite", VALUE,
            partial(composite.wc_accelerated_proximal_gradient_simplified, **strongly), m),
        Row("Frank–Wolfe", "frank_wolfe", "composite", "f[N] - pstar <= D^2",
            partial(composite.wc_frank_wolfe, L=1, D=1, R=float("inf"), center=None)),
    ]
    # fmt: on


def subject_of(row: Row) -> Subject:
    algorithm = as_named(f"{METHODS}:{row.generator}") if row.generator else "gradient-descent"
    settings = {name: str(value) for name, value in {"M": 1, **row.settings}.items()}
    return Subject(Claim(row.claim, algorithm, row.on, settings))


def with_tutor(subject: Subject, n: int) -> float:
    [case] = cases(UnknownRun(subject, classes_of(subject)[0]), {"N": n})
    return case.share


def with_pepit(row: Row, n: int) -> tuple[float, bool]:
    """Its value, and whether its solver says that this is accurate."""
    with redirect_stdout(io.StringIO()), warnings.catch_warnings(record=True, action="always") as heard:
        value = row.example(n=n, wrapper="cvxpy", solver="CLARABEL", verbose=-1)[0]
    return value, not any("inaccurate" in str(warning.message) for warning in heard)


def with_clarabel(subject: Subject, n: int) -> float:
    with patch.object(solving, "CLARABEL_ORDER", sys.maxsize):
        return with_tutor(subject, n)


def timed(*works: Callable[[], Any]) -> list[tuple[Any, float]]:
    """Each one's value and least time. They take turns for a second, so that a busy machine slows them alike."""
    results, end = [(0.0, float("inf"))] * len(works), time.process_time() + 1
    while time.process_time() < end:
        for i, work in enumerate(works):
            start = time.process_time()
            results[i] = work(), min(results[i][1], time.process_time() - start)
    return results


def compare(steps: int, only: str) -> bool:
    print(f"\n{f'{steps} steps':<44}{'value':>11}{'differs':>9}{'PEPit, ms':>11}{'ours':>8}{'ratio':>7}", end="")
    print(f"{'Clarabel':>10}{'ratio':>7}")
    differences, ratios, notes = [], [], []
    for row in (row for row in rows(steps) if only in f"{row.title}, {row.on}"):
        n, subject = row.horizon(steps), subject_of(row)
        works = partial(with_pepit, row, n), partial(with_tutor, subject, n), partial(with_clarabel, subject, n)
        ((theirs, is_accurate), their_time), (ours, our_time), (held, held_time) = timed(*works)
        difference = abs(ours - theirs)
        if difference > AGREEMENT and not is_accurate:
            notes.append(f"Left out: {row.title}, where PEPit differs by {difference:.0e} and says it is inaccurate.")
        else:
            differences.append(difference)
        differences.append(abs(ours - held))
        ratios.append((their_time / our_time, their_time / held_time))
        print(f"{f'{row.title}, {row.on}':<44}{ours:>11.7f}{difference:>9.0e}{1e3 * their_time:>11.0f}", end="")
        print(f"{1e3 * our_time:>8.1f}{ratios[-1][0]:>7.1f}{1e3 * held_time:>10.1f}{ratios[-1][1]:>7.1f}", flush=True)
    for title, column in zip(("As tutor check solves", "With Clarabel on both sides"), zip(*ratios)):
        reached = sum(ratio >= TARGET for ratio in column)
        middle, least = statistics.median(column), min(column)
        print(f"{title}: median {middle:.1f}, least {least:.1f}, {reached} of {len(column)} at {TARGET} or more.")
    print(f"The largest difference is {max(differences, default=0):.1e}.", *notes, sep="\n")
    return all(difference <= AGREEMENT for difference in differences)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, nargs="+", default=[1, 5, 10, 20])
    parser.add_argument("--only", default="", help="the rows whose title has this text")
    options = parser.parse_args()
    solving.PATIENCE = float("inf")  # tutor check settles for a bound after a second, and this needs the maximum
    agreements = [compare(steps, options.only) for steps in options.steps]
    if not all(agreements):
        sys.exit(f"Some value differs from PEPit's by more than {AGREEMENT}.")


if __name__ == "__main__":
    main()
