"""The variables of a student's generator as sequences, so that a claim can speak of y[k] or t[k]."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Recorded
from tutor.language.vocabulary import CONSTANTS, FUNCTIONS, GREEK, ONLY_CALLED, OTHER_LETTERS, RUN_INDICES, SYNONYMS

OWN = "_own"
# The entries of a vector that is still kept at each iterate.
MOST_ENTRIES = 2000
_TAKEN = {
    *("x", "f", "g", "gap", "active", "multipliers", "m", "M", "M0", "kappa", "n", "P", "G", "D", "I", "tol", "radius"),
    *("grad", "hess", "smooth", "nonsmooth", "proximal", "project", "vertex", "iterations", "converges", "rate"),
    *("order", "lim", "sup", "and", "or", "not", "xstar", "pstar", "fstar"),
    *RUN_INDICES,
    *OTHER_LETTERS,
    *CONSTANTS,
    *FUNCTIONS,
    *ONLY_CALLED,
    *SYNONYMS,
}
Definition = ast.FunctionDef | ast.Lambda


def is_free_name(word: str) -> bool:
    """Whether a formula reads it as one name, which means nothing else."""
    return bool(re.fullmatch(r"(?![xfg]\d$)[A-Za-z]+(\d|(_[A-Za-z0-9]{2,})+)?", word)) and word not in _TAKEN


def definition_of(function: Any, tree: ast.Module) -> Definition | None:
    """The source of one of the file's functions."""
    if not isinstance(function, FunctionType):
        return None
    code = function.__code__
    found = [
        node
        for node in ast.walk(tree)
        if isinstance(node, Definition)
        and (node.lineno, getattr(node, "name", "<lambda>")) == (code.co_firstlineno, code.co_name)
    ]
    return found[0] if len(found) == 1 else None


