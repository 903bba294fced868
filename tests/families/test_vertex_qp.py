import pytest

from tutor import families


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_every_draw_starts_at_a_vertex(n):
    family = families.find("vertex-qp")
    assert [family.outside(family.sample(seed, n)) for seed in range(10)] == [None] * 10
