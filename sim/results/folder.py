"""A folder of results on disk: claimed for one run, and written so that a kill leaves no half file."""

import contextlib
import errno
import importlib.metadata
import itertools
import json
import logging
import math
import os
import platform
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from beamhop.errors import InputError
from sim.failures import FileBusyError, SaveError
from sim.results import layout
from sim.scenario.loading import to_toml
from sim.scenario.schema import Scenario

_log = logging.getLogger(__name__)
SAVE_EVERY_S = 2.0
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)  # enough for a virus scanner or a reader to let go
_PATIENCE_S = 60.0  # enough for a person to close a spreadsheet
_LINKED = re.compile(rf'href="({layout.FIGURES}/\w+\.(?:png|pdf))"')
_PACKAGES = ("beamhop", "numpy", "scipy", "numba", "simpy", "skyfield", "sgp4", "itur", "mip", "pyarrow")


def default_path(scenario_file: Path) -> Path:
    """A folder that nobody has yet. It is made here, so that two runs in one second get one each."""
    stem = Path("results") / f"{scenario_file.stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in itertools.count(1):
        path = stem if attempt == 1 else stem.with_name(f"{stem.name}-{attempt}")
        with _refusing(path):
            path.parent.mkdir(exist_ok=True)
            with contextlib.suppress(FileExistsError):
                path.mkdir()
                break
    return path


@contextlib.contextmanager
def claim(path: Path, scenario: Scenario, *, force: bool = False, resume: bool = False) -> Iterator[None]:
    """Hold the folder against other runs. Unless resuming, start it with the scenario and its files."""
    with contextlib.ExitStack() as held:
        with _refusing(path):
            path.mkdir(parents=True, exist_ok=True)
            held.enter_context(_lock(path))
            if not resume and any(path.iterdir()):
                if not force:
                    raise InputError(
                        f"{path} is in use; choose another --out, or replace its results with --force"
                    )
                _check_replaceable(path, scenario)
                _clear(path)
            if not os.access(path, os.W_OK):
                raise PermissionError(0, "Permission denied")
        if not resume:
            for name, file in scenario._origin.files.items():
                write(path / name, file.data)
            write(path / layout.SCENARIO, to_toml(scenario).encode(errors="replace"))
        yield


def write(path: Path, data: bytes) -> None:
    """Write all of the file or nothing. Raise FileBusyError if another program keeps the old one open."""
    draft = path.with_name(f".{path.name}.draft")  # the dot hides it from readers of Parquet folders
    try:
        with _saving(path):
            path.parent.mkdir(exist_ok=True)
            with draft.open("wb") as file:
                file.write(data)
        replace(draft, path)
    except SaveError:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise


def replace(draft: Path, path: Path) -> None:
    """Rename `draft` to `path`. Raise FileBusyError, and leave both, if another program keeps one open."""
    with _saving(path):
        _when_free(path, lambda: draft.replace(path))


def patiently(save: Callable[[], None]) -> None:
    """Repeat a save that cannot be skipped while a file is busy, for a minute, and say what holds it up."""
    give_up_s = time.monotonic() + _PATIENCE_S
    announced = False
    while True:
        try:
            save()
            return
        except FileBusyError as error:
            if time.monotonic() >= give_up_s:
                raise
            if not announced:
                _log.warning("%s. Trying again for %.0f s", error, _PATIENCE_S)
                announced = True


def write_summary(folder: Path, scenario: Scenario, **facts: Any) -> None:
    head = {"format": layout.FORMAT, "name": scenario.name, "seed": scenario.seed}
    summary = _without_nan({**head, **facts, "versions": versions()})
    write(folder / layout.SUMMARY, (json.dumps(summary, indent=2, default=str) + "\n").encode())


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[package] = importlib.metadata.version(package)
    return found


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there. Raise FileBusyError if another program keeps it open."""
    if path.is_dir() and not path.is_symlink():
        _when_free(path, lambda: shutil.rmtree(path))
    else:
        _when_free(path, lambda: path.unlink(missing_ok=True))


def own_figures(folder: Path) -> set[str]:
    """The paths that the folder's page links to. Other files in figures/ are the user's."""
    page = folder / layout.REPORT
    return set(_LINKED.findall(page.read_text("utf-8", "replace"))) if page.is_file() else set()


def _check_replaceable(folder: Path, scenario: Scenario) -> None:
    """--force replaces results, and never a file of the user's that has a name which we need."""
    saved, has_results = folder / layout.SCENARIO, (folder / layout.SUMMARY).exists()
    earlier = saved.read_text("utf-8", "replace") if has_results and saved.is_file() else ""
    needed = [] if has_results else [name for name in layout.NAMES if name != layout.FIGURES]
    for name, file in scenario._origin.files.items():
        if (
            f'"{name}' not in earlier
            and (folder / name).is_file()
            and (folder / name).read_bytes() != file.data
        ):
            needed.append(name)
    for name in needed:
        if (folder / name).exists():
            raise InputError(f"{folder / name} is not from an earlier run; move it, or choose another --out")


def _clear(folder: Path) -> None:
    """Only what a run writes goes; whatever else is kept there stays."""
    for name in own_figures(folder):
        (folder / name).unlink(missing_ok=True)
    for name in layout.NAMES:
        if name != layout.FIGURES:
            remove(folder / name)
    remove(folder / layout.WHOLE)


def _when_free(path: Path, change: Callable[[], object]) -> None:
    """Windows denies access to an open file. Its shares do so to Linux and macOS too, or call it busy."""
    for pause_s in (0, *_PAUSES_S):
        time.sleep(pause_s)
        try:
            change()
            return
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBUSY):
                raise
    raise FileBusyError(
        f"cannot replace {path}: another program has it open, or it is read-only; close it there. "
        "What was saved before is unharmed"
    )


@contextlib.contextmanager
def _saving(path: Path) -> Iterator[None]:
    try:
        yield
    except SaveError:
        raise
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "make room, or choose another folder" if is_full else "choose another folder"
        raise SaveError(
            f"cannot write {path}: {error.strerror or error}; {remedy}. What was saved before is unharmed"
        ) from error


@contextlib.contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except FileBusyError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot write results to {path}: {cause}; choose another folder with --out"
        ) from None


@contextlib.contextmanager
def _lock(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another run is writing to {folder}; wait for it, or choose another --out"
            ) from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(handle)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    return None if isinstance(value, float) and math.isnan(value) else value
