"""The exclusion about the geostationary arc, against skyfield and a search along the whole arc."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skyfield.api import wgs84
from skyfield.framelib import itrs

from beamhop import InputError
from beamhop.geometry.earth import to_coordinates_deg, to_places_km
from beamhop.orbit.assignment import assignments, longest
from beamhop.orbit.elements import walker_shell
from beamhop.orbit.exclusion import Exclusion, GsoArc
from beamhop.orbit.fleet import OrbitingFleet, Visibility
from beamhop.orbit.observer import Observer
from beamhop.orbit.plan import DEFAULT_START
from sim import load
from sim.assembly.serving import serving
from sim.assembly.setup import prepare
from tests.support.command import TOKYO
from tests.support.fleets import SHELL
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

EQUATOR = {"site.latitude_deg": 0, "site.longitude_deg": 179.8, "orbit.gso_exclusion_deg": 18}


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@functools.cache
def rays_to_arc(latitude_deg, longitude_deg):
    """Earth-fixed unit vectors to the arc above the horizon, every 0.01° of longitude."""
    ground_km = wgs84.latlon(latitude_deg, longitude_deg).itrs_xyz.km
    up = wgs84.latlon(latitude_deg, longitude_deg, 1000).itrs_xyz.km - ground_km
    arc_km = wgs84.latlon(np.zeros(36_000), np.arange(36_000) / 100, 35_786e3).itrs_xyz.km.T
    rays = unit(arc_km - ground_km)
    return rays[rays @ up >= 0]


def from_arc_deg(rays, place_deg):
    return np.degrees(np.arccos((unit(rays) @ rays_to_arc(*place_deg).T).max(axis=-1, initial=-1)))


def seen_deg(skyfield, satellite, place_deg, time_s):
    """A satellite's elevation, and its angle from the arc."""
    seen = skyfield.seen(satellite, place_deg, DEFAULT_START, time_s)
    return seen.altaz()[0].degrees, from_arc_deg(seen.frame_xyz(itrs).km.T, place_deg)


def spans_of(overrides):
    setup = prepare(load(TOKYO, SHELL | overrides))[0]
    places_deg = to_coordinates_deg(setup.cells.centres_km, setup.scenario.site.degrees)
    spans = serving(setup, setup.users.places_km(0), []).spans
    return setup, places_deg, [span for span in spans if span.cycles]


@pytest.mark.parametrize("latitude_deg", [0, 3, 35, -52, 70, 81, 82, -90])
def test_the_angle_is_the_least_to_any_visible_point_of_the_arc(latitude_deg):
    site_deg = (0.9 * latitude_deg + 1, 178)
    place_deg = (latitude_deg, -176)
    observer = Observer.at(site_deg, DEFAULT_START)
    (point_km,), (up,) = observer.ground(np.array([place_deg]))
    rays = unit(np.random.default_rng(1).normal(size=(1000, 3)))
    rays = rays[rays @ up > 0]
    arc = GsoArc(observer, to_places_km(np.array([place_deg]), site_deg))
    found_deg = abs(arc.offsets_deg(point_km + 900 * rays, np.ones((len(rays), 1), bool))[:, 0])
    expected_deg = from_arc_deg(rays @ observer._axes, place_deg)
    near = expected_deg < 65
    assert near.any() == (abs(latitude_deg) < 81.3)
    assert_allclose(found_deg[near], expected_deg[near], atol=0.012)  # the search's own step
    assert (found_deg[~near] > 64).all()


