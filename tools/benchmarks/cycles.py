"""A whole cycle, from the satellite to the saved row: against the plain NumPy model, and at larger sizes."""

from collections.abc import Iterator, Mapping
from unittest import mock

import numpy as np

import sim
from beamhop.link.transmitter import Transmitter
from tools.benchmarks.measuring import TOKYO, Row

_DROPS = 5
LIGHT: dict[str, object] = {}
OVERLOAD = {"users.count": 100, "traffic.demand_mbps": 30, "orbit.elevation_deg": 25}
MANY_BEAMS: dict[str, object] = {"beams.count": 217, "users.count": 1000}
_LOADS: dict[str, Mapping[str, object]] = {
    "25 users at 10 Mbit/s, 55°": LIGHT,
    "100 users at 30 Mbit/s, 25°": OVERLOAD,
}
_REALISM_CASE = "With queues, Poisson traffic, hotspots, a cap, a guard, DVB-S2X, outdated CSI and rain"
_REALISM = {
    "traffic.model": "poisson",
    "traffic.deadline_ms": 100,
    "users.hotspots": [{"east_km": 30}, {"north_km": -50}],
    "users.clustered_share": 0.3,
    "beams.max_lit": 5,
    "time.guard_us": 20,
    "link.rate": "dvb_s2x",
    "link.coherence_ms": 100,
    "link.csi_delay_ms": 20,
    "atmosphere.model": "rain_series",
}
_SIZES: dict[str, dict[str, object]] = {
    "25 users, 19 beams, 10 slots, 10 sub-bands": {},
    "250 users, 100 sub-bands": {"users.count": 250, "link.subbands": 100},
    "1,000 users at 1 Mbit/s, 100 ms deadline": {
        "users.count": 1000,
        "traffic.demand_mbps": 1,
        "traffic.deadline_ms": 100,
    },
    "1,000 users, 400 sub-bands": {"users.count": 1000, "link.subbands": 400},
    "100 slots": {"time.slots": 100},
    "127 beams, 250 users": {"beams.count": 127, "users.count": 250},
    "217 beams, 1,000 users": MANY_BEAMS,
}
EVERY_ROW: dict[str, Mapping[str, object]] = {
    **_LOADS,
    _REALISM_CASE: _REALISM,
    **{case: overrides for case, overrides in _SIZES.items() if overrides},
}


def standing(overrides: Mapping[str, object], cycles: int, seed: int) -> dict[str, object]:
    """Return the keys of so many cycles under a fixed satellite, at 55° unless the overrides move it."""
    fixed = {"orbit.kind": "fixed", "orbit.elevation_deg": 55, "time.duration_s": cycles / 100}
    return {**fixed, **overrides, "seed": seed}


def _run(overrides: Mapping[str, object], cycles: int, seed: int) -> sim.Results:
    return sim.run(sim.load(TOKYO, standing(overrides, cycles, seed)))


def _cycle_us(results: sim.Results) -> float:
    return float(1e6 * results.summary["wall_s"] / results.summary["cycles"])


def _plain_us(overrides: Mapping[str, object], cycles: int, seed: int) -> float:
    """Return the cost of a cycle when the link, and so greedy, take the plain NumPy path."""
    with mock.patch("sim.assembly.models.fastest_transmitter", Transmitter):
        return _cycle_us(_run(overrides, cycles, seed))


def against_the_plain_model() -> Iterator[Row]:
    for (case, overrides), cycles, most_us in zip(_LOADS.items(), (10_000, 1000), (120, 2000), strict=True):
        pairs = [
            (_cycle_us(_run(overrides, cycles, seed)), _plain_us(overrides, cycles // 50, seed))
            for seed in range(_DROPS)
        ]
        ours_us, theirs_us = np.mean(pairs, axis=0)
        measured = (
            f"{ours_us:,.0f} µs, {theirs_us / ours_us:.0f} times as fast as NumPy's {theirs_us / 1000:.1f} ms"
        )
        yield Row(case, measured, f"{most_us:,} µs", ours_us <= most_us)


def with_everything_on() -> Iterator[Row]:
    pairs = [[_cycle_us(_run(each, 10_000, seed)) for each in ({}, _REALISM)] for seed in range(_DROPS)]
    off_us, on_us = np.mean(pairs, axis=0)
    measured = f"{on_us:.0f} µs, {on_us / off_us:.2f} times the first row"
    yield Row(_REALISM_CASE, measured, "2 times", on_us <= 2 * off_us)


def at_larger_sizes() -> Iterator[Row]:
    usual_us = 0.0
    for case, overrides in _SIZES.items():
        cycles = int(np.clip(2e6 / _cycle_us(_run(overrides, 20, 1)), 100, 20_000))
        results = _run(overrides, cycles, 1)
        usual_us = usual_us or _cycle_us(results)
        measured = f"{_cycle_us(results):,.0f} µs, {_cycle_us(results) / usual_us:.1f} times the usual"
        yield Row(case, measured)


cases = (against_the_plain_model, with_everything_on, at_larger_sizes)
