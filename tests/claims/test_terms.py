"""Powers, sums, entries and matrices in the prover alone. Each true claim has false neighbours that are not proved."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from generators.term_values import Model, draw_run, draw_value

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.exact import prove
from tutor.claims.exact.decision import Effort
from tutor.claims.exact.inference import Reasoner
from tutor.claims.exact.step import Step
from tutor.claims.exact.translation import Inexact, Shapes, Translator
from tutor.claims.free_values import FreeValues
from tutor.claims.statement import Reader
from tutor.claims.subject import Subject
from tutor.language.nodes import conjuncts
from tutor.language.vocabulary import RUN_INDICES
from tutor.proofs.scope import ProofScope

WHOLE = "k in Z; k >= 0"
VECTORS = "x in R^n; y in R^n; s in R^n"

# A claim, its hypotheses, and changes to either that make it false or undefined. The first change is put to the
# prover. For the others each side fact is evaluated, which costs less.
POWERS = [
    ("r^(k+1) = r r^k", WHOLE, ("k >= 0", "k >= -1"), ("r r^k", "r^k")),
    ("r^(k+1) = r r^k", "r >= 0; k >= 0", ("k >= 0", "k >= -1")),
    ("r^k = r r^(k-1)", "k in Z; k >= 1", ("k >= 1", "k >= 0")),
    ("r^(2k) = (r^k)^2", WHOLE, ("(r^k)^2", "2 r^k")),
    ("r^(2k) >= 0", WHOLE, (">= 0", "> 0"), ("2k", "2k+1")),
    ("(a b)^k = a^k b^k", WHOLE, ("a b", "a + b")),
    ("(a/b)^k b^k = a^k", f"{WHOLE}; b != 0", ("b != 0", "b >= 0")),
    ("sqrt(r)^k = r^(k/2)", f"{WHOLE}; r >= 0", ("k/2", "k")),
    ("(r^(k/2))^2 = r^k", f"{WHOLE}; r >= 0", ("r >= 0", "r <= 1")),
    (
        "0 <= r^k <= 1",
        f"{WHOLE}; 0 <= r <= 1",
        ("0 <= r^k", "0 < r^k"),
        ("r^k <= 1", "r^k < 1"),
        ("0 <= r <=", "-1 <= r <="),
    ),
    ("r^k <= 1", "0 <= r <= 1; k >= 0", ("k >= 0", "k >= -1")),
    ("r^k <= r", "k in Z; k >= 1; 0 <= r <= 1", ("k >= 1", "k >= 0")),
    ("a^k <= b^k", f"{WHOLE}; 0 <= a <= b", ("0 <= a", "-9 <= a"), ("a^k <=", "a^k <")),
    ("((M - m)/(M + m))^(2k) <= (1 - m/M)^k", f"{WHOLE}; 0 < m <= M", ("(1 - m/M)^k", "(1 - m/M)^(5k)")),
    ("r^k <= r^j", "j in Z; k in Z; 0 <= j <= k; 0 <= r <= 1", ("r <= 1", "r <= 2")),
    ("r^j r^(k-j) = r^k", "j in Z; k in Z; 0 <= j <= k; r > 0", ("k-j", "k+j")),
    ("(1 - t)^k <= exp(-t k)", f"{WHOLE}; 0 <= t <= 1", ("t <= 1", "t <= 4"), ("-t k", "-2 t k")),
    ("(1 + t)^k >= 1 + k t", f"{WHOLE}; t >= -1", ("k t", "2 k t"), ("t >= -1", "t >= -9")),
    ("r^k <= eps", "k >= ln(eps)/ln(r); 0 < r < 1; 0 < eps < 1", ("k >=", "k <=")),
    ("C r^k <= eps", f"{WHOLE}; k >= ln(C/eps)/ln(1/r); 0 < r < 1; eps > 0; C > 0", ("C/eps", "eps/C")),
    ("(1 - 1/c)^k <= eps", f"{WHOLE}; k >= c ln(1/eps); c >= 1; eps > 0", ("c ln", "ln")),
    ("r^(2^(k+1)) = (r^(2^k))^2", f"{WHOLE}; r > 0", ("(k+1)", "(k+2)")),
    ("x <= ceil(x) < x + 1", "", ("x <= ceil", "x < ceil")),
    ("k >= ln(eps)/ln(r)", "r^k <= eps; 0 < r < 1; eps > 0", ("r^k <=", "r^k >=")),
]
SUMS = [
    ("sum(1/i, i, 1, n) <= 1 + ln(n)", "", ("1 + ln", "ln")),
    ("sum(c/sqrt(i + 1), i, 0, k) >= 2 c (sqrt(k + 2) - 1)", "c > 0", ("c > 0", "c < 0")),
    ("prod(i/(i + 2), i, 1, k) = 2/((k + 1) (k + 2))", "", ("2/(", "1/(")),
    ("sum(i, i, 1, n) = n (n + 1)/2", "", ("i, 1", "i, 2")),
    ("sum((2i - 1)^2, i, 1, n) = n (4 n^2 - 1)/3", "", ("/3", "/2")),
    ("sum(1, i, j, k) = k - j + 1", "j in Z; k in Z; j <= k + 1", ("k + 1", "k + 2")),
    ("sum(i, i, j, k) = 0", "j in Z; k in Z; k < j", ("k < j", "k <= j")),
    ("sum(r^i, i, 0, k) = (1 - r^(k+1))/(1 - r)", "r != 1", ("(k+1)", "k")),
    ("sum(r^(k-i), i, 0, k) <= 1/(1 - r)", "0 <= r < 1", ("0 <= r", "-1 <= r")),
    ("sum(i/2^i, i, 1, n) = 2 - (n + 2)/2^n", "", ("n + 2", "n + 1")),
    ("sum(1/(i (i + 1)), i, 1, n) = n/(n + 1)", "", ("i, 1, n", "i, 0, n")),
    ("sum(sqrt(i + 1) - sqrt(i), i, 0, k) = sqrt(k + 1)", "", ("sqrt(k + 1)", "sqrt(k)")),
    ("sum(1/i, i, 1, n + 1) = sum(1/(i + 1), i, 0, n - 1) + 1/(n + 1)", "", ("1/(n + 1)", "1/n")),
    ("sum(1/sqrt(i), i, 1, n) >= sqrt(n)", "", (">= sqrt", "> sqrt")),
    ("sum(1/i^2, i, 1, n) <= sum(1/i, i, 1, n)", "", ("<=", "<")),
    ("sum(sum(1, j, 1, i), i, 1, n) = n (n + 1)/2", "", ("j, 1, i", "j, 1, n")),
    ("prod(r, i, 1, n) = r^n", "", ("i, 1", "i, 0")),
    ("prod(i/(i + 1), i, 1, n) = 1/(n + 1)", "", ("i, 1", "i, 2")),
    ("0 < prod(1 - 1/(i^2 + 1), i, 1, n) <= 1", "", ("i, 1", "i, 0")),
    ("min(1/i, i, 1, n) = 1/n", "", ("min", "max")),
    (r"(\sum_{i=1}^n a_i b_i)^2 <= (\sum_{i=1}^n a_i^2) (\sum_{i=1}^n b_i^2)", "", ("<=", "<")),
    (r"\sum_i a_i b_i >= 0", "a_i >= 0 for all i; b >= 0", ("b >= 0", "b <= 1")),
    (r"\min_i a_i <= mean(a)", "", ("min", "max")),
]
ENTRIES = [
    ("dot(s, x) >= 0", "s >= 0; x >= 0", ("dot(s, x) >=", "dot(s, x) >"), ("s >= 0", "not (s < 0)")),
    ("dot(s, x) > 0", "s > 0; x > 0", ("s > 0", "s >= 0")),
    ("dot(s, l) <= dot(s, x) <= dot(s, u)", "l <= x <= u; s >= 0", ("s >= 0", "s >= -1")),
    ("x + 2 y >= 0", f"{VECTORS}; x >= 0; y >= 0", ("x + 2", "x - 2")),
    ("x = y", f"{VECTORS}; x >= y; x <= y", ("x <= y", "x <= y + 1")),
    ("dot(c, x) >= dot(b, y)", "A x = b; x >= 0; A^T y <= c", ("<= c", ">= c"), ("A x = b", "A x >= b")),
    ("dot(b, y) >= 0", "A x <= b; y >= 0; A^T y = 0", ("A^T y = 0", "A^T y >= 0")),
    ("x .* s = 0", "x >= 0; s >= 0; dot(x, s) = 0", ("s >= 0", "s >= -1"), ("x .* s", "x")),
    ("dot(x, s) = 0", "x .* s = 0", ("x .* s = 0", "x .* s >= 0")),
    ("s = 0", "x > 0; s >= 0; dot(x, s) = 0", ("x > 0", "x >= 0")),
    ("dot(c, z) >= dot(c, x)", "G z <= h; l >= 0; c + G^T l = 0; l .* (G x - h) = 0", ("l >= 0", "l <= 0")),
    ("min(c) <= dot(c, x) <= max(c)", "x >= 0; sum(x) = 1", ("= 1", "<= 1")),
    ("x <= 1", "x >= 0; sum(x) = 1", ("x <= 1", "x < 1"), ("x >= 0", "x >= -1")),
    ("norm(x) <= 1", "x >= 0; 1^T x = 1", ("x >= 0", "x >= -1")),
    ("norm(max(w, 0)) <= norm(w)", "w in R^n", ("<=", "<")),
    ("dot(max(w, 0), max(-w, 0)) = 0", "w in R^n", ("-w", "1 - w")),
    ("dot(w, x) >= dot(l, max(w, 0)) - dot(u, max(-w, 0))", "l <= x <= u", ("dot(u,", "dot(l,")),
    ("dot(v, x) <= t norm(x, 1)", "abs(v) <= t; v in R^n", ("abs(v)", "v"), ("x, 1", "x, 2")),
    ("abs(dot(s, x)) <= norm(s, inf) norm(x, 1)", "", ("x, 1", "x, inf")),
    ("norm(x, inf) <= norm(x) <= norm(x, 1) <= sqrt(n) norm(x)", "", ("sqrt(n)", "1")),
    ("norm(x) <= sqrt(n) norm(x, inf)", "", ("sqrt(n)", "9")),
    ("norm(x + y, 1) <= norm(x, 1) + norm(y, 1)", "", ("<=", "=")),
    ("norm(x + y, inf) <= norm(x, inf) + norm(y, inf)", "", ("<=", "=")),
    ("norm(y, 1) >= norm(x, 1) + dot(sign(x), y - x)", "", ("y - x", "x - y")),
    ("norm(x)^2/2 + norm(A x - b, 1) >= -norm(A^T u)^2/2 - dot(b, u)", "norm(u, inf) <= 1", ("<= 1", "<= 2")),
    ("sum(x - ln(x)) >= n", "x > 0", ("x > 0", "x >= 0")),
    ("x[1] >= 0", "x >= 0; x in R^n", ("x >= 0", "sum(x) >= 0")),
    ("min(x) < 0", "not (x >= 0); x in R^n", ("min", "max")),
    ("dot(x, diag(d) x) >= 0", "d >= 0", ("d >= 0", "sum(d) >= 0")),
]
MATRICES = [
    ("A x = 0", "A ⪰ 0; dot(x, A x) = 0", ("⪰ 0", "= A^T")),
    ("dot(g, d) < 0", "H ≻ 0; H d = -g; g != 0", ("g != 0", "g = g")),
    ("dot(x, A y) = dot(A x, y)", "A = A^T", ("A = A^T", "A = -A^T")),
    ("norm(A x) = norm(x)", "A^T A = I", ("A^T A", "A A")),
    ("norm(P x) <= norm(x)", "P^2 = P; P = P^T", ("P = P^T", "P = P")),
    ("(I - P)^2 = I - P", "P^2 = P; P = P^T", ("= I - P", "= P")),
    ("(A B)^T = B^T A^T", "", ("B^T A^T", "A^T B^T")),
    ("x = A^-1 b", "A x = b; det(A) != 0", ("det(A) != 0", "b = b")),
    ("A^T (b - A (A^T A)^-1 A^T b) = 0", "det(A^T A) != 0", ("A^T (b", "A (b")),
    ("dot(x, A x) >= 0", "A ⪰ 0", (">= 0", "> 0"), ("A ⪰ 0", "A >= 0")),
    ("dot(x - y, A (x - y)) > 0", "A ≻ 0; x != y", ("≻", "⪰")),
    ("m norm(x)^2 <= x^T A x <= M norm(x)^2", "m I ⪯ A ⪯ M I", ("m norm", "M norm")),
    ("x^T A x <= x^T B x", "A ⪯ B", ("x^T A x <= x^T B x", "norm(A x) <= norm(B x)")),
    ("eigmin(A) norm(v)^2 <= dot(v, A v) <= eigmax(A) norm(v)^2", "A = A^T", ("A = A^T", "A = A^T + B")),
    ("A^T A + t I ≻ 0", "t > 0", ("t > 0", "t >= 0")),
    ("A + B ⪰ 0", "A ⪰ 0; B ⪰ 0", ("A + B", "A - B"), ("A + B", "A B + B A")),
    ("B^T A B ⪰ 0", "A ⪰ 0", ("B^T A B", "B A B")),
    ("norm(A x)^2 <= M dot(x, A x)", "0 ⪯ A ⪯ M I", ("0 ⪯", "-I ⪯")),
    ("norm(x - A x/M)^2 <= (1 - m/M)^2 norm(x)^2", "m I ⪯ A ⪯ M I; 0 < m <= M", ("m/M)^2", "m/M)^3")),
    ("dot(g, H^-1 g) > 0", "H ≻ 0; g != 0", ("≻", "⪰")),
    ("norm(g)^2/M <= dot(g, H^-1 g) <= norm(g)^2/m", "m I ⪯ H ⪯ M I; 0 < m <= M", ("0 < m", "-1 < m")),
    ("4 m M dot(x, A x) dot(x, A^-1 x) <= (m + M)^2 norm(x)^4", "m I ⪯ A ⪯ M I; 0 < m <= M", ("4 m", "5 m")),
    ("norm(A x) <= norm(A) norm(x)", "", ("<=", ">=")),
    ("norm(A B) <= norm(A) norm(B)", "A^T A ⪰ 0; B^T B ⪰ 0", ("<=", "=")),
    ("dot(x, A y) <= norm(x, A) norm(y, A)", "A ⪰ 0", ("⪰ 0", "= A^T")),
    ("norm(A^(1/2) x)^2 = dot(x, A x)", "A ⪰ 0", ("⪰ 0", "= A^T")),
    ("(B - B s s^T B/(s^T B s) + y y^T/(y^T s)) s = y", "B ≻ 0; y^T s > 0; s != 0", ("y^T s > 0", "y^T s >= 0")),
    (
        "dot(d, H d)/2 + dot(g, d) >= dot(p, H p)/2 + dot(g, p)",
        "H + t I ⪰ 0; (H + t I) p = -g; t >= 0; norm(d) <= norm(p)",
        ("t >= 0", "t <= 0"),
    ),
]
# A claim about a run on smooth convex functions, the premises, and the changes.
FALLS = "f[i+1] <= f[i] - norm(g[i])^2/(2M) for i = 0, ..., k"
STEPS = "alpha[i] > 0 for i = 0, ..., k"
MEAN = "mean(x[i], i, 0, k)"
RUNS = [
    ("f[k+1] = f(x[k] - g[k]/M)", "x[k+1] = x[k] - grad(x[k])/M", ("f[k+1]", "f[k]")),
    ("x[max(k - 1, 0)] = x[k-1]", "k >= 1", ("x[k-1]", "x[k]")),
    ("sum(f[i] - f[i+1], i, 0, k) = f[0] - f[k+1]", "", ("f[k+1]", "f[k]"), ("i, 0", "i, 1")),
    ("sum(f[k] - f[k+1], k, 0, N - 1) = f[0] - f[N]", "", ("f[N]", "f[k]")),
    ("sum((i + 1) f[i+1] - i f[i], i, 0, k - 1) = k f[k]", "", ("i f[i]", "(i + 1) f[i]")),
    ("sum(f[i] - f[i+1], i, j, k) = f[j] - f[k+1]", "j <= k + 1", ("k + 1", "k + 2")),
    ("sum(f[i], i, 1, k - 1) + f[k] = sum(f[j+1], j, 0, k - 1)", "k >= 1", ("k >= 1", "k >= 0")),
    ("sum(x[i+1] - x[i], i, 0, k) = x[k+1] - x[0]", "", ("x[0]", "x[1]")),
    ("sum(dot(g[0], x[i]), i, 0, k) = dot(g[0], sum(x[i], i, 0, k))", "", ("dot(g[0], x[i])", "dot(g[i], x[i])")),
    ("sum(f[i]/r^i - f[i+1]/r^(i+1), i, 0, k) = f[0] - f[k+1]/r^(k+1)", "r > 0", ("r > 0", "r >= 0")),
    ("sum(r^(k+1-i) f[i], i, 0, k + 1) = r sum(r^(k-i) f[i], i, 0, k) + f[k+1]", "r > 0", ("= r sum", "= sum")),
    (f"f({MEAN}) = f(sum(x[j], j, 0, k)/(k + 1))", "", ("j, 0", "j, 1")),
    (f"(k + 2) mean(x[i], i, 0, k + 1) = (k + 1) {MEAN} + x[k+1]", "", ("x[k+1]", "x[k]")),
    ("sum(norm(g[i])^2, i, 0, k) >= norm(g[k])^2", "", ("g[k]", "g[k+1]")),
    ("sum(norm(g[i])^2, i, 0, j) <= sum(norm(g[i])^2, i, 0, k)", "j <= k", ("j <= k", "k <= j")),
    ("sum(norm(g[i])^2, i, 0, k) <= 2 M (f[0] - f[k+1])", FALLS, ("2 M", "M"), ("..., k", "..., k - 1")),
    (
        "(k + 1) f[k+1] <= sum(f[i+1], i, 0, k)",
        "f[k+1] <= f[i+1] for i = 0, ..., k",
        ("(k + 1) f[k+1]", "(k + 1) f[k]"),
    ),
    ("min(f[i], i, 0, k) = f[k]", "f[k] <= f[i] for i = 0, ..., k", ("min", "max")),
    ("(k + 1) min(norm(g[i])^2, i, 0, k) <= sum(norm(g[i])^2, i, 0, k)", "", ("k + 1", "k + 2"), ("min", "max")),
    ("min(norm(g[i])^2, i, 0, k) <= 2 M (f[0] - f[k+1])/(k + 1)", FALLS, ("(k + 1)", "(k + 2)")),
    ("min(norm(g[i]), i, 0, k)^2 = min(norm(g[i])^2, i, 0, k)", "", ("= min", "= max")),
    ("min(f[i], i, 0, k + 1) = min(min(f[i], i, 0, k), f[k+1])", "", ("f[k+1]", "f[k]")),
    ("min(f[i] - pstar, i, 0, k) = min(f[i], i, 0, k) - pstar", "", ("= min(f[i], i, 0", "= min(f[i+1], i, 0")),
    ("min(f[i], i, 0, k) <= f[j]", "j <= k", ("j <= k", "j <= k + 1")),
    ("min(f[i], i, 1, k) <= f[k]", "k >= 1", ("k >= 1", "k >= 0")),
    ("sum(alpha[i], i, 0, k) > 0", STEPS, ("i, 0, k", "i, 1, k"), ("alpha[i] > 0", "alpha[i] >= 0")),
    ("sum(1/alpha[i], i, 0, k) > 0", STEPS, ("i, 0, k", "i, 0, k + 1")),
    (
        "sum(alpha[i], i, 0, k) (min(f[i], i, 0, k) - pstar) <= sum(alpha[i] (f[i] - pstar), i, 0, k)",
        STEPS,
        ("> 0", "< 0"),
    ),
    (
        "min(f[i], i, 0, k) - pstar <= r/sum(alpha[i], i, 0, k)",
        f"{STEPS}; sum(alpha[i] (f[i] - pstar), i, 0, k) <= r",
        ("min", "max"),
    ),
    (
        "sum(alpha[i]^2 norm(g[i])^2, i, 0, k) <= M^2 sum(alpha[i]^2, i, 0, k)",
        "norm(g[i]) <= M for i = 0, ..., k",
        ("M^2", "M"),
    ),
    (
        "sum(alpha[i]^2 norm(g[i])^2, i, 0, k) <= max(norm(g[i]), i, 0, k)^2 sum(alpha[i]^2, i, 0, k)",
        "",
        ("max", "min"),
    ),
    (
        "2 sum(dot(g[i], x[i]), i, 0, k) <= sum(norm(g[i])^2, i, 0, k) + sum(norm(x[i])^2, i, 0, k)",
        "",
        ("2 sum", "3 sum"),
    ),
    ("norm(x[k] - x[0]) <= sum(norm(x[i+1] - x[i]), i, 0, k - 1)", "", ("x[k]", "x[k+1]")),
    ("norm(sum(g[i], i, 0, k))^2 <= (k + 1) sum(norm(g[i])^2, i, 0, k)", "", ("(k + 1)", "k")),
    (
        f"f({MEAN}) <= mean(f[j], j, 0, k)",
        f"f[j] >= f({MEAN}) + dot(grad({MEAN}), x[j] - {MEAN}) for j = 0, ..., k",
        ("mean(f[j]", "min(f[j]"),
    ),
    ("prod(alpha[i], i, 0, k + 1) = alpha[k+1] prod(alpha[i], i, 0, k)", "", ("alpha[k+1]", "alpha[k]")),
    ("f[k+1] <= (1 - m/M)^(k+1) r", "f[k] <= (1 - m/M)^k r; f[k+1] <= (1 - m/M) f[k]", ("(k+1) r", "(k+2) r")),
    ("(1 - m/M)^(k+1) <= exp(-(k + 1) m/M)", "", ("exp(-(k + 1) m/M)", "(1 - m/M)^(k+2)"), ("<=", "<")),
    ("0^k <= 1", "", ("<= 1", "= 0")),
    (
        "x[k] = x[0] - sum(g[i], i, 0, k - 1)/M",
        "x[i+1] = x[i] - g[i]/M for i = 0, ..., k - 1",
        ("..., k - 1", "..., k - 2"),
    ),
    ("sum(f[k - i], i, 0, k) = sum(f[i], i, 0, k)", "", ("k - i", "k + 1 - i")),
    (
        "prod(1 - alpha[i], i, 0, k) <= exp(-sum(alpha[i], i, 0, k))",
        "alpha[i] <= 1 for i = 0, ..., k",
        ("<= 1", "<= 9"),
    ),
    ("norm(x[k]) <= (1 - m/M)^(k/2) norm(x[0])", "norm(x[k])^2 <= (1 - m/M)^k norm(x[0])^2", ("k/2", "k")),
    (
        "sum(dot(x[i+1], x[i]) - dot(x[i], x[max(i - 1, 0)]), i, 0, k) = dot(x[k+1], x[k]) - norm(x[0])^2",
        "",
        (" - norm(x[0])^2", ""),
    ),
    ("dot(g[k], sum(alpha[i] x[i], i, 0, k)) = 0", "dot(g[k], x[i]) = 0 for i = 0, ..., k", ("= 0 for", ">= 0 for")),
    ("(k + 1) min(norm(g[i]), i, 0, k)^2 <= 2 M (f[0] - f[k+1])", FALLS, ("2 M", "M")),
]
QUADRATIC = [
    ("norm(x[k+1] - xstar, P)^2 <= (1 - m/M)^2 norm(x[k] - xstar, P)^2", "x[k+1] = x[k] - g[k]/M", ("M)^2", "M)^3")),
    (
        "f[k+1] = f[k] - r norm(g[k])^2/2",
        "g[k] != 0; r = norm(g[k])^2/dot(g[k], P g[k]); x[k+1] = x[k] - r g[k]",
        ("/2", ""),
    ),
    ("grad(x[k]) = P (x[k] - xstar)", "", ("- xstar", "+ xstar")),
    ("g[k+1] = g[k] - alpha[k] P g[k]", "x[k+1] = x[k] - alpha[k] g[k]", ("P g[k]", "g[k]")),
    ("f[k] - pstar = dot(g[k], P^-1 g[k])/2", "", ("/2", "")),
    ("hess(x[k]) = P and g[k] = P x[k] + q", "", ("+ q", "- q")),
    ("eigmin(P) = m and eigmax(P) = M", "", ("= m", "= M")),
    ("dot(g[k], P g[k]) > 0", "g[k] != 0", ("g[k] != 0", "x[k] != 0")),
    (
        "norm(x[k+1] - xstar) <= (1 - m/M) norm(x[k] - xstar)",
        "x[k+1] - xstar = (I - P/M) (x[k] - xstar)",
        ("1 - m/M", "1 - 2m/M"),
    ),
    (
        "x[k+1] - xstar = (I - P/M)^(k+1) (x[0] - xstar)",
        "x[k] - xstar = (I - P/M)^k (x[0] - xstar); x[k+1] = x[k] - g[k]/M",
        ("(k+1) (", "k ("),
    ),
]
CASES = [
    *((None, case) for case in (*POWERS, *SUMS, *ENTRIES, *MATRICES)),
    *(("convex", case) for case in RUNS),
    *(("quadratic", case) for case in QUADRATIC),
]
NAMES = [case[0] for _, case in CASES]


@cache
def read(text, assume, family):
    """The goal, its premises, what may be used silently, and the shapes."""
    texts = tuple(filter(None, assume.split("; ")))
    if family is None:
        statement = Reader(Claim(text, assume=texts)).statement()
        free = FreeValues(statement)
        whole = {name: name in free.positive for name in free.whole}
        return statement.conclusion, (), statement.hypotheses, Shapes(statement.free, whole=whole)
    reader, scope = run_on(family)
    goal, *premises = reader.bind([reader.formula(part) for part in (text, *texts)]).parts
    return goal, premises, list(scope.facts()), scope.shapes({"r": ()}, RUN_INDICES)


@cache
def run_on(family):
    subject = Subject(Claim("0 = 0", "gradient-descent", family, assume=("r = r",)))
    return subject.reader, ProofScope(subject, {"r": ()})


def follows(text, assume, family=None):
    goal, premises, silent, shapes = read(text, assume, family)
    with suppress(Inexact):
        return Reasoner(shapes, silent).follows(goal, premises)
    return False


def changed(text, assume, old, new):
    assert old in text or old in assume
    return (text.replace(old, new, 1), assume) if old in text else (text, assume.replace(old, new, 1))


def false_side_facts(text, assume, family, rng):
    """At one random point, with those statements as the premises that hold there."""
    (goal, premises, silent, shapes), n = read(text, assume, family), int(rng.integers(1, 4))
    values = draw_run(rng, n) | {name: float(rng.integers(5)) for name in RUN_INDICES} if family else {}
    values |= {name: draw_value(rng, len(shape), n) for name, shape in shapes.free.items()}
    values |= {name: float(rng.integers(1 if is_positive else -1, 5)) for name, is_positive in shapes.whole.items()}
    translate, given = Translator(shapes), []
    model = Model(translate, values, n)
    for part in (part for statement in (goal, *premises, *(() if family else silent)) for part in conjuncts(statement)):
        translate.needs, translate.exists = [], []
        with suppress(Inexact):
            facts = translate.facts(part)
            if part not in conjuncts(goal) and all(map(model.is_true, [*translate.needs, *translate.exists, *facts])):
                given += facts
    false = [fact for fact in translate.side_facts(given, model.holds) if not model.is_true(fact)]
    return [] if model.has_undefined_sum else false


@pytest.mark.parametrize(("family", "case"), CASES, ids=NAMES)
def test_claim_is_proved_and_its_false_neighbour_is_not(family, case, monkeypatch):
    """With the least effort that proves the claim, since a search that fails takes all that it is given."""
    monkeypatch.setattr(Step, "effort", Effort.LINEAR)
    if not follows(*case[:2], family):
        monkeypatch.setattr(Step, "effort", Effort.FULL)
        assert follows(*case[:2], family)
    assert not follows(*changed(*case[:2], *case[2]), family)


@pytest.mark.parametrize("seed", range(3))
def test_side_facts_are_true_at_random_points(seed):
    rng = np.random.default_rng(seed)
    for family, case in CASES[seed::3]:
        for text, assume in [changed(*case[:2], *change) for change in case[3:]] or [case[:2]]:
            assert not false_side_facts(text, assume, family, rng), (text, assume)


@pytest.mark.parametrize(
    "text",
    [
        "prod((i - 1)/i, i, 1, k) = 0",
        "sum(i/(i + k), i, 1, k) = sum(i/(i + k), i, 0, k - 1) + 1/2",
    ],
)
def test_an_empty_range_is_not_lost_where_a_fraction_cancels(text):
    assert follows(text, "k in Z; k >= 1")
    assert not follows(text, WHOLE)


def test_the_determinant_of_a_multiple_of_the_identity_depends_on_its_size():
    assert prove(Reader(Claim("det(2 eye(2)) = det(2 eye(3))")).statement()) is None


def test_plain_claim_about_entries_is_proved():
    assert check(Claim("dot(s, x) >= 0", assume=("s >= 0", "x >= 0")), effort=0.05).verdict == "proved"
    assert check(Claim("sum(i, i, 1, n) = n (n + 1)/2"), effort=0.05).verdict == "proved"


def test_vector_of_length_one_goes_with_every_entry():
    statement = Reader(Claim("norm(x + A y)^2 <= 2 norm(x)^2 + 2 (A y)^2", sizes={"A": (1, 2), "x": (3,)})).statement()
    assert prove(statement) is None


def test_functions_of_a_class_are_known_by_their_arguments():
    subject = Subject(Claim("0 = 0", "proximal-gradient", "composite"))
    reasoner = Reasoner(ProofScope(subject, {}).shapes({}, RUN_INDICES), [])

    def shown(goal, *premises):
        return reasoner.follows(subject.reader.formula(goal), list(map(subject.reader.formula, premises)))

    assert shown("proximal(x[k], alpha[k]) = proximal(x[0], M)", "x[k] = x[0]", "alpha[k] = M")
    assert not shown("proximal(x[k], alpha[k]) = proximal(x[0], M)", "x[k] = x[0]")
    assert shown("f[k] = f(x[k]) and f(xstar) = pstar")
    assert not shown("grad(xstar) = 0")
