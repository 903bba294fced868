"""MPS, QPS, MATLAB and NumPy files, whole and damaged."""

import gzip
import io
import struct
import zipfile
import zlib

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

from tutor.errors import InputError
from tutor.problems.io import load

BAKERY = """\
* A small model with every section.
NAME          BAKERY
ROWS
 N  cost
 L  oven
 G  orders
 E  flour
 N  spare
COLUMNS
    bread     cost               -3.   oven                2.
    bread     orders              1.   spare               9.
    cake      cost                2.   oven                1.
    cake      flour               4.
    stock     flour              -1.   orders           1e-14
RHS
    rhs       oven               10.   orders              1.
    rhs       flour               2.   cost               -7.
RANGES
    rng       oven                4.   flour              -1.
BOUNDS
 UP bnd       bread               5.
 MI bnd       cake
 FX bnd       stock               3.
QUADOBJ
    bread     bread               2.
    bread     cake                1.
    cake      cake                4.
ENDATA
"""
ROWS = ["oven ≥ 6", "oven ≤ 10", "orders ≥ 1", "flour ≥ 1", "flour ≤ 2", "bread ≥ 0", "bread ≤ 5", "stock = 3"]


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def numbers(problem):
    f, rows = problem.objective, problem.constraints
    return [np.asarray(part).tolist() for part in (f.P, f.q, f.r, rows.matrix, rows.rhs, rows.is_equality)]


def test_every_section_is_read_under_the_users_names_and_nothing_is_printed(tmp_path, capfd):
    problem = load(saved(tmp_path, "bakery.QPS", BAKERY))
    assert problem.variables == ("bread", "cake", "stock") and list(problem.constraints.labels) == ROWS
    assert numbers(problem)[:3] == [[[2, 1, 0], [1, 4, 0], [0, 0, 0]], [-3, 2, 0], 7]
    assert problem.constraints.matrix[:5].tolist() == [[-2, -1, 0], [2, 1, 0], [-1, 0, -1e-14], [0, -4, 1], [0, 4, -1]]
    assert capfd.readouterr() == ("", "")


SAME_MODEL = {
    "free format": "\n".join(" ".join(line.split()) for line in BAKERY.split("\n")),
    "tabs": BAKERY.replace("     ", "\t"),
    "lower case": BAKERY.lower(),
    "byte-order mark and CRLF": BAKERY.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": BAKERY.encode("utf-16"),
    "Windows-1251": BAKERY.replace("bread", "батон").encode("cp1251"),
    "Unicode minus": BAKERY.replace("-", "−"),
    "Fortran exponent": BAKERY.replace("   10.", "1.0D+1"),
    "blanks in names": BAKERY.replace("bread", "br ad").replace("oven", "ov n"),
    "numbers as names": BAKERY.replace("rhs", "1  ").replace("oven", "1   ").replace("bread", "1    "),
    "no set names": BAKERY.replace("rhs", "   ").replace("bnd", "   ").replace("rng", "   "),
    "second right-hand side": BAKERY.replace("RANGES", "    other     oven               99.\nRANGES"),
    "QMATRIX": BAKERY.replace("QUADOBJ", "QMATRIX\n    cake      bread               1."),
    "gzip": gzip.compress(BAKERY.encode()),
    "off-diagonal first": BAKERY.replace("    bread     bread               2.\n", "").replace(
        "ENDATA", "    bread     bread               2.\nENDATA"
    ),
    "lower triangle": BAKERY.replace("bread     cake ", "cake      bread"),
}


@pytest.mark.parametrize("dialect", SAME_MODEL)
def test_dialects_give_the_same_model(tmp_path, dialect):
    plain, other = (load(saved(tmp_path, "model.mps", text)) for text in (BAKERY, SAME_MODEL[dialect]))
    assert numbers(other) == numbers(plain)


@pytest.mark.parametrize("sense", ["OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE", "*SENSE:Maximize"])
def test_a_maximum_keeps_its_sense_and_its_constant(tmp_path, sense):
    problem = load(saved(tmp_path, "model.mps", BAKERY.replace("ROWS", f"{sense}\nROWS")))
    assert problem.maximize and problem.in_users_sense(problem.objective(np.array([1.0, 0, 0]))) == 1 - 3 + 7


