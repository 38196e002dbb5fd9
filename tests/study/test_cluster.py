"""A real Dask scheduler and two workers, on loopback and in an empty folder."""

import importlib.metadata
import json
import logging
import os
import platform
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import sim
from beamhop import InputError
from sim.failures import EngineError
from sim.study import engines as engine
from tests.study import studies
from tests.support.command import wait_until

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # comes with Dask
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    def __init__(self, folder):
        self.folder, self.scheduler, self.workers = folder, None, []

    def mend(self):
        """Start whatever is missing, so that the tests may come in any order."""
        if self.scheduler is None or self.scheduler.poll() is not None:
            self.stop()
            file = self.folder / "scheduler.json"
            file.unlink(missing_ok=True)
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
            self.address = json.loads(file.read_text())["address"]
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            self.workers.append(self._start("worker", self.address, "--nthreads", "1", "--no-nanny"))
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=240)

    def stop(self):
        for process in filter(None, [*self.workers, self.scheduler]):
            process.kill()
            process.wait()

    def _start(self, *arguments):
        with (self.folder / "log").open("a") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK],
                cwd=self.folder,
                env={**os.environ, "DASK_TEMPORARY_DIRECTORY": str(self.folder)},
                stdout=log,
                stderr=log,
            )


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    dask = Dask(tmp_path_factory.mktemp("dask"))
    yield dask
    dask.stop()


@pytest.fixture
def dask(processes):
    processes.mend()
    return processes


@pytest.mark.slow
def test_the_cluster_of_these_tests_listens_on_loopback_only(dask):
    for process in (dask.scheduler, *dask.workers):
        sockets = psutil.Process(process.pid).net_connections()
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.slow
def test_workers_without_the_files_give_what_a_local_one_does(dask, reference, tmp_path):
    results = studies.run(*studies.mixed(tmp_path, orders=tmp_path), cluster=dask.address)
    studies.assert_same(results, reference)
    assert set((tmp_path / "signed").read_text().split()) <= {str(worker.pid) for worker in dask.workers}


def test_a_module_that_the_workers_cannot_import_travels_with_the_work(dask, tmp_path, monkeypatch):
    as_file = studies.small(tmp_path, {"scheduler.algorithms": "algorithms.py:coin"})
    (tmp_path / "algorithms.py").rename(tmp_path / "own_module.py")
    monkeypatch.syspath_prepend(tmp_path)
    as_module = sim.load(tmp_path / "study.toml", {"scheduler.algorithms": "own_module:coin"})
    studies.assert_same(*(studies.run(each, cluster=dask.address) for each in (as_file, as_module)))


def test_a_precoder_travels_with_the_work(dask, tmp_path):
    file = tmp_path / "precoder.py"
    file.write_text("import beamhop\n\ndef common(channel):\n    return beamhop.mmse(channel, 'common')\n")
    own = studies.small(tmp_path, {"link.precoder": f"{file}:common"})
    file.unlink()
    built_in = studies.small(tmp_path, {"link.normalisation": "common"})
    ours, theirs = (studies.run(each, cluster=dask.address).realisations for each in (own, built_in))
    for name in ("capacity_mbps", "delivered_mbps", "power_w"):
        assert ours[name].tolist() == pytest.approx(theirs[name].tolist())


def test_a_failure_shows_the_source_that_the_worker_never_had_on_disk(dask, tmp_path):
    settings = {"scheduler.algorithms": "algorithms.py:unlucky", "scheduler.unlucky.below": 1}
    scenario = studies.small(tmp_path, settings)
    (tmp_path / "algorithms.py").unlink()
    summary = studies.run(scenario, cluster=dask.address).summary
    assert summary["realisations_failed"] == 12
    assert 'raise ArithmeticError(f"drew {draw}")' in summary["failures"][0]["error"]


def test_another_version_on_the_workers_is_refused(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "versions", lambda: {"beamhop": "99", "python": platform.python_version()})
    theirs = importlib.metadata.version("beamhop")
    with pytest.raises(InputError, match=f"has beamhop {theirs}; install version 99"):
        studies.run(studies.small(tmp_path), tmp_path / "out", cluster=dask.address)
    assert not (tmp_path / "out").exists()


def test_another_python_on_the_workers_is_refused_but_not_another_patch(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "versions", lambda: {"python": "3.99.0"})
    with pytest.raises(InputError, match=f"runs Python {platform.python_version()}; .* Python 3.99,"):
        studies.run(studies.small(tmp_path), tmp_path / "out", cluster=dask.address)
    assert not (tmp_path / "out").exists()
    monkeypatch.setattr(engine, "versions", lambda: {"python": "{}.{}.99".format(*sys.version_info)})
    assert studies.run(studies.small(tmp_path), cluster=dask.address).summary["complete"]


def test_workers_that_are_paused_for_memory_draw_a_warning(dask, tmp_path, caplog):
    def pause_above(share, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = share

    def statuses():
        return {worker["status"] for worker in client.scheduler_info(n_workers=-1)["workers"].values()}

    with distributed.Client(dask.address, set_as_default=False) as client, ThreadPoolExecutor() as thread:
        client.run(pause_above, 1e-6)
        try:
            wait_until(lambda: statuses() == {"paused"})
            study = thread.submit(studies.run, studies.small(tmp_path), cluster=dask.address)
            wait_until(lambda: "--memory-limit" in caplog.text or study.done())
        finally:
            client.run(pause_above, 0.8)
        assert study.result(240).summary["complete"]
    assert caplog.text.count("paused 2 of 2 workers for lack of memory") == 1


@pytest.mark.slow
def test_a_study_outlives_a_killed_worker(dask, reference, tmp_path):
    (tmp_path / "die").touch()
    results = studies.run(*studies.mixed(tmp_path, orders=tmp_path), cluster=dask.address)
    wait_until(lambda: sum(worker.poll() is None for worker in dask.workers) == 1)
    assert results.summary["complete"]
    studies.assert_same(results, reference)


@pytest.mark.slow
def test_a_study_whose_scheduler_dies_says_so_and_resumes_locally(
    dask, reference, tmp_path, inline, caplog, monkeypatch
):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    (tmp_path / "wait").touch()
    scenario, out = studies.mixed(tmp_path, orders=tmp_path)
    with ThreadPoolExecutor() as thread:
        study = thread.submit(studies.run, scenario, out, cluster=dask.address)
        try:
            wait_until(lambda: study.done() or ((tmp_path / "signed").exists() and _saved(out)))
        finally:
            dask.scheduler.kill()
            dask.stop()
        with pytest.raises(EngineError, match="scheduler"):
            study.result(240)
    assert "Traceback" not in caplog.text
    assert 0 < _saved(out) < 60
    (tmp_path / "wait").unlink()
    studies.assert_same(studies.run(scenario, out, resume=True), reference)


def test_an_unreachable_cluster_is_reported_before_anything_is_written(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "_CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and nobody listens
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = cli(studies.write(tmp_path / "in"), "--cluster", address)
    assert result.returncode == 2 and f"no Dask scheduler answers at {address}" in result.stderr
    assert "Traceback" not in result.stderr and not (tmp_path / "results").exists()


def test_without_dask_the_remedy_is_the_extra(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = cli(studies.write(tmp_path), "--cluster", "unused")
    assert result.returncode == 2 and ".[cluster]" in result.stderr


def test_an_empty_address_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.delattr(distributed, "Client")
    result = cli(studies.write(tmp_path), "--cluster", "")
    assert result.returncode == 2 and "names no Dask scheduler" in result.stderr


def _saved(out):
    return sim.read(out).summary["realisations_done"]