def own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """All below it, but not what belongs to an inner function or a comprehension."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, Definition | ast.ClassDef | ast.comprehension):
            yield child
            yield from own_nodes(child)


def assigned_in(node: ast.AST) -> list[ast.Name]:
    return [part for part in own_nodes(node) if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)]


def yields_in(node: ast.AST) -> list[ast.Yield | ast.YieldFrom]:
    return [part for part in own_nodes(node) if isinstance(part, ast.Yield | ast.YieldFrom)]


def speaker_of(generator: Any, tree: ast.Module) -> Definition | None:
    """The generator whose yields are the iterates: itself, or the one to which it hands the whole method."""
    for _ in range(10):
        if (definition := definition_of(generator, tree)) is None:
            break
        match yields_in(definition):
            case [ast.YieldFrom(ast.Call(ast.Name(name)))]:
                generator = generator.__globals__.get(name)
            case _:
                return definition
    return None


def _fields(yielded: ast.expr | None) -> dict[str, ast.expr | None]:
    match yielded:
        case ast.Dict(keys, values):
            return {str(key.value): value for key, value in zip(keys, values) if isinstance(key, ast.Constant)}
        case ast.Call(ast.Name("dict"), [], keywords):
            return {word.arg: word.value for word in keywords if word.arg}
        case ast.Tuple([first, *_]):
            return {"x": first}
    return {"x": yielded}


def _variable(value: ast.expr | None) -> str | None:
    match value:
        case ast.Name(name) | ast.Call(ast.Attribute(ast.Name(name), "copy"), []):
            return name
    return None


class Variables:
    """`of_locals` and `of_keys` give the sequence of each local variable, and of each key of a yielded dictionary.

    A sequence has the variable's value at the yield. One that is first set after the first yield is `late`: it
    belongs to the move from x[k], and has its value at the next yield. If the first yield `precedes_loop`, what is set
    between the two counts as set at that yield. A name that claims use otherwise gets the ending _own.
    """

    def __init__(self, speaker: Definition | None) -> None:
        self.of_locals: dict[str, str] = {}
        self.of_keys: dict[str, str] = {}
        self.late: set[str] = set()
        self.precedes_loop = False
        yields = [node for node in yields_in(speaker) if isinstance(node, ast.Yield)] if speaker else []
        if not (isinstance(speaker, ast.FunctionDef) and yields):
            return
        has_moves = any(isinstance(node, ast.Name) and node.id == "Move" for node in own_nodes(speaker))
        self._taken = _TAKEN | ({"d", "alpha"} if has_moves else set())
        fields = [_fields(node.value) for node in yields]
        for key in dict.fromkeys(key for each in fields for key in each if key not in ("x", "gap", "multipliers")):
            self.of_keys[key] = self._fresh(key)
        points = {_variable(each.get("x")) for each in fields}
        loops = [node for node in own_nodes(speaker) if isinstance(node, ast.For | ast.While)]
        counters = {
            name.id for loop in loops if isinstance(loop, ast.For) for name in assigned_in(ast.Expr(loop.target))
        }
        end = self._end_of_start(speaker, yields[0], loops)
        stores = assigned_in(speaker)
        early = {name.id for name in stores if (name.lineno, name.col_offset) < end}
        early |= {argument.arg for argument in (*speaker.args.args, *speaker.args.kwonlyargs)}
        for name in dict.fromkeys(name.id for name in stores if name.id not in counters and points != {name.id}):
            if name in self.of_keys and all(_variable(each.get(name)) == name for each in fields):
                self.of_locals[name] = self.of_keys.pop(name)
            elif (sequence := self._fresh(name)) and (name in early or not sequence.endswith(OWN)):
                self.of_locals[name] = sequence
                self.late |= set() if name in early else {sequence}

    def _end_of_start(self, speaker: ast.FunctionDef, first: ast.Yield, loops: list[Any]) -> tuple[int, int]:
        later = [loop for loop in loops if loop.lineno > first.lineno]
        is_outside = any(isinstance(line, ast.Expr) and line.value is first for line in speaker.body)
        self.precedes_loop = (
            is_outside
            and bool(later)
            and not any(first.lineno < node.lineno < later[0].lineno for node in yields_in(speaker))
        )
        end = later[0] if self.precedes_loop else first
        return end.lineno, end.col_offset

    def _fresh(self, name: str) -> str:
        word = "".join(GREEK.get(letter, letter) for letter in name).strip("_")
        if not is_free_name(word) or word in self._taken:
            stem = re.match("[A-Za-z]*", word)[0] or "v"  # type: ignore[index]
            word = stem if stem not in self._taken and stem != word else stem + OWN
            while word in self._taken:
                word += OWN
        self._taken.add(word)
        return word


class Recording:
    """The values of the variables along one run."""

    def __init__(self, variables: Variables) -> None:
        self._variables, self._rows = variables, list[dict[str, Any]]()
        self.awaits_loop = False

    def add(self, own: Mapping[str, Any], fields: Mapping[str, Any]) -> None:
        variables = self._variables
        self._rows.append(_kept(variables.of_locals, own) | _kept(variables.of_keys, fields))
        self.awaits_loop = variables.precedes_loop and len(self._rows) == 1

    def complete_start(self, own: Mapping[str, Any]) -> None:
        self._rows[0], self.awaits_loop = _kept(self._variables.of_locals, own) | self._rows[0], False

    def sequences(self) -> dict[str, Recorded]:
        variables = self._variables
        names = (*variables.of_locals.values(), *variables.of_keys.values())
        return {name: Recorded(partial(self._value, name), name in variables.late) for name in names}

    def _value(self, name: str, k: int, reach: Callable[[int], bool]) -> Any:
        row = k + (name in self._variables.late)
        if k < 0 or not reach(row) or row >= len(self._rows):
            return None
        has_next = k == 0 and reach(row + 1) and len(self._rows) > row + 1  # which also completes the start
        value, following = self._rows[row].get(name), self._rows[row + 1].get(name) if has_next else None
        is_zero_vector = isinstance(value, float) and value == 0 and isinstance(following, np.ndarray)  # as in `v = 0`
        return np.zeros_like(following) if is_zero_vector else value


def _kept(names: Mapping[str, str], values: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, sequence in names.items():
        value = values.get(name)
        if isinstance(value, np.ndarray) and value.size <= MOST_ENTRIES:
            found[sequence] = value.copy()
        elif isinstance(value, Real) and not isinstance(value, bool):
            found[sequence] = float(value)
    return found
