"""The limits hold for each satellite."""

import numpy as np
import pytest

from beamhop import InputError
from beamhop.shares import beam_shares
from sim.assembly.algorithms import BUILT_IN
from sim.failures import PluginResultError
from tests.support.fleets import SHELL, problems, restless
from tests.support.scenarios import simulate

OPTIONS = {"frugal": {"steps": 400}, "genetic": {"population": 4, "generations": 2}}


def decide(name, problem):
    algorithm = BUILT_IN[name]
    options = OPTIONS.get(name, {})
    return algorithm(**options)(problem) if isinstance(algorithm, type) else algorithm(problem, **options)


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in ("full", "optimal")])
@pytest.mark.parametrize("kind", ["dense mmse", "dense none", "sparse none"])
@pytest.mark.parametrize(("max_beams", "max_share_sum"), [(2, np.inf), (3, 1.5)])
def test_each_satellite_keeps_its_limits_and_uses_its_own_room(name, kind, max_beams, max_share_sum):
    link, precoder = kind.split()
    for seed, demand_mbps in enumerate([3, 60]):
        limits = {"max_beams": max_beams, "max_share_sum": max_share_sum}
        problem = getattr(problems(seed, precoder=precoder, demand_mbps=demand_mbps, **limits), link)
        shares = beam_shares(decide(name, problem))
        assert not shares[problem.satellite_of_beam < 0].any()
        for satellite in range(3):
            own = shares[problem.satellite_of_beam == satellite]
            assert (own > 0).sum(axis=0).max() <= max_beams
            assert own.sum(axis=0).max() <= max_share_sum * (1 + 1e-6)
        if demand_mbps == 3:
            assert (shares > 0).sum(axis=0).max() > problem.max_lit


def test_an_algorithm_that_knows_of_one_satellite_runs():
    def busiest(problem):
        queues = np.bincount(problem.beam_of_user, problem.demand_bits, problem.beams)
        pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
        pattern[np.argsort(-queues)[: problem.max_lit]] = True  # with a satellite or not
        assert problem.bits(pattern) == pytest.approx(problem.slots * problem.slot_bits(pattern[:, 0]))
        assert problem.received_powers.shape == (2, 7, 7)
        return pattern

    cycles = simulate(SHELL | {"beams.max_lit": 2, "orbit.handover": restless}, [busiest]).cycles
    assert cycles.satellites.max() > 1
    assert cycles.delivered_bits.sum() > 0


def test_an_algorithm_that_overfills_one_satellite_is_told_which():
    def everything(problem):
        return np.ones((problem.beams, problem.slots), dtype=bool)

    with pytest.raises(PluginResultError, match=r"beams of satellite \d, over the cap of beams.max_lit = 1"):
        simulate(SHELL | {"beams.max_lit": 1, "orbit.handover": restless}, [everything])


def test_optimal_is_refused():
    with pytest.raises(InputError, match=r'optimal cannot run with orbit\.serving = "cell"'):
        simulate(SHELL, ["optimal"])
