"""An allocation of one's own, a handover rule that reads the queues, and the satellites' lasting numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from beamhop import InputError
from tests.support.fleets import SHELL, restless
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, use_the_plain_model

BURSTS = {"users.count": 30, "link.subbands": 3, "traffic": {"model": "on_off", "demand_mbps": 30}}
SITE = CLEAR | standing(30, 12) | BURSTS | {"beams.count": 7, "traffic.deadline_ms": 40}
FLEET = SHELL | BURSTS | {"orbit.handover": restless, "orbit.interruption_ms": 400, "time.cycle_ms": 500}
SPARSE = SITE | {"beams.count": 91, "link.precoder": "none"}


def in_turn(problem):
    last = problem.memory.setdefault("last user", {})
    holders = np.full((problem.snr.shape[1], problem.beams), -1)
    for beam in range(problem.beams):
        users = np.flatnonzero((problem.beam_of_user == beam) & (problem.demand_bits > 0))
        if len(users):
            holders[:, beam] = np.resize(np.roll(users, -(users <= last.get(beam, -1)).sum()), len(holders))
            last[beam] = holders[-1, beam]
    return holders


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [SITE, SPARSE, SITE | {"link.csi_delay_ms": 20}], ids=["dense", "sparse", "old"]
)
@pytest.mark.parametrize("is_plain", [False, True])
def test_round_robin_as_ones_own_gives_the_built_ins_results(keys, is_plain, monkeypatch):
    if is_plain:
        use_the_plain_model(monkeypatch)
    names = ["greedy", "random"]
    assert_frame_equal(
        outcomes(simulate(keys | {"link.allocation": in_turn}, names)), outcomes(simulate(keys, names))
    )


def test_an_allocation_sees_the_algorithms_traffic_and_the_snr_of_its_channel():
    def first_user(problem):
        problem.memory["seen"] = problem.snr, problem.due_bits, problem.bits_by_class
        waiting = np.flatnonzero(problem.demand_bits)
        holders = np.zeros((3, problem.beams), dtype=np.uint8)
        holders[:, problem.beam_of_user[waiting]] = waiting
        return holders

    def watch(problem):
        snr, due_bits, bits_by_class = problem.memory["seen"]
        beams = np.flatnonzero(problem.active)
        holders = problem.user_of_subband[:, beams]
        assert (holders == holders[0]).all()
        assert_allclose(snr[holders[0]].T, abs(problem.channel[:, beams, beams]) ** 2)
        assert (due_bits == problem.due_bits).all() and (bits_by_class == problem.bits_by_class).all()
        return np.ones((problem.beams, problem.slots), dtype=bool)

    assert simulate(FLEET | {"link.allocation": first_user}, [watch]).cycles.delivered_bits.any()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda holders: holders.T, r"return a user's number for each \(sub-band, beam\) of \(3, 7\)"),
        (lambda holders: holders / 1, "not float64"),
        (lambda holders: None, "not None"),
        (lambda holders: holders * 0 - 1, "is given to -1, who is no user with bits waiting in that beam"),
        (lambda holders: holders + 1000, "is given to 10"),
        (lambda holders: np.roll(holders, 1, axis=1), "give it to, say,"),
    ],
)
def test_a_wrong_allocation_stops_the_run_with_the_cycle_and_the_cause(spoil, message):
    def wrong(problem):
        return spoil(in_turn(problem)) if problem.cycle == 2 else in_turn(problem)

    with pytest.raises(InputError, match=f"the allocation wrong, in cycle 2: .*{message}"):
        simulate(SITE | {"link.allocation": wrong})


@pytest.mark.usefixtures("inline")
def test_an_allocation_travels_to_a_study():
    study = simulate(
        SITE | {"study": {"realisations": 2, "sweep": {"link.allocation": ["round_robin", in_turn]}}}
    ).study
    assert study.loss_ratio[0] == study.loss_ratio[1] > 0


def test_a_handover_rule_reads_the_queues_of_a_run_of_one_algorithm():
    seen = []

    def reading(sky):
        seen.append(sky.queued_bits.sum())
        return restless(sky)

    keys = FLEET | {"orbit.handover": reading, "traffic.deadline_ms": 2000, "time.duration_s": 4}
    queued_bits = simulate(keys).cycles.queued_bits
    assert queued_bits.any()
    assert_allclose(seen, [0, *queued_bits[1:-1:2]])
    with pytest.raises(InputError, match=r"reads sky.queued_bits.*scheduler.algorithms"):
        simulate(keys, ["greedy", "full"])


def test_a_satellite_keeps_its_number():
    numbers = {}

    def in_rotation(sky):
        return np.full(len(sky.in_view), np.flatnonzero(sky.in_view.all(axis=0))[sky.time_s % 2])

    def watch(problem):
        numbers[problem.cycle] = problem.satellite_numbers.tolist()
        return np.zeros((problem.beams, problem.slots), dtype=bool)

    service = simulate(FLEET | {"orbit.interruption_ms": 0, "orbit.handover": in_rotation}, [watch]).service
    assert len({tuple(own) for own in numbers.values()}) > 1
    assert all(numbers[cycle] == rows.number.tolist() for cycle, rows in service.groupby("cycle"))
