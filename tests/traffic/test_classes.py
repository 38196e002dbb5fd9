"""Classes of traffic and finite buffers, through whole runs, studies and episodes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sim
from beamhop import InputError
from beamhop.algorithms import longest_delay
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, users_file

SMALL = CLEAR | {"beams.count": 7, "beams.max_lit": 1, "users.count": 8, "traffic.demand_mbps": 100}
TWO = {
    "traffic.classes": {
        "voice": {"demand_weight": 1, "deadline_ms": 20},
        "files": {"demand_weight": 3, "deadline_ms": 60, "model": "poisson", "packet_bits": 500_000},
    }
}


def test_one_class_with_no_keys_is_no_class():
    keys = SMALL | standing(30, 40) | {"traffic.deadline_ms": 30}
    names = ["greedy", "longest_delay"]
    plain, named = simulate(keys, names), simulate(keys | {"traffic.classes": {"web": {}}}, names)
    assert_frame_equal(outcomes(plain), outcomes(named))
    assert (plain.by_class.traffic_class.tolist(), named.by_class.traffic_class.tolist()) == (
        ["all"] * 2,
        ["web"] * 2,
    )


@pytest.mark.parametrize("model", ["poisson", "on_off"])
def test_one_class_has_the_same_statistics_under_random_traffic(model):
    keys = SMALL | standing(30, 1500) | {"traffic": {"model": model, "on_ms": 10, "off_ms": 20}}
    plain, named = (
        simulate(keys | more, ["full"]).cycles.offered_bits for more in ({}, {"traffic.classes": {"web": {}}})
    )
    assert not plain.equals(named)
    assert named.mean() == pytest.approx(plain.mean(), abs=4 * plain.std() * (3 / 1500) ** 0.5)
    assert named.std() == pytest.approx(plain.std(), rel=0.1)


def test_a_class_keeps_its_draws_when_another_is_added():
    alone = {"traffic.classes": {"files": TWO["traffic.classes"]["files"]}, "traffic.demand_mbps": 75}
    offered = [
        simulate(SMALL | standing(30, 20) | keys).by_class.set_index("traffic_class").offered_mbps["files"]
        for keys in (alone, TWO)
    ]
    assert offered[0] == offered[1]


def test_a_problem_has_the_classes_apart_and_together():
    seen = []

    def watch(problem):
        assert (problem.classes, problem.deadline_cycles) == (("voice", "files"), (2, 6))
        bits = problem.bits_by_class
        assert bits.shape == (2, 8, 6) and not bits[0, :, 2:].any() and (bits[0, :, 1] == 250_000).all()
        assert_allclose(problem.bits_by_deadline, bits.sum(axis=0))
        assert_allclose(problem.due_bits, bits[..., 0].sum(axis=0))
        assert_allclose(problem.demand_bits, bits.sum(axis=(0, 2)))
        pattern = longest_delay(problem)
        seen.append(np.maximum(problem.due_bits - problem.bits(pattern), 0).sum())
        return pattern

    dropped_bits = simulate(SMALL | standing(30, 30) | TWO, [watch]).cycles.dropped_bits
    assert dropped_bits.any()
    assert_allclose(dropped_bits, seen, atol=1e-3)  # whoever carries what is due loses nothing


def test_a_bits_age_comes_from_its_own_deadline(tmp_path):
    """The files of user 1 are the oldest bits, though the voice of user 0 is due sooner."""
    (tmp_path / "profile.csv").write_text("time_s,user,factor\n0,0,0\n0.03,0,5\n0.01,1,0\n")
    keys = users_file(tmp_path, [(0, 0), (0, 40)]) | {"traffic.profile": tmp_path / "profile.csv"}
    keys |= {
        "traffic.classes": {"voice": {}, "files": {"deadline_ms": 100}},
        "beams.max_lit": 1,
        "time.slots": 1,
    }

    def late(problem):
        pattern = longest_delay(problem)
        assert problem.cycle < 3 or pattern[problem.beam_of_user, 0].tolist() == [False, True]
        return np.zeros_like(pattern)

    assert len(simulate(CLEAR | standing(90, 4) | keys, [late]).cycles) == 4


def test_the_delays_give_the_mean_and_the_percentiles_of_a_run_and_of_each_class():
    results = simulate(SMALL | standing(30, 80) | TWO | {"time.warmup_s": 0.1})
    whole = results.summary["algorithms"]["greedy"]
    by_class = results.by_class.set_index("traffic_class")
    for rows, figures in [
        (results.delays, whole),
        *((rows, by_class.loc[name]) for name, rows in results.delays.groupby("traffic_class")),
    ]:
        assert np.average(rows.delay_ms, weights=rows.bits) == pytest.approx(figures["mean_delay_ms"])
        assert rows.bits.sum() / 800_000 == pytest.approx(figures["delivered_mbps"])
        for percent in (95, 99):
            delay_ms = np.percentile(rows.delay_ms, percent, weights=rows.bits, method="inverted_cdf")
            assert delay_ms == figures[f"p{percent}_delay_ms"]
    assert by_class.offered_mbps["voice"] == pytest.approx(200)
    assert by_class.dropped_mbps.sum() == pytest.approx(whole["dropped_mbps"])
    assert by_class.median_packet_mbps.isna().tolist() == [True, False]


@pytest.mark.usefixtures("inline")
def test_a_study_pools_each_class_and_sums_its_delays():
    sweep = {"traffic.classes": [TWO["traffic.classes"], {"web": {"deadline_ms": 30}}]}
    keys = SMALL | standing(30, 20) | {"study": {"realisations": 4, "sweep": sweep}}
    results = simulate(keys)
    study, by_class, rows = results.study, results.by_class, results.realisations.query("point == 0")
    assert by_class.traffic_class.tolist() == ["voice", "files", "web"]
    assert by_class.loss_ratio_ci95.gt(0).all()
    settled_mbps = rows["files.dropped_mbps"] + rows["files.delivered_mbps"]
    assert by_class.loss_ratio[1] == pytest.approx(rows["files.dropped_mbps"].sum() / settled_mbps.sum())
    assert by_class.loss_ratio[2] == study.loss_ratio[1]
    for column, table in (("traffic.classes", study), ("traffic_class", by_class)):
        delays = results.delays.assign(bit_ms=results.delays.bits * results.delays.delay_ms)
        sums = delays.groupby(column, sort=False)[["bit_ms", "bits"]].sum()
        assert_allclose(sums.bit_ms / sums.bits, table.mean_delay_ms)
        assert_allclose(sums.bits, table.delivered_mbps * 200_000 * 4)


def test_an_episode_has_each_class_apart():
    keys = SMALL | standing(30, 12) | {"time.warmup_s": 0.03}
    plain = sim.Environment(sim.load(TOKYO, keys))
    plain.reset()
    assert "by_class" not in plain.step(plain.action_space.sample())[4]
    environment = sim.Environment(sim.load(TOKYO, keys | TWO))
    observation, _ = environment.reset()
    voice = observation["queues"].reshape(7, 2 + 4)[:, :2]
    users = np.bincount(environment.problem.beam_of_user, minlength=7)
    assert_allclose(voice, np.column_stack([0 * users, np.log2(1 + users * 7 / 8)]), rtol=1e-6)
    for _ in range(15):
        info = environment.step(environment.action_for(longest_delay(environment.problem)))[4]
        assert info["by_class"]["voice"]["offered_bits"] == 2e6
        for name, value in info["by_class"]["files"].items():
            assert value + info["by_class"]["voice"][name] == pytest.approx(info[name], abs=1e-6)


def test_a_buffer_below_a_cycles_arrivals_draws_a_warning(caplog):
    results = simulate(CLEAR | standing(90) | {"traffic.buffer_bits": 40_000})
    assert "traffic.buffer_bits = 40000 is below the 100,000 bits" in caplog.text
    assert results.cycles.loss_ratio.item() == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"traffic.classes.a.demand_weight": 0},
            r"traffic.classes.a.demand_weight = 0 is too small; use more than 0",
        ),
        ({"traffic.classes.a.deadline_ms": 5}, r"traffic.classes.a.deadline_ms = 5 is shorter than a cycle"),
        ({"traffic.classes.a.deadline": 50}, r"did you mean traffic.classes.a.deadline_ms"),
        ({"traffic.classes": {"=a b": {"on_ms": 1}}}, "name it with up to 32 letters"),
        ({"traffic.model": "poisson", "traffic.buffer_bits": 100}, "smaller than a packet.*use at least"),
        (
            {"traffic.classes.a.model": "poisson", "traffic.buffer_bits": 100},
            "traffic.buffer_bits = 100 is smaller",
        ),
        ({"traffic.model": "trace", "traffic.file": TOKYO, "traffic.classes.a.on_ms": 1}, "traffic.profile"),
    ],
)
def test_bad_keys_get_a_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        sim.load(TOKYO, keys)
