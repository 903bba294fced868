"""The members that the checker's ladders use belong to their families, and their planted solutions are right."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tutor import families
from tutor.families import scaled

RUNGS = {"horizon": 32, "size": 16, "scale": 12}


@pytest.mark.parametrize("name", families.names())
def test_every_series_stays_in_its_family(name):
    family = families.find(name)
    assert any(series.axis == "size" for series in family.series)
    for series in family.series:
        assert family.outside(family.build(series.member(RUNGS[series.axis]))) is None


@pytest.mark.parametrize("factor", [1e-12, 1e12])
@pytest.mark.parametrize("name", families.names())
def test_a_change_of_units_scales_the_values_of_f(name, factor):
    family = families.find(name)
    parameters = next(series for series in family.series if series.axis == "size").member(8)
    plain = family.build(parameters)
    x = plain.x0 + 0.25
    if powers := family.scales.get("the size of f"):
        assert family.build(scaled(parameters, powers, factor)).objective(x) == pytest.approx(
            factor * plain.objective(x), abs=0, rel=1e-9
        )
    if powers := family.scales.get("the size of x"):
        wide = family.build(scaled(parameters, powers, factor))
        assert np.array_equal(wide.constraints.values(factor * x) > 0, plain.constraints.values(x) > 0)
        assert wide.x0 == pytest.approx(factor * plain.x0, abs=0) or plain.start is None


@pytest.mark.parametrize("series", families.find("lp").series)
def test_planted_value_of_a_hard_lp_is_that_of_highs(series):
    problem = families.find("lp").build(series.member(32))
    rows = problem.constraints
    found = linprog(problem.objective.quadratic.q, rows.matrix, rows.rhs, bounds=(None, None))
    assert found.fun == pytest.approx(problem.stated["pstar"], abs=1e-9)
    assert rows.values(problem.x0).max() <= 1e-12
