import pytest

from flowsheet.diagnostics import InputError
from flowsheet.language import reading
from flowsheet.language.parser import parse
from flowsheet.language.reading import read_source, source_of
from flowsheet.language.words import is_name

CLEAN = "param T = 25 [°C]  # café\nx = T - 1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
)
def test_encodings(tmp_path, encoding, line_end):
    path = tmp_path / "a.fs"
    path.write_bytes((CLEAN.replace("\n", line_end) + "\x1a").encode(encoding))
    assert read_source(path).text == CLEAN


def test_pasted_characters_keep_their_columns():
    assert source_of("\tx\u00a0=\u2009a − b – c×d·e\f\nimport “a–b”", "t").text == ' x = a - b - c*d*e \nimport "a–b"'


@pytest.mark.parametrize(
    ("pasted", "clean"),
    [
        ("connect a → b", "connect a -> b"),
        ("x\u200b = 1\ufeff", "x = 1"),
        ("var e\u0301, \u00b5", "var \u00e9, \u03bc"),
        ("a.\u00b5 = \u2206T", "a.\u03bc = \u0394T"),
    ],
)
def test_lookalikes_read_the_same(pasted, clean):
    assert parse(source_of(pasted, "t")) == parse(source_of(clean, "t"))


def test_names():
    assert all(map(is_name, ["ρ", "ΔT", "_a1", "Q\u0307", "CO₂", "温度", "var"]))
    assert not any(map(is_name, ["", "1a", "a b", "a\n", "x²", "end", "a.b"]))


@pytest.mark.parametrize(
    ("name", "words"),
    [("pipes.fs", "did you mean 'pipe.fs'"), (".", "folder"), ("pipe.fs", "not a text file"), ("a\0", "cannot be")],
)
def test_unreadable(tmp_path, name, words):
    (tmp_path / "pipe.fs").write_bytes(bytes(range(256)) * 4)
    with pytest.raises(InputError) as caught:
        read_source(tmp_path / name)
    (message,) = caught.value.messages
    assert words in message.text + message.hint


def test_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MAX_FILE_BYTES", 10)
    (tmp_path / "a.fs").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(InputError, match="larger than"):
        read_source(tmp_path / "a.fs")
