"""Shares of power through a whole run: the meter, the checks, the results and the warnings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import beamhop
import sim
from beamhop import InputError
from beamhop.algorithms import Joint, greedy
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

SMALL = standing(55, 3) | CLEAR | {"beams.count": 7, "users.count": 12, "time.slots": 4, "link.subbands": 2}
CIRCUITS_W = 0.02 + 1024 * 0.016


def two_beams(problem):
    """Beam 0 has a quarter of its power in one slot, and beam 1 a mean of 0.64 in two."""
    shares = np.zeros((7, 4, 2))
    shares[0, 0] = (0.5, 0)
    shares[1, 1:3] = (1, 0.28)
    return shares


def mixed(problem):
    """Booleans, a share for each beam, shares by sub-band and darkness, in turn."""
    rng = np.random.default_rng(problem.cycle)
    lit = rng.random((7, 4)) < 0.5
    by_subband = lit[..., None] * rng.random((7, 4, 2)) * (rng.random((7, 4, 2)) < 0.7)
    return [lit, lit * rng.random((7, 4)), by_subband, np.zeros((7, 4))][problem.cycle % 4]


def dimmed(problem):
    return greedy(problem) * 0.9


def wasteful(problem):
    return np.full((problem.beams, problem.slots), 0.9)


def seldom(problem):
    """It sets shares in about half of the realisations, and in their last cycle only."""
    sets_shares = problem.cycle == 2 and problem.rng.random() < 0.5
    return np.full((problem.beams, problem.slots), 0.9 if sets_shares else 1.0)


@pytest.mark.parametrize(("exponent", "amplifiers"), [(1, 0.25 + 2 * 0.64), (0.5, 0.5 + 2 * 0.8), (0, 3)])
def test_power_by_hand(exponent, amplifiers):
    keys = SMALL | {"power.back_off_exponent": exponent}
    results = simulate(keys, [two_beams])
    expected_w = 0.1 + (63 / 0.7 * amplifiers + 3 * CIRCUITS_W) / 4
    radiated_w = 63 * (0.25 + 2 * 0.64) / 4
    assert_allclose(results.cycles.power_w, expected_w)
    assert_allclose(results.cycles.radiated_w, radiated_w)
    figures = results.summary["algorithms"]["two_beams"]
    assert_allclose([figures["mean_power_w"], figures["radiated_w"]], [expected_w, radiated_w])
    assert sim.problem(sim.load(TOKYO, keys)).power_w(two_beams(None)) == pytest.approx(expected_w)


def test_switched_beams_radiate_their_full_power():
    cycles = simulate(SMALL).cycles
    assert_allclose(cycles.radiated_w, 63 * cycles.lit_slots / 4)


@pytest.mark.parametrize("make", [lambda: mixed, Joint], ids=["mixed", "joint"])
def test_the_results_keep_the_shares_and_the_meter_agrees_with_the_problem(make, tmp_path):
    algorithm = make()
    answers = []
    powers_w = []

    def spy(problem):
        answer = algorithm(problem)
        answers.append(np.broadcast_to(answer.reshape(7, 4, -1), (7, 4, 2)))
        powers_w.append(problem.power_w(answer))
        return answer

    simulate(
        SMALL | standing(55, 8) | {"power.back_off_exponent": 0.6}, [spy, dimmed, "greedy"], out=tmp_path
    )
    results = sim.read(tmp_path)
    assert_allclose(results.shares("spy"), answers, rtol=1e-6)
    assert np.array_equal(results.patterns("spy"), np.any(answers, axis=3))
    assert_allclose(outcomes(results, "spy").power_w, powers_w)
    assert_allclose(results.shares("dimmed"), 0.9 * results.patterns("greedy"), rtol=1e-6)
    assert np.array_equal(results.shares("greedy"), results.patterns("greedy"))


def test_shares_of_0_and_1_give_the_results_of_booleans():
    def floats(problem):
        return np.repeat(greedy(problem)[..., None], 2, axis=2).astype(np.float32)

    results = simulate(SMALL, ["greedy", floats])
    ours, theirs = (outcomes(results, name).drop(columns="algorithm") for name in ("floats", "greedy"))
    assert ours.equals(theirs)


@pytest.mark.parametrize("delay_ms", [0, 10])
def test_shares_under_an_own_precoder_carry_what_they_do_under_the_built_in(delay_ms):
    def wrapped(channel):
        assert abs(channel).max(axis=2).all()  # no row of a dark beam
        return beamhop.mmse(channel)

    keys = SMALL | standing(40, 8) | {"traffic.demand_mbps": 500, "link.csi_delay_ms": delay_ms}
    own = simulate(keys | {"link.precoder": wrapped}, [mixed]).cycles
    assert own.delivered_bits[:3].all()
    assert_allclose(own.delivered_bits, simulate(keys, [mixed]).cycles.delivered_bits, rtol=1e-8)


@pytest.mark.parametrize("precoder", ["none", "mmse", "mmse_cycle"])
def test_under_a_delay_a_quarter_share_is_a_quarter_of_the_transmit_power(precoder):
    def everywhere(problem, share):
        return np.full((problem.beams, problem.slots), share)

    keys = SMALL | {"traffic.demand_mbps": 500, "link.csi_delay_ms": 10, "link.precoder": precoder}
    shared = simulate(keys | {"scheduler.everywhere.share": 0.25}, [everywhere]).cycles
    weaker = simulate(
        keys | {"scheduler.everywhere.share": 1, "link.tx_power_w": 63 / 4}, [everywhere]
    ).cycles
    assert_allclose(shared.power_w, weaker.power_w)
    # mmse_cycle is designed at full power, so its weights differ.
    assert np.allclose(shared.delivered_bits, weaker.delivered_bits, rtol=1e-8) == (precoder != "mmse_cycle")


@pytest.mark.parametrize("value", [-0.25, float("nan"), 1.5, float("inf")])
@pytest.mark.parametrize("place", [(3, 2), (3, 2, 1)])
def test_a_bad_share_stops_the_run_with_its_cycle_slot_and_value(value, place):
    def faulty(problem):
        shares = np.full((7, 4, 2)[: len(place)], 0.5)
        shares[place] = value if problem.cycle == 1 else 0.5
        return shares

    where = "beam 3, slot 2" + ", sub-band 1" * (len(place) == 3)
    with pytest.raises(InputError, match=f"faulty, in cycle 1: .* {where} has {value}"):
        simulate(SMALL, [faulty])


@pytest.mark.parametrize(
    ("limit", "said"),
    [
        ({"power.max_radiated_w": 100}, "slot 2 radiates 110.25 W, over power.max_radiated_w = 100"),
        ({"power.max_radiated_w": 20}, "slot 2 radiates 110.25 W, over power.max_radiated_w = 20"),
        ({"beams.max_lit": 6}, "slot 2 lights 7 beams, over the cap of beams.max_lit = 6"),
    ],
)
def test_a_slot_over_a_limit_stops_the_run(limit, said):
    def loud(problem):
        shares = np.zeros((7, 4))
        shares[:, 2] = 0.25 * (problem.cycle == 1)
        return shares

    with pytest.raises(InputError, match=f"loud, in cycle 1: {said}"):
        simulate(SMALL | limit, [loud])


def test_a_slot_may_reach_the_limit_in_single_precision():
    def even(problem):
        return np.full((7, 4), problem.max_share_sum / 7, np.float32)

    assert_allclose(simulate(SMALL | {"power.max_radiated_w": 100}, [even]).cycles.radiated_w, 100, rtol=1e-6)


@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize("study", [{}, {"study.realisations": 8}], ids=["pass", "study"])
def test_gaps_are_withheld_from_an_algorithm_that_sets_shares(study):
    results = simulate(SMALL | study, ["optimal", "greedy", "joint", wasteful, seldom])
    figures = results.summary["algorithms"]
    unbound = ["joint", "wasteful"]
    if study:
        rows = results.realisations
        assert 0 < rows.outage_gap[rows.algorithm == "seldom"].count() < 8
        unbound.append("seldom")
        gaps = results.study.set_index("algorithm").filter(like="gap")
        assert gaps.loc[unbound].isna().all(axis=None)
    for gap in ("outage_gap", "power_gap_w"):
        assert figures["greedy"][gap] >= 0
        assert [figures[name][gap] for name in unbound] == [None] * len(unbound)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "algorithms", "said"),
    [
        ({"power.back_off_exponent": 0.5}, ["greedy"], "power.back_off_exponent has no effect"),
        ({"power.back_off_exponent": 0.5}, ["greedy", "joint as other"], ""),
        ({"power.back_off_exponent": 0.5}, [dimmed], ""),
        ({"power.max_radiated_w": 7 * 63}, ["joint"], "power.max_radiated_w has no effect"),
        ({"power.max_radiated_w": 130, "beams.max_lit": 5}, ["greedy"], "beams.max_lit has no effect"),
        ({"power.max_radiated_w": 130, "beams.max_lit": 5}, ["joint"], ""),
        ({"link.rate": "dvb_s2x", "scheduler.b.margin_db": 2}, ["joint as b"], "with link.margin_db"),
        ({"link.csi_delay_ms": 10}, ["joint"], "set scheduler.joint.margin_db"),
        ({"link.csi_delay_ms": 10, "scheduler.joint.margin_db": 2}, ["joint"], ""),
    ],
)
def test_warnings(keys, algorithms, said, caplog):
    simulate(SMALL | {"link.subbands": 10, "time.warmup_s": 0.02, "time.duration_s": 0.2} | keys, algorithms)
    assert said in caplog.text if said else not caplog.text
