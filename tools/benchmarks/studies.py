"""A long study: what a second worker gains, and what more realisations cost in memory."""

import functools
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

from tools import ROOT
from tools.benchmarks.measuring import Row, process
from tools.benchmarks.stopwatch import MAXRSS_MB

_SCENARIO = ROOT / "scenarios" / "paper" / "nineteen_dense.toml"
_POINTS = 6
_ALGORITHMS = 4
_SHORT = 200  # realisations at each point
_LONG = 4000
_COMMAND_LINE = """
import resource, sys
from sim.cli import main
status = main(sys.argv[1:])
print(*(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)))
sys.exit(status)
"""


class _Study(NamedTuple):
    wall_s: float
    main_mb: float
    worker_mb: float


def workers() -> Iterator[Row]:
    """Yield the time of a long study with one worker and with two."""
    _study(1, 1)  # fills the caches
    one = _study(_LONG, 1)
    two = _study(_LONG, 2)
    count = _POINTS * _LONG
    yield Row(
        f"{count:,} realisations of 100 users and four algorithms, one worker",
        f"{one.wall_s:.1f} s, {1000 * one.wall_s / count:.2f} ms each",
    )
    gain = one.wall_s / two.wall_s
    yield Row("The same, two workers", f"{two.wall_s:.1f} s, {gain:.2f} times as fast", "1.7", gain >= 1.7)


def memory() -> Iterator[Row]:
    """Yield the peak memory of a worker and of the main process, in a short study and in a long one."""
    short = _study(_SHORT, 2)
    long = _study(_LONG, 2)
    sizes = f"at {_POINTS * _SHORT:,} and {_POINTS * _LONG:,} realisations"
    yield Row(
        f"A worker's peak memory {sizes}",
        f"{short.worker_mb:.0f} and {long.worker_mb:.0f} MB",
        "within 5 %",
        long.worker_mb <= 1.05 * short.worker_mb,
    )
    # A row is 200 bytes. The main process holds them twice while it sorts them, and Arrow keeps some slack.
    row_bytes = 1e6 * (long.main_mb - short.main_mb) / ((_LONG - _SHORT) * _POINTS * _ALGORITHMS)
    yield Row(
        "The main process's, likewise",
        f"{short.main_mb:.0f} and {long.main_mb:.0f} MB, {row_bytes:,.0f} bytes a result row",
        "1,000 bytes a row",
        row_bytes <= 1000,
    )


@functools.cache
def _study(realisations: int, jobs: int) -> _Study:
    with tempfile.TemporaryDirectory() as out:
        flags = (f"--set=study.realisations={realisations}", f"--jobs={jobs}", "--quiet", "--no-report")
        cost = process("-c", _COMMAND_LINE, _SCENARIO, "--out", out, *flags)
    main_mb, worker_mb = (MAXRSS_MB * int(word) for word in cost.output.splitlines()[-1].split())
    return _Study(cost.wall_s, main_mb, worker_mb)


cases = (workers, memory)
