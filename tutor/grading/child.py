"""The process in which a student's code runs. It reports only the points that were yielded; the parent judges them."""

import io
import json
import sys
from contextlib import suppress
from dataclasses import asdict
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any

import numpy as np

from tutor.algorithms.core.own.loading import generator_in
from tutor.errors import InputError
from tutor.grading.program import Call, Trajectory, build_problem, follow
from tutor.grading.rules import is_forbidden

MEMORY_BYTES = 2 * 10**9
FILE_BYTES = 100 * 10**6
OUTPUT_CHARACTERS = 1_000_000


class TooMuchOutput(Exception):
    pass


class _Counter(io.TextIOBase):
    written = 0

    def write(self, text: str) -> int:
        self.written += len(text)
        if self.written > OUTPUT_CHARACTERS:
            raise TooMuchOutput(f"it printed more than {OUTPUT_CHARACTERS} characters. Take out the prints.")
        return len(text)


# What a problem's own functions load when they are first called.
_FOR_THE_PROBLEM = ("tutor.language", "tutor.numerics", "tutor.problems", "tutor.certificates", "scipy.sparse")


class _NoSolvers(MetaPathFinder):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        if is_forbidden(name) and not name.startswith(_FOR_THE_PROBLEM):
            raise ImportError(f"{name} would do the exercise for you, so it cannot be used here.")


def _set_limits(seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        used = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])) + 1
        limits = {resource.RLIMIT_CPU: used + seconds, resource.RLIMIT_AS: MEMORY_BYTES, resource.RLIMIT_CORE: 0}
        for kind, limit in (limits | {resource.RLIMIT_FSIZE: FILE_BYTES}).items():
            with suppress(ValueError, OSError):  # macOS refuses a limit on memory
                resource.setrlimit(kind, (limit, limit + (kind == resource.RLIMIT_CPU)))


def main() -> None:
    order = json.loads(Path("order.json").read_text("utf-8"))
    call, file = Call(**order["call"]), Path(order["file"])
    problems = [build_problem(*case) for case in order["cases"]]
    arguments = [call.values(problem) for problem in problems]
    _set_limits(order["seconds"])
    sys.stdout = sys.stderr = _Counter()
    sys.meta_path.insert(0, _NoSolvers())
    np.seterr(all="ignore")
    with open("trajectories.jsonl", "w", encoding="utf-8") as report:
        try:
            generator = generator_in(order["code"], file, call.function)
        except InputError as error:
            report.write(json.dumps(asdict(Trajectory(error=str(error)))) + "\n")
            return
        for problem, values in zip(problems, arguments):
            trajectory = follow(generator, call, values, problem.n, file)
            report.write(json.dumps(vars(trajectory)) + "\n")
            report.flush()
            if trajectory.error:
                return


if __name__ == "__main__":
    main()
