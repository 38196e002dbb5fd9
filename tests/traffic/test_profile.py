"""A profile, from its file to the arrivals of a run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sim
from beamhop import InputError
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, simulate, standing, users_file

PLACES_KM = [(0, 0), (1, 0), (0, 40)]  # the first two are in cell 0


@pytest.fixture
def keys(tmp_path):
    def with_profile(text, cycles=1):
        (tmp_path / "profile.csv").write_text(text, "utf-8")
        users = users_file(tmp_path, PLACES_KM, name=["Ann", "Bo", "Cy"])
        return CLEAR | standing(90, cycles) | users | {"traffic.profile": tmp_path / "profile.csv"}

    return with_profile


def factors(keys):
    """Each (cycle, user)'s arrivals over the mean, from the start of the warm-up."""
    seen = []

    def watch(problem):
        seen.append(problem.demand_bits / (1e4 * keys.get("time.cycle_ms", 10)))
        return np.zeros((problem.beams, problem.slots), dtype=bool)

    simulate(keys, [watch])
    return np.array(seen)


def test_the_factors_of_everybody_of_a_user_and_of_a_cell_multiply(keys):
    rows = "time_s,user,cell,factor\n0.01,,,2\n0.02,Bo,,3\n0.025,,0,5\n0.04,,,0.5\n0,Cy,,0\n"
    expected = [[1, 1, 0]] * 3 + [[2, 2, 0], [2, 6, 0], [10, 30, 0], [2.5, 7.5, 0]]
    assert_allclose(factors(keys(rows, 5) | {"time.warmup_s": 0.02}), expected)


def test_a_profile_holds_across_the_blocks_of_a_long_run(keys):
    found = factors(keys("time_s,factor\n1.27,2\n1.28,3\n2.9,4\n", 300))[:, 0]
    assert found.tolist() == [1] * 127 + [2] + [3] * 162 + [4] * 10


@pytest.mark.parametrize(
    ("longitude_deg", "start", "expected"),
    [
        (135, "2026-03-01T08:59:58Z", [1, 1, 3, 3]),  # 17:59:58 by the Sun
        (-90, "2026-03-01T05:59:58Z", [3, 3, 3, 3]),  # over midnight, where the evening's row holds
        (270, "2026-03-01T12:29:59Z", [3, 1, 1, 1]),
    ],
)
def test_hours_are_mean_solar_time_and_repeat_each_day(keys, longitude_deg, start, expected):
    when = {"site.longitude_deg": longitude_deg, "orbit.start": start, "time.cycle_ms": 1000}
    assert factors(keys("hour,factor\n6.5,1\n18,3\n", 400) | when)[:, 0].tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "Time of day;Load (%)\n06:30;100\n6:00 pm;250,0\n",
        "hour,factor\n18h,250%\n6.5,100%\n",
        "Daily curve\n\nhour\tfactor\nh\t%\n6.5\t100\n18\t250\n",
    ],
)
def test_a_daily_curve_as_people_write_it(keys, text):
    assert factors(keys(text) | {"site.longitude_deg": 0, "orbit.start": "2026-03-01T19:00:00Z"})[0, 0] == 2.5


def test_a_profile_scales_a_trace(keys, tmp_path):
    (tmp_path / "trace.csv").write_text("time_s,user,rate_mbps\n0,Ann,10\n0,Bo,20\n0,Cy,0\n")
    trace = {"traffic.model": "trace", "traffic.file": tmp_path / "trace.csv", "time.warmup_s": 0.01}
    assert_allclose(
        factors(keys("time_s,factor\n0,2\n0.01,3\n", 2) | trace), [[2, 4, 0], [2, 4, 0], [3, 6, 0]]
    )


def test_arrivals_follow_the_mean_with_poissons_variance_and_differ_between_seeds(keys):
    poisson = keys("time_s,factor\n0,0.5\n10,4\n", 2000) | {
        "traffic.model": "poisson",
        "traffic.packet_bits": 10_000,
    }
    packets = 10 * factors(poisson)
    for half, mean in ((packets[:1000], 5), (packets[1000:], 40)):  # 3,000 samples each
        assert half.mean() == pytest.approx(mean, abs=4 * (mean / 3000) ** 0.5)
        assert half.var() == pytest.approx(mean, rel=0.1)
    assert (10 * factors(poisson | {"seed": 2}) != packets).mean() > 0.8


def test_an_episode_from_the_middle_of_a_run_meets_that_part_of_the_profile(keys):
    rows = "".join(f"{cycle / 100},{cycle + 1}\n" for cycle in range(50))
    environment = sim.Environment(sim.load(TOKYO, keys(f"time_s,factor\n{rows}", 50)), episode_s=0.02)
    firsts = set()
    for seed in range(4):
        environment.reset(seed=seed)
        firsts.add(environment.problem.demand_bits[0])
    assert len(firsts) > 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,factor\n0,-1\n", "line 2.* is negative; give a factor of 0 or more"),
        ("time_s,user,factor\n0,Di,1\n", "there is no user .Di.; give an index from 0 to 2"),
        ("time_s,cell,factor\n0,19,1\n", "is above 18; give a cell's number from 0 to 18"),
        ("time_s,cell,factor\n0,1.5,1\n", "not a whole number"),
        ("hour,factor\n25,1\n", "is above 24; give the hour of the day"),
        ("hour,time_s,factor\n1,1,1\n", "both time_s and hour"),
        ("time,factor\n06:00,1\n", "call the column hour"),
        ("time_s,user,cell,factor\n0,Bo,1,1\n", "both a user and a cell"),
        ("hour,factor\n3,1\n3,2\n", "line 2 has another factor for the same time"),
    ],
)
def test_a_bad_profile_gets_a_remedy(keys, text, message):
    with pytest.raises(InputError, match=message):
        simulate(keys(text))
