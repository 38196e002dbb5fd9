"""Runs in which each cell has a satellite of its own."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import j1

import beamhop
from tests.support.fleets import SHELL, restless
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, use_the_plain_model

PASSING = {"time.duration_s": 3, "time.cycle_ms": 500, "orbit.min_elevation_deg": 55}
ALGORITHMS = ["greedy", "max_queue", "random", "full"]
OF_THE_SITE = ["elevation_deg", "range_km", "atmosphere_db", "snr_db"]  # for cells these are means


def two_highest(sky):
    """Cell 0 takes the highest satellite, and all others the next."""
    order = np.argsort(-sky.elevation_deg[0] * sky.in_view.all(axis=0))
    return order[np.minimum(np.arange(len(sky.assignment)), 1)]


def two_cells(folder, apart_km):
    path = folder / "cells.csv"
    path.write_text(f"east_km,north_km\n0,0\n{apart_km},0\n")
    replaced = ("beams.count", "beams.spacing_km", "users.count")
    kept = {key: value for key, value in SHELL.items() if key not in replaced}
    return kept | {"beams.file": path, "users.per_beam": 1, "users.in_cell": "centre", "link.subbands": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        standing(60, 5) | {"beams.spacing_km": 10, "link.csi_delay_ms": 20, "link.coherence_ms": 50},
        standing(60, 5) | {"beams.spacing_km": 5, "beams.count": 91, "link.precoder": "none"},
        standing(60, 5) | {"link.shadowing": "tr38811", "link.fading": "none", "beams.reuse": 3},
        PASSING | {"link.fading": "none", "link.csi_delay_ms": 1000, "orbit.min_elevation_deg": 10},
    ],
    ids=["fading", "sparse", "shadowing", "moving"],
)
def test_with_one_satellite_cells_get_what_the_site_does(overrides):
    overrides = CLEAR | {"beams.max_lit": 4, "traffic.demand_mbps": 30} | overrides
    if "orbit.kind" not in overrides:  # a pass starts with the site at the mask, so only its cell sees it
        overrides |= {"beams.count": 1}
    site = simulate(overrides | {"beams.association": "nearest"}, ALGORITHMS)
    cell = simulate(overrides | {"orbit.serving": "cell"}, ALGORITHMS)
    assert site.cycles.delivered_bits.min() > 0
    pd.testing.assert_frame_equal(*(outcomes(each).drop(columns=OF_THE_SITE) for each in (site, cell)))
    pd.testing.assert_frame_equal(site.snapshots, cell.snapshots)
    pd.testing.assert_frame_equal(site.satellites, cell.satellites)


@pytest.mark.parametrize("dish_m", [None, 0.015])
def test_two_satellites_by_hand(tmp_path, dish_m):
    overrides = two_cells(tmp_path, 30) | {
        "orbit.handover": two_highest,
        "antenna.pattern": "bessel",
        "antenna.diameter_m": 0.2,
        "antenna.gain_dbi": 34,
        "link.terminal_gain_dbi": 35,
        "link.terminal_dish_m": dish_m,
        "link.fading": "none",
        "link.precoder": "none",
        "time.duration_s": 0.5,
    }
    results = simulate(overrides, ["full"])
    rows = results.snapshots
    assert rows.satellite.nunique() == 2
    satellites_km = rows[["satellite_east_km", "satellite_north_km", "satellite_up_km"]].to_numpy()
    users_km = 6371 * np.array([[0, 0, 0], [math.sin(30 / 6371), 0, math.cos(30 / 6371) - 1]])
    wavelength_m = 299792458 / 30e9
    noise_w = 1.380649e-23 * 300 * 25e6 * 10**0.7

    def gain(diameter_m, apex, one, other):
        a = one - apex
        b = other - apex
        angle = min(math.acos(a @ b / np.linalg.norm(a) / np.linalg.norm(b)), math.pi / 2)
        x = math.pi * diameter_m / wavelength_m * math.sin(angle)
        return (2 * j1(x) / x) ** 2

    def snr(satellite, user):
        range_m = 1000 * np.linalg.norm(satellites_km[satellite] - users_km[user])
        return 63 * 10 ** ((34 + 35 - 10) / 10) * (wavelength_m / (4 * math.pi * range_m)) ** 2 / noise_w

    sinr = []
    for user, other in [(0, 1), (1, 0)]:
        leak = snr(other, user) * gain(0.2, satellites_km[other], *users_km)
        leak *= gain(dish_m, users_km[user], *satellites_km) if dish_m else 1
        assert rows.interference_over_noise[user] == pytest.approx(leak, rel=1e-5)
        sinr.append(snr(user, user) / (1 + leak))
    assert_allclose(rows.sinr_db, 10 * np.log10(sinr), atol=1e-4)
    beam_w = 63 / 0.7 + 0.02
    assert results.cycles.power_w[0] == pytest.approx(2 * (0.1 + beam_w))


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        {"link.csi_delay_ms": 1000, "orbit.interruption_ms": 400},
        {"beams.count": 91, "beams.spacing_km": 30, "link.precoder": "none", "link.allocation": "by_need"},
    ],
    ids=["dense", "sparse"],
)
def test_a_run_equals_the_plain_models(monkeypatch, overrides):
    overrides = SHELL | {"orbit.handover": restless, "beams.max_lit": 2, "link.shadowing": "los"} | overrides
    compiled = simulate(overrides, ALGORITHMS)
    use_the_plain_model(monkeypatch)
    monkeypatch.setattr("sim.assembly.payload.is_sparse", lambda _: False)
    plain = simulate(overrides, ALGORITHMS)
    pd.testing.assert_frame_equal(outcomes(compiled), outcomes(plain), rtol=1e-6)
    pd.testing.assert_frame_equal(compiled.snapshots, plain.snapshots, rtol=1e-6)


@pytest.mark.slow
def test_a_precoder_of_ones_own_sees_one_satellite_at_a_time():
    sizes = set()

    def wrapped(channel):
        sizes.add(channel.shape[1:])
        return beamhop.mmse(channel)

    overrides = SHELL | {"orbit.handover": two_highest, "users.count": 100}
    own = simulate(overrides | {"link.precoder": wrapped}, ["full"])
    assert {(1, 1), (6, 6)} <= sizes
    assert (7, 7) not in sizes
    pd.testing.assert_frame_equal(own.snapshots, simulate(overrides, ["full"]).snapshots, rtol=1e-7)


@pytest.mark.slow
def test_a_handover_refreshes_only_that_cells_knowledge(tmp_path):
    def one_moves(sky):
        return two_highest(sky)[[0, min(sky.time_s, 1)]]

    def known(delay_ms):
        channels = []

        def watch(problem):
            channels.append(problem.channel[0])
            return np.zeros((problem.beams, problem.slots), dtype=bool)

        timing = {"time.cycle_ms": 250, "time.duration_s": 2.5, "link.csi_delay_ms": delay_ms}
        simulate(two_cells(tmp_path, 30) | timing | {"orbit.handover": one_moves}, [watch])
        return np.array(channels)

    fresh = known(0)
    old = known(500)
    assert len(np.unique(fresh[:, 0, 0])) == 10
    assert_allclose(old[:, 0, 0], fresh[[0, 0, 0, 1, 2, 3, 4, 5, 6, 7], 0, 0])
    assert_allclose(old[:, 1, 1], fresh[[0, 0, 0, 1, 4, 4, 4, 5, 6, 7], 1, 1])
    assert_allclose(old[4:6, 0, 1], fresh[[4, 4], 0, 1])  # the new satellite has no past at cell 0 either


def test_an_interruption_darkens_only_the_cell_that_is_handed_over(tmp_path):
    def one_moves(sky):
        return two_highest(sky)[[0, min(sky.time_s, 1)]]

    timing = {"time.cycle_ms": 250, "time.duration_s": 2, "orbit.interruption_ms": 400}
    results = simulate(two_cells(tmp_path, 30) | timing | {"orbit.handover": one_moves}, ["full"])
    assert np.argwhere(~results.patterns("full").any(axis=2)).tolist() == [[4, 1], [5, 1]]
    assert results.cycles.satellites.tolist() == [1] * 4 + [2] * 4
    assert results.summary["handovers"] == 1
    assert results.satellites.service_s.tolist() == [2, 1]
