import contextlib
import os

import loky
import pytest

import sim
from sim.saved_run import SavedRun, Watcher
from sim.views.report import head_start
from tests.support.command import TOKYO


def files_of(folder):
    paths = [folder / "report.html", *(folder / "figures").iterdir()]
    return {path.name: path.read_bytes() for path in paths}


@pytest.fixture
def finished(tmp_path, monkeypatch):
    """A short pass that had its workers, on any machine."""
    monkeypatch.setattr(head_start, "_FEWEST_ROWS", 1)
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    with contextlib.closing(head_start.HeadStart(Watcher())) as watcher:
        SavedRun(sim.load(TOKYO, {"time.duration_s": 0.5}), tmp_path).run(watcher)
        yield watcher


def test_the_workers_draw_the_same_files_and_their_death_loses_nothing(finished, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(head_start, "write_report")  # so that it cannot be drawn here
        finished.write_report(tmp_path)
    by_workers = files_of(tmp_path)
    (tmp_path / "report.html").unlink()
    monkeypatch.setattr(head_start, "_drawn", lambda workers, _: workers.submit(os._exit, 1).result())
    finished.write_report(tmp_path)
    assert len(by_workers) > 5
    assert files_of(tmp_path) == by_workers


def test_a_short_pass_starts_no_worker(tmp_path):
    watcher = head_start.HeadStart(Watcher())
    SavedRun(sim.load(TOKYO, {"time.duration_s": 0.5}), tmp_path).run(watcher)
    assert watcher._workers is None
