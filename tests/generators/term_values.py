"""The value of each of the prover's symbols at given numbers, vectors and matrices, straight from its definition."""

import math
from functools import cache, reduce
from itertools import product

import numpy as np
import sympy

from tutor.claims.exact.translation import Fact, Linear
from tutor.language.printing import show_name

TIE, LAST_INDEX = 1e-9, 7
_FUNCTIONS = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: lambda base, exponent: math.pow(0 if abs(base) < TIE**1.5 else base, exponent),
    sympy.Abs: abs,
    sympy.sign: np.sign,
    sympy.Max: max,
    sympy.Min: min,
    sympy.exp: math.exp,
    sympy.log: math.log,
}
UNDEFINED = (ValueError, ZeroDivisionError, OverflowError)


def is_met(value, sign):
    return {">": value > TIE**1.5, ">=": value >= -TIE, "=": abs(value) <= TIE, "!=": abs(value) > TIE}[sign]


class Model:
    """`scope` is as for `evaluate`. All vectors have length n, and all matrices are square."""

    def __init__(self, table, scope, n):
        self.table, self.scope, self.n = table, scope, n
        self.named = {show_name(name): value for name, value in scope.items()} | scope
        # Its symbol may then stand for any number.
        self.has_undefined_sum = False
        self._key = cache(self._key)

    def is_true(self, fact, at=()):
        try:
            return is_met(self.value(fact.value, at), fact.sign)
        except UNDEFINED:
            return False

    def holds(self, fact, also):
        """All that is true here follows, so that every rule is used wherever it may be."""
        table = self.table
        for eigenvalue in fact.value.atoms(sympy.Dummy):
            matrices = [self.value(term.args[0]) for term in table.terms.values() if term.head == "eigmin"]
            values = [
                side * x for A in matrices or [self.scope["P"]] for x in np.linalg.eigvalsh(A) for side in (1, -1)
            ]
            met = [other for other in also if other.value.has(eigenvalue)]
            cases = [
                [Fact(value.xreplace({eigenvalue: sympy.Float(x)}), sign) for value, sign in (fact, *met)]
                for x in values
            ]
            return all(self.is_true(case[0]) for case in cases if all(map(self.is_true, case[1:])))
        also = [other for other in also if table.moves(other.value)]
        indices = {i for one in (fact, *also) for symbol in one.value.free_symbols for i in table.indices_of(symbol)}
        own = {i for symbol in fact.value.free_symbols for i in table.indices_of(symbol)}
        ranges = [other for other in also if other.value.free_symbols & indices and not self._has_terms(other.value)]
        ranges = [other for other in ranges if other.value.free_symbols & indices <= own]
        places = (tuple(zip(own, values)) for values in product(range(LAST_INDEX + 1), repeat=len(own)))
        return all(self.is_true(fact, at) for at in places if all(self.is_true(other, at) for other in ranges))

    def _has_terms(self, value):
        table = self.table
        return any(table.moves(symbol) and symbol not in table.indices_of(symbol) for symbol in value.free_symbols)

    def value(self, value, at=()):
        if isinstance(value, Linear):
            zero = np.zeros((self.n,) * (1 + (value.kind == "matrix")))
            return sum((self.value(weight, at) * self._atom(atom, at) for atom, weight in value.terms.items()), zero)
        if value.is_Symbol:
            return self.key(value, at)
        return float(value) if value.is_Atom else _FUNCTIONS[value.func](*(self.value(arg, at) for arg in value.args))

    def _atom(self, atom, at):
        matrices = [self.key(name, at).T if turned else self.key(name, at) for name, turned in atom[0]]
        return reduce(np.matmul, [*matrices, self.key(atom[1], at) if atom[1] else np.eye(self.n)])

    def key(self, key, at):
        return self._key(key, tuple(pair for pair in dict(at).items() if pair[0] in self.table.indices_of(key)))

    def _key(self, key, at):
        table = self.table
        if key in dict(at):
            return dict(at)[key]
        if key in table.products:
            return np.dot(*(self._atom(atom, at) for atom in table.products[key]))
        if key not in table.terms:
            return self.named[str(key)]
        term = table.terms[key]
        if term.index is not None:
            return self._over_index(term, at)
        if key in table.counted:
            return self.n
        if term.head.startswith("error("):
            return self.key(term.make.args[1], at) - self.scope["xstar"]
        if not term.args:
            return self._witness(table.terms[term.make.args[1]], at)
        return self._function(term.head, *(self.value(arg, at) for arg in term.args))

    def _terms(self, term, at):
        ends = [round(self.value(end, at)) for end in term.args[1:]]
        first, last = {"partial sum": (0, ends[0] - 1), "each": (1, ends[0])}.get(term.head, ends)
        found = {}
        for i in range(first, last + 1):
            try:
                found[i] = self.value(term.args[0], (*at, (term.index, i)))
            except UNDEFINED:
                found[i] = 0.0
                self.has_undefined_sum |= term.head == "sum"
        return found

    def _over_index(self, term, at):
        terms = list(self._terms(term, at).values())
        if term.head == "all zero":
            return min((-np.linalg.norm(vector) for vector in terms), default=1)
        if term.head in ("sum", "partial sum"):
            return sum(terms, np.zeros(self.n) if isinstance(term.value, Linear) else 0.0)
        return (
            np.array(terms)
            if term.head == "each"
            else math.prod(terms)
            if term.head == "product"
            else min(terms, default=1)
        )

    def _witness(self, extreme, at):
        if extreme.index is not None:
            terms = self._terms(extreme, at)
            return min(terms, key=terms.get, default=0)
        value = self.value(extreme.args[0], at)
        if extreme.head in ("eigmin", "norm"):
            return np.linalg.eigh(value)[1][:, 0] if extreme.head == "eigmin" else np.linalg.svd(value)[2][0]
        return int(np.argmin(value)) + 1

    def _function(self, head, first, *more):
        if head[-2:] in ("[]", "()"):
            return self.scope[head](round(first) if head[-1] == "]" else first, *more)
        if head.startswith("test vector"):
            return np.eye(self.n)[np.unravel_index(np.argmax(abs(first.round(9))), first.shape)[int(head[-1])]]
        if head in ("power", "has power"):
            is_defined = abs(first) > TIE or more[0] >= 0
            return float(is_defined) if head == "has power" else first ** round(more[0]) if is_defined else 0.0
        return _BY_HEAD[head](first, *more)


