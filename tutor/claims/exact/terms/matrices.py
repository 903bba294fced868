"""Functions of matrices, and what an equation between matrices or vectors says of inner products."""

from collections.abc import Iterator
from functools import partial, reduce
from typing import Any

import sympy

from tutor.claims.exact.terms.entries import entry, vector_of
from tutor.claims.exact.terms.known import Known
from tutor.claims.exact.terms.linear import IDENTITY, Fact, Inexact, Linear, of_atom
from tutor.claims.exact.terms.table import Table

MOST_FACTORS, MOST_MULTIPLES, ROUNDS = 8, 150, 4


def vanishing(table: Table, value: Linear) -> Fact:
    """The fact that it is 0. A matrix Z is 0 if uᵀZv is, for two vectors that are chosen to show it if it is not."""
    if value.kind != "matrix":
        value = Linear("vector", value.terms)
        fact = Fact(table.dot(value, value), "=")
    else:
        u, v = (_test_vector(table, axis, value) for axis in (0, 1))
        fact = Fact(table.dot(u, table.multiply(value, v)), "=")
    table.equations[fact] = value
    return fact


def _test_vector(table: Table, axis: int, matrix: Linear) -> Linear:
    text = ("u", "v")[axis] + "({})"
    value: Linear = table.term(f"test vector {axis}", [matrix], 1, partial(_test_vector, table, axis), text)
    table.sizes.declare(str(value), table.sizes.of(matrix, axis))
    return value


def symmetry(table: Table, matrix: Linear) -> list[Fact]:
    """What is still to be shown for it to be symmetric."""
    difference = table.subtract(matrix, table.transpose(matrix))
    return [vanishing(table, difference)] if difference.terms else []


def outer(table: Table, column: Linear, row: Linear) -> Linear:
    def of_atoms(u: Linear, v: Linear) -> Linear:
        if str(v) < str(u):
            return table.transpose(of_atoms(v, u))
        value: Linear = table.term("outer", [u, v], 2, partial(outer, table), "({})({})ᵀ")
        table.actions[str(value)] = lambda w, turned: v.scaled(table.dot(u, w)) if turned else u.scaled(table.dot(v, w))
        table.sizes.declare(str(value), table.sizes.of(u), table.sizes.of(v))
        table.symmetric |= {str(value)} if u == v else set()
        return value

    terms = (
        of_atoms(of_atom(u), of_atom(v)).scaled(a * b) for u, a in column.terms.items() for v, b in row.terms.items()
    )
    return reduce(Linear.plus, terms, Linear("matrix", {}))


def diagonal(table: Table, vector: Linear) -> Linear:
    def times(other: Linear, _: bool) -> Linear:
        index = table.new_index()
        return vector_of(table, length, entry(table, vector, index) * entry(table, other, index), index)

    value: Linear = table.term("diag", [vector], 2, partial(diagonal, table))
    if (length := table.fixed_length(vector)) is None:
        raise Inexact
    table.actions[str(value)] = times
    table.sizes.declare(str(value), length, length)
    table.symmetric.add(str(value))
    return value


def matrix_power(table: Table, matrix: Linear, exponent: Any) -> tuple[Linear, list[Fact]]:
    """With what makes it defined."""
    table.sizes.match(table.sizes.of(matrix), table.sizes.of(matrix, 1))
    if exponent.is_Rational and exponent.q == 2:
        value, needs = matrix_power(table, _function(table, "root", matrix), sympy.Integer(exponent.p))
        return value, [*symmetry(table, matrix), Fact(least_eigenvalue(table, matrix), ">=" if exponent > 0 else ">")]
    if exponent.is_Integer and exponent < 0:
        return _whole_power(table, inverse(table, matrix), -exponent), [Fact(determinant(table, matrix), "!=")]
    if not (exponent.is_integer and exponent.is_nonnegative):
        raise Inexact
    return _whole_power(table, matrix, exponent), []


def _whole_power(table: Table, matrix: Linear, exponent: Any) -> Linear:
    times, rest = sympy.expand(exponent).as_coeff_Add()
    if times not in range(MOST_FACTORS) or not rest.is_nonnegative:
        times, rest = 0, exponent
    last = IDENTITY if rest == 0 else _function(table, "matrix power", matrix, rest)
    return reduce(table.multiply, [*[matrix] * int(times), last])


