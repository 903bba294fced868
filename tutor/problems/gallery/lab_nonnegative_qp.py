"""Chapter 6's lab with x ≥ 0."""

from dataclasses import replace

import numpy as np

from tutor.problems import Problem
from tutor.problems.gallery import lab_equality_qp
from tutor.problems.linear_rows import between

TITLE = "Lab: a convex QP with 200 variables, 100 equalities and x ≥ 0"
CHAPTER = 10


def build() -> Problem:
    lab = lab_equality_qp.build()
    bounds = between(np.zeros(lab.n), np.eye(lab.n), None, lab.variables, "x")
    return replace(lab, constraints=lab.constraints + bounds)
