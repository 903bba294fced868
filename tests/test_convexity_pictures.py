"""Chapter 1's pictures, against values worked out by hand."""

import numpy as np
import pytest

from tutor.course.entries import Staged
from tutor.debugger.study import Study
from tutor.figures import pictures
from tutor.figures.of_a_run import pictures_of
from tutor.problems.io import load


def marks_of(picture, algorithm, problem, at=None):
    (plot,) = pictures_of(Study.staged(Staged(algorithm=algorithm, problem=problem)), [picture], at)
    return {mark.label: mark for mark in plot.marks}


def test_the_line_at_the_projection_is_the_long_side_of_the_triangle():
    marks = marks_of("separation", "active-set", "nearest-in-triangle")
    assert marks["perpendicular"].x + marks["perpendicular"].y == pytest.approx([2, 2])
    assert [*marks["z − x"].x, *marks["z − x"].y] == pytest.approx([1.5, 3, 0.5, 2])


def test_the_quadratic_bounds_touch_the_function_and_enclose_it():
    marks = marks_of("quadratic-bounds", "gradient-descent", "wavy-bowl", at=0)
    y = np.linspace(-5, 5, 41)
    tangent = 9 + np.cos(3) + (6 - np.sin(3)) * (y - 3)
    lower, f, upper = (marks[label].function(y) for label in ("lower bound (m)", "f", "upper bound (M)"))
    assert lower == pytest.approx(tangent + (y - 3) ** 2 / 2)
    assert upper == pytest.approx(tangent + 3 * (y - 3) ** 2 / 2)
    assert np.all(lower <= f + 1e-12) and np.all(f <= upper + 1e-12)


@pytest.mark.parametrize("picture", ["separation", "quadratic-bounds"])
@pytest.mark.parametrize("problem", ["zigzag", "rosenbrock", "pentagon"])
def test_a_picture_does_not_apply_to_other_problems(picture, problem):
    assert not pictures.find(picture).applies(load(problem))
