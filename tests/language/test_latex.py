import pytest

from tutor.course.entries import Theorem
from tutor.course.statements import on_one_line, stated
from tutor.errors import InputError


def theorem(claim, **keys):
    return Theorem("mine", "Mine", claim, **keys)


@pytest.mark.parametrize(
    ("claim", "symbols", "shown"),
    [
        ("a - (b - c) = -(a + b) c", {}, "a − (b − c) = −(a + b)c"),
        ("a/(b c) = (a/b) c", {}, "a/(bc) = (a/b)c"),
        ("(-a)^2 >= -a^2", {}, "(−a)² ≥ −a²"),
        ("(a^2)^3 = 2 * 3 a", {}, "(a²)³ = 2 · 3a"),
        ("dot(x - y, A z) <= norm(x, 1)", {}, "(x − y)ᵀAz ≤ ‖x‖₁"),
        ("2 slack[k+1]^2 = xstar", {"slack": "h - G x_#"}, "2(h − Gxₖ₊₁)² = x*"),
        ("gain(x + y) = 0", {"gain": "2 #1"}, "2(x + y) = 0"),
        ("first_d[k] = 0", {}, ""),
    ],
)
def test_a_claim_keeps_its_meaning_in_the_books_symbols(claim, symbols, shown):
    assert on_one_line(theorem(claim, symbols=symbols)) == shown


def test_a_statement_takes_its_formulas_from_the_claim():
    mine = theorem(
        "t > 0 => a <= b and b <= c", assume=("a > 1",), statement=r"If $\premise$, $\assume{1}$: $\part{2}$."
    )
    assert stated(mine).markdown == r"If $t > 0$, $a > 1$: $b \le c$." and stated(mine).unshown == 1
    with pytest.raises(InputError, match=r"the statement of mine: the claim has no \\part\{3\}"):
        stated(theorem("a <= b", statement=r"$\part{3}$"))
