"""From `--set NAME=VALUE` texts to the values that a method runs with."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Parameter, Settings
from tutor.algorithms.core.scope import ProblemScope
from tutor.certificates.solution import solution_of
from tutor.errors import InputError, did_you_mean, located, unknown
from tutor.language import Node, Scope, Unavailable, Vocabulary, evaluate, parse, show, show_number
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.evaluate import bind
from tutor.language.vocabulary import GREEK, OTHER_LETTERS
from tutor.problems import Problem
from tutor.problems.io.values import read_vector
from tutor.trace import Vector

STATED = ("m", "M")
_FACTS = ("n", "m", "M", "kappa", "M0", "pstar", "G", "D")


@dataclass
class Chosen:
    """`values` has a word, a number or a function of k for each parameter; `texts` has what it was made from."""

    values: dict[str, Any] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def split_assignments(assignments: Iterable[str], flag: str = "--set") -> dict[str, str]:
    given = {}
    for assignment in assignments:
        name, equals, value = assignment.replace("＝", "=").partition("=")
        if not (equals and name.strip() and value.strip()):
            raise InputError(f"{flag} needs NAME=VALUE, and got '{assignment}'.")
        given[name.strip()] = value.strip()
    return given


def canonical(algorithm: Algorithm, given: Mapping[str, Any]) -> dict[str, str]:
    """The given settings under their parameters' own names."""
    own = {alias: p.name for p in algorithm.parameters for alias in (p.name, *p.aliases)}
    own = dict(zip(STATED, STATED)) | {new: old for new, old in OTHER_LETTERS.items() if old not in own} | own
    result = {}
    for written, value in given.items():
        name = GREEK.get(written[:1], written[:1]) + written[1:].replace("-", "_").replace("₁", "1")
        if name not in own:
            raise unknown(f"{algorithm.name} parameter", written, dict.fromkeys(own.values()))
        result[own[name]] = str(value.tolist() if isinstance(value, np.ndarray) else value)
    return result


def choose(algorithm: Algorithm, problem: Problem, given: Mapping[str, str], arithmetic: Arithmetic = FLOATS) -> Chosen:
    chosen = Chosen()
    scope = bind(ProblemScope(problem), chosen.values)
    for parameter in algorithm.parameters:
        name, text = parameter.name, given.get(parameter.name, parameter.default)
        if not text:
            raise InputError(f"{algorithm.name} needs a value for {name}. Give one with --set {name}=….")
        try:
            value = value_of(parameter, text, scope, chosen.values, arithmetic)
        except InputError as error:  # a default also fails where its facts are known and unfit, as 1/M at M = 0
            if name in given or parameter.fallback is None:
                if not isinstance(error, Unavailable):
                    raise
                hint = "State m and M with --set m=… --set M=…, or give a number."
                raise InputError(f"--set {name}={text}: {error} for this problem. {hint}") from None
            text = parameter.fallback
            value = value_of(parameter, text, scope, chosen.values, arithmetic)
            M0 = solution_of(problem).M0 if "M0" in text else None
            estimate = f", where M₀ = {show_number(M0)} is an estimate of M" if M0 else ""
            chosen.notes.append(f"The usual {name} needs 0 < m ≤ M, so {name} = {show(parse(text))} is used{estimate}.")
        chosen.values[name], chosen.texts[name] = value, text
    return chosen


def formula_of(parameter: Parameter, text: str, earlier: Iterable[str] = ()) -> Node:
    """A setting may name the problem's facts and the settings before it, and nothing of a claim's."""
    with located(f"--set {parameter.name}"):
        return parse(text, Vocabulary.of([*_FACTS, *earlier, *["k"] * parameter.schedule]).with_other_letters())


def value_of(
    parameter: Parameter, text: str, scope: Scope, earlier: Iterable[str] = (), arithmetic: Arithmetic = FLOATS
) -> Any:
    if text.lower() in parameter.words:
        return text.lower()
    if parameter.whole_numbers:
        return _whole_numbers(parameter, text)
    names = [*_FACTS, *earlier]
    if parameter.condition is None or (parameter.words and text.isalpha() and len(text) > 3 and text not in names):
        choices = ", ".join(parameter.words) + (", or a number" if parameter.condition else "")
        hint = did_you_mean(text, parameter.words)
        raise InputError(f"--set {parameter.name}={text}: choose from {choices}.{hint}")
    if parameter.vector:
        return _vector_of(parameter, text)
    node, condition = formula_of(parameter, text, earlier), parse(parameter.condition)

    def at(k: int) -> Any:
        value = evaluate(node, bind(scope, {"k": arithmetic.number(Fraction(k))}), arithmetic)
        is_number = not isinstance(value, bool | str | np.ndarray) and np.isfinite(float(value))
        if not (is_number and evaluate(condition, bind(scope, {parameter.name: value}), arithmetic)):
            found = f", and it is {show_number(value)}" if is_number else ""
            where = f" at k = {k}" if "k" in node.names() else ""
            raise InputError(f"--set {parameter.name}={text}: a number with {show(condition)} is needed{found}{where}.")
        return value

    first = at(0)
    return at if "k" in node.names() else first


def _whole_numbers(parameter: Parameter, text: str) -> str:
    """From "3, 5", "3 5", "[3, 5]" or "{3, 5}"."""
    bare = text[1:-1] if text[:1] + text[-1:] in ("()", "[]", "{}") else text
    entries = re.findall(r"[^\s,;，]+", bare)
    if not all(re.fullmatch(r"-?\d{1,9}", entry) for entry in entries):
        wanted = f"give whole numbers such as 3,5, or choose from {', '.join(parameter.words)}"
        raise InputError(f"--set {parameter.name}={text}: {wanted}.{did_you_mean(text, parameter.words)}")
    return ",".join(map(str, sorted({int(entry) for entry in entries})))


def _vector_of(parameter: Parameter, text: str) -> Any:
    """A single number stays a number."""
    with located(f"--set {parameter.name}"):
        entries = read_vector(text)
    condition = parse(parameter.condition or "")
    for entry in entries:
        if not evaluate(condition, {parameter.name: entry}):
            wanted = f"numbers with {show(condition)} are needed, and one is {show_number(entry)}"
            raise InputError(f"--set {parameter.name}={text}: {wanted}.")
    return entries if len(entries) != 1 else float(entries[0])


def one_for_each(settings: Settings, name: str, count: int, things: str) -> Vector:
    """A `vector` setting with an entry for each of the problem's `things`. A single number stands for all of them."""
    value = settings[name]
    if np.ndim(value) and len(value) != count:
        advice = f"Give one number, or one for each of the {things}, of which there are {count}."
        raise InputError(f"--set {name} has {len(value)} entries. {advice}")
    return np.zeros(count) + value


def as_schedule(value: Any) -> Callable[[int], Any]:
    return value if callable(value) or isinstance(value, str) else lambda k: value
