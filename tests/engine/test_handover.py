import json
from datetime import datetime

import numpy as np
import pytest

import sim
from tests.support.command import SCENARIOS
from tests.support.scenarios import CLEAR, simulate

SHELL = CLEAR | {
    "orbit.kind": "walker",
    "orbit.satellites": 400,
    "orbit.planes": 20,
    "orbit.phasing": 1,
    "orbit.min_elevation_deg": 15,
    "time.duration_s": 1200,
    "time.cycle_ms": 500,
    "users.count": 5,
}


@pytest.mark.slow
def test_highest_hands_over_more_often_and_stands_higher_than_longest():
    longest, highest = (simulate(SHELL | {"orbit.handover": rule}) for rule in ("longest", "highest"))
    for results in (longest, highest):
        cycles = results.cycles
        changes = (cycles.satellite != cycles.satellite.shift()).to_numpy()[1:]
        assert cycles.handover.tolist() == [False, *changes]
        assert results.summary["handovers"] == changes.sum() > 0
        assert cycles.elevation_deg.min() >= 15 - 0.01
    assert highest.summary["handovers"] > longest.summary["handovers"]
    assert highest.cycles.elevation_deg.mean() > longest.cycles.elevation_deg.mean()


@pytest.mark.slow
def test_an_interruption_serves_nobody_unless_the_bits_can_wait():
    paused = SHELL | {"orbit.interruption_ms": 800, "traffic.demand_mbps": 1}
    cycles = simulate(paused).cycles
    starts = np.flatnonzero(cycles.handover)
    assert np.flatnonzero(cycles.outage).tolist() == sorted([*starts, *starts + 1])
    assert (cycles.power_w[starts] == 0.1).all()
    assert not simulate(paused | {"traffic.deadline_ms": 1500}).cycles.outage.any()


@pytest.mark.slow
def test_a_gap_is_outage_at_fixed_power():
    results = simulate(SHELL | {"orbit.min_elevation_deg": 45}, ["greedy", "full"])
    cycles = results.cycles
    gap = cycles[cycles.satellite == ""]
    assert 0 < len(gap) < len(cycles)
    assert gap.elevation_deg.isna().all()
    assert results.summary["coverage"] == pytest.approx(1 - len(gap) / len(cycles))
    assert (gap.outage == 1).all()
    assert (gap.power_w == 0.1).all()


def test_a_run_from_elements_is_the_first_pass_that_passes_lists(cli):
    scenario = SCENARIOS / "cape_town_elements.toml"
    first = json.loads(cli("passes", scenario, "--json").stdout)[0]
    assert list(first) == ["satellite", "rise", "peak", "set", "max_elevation_deg"]
    results = sim.run(sim.load(scenario, CLEAR | {"time.cycle_ms": 500, "orbit.satellite": "example-1"}))
    rise, end, start = map(datetime.fromisoformat, (first["rise"], first["set"], results.summary["start"]))
    assert abs((start - rise).total_seconds()) < 0.01
    assert results.summary["simulated_s"] == pytest.approx((end - rise).total_seconds(), abs=0.5)
    assert results.cycles.elevation_deg.max() == pytest.approx(first["max_elevation_deg"], abs=0.01)
    assert set(results.cycles.satellite) == {first["satellite"]}
    assert first["rise"][:19].replace("T", " ") in cli("passes", scenario).stdout
