import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from flowsheet.diagnostics import InputError
from flowsheet.reports.messages import render
from flowsheet.studies.tables.files import read_table
from flowsheet.studies.tables.python_data import table_of

NAMES = {"t", "c", "x", "y", "time", "run", "weight", "z[ethanol]", "u[3,4]"}


def is_known(name):
    return name.lower() in NAMES


def contents(table):
    return {(c.name, c.unit): c.numbers().tolist() for c in table.columns if is_known(c.name) and c.name != "run"}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "data"
        if isinstance(content, Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, is_known)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "T [degC],c\n-40,0.5\n50,1250\n",
        "T[degC] , c\r\n-40 , .5\r\n50 , 1250.\r\n",
        "T (degC)\tc\r-40\t0,5\r50\t1250",
        "T / degC|c\n-40|0.5\n50|1,250.0",
        "T [degC]   c\n  -40\t5.0D-1\n 50 1.25d3\n",
        "# T [degC] c\n-40 0.5\n50 1250\n",
        "Run 12, T and c\n\n# c against T\nT [degC];c;\n−40;0,5;\n;;\n50;1\u00a0250;\n",
        "T;c\ndegC;-\n-40;0,5\n50;1.250,0\n",
        "T c\n[degC] [-]\n-40 0.5\n50 1250\n",
        'sep=;\n"T [degC]";"c"\n"-40";"0,5"\n"50";"1250"\n',
        '"T\n[degC]",c,remark\n-40,"0,5","a,\nb"\n# "lost\n50,1250,\n',
        ",T [degC],,c\n,-40,,0.5\n,50,,1250\n",
        "T,25\nT [degC],c\n-40,0.5\n50,1250\n",
        "title\n" * 200 + "T [degC],c\n-40,0.5\n50,1250\n",
        *("Café\nT [degC],c\n-40,0.5\n50,1250\n".encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")),
    ],
    ids=range(17),
)
def test_every_form_gives_the_same_table(read, content):
    assert contents(read(content)) == {("T", "degC"): [-40, 50], ("c", None): [0.5, 1250]}


@pytest.mark.parametrize("separator", ",; \t")
def test_an_index_is_not_a_unit(read, separator):
    table = read(separator.join(["u[3,4]", "z[ethanol] [%]", "c (mol/(L s))"]) + "\n" + separator.join("123"))
    assert list(contents(table)) == [("u[3,4]", None), ("z[ethanol]", "%"), ("c", "mol/(L s)")]
    assert table.columns[1].span.text == "z[ethanol] [%]"


def test_missing_cells_labels_and_places(read):
    table = read("run,y\n#1,NA\n\n#1, 2\nb,#N/A\nb,-\nb,\n")
    run, y = table.columns
    assert run.texts() == ["#1", "#1", "b", "b", "b"]
    assert np.isnan(y.numbers()).tolist() == [True, False, True, True, True]
    assert table.lines.tolist() == [2, 4, 5, 6, 7]
    assert y.place(1).place[1:] == (4, 5)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x,y\n1,2\n2,oops\n", "row 3, column 'y': 'oops' is not a number"),
        ("x,y\n1,inf\n", "not a finite number"),
        ("x,y\n1,1e999\n", "not a finite number"),
        ("x,y\n1,1_0\n", "not a number"),
        ("x,y\n#DIV/0!,1\n", "not a number"),
        ("x,y\n" + "1,?\n" * 99, "more bad cells"),
        ("x\ty\n1\t1,234\n", "may mean 1234 or 1.234"),
        ("x;y\n0,5;1.234\n", "may mean 1234 or 1.234"),
        ("x,y\n1,2\n1,2,5\n", "row 3 has 3 cells"),
        ("x y\n1 2\n3\n", "row 3 has 1 cell,"),
        ("x,y,x\n1,2,3\n", "both named 'x'"),
        ("run,y\na,2\nExported on Monday\n", "row 3 holds text"),
        ("run,y\na,2\nTotal,2\n", "summary"),
        ('x,y,remark\n1,2,"a\n3,4,b\n', "quote in row 2"),
        ("T [K],y\ndegC,\n1,2\n", "the header's unit"),
        ("x,y\n", "no rows"),
        ("1,2\n3,4\n", "no header"),
        ("\n", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old .xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(32)) * 9, "neither text nor"),
    ],
    ids=range(21),
)
def test_doubt_is_refused(read, content, expected):
    with pytest.raises(InputError) as caught:
        contents(read(content))
    assert expected in render(caught.value.messages)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x;y\n1;1,234\n", "decimal marks"),
        ("x,y\n1,2\n#3,4\n", "row 3 is skipped"),
        ("x,y\n1,2\n3\n", "row 3 is shorter"),
        (",x,y\n0,1,2\n", "column 1 has no header"),
        ("5,6\nx,y\n1,2\n", "numbers above the header"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(read, content, expected):
    assert expected in render(read(content).notes)


def book_of(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def test_a_workbook_is_read_from_the_sheet_with_the_header(read):
    rows = [["Title"], [], [None, "x", "y", "c"], [None, 1.234, "0,5", 0.25], [], [None, 2, " 3 ", 0.5]]
    book = book_of(about=[["notes"]], first=rows, second=[["x", "y"], [1, 2]])
    for cell in book["first"]["D"]:
        cell.number_format = "0%"
    table = read(book)
    assert contents(table) == {("x", None): [1.234, 2], ("y", None): [0.5, 3], ("c", "%"): [25, 50]}
    assert table.lines.tolist() == [4, 6]
    assert table.columns[0].place(1).line == 6
    assert "'second' too" in render(table.notes)


def test_a_formula_needs_its_saved_value(read, tmp_path):
    table = read(book_of(data=[["x", "y"], [1, "=A2*2"]]))
    with pytest.raises(InputError, match="no saved value"):
        contents(table)
    with zipfile.ZipFile(tmp_path / "data") as old, zipfile.ZipFile(tmp_path / "saved", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>2</v>", old.read(name)))
    assert contents(read_table(tmp_path / "saved", is_known))["y", None] == [2]


def test_a_zip_bomb_is_not_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(8_000_000))
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(tmp_path / "bomb.xlsx", is_known)


def test_python_data():
    columns = {"T [degC]": [1, None, 3], "y": np.array([np.nan, 2, 4]), "run": [1, 1, 2]}
    for given in (columns, pd.DataFrame(columns).convert_dtypes().set_index("run")):
        table = table_of(given, is_known)
        np.testing.assert_equal(contents(table), {("T", "degC"): [1, np.nan, 3], ("y", None): [np.nan, 2, 4]})
        assert table.columns[2].texts() == ["1", "1", "2"]


@pytest.mark.parametrize(
    "columns",
    [{}, [1], {"x": 1}, {"x": []}, {"x": [1], "y": [1, 2]}, {"x": [True]}, {"time": np.array([1], "m8[ns]")}],
)
def test_bad_python_data(columns):
    with pytest.raises(InputError):
        contents(table_of(columns, is_known))
