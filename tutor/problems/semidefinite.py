"""The constraint that a symmetric matrix, affine in x, is positive semidefinite: eigmin([[…], […]]) >= 0."""

from collections.abc import Iterator, Sequence

import numpy as np

from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.problems.functions import Function, Quadratic, combination, function_of
from tutor.trace import Matrix, Vector

_FORM = "write eigmin([[a, b], [b, c]]) >= 0 or eigmax([[a, b], [b, c]]) <= t, with entries linear in the variables"


class MatrixInequality(Function):
    """c(x) = −λ_min(X(x)), with X(x) = constant + Σ xᵢ slopes[i]. It is convex, with kinks where eigenvalues meet."""

    smooth = False

    def __init__(self, constant: Matrix, slopes: Matrix) -> None:
        self.constant, self.slopes = constant, slopes

    def matrix(self, x: Vector) -> Matrix:
        return self.constant + np.tensordot(x.astype(float), self.slopes, 1)

    def __call__(self, x: Vector) -> float:
        return self.values(x[None])[0]

    def values(self, points: Matrix) -> Vector:
        matrices = self.matrix(points)
        finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
        return np.where(finite, -np.linalg.eigvalsh(np.where(finite[:, None, None], matrices, 0))[:, 0], np.nan)

    def gradient(self, x: Vector) -> Vector:
        v = np.linalg.eigh(np.nan_to_num(self.matrix(x)))[1][:, 0]
        return self.cut(np.outer(v, v)).q

    def hessian(self, x: Vector) -> Matrix:
        """That of the cut which touches at x."""
        return np.zeros((len(x), len(x)))

    def cut(self, Z: Matrix) -> Quadratic:
        """−⟨Z, X(x)⟩. For Z ⪰ 0 it is at most 0 wherever the constraint holds."""
        n = len(self.slopes)
        return Quadratic(np.zeros((n, n)), -np.tensordot(self.slopes, Z, 2), -float((self.constant * Z).sum()))

    def formula(self, variables: Sequence[str]) -> Node:
        x, size = [nodes.name(name) for name in variables], range(len(self.constant))
        rows = [[combination([*zip(self.slopes[:, i, j], x)], self.constant[i, j]) for j in size] for i in size]
        return -nodes.call("eigmin", Node("array", tuple(Node("array", tuple(row)) for row in rows)))


def constraint_of(node: Node, variables: Sequence[str], is_equality: bool = False) -> Function:
    """The c of a constraint c ≤ 0 or c = 0: a matrix inequality if it bounds an eigenvalue, else as typed."""
    if not node.calls() & {"eigmin", "eigmax"}:
        return function_of(node, variables)
    terms = list(_signed_terms(node, 1))
    spectral = [(sign, term) for sign, term in terms if term.calls() & {"eigmin", "eigmax"}]
    sign, call = spectral[0]
    if is_equality or len(spectral) > 1 or (call.op, call.value) != ("call", "eigmax" if sign > 0 else "eigmin"):
        raise InputError(f"only a convex bound on an eigenvalue is understood: {_FORM}.")
    rows = call.args[0].args if call.args[0].op == "array" else ()
    if not rows or any(row.op != "array" or len(row.args) != len(rows) for row in rows):
        raise InputError(f"{call.value} needs a square matrix, written out: {_FORM}.")
    entries = -sign * np.array([[_affine(entry, variables) for entry in row.args] for row in rows]).transpose(2, 0, 1)
    if not np.allclose(entries, entries.transpose(0, 2, 1), rtol=1e-12, atol=0):
        raise InputError(f"the matrix in {call.value} must be symmetric.")
    for other_sign, term in terms:
        if term is not call:
            entries -= other_sign * _affine(term, variables)[:, None, None] * np.eye(len(rows))
    return MatrixInequality(entries[0] + 0.0, entries[1:] + 0.0)


def _signed_terms(node: Node, sign: int) -> Iterator[tuple[int, Node]]:
    if node.op in ("add", "neg"):
        for part in node.args:
            yield from _signed_terms(part, -sign if node.op == "neg" else sign)
    else:
        yield sign, node


def _affine(node: Node, variables: Sequence[str]) -> Vector:
    """The constant, then the coefficients."""
    f = function_of(node, variables)
    if not (isinstance(f, Quadratic) and f.is_linear):
        raise InputError(f"{show(node)} is not linear: {_FORM}.")
    return np.append(f.r, f.q)
