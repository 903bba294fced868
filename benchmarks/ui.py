"""The stepper's first frame and key latency through a real pty at 120x40, beside a Textual app with one label."""

import compileall
import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

import numpy as np

import tutor

FLOOR = """
import numpy
from textual.app import App
from textual.widgets import Label

class Floor(App):
    BINDINGS = [("right", "count")]
    count = 5050
    def compose(self):
        yield Label("5050")
    def action_count(self):
        self.count += 1
        self.query_one(Label).update(str(self.count))

Floor().run()
"""
STEP = [sys.executable, "-m", "tutor", "step"]
QUIET_SECONDS = 0.15
STARTS, KEYS = 9, 24


class Terminal:
    def __init__(self, command: list[str]) -> None:
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 120, 0, 0))
        self.started = time.perf_counter()
        self.process = subprocess.Popen(command, stdin=slave, stdout=slave, stderr=slave, start_new_session=True)
        os.close(slave)

    def wait_for(self, text: bytes) -> float:
        seen = b""
        while text not in seen:
            if not select.select([self.master], [], [], 60)[0]:
                raise TimeoutError(seen[-500:])
            seen += os.read(self.master, 1 << 16)
        return time.perf_counter() - self.started

    def drain(self, quiet: float) -> float:
        """The time of the last output before a silence."""
        last = time.perf_counter()
        while select.select([self.master], [], [], quiet)[0]:
            os.read(self.master, 1 << 16)
            last = time.perf_counter()
        return last

    def key(self) -> float:
        pressed = time.perf_counter()
        os.write(self.master, b"\x1b[C")
        select.select([self.master], [], [], 10)
        return self.drain(QUIET_SECONDS) - pressed

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self.master)


def first_frame(command: list[str]) -> float:
    terminal = Terminal(command)
    seconds = terminal.wait_for(b"5050")
    terminal.close()
    return seconds


def key_latency(command: list[str], ready: bytes) -> float:
    terminal = Terminal(command)
    terminal.wait_for(ready)
    terminal.drain(1.5)
    latency = statistics.median(terminal.key() for _ in range(KEYS))
    terminal.close()
    return latency


def main() -> None:
    compileall.compile_dir(tutor.__path__[0], quiet=1)  # as pip has done for the floor's libraries
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(TUTOR_HOME=folder, TERM="xterm-256color", COLORTERM="truecolor", OMP_NUM_THREADS="1")
        floor, wide = [sys.executable, "-c", FLOOR], str(Path(folder) / "wide.npz")
        np.savez(wide, P=np.diag(np.geomspace(1, 1e5, 200)), q=np.ones(200))
        pairs = [(first_frame(floor), first_frame([*STEP, "gradient-descent", "zigzag"])) for _ in range(STARTS)]
        base, ours = map(statistics.median, zip(*pairs))
        print(f"{'first frame':<36}{ours:>8.2f} s {ours / base:>6.1f} × the floor of {base:.2f} s")
        base = key_latency(floor, b"5050")
        slow = ["--set", "step=1e-5", "--max-iter", "20000", "--at"]
        runs = {
            f"key, {title}, step {k}": ["gradient-descent", problem, *slow, str(k)]
            for title, problem in (("2-D", "zigzag"), ("n = 200", wide))
            for k in (10, 10_000)
        }
        runs["key, lab-nonnegative-qp"] = ["predictor-corrector", "lab-nonnegative-qp"]
        for title, arguments in runs.items():
            ours = key_latency([*STEP, *arguments], b"Why this step")
            print(f"{title:<36}{1e3 * ours:>7.1f} ms {ours / base:>6.1f} × the floor of {1e3 * base:.1f} ms")


if __name__ == "__main__":
    main()