def test_integer_variables(tmp_path):
    columns = " a c 1\n m 'MARKER' 'INTORG'\n b c 1\n d c 1\n m 'MARKER' 'INTEND'\n e c 1\n f c 1\n g c 1\n"
    bounds = " UP s d 9\n BV s e\n LI s f -2\n UI s g 5\n"
    problem = load(saved(tmp_path, "model.mps", f"ROWS\n N c\nCOLUMNS\n{columns}BOUNDS\n{bounds}ENDATA\n"))
    limits = [label for label in problem.constraints.labels if not label.endswith("≥ 0")]
    assert problem.integer == (1, 2, 3, 4, 5) and limits == ["b ≤ 1", "d ≤ 9", "e ≤ 1", "f ≥ -2", "g ≤ 5"]
    assert "0 or 1" in problem.notes[0]


@pytest.mark.parametrize(
    ("name", "text"), [("p.toml.gz", "q = [3]"), ("p.LP.GZ", "min 3 x\nend"), ("p.lp.txt", "min 3 x\nend")]
)
def test_the_format_is_told_by_the_ending_under_the_compression(tmp_path, name, text):
    assert load(saved(tmp_path, name, gzip.compress(text.encode()))).objective.q.tolist() == [3]


@pytest.mark.parametrize(("name", "advice"), [("cases", 'logistic = "y"'), ("A.mtx", 'A = { file = "A.mtx" }')])
def test_bare_data_are_pointed_to_a_problem_file(tmp_path, name, advice):
    with pytest.raises(InputError, match=advice):
        load(saved(tmp_path, name, "1 1:2\n-1 2:3\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA", "", "cut off"),
        (" MI bnd", " SC bnd", "cake is semicontinuous"),
        ("    cake      cost", "    m  'MARKER'  'SOSORG'\n    cake      cost", "line 12: a marker needs"),
        ("flour               4.", "flour              4_0", "line 13: '4_0' is not a number"),
        ("flour               4.", "flour              nan", "line 13: 'nan' is not a number"),
        ("flour               4.", "flour             1e25", "line 13: 1e25 is too large"),
        ("cake      flour", "cake      fluor", "line 13: the row fluor is not declared"),
        ("UP bnd       bread", "UP bnd       braed", "line 21: the column braed"),
        ("  4.\n    stock", " 4,5\n    stock", "'4,5' is not a number"),
        ("   10.", "   nan", "not a number"),
        ("cake      flour", "cake      oven ", "given twice"),
        ("RANGES", "RANGE", "Did you mean 'RANGES'"),
        ("bread               5.", "bread              -5.", "negative upper bound"),
        ("QUADOBJ", "QCMATRIX oven", "quadratic or conic constraints"),
        ("QUADOBJ", "QMATRIX", "not symmetric"),
        ("QUADOBJ", "ENDATA\nQUADOBJ", "after ENDATA"),
        (" MI bnd       cake", " LO bnd       cake  1e30", "wrong side"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_mps_file_is_refused_by_name(tmp_path, capfd, old, new, message):
    with pytest.raises(InputError, match=f"faulty.mps: .*{message}"):
        load(saved(tmp_path, "faulty.mps", BAKERY.replace(old, new)))
    assert capfd.readouterr() == ("", "")


ARRAYS = {"P": [[2, 1], [1, 4]], "q": [-3, 2], "r": 7, "A": [[1, 1]], "b": [2], "G": [[1, -1]], "h": [5], "lb": [0, 0]}
MODEL = [[[2, 1], [1, 4]], [-3, 2], 7, [[1, 1], [1, -1], [-1, 0], [0, -1]], [2, 5, 0, 0], [True, False, False, False]]


def packed(suffix, arrays, compress=True):
    file = io.BytesIO()
    if suffix == "mat":
        savemat(file, arrays, do_compression=compress)
    else:
        (np.savez_compressed if compress else np.savez)(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize(
    "arrays",
    [
        ARRAYS,
        ARRAYS | {"q": [[-3], [2]], "A": [[1], [1]], "lb": np.zeros((2, 1), np.uint8), "ub": np.zeros((0, 0))},
        ARRAYS | {"P": np.array([[2, 2], [0, 4]], np.int16)},
        {key.swapcase(): value for key, value in ARRAYS.items()},
        {key: ARRAYS[key] for key in "Pqr"}
        | {"A": [[1, 1], [1, -1], [1, 0], [0, 1]], "l": [2, -1e20, 0, 0], "u": [2, 5, np.inf, 1e20], "n": 2, "m": 4},
    ],
)
def test_saved_arrays_in_any_shape_give_the_same_model(tmp_path, suffix, arrays):
    assert numbers(load(saved(tmp_path, f"model.{suffix.upper()}", packed(suffix, arrays)))) == MODEL


def test_sparse_matlab_arrays(tmp_path):
    arrays = {key: csc_matrix(np.atleast_2d(value).astype(float)) for key, value in ARRAYS.items()}
    assert numbers(load(saved(tmp_path, "model.mat", packed("mat", arrays)))) == MODEL


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"Aeq": [[1, 0]]}, "Aeq. do not state a problem"),
        ({"intcon": [3]}, "numbers from 1 to 2"),
        ({"integrality": [0, 1]}, "as intcon"),
        ({"q": [1, np.nan]}, "not a finite number"),
        ({"q": [1, 2j]}, "real numbers"),
        ({"q": "text"}, "real numbers"),
        ({"h": [1, 2, 3]}, "h has size 3"),
        ({"q": np.zeros(700_000)}, "1 to 200000 variables"),
    ],
)
def test_faulty_arrays_are_refused_by_name(tmp_path, suffix, more, message):
    with pytest.raises(InputError, match=f"model.{suffix}: .*{message}"):
        load(saved(tmp_path, f"model.{suffix}", packed(suffix, ARRAYS | more)))


