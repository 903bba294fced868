import pytest

from tutor.debugger.phrases import change, fill, in_sense


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ((7.25, 6.25), "decreased from 7.25 to 6.25"),
        ((-2, 3), "increased from -2 to 3"),
        ((-1.265621, -1.265622), "decreased by 1e-6, to -1.26562"),
        ((0.3, 0.1 + 0.2), "stayed at 0.3, up to rounding"),
        ((2, 2), "stayed at 2"),
        ((1e-7, 0, 1e9), "stayed at 0, up to rounding"),
        ((1, float("inf")), "went from 1 to ∞"),
    ],
)
def test_a_change_is_named_for_what_it_is(values, words):
    assert change(*values) == words


def test_two_numbers_get_the_digits_that_tell_them_apart():
    values = {"a": 1.2656251, "b": 1.2656254, "c": 1 / 3}
    assert fill("{a} < {b}, {c:2}", values.__getitem__) == "1.2656251 < 1.2656254, 0.33"


def test_a_text_is_true_of_a_maximisation():
    both = "f <<decreases|increases>> to {stated(f)}"
    assert in_sense(both, False, False) == "f decreases to {stated(f)}"
    assert in_sense(both, True, True) == "f increases to {stated(f)}"
    assert in_sense(both, False, True) == "−f decreases to {stated(f)}"
    assert in_sense("If f = {f}, t f + φ and f − p*", True, True) == "If −f = {f}, t (−f) + φ and p* − f"


def test_a_long_run_is_told_in_a_page_or_two_unless_all_is_asked_for(tutor):
    short, whole = (
        tutor("run", "gradient-descent", "--max-iter", 30, "--explain", *more)[1] for more in ([], ["--all"])
    )
    assert len(short.splitlines()) < 70 and "Iterations 3 to 28" in short and "--all" in short
    assert all(f"k = {k} " in whole for k in range(31)) and "⋮" not in whole
    assert {line for line in short.splitlines() if line.startswith("k = ")} < set(whole.splitlines())


@pytest.mark.parametrize(
    ("method", "objective", "words"),
    [
        ("newton", "3 - (x - 1)^2", "f is concave, so this is a global maximum"),
        ("newton", "cos(x)", "negative definite, so this is a local maximum"),
        ("gradient-descent", "x^2 - x^4 - y^2", "no maximum: f increases along"),
        ("proximal-gradient", "5 - (x - 3)^2 - |x| - cosh(y)", "maximum"),
    ],
)
def test_the_reason_for_a_status_speaks_of_the_users_own_objective(tutor, method, objective, words):
    start = "0, 0.3" if "y" in objective else "0.3"
    result = tutor("run", method, "--maximize", objective, "--start", start)[1].rpartition("\n\n")[2]
    assert words in result and "minim" not in result


def test_a_stalled_maximisation_says_that_f_does_not_increase(tutor):
    """At 0.1 the function is convex, so the unmodified Newton step leads to the minimiser."""
    output = tutor("run", "newton", "--maximize", "x^2 - x^4", "--start", "0.1", "--set", "modify=no")[1]
    assert "No step along this direction increases f" in output and "a descent direction" in output
