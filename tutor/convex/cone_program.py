"""A problem made of atoms, or its dual, as a cone program for Clarabel.

Each convex term gives way to a new variable that bounds it. That is sound only for the formulas that `lagrange` has
accepted or written, in which every term enters with the right sign.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from tutor.convex.atoms import Atom, Kind, ratio, recognise
from tutor.errors import InputError
from tutor.language import show
from tutor.language.graph import terms
from tutor.language.graph.convexity import split_off_quadratic
from tutor.language.graph.kernels import Groups
from tutor.language.graph.structure import affine, degree, exponent, quadratic, sum_of, summands
from tutor.language.graph.terms import Term
from tutor.numerics.matrices import dense
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import FACTOR_ERROR, HALF_DIGITS
from tutor.trace import Vector

# Affine functions, one a row. Column 0 has the constants, and the others the unknowns and the new variables.
Form = Any
_STATUSES = {"Solved": "solved", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


class Solution(NamedTuple):
    """The status is solved, infeasible, unbounded or failed."""

    status: str
    x: Vector
    value: float


class ConeProgram:
    """Minimise `objective`, with each term of `constraints` at most 0, or equal to 0 if its flag is set.

    With `phase_one`, minimise instead the largest of −1 and the constraints that are not affine.
    """

    def __init__(
        self, objective: Term, constraints: Sequence[tuple[Term, bool]], n: int, phase_one: bool = False
    ) -> None:
        every = terms.in_order([objective, *(term for term, _ in constraints)])
        self.n, self.count, self.width = n, 1 + n, 1 + n + sum(6 * (term.size or 1) + n + 2 for term in every)
        self.rows: list[Form] = []
        self.cones: list[Any] = []
        root, self.cost = self._number(objective)
        slack = self._new(1) if phase_one else self._constant(0)
        if phase_one:
            root, self.cost = root[:0], slack
            self._nonnegative(slack + self._constant(1))
        self.squared = self._new(root.shape[0])
        self._require(clarabel.ZeroConeT, self.squared - root)
        for term, is_equality in constraints:
            if degree(term) <= 1:
                self._require(clarabel.ZeroConeT if is_equality else clarabel.NonnegativeConeT, -self._affine(term))
                continue
            for entry in [terms.restricted(term, i) for i in range(term.size)] if term.size else [term]:
                root, rest = self._number(entry)
                if root.shape[0]:
                    self._square_at_most(root, slack - rest, self._constant(1))
                else:
                    self._nonnegative(slack - rest)

    @property
    def is_polyhedral(self) -> bool:
        return all(isinstance(cone, clarabel.ZeroConeT | clarabel.NonnegativeConeT) for cone in self.cones)

    def solve(self, tolerance: float) -> Solution:
        rows, settings = sparse.vstack(self.rows, format="csc")[:, : self.count], clarabel.DefaultSettings()
        cost, squared = self.cost[:, : self.count].toarray()[0], self.squared[:, 1 : self.count]
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        reduced = max(tolerance, 10 * HALF_DIGITS)
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = reduced
        P, A, b = sparse.csc_matrix(2 * squared.T @ squared), sparse.csc_matrix(-rows[:, 1:]), rows[:, [0]].toarray()
        found = clarabel.DefaultSolver(P, cost[1:], A, b.ravel(), self.cones, settings).solve()
        status = _STATUSES.get(str(found.status).removeprefix("Almost"), "failed")
        return Solution(status, np.array(found.x[: self.n]), found.obj_val + cost[0])

    def _form(self, F: Any, g: Any) -> Form:
        form = sparse.hstack([sparse.csr_array(np.reshape(g, (-1, 1))), sparse.csr_array(F)], format="csr")
        return sparse.csr_array((form.data, form.indices, form.indptr), (form.shape[0], self.width), dtype=float)

    def _affine(self, term: Term, size: int | None = None) -> Form:
        form = self._form(*affine(term, self.n)) if not term.is_constant else self._constant(term.data)
        return _repeated(form, size or form.shape[0])

    def _constant(self, value: Any, size: int = 1) -> Form:
        values = np.full(size, value, dtype=float) if np.ndim(value) == 0 else value
        return self._form(np.zeros((len(values), 1)), values)

    def _new(self, size: int) -> Form:
        self.count += size
        places = np.arange(size), np.arange(self.count - size, self.count)
        return sparse.csr_array((np.ones(size), places), (size, self.width))

    def _require(self, cone: Any, *forms: Form) -> None:
        self.rows.append(sparse.vstack(forms, format="csr"))
        self.cones.append(cone(self.rows[-1].shape[0]))

    def _nonnegative(self, *forms: Form) -> None:
        self._require(clarabel.NonnegativeConeT, *forms)

    def _triples(self, cone: Any, *forms: Form) -> None:
        """One cone of three entries for each row."""
        size = max(form.shape[0] for form in forms)
        stacked = sparse.vstack([_repeated(form, size) for form in forms], format="csr")
        self.rows.append(stacked[np.arange(3 * size).reshape(3, size).T.ravel()])
        self.cones += [cone] * size

    def _exp_at_most(self, x: Form, y: Form, z: Form) -> None:
        """y exp(x/y) ≤ z."""
        self._triples(clarabel.ExponentialConeT(), x, y, z)

    def _square_at_most(self, z: Form, a: Form, b: Form) -> None:
        """‖z‖² ≤ ab."""
        self._require(clarabel.SecondOrderConeT, a + b, a - b, 2 * z)

    def _number(self, term: Term) -> tuple[Form, Form]:
        """z and t such that the least value of ‖z‖² + t is the term."""
        low, others = split_off_quadratic(summands(term))
        squares = [part for part in low if exponent(part.term) == 2 and part.weights.min() > 0]
        if all(degree(part.term) <= 1 or any(part is square for square in squares) for part in low):
            roots = [_scaled(part.weights**0.5, self._affine(part.term.args[0])) for part in squares]
            root = sparse.vstack([self._new(0), *roots], format="csr")
            rest = self._affine(sum_of([part for part in low if degree(part.term) <= 1], term))
        else:
            P, q, r = quadratic(sum_of(low, term), self.n)
            R = _root(dense(P) / 2)
            root, rest = self._form(R, np.zeros(len(R))), self._form(q[None], r)
        for part in others:
            rest = rest + sparse.csr_array(part.weights[None]) @ self._bound(part.term)
        return root, rest

    def _bound(self, term: Term) -> Form:
        """Above a convex term, or below a concave one."""
        if degree(term) <= 1:
            return self._affine(term)
        if isinstance(term.data, Groups):
            return sparse.vstack([self._bound(terms.restricted(term, i)) for i in range(term.data.count)], format="csr")
        if atom := recognise(term, self.n):
            bound = _scaled(atom.scale / np.log(atom.base or np.e), self._above(atom))
            return bound + self._affine(atom.rest) if atom.rest else bound
        if (bound := self._dual_term(term)) is None:
            raise InputError(f"the solver cannot take the term {show(term.source) if term.source else term.op}.")
        return bound

    def _above(self, atom: Atom) -> Form:
        z, one, p = self._affine(atom.z), self._constant(1), atom.p
        size = z.shape[0]
        t = self._new(1 if atom.kind in (Kind.NORM, Kind.MAX, Kind.LOG_SUM_EXP) else size)
        each = _repeated(t, size)
        match atom.kind:
            case Kind.POWER | Kind.NORM if p in (1, np.inf):
                self._nonnegative(each - z, each + z)
            case Kind.HINGE:
                self._nonnegative(t - z, t)
                if p > 1:
                    self._triples(clarabel.PowerConeT(1 / p), raised := self._new(size), one, t)
                    return raised
            case Kind.POWER | Kind.HALF_POWER:
                self._triples(clarabel.PowerConeT(1 / p), t, one, z)
                if atom.kind is Kind.HALF_POWER:
                    self._nonnegative(z)
            case Kind.ROOT:
                self._triples(clarabel.PowerConeT(p), z, one, t)
            case Kind.EXP:
                self._exp_at_most(z, one, t)
            case Kind.LOG:
                self._exp_at_most(-t, one, z)
            case Kind.ENTROPY:
                self._exp_at_most(-t, z, one)
            case Kind.SOFTPLUS:
                self._exp_at_most(z - t, one, share := self._new(size))
                self._exp_at_most(-t, one, self._constant(1, size) - share)
            case Kind.LOG_SUM_EXP:
                self._exp_at_most(z - each, one, share := self._new(size))
                self._nonnegative(one - _total(share))
            case Kind.MAX:
                self._nonnegative(each - z)
            case Kind.NORM if p == 2:
                self._require(clarabel.SecondOrderConeT, t, z)
            case Kind.NORM:
                self._triples(clarabel.PowerConeT(1 / p), share := self._new(size), t, z)
                self._nonnegative(t - _total(share))
        return t

    def _dual_term(self, term: Term) -> Form | None:
        """What only conjugates have: a negative power, a square over a multiplier, and u ln(u/w)."""
        first, last, size = term.args[0], term.args[-1], term.size or 1
        t = self._new(size)
        if (p := exponent(term) or 0) < 0:
            self._triples(clarabel.PowerConeT(1 / (1 - p)), t, self._affine(first), self._constant(1))
        elif term.op == "div" and term.size and exponent(first) == 2:
            self._triples(clarabel.PowerConeT(0.5), t, self._affine(last), self._affine(first.args[0]))
        elif term.op == "div" and not term.size and degree(first) <= 2:
            P, q, r = quadratic(first, self.n) if not first.is_constant else (0, 0, first.data)
            bordered = np.zeros((self.n + 1, self.n + 1))
            bordered[0, 0], bordered[0, 1:], bordered[1:, 0], bordered[1:, 1:] = 2 * r, q, q, dense(P)
            R = _root(bordered / 2)
            self._square_at_most(self._form(R[:, 1:], R[:, 0]), t, self._affine(last))
        elif term.op == "ln" and first.op == "div" and first.args[0].is_constant:
            self._exp_at_most(-t, self._constant(1), self._affine(first.args[1] / first.args[0]))
        elif term.op == "mul" and last.op == "ln" and last.args[0].op == "div":
            above, below = last.args[0].args
            for sign, (u, w) in ((1, (above, below)), (-1, (below, above))):
                if (scale := ratio(first, u, self.n)) is not None:
                    self._exp_at_most(-t, self._affine(u, size), self._affine(w))
                    return _scaled(sign * scale, t)
            return None
        elif term.op == "mul" and last.op == "total" and last.args[0].op == "ln" and last.args[0].args[0].op == "div":
            return _total(self._bound(terms.entrywise("mul", first, last.args[0])))
        else:
            return None
        return t


def _repeated(form: Form, size: int) -> Form:
    return form if form.shape[0] == size else form[np.zeros(size, dtype=int)]


def _scaled(factors: Any, form: Form) -> Form:
    return sparse.csr_array(sparse.diags_array(np.full(form.shape[0], factors, dtype=float)) @ form)


def _total(form: Form) -> Form:
    return sparse.csr_array(np.ones((1, form.shape[0]))) @ form


def _root(P: Any) -> Any:
    """R with RᵀR = P. The diagonal is scaled to 1 first, so that what counts as 0 does not depend on the units."""
    used = np.flatnonzero(P.diagonal() > 0)
    values, vectors, scale = scaled_eigh(((P + P.T) / 2)[np.ix_(used, used)])
    R = np.zeros((np.count_nonzero(kept := values > FACTOR_ERROR), len(P)))
    R[:, used] = (vectors[:, kept] * np.sqrt(values[kept])).T * scale
    return R
