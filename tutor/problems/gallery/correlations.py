import numpy as np

from tutor.problems.constraints import Constraints
from tutor.problems.functions import MatrixInequality, Quadratic
from tutor.problems.problem import Problem

TITLE = "A semidefinite program: the correlations x and y of a sequence, one and two steps apart"
CHAPTER = 11


def build() -> Problem:
    X = MatrixInequality(np.eye(3), np.array([np.eye(3, k=lag) + np.eye(3, k=-lag) for lag in (1, 2)]))
    rows = Constraints.of(2, [(X, False, "[[1, x, y], [x, 1, x], [y, x, 1]] ⪰ 0")])
    cost, stated = Quadratic.linear(np.array([-2.0, 1.0])), {"xstar": np.array([0.5, -0.5]), "pstar": -1.5}
    return Problem(cost, ("x", "y"), rows, np.zeros(2), stated=stated)
