"""What classes, long deadlines, signalling, eclipse and round patterns add to a cycle, timed in turns."""

import statistics
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from scipy.constants import speed_of_light

import sim
from beamhop.antenna.patterns import Bessel
from tools.benchmarks.cycle_timer import run_cpu_us
from tools.benchmarks.cycles import standing
from tools.benchmarks.measuring import TOKYO, Row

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
# The satellite moves, so that the gains are worked out anew in every cycle.
_PASSING = {"orbit.min_elevation_deg": 55, "time.duration_s": 30}
_DIAMETER_M = 0.186  # which gives the panels' beamwidth
_GAIN_DBI = 34.0
_SAME_SNR = {"link.terminal_gain_dbi": 60.5 - _GAIN_DBI}
_BESSEL = {
    "antenna.pattern": "bessel",
    "antenna.diameter_m": _DIAMETER_M,
    "antenna.gain_dbi": _GAIN_DBI,
    **_SAME_SNR,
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


def with_round_patterns() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        patterns = {"panels": {}, "Bessel": _BESSEL, "tabulated": _tabulated(Path(folder, "pattern.csv"))}
        rounds = [
            {name: run_cpu_us({**_PASSING, **keys, "seed": seed}) for name, keys in patterns.items()}
            for seed in range(11)
        ]
    for name in ("Bessel", "tabulated"):
        ratio = float(np.median([each[name] / each["panels"] for each in rounds]))
        case = f"A cycle of the pass above 55°, with a {name} pattern"
        yield Row(case, f"{ratio:.2f} times one with panels", "1.5 times", ratio <= 1.5)


def _tabulated(path: Path) -> dict[str, object]:
    """Write the Bessel pattern as a table of 1,801 rows, and return the keys that use it."""
    angles_deg = np.linspace(0, 90, 1801)
    wavelength_m = speed_of_light / (1e9 * sim.load(TOKYO).link.frequency_ghz)
    field = Bessel(_DIAMETER_M, wavelength_m).off_boresight(np.radians(angles_deg))
    rows = np.column_stack([angles_deg, _GAIN_DBI + 20 * np.log10(abs(field))])
    np.savetxt(path, rows, fmt="%.3f", delimiter=",", header="angle_deg,gain_dbi", comments="")
    return {"antenna.pattern": "table", "antenna.file": str(path), **_SAME_SNR}


cases = (side_by_side, with_round_patterns)
