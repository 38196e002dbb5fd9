"""The engine of a Dask cluster that somebody else has started."""

import contextlib
import importlib.metadata
import logging
import math
import platform
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from beamhop.errors import InputError
from sim.failures import EngineError
from sim.results.folder import versions

_log = logging.getLogger(__name__)
_CONNECT_S = 10
_RECOUNT_S = 1.0
Result = TypeVar("Result")


class Cluster:
    """An engine that runs tasks on Dask.

    Workers may come and go, and the constructor waits for the first of them.
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--cluster needs Dask; in the checkout, run pip install ".[cluster]"') from None
        self.lost: type[Exception] = distributed.KilledWorker
        self._address = address
        self._counted_s = -math.inf
        self._threads: dict[str, int] | None = None  # by worker
        self._warned: set[str] = set()  # the workers that have been seen paused
        remedy = "start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
        if not address.strip():  # Dask would quietly start a cluster of its own
            raise InputError(f"--cluster names no Dask scheduler; {remedy}")
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({error}); {remedy}") from None
        self._executor = self._client.get_executor(pure=False)
        try:
            while not self.workers():
                time.sleep(_RECOUNT_S)
        except BaseException:
            self.close()
            raise

    def workers(self) -> int:
        """Return the number of worker threads, and check the versions of any new worker."""
        if self._threads is None or time.monotonic() >= self._counted_s + _RECOUNT_S:
            with self._reaching():
                threads: dict[str, int] = self._client.nthreads()
            if not threads and self._threads != {}:
                _log.warning("the scheduler at %s has no worker; waiting for one", self._address)
            if new := [worker for worker in threads if worker not in (self._threads or {})]:
                self._check_python(new)
                self._check_versions(new)
            self._warn_of_pauses()
            self._threads = threads
            self._counted_s = time.monotonic()
        return sum(self._threads.values())

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start a call on a worker, and return its future."""
        with self._reaching():
            future: Future[Result] = self._executor.submit(function, *arguments)
        return future

    def close(self) -> None:
        """Disconnect from the scheduler, which keeps running."""
        self._client.close()  # the scheduler then drops this client's tasks

    def _warn_of_pauses(self) -> None:
        with self._reaching():
            workers = self._client.scheduler_info(n_workers=-1)["workers"]
        paused = sorted(name for name, worker in workers.items() if worker["status"] == "paused")
        if new := [name for name in paused if name not in self._warned]:
            _log.warning(
                "Dask has paused %d of %d workers for lack of memory, among them %s with a limit of %.0f MB. "
                "A paused worker takes no work; start it with a higher --memory-limit",
                len(paused),
                len(workers),
                new[0],
                (workers[new[0]]["memory_limit"] or 0) / 1e6,
            )
            self._warned.update(new)

    def _check_python(self, workers: list[str]) -> None:
        """Refuse a worker with another minor version of Python, as algorithms travel as bytecode."""
        ours = versions()["python"].split(".")[:2]
        with self._reaching():
            found = self._client.run(platform.python_version, workers=workers, on_error="return")
        for worker, theirs in found.items():
            if isinstance(theirs, str) and theirs.split(".")[:2] != ours:  # else it has just died
                raise InputError(
                    f"the worker at {worker} runs Python {theirs}; "
                    f"start it with Python {'.'.join(ours)}, as here"
                )

    def _check_versions(self, workers: list[str]) -> None:
        ours = versions().get("beamhop")
        with self._reaching():
            found = self._client.run(
                importlib.metadata.version, "beamhop", workers=workers, on_error="return"
            )
        for worker, theirs in found.items():
            missing = isinstance(theirs, importlib.metadata.PackageNotFoundError)
            if ours and (missing or (isinstance(theirs, str) and theirs != ours)):  # else it has just died
                has = "no beamhop" if missing else f"beamhop {theirs}"
                raise InputError(f"the worker at {worker} has {has}; install version {ours} there")

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask raises many kinds, by the moment at which the line broke
            raise EngineError(f"the Dask scheduler at {self._address} has gone; start it again") from error
