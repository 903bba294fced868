"""The worst-case SDP against PEPit, both with Clarabel: the same values, and the ratio of the times."""

import time
from collections.abc import Callable
from functools import partial

from PEPit import PEP
from PEPit.functions import SmoothStronglyConvexFunction
from PEPit.primitive_steps import exact_linesearch_step

from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.claims.worst_case.instance import UnknownRun

CLAIM = "f[N] - pstar <= norm(x[0] - xstar)^2"
METHODS = {
    "step 1/M, convex": ("gradient-descent", {"step": "1/M"}, 0.0),
    "exact search, κ = 10": ("gradient-descent", {"step": "exact"}, 0.1),
    "heavy ball, κ = 10": ("heavy-ball", {"step": "1/M", "beta": "0.3"}, 0.1),
}


def with_pepit(algorithm: str, settings: dict[str, str], m: float, steps: int) -> float:
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, mu=m, L=1)
    xstar, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - xstar) ** 2 <= 1)
    previous = x
    for _ in range(steps):
        if settings["step"] == "exact":
            x = exact_linesearch_step(x, f, [f.gradient(x)])[0]
        else:
            previous, x = x, x - f.gradient(x) + float(settings.get("beta", 0)) * (x - previous)
    problem.set_performance_metric(f(x) - f(xstar))
    return problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)


def with_tutor(subject: Subject, m: float, steps: int) -> float:
    [case] = UnknownRun(subject, m, 1.0).cases({"N": steps})
    return case.share


def timed(work: Callable[[], float]) -> tuple[float, float]:
    times = []
    for _ in range(3):
        start = time.process_time()
        value = work()
        times.append(time.process_time() - start)
    return value, min(times)


def main() -> None:
    print(f"{'method':<22}{'steps':>6}{'value':>12}{'difference':>12}{'ours, ms':>10}{'PEPit, ms':>11}{'ratio':>7}")
    for title, (algorithm, settings, m) in METHODS.items():
        subject = Subject(Claim(CLAIM, algorithm, "convex", settings))
        for steps in (1, 3, 5, 10):
            ours, our_time = timed(partial(with_tutor, subject, m, steps))
            theirs, their_time = timed(partial(with_pepit, algorithm, settings, m, steps))
            times = f"{1e3 * our_time:>10.1f}{1e3 * their_time:>11.1f}{their_time / our_time:>7.1f}"
            print(f"{title:<22}{steps:>6}{ours:>12.7f}{abs(ours - theirs):>12.1e}{times}")


if __name__ == "__main__":
    main()
