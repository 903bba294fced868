import clarabel
import numpy as np
import pytest
from scipy.sparse import csc_matrix


@pytest.fixture
def clarabel_solution():
    """x*, the multipliers and p* of a convex QP whose equalities come first."""

    def solve(problem):
        f, rows, settings = problem.objective, problem.constraints, clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
        cones = [clarabel.ZeroConeT(len(rows.equalities)), clarabel.NonnegativeConeT(len(rows.inequalities))]
        found = clarabel.DefaultSolver(
            csc_matrix(np.triu(f.P)), f.q, csc_matrix(rows.matrix), rows.rhs, cones, settings
        ).solve()
        return np.array(found.x), np.array(found.z), found.obj_val + f.r

    return solve
