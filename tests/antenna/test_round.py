import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.antenna.antenna import Antenna, scan_loss_db
from beamhop.antenna.patterns import Bessel, Tabulated
from beamhop.geometry.cells import beam_centres_km
from beamhop.kernels.antenna import RoundAntenna
from beamhop.orbit.track import FixedTrack

STEPPED = Tabulated(np.array([0, 1, 2, 2 + 1e-7, 8]), np.array([40.0, 37, 28, 10, 0]))


def gain_db(pattern, angles_deg):
    return 20 * np.log10(abs(pattern.off_boresight(np.radians(angles_deg))))


def test_bessel_has_the_airy_patterns_width_null_and_sidelobe():
    half_power, null, sidelobe = np.degrees(np.arcsin(np.array([0.514497, 1.219670, 1.634719]) / 20))
    dish = Bessel(diameter_m=2, wavelength_m=0.1)
    assert_allclose(gain_db(dish, [0, half_power, sidelobe]), [0, -3.0103, -17.570], atol=1e-3)
    assert gain_db(dish, null) < -100
    assert gain_db(dish, 150) == gain_db(dish, 90)


@pytest.mark.parametrize(
    ("diameter_m", "frequency_ghz", "width_deg", "gain_dbi"),
    [(2, 2, 4.4127, 30), (0.5, 20, 1.7647, 38.5), (5, 20, 0.1765, 58.5)],
)
def test_bessel_gives_the_satellites_of_tr_38_821(diameter_m, frequency_ghz, width_deg, gain_dbi):
    dish = Bessel(diameter_m, 0.299792458 / frequency_ghz)
    assert gain_db(dish, width_deg / 2) == pytest.approx(-3, abs=0.02)
    assert dish.gain_dbi == pytest.approx(gain_dbi, abs=0.6 if frequency_ghz == 2 else 0.05)


def test_a_table_is_straight_in_decibels_and_level_beyond_its_end():
    assert STEPPED.gain_dbi == 40
    assert_allclose(gain_db(STEPPED, [0, 0.5, 1.5, 5, 8, 170]), [0, -1.5, -7.5, -35, -40, -40], atol=1e-6)


@pytest.mark.parametrize("elevation_deg", [90, 30])
@pytest.mark.parametrize(
    ("pattern", "altitude_km", "spacing_km"),
    [
        (Bessel(2, 0.15), 600, 40),
        (Bessel(0.5, 0.015), 600, 200),
        (Bessel(5, 0.015), 35786, 110),
        (STEPPED, 600, 25),
    ],
    ids=["LEO S", "LEO Ka", "GEO Ka", "table"],
)
def test_the_compiled_antenna_equals_the_plain_one(pattern, altitude_km, spacing_km, elevation_deg):
    centres_km = beam_centres_km(19, spacing_km)
    users_km = np.vstack([centres_km, np.random.default_rng(1).uniform(-2, 2, (300, 2)) * spacing_km])
    state = np.hstack(FixedTrack(altitude_km, elevation_deg).states(np.zeros(1)))[0]
    gains, beams = RoundAntenna(pattern, centres_km, users_km).gains(state)
    plain_gains, plain_beams = Antenna(pattern, centres_km, users_km).gains(state)
    assert_allclose(gains, plain_gains, rtol=0, atol=1e-8)
    assert np.array_equal(beams, plain_beams)
    assert_allclose(np.diag(gains), 1, atol=1e-8)


@pytest.mark.parametrize("elevation_deg", [90, 45, 10])
def test_scan_loss_follows_the_angle_off_nadir(elevation_deg):
    elevation = math.radians(elevation_deg)
    nadir = math.asin(6371 / 6971 * math.cos(elevation))
    range_km = 6971 * math.cos(nadir) - 6371 * math.sin(elevation)
    loss_db = scan_loss_db(1.5, np.array(range_km), np.array(elevation_deg))
    assert loss_db == pytest.approx(-15 * math.log10(math.cos(nadir)))
