"""Signalling, plans that are held, and energy in eclipse."""

from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from skyfield.api import load, wgs84
from skyfield.framelib import ecliptic_J2000_frame, itrs
from skyfield.geometry import intersect_line_and_sphere

import sim
from beamhop import InputError
from beamhop.algorithms import greedy
from beamhop.geometry.earth import local_axes
from beamhop.signalling import Signalling
from sim.assembly.setup import prepare
from tests.support.command import TOKYO
from tests.support.fleets import SHELL, restless
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, users_file

FIXED_W = 0.1
BEAM_W = 63 / 0.7 + 0.02 + 1024 * 0.016
ENDLESS = {"traffic.demand_mbps": 1e5}


def first_beam(problem):
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    pattern[0, :3] = True
    problem.memory["power_w"] = problem.power_w(pattern)
    return pattern


@pytest.mark.parametrize(
    ("keys", "covered", "beams", "time_share"),
    [
        ({"signalling.period_ms": 160}, 19, 1, 19 / 160),
        ({"signalling.period_ms": 20}, 19, 5, 4 / 20),
        ({"signalling.period_ms": 20, "beams.max_lit": 3}, 12, 3, 4 / 20),
        ({"signalling.period_ms": 160, "power.max_radiated_w": 130}, 19, 2, 10 / 160),
    ],
)
def test_one_satellites_sweep_by_hand(tmp_path, keys, covered, beams, time_share):
    base = CLEAR | standing(90, 2) | ENDLESS | users_file(tmp_path, [(0, 0)]) | {"time.guard_us": 50}
    powers_w = []

    def watched(problem):
        pattern = first_beam(problem)
        powers_w.append(problem.memory["power_w"])
        return pattern

    plain = simulate(base, [first_beam]).summary["algorithms"]["first_beam"]
    own = simulate(base | keys, [watched]).summary["algorithms"]["watched"]
    sweep_beams = covered / keys["signalling.period_ms"]
    assert own["coverage_ratio"] == pytest.approx(covered / 19)
    assert own["signalling_w"] == pytest.approx(sweep_beams * BEAM_W)
    assert_allclose(
        [own["mean_power_w"], *powers_w], FIXED_W + (sweep_beams + (1 - time_share) * 0.3) * BEAM_W
    )
    assert own["radiated_w"] == pytest.approx((sweep_beams + (1 - time_share) * 0.3) * 63)
    assert own["peak_satellite_w"] == pytest.approx(FIXED_W + beams * BEAM_W)
    assert_allclose(
        [own["full_power_w"], own["cap_power_w"]], FIXED_W + (sweep_beams + 1 - time_share) * BEAM_W
    )
    assert own["delivered_mbps"] == pytest.approx(
        plain["delivered_mbps"] * (1000 * (1 - time_share) - 50) / 950
    )
    assert (plain["coverage_ratio"], plain["signalling_w"]) == (1, 0)


def test_3gpps_case_covers_1024_of_2134_cells():
    is_covered, sweep = Signalling(160, 1, 0.2, max_lit=32).sweep(np.zeros(2134, int), 1, np.zeros(2134))
    assert is_covered.tolist() == [True] * 1024 + [False] * 1110
    assert sweep.time_share == pytest.approx(0.2)


def test_the_cells_with_most_demand_are_covered_and_the_others_get_nothing(tmp_path):
    users = users_file(tmp_path, [(0, 0), (0, 80), (0, -80), (0, -80)], demand_mbps=[1, 5, 2, 2])
    results = simulate(
        CLEAR | standing(90) | users | {"signalling.period_ms": 10, "beams.max_lit": 1}, ["full"]
    )
    assert results.users.loss_ratio.tolist() == [1, 0, 0, 0]
    assert results.cycles.occupied_beams.item() == 2


