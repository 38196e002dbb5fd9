"""Whatever comes in, a valid result or a clear refusal comes out."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sim
from beamhop import InputError
from beamhop.shares import beam_shares
from sim.assembly import payload
from sim.assembly.algorithms import BUILT_IN
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.scenario.checking import tables
from tests.support.command import SCENARIOS, TOKYO
from tests.support.fleets import SHELL, restless
from tests.support.scenarios import CLEAR, simulate, standing, users_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUICK = {
    "scheduler.optimal.time_limit_s": 0.02,
    "scheduler.frugal.steps": 200,
    "scheduler.genetic.generations": 2,
    "scheduler.genetic.population": 4,
}
CLASSES = {
    "voice": {"model": "on_off"},
    "files": {"model": "poisson", "deadline_ms": 3000, "demand_weight": 5},
}
CHOICES = {
    "seed": [0, 1, 2**63 - 1],
    "orbit.elevation_deg": [90, 25, 4],
    "orbit.altitude_km": [200, 600, 25_000],
    "time.slots": [1, 3, 10],
    "time.guard_us": [0, 999],
    "beams.count": [1, 7, 19],
    "beams.spacing_km": [0.1, 40, 120],
    "beams.max_lit": [None, 1, 4, 100],
    "antenna.elements": [(1, 1), (32, 32), (1024, 3)],
    "antenna.gain_dbi": [-20, 60.5, 90],
    "link.subbands": [1, 10, 11],
    "link.tx_power_w": [1e-6, 63, 1e5],
    "link.terminal_gain_dbi": [0, 80],
    "link.fading": ["rician", "none"],
    "link.coherence_ms": [None, 1e-9, 50],
    "link.precoder": ["mmse", "none", "mmse_cycle"],
    "link.rate": ["shannon", "dvb_s2x"],
    "link.csi_delay_ms": [0, 15],
    "atmosphere.loss_db": [0, 10, 300],
    "users.count": [1, 2, 40],
    "users.radius_km": [None, 1e-9],
    "traffic.model": ["constant", "poisson", "on_off"],
    "traffic.demand_mbps": [0, 1e-9, 10, 1e6],
    "traffic.deadline_ms": [None, 25],
    "traffic.buffer_bits": [None, 150_000],
    "traffic.classes": [None, CLASSES],
    "power.fixed_w": [0, 0.1],
    "power.back_off_exponent": [1, 0.5, 0],
    "power.max_radiated_w": [None, 1e5, 150],
    "link.allocation": ["round_robin", "by_need"],
    "scheduler.joint.margin_db": [0, 3, 30],
}
CONSTELLATIONS = {
    "seed": [0, 1],
    "orbit.min_elevation_deg": [20, 50],
    "orbit.handover": [restless, "longest", "highest", "balanced"],
    "orbit.interruption_ms": [0, 400, 1500],
    "time.cycle_ms": [500, 700],
    "beams.count": [7, 1, 91],
    "beams.spacing_km": [80, 300],
    "beams.reuse": [1, 3],
    "beams.max_lit": [2, 1, None],
    "power.max_radiated_w": [None, 100],
    "link.precoder": ["none", "mmse", "mmse_cycle"],
    "link.allocation": ["round_robin", "by_need"],
    "link.terminal_dish_m": [None, 0.3],
    "link.shadowing": ["none", "tr38811"],
    "link.rate": ["shannon", "dvb_s2x"],
    "link.csi_delay_ms": [0, 1000],
    "users.count": [20, 1],
    "traffic.model": ["constant", "on_off"],
    "traffic.demand_mbps": [10, 0, 1e4],
    "traffic.deadline_ms": [None, 2000],
    "traffic.buffer_bits": [None, 8e6],
    "traffic.classes": [CLASSES, None],
}
NULL_KM = 6371 * (np.arcsin(6971 / 6371 / 16) - np.arcsin(1 / 16))  # of beam 0, from the zenith


def assert_valid(results):
    scenario, power = results.scenario, payload.power_model(results.scenario)
    by_cell = scenario.orbit.serving == "cell"
    assert results.summary["complete"]
    for name, cycles in results.cycles.groupby("algorithm"):
        numbers = cycles[
            [
                "power_w",
                "radiated_w",
                "outage",
                "offered_bits",
                "delivered_bits",
                "dropped_bits",
                "queued_bits",
            ]
        ]
        assert np.isfinite(numbers).all(axis=None)
        assert (numbers >= 0).all(axis=None)
        assert (cycles.outage <= 1).all()
        gone = (cycles.delivered_bits + cycles.dropped_bits).cumsum()
        assert_allclose(cycles.offered_bits.cumsum(), gone + cycles.queued_bits, rtol=1e-9)
        assert (cycles.power_w >= power.fixed_w * (cycles.satellites if by_cell else 1)).all()
        assert (cycles.lit_slots <= cycles.occupied_beams * scenario.time.slots).all()
        if name != "full" and not by_cell:
            assert results.patterns(name).sum(axis=1).max() <= payload.max_beams(scenario)
            shares = results.shares(name)
            sums = shares.reshape(*results.patterns(name).shape, -1).mean(axis=3).sum(axis=1)
            assert sums.max() <= payload.max_share_sum(scenario) * (1 + 1e-6)
        satellites = results.satellites[results.satellites.algorithm == name]
        assert_allclose(satellites.energy_j.sum(), results.summary["algorithms"][name]["energy_j"])
        assert_allclose(satellites.delivered_bits.sum(), cycles.delivered_bits.sum())
        by_class = results.by_class[results.by_class.algorithm == name]
        bits = (
            by_class[["offered_mbps", "delivered_mbps", "dropped_mbps"]]
            * results.summary["simulated_s"]
            * 1e6
        )
        assert_allclose(
            bits.sum(), cycles[["offered_bits", "delivered_bits", "dropped_bits"]].sum(), rtol=1e-9
        )
        assert_allclose(
            results.delays.bits[results.delays.algorithm == name].sum(), bits.delivered_mbps.sum()
        )
    assert not (results.snapshots.sinr_db.isna() & (results.snapshots.delivered_bits > 0)).any()


def valid_or_refused(run):
    try:
        results = run()
    except InputError as error:
        assert len(str(error)) > 20
    else:
        assert_valid(results)


@pytest.mark.slow
@settings(max_examples=150)
@given(st.fixed_dictionaries({key: st.sampled_from(values) for key, values in CHOICES.items()}))
def test_generated_scenarios(overrides):
    valid_or_refused(lambda: simulate(standing(55, 4) | CLEAR | QUICK | overrides, list(BUILT_IN)))


@pytest.mark.slow
@settings(max_examples=25)
@given(st.fixed_dictionaries({key: st.sampled_from(values) for key, values in CHOICES.items()}))
def test_generated_scenarios_under_one_beams_power(overrides):
    limit = {"power.max_radiated_w": 0.3 * overrides["link.tx_power_w"]}
    valid_or_refused(lambda: simulate(standing(55, 4) | CLEAR | overrides | limit, ["joint"]))


@pytest.mark.slow
@settings(max_examples=15)
@given(st.fixed_dictionaries({key: st.sampled_from(values) for key, values in CONSTELLATIONS.items()}))
def test_generated_constellations(overrides):
    owners = {}

    def watch(problem):
        owners[problem.cycle] = problem.satellite_of_beam
        return np.zeros((problem.beams, problem.slots), dtype=bool)

    names = [name for name in BUILT_IN if name != "optimal"]
    results = simulate(SHELL | QUICK | overrides, [*names, watch])
    assert_valid(results)
    for name in names:
        for cycle, shares in enumerate(results.shares(name)):
            shares = beam_shares(shares)
            satellite_of_beam = owners.get(cycle, np.full(len(shares), -1))
            assert not shares[satellite_of_beam < 0].any()
            for satellite in range(0 if name == "full" else satellite_of_beam.max() + 1):
                own = shares[satellite_of_beam == satellite]
                assert (own > 0).sum(axis=0).max() <= payload.max_beams(results.scenario)
                assert own.sum(axis=0).max() <= payload.max_share_sum(results.scenario) * (1 + 1e-5)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.fixed_dictionaries({key: st.sampled_from(values) for key, values in CONSTELLATIONS.items()}))
def test_each_class_keeps_its_bits_through_buffers_handovers_and_gaps(overrides):
    sky = {"orbit.min_elevation_deg": 50, "time.duration_s": 12, "beams.count": 7, "traffic.classes": CLASSES}
    (setup,) = prepare(sim.load(TOKYO, SHELL | overrides | sky))
    simulation = Simulation(setup, 1)
    simulation.advance(setup.cycles)
    queues = simulation.payloads[0].queues
    gone = queues.totals["delivered_bits"] + queues.totals["dropped_bits"]
    assert_allclose(queues.totals["offered_bits"], gone + queues.bits_by_class().sum(axis=2), rtol=1e-9)


def test_the_satellites_of_a_site_add_up_through_handovers_and_gaps():
    sparse_sky = {"orbit.serving": "site", "orbit.min_elevation_deg": 55, "orbit.interruption_ms": 2000}
    results = simulate(SHELL | sparse_sky | {"time.cycle_ms": 1000, "time.duration_s": 600})
    assert results.summary["handovers"] > 0
    assert results.summary["coverage"] < 1
    assert_valid(results)
    assert results.satellites.service_s.sum() == pytest.approx(600)


@pytest.mark.slow
@pytest.mark.parametrize("precoder", CHOICES["link.precoder"])
@pytest.mark.parametrize(
    "places_km",
    [
        [(0, 0)],
        [(7, 7)] * 12,
        [(0, 0), (0, 40), (0, -80)],
        [(0, 0), (0, NULL_KM), (NULL_KM, 0)],
        [(0, 20)] * 2,
    ],
    ids=["one", "same spot", "centres", "nulls", "border"],
)
@pytest.mark.parametrize("beams", [1, 19])
def test_users_on_special_spots(tmp_path, precoder, places_km, beams):
    shape = {"link.precoder": precoder, "link.fading": "none", "beams.count": beams, "users.radius_km": 100}
    assert_valid(simulate(standing(90, 2) | QUICK | shape | users_file(tmp_path, places_km), list(BUILT_IN)))


@pytest.mark.slow
@pytest.mark.parametrize("above_deg", [1e-2, 1e-5, 1e-12])
def test_a_pass_that_only_grazes_the_mask(above_deg):
    grazing = CLEAR | {"orbit.max_elevation_deg": 10 + above_deg}
    valid_or_refused(lambda: simulate(grazing))
    if above_deg > 1e-6:
        assert_allclose(simulate(grazing).cycles.elevation_deg, 10, atol=above_deg + 1e-3)


KEYS = [f"{name}.{key}".lstrip(".") for name, table in tables() for key in table.model_fields]
ODD = [
    0,
    -1,
    1e300,
    1e-300,
    10**30,
    float("inf"),
    "",
    "\0",
    "x" * 300,
    True,
    [],
    [[]],
    [1, "a"],
    {},
    {"a": 1},
]


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in KEYS if not key.startswith("study")])
def test_any_key_with_any_odd_value(key):
    for value in ODD:
        overrides = standing() | CLEAR | {key: value}
        if key != "orbit" or value != {}:  # that is valid, and takes as long as a pass
            valid_or_refused(lambda overrides=overrides: simulate(overrides))


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 12),
        st.sampled_from([b"", b"\n", b'"', b"[", b"=", b",", b"-", b"9", b"e9", b".", b"\0", b"\xff", b" "]),
    ),
    min_size=1,
    max_size=3,
)
FILES = ["cape_town_elements.toml", "example_satellites.tle", "example_terminals.csv"]


@pytest.mark.slow
@pytest.mark.parametrize("victim", FILES)
@settings(max_examples=60)
@given(EDITS)
def test_mangled_files(victim, edits):
    with tempfile.TemporaryDirectory() as folder:
        for name in FILES:
            data = (SCENARIOS / name).read_bytes()
            if name.endswith(".toml"):
                data = data[data.index(b"name =") :]  # an edit to a comment would prove little
            for where, length, new in edits if name == victim else ():
                start = int(where * len(data))
                data = data[:start] + new + data[start + length :]
            Path(folder, name).write_bytes(data)
        valid_or_refused(lambda: sim.run(sim.load(Path(folder, FILES[0]), CLEAR | {"time.duration_s": 0.03})))
