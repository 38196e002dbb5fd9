"""Many cells, many users and many satellites."""

import json
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sim
from beamhop import InputError
from tools.benchmarks.cycle_timer import run_cpu_us
from tools.benchmarks.measuring import ROOT, TOKYO, Row, process
from tools.benchmarks.side_by_side import plain_cycle

_REGION = {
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
_MOST_PLAIN_CYCLES = 100
_JAPAN_S = 1
_TOO_LARGE: dict[str, Mapping[str, object]] = {
    "10,267 cells": {"beams.count": 10_267},
    "100,001 users": {"users.count": 100_001},
    "100,000 users in 9,919 cells under `mmse`": {
        "beams.count": 9919,
        "users.count": 100_000,
        "link.precoder": "mmse",
    },
}


class _Run(NamedTuple):
    cpu_s: float  # from the first event to the last
    peak_mb: float


def a_thousand_cells() -> Iterator[Row]:
    """Yield the cost of a cycle with 1,027 cells, and what empty cells add to it."""
    run_cpu_us(_REGION | {"time.duration_s": 0.01})  # loads or compiles the kernels
    keys = _REGION | {"time.duration_s": _CYCLES / 100}
    units = []
    pairs = []
    for _ in range(_REPEATS):
        units.append(plain_cycle())
        pairs.append((run_cpu_us(keys), run_cpu_us(keys | {"beams.count": 9919})))
    unit = min(units)
    cycle_us, padded_us = (min(times_us) / _CYCLES for times_us in zip(*pairs, strict=True))
    cost = cycle_us / unit.cpu_us
    yield Row(
        "A cycle of 1,027 cells with 106 lit, and 10,000 users",
        f"{cycle_us / 1000:.1f} ms, {cost:.0f} {unit.name} of {unit.cpu_us:.0f} µs",
        f"{_MOST_PLAIN_CYCLES}",
        cost <= _MOST_PLAIN_CYCLES,
    )
    yield Row("The same, with 8,892 empty cells around them", f"{padded_us / cycle_us:.2f} times")


def japan() -> Iterator[Row]:
    """Yield the time and the memory of Japan, and of ten times its users and its duration."""
    users = sim.load(ROOT / "scenarios" / "japan.toml").users.count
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


def refusals() -> Iterator[Row]:
    """Yield the CPU time until a run that is past a limit is refused."""
    for case, keys in _TOO_LARGE.items():
        started_s = time.process_time()
        try:
            sim.run(sim.load(TOKYO, {**_REGION, "time.duration_s": 2, **keys}))
        except InputError:
            took_s = time.process_time() - started_s
            yield Row(f"Refusing {case}", f"{1000 * took_s:.0f} ms", "1 s", took_s < 1)
        else:
            yield Row(f"Refusing {case}", "it ran", "1 s", met=False)


def _in_a_process(keys: Mapping[str, object]) -> _Run:
    cost = process("-m", "tools.benchmarks.scale", json.dumps(keys))
    return _Run(float(cost.output.split()[-1]) / 1e6, cost.peak_mb)


cases = (a_thousand_cells, japan, refusals)

if __name__ == "__main__":
    run_cpu_us({"time.duration_s": 0.1}, "japan")  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        print(run_cpu_us(json.loads(sys.argv[1]), "japan", folder))