def _root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    is_defined = np.allclose(matrix, matrix.T) and values[0] > -TIE
    return is_defined * vectors * np.sqrt(np.where(values > TIE, values, 0)) @ vectors.T


_BY_HEAD = {
    "floor": lambda value: math.floor(value + TIE),
    "ones": lambda n: np.ones(round(n)),
    "entry": lambda vector, place: vector[round(place) - 1] if 1 <= place <= len(vector) else 17.0,
    "least entry": min,
    "every entry": min,
    "outer": np.outer,
    "diag": np.diag,
    "inverse": lambda matrix: np.linalg.inv(matrix) if abs(np.linalg.det(matrix)) > TIE else 0 * matrix,
    "root": _root,
    "matrix power": lambda matrix, times: np.linalg.matrix_power(matrix, round(times)),
    "det": np.linalg.det,
    "eigmin": lambda matrix: np.linalg.eigvalsh(matrix)[0] if np.allclose(matrix, matrix.T) else -17.0,
    "norm": lambda matrix: np.linalg.norm(matrix, 2),
}


def draw_value(rng, axes, n):
    """Small and often special, so that hypotheses hold and ties occur."""
    if axes == 0:
        return rng.choice([0, 0, 0.5, 0.5, 0.25, 1, 1, 2, 3, -0.5, -1, -2])
    if axes == 1:
        return rng.choice([[0, 0, 1], [0.5, 1, 2], [0, 0.5, 1, -1, 2, -2], [0, -1, -2]][rng.integers(4)], n) * 1.0
    B = rng.integers(-1, 3, (n, n)) * 1.0
    projection, shear = B @ np.linalg.pinv(B), np.eye(n) + np.triu(B, 1)
    involution = shear @ np.diag(rng.choice([1.0, -1.0], n)) @ np.linalg.inv(shear)
    kinds = [
        B,
        B + B.T,
        B - B.T,
        B @ B.T / 4,
        B @ B.T / 4 + np.eye(n),
        projection,
        np.eye(n)[rng.permutation(n)],
        involution,
    ]
    return kinds[rng.integers(len(kinds))]


def draw_run(rng, n):
    """Any points, on a convex quadratic."""
    B = rng.integers(-1, 2, (n, n))
    P, xstar = B @ B.T / 2 + np.eye(n) / 2, draw_value(rng, 1, n)
    (m, *_), (*_, M) = [np.linalg.eigvalsh(P)] * 2
    points = [draw_value(rng, 1, n)]
    is_descent, steps = rng.random() < 0.5, rng.choice([[1, 2], [0, 1], [-1, 1]][rng.integers(3)], 40) * 1.0
    for _ in steps:
        points.append(points[-1] - P @ (points[-1] - xstar) / M if is_descent else draw_value(rng, 1, n))
    scope = {"P": P, "q": -P @ xstar, "m": m, "M": M, "xstar": xstar, "pstar": 1.0, "hess()": lambda x: P}
    scope |= {"f()": lambda x: 1 + (x - xstar) @ P @ (x - xstar) / 2, "grad()": lambda x: P @ (x - xstar)}
    scope |= {"x[]": points.__getitem__, "alpha[]": steps.__getitem__}
    return scope | {"f[]": lambda k: scope["f()"](points[k]), "g[]": lambda k: scope["grad()"](points[k])}
