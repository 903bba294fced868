"""A recorded run as a file, which docs/traces.md describes. It names steps and routines, and never our modules."""

import inspect
import json
import linecache
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from tutor import algorithms
from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.step_kinds import Kind, definitions, record_class, step_class
from tutor.algorithms.core.stored_values import decoded, encoded
from tutor.certificates.optimality import Tolerance, assess
from tutor.errors import InputError, located
from tutor.files import MAX_DATA_BYTES, check_version, read_unpacked_text, write_atomically
from tutor.problems import Problem, gallery
from tutor.problems.io import from_document, load
from tutor.problems.io.values import with_start
from tutor.problems.io.writer import to_document
from tutor.trace import Frame, Iterate, Move, Outcome, Status, Step, Trace
from tutor.trace.recorder import NoReferee

KIND = "opt-tutor trace"
VERSION = 2
_BYTES_PER_NUMBER = 8 * 4 / 3
_TOO_LONG = (
    f"this trace would be larger than {MAX_DATA_BYTES // 10**6} MB, and could not be opened again. "
    "Shorten the run with --max-iter."
)
_OUTDATED = (
    "This trace was recorded by another version of the method. It shows that version's code and steps, so an "
    "explanation or a picture may be missing."
)
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, SyntaxError, TokenError)
# Version 1 did not store which field a learner may overrule.
_FIRST_CHOICES = {"Move": "alpha", "Drop": "row", "Resize": "Delta_next"}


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
    stacks, kinds = _numbered(record.frames for record in records), dict[Kind, int]()
    lines = {frame: tuple(source_of(frame)) for stack in stacks for frame in stack}
    sources = _numbered(lines.values())
    steps = [
        [stacks[frames], kinds.setdefault(Kind.of(step), len(kinds)), *vars(step).values()]
        for step, _, frames in records
    ]
    content = {
        "kind": KIND,
        "version": VERSION,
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
        "sources": list(sources),
        "stacks": [[[f.routine, f.line - f.first_line, sources[lines[f]]] for f in stack] for stack in stacks],
        "kinds": [kind._asdict() for kind in kinds],
        "steps": steps,
    }
    data = _as_bytes(encoded(content))
    data = b'%b,"checksum":%d}\n' % (data[:-1], zlib.crc32(data))
    if len(data) > MAX_DATA_BYTES:
        raise InputError(_TOO_LONG)
    write_atomically(path, data)


def _numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: i for i, item in enumerate(dict.fromkeys(items))}


def _as_bytes(content: dict[str, Any]) -> bytes:
    return json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()


def open_trace(path: Path) -> Run:
    """The run with every stored step. A changed setting or choice runs the present method."""
    text = read_unpacked_text(path)
    with located(path):
        try:
            content = json.loads(text)
            if content["kind"] != KIND:
                raise KeyError("kind")
            check_version(content["version"], VERSION)
            if content["version"] == 1:
                content = _from_version_1(content)
            elif content.pop("checksum") != zlib.crc32(_as_bytes(content)):
                raise InputError("this trace was changed or damaged after it was saved: its checksum does not match.")
            return _played_back(content)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError("this is not a saved trace, or it is cut off or damaged.") from None


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """It held the source in each frame, and the kind in each step."""
    sources = _numbered(tuple(lines) for stack in content["stacks"] for _, _, lines in stack)
    stacks = [[[name, line, sources[tuple(lines)]] for name, line, lines in stack] for stack in content["stacks"]]
    kinds, steps = dict[Kind, int](), []
    for stack, step in content["steps"]:
        name, base = step["$"], step["base"]
        choice = _FIRST_CHOICES.get(name) if _FIRST_CHOICES.get(name) in step["fields"] else _FIRST_CHOICES.get(base)
        kind = Kind(name, (base,), tuple(step["fields"]), choice)
        steps.append([stack, kinds.setdefault(kind, len(kinds)), *step["fields"].values()])
    return content | {"sources": list(sources), "stacks": stacks, "kinds": [k._asdict() for k in kinds], "steps": steps}


