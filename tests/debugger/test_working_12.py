"""The working of the subgradient method, against fractions derived by hand."""


def test_two_polyak_steps(tutor):
    status, text, _ = tutor("run", "subgradient", "three-planes", "--exact")
    assert status == 0 and "departs" not in text
    for result in ("= 2/5", "= (8/5, −4/5)", "= 16/5", "= 16/25", "= (24/25, 12/25)"):
        assert result in text
