"""What Windows does differently, imitated on any system."""

import errno
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from pandas.testing import assert_frame_equal

from beamhop import InputError
from sim import failures, interrupts
from sim.failures import FileBusyError
from sim.results import folder, lock, pass_writer
from sim.scenario import dotted
from tests.support.scenarios import outcomes, simulate, standing


@pytest.fixture
def refusals(monkeypatch):
    """By the name of a file or its folder, whether each rename in turn is refused, as if it were open."""
    answers = {}

    def guarded(rename):
        def call(path, target):
            waiting = answers.get(target.name) or answers.get(target.parent.name)
            if waiting and waiting.pop(0):
                raise PermissionError(errno.EACCES, "Access is denied")
            return rename(path, target)

        return call

    monkeypatch.setattr(Path, "replace", guarded(Path.replace))
    monkeypatch.setattr(Path, "rename", guarded(Path.rename))
    monkeypatch.setattr(folder, "_PAUSES_S", (0, 0))
    return answers


def test_a_file_that_is_open_for_a_moment_is_written(tmp_path, refusals):
    refusals["study.csv"] = [True, True]
    folder.write(tmp_path / "study.csv", b"new")
    assert (tmp_path / "study.csv").read_bytes() == b"new"


def test_a_file_that_stays_open_is_named_and_unharmed(tmp_path, refusals, monkeypatch):
    folder.write(tmp_path / "study.csv", b"old")
    refusals["study.csv"] = [True] * 3
    monkeypatch.setattr(folder, "_PATIENCE_S", 0)
    with pytest.raises(FileBusyError, match=r"study\.csv: another program has it open"):
        folder.patiently(lambda: folder.write(tmp_path / "study.csv", b"new"))
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"study.csv": b"old"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["users.parquet", "summary.json", "snapshots.parquet", "cycles.parquet"])
def test_a_pass_skips_saves_while_a_result_is_open_and_loses_nothing(
    tmp_path, refusals, monkeypatch, caplog, name
):
    expected = simulate(standing(55, 4))
    monkeypatch.setattr(pass_writer, "SAVE_EVERY_S", 0)
    monkeypatch.setattr(pass_writer, "_BUSY_REST_S", 0)
    monkeypatch.setattr("sim.saved_run._STRIDE_S", 1e-9)
    refusals[name] = [False] + [True] * 15  # from the first interim save until well into the last one
    results = simulate(standing(55, 4), out=tmp_path)
    assert results.summary["complete"]
    assert_frame_equal(outcomes(results), outcomes(expected))
    assert_frame_equal(results.snapshots, expected.snapshots)
    assert caplog.text.count("will save later") == caplog.text.count("Trying again") == 1


def test_force_removes_nothing_while_a_result_is_open(tmp_path, refusals):
    simulate(standing(), out=tmp_path)
    before = sorted(tmp_path.rglob("*"))
    refusals["users.parquet"] = [True] * 3
    with pytest.raises(InputError, match=r"users\.parquet: another program has it open"):
        simulate(standing(), out=tmp_path, force=True)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_folder_is_locked_through_a_file_that_is_no_result(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")

    def locking(handle, mode, count):
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES)) from None

    scenario = simulate(standing()).scenario
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(LK_NBLCK=2, locking=locking))
    monkeypatch.setattr(lock, "sys", SimpleNamespace(platform="win32"))
    (tmp_path / lock.NAME).touch()  # as a killed run leaves it
    with (
        folder.claim(tmp_path, scenario),
        pytest.raises(InputError, match="another run is writing"),
        folder.claim(tmp_path, scenario, force=True),
    ):
        pass
    assert {path.name for path in tmp_path.iterdir()} == {".copies.json", "scenario.toml"}


def test_ctrl_break_asks_for_a_tidy_stop(monkeypatch):
    if not hasattr(signal, "SIGBREAK"):
        monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)
    with interrupts.deferred() as stop:
        signal.raise_signal(signal.SIGBREAK)
    assert stop.requested


@pytest.mark.parametrize("value", ["mmse", ["greedy", "geo"], "my users.csv", 2.5])
def test_the_advice_to_repeat_a_realisation_suits_the_shells_of_windows(monkeypatch, value):
    monkeypatch.setattr(failures, "sys", SimpleNamespace(platform="win32"))
    failure = {"at": {"key": value}, "realisation": 0, "seed": 5, "error": ""}
    advice = failures.failed_realisations(
        {"realisations_failed": 1, "realisations_planned": 1, "failures": [failure]}
    )
    word = advice.partition("study= --set ")[2].partition(" --seed")[0].removeprefix('"').removesuffix('"')
    assert '"' not in word
    assert dotted.parse_setting(word) == ("key", value)