@pytest.mark.slow
@pytest.mark.parametrize("max_lit", [None, 1])
@pytest.mark.parametrize("more", [{}, {"beams.count": 91, "beams.spacing_km": 80, "link.precoder": "none"}])
def test_each_of_several_satellites_sweeps_its_own_cells(max_lit, more):
    keys = {
        "signalling.period_ms": 15,
        "beams.max_lit": max_lit,
        "orbit.handover": restless,
        "beams.count": 19,
    }
    keys |= {"traffic.deadline_ms": 1000, "orbit.interruption_ms": 300, "time.cycle_ms": 500}
    results = simulate(SHELL | keys | more)
    cycles, service = results.cycles, results.service
    beams = max_lit or np.ceil(service.cells / 3)
    covered = np.minimum(service.cells, 3 * beams)
    by_second = service.assign(covered=covered, rounds=np.ceil(covered / beams)).groupby("cycle")
    first = cycles.set_index("cycle").loc[list(by_second.groups)]
    assert first.satellites.max() > 1
    assert_allclose(first.covered_cell_share, by_second.covered.sum() / results.beams.beam.nunique())
    assert_allclose(first.sweep_time_share, by_second.rounds.max() / 15)
    beams_on = (
        by_second.covered.sum() / 15
        + (1 - first.sweep_time_share) * first.lit_slots / results.scenario.time.slots
    )
    assert_allclose(first.power_w, first.satellites * FIXED_W + beams_on * BEAM_W)
    assert_allclose(results.satellites.energy_j.sum(), cycles.power_w.sum() / 2)
    gone = (cycles.delivered_bits + cycles.dropped_bits).cumsum()
    assert_allclose(cycles.offered_bits.cumsum(), gone + cycles.queued_bits)


def test_the_bound_of_optimal_pays_for_the_sweep():
    keys = {"beams.count": 7, "users.count": 4, "time.slots": 3, "signalling.period_ms": 40}
    own = simulate(CLEAR | standing(55, 2) | keys, ["optimal"]).summary["algorithms"]["optimal"]
    assert own["proven"] == 1 and own["power_bound_w"] == pytest.approx(own["mean_power_w"])
    assert own["power_gap_w"] == pytest.approx(0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"signalling": {"period_ms": 4}}, "does not fit into 0.2 of .* use a dwell of at most 0.8"),
        ({"signalling.period_ms": 20, "power.max_radiated_w": 30}, "takes a beam at full power"),
        ({"signalling.period_ms": 20, "time.guard_us": 800}, "keep it below 800"),
    ],
)
def test_signalling_that_cannot_be_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        sim.load(TOKYO, keys)


BURSTS = (
    CLEAR | standing(40, 25) | {"traffic": {"model": "on_off", "on_ms": 30, "off_ms": 60, "deadline_ms": 30}}
)


def test_a_plan_of_one_cycle_is_no_plan():
    names = ["greedy", "random"]
    assert_frame_equal(
        outcomes(simulate(BURSTS | {"scheduler.replan_ms": 10}, names)), outcomes(simulate(BURSTS, names))
    )


def test_holding_changes_nothing_where_nothing_changes():
    still = CLEAR | standing(55, 20) | {"link.fading": "none"}
    held, free = outcomes(simulate(still | {"scheduler.replan_ms": 70})), outcomes(simulate(still))
    assert_frame_equal(held.drop(columns="decided"), free.drop(columns="decided"))


