"""`max_weight` against its plain form, against a threshold worked out by hand, and on awkward systems."""

import numpy as np
import pytest

from beamhop import InputError
from beamhop.algorithms import max_weight
from beamhop.algorithms.drift import plain
from beamhop.problem import Problem
from beamhop.traffic.queues import Queues, TrafficClass
from tests.algorithms.runs import EDGES, LARGE, assert_valid, run
from tests.support import fleets
from tests.support.cases import PRECODERS, case
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

CLASSES = (TrafficClass("voice", 2), TrafficClass("files", 12, buffer_bits=8e5))
SMALL = CLEAR | {"beams.count": 7, "users.count": 12, "traffic.deadline_ms": 100}


def aged(problem, seed):
    """The same problem, with each user's bits spread over two classes and many ages."""
    rng = np.random.default_rng(seed)
    queues = Queues(len(problem.demand_bits), CLASSES)
    for _ in range(12):
        queues.serve(np.zeros(len(problem.demand_bits)))
        waiting = queues.admit(problem.demand_bits * rng.random((2, len(problem.demand_bits))) ** 3 / 2)
    constants = problem._constants._replace(queues=queues)
    return Problem(constants, problem._link, problem.elevation_deg, problem._beam_of_user, waiting)


def assert_twins(compiled, definition, seed, **options):
    buffer_bits = tuple(own.buffer_bits for own in CLASSES)
    expected = plain.max_weight(aged(definition, seed), buffer_bits=buffer_bits, **options)
    assert expected.any()
    for problem in compiled:
        np.testing.assert_array_equal(max_weight(aged(problem, seed), **options), expected)


def metrics(keys, algorithms=("greedy", "max_weight")):
    return simulate(keys, algorithms).summary["algorithms"].values()


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("shares", [False, True])
@pytest.mark.parametrize(
    "size",
    [
        {},
        {"dvb": True, "subbands": 13, "stale": True},
        {"max_lit": 2, "allocation": "by_need", "subbands": 3},
        {"max_share_sum": 1.5, "back_off_exponent": 0.5, "normalisation": "common"},
        {"reuse": 3, "elevation": 25, "subbands": 2},
    ],
    ids=str,
)
def test_the_twin_gives_the_plain_pattern(precoder, shares, size):
    c = case(1, beams=7, users=16, slots=3, demand_mbps=40, precoder=precoder, **size)
    assert_twins([c.problem], c.twin, 1, shares=shares)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"shares": True}, {"price": 0.2, "urgency": 0}], ids=str)
@pytest.mark.parametrize(
    "size",
    [
        {"precoder": "none"},
        {"precoder": "none", "reuse": 3, "allocation": "by_need", "max_beams": 2},
        {"precoder": "none", "dvb": True, "max_share_sum": 1.5},
        {"precoder": "mmse", "max_beams": 3},
    ],
    ids=str,
)
def test_the_twins_agree_under_several_satellites(options, size):
    links = fleets.problems(2, slots=2, **size)
    assert_twins([links.dense, links.sparse or links.dense], links.plain, 2, **options)


@pytest.mark.parametrize("precoder", PRECODERS)
def test_patterns_are_valid_at_every_size(precoder):
    for size in [*({**size, "precoder": precoder} for size in EDGES), *[LARGE] * (precoder == "none")]:
        problem = case(1, **size).problem
        assert_valid(problem, max_weight(problem))
        assert_valid(problem, max_weight(problem, price=0, shares=True) > 0)


@pytest.mark.parametrize("price", [0.3, 0.8, 1.1])
def test_a_lone_user_is_sent_to_once_its_queue_is_worth_the_price(price):
    """A queue of x slots, up to 1, is worth x + 0.3 x²/2."""
    size = {"beams": 1, "users": 1, "slots": 1}
    slot_mbps = case(0, **size).problem.slot_bits([True])[0] / 1e4
    threshold = (np.sqrt(1 + 0.6 * price) - 1) / 0.3
    for slots, is_lit in ((0.99 * threshold, False), (1.01 * threshold, True)):
        problem = case(0, demand_mbps=slots * slot_mbps, **size).problem
        assert max_weight(problem, price=price, urgency=0).item() == is_lit


