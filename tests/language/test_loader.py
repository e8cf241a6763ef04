from pathlib import Path

import pytest

from flowsheet.diagnostics import InputError
from flowsheet.language import loader
from flowsheet.language.limits import MAX_IMPORT_DEPTH
from flowsheet.language.loader import load_file, load_text


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loader, "_PACKAGE", tmp_path / "site" / "flowsheet")

    def write_files(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)

    return write_files


def errors(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    return caught.value.messages


def test_a_file_imported_twice_is_one_module(write):
    write({"p/main.fs": 'import "sub/a.fs"\nimport "b.fs"', "p/sub/a.fs": 'import "../b.fs"', "p/b.fs": ""})
    a, b = load_file("p/main.fs").imports
    assert a.imports[0] is b
    assert (Path(b.source.name), b.source.shipped) == (Path("p/b.fs"), False)
    assert load_text('import "p/b.fs"').imports


@pytest.mark.parametrize("folder", ["site/flowsheet/models", "site/models"])
def test_shipped_libraries(write, folder):
    write({f"{folder}/process.fs": 'import "parts/a.fs"', f"{folder}/parts/a.fs": ""})
    (library,) = load_text("import process").imports
    assert library.source.shipped and library.imports[0].source.shipped
    assert errors(load_text, "import proces")[0].hint == "did you mean 'process'?"


def test_a_circle_names_each_import(write):
    write({"a.fs": 'import "b.fs"', "b.fs": '\nimport "c.fs"', "c.fs": '\n\nimport "a.fs"'})
    (message,) = errors(load_file, "a.fs")
    spans = [*(related.span for related in message.related), message.span]
    assert [(span.source.name, span.line) for span in spans] == [("a.fs", 1), ("b.fs", 2), ("c.fs", 3)]


def test_errors_of_all_imports_are_reported_once(write):
    write({"bad.fs": "x = ("})
    messages = errors(load_text, 'import "bad.fs"\nimport "bad.fs"\nimport "none.fs"\nimport bad')
    assert [(m.span.source.name, m.span.line) for m in messages] == [("bad.fs", 1), ("<text>", 3), ("<text>", 4)]
    assert 'import "bad.fs"' in messages[2].hint


def test_import_depth(write):
    write({f"{i}.fs": f'import "{i - 1}.fs"' if i else "" for i in range(MAX_IMPORT_DEPTH + 2)})
    assert load_file(f"{MAX_IMPORT_DEPTH}.fs")
    assert "nested" in errors(load_file, f"{MAX_IMPORT_DEPTH + 1}.fs")[0].text
    assert "nested" in errors(load_text, f'import "50.fs"\nimport "{MAX_IMPORT_DEPTH}.fs"')[0].text
