import numpy as np
import pytest
from numpy.testing import assert_allclose

from beamhop.algorithms import geo
from beamhop.algorithms.paper.geo import estimate, plain_estimate
from tests.support.cases import PRECODERS, case


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize(("elevation", "demand_mbps", "subbands"), [(90, 10, 10), (25, 30, 13), (25, 200, 3)])
def test_the_estimate_equals_its_plain_twin(precoder, elevation, demand_mbps, subbands):
    problem = case(
        1, precoder=precoder, elevation=elevation, demand_mbps=demand_mbps, subbands=subbands
    ).problem
    (shares, slot_bits), (plain_shares, plain_bits) = estimate(problem), plain_estimate(problem)
    assert_allclose(shares, plain_shares, rtol=1e-6)
    assert_allclose(slot_bits, plain_bits, rtol=1e-6)


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("demand_mbps", [0, 1e-6, 10, 40])
def test_the_ilp_and_its_closed_form_light_as_many_slots_of_each_beam(precoder, demand_mbps):
    for seed, elevation in enumerate([90, 55, 25]):
        problem = case(seed, precoder=precoder, elevation=elevation, demand_mbps=demand_mbps).problem
        assert geo(problem).sum(axis=1).tolist() == geo(problem, solver="mip").sum(axis=1).tolist()


def test_each_beam_gets_what_its_neediest_user_needs():
    problem = case(2, demand_mbps=40).problem
    needs = np.ceil(problem.demand_bits / plain_estimate(problem)[1])
    expected = [needs[problem.beam_of_user == beam].max(initial=0) for beam in range(19)]
    assert geo(problem).sum(axis=1).tolist() == expected
    assert max(expected) > 1


@pytest.mark.parametrize("solver", ["direct", "mip"])
@pytest.mark.parametrize("load", [{"demand_mbps": 5000}, {"users": 100, "subbands": 2}])
def test_an_infeasible_cycle_lights_every_active_beam(solver, load):
    problem = case(1, **load).problem
    assert (geo(problem, solver=solver) == problem.active[:, None]).all()
