"""`traffic.scale` reaches every source of demand, and a gain that is given holds."""

import math
import tomllib

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sim
from sim.assembly import payload
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, users_file

pytestmark = pytest.mark.usefixtures("inline")
SMALL = standing() | CLEAR | {"beams.count": 7}
DISH = SMALL | {"antenna.pattern": "bessel", "antenna.diameter_m": 6}
OWN_DBI = 10 * math.log10(0.65 * (math.pi * 6 * 30e9 / 299_792_458) ** 2)


@pytest.fixture(params=["key", "file", "trace"])
def thirty_mbps(request, tmp_path):
    """Two users who ask for 30 Mbit/s together."""
    if request.param == "key":
        return SMALL | {"users.count": 2, "traffic.demand_mbps": 15}
    if request.param == "file":
        return SMALL | users_file(tmp_path, [(0, 0), (30, 0)], demand_mbps=[20, ""])
    (tmp_path / "trace.csv").write_text("time_s,user,rate_mbps\n0,0,12\n0,1,18\n")
    return SMALL | {"users.count": 2, "traffic": {"model": "trace", "file": tmp_path / "trace.csv"}}


def test_the_scale_multiplies_every_demand(thirty_mbps, caplog):
    sweep = {"study.realisations": 1, "study.sweep.traffic.scale": [2.5, 0, 1]}
    assert_allclose(simulate(thirty_mbps | sweep).study.offered_mbps, [75, 0, 30])
    assert not caplog.text


def test_check_follows_the_scale(thirty_mbps, cli):
    simulate(thirty_mbps, out="out")
    assert "asking 90.0 Mbit/s" in cli("check", "out/scenario.toml", "--set", "traffic.scale=3").stdout


def test_an_environment_cannot_tell_the_scale_from_the_demand():
    scaled, asked = (
        sim.Environment(sim.load(TOKYO, SMALL | keys))
        for keys in ({"traffic.scale": 4}, {"traffic.demand_mbps": 40})
    )
    seen, expected = scaled.reset()[0], asked.reset()[0]
    for name in expected:
        assert_array_equal(seen[name], expected[name])
    nothing = 0 * asked.action_space.low
    assert scaled.step(nothing)[1] == asked.step(nothing)[1]


@pytest.mark.parametrize(("keys", "gain_dbi"), [({"antenna.gain_dbi": 60.5}, 60.5), ({}, OWN_DBI)])
def test_a_round_pattern_has_the_gain_that_is_given_and_is_saved_so(keys, gain_dbi, tmp_path, caplog):
    first = simulate(DISH | keys, out=tmp_path / "out")
    assert "gain_dbi" not in caplog.text
    for scenario in (first.scenario, sim.load(tmp_path / "out" / "scenario.toml")):
        assert payload.gain_dbi(scenario) == pytest.approx(gain_dbi)
        assert outcomes(sim.run(scenario)).equals(outcomes(first))


def test_the_default_gain_can_be_swept_and_can_hold_across_patterns(tmp_path):
    study = DISH | {"study.realisations": 1}
    swept = simulate(study | {"study.sweep.antenna.gain_dbi": [60.499, 60.5]}).study.capacity_mbps
    assert swept[1] == pytest.approx(swept[0], rel=1e-3)
    del study["antenna.pattern"]
    study |= {"antenna.gain_dbi": 60.5, "study.sweep.antenna.pattern": ["bessel", "panels"]}
    assert simulate(study, out=tmp_path / "out").study.capacity_mbps[0] == swept[1]
    assert sim.run(tmp_path / "out" / "scenario.toml").study.capacity_mbps[0] == swept[1]


def test_the_gain_that_saving_fills_in_for_panels_is_not_forced_on_a_dish(tmp_path):
    simulate(SMALL, out=tmp_path / "out")
    saved = tmp_path / "out" / "scenario.toml"
    assert tomllib.loads(saved.read_text("utf-8"))["antenna"]["gain_dbi"] == 60.5
    assert payload.gain_dbi(sim.load(saved, DISH)) == pytest.approx(OWN_DBI)
    assert payload.gain_dbi(sim.load(saved, DISH | {"antenna.gain_dbi": 60.5})) == 60.5


def test_an_aperture_too_small_for_the_default_keeps_its_own_gain(caplog):
    results = simulate(DISH | {"antenna.diameter_m": 0.6, "antenna.gain_dbi": 60.5})
    assert payload.gain_dbi(results.scenario) == pytest.approx(OWN_DBI - 20)
    assert "its own 43.6 dBi; remove the key" in caplog.text
