"""The spellings of lecture notes, and the refusal of what has two readings."""

import numpy as np
import pytest

from tutor.errors import InputError
from tutor.language import Vocabulary, evaluate, parse, show
from tutor.language.shapes import Context, Formula, Use, read, settle

VALUES = {
    "t": -2.0,
    "u": np.array([1.0, -2, 2]),
    "v": np.array([2.0, 1, 4]),
    "A": np.array([[3.0, 0], [0, -4], [0, 0]]),
    "S": np.array([[2.0, 1], [1, 2]]),
}
KNOWN = Vocabulary.of(VALUES, shapes={name: np.shape(value) for name, value in VALUES.items()})
RUN = Vocabulary.of(
    ["k", "i", "m", "M", "fstar", "xstar"],
    ["x", "g", "f", "alpha"],
    ["f", "grad"],
    shapes={"x": ("n",), "g": ("n",), "xstar": ("n",), "alpha": (), "f": ()},
).with_other_letters()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("u[2] + u_3 + u₁ + u_{1+1}", -1),
        ("A[2, 2] + A_{11} + A_{2,2}", -5),
        ("A[2]", [0, -4]),
        ("A[:, 1] + (A S)_{1,2}", [6, 3, 3]),
        ("u[2:3]", [-2, 2]),
        ("u .* v", [2, -2, 8]),
        (r"u \odot v - u ⊙ v", [0, 0, 0]),
        ("u ./ v", [0.5, -2, 0.5]),
        ("S.^2", [[4, 1], [1, 4]]),
        ("S^2", [[5, 4], [4, 5]]),
        ("v log2(v)", [2, 0, 8]),
        (r"u·v + u \cdot v + <u, v> + u'v + u^\top v + u @ v", 48),
        ("2<u, v> - |<u, u>|", 7),
        ("||u|| ||u||", 9),
        (r"\|u\|^2_1 + \|u\|_\infty", 27),
        (r"1^T u + u^T 1 + \mathbf{1}^\top u + e^T u", 4),
        ("sum(u_i v_i, i, 1, 3)", 8),
        (r"\sum_{i=1}^3 u_iv_i + 1", 9),
        (r"\sum_i u_i^2", 9),
        ("Σ uᵢ²", 9),
        (r"\sum_{i<j} u_i u_j", -4),
        (r"\sum_{i,j} S_{ij}", 6),
        (r"\sum_{i=1}^{n-1} (u_{i+1} - u_i)^2", 25),
        (r"\prod_{i=1,\dots,3} v_i", 8),
        (r"\max_i u_i - v_i", -1),
        (r"\min_{2 \le i \le 3} |u_i|", 2),
        ("min(v[i], i, 1, 3)", 1),
        ("min(t, t, 0, 3)", -2),
        ("mean(v) + prod(u)", 7 / 3 - 4),
        ("S + t I", [[0, 1], [1, 0]]),
        ("diag(1, 2) S", [[2, 1], [2, 4]]),
        (r"trace(S) + tr(S) + det(S) + \lambda_{\max}(S)", 14),
        (r"norm(A, fro) + \|A\|_F + norm(A, nuclear) + \|A\|_* + norm(A)", 28),
        (r"\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix} \begin{bmatrix} 1 \\ t \end{bmatrix}", [-3, -5]),
        (r"\begin{cases} t^2/2 & |t| \le 1 \\ |t| - 1/2 & \text{otherwise} \end{cases}", 1.5),
        (r"\begin{cases} 1, & \text{if } t > 0 \ 2, & \text{if } t < 0 \end{cases}", 2),
        ("cases(u if u >= 0, 0 otherwise)", [1, 0, 2]),
        ("(u)_+ - [u]_{-} + (t)^+", [1, -2, 2]),
        ("u(2) + S(1, 2) + sum(u(i) v(i), i, 1, 3) + t(1 + 1)", 3),
        ("[2 -1; -1 3] [[1 0] [0 2]] [1 - 2, 1]", [-4, 7]),
        ("||u||1 + ‖u‖∞", 7),
        ("S 1 - t 1 + tI [1 1]", [3, 3]),
        ("[u; v]", [1, -2, 2, 2, 1, 4]),
        ("prox(norm(x, 1), x, u)", [0, -1, 1]),
        ("prox(norm(x), x, u)", [2 / 3, -4 / 3, 4 / 3]),
        ("prox(norm(x)^2/2, x, u)", [0.5, -1, 1]),
        ("proj(sum(x) = 1 and x >= 0, x, u)", [0, 0, 1]),
        ("proj({x : norm(x, 1) <= 2}, x, u)", [0, -1, 1]),
        ("proj([0, 1], x, t)", 0),
        ("proj(X ⪰ 0, X, S - 2I)", [[0.5, 0.5], [0.5, 0.5]]),
        ("diff(u^T u + v^T u, u)", [4, -3, 8]),
        ("diff(ln(det(S)), S)", [[2 / 3, -1 / 3], [-1 / 3, 2 / 3]]),
    ],
)
def test_value(text, value):
    known = Vocabulary.of(VALUES, closed=False, shapes=KNOWN.shape_of)
    assert evaluate(read(text, known), VALUES) == pytest.approx(np.array(value, dtype=float))


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("t in [-2, 0]", True),
        (r"t \in ]-2, 0[", False),
        ("t in (-2, 0]", False),
        (r"t ∈ (-\infty, 0)", True),
        ("t in {1, -2}", True),
        ("v in R^3_+", True),
        ("u in {x : norm(x) <= 2}", False),
        (r"u \in \{x | x^T v = 8\}", True),
        ("t > 0 <=> t^3 > 0", True),
        ("t > 0 <=> t^2 > 0", False),
        ("u_i <= v_i for i = 1, ..., 3", True),
        (r"v_i \le v_{i+1}, \quad i = 1, \dots, 2", False),
        ("S ⪰ I", True),
        (r"S \preceq 2.5 I", False),
        (r"v \succeq u", True),
    ],
)
def test_statement(text, holds):
    assert evaluate(read(text, KNOWN), VALUES) is holds


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (r"f(x^{k+1}) \leq f(x^k)", "f(x[k+1]) <= f(x[k])"),
        ("x^{(k)} - x⁽ᵏ⁾ + x^0", "x[k] - x[k] + x[0]"),
        (r"\alpha^{(k)} g^k", "alpha[k] g[k]"),
        ("f(x(k+1)) + alpha(k)", "f(x[k+1]) + alpha[k]"),
        (r"\nabla f_{k+1}", "grad(x[k+1])"),
        ("f^{k+1} - f^*", "f[k+1] - fstar"),
        ("x_1^{k+1} - x^*_1", "x[k+1][1] - xstar[1]"),
        (r"(1 - \mu/L)^k", "(1 - m/M)^k"),
        (r"\min_{0 \le i \le k} \|g_i\|", "min(norm(g[i]), i, 0, k)"),
    ],
)
def test_iterates(text, plain):
    assert parse(text, RUN) == parse(plain, RUN)


