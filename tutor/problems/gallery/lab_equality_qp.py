"""A convex QP under equalities alone. Some x > 0 satisfies them, so chapter 10 can add x ≥ 0."""

import numpy as np

from tutor.problems import Problem, Quadratic
from tutor.problems.linear_rows import between
from tutor.problems.problem import numbered_variables

TITLE = "Lab: a convex QP with 200 variables and 100 equalities"
CHAPTER = 6
VARIABLES, EQUALITIES, SEED = 200, 100, 6


def build() -> Problem:
    n = VARIABLES
    rng = np.random.RandomState(SEED)  # unlike Generator, its stream is frozen across versions of numpy
    F, q, A = rng.standard_normal((n, n)), rng.standard_normal(n), rng.standard_normal((EQUALITIES, n))
    b = A @ rng.uniform(0.1, 1, n)
    f = Quadratic(F.T @ F / n + 0.1 * np.eye(n), q)
    return Problem.of(f, n, between(b, A, b, numbered_variables(n), "A"), start=np.ones(n))
