"""Compile kernels with numba, and keep the machine code in the project's cache.

numba's own cache misses changes in the functions that a kernel calls, fails on a damaged file, and needs a
folder that it can write. This one has none of those faults.
"""

import functools
import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite
import llvmlite.binding
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys

from beamhop import cache, sources
from beamhop.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime a kernel cannot allocate, and pays nothing for counting references to arrays.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
# These differ between machines and shells, and leave a kernel as it is.
_IDLE_SETTINGS = ("CACHE", "CUDA", "GDB", "THREAD")


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """It leaves an inner function for its kernel to optimise and turn into machine code.

    numba would do both for each function with all that it calls, and so once for each level of the calls.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # which callers link
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "internal")):
            for function in module.functions:
                if not function.is_declaration and function.linkage != llvmlite.binding.Linkage.internal:
                    function.linkage = linkage
        unused = llvmlite.binding.create_new_module_pass_manager()
        unused.add_global_dead_code_eliminate_pass()
        unused.run(self._final_module, self._codegen._pass_builder())


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, context: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing_context, context, _InnerLibrary(context.codegen(), "inner"), *rest)


_INNER = {"no_cpython_wrapper": True, "pipeline_class": _InnerCompiler, **_OPTIONS}


def kernel(function: Function) -> Function:
    """Return the function compiled, for Python to call. Its caller supplies every array."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)  # when it is called, since reading results needs no kernel
    compiled = numba.njit(**_OPTIONS)(function)  # it keeps the GIL, since threads would share its scratch
    compiled._cache = _Cache(function)
    return cast(Function, compiled)


def of_one_signature(compiled: Function) -> Function:
    """Return a `kernel` that works out its arguments' types in the first call only.

    That takes longer than a small kernel's work if one is a named tuple. Nothing checks the later calls, so
    each must pass the same types as the first, and arrays in C order.
    """
    entry: Any = None

    @functools.wraps(compiled, updated=())
    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            result = compiled(*arguments)
            entry = cast(Any, compiled).get_overload(tuple(map(numba.typeof, arguments)))
            return result
        return entry(*arguments)

    return cast(Function, call)


def inner(function: Function) -> Function:
    """Return the function compiled, for kernels alone to call."""
    return cast(Function, numba.njit(**_INNER)(function))


def inline(function: Function) -> Function:
    """Return an `inner` function that is inlined, for one so small that a call costs more than its work."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def summing(function: Function) -> Function:
    """Return an `inline` function that may add in any order, so that its loops run on vector instructions."""
    fast = {"reassoc", "contract", "nsz"}
    compiler = numba.njit(forceinline=True, fastmath=fast, **_INNER)
    return cast(Function, compiler(function))


def view(function: Function) -> Function:
    """Return a function that is pasted into its callers. It may return a slice, which a call cannot."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._sources = sources.digests(function.__module__)  # now, while the files are as they were loaded

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored machine code for a signature, or None if it must be compiled."""
        data = cache.load(self._name(signature, context.codegen()))
        if data is None:
            _announce()
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store the machine code for a signature."""
        cache.store(self._name(signature, result.codegen), serialize.dumps(result._reduce()))

    def _name(self, signature: Any, codegen: Any) -> str:
        key = (self._sources, str(signature), codegen.magic_tuple(), _settings(), _VERSIONS)
        return f"kernel-{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}"


def _settings() -> dict[str, object]:
    """Return numba's settings, such as NUMBA_OPT. An unknown one is taken to shape the machine code."""
    return {
        name: value
        for name, value in sorted(vars(numba.config).items())
        if name.isupper() and not any(word in name for word in _IDLE_SETTINGS)
    }


def _refuse(*_: object) -> None:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but beamhop's kernels use vector instructions and run only compiled; "
        "unset it, and call .py_func to step through a numba function of your own"
    )


@functools.cache
def _announce() -> None:
    logging.getLogger(__name__).info("Compiling the kernels for this machine (once, under a minute)")
