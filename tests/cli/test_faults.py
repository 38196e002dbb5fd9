"""Signals, full disks and damaged caches."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sim
from beamhop import InputError, cache
from sim import interrupts
from sim.engine.payload import Payload
from sim.results import pass_writer
from tests.support import command
from tests.support.command import ROOT, TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, users_file

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and permissions")
STILL = [f"--set={key}={value}" for key, value in (standing(55, 20) | CLEAR).items()]


def saved_cycles(folder):
    summary = folder / "summary.json"
    return json.loads(summary.read_text())["cycles"] if summary.exists() else 0


def assert_whole_so_far(folder):
    results = sim.read(folder)
    count = results.summary["cycles"]
    assert not results.summary["complete"]
    assert results.cycles.cycle.tolist() == list(range(count))
    assert len(pd.read_parquet(folder / "cycles.parquet")) >= count
    assert len(results.snapshots) == 25 * -(-count // 100)
    assert len(results.users) == 25
    return results


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 130), ("SIGKILL", -9)])
def test_a_signal_keeps_the_cycles_so_far(tmp_path, cli, name, status):
    process = command.start(TOKYO, "--speed", 2, "--out", tmp_path)
    try:
        command.wait_until(lambda: saved_cycles(tmp_path) or process.poll() is not None)
        second = cli(TOKYO, "--out", tmp_path, "--force")
    finally:
        process.send_signal(getattr(signal, name))
    done = command.finish(process)
    assert (done.returncode, second.returncode) == (status, 2)
    assert "another run is writing" in second.stderr
    assert "Traceback" not in done.stderr
    results = assert_whole_so_far(tmp_path)
    again = simulate({"time.duration_s": results.summary["simulated_s"]})
    assert_frame_equal(outcomes(results), outcomes(again))


@pytest.mark.slow
def test_the_folder_opens_between_any_two_writes(tmp_path, monkeypatch):
    """As after a SIGKILL at that moment: what is on disk changes only when a draft is renamed."""
    folder, replace, opened = tmp_path / "out", Path.replace, []

    def look_then_replace(draft, target):
        if (folder / "summary.json").exists():
            opened.append(assert_whole_so_far(folder).summary["cycles"])
        elif folder in target.parents:
            with pytest.raises(InputError, match="holds no results"):
                sim.read(folder)
        return replace(draft, target)

    def pause_often(problem):
        return problem.rng.random((19, 10)) < 0.5

    monkeypatch.setattr(Path, "replace", look_then_replace)
    monkeypatch.setattr(pass_writer, "SAVE_EVERY_S", 0)
    monkeypatch.setattr("sim.saved_run._STRIDE_S", 1e-9)
    assert simulate(standing(55, 4), [pause_often], out=folder).summary["complete"]
    assert set(opened) >= {0, 1, 2, 3}


@posix
def test_one_signal_ends_a_decision_that_takes_too_long(tmp_path, monkeypatch):
    def stalls(problem):
        if problem.cycle == 3:
            signal.raise_signal(signal.SIGTERM)
            time.sleep(240)
        return np.zeros((19, 10), dtype=bool)

    monkeypatch.setattr(interrupts, "GRACE_S", 0.01)
    with pytest.raises(KeyboardInterrupt):
        simulate(standing(55, 9), [stalls], out=tmp_path)
    assert assert_whole_so_far(tmp_path).summary["cycles"] == 3
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_an_interruption_between_two_algorithms_accounts_leaves_them_level(tmp_path, monkeypatch):
    apply, calls = Payload.apply, itertools.count()

    def interrupted(payload, decision):
        if payload.name == "random" and next(calls) == 3:
            raise KeyboardInterrupt
        return apply(payload, decision)

    monkeypatch.setattr(Payload, "apply", interrupted)
    monkeypatch.setattr(pass_writer, "SAVE_EVERY_S", 0)
    monkeypatch.setattr("sim.saved_run._STRIDE_S", 1e-9)
    with pytest.raises(KeyboardInterrupt):
        simulate(standing(55, 9), ["greedy", "random"], out=tmp_path)
    results = sim.read(tmp_path)
    assert results.summary["cycles"] == 3
    assert results.users.offered_bits.sum() == results.cycles.offered_bits.sum()


@pytest.mark.slow
@pytest.mark.parametrize(("setting", "status"), [("users.count=5", 0), ("users.count=-1", 2)])
def test_a_run_that_warns_goes_on_when_nobody_reads(tmp_path, setting, status):
    reader, writer = os.pipe()
    os.close(reader)
    settings = [*STILL, "--set=traffic.deadline_ms=1000", "--set", setting, "--no-report"]
    process = command.start(TOKYO, *settings, "--out", tmp_path, stdout=writer, stderr=writer)
    os.close(writer)
    assert command.finish(process).returncode == status
    assert saved_cycles(tmp_path) == (0 if status else 20)


def fill_the_disk(monkeypatch, room):
    """Let so many more files be written."""
    open_file, drafts = Path.open, []

    def open_until_full(path, *arguments, **options):
        file = open_file(path, *arguments, **options)
        if path.suffix == ".draft":
            drafts.append(path)
            if len(drafts) > room:
                file.close()
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return file

    monkeypatch.setattr(Path, "open", open_until_full)


@pytest.mark.parametrize("room", range(9))
def test_force_replaces_a_run_that_failed_before_its_summary(cli, tmp_path, monkeypatch, room):
    file = users_file(tmp_path, [(0, 0)])["users.file"]
    arguments = (TOKYO, *STILL, f"--set=users.file={file}", "--no-report", "--out", "out", "--force")
    with monkeypatch.context() as patch:
        fill_the_disk(patch, room)
        assert cli(*arguments).returncode == 1
    assert not Path("out/summary.json").exists()
    users_file(tmp_path, [(1, 1)])
    assert cli(*arguments).returncode == 0


def test_force_keeps_a_failed_runs_scenario_once_it_is_edited(cli, monkeypatch):
    with monkeypatch.context() as patch:
        fill_the_disk(patch, 3)
        cli(TOKYO, *STILL, "--out", "out")
    Path("out/scenario.toml").write_text("seed = 2")
    assert "is not from an earlier run" in cli(TOKYO, *STILL, "--out", "out", "--force").stderr


@pytest.mark.slow
@pytest.mark.parametrize("room", range(10, 18))  # the first ten files make the first summary
def test_a_full_disk_harms_nothing_that_was_saved(cli, monkeypatch, room):
    fill_the_disk(monkeypatch, room)
    monkeypatch.setattr(pass_writer, "SAVE_EVERY_S", 0)
    done = cli(TOKYO, "--out", "out")
    assert done.returncode == 1
    assert "No space left on device; make room" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(Path("out").rglob("*.draft"))
    assert_whole_so_far(Path("out"))


def unprivileged():
    """Root may write anywhere, unless it gives that right up."""
    if os.geteuid() != 0:
        return []
    if not shutil.which("setpriv"):
        pytest.skip("root ignores permissions, and there is no setpriv")
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


def run_from(install, cache_folder, *arguments):
    environment = {"PYTHONPATH": str(install), "BEAMHOP_CACHE": str(cache_folder)}
    words = [*unprivileged(), sys.executable, "-m", "sim", TOKYO, *STILL, "--no-report", *arguments]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(words, cwd=install, env=os.environ | environment, **options)


@pytest.mark.slow
@posix
def test_a_folder_that_cannot_be_written_is_refused(tmp_path):
    tmp_path.chmod(0o555)
    for out in (tmp_path, tmp_path / "new"):
        done = command.finish(run_from(ROOT, cache.folder(), "--out", out))
        assert done.returncode == 2
        assert "Permission denied; choose another folder" in done.stderr


@pytest.fixture
def damaged_cache(tmp_path):
    """A copy of the cache in which the entries of two small kernels are broken. Also the right results."""
    expected = outcomes(simulate(standing(55, 20) | CLEAR))
    folder = shutil.copytree(cache.folder(), tmp_path / "cache", ignore=shutil.ignore_patterns("*.tmp"))
    for entry in folder.glob("kernel-_fade-*"):
        entry.write_bytes(entry.read_bytes()[:-100])
    for entry in folder.glob("kernel-_count-*"):
        entry.write_bytes(b"")
    return folder, expected


@pytest.mark.slow
@posix
def test_a_read_only_install_with_a_read_only_cache_works(tmp_path, damaged_cache):
    install, (folder, expected) = tmp_path / "install", damaged_cache
    for part in ("sim", "models"):
        shutil.copytree(ROOT / part, install / part, ignore=shutil.ignore_patterns("__pycache__"))
    for path in [install, folder, *install.rglob("*")]:
        path.chmod(0o555)
    done = command.finish(run_from(install, folder, "--out", tmp_path / "out"))
    assert (done.returncode, done.stderr.count("Compiling")) == (0, 1)
    assert not list(install.rglob("__pycache__"))
    assert_frame_equal(outcomes(sim.read(tmp_path / "out")), expected)


@pytest.mark.slow
@posix
def test_two_runs_share_a_damaged_cache_and_mend_it(tmp_path, damaged_cache):
    folder, expected = damaged_cache
    for name, process in [(name, run_from(ROOT, folder, "--out", tmp_path / name)) for name in "ab"]:
        assert command.finish(process).returncode == 0
        assert_frame_equal(outcomes(sim.read(tmp_path / name)), expected)
    assert command.finish(run_from(ROOT, folder, "--out", tmp_path / "c")).stderr == ""


@pytest.mark.parametrize("name", ["summary.json", "users.parquet", "cycles.parquet/part-000001.parquet"])
def test_damaged_results_are_named(tmp_path, name):
    simulate(standing(), out=tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:50])
    with pytest.raises(InputError, match=f"{name.partition('/')[0]} is damaged"):
        getattr(sim.read(tmp_path), name.partition(".")[0])
