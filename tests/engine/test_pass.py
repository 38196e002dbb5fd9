"""The Tokyo pass, whole, and what holds for any pass."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sim
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.results.run_metrics import RunMetrics
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, use_the_plain_model

SHORT = {"time.duration_s": 3}


@pytest.mark.slow
def test_the_whole_tokyo_pass(tmp_path):
    results = simulate({}, out=tmp_path)
    cycles, summary = pd.read_parquet(tmp_path / "cycles.parquet"), results.summary
    figures = summary["algorithms"]["greedy"]
    assert (summary["format"], summary["complete"], summary["handovers"]) == (1, True, 0)
    assert summary["simulated_s"] == pytest.approx(531, abs=1)
    assert cycles.cycle.tolist() == list(range(round(summary["simulated_s"] * 100)))
    assert_allclose(
        cycles.elevation_deg.iloc[[0, cycles.elevation_deg.argmax(), -1]], [10, 90, 10], atol=0.01
    )

    high, low = cycles[cycles.elevation_deg > 55], cycles[cycles.elevation_deg < 12]
    assert 1 - high.power_w.sum() / (0.1 + 106.404 * high.occupied_beams).sum() > 0.87
    assert high.outage.mean() < 0.01
    assert low.power_w.mean() > 3 * high.power_w.mean()
    assert low.outage.mean() > high.outage.mean() + 0.01

    assert figures["energy_j"] == pytest.approx(cycles.power_w.sum() * 0.01, rel=1e-12)
    assert figures["outage"] == pytest.approx(cycles.outage.mean(), rel=1e-12)
    assert figures["bits_per_joule"] == pytest.approx(cycles.delivered_bits.sum() / figures["energy_j"])
    assert_allclose(cycles.offered_bits, cycles.delivered_bits + cycles.dropped_bits, rtol=1e-12)
    assert_allclose(cycles.power_w, 0.1 + 106.404 * results.patterns("greedy").sum(axis=(1, 2)) / 10)
    assert results.users.delivered_bits.sum() == pytest.approx(cycles.delivered_bits.sum(), rel=1e-12)
    assert len(results.snapshots) == 25 * 531


@pytest.mark.slow
@pytest.mark.parametrize("precoder", ["none", "mmse", "mmse_cycle"])
def test_a_pass_on_the_kernels_equals_one_on_the_plain_model(precoder, monkeypatch):
    settings = {"time.cycle_ms": 1000, "link.precoder": precoder, "link.coherence_ms": 5000}
    settings |= {"beams.count": 7, "users.count": 12, "link.subbands": 3, "orbit.min_elevation_deg": 35}
    settings |= {"traffic.model": "on_off", "traffic.deadline_ms": 3000, "link.csi_delay_ms": 1000}
    compiled = simulate(CLEAR | settings, ["greedy", "geo"])
    use_the_plain_model(monkeypatch)
    plain = simulate(CLEAR | settings, ["greedy", "geo"])
    assert np.array_equal(compiled.patterns("greedy"), plain.patterns("greedy"))
    assert_frame_equal(outcomes(compiled), outcomes(plain), rtol=1e-8, atol=1e-3)
    assert_frame_equal(compiled.snapshots, plain.snapshots, rtol=1e-6, atol=1e-3)


def test_a_lone_user_has_the_sinr_of_the_link_budget(tmp_path):
    (tmp_path / "users.csv").write_text("east_km,north_km\n0,0\n")
    results = simulate(standing(90) | {"link.fading": "none", "users.file": tmp_path / "users.csv"})
    free_space_db = 92.4478 + 20 * np.log10(600 * 30)
    expected_db = 10 * np.log10(63) + 60.5 - free_space_db - 9.137 + 122.85
    assert results.cycles.atmosphere_db[0] == pytest.approx(9.137, abs=0.002)
    assert results.snapshots.sinr_db[0] == pytest.approx(expected_db, abs=0.005)


def test_an_algorithm_gets_the_same_results_alone_and_in_company():
    load = SHORT | {"traffic.model": "poisson", "traffic.deadline_ms": 30}
    together = simulate(load, ["full", "geo", "random", "greedy"])
    for name in ("greedy", "random"):
        assert_frame_equal(outcomes(simulate(load, [name])), outcomes(together, name), check_exact=True)
    assert together.summary["algorithms"]["full"]["saving_vs_full"] == 0


def test_the_seed_changes_the_results_and_global_random_state_is_left_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    wet = SHORT | {"atmosphere.model": "rain_series"}
    first, again, other = (outcomes(simulate(wet | {"seed": seed})) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_a_run_can_be_advanced_one_cycle_at_a_time():
    scenario = sim.load(TOKYO, SHORT | {"traffic.model": "on_off", "traffic.deadline_ms": 50})
    run_metrics = RunMetrics(Simulation(prepare(scenario)[0], scenario.seed))
    for cycle in range(300):
        assert (run_metrics.cycles, run_metrics.simulation.done) == (cycle, False)
        run_metrics.advance(1)
    whole = sim.run(scenario).summary["algorithms"]["greedy"]
    stepped = {
        name: None if np.isnan(value) else value for name, value in run_metrics.figures()["greedy"].items()
    }
    assert stepped | {"decision_us": 0} == whole | {"decision_us": 0}


def test_a_finished_run_frees_its_arrays_without_the_garbage_collector():
    setup = prepare(sim.load(TOKYO, SHORT))[0]
    RunMetrics(Simulation(setup, 1)).advance(1)  # compiling leaves frames behind
    gc.disable()
    try:
        run_metrics = RunMetrics(Simulation(setup, 1))
        run_metrics.advance(setup.cycles)
        payload = weakref.ref(run_metrics.simulation.payloads[0])
        del run_metrics
        assert payload() is None
    finally:
        gc.enable()


def test_the_saved_scenario_gives_the_same_results_without_the_original_files(tmp_path):
    users = tmp_path / "terminals.csv"
    users.write_text("name,lat,lon,demand_mbps\n東京,35.7,139.7,40\n=1+1,35.3,139.5,\n", "utf-8")
    first = simulate(SHORT | {"users.file": users}, out=tmp_path / "first")
    users.unlink()
    assert_frame_equal(outcomes(sim.run(tmp_path / "first" / "scenario.toml")), outcomes(first))
    assert first.users.name.tolist() == ["東京", "=1+1"]
    assert first.users.offered_bits.tolist() == [120e6, 30e6]
    assert_allclose(first.users[["latitude_deg", "longitude_deg"]], [[35.7, 139.7], [35.3, 139.5]])
    assert "radius_km" not in (tmp_path / "first" / "scenario.toml").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "altitude_km"),
    [((-33.9, 18.4), 600), ((0, -78.5), 8000), ((-16.8, 180), 200), ((78.2, 15.6), 1200)],
)
def test_any_site_and_altitude(site, altitude_km):
    place = {"site.latitude_deg": site[0], "site.longitude_deg": site[1], "orbit.altitude_km": altitude_km}
    cycles = simulate(CLEAR | place | {"time.cycle_ms": 1000}).cycles
    assert cycles.elevation_deg.iloc[0] == pytest.approx(10, abs=0.01)
    assert cycles.range_km.min() == pytest.approx(altitude_km, abs=1)
    assert cycles.delivered_bits.sum() > 0
