"""The first working set: the one that the user names, or independent rows that are active at the start."""

import numpy as np

from tutor.certificates.polyhedron import Polyhedron
from tutor.errors import InputError
from tutor.language import listed, show_number, show_value
from tutor.numerics.null_space import rank
from tutor.numerics.updated_kkt import UpdatedKKT
from tutor.problems import Quadratic
from tutor.trace import Vector

CLEARLY_INDEPENDENT = 1e-3  # a row that is left out can still join by blocking


def first_working_set(f: Quadratic, X: Polyhedron, x: Vector, rows: list[int] | None = None) -> UpdatedKKT:
    """Factors that hold the equalities and the inequalities `rows`, or else as many active ones as are independent."""
    held = [*X.fixed.tolist(), *(rows or ())]
    kkt = UpdatedKKT(f.P, f.q, X.C, X.h, X.scale, X.lengths, X.rows.is_equality, held, X.origin)
    if rows is None:
        # Bounds first, as in the simplex method: they are perfectly conditioned.
        for row in sorted(np.flatnonzero(X.active(x)).tolist(), key=lambda i: np.count_nonzero(X.C[i]) > 1):
            if kkt.independence(row) > CLEARLY_INDEPENDENT:
                kkt.add(row)
    return kkt


def chosen_rows(working: str, X: Polyhedron, x: Vector) -> list[int] | None:
    """The inequalities that the setting `working` names, counted from 0. None leaves the choice to the method."""
    if working in ("auto", "none"):
        return None if working == "auto" else []
    rows = [int(number) - 1 for number in working.split(",") if number]
    if fault := _fault(rows, X, x):
        raise InputError(f"--set working={working}: {fault}")
    return [i for i in rows if not X.rows.is_equality[i]]


def _fault(rows: list[int], X: Polyhedron, x: Vector) -> str | None:
    def named(some: Vector | list[int]) -> str:
        return listed([f"{i + 1} ({X.rows.labels[i]})" for i in some], most=8)

    count, start = len(X.rows), f"the start {show_value(x, 4)}"
    for i in (i for i in rows if not 0 <= i < count):
        have = f"They are counted from 1: {named(list(range(count)))}." if count else "The problem has none."
        return f"there is no constraint {i + 1}. {have}"
    if not (rows := [i for i in rows if not X.rows.is_equality[i]]):
        return None
    if not X.contains(x):
        slacks = X.slacks(x)[0]
        worst = int(np.where(X.rows.is_equality, -abs(slacks), slacks).argmin())
        return f"a working set needs a feasible start, and {start} violates constraint {named([worst])}."
    active = X.active(x)
    for i in (i for i in rows if not active[i]):
        others = f"Active there: {named(np.flatnonzero(active))}." if active.any() else "No inequality is active there."
        slack = show_number(-X.rows.values(x)[i], 4)
        return f"constraint {named([i])} is not active at {start}, where its slack is {slack}. {others}"
    if rank(X.C[[*X.fixed, *rows]]) == len(X.fixed) + len(rows):
        return None
    last = next(k for k in range(len(rows)) if rank(X.C[[*X.fixed, *rows[: k + 1]]]) <= len(X.fixed) + k)
    earlier = " and ".join(filter(None, [named(rows[:last]), "the equalities" * bool(len(X.fixed))]))
    why = f"is a combination of the normals of {earlier}" if earlier else "is zero"
    return f"a working set must be linearly independent, and the normal of constraint {named([rows[last]])} {why}."
