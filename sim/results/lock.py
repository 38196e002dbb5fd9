"""One run at a time in a folder. The system lifts the lock when its process ends, however that happens."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from beamhop.errors import InputError

NAME = ".beamhop.lock"  # Windows cannot lock a folder, so it locks this file in it


@contextlib.contextmanager
def held(folder: Path) -> Iterator[None]:
    """Hold the folder for the block. Raise InputError if another run does."""
    with contextlib.ExitStack() as stack:
        if not _take(folder, stack):
            raise InputError(f"another run is writing to {folder}; wait for it, or choose another --out")
        yield


def _take(folder: Path, stack: contextlib.ExitStack) -> bool:
    """Take the lock, and return False if another run has it.

    Some network file systems have no locks, and there a run goes on.
    """
    if sys.platform == "win32":
        import msvcrt

        handle = os.open(folder / NAME, os.O_RDWR | os.O_CREAT)
        stack.callback(_tidy, folder / NAME)
        stack.callback(os.close, handle)
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            return not isinstance(error, PermissionError)
    else:
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, handle)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _tidy(path: Path) -> None:
    with contextlib.suppress(OSError):  # Windows keeps the file while another run has it open
        path.unlink()
