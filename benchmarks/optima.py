"""Runs the constrained methods on LP and QP files with published optima, and counts right and wrong answers.

    python benchmarks/optima.py FOLDER [--algorithm NAME]... [--seconds 10]

FOLDER/optima.csv has the columns `file`, relative to FOLDER, and `optimum`: a number, `infeasible` or `unbounded`.
A method may give up on a file. It is wrong if it says converged, infeasible or unbounded, and that is not so.
"""

import argparse
import csv
import sys
import time
from collections import Counter
from pathlib import Path

from tutor import algorithms
from tutor.algorithms.core.driver import Run
from tutor.errors import InputError
from tutor.files import read_text
from tutor.problems.io import load

METHODS = ("predictor-corrector", "primal-dual", "barrier", "active-set")
ACCURACY = 1e-6
VERDICTS = ("converged", "infeasible", "unbounded")


def attempt(method: str, path: Path, seconds: float) -> tuple[str, float | None, float]:
    """The status, the value in the file's own sense, and the time with reading. The clock is read after each step."""
    begin = time.perf_counter()
    problem = load(path)
    try:
        run = Run(algorithms.find(method), problem)
    except InputError:
        return "refused", None, time.perf_counter() - begin
    for _ in run.trace:
        if time.perf_counter() - begin > seconds:
            return "out of time", None, time.perf_counter() - begin
    value = None if run.answer is None else problem.in_users_sense(run.answer.f)
    return str(run.trace.finish().status), value, time.perf_counter() - begin


def mark(status: str, value: float | None, optimum: str) -> str:
    if status not in VERDICTS:
        return "gave up"
    if optimum in VERDICTS or status != "converged" or value is None:
        return "right" if status == optimum else "wrong"
    return "right" if abs(value - float(optimum)) <= ACCURACY * max(1, abs(float(optimum))) else "wrong"


def score(method: str, folder: Path, seconds: float) -> tuple[Counter[str], str]:
    marks, slowest = Counter[str](), (0.0, "")
    for row in csv.DictReader(read_text(folder / "optima.csv").splitlines()):
        status, value, took = attempt(method, folder / row["file"], seconds)
        result, slowest = mark(status, value, row["optimum"].strip()), max(slowest, (took, row["file"]))
        marks[result] += 1
        shown = f"{value:.10g}" if status == "converged" else ""
        print(f"{method:20} {row['file']:30} {result:8} {status:15} {shown:>17} {took:6.2f} s", flush=True)
    counts = f"{marks['right']} of {marks.total()} right, {marks['gave up']} given up, {marks['wrong']} wrong"
    return marks, f"{method:20} {counts}; slowest {slowest[0]:.2f} s ({slowest[1]})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--algorithm", action="append", help="repeatable; by default " + ", ".join(METHODS))
    parser.add_argument("--seconds", type=float, default=10, help="the time limit for each file")
    arguments = parser.parse_args()
    try:
        methods = [algorithms.find(name).name for name in arguments.algorithm or METHODS]
        scores = {method: score(method, arguments.folder, arguments.seconds) for method in methods}
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print("", *(summary for _, summary in scores.values()), sep="\n")
    return int(any(marks["wrong"] or (name == METHODS[0] and marks["gave up"]) for name, (marks, _) in scores.items()))


if __name__ == "__main__":
    sys.exit(main())