def test_a_plan_repeats_for_as_long_as_its_problem_says():
    asked = []

    def watch(problem):
        asked.append((problem.cycle, problem.plan_cycles))
        return greedy(problem)

    keys = BURSTS | {"scheduler.replan_ms": 95, "time.warmup_s": 0.03}
    results = simulate(keys, [watch])
    assert asked == [(0, 3), (3, 10), (13, 10), (23, 10)]
    assert np.flatnonzero(results.cycles.decided).tolist() == [0, 10, 20]
    patterns = results.patterns("watch")
    assert (patterns == patterns[np.arange(25) // 10 * 10]).all() and (patterns[0] != patterns[10]).any()
    assert results.summary["algorithms"]["watch"]["decision_us"] == pytest.approx(
        results.cycles.decision_us.sum() / 3
    )
    assert sim.problem(sim.load(TOKYO, keys), 0.04).plan_cycles == 6


def test_a_handover_asks_at_once_so_that_the_caps_hold():
    keys = {
        "orbit.handover": restless,
        "orbit.interruption_ms": 400,
        "time.cycle_ms": 250,
        "beams.max_lit": 1,
    }
    results = simulate(SHELL | ENDLESS | keys | {"scheduler.replan_ms": 60_000})
    cycles = results.cycles
    assert cycles.handover.any() and cycles.decided[cycles.handover & cycles.serving].all()
    assert not cycles.decided.all()
    assert cycles.peak_satellite_w.max() == pytest.approx(FIXED_W + BEAM_W)


def test_a_step_of_the_environment_lasts_as_long_as_its_plan():
    def rewards(keys):
        environment = sim.Environment(sim.load(TOKYO, BURSTS | keys))
        environment.reset()
        steps = [environment.step(np.ones(environment.action_space.shape))]
        while not steps[-1][3]:
            steps.append(environment.step(np.ones(environment.action_space.shape)))
        return [step[1] for step in steps]

    assert_allclose(rewards({"scheduler.replan_ms": 100}), np.add.reduceat(rewards({}), [0, 10, 20]))


def test_a_held_plan_has_no_bounds():
    keys = {"beams.count": 7, "users.count": 4, "time.slots": 3, "scheduler.replan_ms": 20}
    assert (
        simulate(CLEAR | standing(55, 2) | keys, ["optimal"]).summary["algorithms"]["optimal"]["proven"]
        is None
    )


def sun_km(time):
    """In the celestial frame, from Standish's Keplerian elements of the Earth and Moon's barycentre."""
    centuries = (time.tt - 2451545) / 36525
    eccentricity = 0.01671123 - 0.00004392 * centuries
    perihelion = np.radians(102.93768193 + 0.32327364 * centuries)
    anomaly = mean = np.radians(100.46457166 + 35999.37244981 * centuries) - perihelion
    for _ in range(8):
        anomaly = mean + eccentricity * np.sin(anomaly)
    earth = (np.cos(anomaly) - eccentricity + 1j * np.sqrt(1 - eccentricity**2) * np.sin(anomaly)) * np.exp(
        1j * perihelion
    )
    return (
        -1.496e8
        * ecliptic_J2000_frame.rotation_at(time).T
        @ np.array([earth.real, earth.imag, 0 * centuries])
    )


@pytest.mark.slow
@pytest.mark.parametrize("start", ["2026-03-20T10:40:00Z", "2026-12-21T19:45:00Z"], ids=["dusk", "dawn"])
def test_the_edge_of_the_shadow_is_where_skyfields_geometry_has_it(start):
    keys = {"orbit.start": start, "time.cycle_ms": 500, "beams.count": 1, "users.count": 1}
    scenario = sim.load(TOKYO, CLEAR | keys)
    results = sim.run(scenario, ["full"])
    cycles = results.cycles
    (interval,) = prepare(scenario)[0].plan.intervals
    begin = datetime.fromisoformat(results.summary["start"]).astimezone(UTC)
    time = load.timescale(builtin=True).utc(*begin.timetuple()[:5], begin.second + cycles.time_s.to_numpy())
    site = wgs84.latlon(*scenario.site.degrees)
    itrs_km = site.itrs_xyz.km + interval.track.states(cycles.time_s.to_numpy())[0] @ local_axes(
        *scenario.site.degrees
    )
    satellite_km = np.einsum("jin,nj->in", itrs.rotation_at(time), itrs_km)
    _, far = intersect_line_and_sphere(sun_km(time) - satellite_km, -satellite_km, 6378.1366)
    in_shadow = np.nan_to_num(far) > 0
    assert 20 < in_shadow.sum() < len(cycles) - 20
    assert np.count_nonzero(in_shadow != (cycles.eclipse_w > 0)) * 0.5 <= 1
    energy_j = results.summary["algorithms"]["full"]["eclipse_energy_j"]
    assert_allclose(
        [energy_j, results.satellites.eclipse_energy_j.item()],
        (cycles.eclipse_w > 0).sum() * 0.5 * (FIXED_W + BEAM_W),
    )


def test_a_run_without_a_date_has_no_energy_in_eclipse():
    results = simulate(CLEAR | standing())
    assert results.summary["algorithms"]["greedy"]["eclipse_energy_j"] is None
    assert results.satellites.eclipse_energy_j.isna().all()