def test_a_pickled_array_is_never_loaded(tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    with pytest.raises(InputError, match="pickled"):
        load(saved(tmp_path, "model.npz", packed("npz", ARRAYS | {"P": np.array([Touch()])})))
    assert not (tmp_path / "touched").exists()


def test_sizes_are_checked_before_anything_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "vast.npz", "w") as archive, archive.open("P.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    promise = zlib.compress(struct.pack("<II", 14, 2**31))
    saved(tmp_path, "vast.mat", packed("mat", {}) + struct.pack("<II", 15, len(promise)) + promise)
    saved(tmp_path, "wide.mat", packed("mat", {"P": csc_matrix((10**6, 10**6))}))
    for name, message in (("vast.npz", "25 million"), ("vast.mat", "limit"), ("wide.mat", "200000 variables")):
        with pytest.raises(InputError, match=message):
            load(tmp_path / name)


SPARSE = ARRAYS | {"P": csc_matrix(np.array(ARRAYS["P"], dtype=float))}
SAMPLES = {
    "text.mps": BAKERY.encode(),
    "plain.mat": packed("mat", SPARSE, compress=False),
    "checksum.mat": packed("mat", SPARSE),
    "checksum.npz": packed("npz", ARRAYS),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_refused_or_harmless(tmp_path, capfd, name):
    rng, whole = np.random.default_rng(0), SAMPLES[name]
    expected = numbers(load(saved(tmp_path, name, whole)))
    for trial in range(300):
        at, data = rng.integers(len(whole)), bytearray(whole)
        data[at : at + 1 + trial % 3] = rng.integers(32 * name.endswith("mps"), 128, 1 + trial % 2, np.uint8).tobytes()
        try:
            found = numbers(load(saved(tmp_path, name, data)))
        except InputError as error:
            assert name in str(error)
        else:
            assert found == expected or not name.startswith("checksum")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_off_file_is_refused(tmp_path, name):
    whole = SAMPLES[name]
    # A MATLAB file has no end mark: cut exactly between two variables, it is a whole file with fewer of them.
    arrays, compress = list(SPARSE.items()), name.startswith("checksum")
    seams = {len(packed("mat", dict(arrays[:count]), compress)) for count in range(len(arrays))}
    for length in set(range(0, len(whole) - 1, 3)) - (seams if name.endswith("mat") else set()):
        with pytest.raises(InputError, match=name):
            load(saved(tmp_path, name, whole[:length]))
