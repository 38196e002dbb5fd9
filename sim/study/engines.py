"""Where realisations run: in local processes, or on a Dask cluster."""

import contextlib
import importlib.metadata
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Protocol, TypeVar

import loky

from beamhop.errors import InputError
from sim.failures import EngineError
from sim.results.folder import versions
from sim.setup import Setup
from sim.study.worker import pack, probe
from sim.warm_up import warm_up

_log = logging.getLogger(__name__)
_CONNECT_S = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Result = TypeVar("Result")


class Engine(Protocol):
    lost: type[Exception]  # what a task raises when its worker was killed

    def workers(self) -> int: ...
    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]: ...
    def close(self) -> None: ...


@contextlib.contextmanager
def start(setups: list[Setup], jobs: int | None, cluster: str | None) -> Iterator[Engine]:
    """An engine that is known to be able to run these setups."""
    parcels = [
        pack(setup) for setup in {setup.scenario.scheduler.algorithms: setup for setup in setups}.values()
    ]
    if cluster is None:
        for setup in setups:
            warm_up(setup)  # compiled once here, not once in each worker
    engine: Engine = Local(jobs) if cluster is None else Cluster(cluster)
    with contextlib.closing(engine):
        for parcel in parcels:
            try:
                engine.submit(probe, parcel).result()
            except engine.lost:
                pass  # no fault of the input; the dispatcher deals with dying workers
            except Exception as error:
                raise InputError(
                    f"a worker cannot load the algorithms ({error}); install what they import there"
                ) from None
        yield engine


class Local:
    """loky's processes start afresh, so they need no `if __name__ == "__main__"` in the user's script."""

    lost: type[Exception] = BrokenExecutor

    def __init__(self, jobs: int | None) -> None:
        self._jobs: int = jobs or loky.cpu_count()
        self._pool = self._new_pool()

    def workers(self) -> int:
        return self._jobs

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        try:
            future: Future[Result] = self._pool.submit(function, *arguments)
        except BrokenExecutor:
            self.close()
            self._pool = self._new_pool()
            future = self._pool.submit(function, *arguments)
        return future

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)

    def _new_pool(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._jobs, initializer=_attend, initargs=(os.getpid(),), env=_ONE_THREAD
        )


def _attend(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        threading.Thread(target=watch, daemon=True).start()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--cluster needs Dask; install it with: pip install 'beamhop[cluster]'"
            ) from None
        self.lost: type[Exception] = distributed.KilledWorker
        self._address, self._counted = address, (-1.0, 0)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`, and give "
                "its address as tcp://HOST:PORT"
            ) from None
        self._executor = self._client.get_executor(pure=False)
        try:
            self._check_versions()
        except BaseException:
            self.close()
            raise
        if not self.workers():
            _log.warning("the scheduler at %s has no worker yet; waiting for one", address)

    def workers(self) -> int:
        if time.monotonic() > self._counted[0] + 2:
            try:
                self._counted = (time.monotonic(), sum(self._client.nthreads().values()))
            except Exception as error:
                raise EngineError(f"the Dask scheduler at {self._address} has gone ({error})") from None
        return self._counted[1]

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        future: Future[Result] = self._executor.submit(function, *arguments)
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()

    def _check_versions(self) -> None:
        ours = versions().get("beamhop")
        for worker, theirs in self._client.run(
            importlib.metadata.version, "beamhop", on_error="return"
        ).items():
            if ours and theirs != ours:
                found = f"beamhop {theirs}" if isinstance(theirs, str) else "no beamhop"
                raise InputError(f"the worker at {worker} has {found}; install version {ours} there")
