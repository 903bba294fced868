"""Problem files as people save them, bad input, and a seeded fuzz of the text readers."""

import random
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from tutor.cli import execute
from tutor.errors import InputError
from tutor.files import MAX_DATA_BYTES, MAX_TOML_CHARACTERS
from tutor.problems.io import from_document, load

PROGRAM = 'maximize = "3x - y^2"\nsubject_to = ["x - y <= 4", "x + y = -1.5"]\nstart = [-1, 2]\n'
BOWL = 'minimize = "x^2 + y^2"\n'
FIT = 'fit = "y = a + b x"\ndata = "points.csv"\n'
POINTS = "x,y\n1,2.5\n2,-3\n4,1200.5\n"
MPS = "ROWS\n N c\n L r\nCOLUMNS\n x c -1.5 r 1\n y r 2\nRHS\n s r 4\nBOUNDS\n UP s x 3\nQUADOBJ\n y y 2\nENDATA\n"
MANUAL = re.findall(r"```toml\n(.*?)```", (Path(__file__).parents[3] / "docs/problems.md").read_text("utf-8"), re.S)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="problem.toml", encoding="utf-8"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return save


def assert_is_the_program(problem):
    x = np.array([2.0, 5.0])
    assert problem.maximize and problem.variables == ("x", "y") and problem.start.tolist() == [-1, 2]
    assert problem.objective(x) == -(6 - 25)
    assert problem.constraints.values(x).tolist() == [2 - 5 - 4, 2 + 5 + 1.5]
    assert problem.constraints.is_equality.tolist() == [False, True]


def assert_is_the_fit(problem):
    assert problem.variables == ("a", "b")
    assert problem.objective(np.array([1.0, 2.0])) == pytest.approx((0.5**2 + 8**2 + 1191.5**2) / 2)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "comment", "old", "new"),
    [
        *((name, "план", "-", "−") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("gbk", "生产计划", "<=", "≤"),
        ("gbk", "", "-", "－"),
        ("cp1251", "План выпуска", "-", "–"),
        ("cp1252", "Café", "^2", "²"),
        ("cp1252", "", "y^2", "y²·1"),
    ],
)
def test_encodings(saved, encoding, comment, old, new, line_end):
    text = f"# {comment}\n{PROGRAM.replace(old, new)}".replace("\n", line_end)
    assert_is_the_program(load(saved(text, encoding=encoding)))


@pytest.mark.parametrize(
    "text",
    [
        re.sub('"(.*?)"', r"“\1”", PROGRAM),
        re.sub('"(.*?)"', r"‘\1’", PROGRAM),
        re.sub(r"(?m)^\w+", lambda key: key[0].upper(), PROGRAM),
        PROGRAM.replace("maximize", "Maximise").replace("subject_to", "Subject-To"),
        PROGRAM.replace(" ", "\xa0").replace(",", "，"),
        PROGRAM.replace("3x", r"\frac{6}{2} \cdot x").replace("<=", r"\le"),
        PROGRAM.replace("[-1, 2]", "{ y = 2, X = -1 }"),
        PROGRAM.replace('["x - y <= 4", "x + y = -1.5"]', '"""\n  x - y <= 4\n  x + y = -1.5\n"""'),
        f"```toml\n{PROGRAM}```\n",
    ],
)
def test_spellings(saved, text):
    assert_is_the_program(load(saved(text)))


@pytest.mark.parametrize("name", ["P.TOML", "p.toml.txt", "p.2.txt", "p"])
def test_extensions(saved, name):
    assert_is_the_program(load(saved(PROGRAM, name)))


@pytest.mark.parametrize(("name", "encoding"), [("a.QPS", "utf-16"), ("a.mps.txt", "utf-8-sig")])
def test_mps_as_notepad_saves_it(saved, name, encoding):
    problem = load(saved(MPS.replace("-", "−").replace("\n", "\r\n"), name, encoding))
    assert problem.objective(np.array([2.0, 3.0])) == -3 + 9


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("x >= 1\ny >= 2", ["x ≥ 1", "y ≥ 2"]),
        ("x >= 1,\n-y >= 2", ["x ≥ 1", "−y ≥ 2"]),
        ("x +\ny <= 1\nx >= 0", ["x + y ≤ 1", "x ≥ 0"]),
        ("x\n+ y <= 1", ["x + y ≤ 1"]),
        ("x + y <= 4, x, y >= 0", ["x + y ≤ 4", "x ≥ 0", "y ≥ 0"]),
        ("0 <= x, y, z <= 1", ["0 ≤ x", "x ≤ 1", "0 ≤ y", "y ≤ 1", "0 ≤ z", "z ≤ 1"]),
        ("0 <= x; y <= 1", ["0 ≤ x", "y ≤ 1"]),
        ("0 <= x, y >= 1", ["0 ≤ x", "y ≥ 1"]),
        ("-inf <= x <= 1, y <= inf", ["x ≤ 1"]),
    ],
)
def test_several_constraints_in_one_text(text, labels):
    assert list(from_document({"minimize": "x + y", "subject_to": text}).constraints.labels) == labels


def test_residuals_on_separate_lines_are_not_multiplied():
    assert from_document({"residuals": "x - 1\ny - 2"}).objective(np.zeros(2)) == (1 + 4) / 2


