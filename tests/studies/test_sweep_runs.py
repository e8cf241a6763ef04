"""A sweep that is stopped, and one that runs on real Dask processes on loopback."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from running import command
from scipy.special import lambertw

import flowsheet as fs

MODEL = "param a = 1\nvar x ~ 1\nx * exp(x) = a"


@pytest.fixture
def journals(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return lambda: list(tmp_path.glob("flowsheet/sweeps/*"))


def stopped(model, vary, after):
    def stop(done, _):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        model.sweep(vary, progress=stop)


def test_a_stopped_sweep_goes_on_where_it_was(journals):
    model, vary = fs.loads(MODEL), "a=1..9:400"
    whole = model.sweep(vary)
    stopped(model, vary, 100)
    resumed = model.sweep(vary)
    assert resumed.stats["resumed"] == 100 and np.array_equal(resumed["x"], whole["x"]) and not journals()


def test_nothing_is_taken_from_another_model_or_a_damaged_record(journals):
    stopped(fs.loads(MODEL), "a=1..9:400", 200)
    (journal,) = journals()
    assert fs.loads(MODEL + " + 1").sweep("a=1..9:400").stats["resumed"] == 0
    journal.write_bytes(journal.read_bytes()[:-20] + b"?" * 20)
    cases = fs.loads(MODEL).sweep("a=1..9:400")
    assert cases.stats["resumed"] == 101 and cases["x"] == pytest.approx(lambertw(cases["a"]).real)


def test_ctrl_c_saves_the_cases_so_far_under_another_name(tmp_path, journals):
    (tmp_path / "m.fs").write_text(MODEL)
    (tmp_path / "out.json").write_text("earlier")
    words = [sys.executable, "-m", "flowsheet", "sweep", "m.fs", "--vary", "a=1..9:40000", "-o", "out.json"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        until(lambda: sum(path.stat().st_size for path in journals()) > 5000)
        process.send_signal(signal.SIGINT)
        err = process.communicate()[1]
    assert process.returncode == 130 and "same command again" in err and "Traceback" not in err
    cases = json.loads((tmp_path / "out.partial.json").read_text())["cases"]
    assert (cases[0]["status"], cases[-1]["status"], (tmp_path / "out.json").read_text()) == (
        "converged",
        "pending",
        "earlier",
    )


def until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("waited in vain")


def test_jobs_give_the_same_bits_as_one_process():
    model, vary = fs.loads(MODEL), "a=-0.37..9:900"

    def let_workers_start(done, _):
        time.sleep(0.15 * (done < 30))

    shared, alone = model.sweep(vary, jobs=2, progress=let_workers_start), model.sweep(vary)
    assert shared.to_dict()["cases"] == alone.to_dict()["cases"] and not shared.converged[0]


def test_no_case_is_lost_with_a_worker_or_with_all(tmp_path):
    (tmp_path / "part.fs").write_text("model Part\n param a = 1\n var x ~ 1\n x * exp(x) = a\nend")
    (tmp_path / "m.fs").write_text('import "part.fs"\nunit part = Part()')
    model, vary, away = fs.load(tmp_path / "m.fs"), "part.a=1..9:2500", tmp_path / "away"
    (tmp_path / "part.fs").unlink()
    away.mkdir()
    loopback = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        "scheduler.json",
    ]

    def started(program, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *loopback, *words]
        return subprocess.Popen(command, cwd=away, stderr=subprocess.DEVNULL)

    processes = [started("scheduler", "--port", "0")]
    processes += [
        started("worker", "--no-nanny", "--nthreads", "2", "--preload", "flowsheet.studies.sweep.executors")
        for _ in range(2)
    ]
    try:
        with Client(scheduler_file=str(away / "scheduler.json"), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        alone = model.sweep(vary)["part.x"]
        for victims, warnings in ((processes[1:2], 0), (processes, 1)):

            def kill_midway(done, _, victims=victims):
                for process in victims if done > 500 else ():
                    process.kill()

            cases = model.sweep(vary, scheduler=address, progress=kill_midway)
            assert np.array_equal(cases["part.x"], alone) and len(cases.messages) <= warnings
            assert cases.stats["on_workers"] >= (400 if warnings else 2450)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_scheduler_that_is_not_there(tmp_path):
    (tmp_path / "m.fs").write_text(MODEL)
    status, _, err = command("sweep", Path(tmp_path, "m.fs"), "--vary", "a=1", "--scheduler", "nonsense://127.0.0.1:1")
    assert status == 2 and "cannot reach a scheduler" in err


def test_what_python_adds_to_a_loaded_model_belongs_to_the_sweep(journals):
    first, second = (fs.loads("param a = 1\nvar x ~ 1") for _ in range(2))
    first.add("exp(x) = a")
    second.add("sinh(x) = a")
    stopped(first, "a=1..9:16", 4)
    cases = second.sweep("a=1..9:16")
    assert journals() and cases["x"] == pytest.approx(np.arcsinh(cases["a"]))


def test_a_large_models_cases_do_not_depend_on_what_was_solved_before(journals):
    text = "param a = 1\nvar u[0..600] ~ 0\nu[0] = 0\nu[600] = 0\nfor i in 1..599\n u[i-1] - 2*u[i] + u[i+1] + a * exp(u[i]) / 600^2 = 0\nend"
    model, vary = fs.loads(text), "a=0.1..3:196"
    whole = model.sweep(vary)["u"]
    stopped(model, vary, 28)
    assert np.array_equal(model.sweep(vary)["u"], whole)
