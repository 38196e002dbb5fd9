"""Round patterns, colours, shadowing and users by cell, through whole runs."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.special import j1

from sim.assembly.algorithms import BUILT_IN
from tests.support.cases import PRECODERS
from tests.support.scenarios import CLEAR, simulate, standing, users_file

DISH = CLEAR | {
    "beams.count": 7,
    "antenna": {"pattern": "bessel", "diameter_m": 0.2},
    "link.frequency_ghz": 20,
    "link.eirp_density_dbw_mhz": 14,
    "link.terminal_gain_dbi": 39.7,
    "link.g_over_t_db_k": 15.9,
}
GAIN_DBI = 10 * math.log10(0.65 * (math.pi * 0.2 / 0.0149896229) ** 2)


def places_km(table):
    return table[["east_km", "north_km"]].to_numpy()


def by_user(results, column):
    return results.snapshots.pivot(index="time_s", columns="user", values=column)


@pytest.mark.parametrize(("reuse", "band_mhz"), [(1, 250), (3, 250 / 3), (4, 125)])
def test_coupling_loss_snr_rate_and_power_by_hand(reuse, band_mhz, tmp_path):
    keys = DISH | standing(90) | users_file(tmp_path, [(12, 0)])
    keys |= {"antenna.scan_loss_exponent": 10, "link.fading": "none", "link.precoder": "none"}
    results = simulate(keys | {"beams.reuse": reuse, "traffic.demand_mbps": 1e4}, ["full"])
    across_km = 6371 * math.sin(12 / 6371)
    down_km = 6971 - 6371 * math.cos(12 / 6371)
    off_nadir = math.atan2(across_km, down_km)
    x = math.pi * 0.2 / 0.0149896229 * math.sin(off_nadir)
    loss_db = 20 * math.log10(4 * math.pi * math.hypot(across_km, down_km) * 1e3 / 0.0149896229) + 10
    loss_db -= 20 * math.log10(2 * j1(x) / x) + 100 * math.log10(math.cos(off_nadir))
    snr_db = 14 - 60 + 15.9 + 228.599 - loss_db
    snapshot = results.snapshots.iloc[0]
    assert snapshot.coupling_loss_db == pytest.approx(loss_db - GAIN_DBI - 39.7, abs=1e-3)
    assert snapshot.sinr_db == pytest.approx(snr_db, abs=0.01)
    assert snapshot.delivered_bits == pytest.approx(
        band_mhz * 1e4 * math.log2(1 + 10 ** (snr_db / 10)), rel=1e-3
    )
    beam_w = 10 ** ((14 - GAIN_DBI) / 10) * band_mhz / 0.7 + 0.02
    assert results.cycles.power_w[0] == pytest.approx(0.1 + results.cycles.lit_slots[0] / 10 * beam_w)


@pytest.mark.parametrize("layout", [{}, {"beams.spacing_deg": 4}], ids=["km", "deg"])
@pytest.mark.parametrize("in_cell", ["uniform", "centre"])
def test_every_cell_gets_its_users(in_cell, layout):
    keys = {"users.per_beam": 3, "users.in_cell": in_cell, "beams.association": "nearest"}
    results = simulate(DISH | standing() | layout | keys)
    distance_km = cdist(places_km(results.users), places_km(results.beams))
    own = np.repeat(np.arange(7), 3)
    assert distance_km.argmin(axis=1).tolist() == results.snapshots.beam.tolist() == own.tolist()
    assert set(distance_km.min(axis=1) < 1e-6) == {in_cell == "centre"}


def test_with_nearest_a_user_keeps_its_cell_through_a_pass():
    keys = DISH | {"time": {"cycle_ms": 1000, "duration_s": 200}, "users.count": 30, "link.fading": "none"}
    assert by_user(simulate(keys), "beam").nunique().max() > 1
    results = simulate(keys | {"beams.association": "nearest"})
    nearest = cdist(places_km(results.users), places_km(results.beams)).argmin(axis=1)
    assert (by_user(results, "beam") == nearest).all(axis=None)


def test_shadowing_holds_for_a_satellite_and_differs_between_satellites():
    """In line of sight the urban spread is 4 dB at every elevation, so the loss shows the draw."""
    keys = DISH | {
        "orbit": {"kind": "walker", "satellites": 400, "planes": 20, "phasing": 1, "handover": "highest"},
        "time": {"cycle_ms": 1000, "duration_s": 240},
        "orbit.start_window_s": 10,
        "users.count": 40,
        "link.fading": "none",
    }
    shadowed = simulate(keys | {"link.shadowing": "los"})
    loss_db = by_user(shadowed, "coupling_loss_db") - by_user(simulate(keys), "coupling_loss_db")
    by_satellite = loss_db.groupby(shadowed.cycles.satellite.to_numpy())
    assert_allclose(by_satellite.max(), by_satellite.min(), atol=1e-3)
    draws_db = by_satellite.mean().to_numpy()
    assert len(draws_db) > 1
    assert abs(np.corrcoef(draws_db)[0, 1]) < 0.5
    assert draws_db.std() == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("precoder", PRECODERS)
def test_every_algorithm_flies_a_coloured_and_shadowed_payload(precoder):
    keys = {"beams.reuse": 3, "link.shadowing": "tr38811", "link.precoder": precoder, "users.count": 10}
    keys |= {"time": {"duration_s": 0.03, "slots": 4}, "orbit.min_elevation_deg": 40}
    keys |= {"scheduler.genetic.generations": 3, "scheduler.frugal.steps": 200}
    cycles = simulate(DISH | keys, list(BUILT_IN)).cycles
    assert_allclose(cycles.offered_bits, cycles.delivered_bits + cycles.dropped_bits + cycles.queued_bits)
    totals = cycles.groupby("algorithm")[["delivered_bits", "served_users", "power_w"]].sum()
    assert set(totals.index) == set(BUILT_IN)
    assert (totals.delivered_bits > 0).all()
    assert totals.served_users["optimal"] == totals.served_users.drop("joint").max()
    assert totals.power_w["optimal"] < totals.power_w["full"]
