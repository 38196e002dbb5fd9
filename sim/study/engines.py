"""Where realisations run: in processes on this machine, or on a Dask cluster that somebody has started."""

import contextlib
import importlib.metadata
import importlib.util
import logging
import math
import os
import platform
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, wait
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess
from typing import Any, Protocol, TypeVar

import loky

from beamhop.errors import InputError
from sim.assembly.setup import Setup
from sim.engine.simulation import preload
from sim.failures import EngineError
from sim.interrupts import LOOK_S
from sim.results.folder import versions
from sim.study.worker import pack, probe

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# With psutil, loky takes growth by 300 MB for a leak and restarts the worker. A large scenario needs more.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_log = logging.getLogger(__name__)
DROPPED = "the cluster has dropped the work; see whether its scheduler runs"
_DASK_LOG = logging.getLogger("distributed.client")
_CONNECT_S = 10
_RECOUNT_S = 1.0
Result = TypeVar("Result")


class Engine(Protocol):
    """Runs functions on workers."""

    lost: type[Exception]  # what a task raises when its worker was killed

    def workers(self) -> int:
        """Return the number of tasks that can run at once."""
        ...

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start a call on some worker, and return its future."""
        ...

    def close(self) -> None:
        """Drop the tasks that are left."""
        ...


@contextlib.contextmanager
def start(setups: list[Setup], jobs: int | None, cluster: str | None) -> Iterator[Engine]:
    """Yield an engine that is known to be able to run these setups."""
    kinds = {_plugins_of(setup): setup for setup in setups}
    tasks = [pack(setup) for setup in kinds.values()]
    engine: Engine = Local(jobs) if cluster is None else Cluster(cluster)
    with contextlib.closing(engine):
        probes = [engine.submit(probe, task) for task in tasks]
        if cluster is None:
            for setup in setups:
                preload(setup)  # compiled once here while the workers start, not once in each of them
        while wait(probes, LOOK_S).not_done:
            engine.workers()  # a cluster warns of workers that have left or paused
        for future in probes:
            try:
                future.result()
            except engine.lost:
                pass  # no fault of the input; the dispatcher deals with dying workers
            except CancelledError:
                raise EngineError(DROPPED) from None
            except InputError as error:
                raise InputError(f"on a worker, {error}") from None
            except ImportError as error:
                raise InputError(f"a worker cannot load the algorithms ({error}); install it there") from None
            except Exception as error:
                raise EngineError(f"a worker cannot start the study: {error!r}") from None
        yield engine


def _plugins_of(setup: Setup) -> tuple[object, ...]:
    scenario = setup.scenario
    return (
        scenario.scheduler.algorithms,
        scenario.link.precoder,
        scenario.link.allocation,
        scenario.orbit.handover,
    )


class Local:
    """An engine that runs tasks in a pool of local processes.

    loky's processes start afresh, so they need no `if __name__ == "__main__"` in the user's script.
    """

    lost: type[Exception] = BrokenExecutor

    def __init__(self, jobs: int | None) -> None:
        self._jobs: int = jobs or loky.cpu_count()
        self._other_threads: set[threading.Thread] = set()
        _let_loky_kill()
        self._pool = self._new_pool()

    def workers(self) -> int:
        """Return the number of processes."""
        return self._jobs

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start a call in the pool, and return its future. A broken pool is replaced first."""
        try:
            future: Future[Result] = self._pool.submit(function, *arguments)
        except BrokenExecutor:  # one death ends a whole pool
            self.close()
            self._pool = self._new_pool()
            future = self._pool.submit(function, *arguments)
        return future

    def close(self) -> None:
        """Kill the workers, and wait for the pool to end."""
        self._pool.shutdown(kill_workers=True)
        # loky does not wait for this thread, and warns of a leak if Python exits while it frees its locks.
        for thread in set(threading.enumerate()) - self._other_threads:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=1)

    def _new_pool(self) -> Any:
        self._other_threads = set(threading.enumerate())
        pool = loky.ProcessPoolExecutor(
            self._jobs,
            initializer=_attend,
            initargs=(os.getpid(),),
            env=_ONE_THREAD | _NO_RESTARTS,
        )
        with _ctrl_c_held():
            pool.submit(int)  # the first task starts the processes
        return pool


def _let_loky_kill() -> None:
    """Give loky a way to kill workers where there is neither psutil nor pgrep, or it would hang."""
    if sys.platform != "win32" and not (shutil.which("pgrep") or importlib.util.find_spec("psutil")):
        loky.process_executor.kill_process_tree = _kill


def _kill(worker: BaseProcess) -> None:
    if sys.platform != "win32" and worker.pid and worker.is_alive():
        with contextlib.suppress(ProcessLookupError):
            os.kill(worker.pid, signal.SIGKILL)
    worker.join()


@contextlib.contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Block Ctrl-C while workers start.

    Children inherit the mask, so Ctrl-C gets no traceback from one that is still importing.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _attend(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's id
        import _winapi

        with contextlib.suppress(OSError):  # it has gone already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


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
        _DASK_LOG.addFilter(self._is_connected)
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
        try:
            self._client.close()  # the scheduler then drops this client's tasks
        finally:
            _DASK_LOG.removeFilter(self._is_connected)

    def _is_connected(self, _: logging.LogRecord) -> bool:
        """Dask's client logs tracebacks once its scheduler has gone, which our own error says better."""
        return bool(self._client.status == "running")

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
