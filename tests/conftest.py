import os
from concurrent.futures import Future
from pathlib import Path
from subprocess import CompletedProcess

import pytest
from hypothesis import HealthCheck, settings

# Tests leave the user's own cache alone, and share one of their own so that kernels compile once.
os.environ.setdefault("BEAMHOP_CACHE", str(Path(__file__).parents[1] / ".test_cache"))

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """The command line within this process, in an empty folder. Quicker than `command.run`."""
    from sim.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return CompletedProcess(arguments, status, *capsys.readouterr())

    return call


class Inline:
    """An engine within this process, for tests that are not about workers and need not wait for any."""

    lost = ChildProcessError

    def __init__(self, jobs):
        self.workers = lambda: jobs or 1

    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    from sim.study import engines

    monkeypatch.setattr(engines, "Local", Inline)
    return Inline
