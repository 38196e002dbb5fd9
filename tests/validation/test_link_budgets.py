"""The budget that `check` prints, against 3GPP's downlink budgets for Set 1 (TR 38.821, 6.1.3.3)."""

import re
from typing import NamedTuple

import pytest

import sim
from sim.assembly.setup import prepare
from sim.views.terminal.check import show_check
from tests.support.command import TOKYO

KA = {
    "link.frequency_ghz": 20,
    "link.subband_mhz": 40,
    "link.terminal_gain_dbi": 39.7,
    "link.g_over_t_db_k": 15.9,
}
S = {"link.frequency_ghz": 2, "link.subband_mhz": 3, "link.terminal_gain_dbi": 0, "link.g_over_t_db_k": -31.6}


class Case(NamedTuple):
    band: dict
    altitude_km: float
    elevation_deg: float
    diameter_m: float
    gain_dbi: float
    density_dbw_mhz: float
    losses_db: float  # the atmosphere, the margin for shadowing, and scintillation
    reuse: int
    eirp_dbm: float
    cnr_db: float


CASES = [
    Case(KA, 35786, 12.5, 5, 58.5, 40, 1.2 + 1.1, 1, 96.0, 11.6),
    Case(KA, 35786, 12.5, 5, 58.5, 40, 1.2 + 1.1, 3, 91.2, 11.6),
    Case(KA, 35786, 12.5, 5, 58.5, 40, 1.2 + 1.1, 4, 93.0, 11.6),
    Case(S, 35786, 12.5, 22, 51, 59, 0.2 + 3 + 2.2, 1, 103.8, 0.0),
    Case(S, 35786, 12.5, 22, 51, 59, 0.2 + 3 + 2.2, 3, 99.0, 0.0),
    Case(KA, 600, 30, 0.5, 38.5, 4, 0.5 + 0.3, 1, 60.0, 8.5),
    Case(KA, 600, 30, 0.5, 38.5, 4, 0.5 + 0.3, 3, 55.2, 8.5),
    Case(KA, 600, 30, 0.5, 38.5, 4, 0.5 + 0.3, 4, 57.0, 8.5),
    Case(S, 600, 30, 2, 30, 34, 0.1 + 3 + 2.2, 1, 78.8, 6.6),
    Case(S, 600, 30, 2, 30, 34, 0.1 + 3 + 2.2, 3, 74.0, 6.6),
    Case(KA, 1200, 30, 0.5, 38.5, 10, 0.5 + 0.3, 1, 66.0, 9.1),
    Case(KA, 1200, 30, 0.5, 38.5, 10, 0.5 + 0.3, 3, 61.2, 9.1),
    Case(KA, 1200, 30, 0.5, 38.5, 10, 0.5 + 0.3, 4, 63.0, 9.1),
    Case(S, 1200, 30, 2, 30, 40, 0.1 + 3 + 2.2, 1, 84.8, 7.2),
    Case(S, 1200, 30, 2, 30, 40, 0.1 + 3 + 2.2, 3, 80.0, 7.2),
]


def printed(capsys, case, changes=None):
    """Each row of the budget, by its name without the unit."""
    keys = {
        "orbit": {"kind": "fixed", "altitude_km": case.altitude_km, "elevation_deg": case.elevation_deg},
        "antenna": {"pattern": "bessel", "diameter_m": case.diameter_m, "gain_dbi": case.gain_dbi},
        "atmosphere": {"model": "fixed", "loss_db": case.losses_db},
        "beams.reuse": case.reuse,
        "users.count": 1,
        "link.eirp_density_dbw_mhz": case.density_dbw_mhz,
    }
    scenario = sim.load(TOKYO, keys | case.band | (changes or {}))
    show_check(scenario, prepare(scenario))
    rows = re.findall(r"^(.+), \S+  +(-?[\d.]+)$", capsys.readouterr().out, re.MULTILINE)
    return {name: float(value) for name, value in rows}


@pytest.mark.parametrize("case", CASES, ids=range(1, 16))
def test_check_meets_the_cnr(capsys, case):
    rows = printed(capsys, case)
    assert rows["EIRP in a beam's band"] + 30 == pytest.approx(case.eirp_dbm, abs=0.051)
    assert rows["CNR on a beam's axis"] == pytest.approx(case.cnr_db, abs=0.15)


@pytest.mark.parametrize("without", [None, "link.eirp_density_dbw_mhz", "link.g_over_t_db_k"])
def test_the_rows_add_up_in_whichever_terms_the_link_is_given(capsys, without):
    rows = printed(
        capsys, CASES[6], {"antenna.scan_loss_exponent": 1.5} | ({without: None} if without else {})
    )
    gains = ("EIRP in", "EIRP on", "G/T", "Terminal gain")
    losses = ("Scan loss", "Free-space", "Atmosphere", "Boltzmann", "Width", "Noise")
    total_db = sum(value * (name.startswith(gains) - name.startswith(losses)) for name, value in rows.items())
    assert total_db == pytest.approx(rows["CNR on a beam's axis"], abs=0.03)
    assert rows["Scan loss"] == pytest.approx(3.21, abs=0.01)  # 52.3° off nadir
    assert ("G/T" in rows) == (without != "link.g_over_t_db_k")
    assert ("EIRP density" in rows) == (without != "link.eirp_density_dbw_mhz")


def test_shadowing_is_stated_beside_the_budget(capsys):
    rows = printed(capsys, CASES[5], {"link.shadowing": "tr38811", "link.environment": "suburban"})
    assert rows["CNR on a beam's axis"] == pytest.approx(8.5, abs=0.15)
    assert list(rows.values())[-4:] == [1.9, 8.1, 21.9, 11.2]  # TR 38.811, tables 6.6.1-1 and 6.6.2-3
