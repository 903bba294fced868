"""The working of conjugate gradients, against fractions derived by hand."""


def test_the_worked_example_in_fractions(tutor):
    text = " ".join(tutor("run", "cg", "two-steps", "--exact")[1].split())
    results = ["= 2/5", "= (6/5, −6/5)", "= (9/5, 9/5)", "= 9/25", "= (72/25, 18/25)", "= 5/18", "= (2, −1)"]
    assert [result for result in results if result not in text] == []
    assert "departs" not in text
