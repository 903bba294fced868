"""One thread that does a screen's computing, so that the keys never wait for it."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from textual.message import Message

Job = Callable[[], Iterator[None] | Any]
PROGRESS_SECONDS = 0.2


class FromEngine(Message):
    """Something for the screen's own thread to do."""

    bubble = False

    def __init__(self, action: Callable[[], Any]) -> None:
        super().__init__()
        self.action = action


class Engine:
    """A job that returns an iterator is long work, which `interrupt` stops between its items.

    `publish` is called when the queue runs empty, and now and then during long work. `idle` is called while there
    is nothing to do, until it returns False. All three run in the engine's thread.
    """

    def __init__(
        self, publish: Callable[[bool], None], fail: Callable[[Exception], None], idle: Callable[[], bool] = bool
    ) -> None:
        self._publish, self._fail, self._idle = publish, fail, idle
        self._jobs: queue.Queue[Job | None] = queue.Queue()
        self._stop_work = threading.Event()
        self.is_slow = False
        # A daemon, so that quitting works even inside a student's endless loop.
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def is_settled(self) -> bool:
        return not self._jobs.unfinished_tasks

    def submit(self, job: Job) -> None:
        self._jobs.put(job)

    def interrupt(self) -> None:
        if not self.is_settled:
            self._stop_work.set()

    def close(self) -> None:
        self._stop_work.set()
        self._jobs.put(None)

    def _serve(self) -> None:
        more = False
        while True:
            try:
                # The pause leaves the interpreter to the thread that paints.
                job = self._jobs.get(timeout=0.06 if more else None)
            except queue.Empty:
                deadline = time.perf_counter() + 0.2
                while more and self._jobs.empty() and time.perf_counter() < deadline:
                    more = self._reporting_errors(self._idle)
                continue
            if job is None:
                return
            self._reporting_errors(lambda job=job: self._work(job))  # type: ignore[misc]
            self._stop_work.clear()
            self.is_slow = False
            if self._jobs.empty():
                self._reporting_errors(lambda: self._publish(False))
            self._jobs.task_done()
            more = True

    def _work(self, job: Job) -> None:
        if isinstance(work := job(), Iterator):
            due = time.perf_counter() + PROGRESS_SECONDS
            for _ in work:
                if self._stop_work.is_set():
                    return
                if time.perf_counter() > due:
                    self.is_slow = True
                    self._publish(True)
                    due = time.perf_counter() + PROGRESS_SECONDS

    def _reporting_errors(self, action: Callable[[], Any]) -> bool:
        try:
            return bool(action())
        except Exception as error:
            self._fail(error)
            return False
