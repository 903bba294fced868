"""Tables as people save them give the same numbers, or one message with the place."""

import numpy as np
import pytest

from tutor.errors import InputError
from tutor.problems.io.sources import open_source


def read_table(path, only=None):
    table = open_source(path)
    return {name: table.numbers(name) for name in only or table.columns}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return tmp_path / "t.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1,-2.5\n3,1200\n",
        "x;y\r\n1;-2,5\r\n3;1200",
        "x\ty\n1\t−2,5\n3\t1 200\n",
        "x   y\n 1  -2.5\n 3  1.2E+03\n",
        "x y\n1 -2,5\n3 1200\n",
        '"x","y"\n"1","-2,5"\n"3","1200"\n',
        '"x" , "y"\n1 , -2.5\n3 , "1,200"\n',
        "x;y\n1;-2,5\n3;1.200,0\n",
        "sep=;\nx;y\n1;-2.5\n3;1200\n",
        "Growth, second run\n\nx,y\n\n1,-2.5\n,\n3,1200\n\n",
        "Growth, 2024\nx,y\n1,-2.5\n3,1200\n",
        "Growth;;\nYear;2024;\n;;\nx;y;\n1;-2,5;\n3;1200;\n",
        "x,y\n(s),(m)\n1,-2.5\n3,1200\n",
        "# x y\n1 -2.5\n3 1.2D3\n",
        "x,y\n# first day\n1,-2.5\n3,1200\n",
        ",x,y\n0,1,-2.5\n1,3,1200\n",
        "x，y\n１，－2.5\n3，1200\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_same_numbers(saved, text, encoding):
    table = read_table(saved(text, encoding))
    assert {name: list(column) for name, column in table.items()} == {"x": [1, 3], "y": [-2.5, 1200]}


@pytest.mark.parametrize(
    "text, message",
    [
        ("x,y\n1,2\n3,\n", r"line 3, column 2 \(y\): the value is missing"),
        ("x,y\nNA,NA\n3,4\n", r"line 2, column 1 \(x\): the value is missing"),
        ("x,y\n1,2\n#N/A,4\n", "line 3, column 1"),
        ("x,y\n1,NaN\n3,4\n", "line 2, column 2"),
        ("x,y\nabc,2\n3,4\n", "line 2, column 1 .* not a number"),
        ("x,y\n1,10²\n", "not a number"),
        ("x,y\n1,1e999\n", "too large"),
        ("x,y\n1,2\n3", "line 3, column 2 .* cut off"),
        ('x,y\n1,2\n3,"4', "line 3: a quotation mark"),
        ("x,y\n1,5,2,5\n", "line 2, column 3.* Decimal commas"),
        ("x,x\n1,2\n", "line 1, column 2.* already"),
        ("x,,y\n1,2,3\n", "column 2.* no name"),
        ("x\ty\n1\t1,234\n", "line 2, column 2.* ambiguous"),
        ("x;y\n1;1.234\n", "ambiguous"),
        ("x,y\n1,2\nx,y\n3,4\n", "line 3: the header comes again"),
        ("name,y\na,2\nb,3\nTotal,5\n", "line 4.* summary"),
        ("1,2\n3,4\n", "no row of column names"),
        ("x,y\n", "no data"),
        ("", "no data"),
    ],
)
def test_refused_with_the_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text))


def test_columns_that_are_not_asked_for_may_hold_text(saved):
    path = saved('Имя;Dose;note\nАнна;0,5;"a; b"\nОлег;1,250;\n', "cp1251")
    assert list(read_table(path, only={"Dose"})["Dose"]) == [0.5, 1.25]
    assert open_source(path).find("dose") == "Dose"


@pytest.mark.parametrize("separator, mark", [(",", "."), (";", ","), ("\t", ","), (" ", ".")])
def test_random_numbers_come_back_exactly(saved, separator, mark):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(200, 3)) * 10.0 ** rng.integers(-8, 9, (200, 3))
    lines = [separator.join("abc"), *(separator.join(repr(float(v)).replace(".", mark) for v in row) for row in data)]
    assert np.array_equal(np.column_stack(list(read_table(saved("\n".join(lines))).values())), data)
