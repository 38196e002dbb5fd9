"""Real processes on this machine."""

import importlib
import os
import subprocess
import sys
from types import SimpleNamespace

import cloudpickle
import pytest

from beamhop import InputError
from sim.streams import realisation_seed, stream
from sim.study import engines
from tests.study import studies
from tests.support import command


@pytest.mark.slow
def test_three_workers_give_what_one_does(reference, tmp_path):
    results = studies.run(*studies.mixed(tmp_path, orders=tmp_path), jobs=3)
    studies.assert_same(results, reference)
    assert results.summary["complete"] and len(results.realisations) == 2 * 30 * 6
    signed = (tmp_path / "signed").read_text().split()
    assert len(signed) == 2 * 30 and str(os.getpid()) not in signed


def test_a_class_and_an_object_keep_state_within_a_realisation_only(reference):
    beam_slot_w = (63 / 0.7 + 0.02 + 1024 * 0.016) / 4
    power_w = reference.realisations.groupby("algorithm")["power_w"]
    for name, lit_slots in {"Rising": (2 + 3 + 4) / 3, "Counting": (1 + 2 + 3) / 3}.items():
        assert power_w.get_group(name).to_numpy() == pytest.approx(0.1 + lit_slots * beam_slot_w)


@pytest.mark.slow
def test_a_study_outlives_a_killed_worker(reference, tmp_path):
    (tmp_path / "die").touch()
    results = studies.run(*studies.mixed(tmp_path, orders=tmp_path), jobs=2)
    assert (tmp_path / "died").exists() and results.summary["complete"]
    studies.assert_same(results, reference)


@pytest.mark.slow
def test_a_realisation_that_always_kills_its_worker_is_the_only_one_lost(tmp_path):
    draws = [stream(realisation_seed(1, number), "algorithm deadly").random() for number in range(12)]
    settings = {"scheduler.algorithms": "algorithms.py:deadly", "scheduler.deadly.below": sorted(draws)[1]}
    results = studies.run(studies.small(tmp_path, settings), jobs=1)
    (failure,) = results.summary["failures"]
    assert failure["realisation"] == draws.index(min(draws)) and "killed its worker" in failure["error"]
    assert set(results.realisations["realisation"]) == set(range(12)) - {failure["realisation"]}


@pytest.mark.slow
def test_a_module_that_only_this_process_has_is_reported_before_any_work(tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("SHARE = 0.5\n")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        only_here = importlib.import_module("only_here")

    def mine(problem):
        return problem.rng.random((problem.beams, problem.slots)) < only_here.SHARE

    scenario = studies.small(tmp_path / "in", {"scheduler.algorithms": [mine]})
    with pytest.raises(InputError, match=r"a worker cannot load the algorithms .*only_here"):
        studies.run(scenario, tmp_path / "out", jobs=1)
    del sys.modules["only_here"]
    assert not (tmp_path / "out").exists()
    assert not cloudpickle.list_registry_pickle_by_value()


@pytest.mark.slow
def test_a_study_ends_without_pgrep_and_psutil_even_after_a_worker_died(tmp_path):
    scenario = studies.write(tmp_path / "in")
    (tmp_path / "die").touch()
    script = (
        "import sys; sys.modules['psutil'] = None; from sim.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    words = [scenario, "--jobs=2", "--quiet", "--no-report", f"--out={tmp_path / 'out'}"]
    words += [
        f"--algorithm={tmp_path / 'in/algorithms.py'}:obedient",
        f"--set=scheduler.obedient.orders={tmp_path}",
    ]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    environment = os.environ | {"PATH": str(tmp_path)}
    done = command.finish(
        subprocess.Popen([sys.executable, "-c", script, *words], cwd=command.ROOT, env=environment, **options)
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "died").exists()


@pytest.mark.slow
def test_a_worker_that_grows_by_400_mb_is_kept():
    pytest.importorskip("psutil")  # without it loky does not look

    def grow():
        import loky.process_executor

        loky.process_executor._MEMORY_LEAK_CHECK_DELAY = -1  # look after every task
        sys.ballast = b"x" * 400_000_000
        return os.getpid()

    engine = engines.Local(1)
    try:
        assert engine.submit(grow).result() == engine.submit(os.getpid).result()
    finally:
        engine.close()


def test_on_windows_a_worker_waits_for_its_parents_end_and_exits(monkeypatch):
    events = []
    winapi = SimpleNamespace(
        SYNCHRONIZE=0x100000,
        INFINITE=0xFFFFFFFF,
        OpenProcess=lambda access, inherit, pid: f"process {pid}",
        WaitForSingleObject=lambda handle, timeout_ms: events.append(handle),
    )
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setattr(engines, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(engines, "os", SimpleNamespace(_exit=events.append))
    engines._exit_after(77)
    assert events == ["process 77", 1]
