"""A limit on how long a computation may take, for code such as sympy's that never looks at the clock."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(BaseException):
    """Not an Exception, so that a library's `except Exception` cannot swallow it."""


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise TimeoutError from the block once the process has worked that long. It needs no signals, so it also works
    in a worker thread and on Windows."""
    own = type("OutOfTime", (OutOfTime,), {})  # so that a nested deadline catches only its own
    thread, done, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    end, fired = time.process_time() + seconds, threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            with lock:
                if time.process_time() > end and not done.is_set():
                    fired.set()
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(own))
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            yield
        finally:
            with lock:
                done.set()
            if fired.is_set():  # withdrawing the exception instead would hang Python 3.11 under a profiler
                raise own
    except own:  # type: ignore[misc]
        raise TimeoutError from None
