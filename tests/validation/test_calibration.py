"""Some of the calibration cases of 3GPP TR 38.821. tools/studies/calibration.py runs them all."""

import math

import pytest

import sim
from tests.support.command import SCENARIOS
from tools.studies.calibration import SCENARIO, differences_db, measure, table
from tools.studies.calibration_cases import CASES


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 5, 8, 9, 12])
def test_all_nine_percentiles_are_within_half_a_decibel(number):
    assert abs(differences_db(CASES[number], measure(CASES[number], drops=3))).max() <= 0.5


def test_a_payload_with_a_decibel_too_much_gain_misses_and_the_table_says_so():
    satellite = CASES[6].satellite
    users = measure(CASES[6]._replace(satellite=satellite._replace(gain_dbi=satellite.gain_dbi + 1)), drops=2)
    *_, row = table({6: users})
    assert float(row.split("|")[-2]) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("name", "number"), [("calibration", 6), ("geo_ka", 2), ("leo600_ka", 7), ("leo600_s", 10)]
)
def test_the_bundled_satellites_are_the_calibrated_ones(name, number):
    bundled = sim.load(SCENARIOS / "3gpp" / f"{name}.toml")
    case = sim.load(SCENARIO, CASES[number].overrides(bundled.link.subbands))
    assert bundled.antenna == case.antenna
    assert bundled.orbit.altitude_km == case.orbit.altitude_km
    assert math.isclose(bundled.beams.spacing_deg, case.beams.spacing_deg, rel_tol=1e-3)
    for key in ("frequency_ghz", "subband_mhz", "eirp_density_dbw_mhz", "terminal_gain_dbi", "g_over_t_db_k"):
        assert getattr(bundled.link, key) == getattr(case.link, key)
