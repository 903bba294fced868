"""What bounds on the eigenvalues or the norm of a matrix say of inner products."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate, combinations, product
from typing import Any

import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.known import Known, linear_in
from tutor.claims.exact.terms.linear import IDENTITY, Fact, Linear, of_atom
from tutor.claims.exact.terms.matrices import inverse, least_eigenvalue
from tutor.claims.exact.terms.table import Term

MOST_VECTORS, MOST_DEGREE = 6, 7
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
    goals = (symbol for goal in known.goals if goal.sign != "=" for symbol in goal.value.free_symbols)
    if terms or any(symbol in table.terms or symbol in table.products for symbol in goals):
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
        self.goals = goals = [table.rebuilt(goal.value) for goal in known.goals]
        self.in_goals = set(table.keys_in(goals))
        self.is_linear = all(linear_in(goal, table.products) is not None for goal in goals)
        readings = (reading for symbol in products for reading in table.readings(symbol))
        self.atoms = dict.fromkeys((word[at:], right) for _, word, right in readings for at in range(len(word) + 1))
        vectors = list(map(table.rebuilt, list(table.operands)))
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

    def _fitting(self, matrix: Linear, is_wanted: Callable[[Linear], bool]) -> list[Linear]:
        """Vectors as they were written, and then single ones that are no term of these."""
        sizes, found = self.table.sizes, list[Linear]()
        for group in (self.vectors, map(of_atom, self.atoms)):
            covered = {atom for vector in found for atom in vector.terms}
            fitting = (v for v in group if sizes.of(v) == sizes.of(matrix, 1) and not covered.issuperset(v.terms))
            found += filter(is_wanted, fitting)
        return found[:MOST_VECTORS]

    def of_spectrum(self, spectrum: _Spectrum) -> None:
        """Semidefinite polynomials in one matrix have a semidefinite product."""
        known, table, matrix = self.known, self.table, spectrum.matrix
        if (length := table.sizes.of(matrix)) is not None and table.sizes.is_nonempty(length):
            for low, high in product(spectrum.lows, spectrum.highs):
                known.add(high - low)
        sign = next(filter(None, map(known.sign, spectrum.lows)), None)
        above = [matrix.minus(IDENTITY.scaled(low)) for low in spectrum.lows]
        below = [IDENTITY.scaled(high).minus(matrix) for high in spectrum.highs]
        between = [table.multiply(one, other) for one, other in product(above, below)]
        largest = [] if below else [IDENTITY.scaled(-least_eigenvalue(table, matrix.scaled(_MINUS))).minus(matrix)]
        products = between + [table.multiply(matrix, one) for one in (*above, *below, *between, *largest) if sign]
        inverted = inverse(table, matrix)
        has_inverse = sign == ">" and table.term_of(inverted) in known.terms("inverse")
        tests = [[one, table.multiply(one, one)] for one in (matrix, inverted)[: 1 + has_inverse]]
        vectors = self._fitting(matrix, lambda v: any(self._is_spoken_of(v, one, v) for pair in tests for one in pair))
        for v in vectors:
            for form in (*above, *below, *(one for one in products if self._is_spoken_of(v, one, v))):
                known.add(self._form(v, form, v))
            if has_inverse and any(self._is_spoken_of(v, one, v) for one in tests[1]):
                self._of_inverse(spectrum, inverted, v, vectors)
            self._by_eigenvalues(spectrum, v, inverted if has_inverse else None)
        pairs = list(combinations(vectors, 2))
        apart = [(u, v) for u, v in pairs if {name for _, name in u.terms}.isdisjoint(name for _, name in v.terms)]
        for u, v in apart or (() if self.is_linear else pairs):
            cross = self._form(u, matrix, v)
            if cross.free_symbols & self.in_goals and self._is_spoken_of(u, matrix, v):
                for semidefinite in [matrix] if sign else above[:1]:
                    self._cauchy_schwarz(u, semidefinite, v)

    def _cauchy_schwarz(self, u: Linear, matrix: Linear, v: Linear) -> None:
        one, other, cross = self._form(u, matrix, u), self._form(v, matrix, v), self._form(u, matrix, v)
        self.known.add(one * other - cross**2)
        for side in (1, -1):
            self.known.add(one + other + 2 * side * cross)

    def _by_eigenvalues(self, spectrum: _Spectrum, v: Linear, inverted: Linear | None) -> None:
        """Σ cⱼ vᵀAʲv ≥ 0 if Σ cⱼ λʲ ≥ 0 at every λ that may be an eigenvalue."""
        table, matrix, eigenvalue = self.table, spectrum.matrix, sympy.Dummy("λ", real=True)
        if list(matrix.terms.values()) != [1]:
            return
        powers = dict(enumerate(accumulate([matrix] * MOST_DEGREE, table.multiply, initial=IDENTITY)))
        powers |= {-1: inverted} if inverted else {}
        (atom, weight), *_ = v.ordered()
        leading = {j: self._form(of_atom(atom), power, of_atom(atom)) for j, power in powers.items()}
        bounds = [*(eigenvalue - low for low in spectrum.lows), *(high - eigenvalue for high in spectrum.highs)]
        for goal in self.goals if weight.is_Rational else ():
            factors = linear_in(goal, leading.values()) or {}
            terms = {
                j: in_lowest_terms(factors[symbol] / weight**2) for j, symbol in leading.items() if symbol in factors
            }
            if len(terms) > 2:
                inside = self.known.assuming(*(Fact(bound, ">=") for bound in bounds))
                if inside.shows(
                    sympy.Add(*(c * eigenvalue ** (j + 1 if -1 in terms else j) for j, c in terms.items())), ">="
                ):
                    self.known.add(sympy.Add(*(c * self._form(v, powers[j], v) for j, c in terms.items())))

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
        for matrix in (term.args[0], self.table.transpose(term.args[0])):
            self._stretches(matrix, term.value)

    def _stretches(self, matrix: Linear, norm: Any) -> None:
        table = self.table
        for v in self._fitting(matrix, lambda v: table.multiply(matrix, v).terms.keys() <= self.atoms.keys()):
            image = table.multiply(matrix, v)
            self.known.add(norm**2 * table.dot(v, v) - table.dot(image, image))
