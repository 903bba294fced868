import numpy as np
import pytest

from tutor.errors import InputError
from tutor.problems.io.sheet import read_problem, read_sheet

ALIGNED = r"""\[\begin{aligned}
& \underset{x \in \mathbb{R}^2}{\text{minimize}} && \frac12 x^\top P x + q^\top x \\
& \text{subject to} && x_i \ge 0, \quad i = 1,\dots,2, \\
& && \mathbf{1}^T x = 1.
\end{aligned}\]
where $P = \begin{pmatrix} 2 & 0 \\ 0 & 1 \end{pmatrix}$ and $q = (1, -1)^T$."""
ARRAY = r"""\begin{equation*}\begin{array}{ll}
\mbox{maximize} & 3x + 5y \\
\mbox{s.t.} & x \le 4 \\ & -x + y \le 2 \\ & x, y \geq 0
\end{array}\end{equation*}"""


@pytest.mark.parametrize(
    ("text", "value_at_1_2", "constraints"),
    [
        ("x^2 + 3y^2", 13, 0),
        ("x^2 + 10y^2 subject to x + y >= 1; x <= 3 from 2, 0", 41, 2),
        ("min x^2  # the first term\n  + 3y^2\ns.t. x + y\n  - 3 >= 1\n  -x + y <= 1", 13, 2),
        ("Maximize: x y\nsubject to\n  y = 2x + 1\n  x >= 0", 2, 2),
        ("max (x - 3)(y + 1)", -6, 0),
        ("max (x - 3)(y + 1) + min(x, y)", -5, 0),
        ("max(x, y) + x^2", 3, 0),
        ("minimize x^2 + y^2\ny = 1 - x", 5, 1),
        ("min_{x >= 0} norm(x - [0, 4])^2", 5, 2),
        ("Let A = [1 2; 3 4]\nminimize norm(A w)^2 over w in R^2", 146, 0),
        ("minimize norm(A x - b, 1)\nA = [1 -2\n     3 4]\nb = (1, 1)", 14, 0),
        ("minimize norm(x - b)^2 where b = [0,\n 4]", 5, 0),
        (ALIGNED, 2, 3),
        (ARRAY, 13, 4),
        (r"\max_{x,y} x y \text{ s.t. } \begin{cases} x + y = 2 \\ x \ge 0 \end{cases}", 2, 2),
        (r"\min y + \begin{cases} x^2 & x \le 0 \\ 3 x^2 & \text{otherwise} \end{cases}", 5, 0),
        ('minimize = "c^T x"\nsubject_to = ["x >= 0"]\nc = [3, 4]', 11, 2),
        ("P = [[2, 0], [0, 2]]\nq = [1, 1]", 8, 0),
        ("solve x + y = 4\n x y = 1", 1, 0),
        ("fit y = a + b x\nx = [1, 2]\ny = [3, 3]", 2, 0),
    ],
)
def test_the_ways_to_write_a_problem(text, value_at_1_2, constraints):
    problem = read_problem(text)
    assert problem.in_users_sense(problem.objective(np.array([1.0, 2.0]))) == pytest.approx(value_at_1_2)
    assert len(problem.constraints) == constraints


def test_a_sheet_becomes_the_keys_of_a_problem_file():
    text = "min c^T x\ns.t. A x = b, x >= 0\nwhere A = A.csv, b = [4] and c = [1, 2]\nstart 1, 1"
    assert read_sheet(text).document == {
        "minimize": "c^T x",
        "subject_to": ["A x = b", "x >= 0"],
        "A": {"file": "A.csv"},
        "b": [4],
        "c": [1, 2],
        "start": "1, 1",
    }


def test_data_among_the_constraints_are_named_in_a_note():
    problem = read_problem("min norm(x)^2 + tau sum(x)\ns.t. a^T x = 1\na = [1, 2]\ntau = 3")
    assert len(problem.constraints) == 1 and "Read as data, not as constraints: a, τ." in problem.notes[0]


def test_a_number_among_the_constraints_is_never_guessed_at():
    opening = "min x^2 + z^2\ns.t. x + z >= 1"
    with pytest.raises(InputError, match="Write 'subject to z = 1' or 'where z = 1'"):
        read_problem(opening + "\nz = 1")
    assert "Read as data, not as constraints: z." in read_problem("min x^2 + z^2\nz = 1").notes[0]
    assert read_problem(opening + "\nwhere z = 1").variables == ("x",)
    assert len(read_problem(opening + "\nsubject to z = 1").constraints) == 2
    assert "z = 1 is read as a constraint" in read_problem(opening + ", z = 1").notes[0]
    assert len(read_problem("min_{x, z} x^2 + z^2\ns.t. x + z >= 1\nz = 1").constraints) == 2


@pytest.mark.parametrize("line", ["start 1, 2", "starting from x = [1, 2]", "x0 = [1, 2]", "x^{(0)} = (1, 2)"])
def test_the_start(line):
    assert read_problem(f"min norm(x - [3, 3])^2\n{line}").start.tolist() == [1, 2]


def test_x0_is_data_where_a_formula_uses_it():
    problem = read_problem("min norm(x - x0)^2\nx_0 = [1, 2]")
    assert problem.start is None and problem.objective(np.zeros(2)) == 5


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (r"\min_x (x - c)^2", "c has no value"),
        ("max(x(1 - x))", "two ways"),
        ("minimize x^2\nmaximize x", "second"),
        ("minimize x^2\n y^2", "neither a constraint nor data"),
        ("min a x^2 where a = 1, a = 2", "a is given twice"),
        ("subject to x >= 0", "no objective"),
        ("min x^2 + (y\ns.t. x >= 1", r"x\^2 \+ \(y\n +\^"),
        ("zigzog", "Did you mean 'zigzag'"),
    ],
)
def test_what_is_refused(text, says):
    with pytest.raises(InputError, match=says):
        read_problem(text)


def test_a_name_a_path_and_a_data_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my problem.toml").write_text('minimize = "x^2"')
    np.savez("d.npz", c=[1.0, 2.0, 3.0])
    assert read_problem(" zigzag\n").name == "zigzag"
    assert read_problem('"my problem.toml"').variables == ("x",)
    assert read_problem("min norm(x - c)^2\ndata = d.npz").n == 3
