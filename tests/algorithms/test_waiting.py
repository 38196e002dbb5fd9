"""What `max_weight`, `frugal` and `joint` must achieve where bits can wait, in the manual's cases."""

import functools

import pytest

from tools.studies.waiting import CASES

NINETEEN_BEAMS = ["bursty", "capped", "crowded", "light"]
BRIEFLY = {"time.warmup_s": 0.2, "time.duration_s": 0.4}


@functools.cache
def switched(name, seed):
    return CASES[name].run(["greedy", "max_queue", "max_weight"], {"seed": seed})


def losses(results):
    return {name: own["loss_ratio"] for name, own in results.summary["algorithms"].items()}


def power_shares(results):
    """Of greedy's power; and of its energy for each bit, which bits left in the queues do not flatter."""
    sums = results.cycles.groupby("algorithm", observed=True)[["power_w", "delivered_bits"]].sum()
    power, bits = sums.loc["max_weight"] / sums.loc["greedy"]
    return power, power / bits


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "share", "loss"),
    [("bursty", 1, 0.07), ("capped", 1, 0.001), ("crowded", 0.22, 0.002), ("light", 0.25, 0.0001)],
)
def test_max_weight_on_nineteen_beams(name, share, loss):
    results = switched(name, 1)
    assert max(power_shares(results)) <= share
    assert losses(results)["max_weight"] <= loss


@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("dishes", 0.75), ("handsets", 0.65)])
def test_max_weight_on_japan(name, share):
    results = CASES[name].run(["greedy", "max_weight"])
    assert max(power_shares(results)) <= share
    assert losses(results)["max_weight"] <= losses(results)["greedy"] + 0.0005


@pytest.mark.slow
@pytest.mark.parametrize("name", NINETEEN_BEAMS)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_max_weight_loses_no_more_than_greedy_or_max_queue(name, seed):
    lost = losses(switched(name, seed))
    assert lost["max_weight"] == min(lost.values())


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_in_overload_max_weight_wins_even_if_its_last_queues_are_lost(seed):
    unsent = switched("bursty", seed).cycles.groupby("algorithm", observed=True)
    unsent_bits = unsent["dropped_bits"].sum() + unsent["queued_bits"].last()
    assert unsent_bits.idxmin() == "max_weight"


@pytest.mark.slow
@pytest.mark.parametrize("name", NINETEEN_BEAMS)
def test_frugal_and_joint_lose_little_more_than_greedy_or_than_under_a_shorter_deadline(name):
    keys = {"time.duration_s": 1} if name == "bursty" else BRIEFLY
    usual = losses(CASES[name].run(["greedy", "frugal", "joint"], keys))
    hurried = losses(CASES[name].run(["frugal", "joint"], keys | {"traffic.deadline_ms": 20}))
    for algorithm in ("frugal", "joint"):
        assert usual[algorithm] <= min(usual["greedy"], hurried[algorithm]) + 0.005
