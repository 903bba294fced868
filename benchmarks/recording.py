"""Recording a 2-D run beside the bare generator, and how time and memory grow with steps and with table rows."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.problems.io import from_document, load


def slow_run() -> Run:
    return Run(algorithms.find("gradient-descent"), load("zigzag"), Options({"step": "1e-7"}, max_iter=10**6))


def recorded(steps: int) -> object:
    run = slow_run()
    assert run.trace.reach(steps - 1)
    return run


def bare(steps: int) -> None:
    generator, reply = slow_run().launch.steps, None
    for _ in range(steps):
        reply = getattr(generator.send(reply), "alpha", None)


def fitted(folder: Path, rows: int) -> object:
    problem = from_document({"fit": "y = a exp(-b x)", "data": f"{rows}.csv", "start": {"a": 1, "b": 1}}, folder)
    run = Run(algorithms.find("trust-region"), problem)
    assert run.trace.finish().status == "converged"
    return run


def measured(work: Callable[[], object]) -> tuple[float, float]:
    """The best of three times, and the peak of memory in MB."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def growth(title: str, small: tuple[float, float], large: tuple[float, float]) -> None:
    print(f"ten times the {title}: {large[0] / small[0]:.1f} × the time, {large[1] / small[1]:.1f} × the memory")


def main() -> None:
    few, many = (measured(partial(recorded, steps)) for steps in (10_000, 100_000))
    floor = measured(partial(bare, 100_000))[0]
    print(f"{1e5 / many[0]:,.0f} steps a second, {many[0] / floor:.1f} × the bare generator's time; {many[1]:.0f} MB")
    growth("steps", few, many)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10_000, 100_000):
            x = np.linspace(0, 4, rows)
            table = np.column_stack([x, 3 * np.exp(-0.7 * x) + 0.01 * np.sin(1000 * x)])
            np.savetxt(Path(folder) / f"{rows}.csv", table, delimiter=",", header="x,y", comments="")
        growth("table rows", *(measured(partial(fitted, Path(folder), rows)) for rows in (10_000, 100_000)))


if __name__ == "__main__":
    main()
