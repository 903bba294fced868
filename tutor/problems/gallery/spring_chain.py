import numpy as np

from tutor.problems.problem import Problem
from tutor.problems.pseudo_huber import PseudoHuberResiduals

TITLE = "60 masses on nonlinear springs: a system large enough for inexact solves to pay"
CHAPTER = 4


def build() -> Problem:
    """Each mass is tied to its neighbours, and to the ground by a spring that is stiffer one way than the other."""
    n = 60
    stiffness = 3 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    loads = 2 * np.sin(np.arange(n) ** 2.0)
    return Problem.of(PseudoHuberResiduals(stiffness, 0.5 * np.eye(n), loads, needs_root=True), n, start=np.zeros(n))
