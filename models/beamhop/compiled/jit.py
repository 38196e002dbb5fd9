"""Compile kernels with numba, and keep the machine code in the project's cache.

numba's own cache misses changes in the functions that a kernel calls, fails on a damaged file, and needs a
folder that it can write. This one has none of those faults.
"""

import functools
import hashlib
import logging
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from beamhop import cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime a kernel cannot allocate, and pays nothing for counting references to arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. Its caller supplies every array."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = _Cache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A compiled function that only kernels may call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """An `inner` function so small that a call would cost more than its work."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def view(function: Function) -> Function:
    """A one-line function that returns a slice. It is pasted in, since a call cannot return an array."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        data = cache.load(self._name(signature, context.codegen()))
        if data is None:
            _announce()
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        cache.store(self._name(signature, result.codegen), serialize.dumps(result._reduce()))

    def _name(self, signature: Any, codegen: Any) -> str:
        sources = sorted(_sources(self._function.__module__).items())
        key = (sources, str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        return f"kernel-{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}"


def _sources(module: str) -> dict[str, str]:
    """Digests of a module and of all that it imports from beamhop, however indirectly."""
    digests: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in digests:
            digests[name], imports = _scan(name)
            pending += imports
    return digests


@functools.cache
def _scan(module: str) -> tuple[str, list[str]]:
    source = Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    imports = re.findall(r"^from (beamhop\.[\w.]+) import", source, re.MULTILINE)
    return hashlib.sha256(source.encode()).hexdigest(), imports


@functools.cache
def _announce() -> None:
    logging.getLogger(__name__).info("Compiling the kernels for this machine (once, under a minute)")
