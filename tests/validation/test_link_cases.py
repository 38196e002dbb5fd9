"""The whole chain, from a scenario to the rates, against an independent calculation."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.algorithms import greedy
from beamhop.antenna.antenna import Antenna
from beamhop.geometry.cells import beam_centres_km
from beamhop.geometry.earth import sight_lines, to_space_km
from tests.support.cases import PAPER_PANELS, PRECODERS, fixed_state
from tests.support.scenarios import CLEAR, simulate, standing, use_the_plain_model, users_file

CASES = tomllib.loads((Path(__file__).parents[1] / "data" / "link_cases.toml").read_text())
USERS_KM = np.array(CASES["users_km"])


@pytest.mark.parametrize("elevation", CASES["elevation"])
def test_ranges_gains_and_serving_beams(elevation):
    expected, state = CASES["elevation"][elevation], fixed_state(int(elevation))
    gains, beam_of_user = Antenna(PAPER_PANELS, beam_centres_km(19, 40), USERS_KM).gains(state)
    range_km, _ = sight_lines(state[None, :3], to_space_km(USERS_KM))
    assert_allclose(range_km[0], expected["range_km"], atol=5e-4)
    assert beam_of_user.tolist() == expected["beam_of_user"]
    assert_allclose(abs(gains[0]), expected["first_user_gain"], atol=5e-7)
    assert_allclose(np.angle(gains[0]), expected["first_user_phase_rad"], atol=5e-5)


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("elevation", CASES["elevation"])
@pytest.mark.parametrize("plain", [False, True])
def test_rates_and_greedy_patterns(elevation, precoder, plain, tmp_path, monkeypatch):
    if plain:
        use_the_plain_model(monkeypatch)
    expected, rates_mbps = CASES["elevation"][elevation][precoder], {}

    def spy(problem):
        pattern = greedy(problem)
        rates_mbps["all_lit_mbps"] = problem.slot_bits(problem.active) / 1e3
        rates_mbps["greedy_mbps"] = problem.bits(pattern) / 1e4
        return pattern

    settings = {"link.fading": "none", "link.precoder": precoder, "traffic.demand_mbps": 60}
    results = simulate(standing(int(elevation)) | CLEAR | users_file(tmp_path, USERS_KM) | settings, [spy])
    for name, rates in rates_mbps.items():
        assert_allclose(rates, expected[name], atol=5.1e-5, rtol=0)
    pattern = results.patterns("spy")[0]
    lit = {str(beam): np.flatnonzero(slots).tolist() for beam, slots in enumerate(pattern) if slots.any()}
    assert lit == expected["greedy_slots"]
    assert results.cycles.power_w[0] == pytest.approx(expected["greedy_w"], abs=5e-5)