@pytest.mark.parametrize(
    ("handover", "cycle_ms"), [("longest", 1000), ("highest", 700), ("balanced", 300), ("longest", 999)]
)
def test_no_link_is_within_the_exclusion_on_a_whole_second(handover, cycle_ms, skyfield):
    keys = {"orbit.handover": handover, "time.cycle_ms": cycle_ms, "time.duration_s": 150}
    _, places_deg, spans = spans_of(EQUATOR | keys | {"orbit.min_elevation_deg": 40})
    seconds = {}
    for span in spans:
        covered = range(-(-span.cycles.start * cycle_ms // 1000), -(-span.cycles.stop * cycle_ms // 1000))
        for cell, own in enumerate(span.assignment.satellite_of_cell):
            if own >= 0:
                seconds.setdefault((cell, span.assignment.tracks[own].satellite), []).extend(covered)
    least_deg = min(
        seen_deg(skyfield, satellite, places_deg[cell], time_s)[1].min()
        for (cell, satellite), time_s in seconds.items()
        if time_s
    )
    assert 18 <= least_deg < 18.4


def test_a_cell_is_excluded_if_only_the_arc_leaves_it_none(skyfield):
    setup, places_deg, spans = spans_of(
        EQUATOR | {"orbit.min_elevation_deg": 58, "beams.spacing_km": 400, "time.duration_s": 1}
    )
    seen_km = OrbitingFleet(setup.satellites, Observer.at((0, 179.8), DEFAULT_START)).positions_km(
        np.arange(480), np.zeros(1)
    )
    near = np.flatnonzero(seen_km[:, 0, 2] > 800)
    elevation_deg, angle_deg = np.array(
        [[seen_deg(skyfield, setup.satellites[own], place, [0]) for own in near] for place in places_deg]
    )[..., 0].transpose(2, 0, 1)
    has_one = ((elevation_deg >= 58) & (angle_deg >= 18)).any(axis=1)
    expected = (elevation_deg >= 58).any(axis=1) & ~has_one
    assert expected.any() and has_one.any() and not (expected | has_one).all()
    assert spans[0].assignment.excluded.tolist() == expected.tolist()
    assert (spans[0].assignment.satellite_of_cell >= 0).tolist() == has_one.tolist()
    assert spans_of({})[2][0].assignment.excluded is None


@pytest.mark.parametrize(("latitude_deg", "angle_deg"), [(0, 18), (35, 10), (-20, 1)])
def test_the_time_left_ends_at_the_mask_or_the_exclusion(latitude_deg, angle_deg):
    """An exclusion of 1° is narrower than the steps in which a satellite is followed."""
    shell = walker_shell(
        satellites=600, planes=20, phasing=7, altitude_km=550, inclination_deg=53, epoch=DEFAULT_START
    )
    fleet = OrbitingFleet(shell, Observer.at((latitude_deg, 10), DEFAULT_START))
    centres_km = np.random.default_rng(0).uniform(-600, 600, (12, 2))
    visibility = Visibility(fleet, centres_km, 20, Exclusion(GsoArc(fleet.observer, centres_km), angle_deg))
    left_s = np.zeros((500, 12, 600))
    in_view = np.zeros(left_s.shape, bool)

    def rule(sky):
        left_s[sky.time_s][:, sky._view.indices] = sky.time_left_s
        in_view[sky.time_s][:, sky._view.indices] = sky.in_view
        return longest(sky)

    list(itertools.islice(assignments(fleet, visibility, np.ones(12), rule, np.zeros), 500))
    assert not left_s[~in_view].any()
    for second in range(0, 200, 3):
        held_s = in_view[second:].argmin(axis=0)
        assert_allclose(left_s[second][in_view[second]], held_s[in_view[second]] - 0.5, atol=0.65)


def test_nothing_is_excluded_where_the_arc_is_below_the_horizon():
    polar = SHELL | {"site.latitude_deg": 85, "orbit.inclination_deg": 78}
    without = outcomes(simulate(polar))
    assert outcomes(simulate(polar | {"orbit.gso_exclusion_deg": 60}))[without.columns].equals(without)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({}, 'add orbit.serving = "cell"'), (standing() | {"orbit.serving": "cell"}, "real place")],
)
def test_an_exclusion_that_cannot_be_kept_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load(TOKYO, keys | {"orbit.gso_exclusion_deg": 10})


def test_an_exclusion_that_leaves_nothing_draws_a_warning(caplog):
    geo = {"orbit": {"kind": "fixed", "altitude_km": 35_786, "positions": [[0, 110]], "serving": "cell"}}
    results = simulate(CLEAR | geo | {"orbit.gso_exclusion_deg": 2})
    assert "leaves no cell a satellite" in caplog.text
    assert results.summary["algorithms"]["greedy"]["outage"] == 1
