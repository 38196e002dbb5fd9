from concurrent.futures import Future

import pytest

from sim.study import engines
from tests.study import studies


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
    monkeypatch.setattr(engines, "Local", Inline)
    return Inline


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """`studies.mixed` on one local worker, undisturbed."""
    return studies.run(*studies.mixed(tmp_path_factory.mktemp("reference")), jobs=1)
