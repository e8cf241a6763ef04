"""Workbooks and CSV files, read back."""

import csv
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from running import ROOT, command, solved

import flowsheet as fs
from flowsheet.diagnostics import Message
from flowsheet.reports import workbook
from flowsheet.reports.sections import Section, section_csv

FORMULAS = ["=1+1", "+1", "-", "@SUM(A1)", "\t=1", "\r=1", " =1"]


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def saved(result, folder, show=()):
    result.save(folder / "out.xlsx", show)
    return sheets(folder / "out.xlsx")


@pytest.fixture(scope="module")
def plant():
    return fs.load(ROOT / "examples" / "refrigeration.fs").solve()


def test_values_are_numbers_in_both_units(tmp_path):
    result = solved("param T = 25 [degC], top = inf\nvar x\nx = -1\nlet root = sqrt(x)")
    book = saved(result, tmp_path)
    assert list(book) == ["Values", "Messages", "Stats"]
    values = {name: rest for name, *rest in book["Values"]}
    assert values["T"] == [298.15, "K", 25, "degC"]
    assert (values["x"][0], values["root"][0], values["top"][0]) == (-1, None, "inf")
    assert dict(book["Stats"])["status"] == "converged"
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Values"].freeze_panes == "B2"


def test_command_honours_show(tmp_path):
    assert command("solve", ROOT / "examples" / "pipe.fs", "--show", "dP", "-o", tmp_path / "a.XLSX")[0] == 0
    assert [row[0] for row in sheets(tmp_path / "a.XLSX")["Values"]] == ["name", "dP"]


def test_plant(plant, tmp_path):
    book, streams = saved(plant, tmp_path), plant.streams()
    assert list(book) == ["Values", "Streams", "Units", "Audit", "Components", "Messages", "Stats"]
    assert book["Streams"][0][2:] == tuple(streams.columns)
    assert np.allclose(np.array([row[2:] for row in book["Streams"][1:]], float), streams, equal_nan=True)
    assert book["Components"][1][2] == "propane"
    for name, _, figure, x, unit in book["Units"][1:]:
        assert x == pytest.approx(plant.value(f"{name}.{figure}", unit))


def test_what_does_not_fit_goes_on_to_further_sheets(plant, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_COLUMNS", 4)
    book = saved(plant, tmp_path)
    headings = [rows[0] for title, rows in book.items() if title.startswith("Streams")]
    assert [name for heading in headings for name in heading[2:]] == list(plant.streams().columns)
    assert max(map(len, headings)) == 4
    monkeypatch.setattr(workbook, "MAX_COLUMNS", 5)
    monkeypatch.setattr(workbook, "MAX_ROWS", 4)
    book = saved(solved("param w[i in 1..6] = i\nvar x\nx = 1"), tmp_path, "w")
    assert [row[1] for row in book["Values"] + book["Values 2"]] == ["value", 1, 2, 3, "value", 4, 5, 6]
    assert "Values 3" not in book


def test_texts_stay_texts(tmp_path):
    result = solved("var x\nx = 1")
    texts = [*FORMULAS, "#N/A", "<b>&", "a\0\x1b\udcff\uffffb", "x" * 40_000]
    result._solution.messages += map(Message, texts)
    result.save(tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx")["Messages"]["B"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    expected = [*FORMULAS[:4], " =1", " =1", " =1", "#N/A", "<b>&", "a    b", "x" * workbook.MAX_TEXT]
    assert [cell.value for cell in cells] == expected


@pytest.mark.parametrize("name", FORMULAS)
def test_csv_guards_formulas(name):
    text = section_csv(Section("Values", ["name", "value"], [(name, -1.0), (f"a\r{name}", -1.0)]))
    _, first, second = csv.reader(io.StringIO(text, newline=""))
    assert first[0].startswith("'") and first[1] == "-1.0" and second[0].startswith("a ")


def test_failure_keeps_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.xlsx").write_text("old")
    monkeypatch.setattr(workbook, "workbook_bytes", full)
    with pytest.raises(fs.ModelError, match="No space"):
        saved(solved("var x\nx = 1"), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_libraries_are_imported_late():
    code = "import sys, flowsheet.cli.solve; assert not {'pandas', 'openpyxl', 'pygments'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
