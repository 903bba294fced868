"""Arrays and named data from every kind of file, whole and damaged."""

import bz2
import datetime
import gzip
import io
import lzma
import re
import tomllib
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import tomli_w
from scipy import sparse

from tutor import files
from tutor.errors import InputError
from tutor.numerics.matrices import dense, is_sparse
from tutor.problems.io.data import data_value_document, open_data, read_data_value
from tutor.problems.io.sources import read_array_file
from tutor.problems.limits import MAX_CELLS, MAX_SHEET_CELLS

A = [[1.5, -2], [3, 1200], [0, 7]]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="t.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def written(write, *arguments, **keys):
    write(file := io.BytesIO(), *arguments, **keys)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def repacked(data, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def everything(path, columns=None):
    return {name: dense(read()).tolist() for name, read in open_data(path.name, path.parent, columns).items()}


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n3,1200\n0,7",
        "1.5, -2\r\n3, 1200\r\n\r\n0, 7\r\n",
        "  1.5e+00  -2\n  3  1.2D3\n 0 7\n",
        "1,5 -2\n3 1200\n0 7\n",
        "1,5;-2\n3;1 200\n0;7\n",
        "1,5\t−2\n3\t1200\n0\t7\n",
        '"1,5",-2\n3,1200\n0,7\n',
        ",1.5,-2,\n,3,1200,\n,0,7,\n",
        "a,b\n1.5,-2\n3,1200\n0,7\n",
        "Matrix A of run 2\n\n1.5,-2\n3,1200\n0,7\n",
        "Year,2024\na,b\n(m),(s)\n1.5,-2\n3,1200\n0,7\n",
        "# three rows of two\n1.5 -2\n3 1200\n0 7\n",
        ",a,b\n0,1.5,-2\n1,3,1200\n2,0,7\n",
        '"V1" "V2"\n"1" 1.5 -2\n"2" 3 1200\n"3" 0 7\n',
    ],
)
def test_a_table_is_a_matrix_with_or_without_a_header(saved, text):
    assert read_array_file(saved(text)).tolist() == A


