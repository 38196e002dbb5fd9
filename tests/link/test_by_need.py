"""Allocation by need, as a run meets it."""

import numpy as np
import pytest

from beamhop.algorithms import greedy
from sim.assembly.algorithms import BUILT_IN
from tests.support.cases import case
from tests.support.scenarios import CLEAR, simulate, standing, users_file

NULL_KM = 6371 * (np.arcsin(6971 / 6371 / 16) - np.arcsin(1 / 16))  # of beam 0, from the zenith
CROWD = [(0, user) for user in range(5)]


def test_five_users_share_one_sub_band_with_no_outage(tmp_path):
    keys = standing(55, 3) | CLEAR | users_file(tmp_path, CROWD)
    keys |= {"beams.count": 7, "link.subbands": 1, "link.precoder": "none", "traffic.demand_mbps": 1}
    keys |= {"link.fading": "none", "scheduler.genetic.generations": 3}
    by_need = simulate(keys | {"link.allocation": "by_need"}, list(BUILT_IN)).cycles
    assert by_need.algorithm[by_need.outage > 0].tolist() == []
    assert simulate(keys).cycles.outage.tolist() == pytest.approx([0.8] * 3)


@pytest.mark.parametrize("precoder", ["none", "mmse"])
@pytest.mark.parametrize("algorithm", ["greedy", "frugal", "joint"])
@pytest.mark.parametrize(
    ("place_km", "demand_mbps"), [((0, 5), 1e5), ((0, NULL_KM), 10)], ids=["needy", "in a null"]
)
def test_a_hopeless_user_does_not_starve_its_beam(tmp_path, precoder, algorithm, place_km, demand_mbps):
    users = users_file(tmp_path, [*CROWD, place_km], demand_mbps=[10] * 5 + [demand_mbps])
    keys = {"beams.count": 1, "link.precoder": precoder, "link.allocation": "by_need"}
    results = simulate(standing(90, 5) | CLEAR | users | keys, [algorithm])
    assert results.users.outage.tolist() == [0] * 5 + [1]


def test_users_hold_the_band_in_proportion_to_need_over_rate():
    size = {"beams": 1, "users": 3, "subbands": 1, "precoder": "none"}
    rates = np.array(
        [case(1, demand_mbps=np.eye(3)[user], **size).problem.slot_bits([True])[user] for user in range(3)]
    )
    demand_mbps = np.array([1, 2, 5])
    needs = demand_mbps / rates
    problem = case(1, demand_mbps=demand_mbps, allocation="by_need", **size).problem
    assert problem.subbands_of_user == pytest.approx(needs / needs.sum(), abs=1e-3)
    assert problem.user_of_subband.item() == needs.argmax()


def test_under_load_it_saves_power_and_outage():
    size = {"users": 100, "demand_mbps": 30, "elevation": 90, "precoder": "none"}
    figures = {}
    for allocation in ("round_robin", "by_need"):
        problems = [case(seed, allocation=allocation, **size).problem for seed in range(4)]
        each = [(p.power_w(greedy(p)), (p.bits(greedy(p)) < p.demand_bits).mean()) for p in problems]
        figures[allocation] = np.mean(each, axis=0)
    assert (figures["by_need"] < 0.7 * figures["round_robin"]).all()