@pytest.mark.parametrize("price", [1.2, 100])
def test_due_bits_go_however_few_they_are(price):
    result = run(lambda problem: max_weight(problem, price=price), 0, 20, 5, demand_mbps=1e-3)
    assert result.dropped_bits == 0
    assert result.patterns.sum() == 4 * result.active.sum()  # each beam once in five cycles


def test_a_higher_price_buys_watts_with_delay():
    keys = {f"scheduler.at_{price}.price": price for price in (0, 1, 4)}
    labels = [f"max_weight as at_{price}" for price in (0, 1, 4)]
    low, middle, high = metrics(standing(55, 60) | SMALL | keys, labels)
    assert low["mean_power_w"] > middle["mean_power_w"] > high["mean_power_w"]
    assert low["mean_delay_ms"] < middle["mean_delay_ms"] < high["mean_delay_ms"]
    assert low["loss_ratio"] == middle["loss_ratio"] == high["loss_ratio"] == 0


def test_shares_save_power():
    keys = standing(55, 60) | SMALL | {"scheduler.dimmed.shares": True}
    switched, dimmed = metrics(keys, ["max_weight", "max_weight as dimmed"])
    assert dimmed["mean_power_w"] < 0.8 * switched["mean_power_w"]
    assert dimmed["loss_ratio"] == 0


@pytest.mark.parametrize(
    "keys",
    [
        {"link.subbands": 1, "users.count": 20, "traffic.demand_mbps": 0.1},
        {"traffic.buffer_bits": 1e5, "traffic.demand_mbps": 1},
        {"traffic.classes": {"voice": {"deadline_ms": 20}, "files": {"deadline_ms": 10_000}}},
        {"scheduler.replan_ms": 100},
    ],
    ids=str,
)
def test_waiting_costs_no_bits_where_a_later_cycle_might_not_take_them(keys):
    its, ours = metrics(standing(55, 60) | SMALL | keys)
    assert ours["loss_ratio"] <= its["loss_ratio"] + 0.001
    assert ours["mean_power_w"] <= its["mean_power_w"]


def test_beams_that_pay_only_together_are_found():
    """The weights of `mmse_cycle` count on every panel, so low in the sky a lone beam closes few links."""
    keys = {"link.precoder": "mmse_cycle", "link.rate": "dvb_s2x", "traffic.deadline_ms": 100}
    its, ours = metrics(standing(25, 30) | CLEAR | keys)
    assert ours["loss_ratio"] <= its["loss_ratio"] + 0.005


def test_under_a_precoder_of_ones_own_it_gives_the_built_in_precoders_results():
    keys = standing(30, 8) | SMALL
    own, built_in = (
        outcomes(simulate(keys | {"link.precoder": name}, ["max_weight"]))
        for name in ("beamhop:mmse", "mmse")
    )
    assert own.lit_slots.any()
    assert own.lit_slots.equals(built_in.lit_slots)
    np.testing.assert_allclose(own.delivered_bits, built_in.delivered_bits, rtol=1e-9)


def test_under_one_beams_power_it_needs_shares():
    keys = standing(55, 20) | SMALL | {"power.max_radiated_w": 20}
    results = simulate(keys | {"scheduler.max_weight.shares": True}, ["max_weight"])
    assert 0 < 63 * results.shares("max_weight").sum(axis=1).max() <= 20 * (1 + 1e-6)
    assert not results.cycles.dropped_bits.any()
    with pytest.raises(InputError, match="max_weight with shares = true"):
        simulate(keys, ["max_weight"])


@pytest.mark.parametrize("option", ["price", "urgency"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf])
def test_options_out_of_range_are_refused(option, value):
    with pytest.raises(ValueError, match=option):
        max_weight(case(0).problem, **{option: value})
    with pytest.raises(InputError, match=option):
        simulate(standing() | {f"scheduler.max_weight.{option}": value}, ["max_weight"])
