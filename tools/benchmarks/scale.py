"""Many cells, many users and many satellites."""

import json
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import sim
from tools import ROOT
from tools.benchmarks.cycle_timer import run_cpu_us
from tools.benchmarks.measuring import Row, children_cpu_s, process

REGION = {
    "beams.count": 1027,
    "beams.spacing_km": 20,
    "beams.max_lit": 106,
    "beams.association": "nearest",
    "users.count": 10_000,
    "users.radius_km": 370,
    "link.precoder": "none",
    "scheduler.algorithms": ["max_queue"],
    "traffic.demand_mbps": 1,
    "traffic.deadline_ms": 100,
    "orbit.min_elevation_deg": 40,
}
_CYCLES = 100
_REPEATS = 3
_JAPAN = ROOT / "scenarios" / "japan.toml"
_JAPAN_S = 1


class _Run(NamedTuple):
    cpu_s: float  # from the first event to the last
    peak_mb: float


def a_thousand_cells() -> Iterator[Row]:
    """Yield the cost of a cycle with 1,027 cells, and what empty cells add to it."""
    run_cpu_us(REGION | {"time.duration_s": 0.01})  # loads or compiles the kernels
    keys = REGION | {"time.duration_s": _CYCLES / 100}
    pairs = [(run_cpu_us(keys), run_cpu_us(keys | {"beams.count": 9919})) for _ in range(_REPEATS)]
    cycle_us, padded_us = (min(times_us) / _CYCLES for times_us in zip(*pairs, strict=True))
    case = "A cycle of 10 ms, with 1,027 cells, 106 lit, and 10,000 users"
    yield Row(case, f"{cycle_us / 1000:.1f} ms", "real time", cycle_us <= 10_000)
    yield Row("The same, with 8,892 empty cells around them", f"{padded_us / cycle_us:.2f} times")


def japan() -> Iterator[Row]:
    """Yield the time and the memory of Japan, and of ten times its users and its duration."""
    users = sim.load(_JAPAN).users.count
    short = _in_a_process({"time.duration_s": _JAPAN_S})
    long = _in_a_process({"time.duration_s": 10 * _JAPAN_S})
    crowded = _in_a_process({"time.duration_s": _JAPAN_S, "users.count": 10 * users})
    yield Row(
        f"Japan for {_JAPAN_S:g} s",
        f"{short.cpu_s:.1f} s, {short.peak_mb:.0f} MB",
        "2,000 MB",
        short.peak_mb < 2000,
    )
    for what, run in [("duration", long), ("users", crowded)]:
        ratio = run.cpu_s / short.cpu_s
        yield Row(f"Ten times the {what}", f"{ratio:.1f} times as long, {run.peak_mb:.0f} MB")


def the_bundled_run() -> Iterator[Row]:
    """Yield the CPU time of Japan's bundled run, with the start of the process, and the peak memory."""
    command = ("-m", "sim", _JAPAN, "--no-report", "--quiet")
    with tempfile.TemporaryDirectory() as folder:
        process(*command, "--out", Path(folder, "warm"), "--set=time.duration_s=0.05")
        before_s = children_cpu_s()
        cost = process(*command, "--out", Path(folder, "timed"))
        cpu_s = children_cpu_s() - before_s
        simulated_s = json.loads(Path(folder, "timed", "summary.json").read_bytes())["simulated_s"]
    yield Row(
        f"Japan's bundled run of {simulated_s:g} s as a whole process, no report",
        f"{cpu_s:.0f} s, {simulated_s / cpu_s:.1f} times real time",
        "real time",
        cpu_s < simulated_s,
    )
    yield Row("Its peak memory", f"{cost.peak_mb:.0f} MB", "2,000 MB", cost.peak_mb < 2000)


def _in_a_process(keys: Mapping[str, object]) -> _Run:
    cost = process("-m", "tools.benchmarks.scale", json.dumps(keys))
    return _Run(float(cost.output.split()[-1]) / 1e6, cost.peak_mb)


cases = (a_thousand_cells, japan, the_bundled_run)

if __name__ == "__main__":
    run_cpu_us({"time.duration_s": 0.1}, "japan")  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        print(run_cpu_us(json.loads(sys.argv[1]), "japan", folder))