def _played_back(content: dict[str, Any]) -> Run:
    name = content["algorithm"]
    ours, records = name in algorithms.names(), cache(partial(record_class, name))
    read = partial(decoded, record_class=records)
    bare = Algorithm(str(name), lambda *_: Launch(iter(())), lambda _: None)  # type: ignore[arg-type]
    options = Options(read(content["set"], sequence=list) if ours else {}, content["tol"], content["max_iter"])
    run = Run(algorithms.find(name) if ours else bare, _problem(content, read), options)
    files = [_as_file(lines) for lines in content["sources"]]
    stacks = [tuple(Frame(files[i], str(routine), 1, 1 + line) for routine, line, i in s) for s in content["stacks"]]
    kinds = [Kind(**read(kind)) for kind in content["kinds"]]
    classes = [step_class(name, kind) for kind in kinds]
    steps = [
        (stacks[stack], classes[i](**dict(zip(kinds[i].fields, read(values), strict=True))))
        for stack, i, *values in content["steps"]
    ]
    run.trace = trace = Trace(_Playback(steps), NoReferee(), run.trace.budget)  # type: ignore[arg-type]
    trace.finish()
    if len(trace.records) != len(steps) or not all(_is_sound(step, frames, run.problem) for frames, step in steps):
        raise ValueError("the steps do not belong to this run")
    trace.overruled.update(read(content["overruled"]))
    chosen = {at: vars(steps[at][1])[steps[at][1].choice or ""] for at in trace.overruled}
    run.options = replace(options, overrides=chosen)
    trace.outcome = _confirmed(Outcome(Status(content["status"]), str(content["reason"])), run)
    if ours and not all(found in definitions(name).get(found.__name__, ()) for found in classes):
        run.is_outdated, run.notes = True, (*run.notes, _OUTDATED)
    return run


def _problem(content: dict[str, Any], read: Any) -> Problem:
    problem = from_document(read(content["problem"], sequence=list)) if content["problem"] else load(content["name"])
    problem, start = replace(problem, name=str(content["name"])), read(content["start"])
    # A start that the user did not choose stays unchosen, as some methods treat the two differently.
    problem = problem if np.array_equal(start, problem.x0) else with_start(problem, start)
    if len(content["labels"]) == len(problem.constraints):
        problem = replace(problem, constraints=replace(problem.constraints, labels=tuple(map(str, content["labels"]))))
    return problem


def _as_file(lines: Sequence[str]) -> str:
    """The name of a file, known only to `source_of`, that holds these lines."""
    file = f"saved source {hash(tuple(lines))}"
    linecache.cache[file] = (0, None, [line + "\n" for line in lines], file)
    source_of(Frame(file, "", 1, 1))  # raises if this is not Python
    return file


def _is_sound(step: Step, frames: tuple[Frame, ...], problem: Problem) -> bool:
    """Whether the fields that everything relies on are numbers, and at the outer level of the problem's size."""
    if isinstance(step, Iterate):
        sizes = ((step.x, problem.n), (step.g, problem.n), (step.multipliers, len(problem.constraints)))
        fits = len(frames) > 1 or all(vector is None or vector.shape == (n,) for vector, n in sizes)
        return bool(frames) and fits and step.x is not None and isinstance(step.f, float | int)
    return bool(frames) and (not isinstance(step, Move) or (step.d is not None and isinstance(step.alpha, float | int)))


def _confirmed(stored: Outcome, run: Run) -> Outcome:
    """The file's word is not enough for `converged`: the last iterate takes the optimality test again."""
    if stored.status is not Status.CONVERGED:
        return stored
    with np.errstate(all="ignore"):
        tolerances = [Tolerance(run.tol, exhausted, start=run.problem.x0) for exhausted in (False, True)]
        if any((finding := assess(run.problem, run.trace.iterate(-1), each)).optimal for each in tolerances):
            return stored
    return Outcome(Status.STALLED, f"The file says converged, but its last iterate fails the test. {finding.reason}")


class _Playback:
    """Stands in for the method's generator."""

    def __init__(self, steps: Iterable[tuple[tuple[Frame, ...], Step]]) -> None:
        self._steps = iter(steps)
        self.frames: tuple[Frame, ...] = ()

    def send(self, reply: Any) -> Step:
        self.frames, step = next(self._steps)
        return step
