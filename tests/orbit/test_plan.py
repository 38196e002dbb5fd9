import pickle
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from beamhop.errors import InputError
from beamhop.geometry.earth import look_angles_deg
from beamhop.orbit.circular import circular_satellite
from beamhop.orbit.elements import walker_shell
from beamhop.orbit.observer import Observer
from beamhop.orbit.passes import find_passes
from beamhop.orbit.plan import DEFAULT_START as START
from beamhop.orbit.plan import fixed_plan, handover_plan, pass_plan
from beamhop.orbit.track import FixedTrack, Sgp4Track

TOKYO = (35.6761919, 139.6503106)
SECOND = timedelta(seconds=1)
DENSE, SPARSE = walker_shell(360, 18, 1, 900, 53, START), walker_shell(24, 4, 1, 600, 53, START)


def test_a_fixed_plan_is_one_stint():
    (interval,) = fixed_plan(FixedTrack(600, 55), 0.01, START).intervals
    assert (interval.start_s, interval.end_s, interval.track.name) == (0, 0.01, "fixed")


def test_a_pass_plan_begins_at_the_rise(skyfield, leo):
    plan = pass_plan(leo, TOKYO, START - 3600 * SECOND, 10, None)
    (interval,) = plan.intervals
    assert (interval.start_s, interval.end_s) == (0, plan.duration_s)
    ends_s = np.array([0, plan.duration_s])
    assert skyfield.elevation_deg(leo, TOKYO, plan.start, ends_s) == pytest.approx(10, abs=0.001)
    assert look_angles_deg(interval.track.states(ends_s)[0])[0] == pytest.approx(10, abs=0.001)


def test_a_pass_under_way_is_joined(leo):
    whole = pass_plan(leo, TOKYO, START - 3600 * SECOND, 10, None)
    rest = pass_plan(leo, TOKYO, whole.start + 60 * SECOND, 10, None)
    assert rest.start == whole.start + 60 * SECOND
    assert rest.duration_s == pytest.approx(whole.duration_s - 60, abs=0.001)


def test_a_long_duration_runs_through_later_passes(leo):
    plan = pass_plan(leo, TOKYO, START - 3600 * SECOND, 10, 80_000)
    rises_s = [
        (each.rise - plan.start) / SECOND for each in find_passes([leo], TOKYO, plan.start, 80_000, 10)
    ]
    assert len(rises_s) > 2
    assert [interval.start_s for interval in plan.intervals] == pytest.approx(rises_s, abs=0.001)


def test_a_satellite_that_never_sets_needs_a_duration(geostationary):
    with pytest.raises(InputError, match=r"GEO never sets .* time\.duration_s"):
        pass_plan(geostationary, TOKYO, START, 10, None)
    (interval,) = pass_plan(geostationary, TOKYO, START, 10, 60).intervals
    assert (interval.start_s, interval.end_s) == (0, 60)


def test_no_pass_is_refused_with_the_highest_elevation(leo):
    # 35.7° from the track of an orbit at 570 km: atan((cos 35.7° − 6378/6948) / sin 35.7°) = −10°.
    with pytest.raises(InputError, match=r"within 7 days .* is -10\.\d°; choose another satellite"):
        pass_plan(replace(leo, inclination_deg=0), TOKYO, START, 10, None)
    low = circular_satellite(TOKYO, 600, None, 80, 10, START)
    with pytest.raises(InputError, match=r"no satellite rises .* is 80\.0°"):
        handover_plan([low], TOKYO, START, 600, 85, "longest", 0)


def every_second(shell, plan):
    """The elevations (satellites, seconds), and the index of the one that serves or −1."""
    time_s, observer = np.arange(plan.duration_s), Observer.at(TOKYO, START)
    elevation_deg = np.array(
        [look_angles_deg(Sgp4Track(each, observer).states(time_s)[0])[0] for each in shell]
    )
    serving = np.full(len(time_s), -1)
    for interval in plan.intervals:
        serving[(interval.start_s <= time_s) & (time_s < interval.end_s)] = shell.index(
            interval.track.satellite
        )
    return elevation_deg, serving


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["longest", "highest"])
@pytest.mark.parametrize(("shell", "duration_s", "gaps"), [(DENSE, 1200, False), (SPARSE, 7200, True)])
def test_the_site_is_served_just_when_a_satellite_is_up(shell, duration_s, gaps, policy):
    plan = pickle.loads(pickle.dumps(handover_plan(shell, TOKYO, START, duration_s, 10, policy, 2)))
    edges_s = [
        0,
        *(edge for interval in plan.intervals for edge in (interval.start_s, interval.end_s)),
        duration_s,
    ]
    assert edges_s == sorted(edges_s)
    elevation_deg, serving = every_second(shell, plan)
    served = serving >= 0
    np.testing.assert_array_equal(served, elevation_deg.max(axis=0) >= 10)
    assert (elevation_deg[serving[served], served] >= 10).all()
    assert served.all() != gaps


@pytest.mark.slow
@pytest.mark.parametrize("hysteresis_deg", [0, 15])
def test_highest_matches_a_plain_loop(hysteresis_deg):
    elevation_deg, serving = every_second(
        DENSE, handover_plan(DENSE, TOKYO, START, 1200, 10, "highest", hysteresis_deg)
    )
    expected = [elevation_deg[:, 0].argmax()]
    for now_deg in elevation_deg.T[1:]:
        beaten = now_deg.max() > now_deg[expected[-1]] + hysteresis_deg
        expected.append(now_deg.argmax() if beaten else expected[-1])
    assert len(set(expected)) > 3
    np.testing.assert_array_equal(serving, expected)


def test_longest_holds_to_the_mask_and_takes_the_last_to_set():
    plan = handover_plan(DENSE, TOKYO, START, 3600, 10, "longest", 0)
    passes = find_passes(DENSE, TOKYO, START, 3600, 10)
    assert len(plan.intervals) > 3
    for interval, following in pairwise(plan.intervals):
        last_set = max(each.set for each in passes if each.rise <= START + interval.start_s * SECOND)
        assert interval.end_s == following.start_s == pytest.approx((last_set - START) / SECOND, abs=0.001)
        assert interval.track.name != following.track.name


@pytest.mark.parametrize("policy", ["longest", "highest"])
def test_twins_and_satellites_that_never_set_cause_no_handover(geostationary, policy):
    twins = [geostationary, replace(geostationary, name="twin")]
    assert len(handover_plan(twins, TOKYO, START, 300, 10, policy, 0).intervals) == 1
