"""Times `predictor-corrector` on `lab-nonnegative-qp` beside cvxopt's `solvers.qp`, in one run.

    python benchmarks/qp_speed.py [--repeats 15]

Our time includes the convexity test, presolve, the full trace and the referee. Both get their data ready-made, and
cvxopt keeps its default tolerances, which are looser than ours.
"""

import argparse
import os
import statistics
import sys
import time

# Each library brings a thread pool of its own, and at this size the pools only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cvxopt import matrix, solvers

from tutor import algorithms
from tutor.algorithms.core.driver import Run
from tutor.problems.io import load

TARGET = 1.5
LAB = "lab-nonnegative-qp"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=15)
    repeats = max(parser.parse_args().repeats, 1)
    method, lab = algorithms.find("predictor-corrector"), load(LAB)
    A, G = lab.constraints.equalities, lab.constraints.inequalities
    arrays = [matrix(a) for a in (lab.objective.P, lab.objective.q, G.matrix, G.rhs, A.matrix, A.rhs)]
    ours, theirs = [], []
    for _ in range(repeats + 1):
        problem = load(LAB)  # a new one, so that nothing is cached
        begin = time.perf_counter()
        run = Run(method, problem)
        status = run.trace.finish().status
        middle = time.perf_counter()
        peer = solvers.qp(*arrays, options={"show_progress": False})
        ours.append(middle - begin)
        theirs.append(time.perf_counter() - middle)
    mine, other = statistics.median(ours[1:]), statistics.median(theirs[1:])  # the first round pays for imports
    value = peer["primal objective"] + lab.objective.r
    print(f"predictor-corrector  {mine * 1000:6.1f} ms  {len(run.trace.rows) - 1} iterations  f = {run.answer.f:.9f}")
    print(f"cvxopt solvers.qp    {other * 1000:6.1f} ms  {peer['iterations']} iterations  f = {value:.9f}")
    print(f"ratio {mine / other:.2f} (target {TARGET}), {status}")
    return int(status != "converged" or mine > TARGET * other)


if __name__ == "__main__":
    sys.exit(main())
