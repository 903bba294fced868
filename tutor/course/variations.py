"""Runs from names and texts, and "what if": the same run with something changed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tutor import algorithms
from tutor.algorithms.algorithm import Algorithm
from tutor.algorithms.driver import Options, Run
from tutor.algorithms.settings import canonical, split_assignments
from tutor.course.study import Study
from tutor.errors import InputError
from tutor.problems import Problem, gallery
from tutor.problems.io import from_document, load
from tutor.problems.io.values import read_number, with_start

_NEXT_ASSIGNMENT = re.compile(r"[,;\s]+(?=[^\W\d][\w-]*\s*=)")


def find_method(name: str) -> Algorithm:
    """One of ours, or a generator in a Python file."""
    if re.search(r"\.py(:\w+)?$", name, re.IGNORECASE):
        from tutor.algorithms.own import own_algorithm

        return own_algorithm(name)
    return algorithms.find(name)


def is_trace(name: str) -> bool:
    return name.lower().endswith((".trace", ".json"))


def open_saved(name: str) -> Study:
    from tutor.algorithms.saved import open_trace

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
    problem = with_start(study.run.problem, given.pop("start")) if "start" in given else None
    method = study.run.algorithm
    settings = canonical(method, study.run.options.settings) | canonical(method, given)
    return _again(study, problem, "new start" if problem else "", settings=settings, **changes)


def from_start(study: Study, start: Any) -> Study:
    return _again(study, with_start(study.run.problem, start), "new start")


def on_problem(study: Study, text: str) -> Study:
    """A built-in problem, a file, or "[minimize] FORMULA [subject to A; B] [from POINT]"."""
    text = text.strip()
    if text in gallery.names() or re.fullmatch(r"[\w-]{5,}|.*\.[A-Za-z]{3,4}", text):
        return _again(study, load(text), "new problem")
    match = re.fullmatch(r"(?:(minimi[sz]e|maximi[sz]e)\s)?(.*?)(?:\ssubject to\s(.*?))?(?:\sfrom\s(.*))?", text)
    assert match
    document = {match[1] or "minimize": match[2], "subject_to": match[3] and match[3].split(";"), "start": match[4]}
    problem = from_document({key: value for key, value in document.items() if value is not None})
    if not match[4] and problem.variables == study.run.problem.variables and problem.defined_at(study.run.problem.x0):
        problem = replace(problem, start=study.run.problem.x0)
    return _again(study, problem, "new problem")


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
    return _again(study, label="your choices", overrides=earlier | {position: value})
