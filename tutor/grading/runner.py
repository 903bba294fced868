"""Runs a student's code in a child process, under limits on time, memory and output. It is not a security sandbox."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tutor.files import MAX_FILE_BYTES
from tutor.grading.program import Call, Trajectory

# A family or a problem, a seed, and a size.
Case = tuple[str, int, int]


def run_child(code: str, file: str, call: Call, cases: Sequence[Case], seconds: int) -> list[Trajectory]:
    """A trajectory for each case, up to the first that ends in an error."""
    order = {"code": code, "file": file, "call": asdict(call), "cases": cases, "seconds": seconds}
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "order.json").write_text(json.dumps(order), "utf-8")
        child = subprocess.Popen(
            [sys.executable, "-m", "tutor.grading.child"],
            cwd=folder,
            env=os.environ | threads | {"PYTHONPATH": path},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            # The child limits its processor time; the clock is generous, so that a busy machine fails nobody.
            status: int | None = child.wait(4 * seconds + 10)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            _kill(child)
        trajectories = _read_trajectories(Path(folder, "trajectories.jsonl"), call)[: len(cases)]
    if len(trajectories) < len(cases) and not (trajectories and trajectories[-1].error):
        timed_out = status is None or -status in (getattr(signal, "SIGXCPU", None), getattr(signal, "SIGKILL", None))
        why = f"it ran for more than {seconds} seconds. Is there a loop that never yields?"
        trajectories.append(
            Trajectory(error=f"{file}: {why if timed_out else f'the program ended abruptly, with status {status}.'}")
        )
    return trajectories


def _kill(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if sys.platform != "win32":
            os.killpg(child.pid, signal.SIGKILL)
        child.kill()
    child.wait()


def _read_trajectories(path: Path, call: Call) -> list[Trajectory]:
    """The student's code could have written this file, so only numbers and one message are taken from it."""
    trajectories = []
    with suppress(OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        text = path.read_text("utf-8") if path.is_file() and path.stat().st_size < MAX_FILE_BYTES else ""
        for line in text.splitlines():
            found: Any = json.loads(line)
            listed = found["points"][: call.iterations + 1]
            points = [{name: np.array(p[name], dtype=float).ravel().tolist() for name in call.yields} for p in listed]
            error = "".join(c if c.isprintable() else " " for c in str(found["error"])[:500])
            trajectories.append(Trajectory(points, bool(found["stopped"]), error))
    return trajectories