@pytest.mark.parametrize(
    ("text", "known", "readings"),
    [
        ("alpha^k", RUN, r"α\[k\] or as the power α\[k\]ᵏ"),
        ("f(x^2)", RUN, r"x\[2\] or as the power x\[k\]²"),
        ("||u||2", KNOWN, r"‖…‖_2 or as ‖…‖\^2"),
        ("u v <= 1", KNOWN, "uᵀv or as u ⊙ v"),
        ("S <= 3 I", KNOWN, "entry by entry, or as S ⪯ 3I"),
        ("det(S + 1)", KNOWN, "a multiple of I or as added to every entry"),
        ("sqrt(S) u", KNOWN, "as the matrix S.*, or as the root of each entry"),
        ("norm([u, v])", KNOWN, "the norm of a matrix, or as ‖stack"),
        ("norm(A, 1)", KNOWN, "an induced norm, or as that of all the entries"),
    ],
)
def test_two_readings_are_both_shown(text, known, readings):
    with pytest.raises(InputError, match=readings):
        read(text, known)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A u", r"A \(a 3 × 2 matrix\) by u \(a vector of length 3\)"),
        ("u + A^T v", r"u \(a vector of length 3\) and Aᵀv \(a vector of length 2\)"),
        ("S = A", r"S \(a 2 × 2 matrix\) with A \(a 3 × 2 matrix\)"),
        ("det(A)", "square matrix, not A"),
        ("dot(u, S[1])", "length 3.*length 2"),
        (r"\sum_i u_i S_{ii}", "lengths differ: 3 and 2"),
        (r"-\sum_i u_i + v_i", "not clear where this sum ends"),
        ("u_1 + ... + u_3", "dots cannot be filled in"),
        ("u_i >= 0, i = 1, 3, ..., 9", "steps of 1"),
        (r"\begin{cases} 1 & t > 0", r"needs a name, some rows and an \\end"),
    ],
)
def test_a_mismatch_names_both_shapes_and_a_mistake_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text, KNOWN)


@pytest.mark.parametrize(
    ("text", "shapes"),
    [
        ("norm(A x - y)", {"x": (2,), "y": (3,)}),
        ("x^T P x + u^T x", {"x": (3,), "P": (3, 3)}),
        ("norm(A X - A S, fro)", {"X": (2, 2)}),
        ("sum((x_i - i)^2, i, 1, 4) + y", {"x": (4,), "y": ()}),
        ("norm(x)^2 + x_3", {"x": (3,)}),
        ("eigmax(S + a I + b S)", {"a": (), "b": ()}),
        ("norm(x - [1, 2])", {"x": (2,)}),
        ("x y + x1", {"x": (), "y": (), "x1": ()}),
    ],
)
def test_the_shapes_of_unknowns_are_inferred(text, shapes):
    known = Vocabulary.of(VALUES, closed=False, shapes=KNOWN.shape_of)
    assert settle([Formula(parse(text, known), is_number=True)], Context(known, Use.PROBLEM)).shapes == shapes


@pytest.mark.parametrize(
    "text",
    [
        r"\min_{t=1}^3 t^2",
        r"X_{ij} \ge 0 \forall i, j",
        r"x \in \mathbb{R}^{3 \times 2}",
        "y in {A^T u : norm(u) <= 1}",
        "a < b <=> b > a",
        r"(A x)_{j+1} + \|X\|_F^2 + \|X\|_*",
        r"X \succeq 0",
    ],
)
def test_what_is_shown_reads_back(text):
    assert parse(show(parse(text))) == parse(text)
