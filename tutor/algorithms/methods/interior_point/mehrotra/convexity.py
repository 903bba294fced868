"""Which objectives `predictor-corrector` takes for convex."""

import numpy as np

from tutor.algorithms.parts.requirements import needs_convex_qp, needs_qp
from tutor.certificates.optimality.second_order import is_convex
from tutor.language import show_number
from tutor.problems import Problem, Quadratic

ROUNDING_OF_FILES = 5e-7  # files give about six digits


def misfit(problem: Problem) -> str | None:
    f = problem.objective.quadratic
    if f is None or not problem.is_qp:
        return needs_qp(problem)
    if is_convex(f) or (problem.constraints and _is_convex_but_for_rounding(f)):
        return None
    return needs_convex_qp(problem)


def convexity_notes(problem: Problem) -> tuple[str, ...]:
    f = problem.objective.quadratic
    if f is None or is_convex(f):
        return ()
    return (f"P has the eigenvalue {show_number(f.eigenvalues[0], 3)}, which is taken for rounding in its entries.",)


def _is_convex_but_for_rounding(f: Quadratic) -> bool:
    """Rounding the entries of a large semidefinite P leaves small negative eigenvalues. A small P is taken as typed."""
    used = np.flatnonzero(f.P.any(axis=0))
    P = f.P[np.ix_(used, used)]
    if len(P) <= 6 or np.diag(P).min() <= 0:
        return False
    scale, terms = np.sqrt(np.diag(P)), np.count_nonzero(P, axis=0).max()
    return bool(np.linalg.eigvalsh(P / scale / scale[:, None])[0] >= -ROUNDING_OF_FILES * terms)
