"""The cache of compiled models: it is used, it is never stale, and nothing that befalls it does harm."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import ROOT, command, command_json

import flowsheet as fs
from flowsheet.cache import shelf, versions
from flowsheet.compiler import compile as elaboration
from flowsheet.language.loader import load_file, load_text

ROOT_OF_K = "param k = 4\nvar x ~ 1\nx^2 = k\n"
IMPORTER = 'import "k.fs"\nvar x\nx = k\n'


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    """The folder of compiled models, empty. The model at hand is m.fs, in the current folder."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    Path("m.fs").write_text(ROOT_OF_K)
    return tmp_path / "cache" / "flowsheet" / "models"


@pytest.fixture(autouse=True)
def only_the_examples_are_cached():
    """Here every model is."""


@pytest.fixture
def compilations(monkeypatch):
    """Grows by one whenever a model is really compiled."""
    made, run = [], elaboration._Elaboration.run
    monkeypatch.setattr(elaboration._Elaboration, "run", lambda self: made.append(self) or run(self))
    return made


def x_of(*words, path="m.fs"):
    status, result = command_json("solve", path, *words)
    assert status == 0
    return result["values"]["x"]


def started(program):
    return subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True)


def process_solving(after=""):
    return started(f"import sys; from flowsheet.cli import main; sys.argv[1:] = 'check', 'm.fs'; main(); {after}")


@pytest.mark.parametrize(
    "words",
    [
        ("solve", ROOT / "examples/flash.fs", "--json"),
        ("check", ROOT / "examples/pipe.fs", "--set", "flow=20 m^3/h", "-v"),
        ("simulate", ROOT / "examples/dynamics/tank.fs", "--until", "10", "--points", "3"),
        ("fit", ROOT / "examples/fit/tank.fs", ROOT / "examples/fit/tank.csv", "--estimate", "A,Ea"),
    ],
    ids=lambda words: words[0],
)
def test_a_warm_run_compiles_nothing_and_says_the_same(words, compilations):
    def said():
        status, out, err = command(*words)
        return status, [line for line in out.splitlines() if "seconds" not in line], err

    cold = said()
    compilations.clear()
    assert said() == cold
    assert not compilations


def test_python_shares_what_the_command_has_compiled(compilations):
    assert x_of() == fs.load("m.fs").solve()["x"] == 2
    assert len(compilations) == 1


def test_an_edit_that_keeps_the_size_and_the_time_stamp_is_seen():
    before = os.stat("m.fs")
    assert x_of() == 2
    Path("m.fs").write_text(ROOT_OF_K.replace("4", "9"))
    os.utime("m.fs", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert x_of() == 3


def test_an_imported_file_may_appear_change_and_vanish():
    Path("m.fs").write_text(IMPORTER)
    assert "there is no file 'k.fs'" in command("solve", "m.fs")[2]
    for k in (1, 2):
        Path("k.fs").write_text(f"param k = {k}")
        assert x_of() == k
    os.remove("k.fs")
    assert "there is no file 'k.fs'" in command("solve", "m.fs")[2]


def test_the_same_text_elsewhere_has_its_own_name_and_its_own_imports():
    for k, folder in enumerate(map(Path, "ab")):
        folder.mkdir()
        (folder / "m.fs").write_text(IMPORTER + 'warn "look" if 1 > 0')
        (folder / "k.fs").write_text(f"param k = {k}")
        _, result = command_json("solve", folder / "m.fs")
        assert (result["values"]["x"], result["messages"][0]["file"]) == (k, str(folder / "m.fs"))


def test_settings_and_the_kind_of_study_count():
    assert [x_of(), x_of("--set", "k=9"), x_of("--set", "k=16"), x_of("--set", "k=16 + 9")] == [2, 3, 4, 5]
    module = load_file("m.fs")
    assert elaboration.compile_module(module).dae is None
    assert elaboration.compile_module(module, dynamic=True).dae is not None


def test_a_new_version_of_a_package_compiles_again(compilations, monkeypatch, request):
    x_of()
    monkeypatch.setattr(versions, "_installed", lambda package: package == "thermo")
    versions.version_of.cache_clear()
    request.addfinalizer(versions.version_of.cache_clear)
    x_of()
    assert len(compilations) == 2


def test_a_change_to_our_own_code_is_seen(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "flowsheet", tmp_path / "flowsheet", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    Path("m.fs").write_text("var x\nx = pi")
    program = "from flowsheet.cli import main; import sys; sys.argv[1:] = 'solve', 'm.fs'; main()"
    assert "3.14159" in started(program).communicate()[0]
    code = tmp_path / "flowsheet/compiler/flatten/name_resolution.py"
    code.write_text(code.read_text().replace("math.pi", "7.12345"))
    assert "7.12345" in started(program).communicate()[0]


def test_a_process_whose_code_has_changed_under_it_keeps_nothing(models, monkeypatch):
    monkeypatch.setattr(versions, "_read_code", dict)
    assert x_of() == 2
    assert not models.exists()


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-50], lambda data: data + b"?", lambda data: data[:99] + b"??" + data[101:]],
)
def test_a_damaged_entry_is_replaced(models, compilations, damage):
    x_of()
    (entry,) = models.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert x_of() == x_of() == 2
    assert len(compilations) == 2


