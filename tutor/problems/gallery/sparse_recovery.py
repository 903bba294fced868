import numpy as np

from tutor.problems.lasso import Lasso
from tutor.problems.problem import Problem

TITLE = "A lasso that finds 4 nonzero entries among 60 from 25 noisy measurements"
CHAPTER = 13


def build() -> Problem:
    rng = np.random.RandomState(1)  # this generator's stream is frozen, so the text's figures stay right
    A, truth = rng.standard_normal((25, 60)) / 5, np.zeros(60)
    truth[[6, 19, 33, 50]] = 3, -2, 2, -3
    return Problem.of(Lasso(A, A @ truth + 0.01 * rng.standard_normal(25), 0.1), 60, start=np.zeros(60))
