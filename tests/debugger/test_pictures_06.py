"""The pictures of the optimality conditions."""

import numpy as np
import pytest

from tutor.course.entries import Staged
from tutor.debugger.study import Study
from tutor.figures.marks import Arrow
from tutor.figures.of_a_run import pictures_of


def marks(algorithm, problem, picture):
    return pictures_of(Study.staged(Staged(algorithm=algorithm, problem=problem)), [picture])[0].marks


def test_the_arrows_at_a_corner_are_the_active_gradients_and_steepest_descent():
    arrows = [mark for mark in marks("active-set", "corner-solution", "gradients") if isinstance(mark, Arrow)]
    assert [np.diff(one.y)[0] / np.diff(one.x)[0] for one in arrows] == pytest.approx([2, 1 / 2, 5 / 4])
    assert all(one.x[1] > one.x[0] for one in arrows)


def test_the_dual_function_touches_the_optimal_value_at_the_multiplier():
    curve, level, point = marks("kkt", "bowl-on-a-line", "dual-function")
    assert curve.y == pytest.approx(-3 * curve.x - 3 * curve.x**2 / 8)
    assert [*level.y, *point.x, *point.y] == pytest.approx([6, 6, -4, 6])
