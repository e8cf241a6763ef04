"""What a long solve shows on a terminal, and how Ctrl-C ends it."""

import os
import subprocess
import sys

import pytest

from flowsheet.cli import main, progress

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal and POSIX signals")


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "QUIET", 0)
    (tmp_path / "m.fs").write_text("var x\nx^2 = 2")
    return str(tmp_path / "m.fs")


def test_progress_is_shown_on_a_terminal_and_then_cleared(model, monkeypatch):
    screen, device = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(device, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        assert main(["solve", model]) == 0
        *_, last, blank, end = shown.read(100_000).decode().split("\r")
    assert last.strip().endswith(" s)")
    assert (blank, end) == (" " * len(last.strip()), "")


def test_nothing_is_shown_in_a_pipe(model, capsys):
    assert main(["solve", model]) == 0
    assert capsys.readouterr().err == ""


def test_ctrl_c_ends_a_call_that_python_cannot_interrupt():
    script = """
import hashlib, os, signal, threading
from flowsheet.cli import progress
progress.GRACE = 0
signal.signal(signal.SIGINT, signal.default_int_handler)
with progress.watched("", is_shown=False):
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False)
    assert (ended.returncode, ended.stderr) == (130, "interrupted\n")
