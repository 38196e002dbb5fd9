"""Small scenarios for the environments, and how an episode is compared with a run."""

import pytest

import sim
from sim.scenario.bundled import FOLDER

SLOTS = {
    "orbit.kind": "fixed",
    "orbit.elevation_deg": 50,
    "time.slots": 1,
    "time.cycle_ms": 2,
    "time.duration_s": 0.1,
    "beams.count": 7,
    "beams.max_lit": 2,
    "link.precoder": "none",
    "traffic.model": "poisson",
    "traffic.deadline_ms": 16,
    "scheduler.algorithms": ["max_queue"],
}
SHELL = {"kind": "walker", "satellites": 66, "planes": 6, "altitude_km": 780, "min_elevation_deg": 25}
SLOW = {"time.cycle_ms": 1000, "time.slots": 3, "time.duration_s": 900, "traffic.deadline_ms": 3000}
GAPS = {"orbit": {**SHELL, "interruption_ms": 2000}, "beams.count": 7, "users.count": 8, **SLOW}
CELLS = {
    **GAPS,
    "orbit": {**SHELL, "satellites": 240, "planes": 12, "serving": "cell", "interruption_ms": 2000},
    "time.duration_s": 240,
    "beams.spacing_km": 500,
    "beams.max_lit": 2,
}
POWER = {
    "orbit.min_elevation_deg": 40,
    "time.cycle_ms": 500,
    "time.duration_s": 3,
    "power.max_radiated_w": 100,
}


def scenario(keys):
    return sim.load(FOLDER / "tokyo_pass.toml", keys)


def assert_figures(infos, results, rel=1e-12):
    cycles = results.cycles
    assert sum(info["cycles"] for info in infos) == len(cycles)
    for name in ("offered_bits", "delivered_bits", "dropped_bits"):
        assert sum(info[name] for info in infos) == pytest.approx(cycles[name].sum(), rel=rel), name
    power_w = sum(info["power_w"] * info["cycles"] for info in infos)
    assert power_w == pytest.approx(cycles["power_w"].sum(), rel=rel)
    assert infos[-1]["queued_bits"] == pytest.approx(cycles["queued_bits"].iloc[-1], rel=rel)
