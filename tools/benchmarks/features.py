"""What classes, long deadlines, signalling and eclipse add to a cycle. The two sides take turns."""

import statistics
from collections.abc import Iterator, Mapping

from tools.benchmarks.cycle_timer import run_cpu_us
from tools.benchmarks.cycles import standing
from tools.benchmarks.measuring import Row

_ROUNDS = 21
_CYCLES = 1200
_PATIENT = {"traffic.deadline_ms": 100}
_OVERLOAD = {"traffic.demand_mbps": 1000, "scheduler.algorithms": ["full"]}  # so that the queues are full
_CASES: dict[str, tuple[Mapping[str, object], Mapping[str, object], float]] = {
    "Two classes, against one with the longer deadline": (
        {**_PATIENT, "traffic.classes": {"voice": {"deadline_ms": 20}, "files": {}}},
        _PATIENT,
        1.3,
    ),
    "A deadline of 10 s, against 100 ms": ({"traffic.deadline_ms": 10_000}, _PATIENT, 1.05),
    "The same in overload": ({**_OVERLOAD, "traffic.deadline_ms": 10_000}, {**_OVERLOAD, **_PATIENT}, 1.05),
    # So short a sweep leaves the patterns as they are.
    "Signalling": ({"signalling": {"period_ms": 160, "dwell_ms": 0.001}}, {}, 1.03),
    "Energy in eclipse": ({"orbit.start": "2026-06-01T12:00:00Z"}, {}, 1.03),
}


def side_by_side() -> Iterator[Row]:
    for case, (keys, plain, most) in _CASES.items():
        ratios = []
        for place in range(_ROUNDS):
            sides = {"with": keys, "without": plain}
            order = sorted(sides, reverse=place % 2 == 1)
            took_us = {side: run_cpu_us(standing(sides[side], _CYCLES, seed=1)) for side in order}
            ratios.append(took_us["with"] / took_us["without"])
        ratio = statistics.median(ratios)
        yield Row(case, f"{ratio:.2f} times the cycle", f"{most} times", ratio <= most)


cases = (side_by_side,)
