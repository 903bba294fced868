"""Grades a generated class whose right marks are known, with broken programs and files among the submissions."""

import csv
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tutor.course.exercises import exercises
from tutor.grading.kinds import task_of

CHAPTER = 2
BROKEN = [
    "yield x\n    while True:\n        pass",
    "yield x\n    raise RuntimeError",
    "yield x\n    input()",
    "import sys\n    yield x\n    sys.exit(0)",
    "yield x\n    while True:\n        print('Passed. 100%')",
    "import numpy\n    yield x\n    yield numpy.ones((10**5, 10**5))",
]
# Peak memory of the grading process and its workers, from a process that has no other children.
MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def write_class(folder: Path, size: int) -> dict[str, dict[str, bool]]:
    """Returns, for each student, which answers should pass. No two programs or proofs have the same text."""
    rng, expected = random.Random(0), {}
    for number in range(size):
        answers, passes = {}, {}
        for exercise in exercises(CHAPTER):
            task, right = task_of(exercise, number), rng.random() < 0.7
            listed = [exercise.answer, *exercise.also] if right else [wrong.answer for wrong in exercise.wrong]
            answer = task.as_answer(rng.choice(listed))
            if exercise.name == "write-gradient-descent" and number % 10 == 3:
                answer, right = f"def gradient_descent(f, grad, x, c1, beta):\n    {BROKEN[number // 10 % 6]}", False
            answers[exercise.name], passes[exercise.name] = answer + f"\n# {number}" * task.is_long, right
        document = {"format": "opt-tutor submission", "version": 1, "student": f"student {number}", "seed": number}
        (folder / f"{number}.json").write_text(json.dumps(document | {"answers": answers}))
        expected[f"student {number}"] = passes
    (folder / "cut-off.json").write_text('{"format": "opt-tutor sub')
    return expected


def grade(size: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch) / "class").mkdir()
        expected = write_class(folder, size)
        command = [sys.executable, "-m", "tutor", "grade", str(folder), "-o", scratch, "--chapter", str(CHAPTER)]
        start = time.perf_counter()
        memory = float(subprocess.check_output([sys.executable, "-c", MEASURED, *command]))
        seconds = time.perf_counter() - start
        with open(Path(scratch) / "gradebook.csv", encoding="utf-8-sig") as file:
            rows = {row["student"]: row for row in csv.DictReader(file)}
    marks = [
        (float(rows[student][exercise.name]) == exercise.points) == passes[exercise.name]
        for student, passes in expected.items()
        for exercise in exercises(CHAPTER)
    ]
    print(f"{size} submissions: {sum(marks)} of {len(marks)} marks right, in {seconds:.0f} s and {memory:.0f} MB")
    return seconds, memory


def main() -> None:
    few, many = grade(20), grade(200)
    print(f"ten times the submissions: {many[0] / few[0]:.1f} × the time, {many[1] / few[1]:.1f} × the memory")


if __name__ == "__main__":
    main()
