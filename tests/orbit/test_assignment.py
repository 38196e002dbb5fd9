"""The rules that give cells to satellites, and what they are told of the sky."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.geometry.earth import to_places_km
from beamhop.orbit.assignment import CellSky, assignments, balanced, highest, longest
from beamhop.orbit.elements import walker_shell
from beamhop.orbit.fleet import OrbitingFleet, Visibility
from beamhop.orbit.observer import Observer
from beamhop.orbit.plan import DEFAULT_START

SITE_DEG = (35.2, 136.9)
CITIES_DEG = np.array([(45.4, 141.7), (43.1, 141.4), (35.7, 139.7), (33.6, 130.4), (24.3, 124.2)])
MASK_DEG = 25


@functools.cache
def fleet():
    shell = walker_shell(
        satellites=1584, planes=72, phasing=39, altitude_km=550, inclination_deg=53, epoch=DEFAULT_START
    )
    return OrbitingFleet(shell, Observer.at(SITE_DEG, DEFAULT_START))


def history(rule, seconds, cells_deg=CITIES_DEG, demand_mbps=None):
    """Each second's sky, and the satellites that the rule chose in it."""
    skies = []

    def watched(sky):
        skies.append(sky)
        return rule(sky)

    visibility = Visibility(fleet(), to_places_km(cells_deg, SITE_DEG), MASK_DEG)
    demand_mbps = np.ones(len(cells_deg)) if demand_mbps is None else demand_mbps
    choices = assignments(fleet(), visibility, demand_mbps, watched, lambda: 0 * demand_mbps)
    return skies, np.array([choice.satellites for choice in itertools.islice(choices, seconds)])


def test_elevations_are_skyfields_from_hokkaido_to_okinawa(skyfield):
    skies, chosen = history(functools.partial(highest, hysteresis_deg=0), 200)
    for second in range(0, 200, 22):
        for cell, place_deg in enumerate(CITIES_DEG):
            satellite = fleet().satellites[chosen[second, cell]]
            expected = skyfield.elevation_deg(satellite, place_deg, DEFAULT_START, [second])[0]
            assert skies[second].elevation_deg[cell].max() == pytest.approx(expected, abs=0.001)


def test_azimuths_are_skyfields_from_each_cells_own_north(skyfield):
    sky = history(lambda sky: sky.assignment, 8)[0][-1]
    for column, index in enumerate(sky._view.indices[:8]):
        for cell, place_deg in enumerate(CITIES_DEG):
            seen = skyfield.seen(fleet().satellites[index], place_deg, DEFAULT_START, [7])
            assert sky.azimuth_deg[cell, column] == pytest.approx(seen.altaz()[1].degrees[0], abs=0.005)


def test_satellites_are_sunlit_at_noon_and_not_at_midnight():
    """It is midwinter, and the site's solar time is 9.1 hours ahead of UTC."""
    visibility = Visibility(fleet(), to_places_km(CITIES_DEG, SITE_DEG), MASK_DEG)
    noon, dusk, midnight = (
        CellSky(fleet(), visibility, round(hour * 3600), np.ones(5), np.full(5, -1), np.zeros)
        for hour in (3, 9.8, 15)
    )
    assert noon.sunlit.tolist() == [True] * len(noon.names)
    assert midnight.sunlit.tolist() == [False] * len(midnight.names)
    east_km = dusk._view.positions_km[:, 0]
    assert east_km[dusk.sunlit].mean() < east_km[~dusk.sunlit].mean() - 500


def test_no_satellite_in_view_is_missed():
    skies, _ = history(lambda sky: sky.assignment, 60)
    points_km, ups = fleet().observer.ground(CITIES_DEG)
    for second in (0, 29, 30, 59):
        rays = fleet().positions_km(np.arange(1584), np.array([float(second)])) - points_km
        sines = (rays * ups).sum(axis=2) / np.linalg.norm(rays, axis=2)
        seen = np.flatnonzero((sines >= np.sin(np.radians(MASK_DEG))).any(axis=1))
        assert skies[second].names == tuple(fleet().satellites[index].name for index in seen)


def test_longest_takes_the_longest_stay_and_holds_it_to_the_mask():
    promised = {}

    def rule(sky):
        chosen = longest(sky)
        for cell in np.flatnonzero(sky.assignment < 0):
            assert sky.time_left_s[cell, chosen[cell]] == sky.time_left_s[cell].max()
            promised[sky.time_s, cell] = sky.time_left_s[cell, chosen[cell]]
        return chosen

    _, chosen = history(rule, 500)
    ended = {key: left_s for key, left_s in promised.items() if key[0] + left_s < 495}
    assert len(ended) >= len(CITIES_DEG)
    for (second, cell), left_s in ended.items():
        held_s = (chosen[second:, cell] != chosen[second, cell]).argmax()
        assert held_s == pytest.approx(left_s + 0.5, abs=0.6)  # the next whole second


def test_hysteresis_is_how_far_highest_may_fall_behind():
    handovers = []
    for hysteresis_deg in (0, 15):
        skies, chosen = history(functools.partial(highest, hysteresis_deg=hysteresis_deg), 150)
        behind_deg = [
            sky.elevation_deg.max(axis=1) - sky.elevation_deg[range(5), highest(sky, hysteresis_deg)]
            for sky in skies
        ]
        assert hysteresis_deg - 2 <= np.max(behind_deg) <= hysteresis_deg + 1e-6
        handovers.append(np.count_nonzero(np.diff(chosen, axis=0)))
    assert handovers[0] > handovers[1] > 0


def test_balanced_evens_out_the_demand_and_then_holds_still():
    rng = np.random.default_rng(1)
    cells_deg = SITE_DEG + rng.uniform(-0.2, 0.2, (120, 2))
    demand_mbps = rng.uniform(0, 10, 120) * (rng.random(120) < 0.9)
    skies, chosen = history(balanced, 60, cells_deg, demand_mbps)
    assert (chosen >= 0).all()
    for sky, own in zip(skies, chosen, strict=True):
        assert sky.in_view[range(120), balanced(sky)].all()
        mean_mbps = demand_mbps.sum() / sky.in_view.all(axis=0).sum()
        assert np.bincount(own, demand_mbps).max() <= 1.1 * mean_mbps + demand_mbps.max()
    assert np.mean(chosen[1:] != chosen[:-1]) < 0.03
    assert_allclose(skies[0].demand_mbps, demand_mbps)
