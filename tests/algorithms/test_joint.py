"""`joint` against `greedy`, against the limits, and against water-filling by hand."""

import numpy as np
import pytest

from beamhop import InputError
from beamhop.algorithms import Joint, greedy
from tests.algorithms.runs import EDGES
from tests.support.cases import PRECODERS, case
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

LOADED = {"beams": 7, "users": 20, "slots": 4, "elevation": 25, "demand_mbps": 25}
SMALL = CLEAR | {"beams.count": 7, "users.count": 12}


def served(problem, pattern):
    return np.count_nonzero(problem.bits(pattern) >= problem.demand_bits * (1 - 1e-9))


def assert_sound(problem, **options):
    """Return the shares, once they keep to every limit and serve as many as greedy."""
    shares = Joint(**options)(problem)
    assert shares.shape == (problem.beams, problem.slots, len(problem.user_of_subband))
    assert ((shares >= 0) & (shares <= 1)).all()
    assert not shares[~problem.active].any()
    assert shares.any(axis=2).sum(axis=0).max() <= problem.max_beams
    assert shares.mean(axis=2).sum(axis=0).max() <= problem.max_share_sum * (1 + 1e-9)
    assert served(problem, shares) >= served(problem, greedy(problem))
    return shares


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("dvb", [False, True])
@pytest.mark.parametrize("allocation", ["round_robin", "by_need"])
@pytest.mark.parametrize(
    "limits", [{}, {"max_lit": 2}, {"max_share_sum": 1.5}, {"max_share_sum": 0.3, "max_lit": 3}], ids=str
)
def test_it_keeps_the_limits_and_serves_as_many_as_greedy(precoder, dvb, allocation, limits):
    problem = case(3, precoder=precoder, dvb=dvb, allocation=allocation, **LOADED, **limits).problem
    shares = assert_sound(problem)
    assert served(problem, shares) > 0 or precoder == "mmse_cycle"  # whose weights count on every panel


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("edge", [*EDGES, {"subbands": 1}, {"back_off_exponent": 0}], ids=str)
def test_awkward_sizes(precoder, edge):
    problem = case(1, precoder=precoder, **{"beams": 7} | edge).problem
    shares = assert_sound(problem)
    if served(problem, shares) == served(problem, greedy(problem)):
        assert problem.power_w(shares) <= problem.power_w(greedy(problem)) * (1 + 1e-3)


def test_without_demand_all_stays_dark():
    assert not Joint()(case(1, demand_mbps=0).problem).any()


@pytest.mark.parametrize("precoder", ["none", "mmse"])
def test_neither_turns_nor_a_margin_cost_it_a_user_that_greedy_serves(precoder):
    keys = {"link.precoder": precoder, "users.count": 30, "traffic.demand_mbps": 40, "beams.max_lit": 2}
    keys |= {"time.slots": 3, "scheduler.wary.margin_db": 6}
    results = simulate(standing(40, 15) | SMALL | keys, ["greedy", "joint", "joint as wary"])
    outage = results.cycles.pivot(index="cycle", columns="algorithm", values="outage")
    assert outage.greedy.min() > 0
    assert outage[["joint", "wary"]].le(outage.greedy, axis=0).all(axis=None)


def test_one_user_gets_the_water_filling_solution():
    problem = case(2, beams=1, users=1, slots=1, precoder="none", demand_mbps=500).problem
    snr = abs(problem.channel[:, 0, 0]) ** 2
    level = 2 ** (500 / 250 - np.log2(snr).mean())  # 500 Mbit/s over 250 MHz
    assert (level > 1 / snr).all()
    assert Joint()(problem)[0, 0] == pytest.approx(level - 1 / snr, rel=0.01)


@pytest.mark.parametrize("precoder", ["none", "mmse"])
def test_a_margin_survives_that_much_less_signal(precoder):
    size = {"beams": 7, "users": 10, "precoder": precoder}
    weaker = case(4, gain_db=-2.9, **size).problem
    assert served(weaker, Joint(margin_db=3)(case(4, **size).problem)) == 10
    assert served(weaker, Joint()(case(4, **size).problem)) < 5


def test_the_seed_fixes_the_result_in_overload():
    keys = standing(25, 3) | SMALL | {"link.precoder": "none", "traffic.demand_mbps": 150}
    first, second, other = (outcomes(simulate(keys | {"seed": seed}, ["joint"])) for seed in (1, 1, 2))
    assert first.outage.any()
    assert first.equals(second)
    assert not first.equals(other)


@pytest.mark.slow
@pytest.mark.parametrize("precoder", ["none", "mmse"])
@pytest.mark.parametrize("allocation", ["round_robin", "by_need"])
def test_waiting_saves_power_without_loss(precoder, allocation):
    keys = standing(55, 40) | SMALL | {"link.precoder": precoder, "link.allocation": allocation}
    keys |= {"traffic.demand_mbps": 3}
    prompt = simulate(keys, ["joint"]).cycles
    patient = simulate(keys | {"traffic.deadline_ms": 50}, ["joint"]).cycles
    assert not prompt.dropped_bits.any() and not patient.dropped_bits.any()
    joules_a_bit = [cycles.power_w.sum() / cycles.delivered_bits.sum() for cycles in (prompt, patient)]
    assert joules_a_bit[1] < 0.8 * joules_a_bit[0]


def test_under_one_beams_power_only_it_can_run():
    keys = standing(55, 2) | SMALL | {"power.max_radiated_w": 20}
    results = simulate(keys, ["joint"])
    assert 0 < 63 * results.shares("joint").mean(axis=3).sum(axis=1).max() <= 20 * (1 + 1e-6)
    assert not results.cycles.outage.any()
    with pytest.raises(InputError, match="under one beam's 63 W"):
        simulate(keys, ["greedy"])


@pytest.mark.parametrize("margin_db", [-1, 31, float("nan")])
def test_a_bad_margin_is_refused(margin_db):
    with pytest.raises(ValueError, match="margin_db"):
        Joint(margin_db=margin_db)
    with pytest.raises(InputError, match="margin_db"):
        simulate(standing() | {"scheduler.joint.margin_db": margin_db}, ["joint"])
