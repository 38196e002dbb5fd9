"""A constellation over a country: the bundled scenario of Japan, as a whole process."""

import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.measuring import ROOT, Row, process
from tools.benchmarks.side_by_side import plain_cycle

_REAL_TIME = 1e6 / 64  # plain cycles in a second, where one takes 64 µs


def the_bundled_run() -> Iterator[Row]:
    """Yield the CPU time of a simulated second, with the start of the process, and the peak memory."""
    command = ("-m", "sim", ROOT / "scenarios" / "japan.toml", "--no-report", "--quiet")
    with tempfile.TemporaryDirectory() as folder:
        process(*command, "--out", Path(folder, "warm"), "--set=time.duration_s=0.05")
        unit = plain_cycle()
        before_s = _children_cpu_s()
        cost = process(*command, "--out", Path(folder, "timed"))
        cpu_s = _children_cpu_s() - before_s
        simulated_s = json.loads(Path(folder, "timed", "summary.json").read_bytes())["simulated_s"]
    cycles = 1e6 * cpu_s / simulated_s / unit.cpu_us
    yield Row(
        "A simulated second of Japan, no report",
        f"{cycles:,.0f} {unit.name} of {unit.cpu_us:.0f} µs; {cpu_s:.0f} s for all {simulated_s:g}",
        f"{_REAL_TIME:,.0f}, which is real time at 64 µs",
        cycles < _REAL_TIME,
    )
    yield Row("Its peak memory", f"{cost.peak_mb:.0f} MB", "2,000 MB", cost.peak_mb < 2000)


def _children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


cases = (the_bundled_run,)