def inverse(table: Table, matrix: Linear) -> Linear:
    """It is 0 for a singular matrix."""
    if str(turned := table.transpose(matrix)) < str(matrix):
        return table.transpose(_function(table, "inverse", turned))
    return _function(table, "inverse", matrix)


def _function(table: Table, head: str, matrix: Linear, *more: Any) -> Linear:
    make: Any = {"inverse": partial(inverse, table), "matrix power": partial(_whole_power, table)}
    text = {"inverse": "({})⁻¹", "root": "({})^(1/2)", "matrix power": "({})^({})"}[head]
    value: Linear = table.term(head, [matrix, *more], 2, make.get(head, partial(_function, table, head)), text)
    table.sizes.declare(str(value), table.sizes.of(matrix), table.sizes.of(matrix))
    table.symmetric |= {str(value)} if head == "root" or table.is_symmetric(matrix) else set()
    return value


def determinant(table: Table, matrix: Linear) -> Any:
    return table.term("det", [min(matrix, table.transpose(matrix), key=str)], 0, partial(determinant, table))


def least_eigenvalue(table: Table, matrix: Linear) -> Any:
    """Of a symmetric matrix."""
    shift = matrix.terms.get(((), ""), sympy.S.Zero)
    if not (terms := matrix.minus(IDENTITY.scaled(shift)).ordered()):
        return shift
    scale = abs(terms[0][1]) if terms[0][1].is_Rational else sympy.S.One
    rest = Linear("matrix", dict(terms)).scaled(1 / scale)
    return shift + scale * table.term("eigmin", [rest], 0, partial(least_eigenvalue, table))


def operator_norm(table: Table, matrix: Linear) -> Any:
    forms = [form.scaled(side) for form in (matrix, table.transpose(matrix)) for side in (sympy.S.One, -sympy.S.One)]
    simplest = min(forms, key=lambda form: (len(str(form)), str(form)))
    return table.term("norm", [simplest], 0, partial(operator_norm, table), "‖{}‖", nonnegative=True)


def multiply_equations(known: Known) -> None:
    """Z = 0 gives uᵀ A Z B v = 0, wherever the step has an inner product that is a term of this."""
    table = known.table
    if not any(word for pair in table.products.values() for word, _ in pair):
        return
    zeros = [*known.zeros, *_identities(known)]
    pending = known.products() if zeros else []
    seen, count = set(pending), 0
    for turn in range(ROUNDS):
        found = [value for symbol in pending for zero in zeros for value in _multiples(table, zero, symbol, not turn)]
        found = list(dict.fromkeys(found))[: MOST_MULTIPLES - count]
        count += len(found)
        for value in found:
            known.add(value, "=")
        pending = [key for key in table.keys_in(found) if key in table.products and key not in seen]
        seen.update(pending)


def _identities(known: Known) -> Iterator[Linear]:
    table = known.table
    for term in known.terms("inverse", "root"):
        [matrix] = term.args
        if term.head == "root":
            if table.is_symmetric(matrix) and known.shows(least_eigenvalue(table, matrix), ">="):
                yield table.multiply(term.value, term.value).minus(matrix)
        elif known.shows(determinant(table, matrix), "!="):
            yield table.multiply(matrix, term.value).minus(IDENTITY)
            yield table.multiply(term.value, matrix).minus(IDENTITY)


def _multiples(table: Table, zero: Linear, product: Any, from_any_term: bool) -> Iterator[Any]:
    """Unless `from_any_term`, only the longest terms are matched, so that the products do not grow."""
    longest = max((len(word) for word, _ in zero.terms), default=0)
    for left, word, right in table.readings(product):
        for inner, name in zero.terms if word or longest else ():
            if (len(inner) < longest and not from_any_term) or not (inner or name):
                continue
            starts = [len(word) - len(inner)] if name else range(len(word))
            for at in (at for at in starts if at >= 0 and word[at : at + len(inner)] == inner and name in ("", right)):
                vector = zero if name else table.multiply(zero, of_atom((word[at + len(inner) :], right)))
                yield table.dot(of_atom((table.turned(word[:at]), left)), vector)
