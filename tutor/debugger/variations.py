"""Runs from names and texts, and "what if": the same run with something changed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tutor import algorithms
from tutor.algorithms.algorithm import Algorithm
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.settings import STATED, canonical, split_assignments
from tutor.debugger.study import Study
from tutor.debugger.unknowns import by_name
from tutor.errors import InputError, unknown
from tutor.files import unpacked_name
from tutor.language.vocabulary import GREEK
from tutor.problems import Problem
from tutor.problems.io import from_document
from tutor.problems.io.values import read_number, variable_name, with_start
from tutor.problems.io.writer import to_document
from tutor.trace import Trace

_NEXT_ASSIGNMENT = re.compile(r"(?<![=\s])[,;\s]+(?=[^\W\d][\w-]*\s*=)")


def find_method(name: str) -> Algorithm:
    """One of ours, or a generator in a Python file."""
    if algorithms.is_file(name):
        from tutor.algorithms.core.own import own_algorithm

        return own_algorithm(name)
    return algorithms.find(name)


def is_trace(name: str) -> bool:
    return unpacked_name(Path(name)).suffix in (".trace", ".json")


def open_saved(name: str) -> Study:
    from tutor.algorithms.core.saved import open_trace

    return Study(open_trace(Path(name).expanduser()))


def read_assignments(text: str) -> dict[str, str]:
    """From "step=exact, c1 = 0.3"."""
    return split_assignments(filter(None, _NEXT_ASSIGNMENT.split(text.strip())), "a setting")


def read_contender(text: str) -> tuple[Algorithm, dict[str, str]]:
    """From "heavy-ball", "heavy-ball:beta=0.5", "heavy-ball beta=0.5" or "heavy-ball(beta=0.5)"."""
    match = re.fullmatch(r"\s*(.*?)(?:\s*[(\[](\w+\s*=.*)[)\]]|[:,\s]\s*([\w-]+\s*=.*))?\s*", text, re.DOTALL)
    assert match
    return find_method(match[1]), read_assignments(match[2] or match[3] or "")


def contender(text: str, beside: Study) -> Study:
    """Another method, or a saved trace, on the same problem."""
    if is_trace(text.strip()):
        return open_saved(text.strip())
    method, settings = read_contender(text)
    return Study(Run(method, beside.run.problem, replace(beside.run.options, settings=settings, overrides={})))


def contenders(
    texts: list[str], problem_for: Callable[[str], Problem], shared: Mapping[str, str], tol: Any, max_iter: Any
) -> list[Study]:
    """Runs of one problem. Each of the `shared` settings goes to the methods that have it."""
    saved = {text: open_saved(text) for text in texts if is_trace(text)}
    read = {text: read_contender(text) for text in texts if text not in saved}
    problem = next(iter(saved.values())).run.problem if saved else problem_for(read[texts[0]][0].name)
    common: dict[str, dict[str, str]] = {text: {} for text in read}
    for name, value in shared.items():
        refusals = []
        for text, (method, _) in read.items():
            try:
                common[text] |= canonical(method, {name: value})
            except InputError as error:
                refusals.append(error)
        if refusals and len(refusals) == len(read):
            raise refusals[0]
    options = {text: Options(common[text] | canonical(*read[text]), tol, max_iter) for text in read}
    return [saved.get(text) or Study(Run(read[text][0], problem, options[text])) for text in texts]


def _again(study: Study, problem: Problem | None = None, label: str = "", **changes: Any) -> Study:
    run = study.run
    options: Options = replace(run.options, **{"overrides": {}, **changes})
    again = Study(Run(run.algorithm, problem or run.problem, options), study.lesson.name)
    again.label = label
    return again


def with_settings(study: Study, text: str) -> Study:
    given, changes = read_assignments(text), dict[str, Any]()
    readers: Mapping[str, Callable[[float], Any]] = {"tol": float, "max-iter": int, "max_iter": int}
    for name in given.keys() & readers.keys():
        changes[name.replace("-", "_")] = readers[name](read_number(given.pop(name)))
    method, problem = study.run.algorithm, None
    if (start := _start_among(given, study)) is not None:
        problem = with_start(study.run.problem, start)
    settings = canonical(method, study.run.options.settings) | canonical(method, given)
    return _again(study, problem, "new start" if problem else "", settings=settings, **changes)


def _start_among(given: dict[str, str], study: Study) -> Any:
    """Takes the start out of the assignments: "start = 1, 2", or "w = [1, 2]" for one of the user's unknowns."""
    problem = study.run.problem.as_stated
    settings = {name for parameter in study.run.algorithm.parameters for name in (parameter.name, *parameter.aliases)}
    notation, start = problem.notation, given.pop("start", None)
    shapes, data = (notation.shapes, notation.data) if notation else ({}, {})
    # After "start = w = …" the unknowns go on, even one that has a setting's name.
    is_named = start is not None and "=" in start
    names = {written: GREEK.get(written, written) for written in given}
    names = {written: name for written, name in names.items() if is_named or name not in settings | set(STATED)}
    for written in (written for written, name in names.items() if name in data and name not in settings):
        raise InputError(f"{written} is data. To change it, type: let {written} = {given[written]}")
    parts = {name: given.pop(written) for written, name in names.items() if name in shapes}
    if is_named:
        name, _, value = str(start).partition("=")
        if (name := GREEK.get(name.strip(), name.strip())) not in shapes:
            return ", ".join([str(start), *(f"{other} = {entries}" for other, entries in parts.items())])
        parts[name] = value
    elif parts and start is not None:
        raise InputError("the start is given twice.")
    return by_name(problem, problem.x0) | parts if parts else start


