import numpy as np

from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem

TITLE = "24 eigenvalues, the largest far apart: rounding delays conjugate gradients"
CHAPTER = 3


def build() -> Problem:
    """Strakoš's spectrum, which crowds towards its lower end."""
    n = 24
    i = np.arange(n)
    eigenvalues = 1 + 999 * i / (n - 1) * 0.7 ** (n - 1 - i)
    return Problem.of(Quadratic(np.diag(eigenvalues), -np.ones(n)), n, start=np.zeros(n))
