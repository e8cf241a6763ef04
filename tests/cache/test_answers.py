import os
import subprocess
import sys

import pytest

from flowsheet.cache import Cache, answers

PROGRAM = """
import sys
from flowsheet.thermo import compounds, data
water, ethanol = fluid = tuple(compounds.find_compound(name, is_bare=True) for name in ("water", "ethanol"))
for key, *subjects in [("Tc", water), ("nrtl.bij", *fluid), ("srk.kij", *fluid), ("unifac.r", water), ("uniquac.q", water)]:
    print(data.look_up(key, tuple(subjects), fluid))
print(sorted({"chemicals", "thermo", "pandas"} & set(sys.modules)))
"""


def saved(path, **entries):
    cache = Cache(path)
    for key, value in entries.items():
        cache.get(key, lambda value=value: value)
    cache.save()


def test_a_warm_run_gives_the_same_and_imports_no_databank(tmp_path):
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
    cold, warm = (
        subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True).splitlines()
        for _ in range(2)
    )
    assert cold[:-1] == warm[:-1]
    assert warm[-1] == "[]"
    assert len(list((tmp_path / "flowsheet").iterdir())) == 1


@pytest.mark.parametrize("damage", [lambda _: b"", lambda text: text[:-3], lambda text: text[:-9] + b"?" + text[-8:]])
def test_a_damaged_file_is_replaced(tmp_path, damage):
    path = tmp_path / "cache"
    saved(path, a=1.5)
    path.write_bytes(damage(path.read_bytes()))
    saved(path, a=7)
    assert Cache(path).get("a", pytest.fail) == 7


def test_two_writers_keep_each_other_s_entries(tmp_path):
    path = tmp_path / "cache"
    slow = Cache(path)
    slow.get("a", lambda: None)
    saved(path, b=2)
    slow.save()
    assert [Cache(path).get(key, pytest.fail) for key in "ab"] == [None, 2]


def test_a_place_that_cannot_be_written_does_no_harm(tmp_path):
    (tmp_path / "file").touch()
    saved(tmp_path / "file" / "cache", a=1)


def test_another_version_s_file_reads_as_empty(tmp_path):
    old = Cache(tmp_path / "cache", b"one")
    old.get("a", lambda: 1)
    old.save()
    assert Cache(tmp_path / "cache", b"two").get("a", lambda: 2) == 2


@pytest.mark.parametrize("limit", [{"MAX_ENTRIES": 2}, {"MAX_BYTES": 2500}])
def test_the_oldest_entries_go_past_a_limit(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(answers, *limit.popitem())
    saved(tmp_path / "cache", **{key: key * 1000 for key in "abc"})
    assert [Cache(tmp_path / "cache").get(key, lambda: "?")[0] for key in "abc"] == ["?", "b", "c"]
