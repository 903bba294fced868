"""Times each line of the textbook proofs, beside a process that only imports the numerical libraries.

Both are processor time. The libraries are loaded before the first line is timed.
"""

import resource
import statistics
import subprocess
import time
from pathlib import Path

from verdicts import FLOOR, REPEATS

from tutor.debugger.checking import citable
from tutor.proofs.checker import Checking, first_gap
from tutor.proofs.proof_file import read_proof

ROOT = Path(__file__).parents[1]
FILES = [*sorted(ROOT.glob("examples/*.toml")), *sorted(ROOT.glob("tests/proofs/textbook/*.toml"))]


def time_of_floor():
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(FLOOR, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def times_of_lines(path):
    checking = Checking(read_proof(path), citable, 0, 0)
    for number in range(1, len(checking.reasons) + 1):
        begin = time.process_time()
        if fault := checking.fault(number):
            raise SystemExit(f"{path.name}, line {number}: {fault}")
        yield time.process_time() - begin
        checking.justifier.proved.append(number)


def main():
    floor, every = min(time_of_floor() for _ in range(REPEATS)), []
    first_gap(read_proof(FILES[0]), citable)
    for path in FILES:
        every += (times := list(times_of_lines(path)))
        print(f"{path.stem:32}", *(f"{seconds:.2f}" for seconds in times))
    print(f"{len(every)} lines of {len(FILES)} proofs; {sum(seconds > 1 for seconds in every)} take more than a second")
    for name, seconds in (("median", statistics.median(every)), ("slowest", max(every))):
        print(f"{name}: {seconds:.2f} s, {seconds / floor:.1f} × the floor of {floor:.2f} s")


if __name__ == "__main__":
    main()
