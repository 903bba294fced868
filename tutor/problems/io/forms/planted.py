"""`[planted]`: the form in which the checker saves a function with a nonsmooth part or a set."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located, unknown
from tutor.files import known_keys
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems.functions import Function
from tutor.problems.io.forms import envelope, minimize
from tutor.problems.io.values import read_number
from tutor.problems.planted import KINDS, Planted, Term
from tutor.problems.problem import Problem, numbered_variables

KEYS = ("planted", "term", "anchor", "stiffness", "mirror")


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    anchor = _numbers(document, "anchor")
    mirror = _numbers(document, "mirror") if "mirror" in document else 0 * anchor
    if anchor.ndim != 1 or not len(anchor) or mirror.shape != anchor.shape:
        raise InputError("anchor and mirror each have a number for every variable.")
    with located("stiffness"):
        if (stiffness := read_number(document.get("stiffness", 1))) <= 0:
            raise InputError("it must be positive.")
    with located("planted"):
        base = _base(document["planted"], len(anchor), folder)
    with located("term"):
        term = _term(document.get("term"), len(anchor))
    f = Planted(base, term, anchor, stiffness, mirror)
    return Problem.of(f, len(anchor), start=f.into_domain(0 * anchor))


def _base(table: Any, n: int, folder: Path) -> Function:
    if isinstance(table, Mapping) and "envelope" in table:
        problem = envelope.read(table, folder)
    elif isinstance(table, Mapping) and table.keys() == {"minimize"}:
        problem = minimize.read({**table, "variables": list(numbered_variables(n))}, folder)
    else:
        raise InputError("a table is needed here, with the key minimize or an envelope.")
    if problem.n != n:
        raise InputError(f"the function has {problem.n} variables, and anchor has {n} entries.")
    f, zero = problem.objective, np.zeros(n)
    around = f.values(np.vstack([np.eye(n), -np.eye(n)]))
    if (f.smooth and f.gradient(zero).any()) or not np.all(around >= f(zero) - AGREEMENT * abs(around).max()):
        raise InputError("the function must have its minimum at 0.")
    return f


def _term(table: Any, n: int) -> Term:
    if not isinstance(table, Mapping):
        raise InputError("a table is needed here, with a kind and its data.")
    if (kind := str(table.get("kind"))) not in KINDS:
        raise unknown("kind", kind, KINDS)
    known_keys(table, ["kind", *KINDS[kind]])
    term = Term(kind, {name: _numbers(table, name)[()] for name in KINDS[kind]})
    if fault := term.fault(n):
        raise InputError(f"{fault}.")
    return term


def _numbers(table: Mapping[str, Any], key: str) -> Any:
    if key not in table:
        raise InputError(f"the key {key} is missing.")
    try:
        if np.isfinite(values := np.array(table[key], dtype=float)).all():
            return values
    except (TypeError, OverflowError, ValueError):
        pass
    raise InputError(f"{key} holds finite numbers, in rows of one length.")
