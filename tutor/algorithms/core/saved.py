"""A recorded run as a file. It is played back as it was stored, and judged again by the referee."""

import inspect
import json
import linecache
from base64 import b64decode, b64encode
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from sys import modules
from typing import Any

import numpy as np

from tutor import algorithms
from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.core.driver import Options, Run, prepared
from tutor.errors import InputError, located
from tutor.files import FORMAT_VERSION, MAX_DATA_BYTES, check_version, read_unpacked_text, write_atomically
from tutor.problems import gallery
from tutor.problems.io import from_document, load
from tutor.problems.io.values import with_start
from tutor.problems.io.writer import to_document
from tutor.trace import Frame, Halt, Iterate, Move, Outcome, Status, Step

KIND = "opt-tutor trace"
# A longer vector is stored as the base64 of its bytes, which is half the size and far quicker to read.
MOST_WRITTEN_OUT = 12_000
_BYTES_PER_NUMBER = 8 * 4 / 3
_TOO_LONG = (
    f"this trace would be larger than {MAX_DATA_BYTES // 10**6} MB, and could not be opened again. "
    "Shorten the run with --max-iter."
)


def source_of(frame: Frame) -> list[str]:
    """The lines of the frame's generator."""
    return [line.rstrip() for line in inspect.getblock(linecache.getlines(frame.file)[frame.first_line - 1 :])]


