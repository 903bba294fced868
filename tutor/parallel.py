"""Work shared between the cores."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def in_parallel(work: Callable[[_Item], _Result], items: Sequence[_Item], least: int) -> Iterator[_Result]:
    """The results in order. A process is started only for at least `least` items, since starting one takes a second."""
    workers = min(cores(), len(items) // least, 60)
    if workers < 2:
        yield from map(work, items)
        return
    pool = ProcessPoolExecutor(workers, get_context("spawn"), _leave_interrupts_to_the_parent)
    try:
        yield from pool.map(work, items, chunksize=1 + len(items) // (workers * 200))
    finally:
        pool.shutdown(cancel_futures=True)