@pytest.mark.parametrize(
    ("text", "array"),
    [
        ("1\n2\n", [[1], [2]]),
        ("1 2\n", [[1, 2]]),
        ("5", [[5]]),
        ("Points\n1 5\n2 7\n", [[1, 5], [2, 7]]),
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("ub\ninf\n-Inf\n", [[np.inf], [-np.inf]]),
        ("inf,inf\n1,∞\n", [[np.inf, np.inf], [1, np.inf]]),
        ("sep=;\n1,5\n2,05\n", [[1.5], [2.05]]),
        ("sep=,\nA\n1,5\n2,05\n", [[1, 5], [2, 5]]),
    ],
)
def test_a_table_keeps_its_orientation(saved, text, array):
    assert read_array_file(saved(text)).tolist() == array


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4\n5", "line 3, column 2: .*cut off"),
        ("1,2\n3,4,5\n", "line 2, column 3"),
        ("1,NaN\n3,4\n", "line 1, column 2: the value is missing"),
        ("NA,NA\n3,4\n", "line 1, column 1: the value is missing"),
        ("l,2\n3,4\n", "line 1, column 1: 'l' is not a number"),
        ("1\n2\nabc\n4\n", "line 3, column 1"),
        ("about 1.5\n2\n3\n", "line 1: 'about 1.5' is not a number"),
        ('""\n2\n3\n', "line 1, column 1: the value is missing"),
        ("a,b\n1,\n2,\n", "line 2, column 2"),
        ("1,5\n2,05\n", "one number or two"),
        ("b\n1,5\n2,5\n", "one number or two"),
        ("1,5 200,5\n2,5 300,5\n", "at commas or at spaces"),
        ("0,1\n1.5,2.5\n3.0,4.0\n", "line 1: .*only number the columns"),
        (",Title\n5,1\n8,2\n", "line 1, column 1: .*no name"),
        ("a b\n1 5 6\n2 7 8\n", "line 1: .*one name short"),
        ("1,1e999\n", "too large"),
        ("a,b\n", "no data"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(saved, text, message):
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        read_array_file(saved(text))


def test_columns_name_a_table_with_no_header(saved):
    path = saved("ann,1,2\nbob,3,4\n")
    with pytest.raises(InputError, match=r"columns = \[") as refusal:
        open_data(path.name, path.parent)
    advice = tomllib.loads(str(refusal.value).partition("file: ")[2].rstrip("."))
    data = open_data(path.name, path.parent, advice["columns"])
    assert (data["x2"]().tolist(), data["y"]().tolist()) == ([1, 3], [2, 4])


def test_data_may_name_its_file_as_the_other_keys_do(saved):
    path = saved("x,y\n1,2\n3,4\n")
    assert open_data({"file": path.name}, path.parent)["y"]().tolist() == [2, 4]
    assert open_data({"file": [5, 6]}, path.parent)["file"]().tolist() == [5, 6]


def test_columns_beside_a_header_must_repeat_it(saved):
    assert everything(saved("X,y\n1,2\n"), ["x", "y"]) == {"x": [1], "y": [2]}
    assert everything(saved("# y,x\n1,2\n"), ["x", "y"]) == {"x": [1], "y": [2]}
    for text, message in (("y,x\n1,2\n", "line 1: .*names its columns itself"), ("1,2,3\n", "has 3 columns")):
        with pytest.raises(InputError, match=message):
            everything(saved(text), ["x", "y"])


def test_a_table_with_times_of_day_is_not_libsvm(saved):
    path = saved("# x when y\n1 12:30 2\n3 12:45 4\n")
    assert open_data(path.name, path.parent)["y"]().tolist() == [2, 4]


def test_headings_are_spelt_as_in_formulas(saved):
    assert everything(saved("2024-01-02 12:30\nt (s),x_1\n1,2\n")) == {"t": [1], "x1": [2]}


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_text(saved, library):
    packed = library.compress(b"1.5 -2\n3 1200\n0 7\n")
    assert read_array_file(saved(packed, "A.txt.gz")).tolist() == A
    with pytest.raises(InputError, match="A.txt.gz: the compressed file is cut off"):
        read_array_file(saved(packed[:-5], "A.txt.gz"))
    with pytest.raises(InputError, match="unpacked, the file is larger than the limit of 1 MB"):
        files.read_unpacked(saved(library.compress(bytes(2 * 10**6))), limit=10**6)


def test_a_workbook(saved):
    rows = [["Growth"], [], [None, "t (s)", "y", "day"], [None, 1.234, "2,5", datetime.date(2024, 1, 2)], [None, 3, 4]]
    data = open_data("b.xlsx", saved(workbook(Notes=[["Read me"]], Run=rows), "b.xlsx").parent)
    assert (data["t"]().tolist(), data["y"]().tolist()) == ([1.234, 3], [2.5, 4])
    with pytest.raises(InputError, match=r"line 4, column 4 \(day\): '2024-01-02.*' is not a number"):
        data["day"]()


def test_one_of_several_sheets_must_be_named(saved):
    path = saved(workbook(A=A, b=[[1], [2]]), "b.xlsx")
    with pytest.raises(InputError, match='"b.xlsx#A"'):
        read_array_file(path)
    assert read_array_file(path.with_name("b.xlsx#A")).tolist() == A
    with pytest.raises(InputError, match="no sheet 'c'"):
        read_array_file(path.with_name("b.xlsx#c"))


def test_a_formula_counts_only_with_its_saved_value(saved):
    data = workbook(S=[[1, 2], ["=A1*3", "=B1*3"], [5, 6]])
    empty = re.search(rb"<v ?/>|<v></v>", zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml"))[0]
    assert read_array_file(saved(repacked(data, empty, b"<v>3</v>"), "b.xlsx")).tolist() == [[1, 2], [3, 3], [5, 6]]
    for unsaved in (data, repacked(data, empty, b"<v>0</v>")):
        with pytest.raises(InputError, match=r"line 2, column 1: the formula =A1\*3 has no saved value"):
            read_array_file(saved(unsaved, "b.xlsx"))


def test_a_sheet_that_understates_its_size_is_read_whole(saved):
    assert read_array_file(saved(repacked(workbook(S=A), b'ref="A1:B3"', b'ref="A1:A1"'), "b.xlsx")).tolist() == A


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_matrix_market(saved, symmetry, form):
    M = np.random.default_rng(0).integers(-2, 3, (4, 4)) / 4
    M = {"general": M[:3], "symmetric": M + M.T, "skew-symmetric": M - M.T}[symmetry]
    found = read_array_file(saved(written(scipy.io.mmwrite, form(M), symmetry=symmetry), "M.mtx"))
    assert np.array_equal(dense(found), M) and is_sparse(found) == (form is not np.array)


MARKET = "%%MatrixMarket matrix coordinate real symmetric\n% a comment\n3 3 2\n1 1 2.5\n3 1 -4\n"


def test_a_pattern_is_a_matrix_of_ones(saved):
    text = MARKET.replace("real", "pattern").replace(" 2.5", "").replace(" -4", "")
    assert dense(read_array_file(saved(text, "M.txt"))).tolist() == [[1, 0, 1], [0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 1 -4\n", "", "promises 2 entries, and there are 1"),
        ("3 1 -4\n", "3 1", "line 5: .*cut off"),
        ("3 3 2", "3 3 1", "line 5: there are more"),
        ("2.5", "2,5", "line 4, column 3"),
        ("2.5", "nan", "line 4, column 3"),
        ("1 1 2.5", "0 1 2.5", "line 4: .*no entry 0, 1"),
        ("1 1 2.5", "1 3 -4", "line 4: .*both triangles"),
        ("symmetric", "skew-symmetric", "line 4: .*diagonal"),
        ("3 3 2", "3 4 2", "square"),
        ("real", "complex", "line 1: a real matrix"),
        ("3 3 2", "3 3 9999999999", "limit is 25 million"),
        ("3 3 2", "9999999999 9999999999 2", "limit is 25 million"),
    ],
)
def test_a_faulty_matrix_market_file(saved, old, new, message):
    with pytest.raises(InputError, match=f"M.mtx: .*{message}"):
        read_array_file(saved(MARKET.replace(old, new), "M.mtx"))


CASES = "+1 1:0.5 3:-2 \n-1\n1 3:4 2:1e3 # the last\n"


@pytest.mark.parametrize("text", [CASES, "# from 0\n1 0:.5 2:-2\n-1\n1 1:1000\t2:4"])
@pytest.mark.parametrize("name", ["cases", "cases.txt", "cases.svm"])
def test_libsvm(saved, name, text):
    assert everything(path := saved(text, name)) == {"A": [[0.5, 0, -2], [0, 0, 0], [0, 1000, 4]], "y": [1, -1, 1]}
    assert is_sparse(open_data(name, path.parent)["A"]())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1e3 # the last\n", "", "line 3, column 3: '2:' .*cut off"),
        ("0.5", "0,5", "line 1, column 2: .*point"),
        ("3:4", "3:nan", "line 3, column 2"),
        ("3:4", "2:4", "line 3: the index 2 comes twice"),
        ("3:4", "3:1e999", "line 3: .*limit"),
        ("3:4", "99999999999:4", "line 3: .*limit"),
        ("+1 ", "1,2 ", "line 1, column 1"),
    ],
)
def test_a_faulty_libsvm_file(saved, old, new, message):
    with pytest.raises(InputError, match=f"cases: {message}"):
        everything(saved(CASES.replace(old, new), "cases"))