def save_trace(run: Run, path: Path) -> None:
    outcome, problem, records = run.trace.finish(), run.problem.as_stated, run.trace.records
    document = to_document(problem)
    if document is None and problem.name not in gallery.names():
        raise InputError("this problem has no written form, so its trace cannot be saved. Write a .csv instead.")
    arrays = (value for record in records for value in vars(record.step).values() if isinstance(value, np.ndarray))
    if sum(array.size for array in arrays) * _BYTES_PER_NUMBER > MAX_DATA_BYTES:
        raise InputError(_TOO_LONG)
    stacks = {stack: i for i, stack in enumerate(dict.fromkeys(record.frames for record in records))}
    content = {
        "kind": KIND,
        "version": FORMAT_VERSION,
        "algorithm": run.algorithm.name,
        "set": dict(run.options.settings),
        "tol": run.tol,
        "max_iter": run.trace.budget.iterations,
        "name": problem.name,
        "problem": document,
        "start": problem.x0,
        "labels": problem.constraints.labels,
        "status": outcome.status.value,
        "reason": outcome.reason,
        "overruled": list(run.trace.overruled.items()),
        "stacks": [[[f.routine, f.line - f.first_line, source_of(f)] for f in stack] for stack in stacks],
        "steps": [[stacks[record.frames], record.step] for record in records],
    }
    data = json.dumps(_encoded(content), ensure_ascii=False, allow_nan=False).encode()
    if len(data) > MAX_DATA_BYTES:
        raise InputError(_TOO_LONG)
    write_atomically(path, data)


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == float and value.size > MOST_WRITTEN_OUT:
        return {"$": "bytes", "base64": b64encode(value.astype("<f8").tobytes()).decode()}
    if isinstance(value, np.ndarray):
        return {"$": "array", "items": _encoded(value.tolist())}
    if is_dataclass(value) or hasattr(value, "_asdict"):
        named = value._asdict() if hasattr(value, "_asdict") else vars(value)
        base = "Iterate" if isinstance(value, Iterate) else "Move" if isinstance(value, Move) else "Step"
        return {"$": type(value).__name__, "in": type(value).__module__, "base": base, "fields": _encoded(named)}
    if isinstance(value, dict):
        return {key: _encoded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encoded(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return {"$": "number", "text": repr(value)} if isinstance(value, float) and not np.isfinite(value) else value


def _decoded(value: Any, kinds: dict[Any, Any]) -> Any:
    if isinstance(value, list):
        return tuple(_decoded(item, kinds) for item in value)
    if not isinstance(value, dict):
        return value
    if value["$"] == "bytes":
        return np.frombuffer(b64decode(value["base64"], validate=True), "<f8").astype(float)
    if value["$"] in ("number", "array"):
        return float(value["text"]) if value["$"] == "number" else np.array(_decoded(value["items"], kinds))
    named = {key: _decoded(item, kinds) for key, item in value["fields"].items()}
    key = (value["in"], value["$"], *named)
    if key not in kinds:
        kinds[key] = _kind(value["in"], value["$"], value["base"], list(named))
    return kinds[key](**named)


def _kind(module: str, name: str, base: str, names: list[str]) -> Any:
    """Our own class of that name if it still has these fields, or else a plain step that has them."""
    kind: Any = getattr(modules.get(module), name, None) if module.startswith("tutor.") else None
    is_step = isinstance(kind, type) and issubclass(kind, Step)
    if set([item.name for item in fields(kind)] if is_step else getattr(kind, "_fields", ["?"])) == set(names):
        return kind
    parent: Any = {"Iterate": Iterate, "Move": Move, "Step": Step}[base]
    new = [key for key in names if key not in {item.name for item in (fields(parent) if base != "Step" else ())}]
    return type(name, (parent,), {"__annotations__": dict.fromkeys(new, Any), **dict.fromkeys(new)})


class _Playback:
    def __init__(self, steps: Iterator[tuple[tuple[Frame, ...], Step]], status: Status, reason: str) -> None:
        self._steps, self._status, self._reason = steps, status, reason
        self.frames: tuple[Frame, ...] = ()

    def send(self, reply: Any) -> Step:
        for self.frames, step in self._steps:  # noqa: B020
            return step
        if self._status is Status.CONVERGED:
            raise StopIteration
        raise Halt(self._status, self._reason)


def open_trace(path: Path) -> Run:
    text = read_unpacked_text(path)
    with located(path):
        try:
            content = json.loads(text)
            if content["kind"] != KIND:
                raise KeyError("kind")
            check_version(content["version"])
            return _played_back(content, path)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, SyntaxError):
            raise InputError("this is not a saved trace, or it is cut off or damaged.") from None


def _played_back(content: dict[str, Any], path: Path) -> Run:
    document = content["problem"] and {key: _plain(value) for key, value in content["problem"].items()}
    problem = from_document(document) if document else load(content["name"])
    problem, start = replace(problem, name=str(content["name"])), _decoded(content["start"], {})
    # A start that the user did not choose stays unchosen, as some methods treat the two differently.
    problem = problem if np.array_equal(start, problem.x0) else with_start(problem, start)
    if len(content["labels"]) == len(problem.constraints):
        problem = replace(problem, constraints=replace(problem.constraints, labels=tuple(map(str, content["labels"]))))
    ours = content["algorithm"] in algorithms.names()
    bare = Algorithm(str(content["algorithm"]), lambda *_: Launch(iter(())), lambda _: None, may_rest=True)  # type: ignore[arg-type]
    method = algorithms.find(content["algorithm"]) if ours else bare
    stacks = [tuple(_frame(f"{path}#{i}.{j}", *f) for j, f in enumerate(s)) for i, s in enumerate(content["stacks"])]
    kinds: dict[Any, Any] = {}
    steps = [(stacks[stack], _decoded(step, kinds)) for stack, step in content["steps"]]
    n = prepared(method, problem).n
    if any(len(frames) == 1 and isinstance(s, Iterate) and s.x.shape != (n,) for frames, s in steps):
        raise ValueError("an iterate of the wrong size")
    playback: Any = _Playback(iter(steps), Status(content["status"]), str(content["reason"]))
    replayed = replace(method, launch=lambda *given: replace(method.launch(*given), steps=playback))
    run = Run(replayed, problem, Options(content["set"] if ours else {}, content["tol"], content["max_iter"]))
    run.trace.overruled.update(content["overruled"])
    outcome = run.trace.finish()
    if outcome.status.value == content["status"] and outcome.reason.startswith(str(content["reason"])):
        run.trace.outcome = Outcome(outcome.status, str(content["reason"]))  # the referee's remark is in it already
    # From here on, a changed setting runs the real method.
    run.algorithm = method
    return run


def _plain(value: Any) -> Any:
    if isinstance(value, dict) and "$" not in value:
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else _decoded(value, {})


def _frame(file: str, routine: str, offset: int, source: list[str]) -> Frame:
    linecache.cache[file] = (0, None, [line + "\n" for line in source], file)
    return Frame(file, routine, 1, 1 + offset)
