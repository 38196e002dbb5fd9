"""A folder of results on disk: claimed for one run, and written so that a kill leaves no half file."""

import contextlib
import errno
import hashlib
import importlib.metadata
import itertools
import json
import logging
import math
import os
import platform
import re
import shutil
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from beamhop.errors import InputError
from sim import layout
from sim.failures import FileBusyError, SaveError
from sim.results import lock
from sim.scenario.loading import to_toml
from sim.scenario.schema import Scenario

_log = logging.getLogger(__name__)
SAVE_EVERY_S = 2.0
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)  # enough for a virus scanner or a reader to let go
_PATIENCE_S = 60.0  # enough for a person to close a spreadsheet
_COPIES = ".copies.json"  # the digest of the scenario and of each input that the run copied, by its name
_ALWAYS_OURS = [name for name in layout.NAMES if name not in (layout.FIGURES, layout.MAP)]
_LINKED = re.compile(rf'href="({layout.FIGURES}/\w+\.(?:png|pdf))"')
_PACKAGES = (
    "beamhop",
    "numpy",
    "scipy",
    "numba",
    "simpy",
    "skyfield",
    "sgp4",
    "itur",
    "mip",
    "cbcbox",
    "pyarrow",
)


def default_path(scenario_file: Path) -> Path:
    """Make a new folder under results/, and return it. Two runs in one second get one each."""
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
    text = to_toml(scenario).encode(errors="replace")
    with contextlib.ExitStack() as held:
        with _refusing(path):
            path.mkdir(parents=True, exist_ok=True)
            held.enter_context(lock.held(path))
            if not os.access(path, os.W_OK):
                raise PermissionError(0, "Permission denied")
            if not resume and any(entry.name != lock.NAME for entry in path.iterdir()):
                if not force:
                    raise InputError(
                        f"{path} is in use; choose another --out, or replace its results with --force"
                    )
                _check_replaceable(path, scenario)
                _clear(path, scenario)
        if not resume:
            _copy_inputs(path, scenario, text)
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
    """Write summary.json: the scenario's name and seed, the `facts`, and the versions in use."""
    head = {"format": layout.FORMAT, "name": scenario.name, "seed": scenario.seed}
    summary = _without_nan({**head, **facts, "versions": versions()})
    write(folder / layout.SUMMARY, (json.dumps(summary, indent=2, default=str) + "\n").encode())


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the installed packages that results depend on."""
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
    """Return the paths that the folder's page links to. Other files in figures/ are the user's."""
    page = folder / layout.REPORT
    return set(_LINKED.findall(page.read_text("utf-8", "replace"))) if page.is_file() else set()


def has_own_map(folder: Path) -> bool:
    """Return whether the folder has a map.geojson that a report wrote. Any other is the user's."""
    try:
        with (folder / layout.MAP).open("rb") as file:
            return file.read(len(layout.MAP_OPENING)) == layout.MAP_OPENING
    except OSError:
        return False


def _copy_inputs(folder: Path, scenario: Scenario, text: bytes) -> None:
    """Copy the scenario's input files and its `text` into the folder. The list of the copies goes first.

    A file that is here already may be the user's original, so it is never listed as our copy.
    """
    own = _own_copies(folder)
    copies = {
        name: file.data
        for name, file in scenario._origin.files.items()
        if folder / name in own or not _holds(folder / name, file.data)
    }
    copies[layout.SCENARIO] = text
    write(folder / _COPIES, json.dumps({name: _digest(data) for name, data in copies.items()}).encode())
    for name, data in copies.items():
        write(folder / name, data)


def _own_copies(folder: Path) -> list[Path]:
    """Return the inputs that an earlier run copied here. One that has been edited since is the user's."""
    try:
        listed = dict(json.loads((folder / _COPIES).read_bytes()))
    except (OSError, ValueError, TypeError):
        return []
    files = [path for path in folder.iterdir() if path.name in listed and path.is_file()]
    return [path for path in files if _digest(path.read_bytes()) == listed[path.name]]


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data


def _check_replaceable(folder: Path, scenario: Scenario) -> None:
    """Raise InputError if --force would replace a file of the user's, and not only results."""
    own = _own_copies(folder)
    saved = folder / layout.SCENARIO
    has_results = (folder / layout.SUMMARY).exists() or saved in own  # a run may fail before its summary
    needed = [] if has_results else _ALWAYS_OURS.copy()
    if has_results and saved.is_file() and not (folder / _COPIES).exists():
        # Version 0.1 kept no list, so its scenario has to say which files it copied.
        earlier = saved.read_text("utf-8", "replace")
        own = [path for path in folder.iterdir() if re.search(f'"{re.escape(path.name)}[":]', earlier)]
    for name, file in scenario._origin.files.items():
        path = folder / name
        # Not by name, since Windows and macOS ignore its case.
        if path.exists() and not (_holds(path, file.data) or any(map(path.samefile, own))):
            needed.append(name)
    for name in needed:
        if (folder / name).exists():
            raise InputError(f"{folder / name} is not from an earlier run; move it, or choose another --out")


def _clear(folder: Path, scenario: Scenario) -> None:
    """Delete what an earlier run wrote. Whatever else is kept in the folder stays."""
    names = [*own_figures(folder), *_ALWAYS_OURS, layout.WHOLE]
    if has_own_map(folder):
        names.append(layout.MAP)
    files = scenario._origin.files
    paths = [folder / name for name in names]
    paths += [
        path
        for path in _own_copies(folder)
        if not (path.name in files and _holds(path, files[path.name].data))
    ]
    paths.sort(key=lambda path: path.name == layout.SCENARIO)  # last, as it shows that the rest is ours
    for path in paths:
        for file in (path, *path.glob("*")):
            if file.is_file():  # on Windows this fails for an open file, before anything is lost
                _when_free(file, partial(file.rename, file))
    for path in paths:
        remove(path)


def _when_free(path: Path, change: Callable[[], object]) -> None:
    """Make a change to a file, and try again briefly while it is busy.

    Windows denies access to an open file. Its shares do so to Linux and macOS too, or call it busy.
    """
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


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    return None if isinstance(value, float) and math.isnan(value) else value
