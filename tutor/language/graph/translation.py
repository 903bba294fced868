"""A graph in floats, as the same graph in an arithmetic that does not round."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tutor.language.arithmetic import Arithmetic, each
from tutor.language.graph import terms
from tutor.language.graph.terms import Product, Term, entrywise, in_order, total
from tutor.numerics.decimals import decimal
from tutor.numerics.matrices import dense, stored_values


def constants_of(graph: Term) -> Any:
    found = (
        term.data if term.is_constant else stored_values(term.data.matrix)
        for term in in_order([graph])
        if term.op in ("constant", "linear")
    )
    return np.concatenate([np.zeros(0), *map(np.ravel, found)])


def work_of(graph: Term) -> int:
    """About how many operations on single numbers one exact evaluation takes."""
    order = in_order([graph])
    products = (term.data for term in order if term.op == "linear")
    return sum(term.size or 1 for term in order if term.args) + sum(int(np.prod(m.shape)) * c for m, c in products)


def in_arithmetic(
    graph: Term, arithmetic: Arithmetic, read: Callable[[float], Any] | None = None, unit_interval: Any = None
) -> Term:
    """The same graph. `read` turns a float into a number of the arithmetic; by default, the one it stands for.

    Given the interval [0, 1], a log-sum-exp of k terms is only enclosed, as their maximum plus something below k.
    So is a largest eigenvalue, by Gershgorin's theorem.
    """
    convert = read or (lambda value: arithmetic.number(decimal(value)))
    new: dict[Term, Term] = {}
    for term in in_order([graph]):
        args, data = [new[arg] for arg in term.args], term.data
        if not args:
            data = each(convert, np.asarray(data)[()]) if term.is_constant else data
            new[term] = Term(term.op, (), term.size, data, arithmetic)
        elif term.op in ("softplus", "logsumexp") and unit_interval is not None:
            u = args[0]
            top = entrywise("max", u, u.like(0)) if term.op == "softplus" else terms.reduction("largest", u, data)
            new[term] = entrywise("add", top, u.like(unit_interval * (u.size or 1)), data=(1, 1))
        elif term.op == "spectral":
            is_diagonal = np.eye(data[0][0], dtype=bool).ravel()
            top = terms.reduction("largest", terms.gather(args[0], np.flatnonzero(is_diagonal)))
            rest = total(entrywise("abs", terms.gather(args[0], np.flatnonzero(~is_diagonal))))
            new[term] = top + entrywise("mul", rest, rest.like(unit_interval))
        elif term.op in ("softplus", "sigmoid"):
            grown = entrywise("exp", args[0] if term.op == "softplus" else -args[0]) + 1
            new[term] = entrywise("ln", grown) if term.op == "softplus" else grown.like(1) / grown
        elif term.op in ("det", "logdet"):
            new[term] = _determinant(args[0], data[0][0], term.op == "logdet")
        elif term.op == "logsumexp":
            new[term] = entrywise("ln", total(entrywise("exp", args[0]), data))
        else:
            data = Product(each(convert, dense(data.matrix)), data.columns) if term.op == "linear" else data
            new[term] = terms.make(term.op, args, term.size, data)
    return new[graph]


def _determinant(entries: Term, order: int, is_logarithm: bool) -> Term:
    """By cofactors. The logarithm is defined where every leading minor is positive, as for a definite matrix."""

    def minor(columns: list[int]) -> Term:
        if not columns:
            return entries.like(1)
        row = (len(columns) - 1) * order
        parts = [terms.gather(entries, row + j) * minor([k for k in columns if k != j]) for j in reversed(columns)]
        return terms.add([-part if i % 2 else part for i, part in enumerate(parts)])

    if not is_logarithm:
        return minor([*range(order)])
    *earlier, whole = (entrywise("ln", minor([*range(size + 1)])) for size in range(order))
    return terms.add([whole, *(part * 0 for part in earlier)])