def test_an_entry_under_another_s_name_is_not_believed(models):
    x_of()
    (first,) = models.iterdir()
    x_of("--set", "k=9")
    (second,) = set(models.iterdir()) - {first}
    second.replace(first)
    assert x_of() == 2


def test_processes_at_once_leave_one_entry_which_needs_no_parser(models):
    processes = [process_solving() for _ in range(2)]
    assert len({process.communicate()[0] for process in processes}) == 1
    assert len(list(models.iterdir())) == 1
    loaded = process_solving("print({'pyparsing', 'sympy', 'pint', 'pandas', 'thermo'} & set(sys.modules))")
    assert loaded.communicate()[0].endswith("degrees of freedom: 0\nset()\n")


def test_a_home_that_cannot_be_written_does_no_harm(monkeypatch):
    # Permissions would not stop the superuser, but a file in the folder's place does.
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setenv("HOME", os.path.abspath("m.fs"))
    assert x_of() == 2


def test_switched_off_it_is_neither_read_nor_written(models, compilations, monkeypatch):
    x_of()
    monkeypatch.setenv("FLOWSHEET_NO_CACHE", "1")
    assert (x_of(), x_of("--set", "k=9")) == (2, 3)
    assert (len(compilations), len(list(models.iterdir()))) == (3, 1)


@pytest.mark.parametrize("limit", [{"MAX_FILES": 2}, {"MAX_SHELF_BYTES": 2500}])
def test_the_entry_used_longest_ago_makes_room(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(shelf, *limit.popitem())
    kept = shelf.Shelf(tmp_path / "shelf")
    for age, key in enumerate((b"a", b"b")):
        kept.put(key, lambda body: body.write(bytes(1000)))
        os.utime(tmp_path / "shelf" / key.hex(), (age, age))
    kept.take(b"a")
    kept.put(b"c", lambda body: body.write(bytes(1000)))
    assert [key for key in (b"a", b"b", b"c") if kept.take(key)] == [b"a", b"c"]


def test_what_is_too_large_leaves_nothing_behind(models, monkeypatch):
    fs.loads("var x[1..100000]\nfor i in 1..100000\n    x[i] = i\nend")
    monkeypatch.setattr(shelf, "MAX_ENTRY_BYTES", 100)
    assert x_of() == 2
    assert not list(models.iterdir())


def test_a_long_chain_of_units_is_kept_and_pickles(compilations):
    pipe = "model Flow\n    var F\nend\nmodel Pipe\n    port in a: Flow, out b: Flow\n    b.F = a.F + 1\nend\n"
    units = "".join(f"unit p{k} = Pipe()\n" for k in range(150))
    links = "".join(f"connect p{k}.b -> p{k + 1}.a\n" for k in range(149))
    for _ in range(2):
        model = fs.loads(pipe + units + links + "fix p0.a.F = 0")
    assert pickle.loads(pickle.dumps(model.solve()))["p149.b.F"] == 150
    assert len(compilations) == 1


def test_a_system_from_the_cache_points_into_the_caller_s_text_and_pickles_whole():
    elaboration.compile_module(load_text(ROOT_OF_K))
    module = load_text(ROOT_OF_K)
    system = elaboration.compile_module(module)
    assert system.names.span(system.unknowns[0]).source is module.source
    assert pickle.loads(pickle.dumps(system)).names.span(system.unknowns[0]).text == "x"
