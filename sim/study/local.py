"""The engine of processes on this machine."""

import contextlib
import importlib.util
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

import loky

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# With psutil, loky takes growth by 300 MB for a leak and restarts the worker. A large scenario needs more.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
Result = TypeVar("Result")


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