def test_a_variable_in_another_letter_case_gets_a_note():
    problem = from_document({"minimize": "x^2", "subject_to": "X >= 1"})
    assert problem.n == 2 and "letter case" in problem.notes[0]


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("Опыт 3\n\nx;y\n1;2,5\n\n2;–3\n4;1 200,5\n", "cp1251"),
        (POINTS.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (POINTS.upper(), "utf-8-sig"),
        (f"```csv\n{POINTS}```", "utf-8"),
        ("| x | y |\n|---|---|\n| 1 | 2.5 |\n| 2 | -3 |\n| 4 | 1200.5 |\n", "utf-8"),
    ],
)
def test_tables(saved, table, encoding):
    saved(table, "points.csv", encoding)
    assert_is_the_fit(load(saved(FIT)))


@pytest.mark.parametrize(
    "written", [r'"tables\new.csv"', r"'tables\new.csv'", r'"tables\\new.csv"', '"tables/NEW.CSV"']
)
def test_a_table_named_as_on_windows(saved, written):
    saved(POINTS, "tables/new.csv")
    assert_is_the_fit(load(saved(FIT.replace('"points.csv"', written))))


def test_one_letter_in_another_case_is_not_taken_for_a_column(saved):
    saved("x,y,B\n1,2,3\n2,3,5\n", "points.csv")
    with pytest.raises(InputError, match="Did you mean 'B'"):
        load(saved(FIT))


BAD = {
    "Did you mean 'subject_to'": BOWL + 'subjectto = ["x >= 1"]',
    "'minimize' is given twice": BOWL + 'minimise = "x"',
    "each state a problem": BOWL + 'maximize = "x"',
    "two values are given for x": BOWL + 'start = "x = 1, x = 2, y = 3"',
    "no value is given for y": BOWL + "start = { x = 1 }",
    "3 given": BOWL + "start = [1, 5, 2]",
    "entry 2 is not a finite number": BOWL + "start = [1, nan]",
    "0000 is not a finite number": BOWL + f"start = [1, {10**400}]",
    "Write numbers as 0.5": BOWL + "start = [.5, 1]",
    "commas between its items": "P = [2 0; 0 2]",
    "two ways": BOWL + 'subject_to = "0 <= x, y <= 1"',
    "which lines belong together": BOWL + 'subject_to = """x\n+ y <= 1\ny >= 0"""',
    "infinity can only": BOWL + 'subject_to = "x >= inf"',
    "NaN stands": 'minimize = "NaN x^2"',
    "undefined or overflows at the start": 'minimize = "ln(x)"\nstart = [-1]',
    "domain": 'minimize = "1e200 x * 1e200 x"',
    "cut off": BOWL + 'subject_to = ["x >= 1", "y >',
    "call for 3 × 3": "P = [[2, 0], [0, 2]]\nq = [1, 2, 3]",
    "The Hessian is called P": "Q = [[2, 0], [0, 2]]",
    "Choose other units": "P = [[1e308]]",
    "cannot be read": FIT,
    "nothing to do with it": "data = { x = [1, 2] }",
    "newer opt-tutor": BOWL + "version = 2",
    "exponent is above the limit": 'minimize = "9^9^9^9 x"',
    "nested more than 50": f'minimize = "{"(" * 5000}x{")" * 5000}"',
    "nested too deeply": f"P = {'[' * 5000}{']' * 5000}",
    "too many parts": "a." * 20_000 + "a = 1",
    "Unterminated": '"' + '\\"' * 50_000,
    "at most 3000 variables": f"q = {[1] * 3001}",
    "12000 constraints": BOWL + f"subject_to = {['x >= 1'] * 12_001}",
    "at most 5 MB": BOWL + "#" * MAX_TOML_CHARACTERS,
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_gets_one_message_and_status_2(saved, capsys, cause):
    assert execute(["run", "penalty", str(saved(BAD[cause]))]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err and printed.err.count("tutor: ") == 1 and not printed.out


def test_a_file_past_the_size_limit(saved):
    with (path := saved("", "large.mps")).open("wb") as file:
        file.truncate(MAX_DATA_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        load(path)


def test_a_bare_table_is_pointed_to_a_problem_file(saved):
    with pytest.raises(InputError, match="fit, lasso or logistic"):
        load(saved(POINTS, "points.csv"))


@pytest.mark.parametrize("text", MANUAL, ids=lambda text: text.split()[0])
def test_the_manuals_examples_are_problems(saved, text):
    problem = load(saved(text))
    assert problem.defined_at(problem.x0)


SCRAPS = (*"[]{}()\"',;=.#\\-^|<\n\t 09ex−²“≤я\0", "nan", "inf", "1e308", "true", "[]", '"""', "[[1]]", "x, y", "1/0")


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        tokens = re.findall(r"[\w.]+|[\s\S]", text) or [""]
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.choice([0, 1, 1, 1, 3, len(tokens)])] = [rng.choice([*SCRAPS, *tokens, ""])]
        text = "".join(tokens)
    return text


@pytest.mark.parametrize(
    ("name", "text"),
    [*(("problem.toml", text) for text in (PROGRAM, *MANUAL)), ("points.csv", POINTS), ("a.mps", MPS)],
    ids=lambda value: value.split()[0],
)
def test_a_damaged_file_is_refused_or_is_a_sound_problem(saved, name, text):
    rng, read = random.Random(0), 0
    for _ in range(150):
        path = saved(damaged := mutated(text, rng), name, rng.choice(["utf-8", "utf-16", "gb18030"]))
        with suppress(InputError):
            problem = load(saved(FIT) if name == "points.csv" else path)
            rows = problem.constraints
            assert problem.defined_at(problem.x0) and rows.matrix.shape == (len(rows.labels), problem.n), damaged
            assert problem.describe(), damaged
            read += 1
    assert 0 < read < 150
