"""A cache on disk for what is slow to prepare. Losing it, or any part of it, only costs time."""

import contextlib
import hashlib
import io
import json
import logging
import os
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import platformdirs
from numpy.typing import NDArray

from beamhop import sources

_log = logging.getLogger(__name__)
_DIGEST_BYTES = 32
_T = TypeVar("_T")


def folder() -> Path:
    """Return the cache's folder: `BEAMHOP_CACHE` if that is set, and otherwise the user's own."""
    return Path(os.environ.get("BEAMHOP_CACHE") or platformdirs.user_cache_dir("beamhop", appauthor=False))


def load(name: str) -> bytes | None:
    """Return what was stored under `name`, or None when that is missing, unreadable or damaged."""
    try:
        entry = (folder() / name).read_bytes()
    except OSError:
        return None
    data = entry[_DIGEST_BYTES:]
    return data if entry[:_DIGEST_BYTES] == _digest(name, data) else None


def store(name: str, data: bytes) -> None:
    """Keep `data` if the disk allows. Another process sees the whole entry or none of it."""
    _write(folder() / name, _digest(name, data) + data)


def file(name: str, compute: Callable[[], bytes]) -> Path | None:
    """Return a file of `compute()` alone, for a library that needs a path; or None if the disk refuses."""
    entry = f"{name}.checked"
    data = load(entry)
    if data is None:
        data = compute()
        store(entry, data)
    path = folder() / name
    if not _holds(path, data):
        _write(path, data)
    return path if _holds(path, data) else None


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.read_bytes() == data
    except OSError:
        return False


def _write(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def memoised(kind: str, inputs: object, compute: Callable[[], _T], what: str) -> _T:
    """Return the value of `compute()`, kept under `kind`, its source code and the `repr` of all its `inputs`.

    The value must come back from JSON as it went in: numbers, strings, lists and dicts. A pickle would run
    whatever somebody left in a shared folder. `what` names it in the line that is logged on a miss.
    """
    data = _kept(kind, inputs, compute, what, lambda value: json.dumps(value).encode())
    return cast(_T, json.loads(data))


def memoised_arrays(
    kind: str, inputs: object, compute: Callable[[], Sequence[NDArray[Any]]], what: str
) -> list[NDArray[Any]]:
    """Return what `memoised` would, for arrays, which are kept in NumPy's own format."""
    with np.load(io.BytesIO(_kept(kind, inputs, compute, what, _packed))) as arrays:
        return list(arrays.values())


def _kept(
    kind: str, inputs: object, compute: Callable[[], _T], what: str, pack: Callable[[_T], bytes]
) -> bytes:
    key = (inputs, sources.digests(compute.__module__))
    name = f"{kind}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
    data = load(name)
    if data is None:
        _log.info("Preparing %s (once)", what)
        data = pack(compute())
        store(name, data)
    return data


def _packed(arrays: Sequence[NDArray[Any]]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, *arrays)
    return buffer.getvalue()


def _digest(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + b"\0" + data).digest()
