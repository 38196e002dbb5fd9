"""On a machine's first run, let a second core compile the largest kernels."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import beamhop
from beamhop import cache

_PROGRAM = """
import sys
sys.path[0] = sys.argv[1]
from beamhop.algorithms import greedy
from beamhop.example import example_problem
problem = example_problem()
problem.slot_bits([True, True])
greedy(problem)
"""


@contextlib.contextmanager
def compiling_ahead() -> Iterator[None]:
    """Fill the cache from another process, if it has no kernel yet. Nothing waits for that, or needs it."""
    helper = None
    with contextlib.suppress(OSError):
        if not any(cache.folder().glob("kernel-*")) and _can_help():
            command = [sys.executable, "-c", _PROGRAM, str(Path(beamhop.__file__).parents[1])]
            helper = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.wait()


def _can_help() -> bool:
    import loky  # whose count heeds affinity and containers

    cache.folder().mkdir(parents=True, exist_ok=True)
    return bool(loky.cpu_count() > 1) and os.access(cache.folder(), os.W_OK)