def from_start(study: Study, start: Any) -> Study:
    return _again(study, with_start(study.run.problem, start), "new start")


def on_problem(study: Study, text: str) -> Study:
    """A typed problem that has no start keeps the present one, if the unknowns are the same."""
    from tutor.problems.io.sheet import read_problem

    problem, old = read_problem(text), study.run.problem.as_stated
    is_typed = problem.name == "problem"
    if is_typed and problem.start is None and problem.variables == old.variables and problem.defined_at(old.x0):
        problem = replace(problem, start=old.x0)
    return _again(study, problem, "new problem")


def with_data(study: Study, text: str) -> Study:
    """From "tau = 0.1, b = [1, 2]". Data that were worked out from these keep the values that they have."""
    old = study.run.problem.as_stated
    data, document = old.notation.data if old.notation else {}, to_document(old, as_lists=False)
    if not data or document is None:
        raise InputError("this problem has no data of its own to change.")
    changes = read_assignments(text)
    for written, value in changes.items():
        if (name := variable_name(written)) not in data:
            raise unknown("data", written, data)
        (document if name in document and name not in document.get("data", ()) else document["data"])[name] = value
    # What was stated of the old problem need not hold for the new one.
    kept = {key: value for key, value in document.items() if key not in old.stated}
    label = ", ".join(f"{name} = {value}" for name, value in changes.items())
    return _again(study, replace(from_document(kept), name=old.name), label)


def next_choice(study: Study, position: int) -> int:
    """The position of the first step, from this one on, at which the user may take the wheel."""
    kinds, trace = study.run.algorithm.steerable, study.run.trace
    while kinds and trace.reach(position):
        if isinstance(step := trace.records[position].step, kinds) and step.choice:
            return position
        position += 1
    raise InputError("there is no further choice to make in this run." if kinds else "this method leaves no choice.")


def choices_of_row(study: Study, position: int) -> list[int]:
    """The inequalities of the working set, one of which a drop step lets go."""
    trace, rows = study.run.trace, study.run.problem.constraints
    return [i for i in trace.iterate(trace.records[position].k).active or () if not rows.is_equality[i]]


def steered(study: Study, position: int, text: str) -> Study:
    value: Any = read_number(text)
    if study.run.trace.records[position].step.choice == "row":
        rows = choices_of_row(study, position)
        if value not in range(1, len(rows) + 1):
            raise InputError(f"choose a number from 1 to {len(rows)}.")
        value = rows[int(value) - 1]
    elif value <= 0:
        raise InputError("a positive number is needed.")
    earlier = {at: choice for at, choice in study.run.options.overrides.items() if at < position}
    again = _again(study, label="your choices", overrides=earlier | {position: value})
    before, after = study.run.trace, again.run.trace
    # The method may have changed since a trace was saved, and then the position means another step.
    if not (after.reach(position) and position in after.overruled and _same_place(before, after, position)):
        raise InputError("the method no longer takes the steps of this saved trace. Run it again to make a choice.")
    return again


def _same_place(before: Trace, after: Trace, position: int) -> bool:
    old, new = before.records[position], after.records[position]
    return (old.k, old.depth, old.step.choice) == (new.k, new.depth, new.step.choice)
