"""The power flux density and its limits, from the formula to `check` and the warning."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sim
from beamhop.channel.flux import flux_density_db, limit_db, limited_bands
from sim.assembly.flux import flux_limit_db, flux_warnings
from sim.assembly.setup import prepare
from sim.views.terminal.check import show_budget
from tests.support.command import SCENARIOS, TOKYO
from tests.support.fleets import SHELL
from tests.support.scenarios import CLEAR, simulate, standing

ANGLES_DEG = np.array([0, 5, 15, 25, 90])
KU = CLEAR | {"link.frequency_ghz": 11.2, "link.precoder": "none"}
SPREADING_600_KM_DB = 126.555  # 4π (600 km)²


def setup_of(keys):
    return prepare(sim.load(TOKYO, keys))[0]


def test_the_flux_is_the_power_in_a_megahertz_over_a_sphere():
    geo_km = np.array([35_786])
    assert flux_density_db(60, 100, geo_km) == pytest.approx(40 - 162.07, abs=0.005)
    assert flux_density_db(60, 0.2, geo_km) == pytest.approx(60 - 162.07, abs=0.005)  # all of it


@pytest.mark.parametrize(
    ("frequency_ghz", "satellites", "expected_db"),
    [
        (11.2, 1000, [-126, -126, -121, -116, -116]),
        (17.75, 1000, [-115, -115, -110, -105, -105]),
        (18.5, 1000, [-115, -115, -110, -105, -105]),
        (19.5, 1000, [-115, -115, -110, -105, -105]),
        (19, 50, [-115, -115, -110, -105, -105]),
        (19, 169, [-120, -120, -112.5, -105, -105]),
        (19, 288, [-125, -125, -115, -105, -105]),
        (19, 978, [-135, -135, -120, -105, -105]),
        (19.34, 978, [-135, -135, -120, -105, -105]),  # its lower edge is in the stricter band
    ],
)
def test_the_limits(frequency_ghz, satellites, expected_db):
    assert_allclose(limit_db(limited_bands(frequency_ghz, 100), satellites, ANGLES_DEG), expected_db)


@pytest.mark.parametrize(("frequency_ghz", "band_mhz"), [(2, 30), (18.05, 500), (19.9, 400), (30, 250)])
def test_other_bands_have_no_limit(frequency_ghz, band_mhz):
    assert limited_bands(frequency_ghz, band_mhz) == []


@pytest.mark.parametrize(
    ("keys", "satellites"),
    [
        (standing(), 1),
        (SHELL, 480),
        (SHELL | {"orbit.serving": "site"}, 480),
        ({"orbit": {"kind": "fixed", "positions": [[35, 139]] * 300}}, 300),
    ],
)
def test_the_limit_counts_every_satellite_of_the_scenario(keys, satellites):
    found_db = flux_limit_db(setup_of(CLEAR | keys | {"link.frequency_ghz": 19}), np.zeros(1))
    assert found_db == pytest.approx(-115 - (satellites > 50) * (satellites + 402) / 69)


@pytest.mark.parametrize(
    ("keys", "density_dbw_mhz"),
    [
        ({"link.eirp_density_dbw_mhz": 4, "beams.reuse": 3}, 4),
        ({"link": {"tx_power_w": 25, "subband_mhz": 25}, "antenna.gain_dbi": 30}, 30),
        ({"link": {"tx_power_w": 25, "subband_mhz": 25, "split_power": True}, "antenna.gain_dbi": 30}, 20),
    ],
)
def test_check_shows_the_flux_beside_its_limit(keys, density_dbw_mhz, capsys):
    show_budget(setup_of(keys | KU | standing(90)))
    shown = capsys.readouterr().out.replace("−", "-")
    flux_db = float(re.search(r"in 1 MHz\s+(\S+)", shown)[1])
    assert flux_db == pytest.approx(density_dbw_mhz - SPREADING_600_KM_DB, abs=0.01)
    assert re.search(r"25\.208\s+-116\.00", shown)


def test_a_band_without_a_limit_shows_none_and_draws_no_warning(capsys):
    setup = prepare(sim.load(SCENARIOS / "tokyo_pass.toml", CLEAR))[0]
    show_budget(setup)
    assert "25.208" not in capsys.readouterr().out
    assert not list(flux_warnings(setup))


def test_a_run_warns_just_above_the_limit_and_not_below(caplog):
    at_limit = SPREADING_600_KM_DB - 116
    simulate(KU | standing(90) | {"link.eirp_density_dbw_mhz": at_limit - 0.1})
    assert "flux" not in caplog.text
    simulate(KU | standing(90) | {"link.eirp_density_dbw_mhz": at_limit + 0.1})
    assert "0.10 dB above the limit" in caplog.text


def test_a_large_constellation_exceeds_the_limit_low_in_the_sky():
    """At 5°, 14 dBW/MHz spread over 3,572 km to −128.05, and X = 21.48 makes the limit −136.48."""
    keys = SHELL | {"link.frequency_ghz": 19, "link.eirp_density_dbw_mhz": 14, "orbit.satellites": 1080}
    assert not list(flux_warnings(setup_of(keys | {"orbit.min_elevation_deg": 25})))
    (warning,) = flux_warnings(setup_of(keys | {"orbit.min_elevation_deg": 5}))
    assert re.search(r"at 5° of elevation, 8\.4\d dB above", warning)
