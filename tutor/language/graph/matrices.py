"""Functions of a matrix, as terms."""

import operator
from functools import reduce

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, describe_shape
from tutor.language.graph import terms
from tutor.language.graph.kernels import Place
from tutor.language.graph.program import Program
from tutor.language.graph.terms import Term, apply, gather
from tutor.language.graph.values import Table, Value, check_entries, times
from tutor.numerics import matrices
from tutor.numerics.tolerances import NEGLIGIBLE


def sum_of_tables(parts: list[Value]) -> Value | None:
    tables = [part.matrix for part in parts if isinstance(part, Table) and part.count is None]
    if len(tables) < len(parts) or len({table.shape for table in tables}) > 1:
        return None
    return Table(reduce(operator.add, tables), parts[0].arithmetic)


def diagonal(value: Value) -> Value:
    """The diagonal of a matrix, or the matrix with this diagonal."""
    if len(value.shape) == 2 and min(value.shape) > 1:
        if isinstance(value, Table):
            return Value(terms.constant(value.matrix.diagonal(), value.arithmetic), (min(value.shape),))
        return value.at(np.diagonal(value.places(), axis1=1, axis2=2), value.count)
    if value.is_number:
        return value
    n = max(value.shape)
    if value.is_constant and value.count is None and value.arithmetic is FLOATS:
        return Table(matrices.diagonal(value.term.data), FLOATS)
    check_entries(size := (value.count or 1) * n * n)
    places = (np.arange(value.count or 1)[:, None] * n * n + np.arange(n) * (n + 1)).ravel()
    return Value(terms.scatter([(value.term, Place.of(places))], size), (n, n), value.count)


def power(matrix: Value, raised: Value) -> Value:
    exponent = next((p for p in range(-50, 51) if raised.term.equals(p)), None)
    if exponent is None:
        return _power_of_data(matrix, raised)
    if exponent == 0:
        return diagonal(Value(matrix.term.like(1), matrix.shape[:1]))
    return reduce(times, [of_matrix("inverse", matrix) if exponent < 0 else matrix] * abs(exponent))


def _power_of_data(matrix: Value, raised: Value) -> Value:
    if not (matrix.is_constant and raised.is_constant) or matrix.count or raised.count or raised.term.data % 1 == 0:
        raise InputError("the power of a matrix is a whole number from -50 to 50, or a fraction if both are data.")
    entries = matrix.arithmetic.power(np.reshape(matrix.term.data, matrix.shape), raised.term.data)
    if np.isnan(entries.astype(float)).any():
        raise InputError(
            "a fractional power needs a symmetric matrix that is positive semidefinite, or definite if the power is "
            "negative. For the power of each entry, write .^"
        )
    return Value(terms.constant(entries.ravel(), matrix.arithmetic), matrix.shape)


def of_matrix(function: str, matrix: Value) -> Value:
    if matrix.is_number:
        return Value(apply("ln", matrix.term) if function == "logdet" else matrix.term, (), matrix.count)
    if function not in ("norm", "nuclear") and matrix.shape != matrix.shape[:1] * 2:
        raise InputError(f"{function} needs a square matrix, not {describe_shape(np.empty(matrix.shape))}.")
    if function == "trace":
        return diagonal(matrix).reduced("total")
    each = [_of_one(function, gather(matrix.term, places.ravel()), matrix.shape) for places in matrix.places()]
    whole = terms.concatenate(each) if matrix.count else each[0]
    return Value(whole, matrix.shape if function == "inverse" else (), matrix.count)


def _of_one(function: str, term: Term, shape: tuple[int, ...]) -> Term:
    if function == "inverse":
        check_entries(0 if term.is_constant else shape[0] ** 3)
        return terms.make("inverse", [term], term.size, (shape, ""))
    if function == "det" and shape[0] <= 4:  # a polynomial has its slopes at a singular matrix too
        return _by_cofactors(term, np.arange(term.size or 1).reshape(shape))
    if function in ("det", "logdet"):
        return terms.make(function, [term], None, (shape, ""))
    if function == "eigmin":
        return -_of_one("eigmax", -term, shape)
    if function == "eigmax" and not is_symmetric(term, shape):
        raise InputError("the matrix in eigmin, eigmax or ⪰ must be symmetric.")
    return terms.make("spectral", [term], None, (shape, function))


def _by_cofactors(term: Term, places: np.ndarray) -> Term:
    if len(places) == 1:
        return gather(term, places[0, 0])
    parts = [gather(term, at) * _by_cofactors(term, np.delete(places[1:], j, 1)) for j, at in enumerate(places[0])]
    return terms.add([-part if j % 2 else part for j, part in enumerate(parts)])


def is_symmetric(term: Term, shape: tuple[int, ...]) -> bool:
    """At a random point, which for a formula is as good as everywhere."""
    program = Program([term])
    n = max((part.size or 1 for part in program.terms if part.op == "variable"), default=1)
    with np.errstate(all="ignore"):
        matrix = np.reshape(program(np.random.default_rng(0).uniform(0.1, 0.9, n))[0], shape).astype(float)
    return not np.any(abs(matrix - matrix.T) > NEGLIGIBLE * np.nanmax(abs(matrix), initial=0))