@pytest.mark.parametrize("array", [np.array(2), np.array([1, np.inf]), np.asfortranarray(A), np.eye(2, dtype=bool)])
def test_npy_keeps_its_shape(saved, array):
    found = read_array_file(saved(written(np.save, array), "a.npy"))
    assert found.dtype == float and found.tolist() == array.tolist()


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "bsr"])
def test_an_archive_of_one_sparse_matrix(saved, form):
    found = read_array_file(saved(written(sparse.save_npz, sparse.coo_array(np.array(A)).asformat(form)), "a.npz"))
    assert isinstance(found, sparse.csr_array) and found.toarray().tolist() == A


VAST = written(np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
STRAY = {"format": "csr", "shape": [1, 2], "data": [1.0], "indices": [7], "indptr": [0, 1]}
FAULTY = {
    "entry 1, 2 is not a finite": ("a.npy", written(np.save, [[1, np.nan]])),
    "entry 2, 1 is not a finite": ("a.mat", written(scipy.io.savemat, {"M": sparse.csc_array([[0], [np.nan]])})),
    "real numbers": ("a.npy", written(np.save, [1j])),
    "2 × 2 × 2": ("a.npy", written(np.save, np.ones((2, 2, 2)))),
    "pickled": ("a.npy", written(np.save, np.array([None]))),
    "25 million": ("a.npy", VAST),
    "damaged": ("a.npz", written(np.savez, **STRAY)),
    'holds A, b. Write data = "a.npz"': ("a.npz", written(np.savez, A=A, b=[1])),
    "Save it as .xlsx": ("a.xls", b"\xd0\xcf\x11\xe0"),
    "10 million cells": ("a.csv", ("1," * 999 + "1\n") * (MAX_CELLS // 1000 + 2)),
    "1 million cells": ("a.xlsx", repacked(workbook(S=A), b"</row>", b"<c></c>" * (MAX_SHEET_CELLS // 2) + b"</row>")),
}


@pytest.mark.parametrize("message", FAULTY)
def test_a_faulty_array_file(saved, message):
    name, content = FAULTY[message]
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_array_file(saved(content, name))


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_an_array_is_judged_only_when_it_is_asked_for(saved, suffix):
    arrays = {"X": np.array(A), "about": {"who": "me"}, "label": "text"}
    content = written(scipy.io.savemat, arrays) if suffix == "mat" else written(np.savez, **arrays)
    data = open_data(f"d.{suffix}", saved(content, f"d.{suffix}").parent)
    assert list(data) == list(arrays) and data["X"]().tolist() == A
    for name in ("about", "label"):
        with pytest.raises(InputError, match=f"d.{suffix}: {name}: "):
            data[name]()


BINARY = {
    "a.npy": written(np.save, A),
    "a.npz": written(sparse.save_npz, sparse.csr_array(np.array(A))),
    "a.xlsx": workbook(S=A),
    "a.csv.gz": gzip.compress(b"1.5,-2\n3,1200\n0,7\n"),
}


@pytest.mark.parametrize("name", [*BINARY, "a.mtx", "a.svm"])
def test_damage_gets_one_message(saved, name):
    rng, whole = np.random.default_rng(0), BINARY.get(name) or (MARKET if "mtx" in name else CASES).encode()
    for trial in range(100):
        at, data = rng.integers(3, len(whole)), bytearray(whole)
        data[at : at + 1 if trial % 2 else None] = [rng.integers(32, 128)] * (trial % 2)
        try:
            path = saved(bytes(data), name)
            found = everything(path) if "svm" in name else dense(read_array_file(path)).tolist()
        except InputError as error:
            assert name in str(error)
        else:
            assert found == A or name not in BINARY or (name == "a.npy" and trial % 2)


@pytest.mark.parametrize("array", [2.0, [1, -np.inf], A, np.zeros((0, 3)), sparse.csr_array(np.array(A))], ids=str)
def test_an_array_comes_back_from_its_document(tmp_path, array):
    document = tomllib.loads(tomli_w.dumps({"A": data_value_document(array)}))
    assert np.array_equal(dense(read_data_value(document["A"], tmp_path)), dense(array))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rows": [0, 1]}, "rows: entry 1 is 0"),
        ({"columns": [1, 2.5]}, "columns: entry 2 is 2.5"),
        ({"values": [1]}, "2, 2 and 1 entries"),
        ({"shape": [10**9, 3]}, "limit"),
        ({"file": "A.csv"}, "or a sparse matrix"),
    ],
)
def test_a_sparse_matrix_written_in_place(tmp_path, change, message):
    table = {"shape": [2, 3], "rows": [2, 1], "columns": [1, 3], "values": [5, 6]}
    assert read_data_value(table, tmp_path).toarray().tolist() == [[0, 0, 6], [5, 0, 0]]
    with pytest.raises(InputError, match=message):
        read_data_value(table | change, tmp_path)
