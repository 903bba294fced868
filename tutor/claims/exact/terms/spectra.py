"""What bounds on the eigenvalues or the norm of a matrix say of inner products."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import Any

import sympy

from tutor.claims.exact.terms.known import Known
from tutor.claims.exact.terms.linear import IDENTITY, Linear, of_atom
from tutor.claims.exact.terms.matrices import inverse, least_eigenvalue
from tutor.claims.exact.terms.table import Term

MOST_VECTORS = 6
_MINUS = sympy.S.NegativeOne


@dataclass
class _Spectrum:
    """The eigenvalues of a symmetric matrix are at least each of `lows`, and at most each of `highs`."""

    matrix: Linear
    lows: list[Any] = field(default_factory=list)
    highs: list[Any] = field(default_factory=list)


def compare_spectra(known: Known, hessian: Linear | None) -> None:
    """The extreme eigenvalues of `hessian` are m and M."""
    table = known.table
    terms = known.terms("eigmin", "det", "norm")
    if not terms and hessian is None:
        return
    singular = [term for term in terms if term.head == "det" and table.is_symmetric(term.args[0])]
    singular = [term for term in singular if not known.shows(term.value, "!=")]
    least = [least_eigenvalue(table, term.args[0]) for term in singular]
    ends = dict.fromkeys([*(term for term in terms if term.head == "eigmin"), *known.terms("eigmin", within=least)])
    spectra: dict[str, _Spectrum] = {}
    if hessian is not None:
        m, M = sympy.symbols("m M", real=True)
        spectra[str(hessian)] = _Spectrum(hessian, [m], [M])
    for term in (term for term in ends if table.is_symmetric(term.args[0])):
        side = -1 if term.args[0].ordered()[0][1].could_extract_minus_sign() else 1
        matrix = term.args[0].scaled(side)
        spectrum = spectra.setdefault(str(matrix), _Spectrum(matrix))
        bounds = spectrum.lows if side == 1 else spectrum.highs
        if matrix == hessian:
            known.add(side * term.value - bounds[0], "=")
            continue
        bounds += [side * bound for bound in known.lower_bounds(term.value)]
        if known.may_need_below(term.value):
            _attain(known, term)
    norms = [term for term in terms if term.head == "norm"]
    for term in (term for term in norms if known.may_need_below(term.value, -1)):
        _attain(known, term)
    inequalities = [
        goal
        for goal in known.goals
        if goal.sign != "="
        and goal.value.free_symbols & table.terms.keys() | goal.value.free_symbols & table.products.keys()
    ]
    if terms or inequalities:
        forms = _Forms(known)
        for spectrum in spectra.values():
            forms.of_spectrum(spectrum)
        for term in norms:
            forms.of_norm(term)
    for term, value in zip(singular, least):
        if known.shows(value, ">"):
            known.add(term.value, ">")


def _attain(known: Known, term: Term) -> None:
    """At a unit vector."""
    table, [matrix] = known.table, term.args
    if (length := table.sizes.of(matrix, 1)) is None or not table.sizes.is_nonempty(length):
        return
    u = table.witness("u", term.value, 1)
    table.sizes.declare(str(u), length)
    table.operands.append(u)
    image = table.multiply(matrix, u)
    known.add(table.dot(u, u) - 1, "=")
    known.add(
        table.dot(u, image) - term.value if term.head == "eigmin" else table.dot(image, image) - term.value**2, "="
    )


class _Forms:
    """Quadratic forms, at those vectors for which the step speaks of them."""

    def __init__(self, known: Known) -> None:
        self.known, self.table = known, known.table
        table, products = known.table, known.products()
        self.spoken_of = set(products)
        self.in_goals = set(table.keys_in([table.rebuilt(goal.value) for goal in known.goals]))
        readings = (reading for symbol in products for reading in table.readings(symbol))
        self.atoms = dict.fromkeys((word[at:], right) for _, word, right in readings for at in range(len(word) + 1))
        vectors = [*map(table.rebuilt, list(table.operands)), *map(of_atom, self.atoms)]
        by_terms = {}
        for vector in (vector for vector in vectors if vector.ordered() and not table.moves(vector)):
            side = _MINUS if vector.ordered()[0][1].could_extract_minus_sign() else 1
            by_terms[vector.scaled(side).ordered()] = vector
        self.vectors = list(by_terms.values())

    def _form(self, u: Linear, matrix: Linear, v: Linear) -> Any:
        return self.table.dot(u, self.table.multiply(matrix, v))

    def _is_spoken_of(self, u: Linear, matrix: Linear, v: Linear) -> bool:
        """With one of its longest terms, at least."""
        longest = max((len(word) for word, _ in matrix.terms), default=0)
        forms = (self._form(u, of_atom(atom), v) for atom in matrix.terms if len(atom[0]) == longest)
        return any(form != 0 and form.free_symbols & self.table.products.keys() <= self.spoken_of for form in forms)

    def _fitting(self, matrix: Linear) -> Iterator[Linear]:
        sizes = self.table.sizes
        return (vector for vector in self.vectors if sizes.of(vector) == sizes.of(matrix, 1))

    def of_spectrum(self, spectrum: _Spectrum) -> None:
        """Semidefinite polynomials in one matrix have a semidefinite product."""
        known, table, matrix = self.known, self.table, spectrum.matrix
        above = [matrix.minus(IDENTITY.scaled(low)) for low in spectrum.lows]
        below = [IDENTITY.scaled(high).minus(matrix) for high in spectrum.highs]
        between = [table.multiply(one, other) for one, other in product(above, below)]
        for low, high in product(spectrum.lows, spectrum.highs):
            if (length := table.sizes.of(matrix)) is not None and table.sizes.is_nonempty(length):
                known.add(high - low)
        sign = next(filter(None, map(known.sign, spectrum.lows)), None)
        products = between + [table.multiply(matrix, one) for one in (*above, *below, *between) if sign]
        square = table.multiply(matrix, matrix)
        inverted = inverse(table, matrix)
        has_inverse = sign == ">" and table.term_of(inverted) in known.terms("inverse")
        tests = [matrix, square, *[inverted] * has_inverse]
        vectors = [v for v in self._fitting(matrix) if any(self._is_spoken_of(v, one, v) for one in tests)][
            :MOST_VECTORS
        ]
        for v in vectors:
            for form in (*above, *below, *(one for one in products if self._is_spoken_of(v, one, v))):
                known.add(self._form(v, form, v))
            if has_inverse and self._is_spoken_of(v, inverted, v):
                self._of_inverse(spectrum, inverted, v, vectors)
        for u, v in combinations(vectors, 2):
            if sign and self._form(u, matrix, v).free_symbols & self.in_goals and self._is_spoken_of(u, matrix, v):
                known.add(self._form(u, matrix, u) * self._form(v, matrix, v) - self._form(u, matrix, v) ** 2)

    def _of_inverse(self, spectrum: _Spectrum, inverted: Linear, v: Linear, others: list[Linear]) -> None:
        known, table, matrix = self.known, self.table, spectrum.matrix
        form, square, solution = self._form(v, inverted, v), table.dot(v, v), table.multiply(inverted, v)
        for low in spectrum.lows:
            known.add(square - low * form)
            known.add(form - low * table.dot(solution, solution))
        for high in spectrum.highs:
            known.add(high * form - square)
        for low, high in product(spectrum.lows, spectrum.highs):
            known.add((low + high) * square - low * high * form - self._form(v, matrix, v))
        known.add(form)
        for u in others:
            known.add(self._form(u, matrix, u) * form - table.dot(u, v) ** 2)

    def of_norm(self, term: Term) -> None:
        table = self.table
        for matrix in (term.args[0], table.transpose(term.args[0])):
            images = ((v, table.multiply(matrix, v)) for v in self._fitting(matrix))
            spoken_of = [(v, image) for v, image in images if all(atom in self.atoms for atom in image.terms)]
            for v, image in spoken_of[:MOST_VECTORS]:
                self.known.add(term.value**2 * table.dot(v, v) - table.dot(image, image))
