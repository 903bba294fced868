"""What a student has done, in one JSON file that survives a kill in mid-write and two terminals at once."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from tutor.errors import InputError, located
from tutor.files import FORMAT_VERSION, check_version, data_folder, decode, write_atomically

_TABLES = ("exercises", "experiments", "reading")
_RECORD = {"answer": str, "score": int | float, "hints": int, "attempts": int, "file": str}
LOCK_SECONDS = 10
# Told to the user once by whoever shows progress.
warnings: list[str] = []


def progress_file() -> Path:
    return data_folder() / "progress.json"


def _parsed(data: bytes) -> dict[str, Any] | None:
    """None if it is damaged."""
    try:
        progress = json.loads(decode(data))
        if progress["version"] <= FORMAT_VERSION:
            tables = [progress.setdefault(table, {}) for table in _TABLES]
            records = [item for record in progress["exercises"].values() for item in record.items()]
            numbers = [progress.get("seed", 0), *progress["reading"].values(), *progress["experiments"].values()]
            if not all(isinstance(table, dict) for table in tables) or not all(isinstance(n, int) for n in numbers):
                return None
            if not all(isinstance(value, _RECORD.get(key, object)) for key, value in records):
                return None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    with located(progress_file()):
        check_version(max(progress["version"], 1))
    return progress


def _read() -> dict[str, Any] | None:
    try:
        return _parsed(progress_file().read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return _blank()
    except OSError as error:
        raise InputError(f"{progress_file()}: cannot be read: {error.strerror}.") from None


def _blank() -> dict[str, Any]:
    return {"version": FORMAT_VERSION, **{table: {} for table in _TABLES}}


def load() -> dict[str, Any]:
    if (progress := _read()) is None:
        try:
            with editing() as progress:
                pass
        except InputError:
            return _blank()
    return progress


@contextmanager
def editing() -> Iterator[dict[str, Any]]:
    """The progress as it is on disk now, locked until the changes are written back. Unknown keys are kept."""
    from filelock import FileLock, Timeout

    path = progress_file()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock"), timeout=LOCK_SECONDS):
            if (progress := _read()) is None:
                aside = next(p for i in count(1) if not (p := path.with_name(f"progress.damaged-{i}.json")).exists())
                os.replace(path, aside)
                warnings.append(f"The progress file was damaged. It is kept as {aside}, and a new one is begun.")
                progress = _blank()
            yield progress
            write_atomically(path, json.dumps(progress, indent=1))
    except Timeout:
        raise InputError(f"{path}: another program holds it locked.") from None
    except OSError as error:
        advice = "Set TUTOR_HOME to a folder that you can write to."
        raise InputError(f"{path.parent}: progress cannot be saved: {error.strerror}. {advice}") from None


@contextmanager
def editing_if_possible() -> Iterator[dict[str, Any]]:
    """As `editing`, but a folder that cannot be written costs a warning, not the user's result."""
    entered = False
    try:
        with editing() as progress:
            entered = True
            yield progress
    except InputError as error:
        warnings.append(f"Not saved. {error}")
        if not entered:
            yield _blank()


def student_seed() -> int:
    """The number from which this student's versions of the exercises are drawn."""
    if "seed" not in (progress := load()):
        with editing_if_possible() as progress:
            progress.setdefault("seed", int.from_bytes(os.urandom(4)))
    return int(load().get("seed", 0))
