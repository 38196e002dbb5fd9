"""[study.size]: answers that are known by arithmetic or from a full sweep, and what is refused."""

import math
import signal

import numpy as np
import pandas as pd
import pytest

import sim
from beamhop.errors import InputError
from sim.scenario.size import Size, size_of
from sim.study import dispatch
from sim.views.size_text import answers
from tests.study import studies
from tests.support.scenarios import CLEAR, simulate, standing

pytestmark = pytest.mark.usefixtures("inline")
STILL = """
orbit = { kind = "fixed", elevation_deg = 90 }
atmosphere = { model = "fixed", loss_db = 10 }
link.fading = "none"
beams.count = 1
users = { per_beam = 1, in_cell = "centre" }
scheduler.algorithms = ["full"]
study.realisations = 2
"""
BEAM_W = 63 / 0.7 + 0.02 + 1024 * 0.016
PASS = {"orbit.kind": "circular", "orbit.elevation_deg": None, "time.duration_s": 0.03}


def size(between, *keep, **key):
    return {"study.size": {"between": between, "keep": list(keep), **key}}


USERS = size([1, 200], "loss_ratio <= 0.05", most="users.count")


@pytest.fixture
def still(tmp_path):
    return lambda overrides: sim.load(studies.write(tmp_path, STILL), overrides)


def answer(scenario):
    (row,) = studies.run(scenario).sizing.to_dict("records")
    return row


@pytest.mark.slow
def test_a_whole_number_is_exact(still):
    keys = size([1, 1000], "offered_mbps <= 4375", most="users.per_beam")
    results = studies.run(still(keys | {"study.sweep.traffic.demand_mbps": [10, 25]}))
    sizing = results.sizing
    assert list(sizing)[:5] == ["traffic.demand_mbps", "algorithm", "value", "safe_value", "status"]
    assert sizing["value"].tolist() == sizing["safe_value"].tolist() == [437, 175]
    assert sizing["offered_mbps"].tolist() == pytest.approx([4370, 4375])
    assert set(sizing["status"]) == {"found"} and results.summary["complete"]
    assert results.study.groupby("traffic.demand_mbps").size().max() <= 15


def test_the_least_power_is_that_of_shannons_formula(still):
    capacity_mbps = studies.run(still({})).study["capacity_mbps"].item()
    snr_a_watt = (2 ** (capacity_mbps / 250) - 1) / 63
    least_w = (2 ** (0.9 * capacity_mbps / 250) - 1) / snr_a_watt
    keys = size([1, 100], "loss_ratio <= 0", least="link.tx_power_w")
    found = answer(still(keys | {"traffic.demand_mbps": 0.9 * capacity_mbps}))
    assert least_w <= found["value"] <= 1.0102 * least_w


@pytest.mark.slow
def test_beams_go_by_rings(still):
    results = studies.run(still(size([2, 200], f"power_w <= {100 * BEAM_W}", most="beams.count")))
    assert results.sizing["value"].item() == 91
    assert results.study["beams.count"].tolist() == [7, 19, 37, 61, 91, 127, 169]


@pytest.mark.slow
def test_the_answers_are_those_of_a_sweep(tmp_path):
    keys = {"scheduler.algorithms": ["full", "round_robin"], "study.realisations": 3}
    keys |= {"link.precoder": "none", "traffic.demand_mbps": 10}
    search = size([1, 1000], "dropped_mbps <= 2000", most="users.count")
    sized = studies.run(studies.small(tmp_path, keys | search))
    assert sized.study.groupby("algorithm").size().max() <= 15
    for row in sized.sizing.to_dict("records"):
        tried = sized.study[sized.study["algorithm"] == row["algorithm"]]
        counts = sorted({*tried["users.count"], *range(row["value"] - 5, row["value"] + 6)})
        swept = studies.run(studies.small(tmp_path, keys | {"study.sweep.users.count": counts})).study
        swept = swept[swept["algorithm"] == row["algorithm"]].set_index("users.count")
        assert row["value"] == swept.index[swept["dropped_mbps"] <= 2000].max()
        assert tried["dropped_mbps"].tolist() == swept["dropped_mbps"][tried["users.count"]].tolist()
        is_safe = tried["dropped_mbps"] + tried["dropped_mbps_ci95"] <= 2000
        assert row["safe_value"] == tried["users.count"][is_safe].max() < row["value"]


def test_fifteen_values_find_any_limit_in_a_range_of_a_thousand():
    question = Size("users.count", True, 1, 1001, True, ())
    first = [1, *(next(question.between(1, 1001, part / 6)) for part in range(1, 6)), 1001]
    assert question.most_values == 15
    for limit in range(1, 1001):
        tried = list(first)
        while True:
            low = max(value for value in tried if value <= limit)
            high = min(value for value in tried if value > limit)
            if question.steps(low, high) <= 1:
                break
            tried.append(next(question.between(low, high)))
        assert low == limit and len(tried) <= 15


def test_other_statuses_and_the_rule_on_nan(still):
    def status(*keep):
        row = answer(still(size([1, 3], *keep, most="users.per_beam")))
        return row["status"], None if math.isnan(row["value"]) else row["value"]

    assert status("offered_mbps <= 30") == ("everywhere", 3)
    assert status("offered_mbps <= 5") == ("nowhere", None)
    assert status("offered_mbps <= 30", "eclipse_energy_j >= 0") == ("nowhere", None)
    assert status("offered_mbps >= 15") == ("irregular", None)


def sulky(problem, level=0):
    return np.full((problem.beams, problem.slots), not 300 < level < 600)


def test_a_gap_in_the_range_is_irregular(still):
    keys = size([0, 1000], "loss_ratio <= 0.01", most="scheduler.sulky.level")
    row = answer(still(keys | {"scheduler.algorithms": [sulky]}))
    assert (row["status"], row["value"]) == ("irregular", 300)


@pytest.mark.slow
def test_hoarding_fails_though_it_loses_nothing(still, caplog):
    capacity_mbps = studies.run(still({})).study["capacity_mbps"].item()
    keys = size([1, 4 * capacity_mbps], "loss_ratio <= 0", most="traffic.demand_mbps")
    results = studies.run(still(keys | {"traffic.deadline_ms": 1000, "time.duration_s": 0.05}))
    assert not results.study["loss_ratio"].any()
    assert 0.99 <= results.sizing["value"].item() / (capacity_mbps / 0.95) <= 1
    assert len(caplog.messages) == 1 and "too short" in caplog.text


def heads(users):
    return len(users)


def test_targets_may_be_ones_own_or_a_classs(still):
    classes = {"traffic.classes.voice.demand_weight": 1, "traffic.classes.web.demand_weight": 3}
    row = answer(still(classes | size([1, 30], "voice.offered_mbps <= 31", most="users.per_beam")))
    assert (row["value"], row["voice.offered_mbps"]) == (12, pytest.approx(30))
    keys = size([1, 30], "heads >= 17", "all.offered_mbps >= 10", least="users.per_beam")
    assert answer(still(keys | {"results.metrics": [heads]}))["value"] == 17


def test_invalid_values_are_passed_over(still, caplog):
    shell = {"orbit.kind": "walker", "orbit.elevation_deg": None, "orbit.planes": 10, "time.duration_s": 0.01}
    shell |= {"orbit.min_elevation_deg": 0, "orbit.start_window_s": 1, "study.realisations": 1}
    results = studies.run(still(shell | size([300, 330], "power_w >= 0", least="orbit.satellites")))
    assert results.study["orbit.satellites"].tolist() == [300, 310, 320, 330]
    keys = size([0.01, 0.02], f"energy_j <= {(BEAM_W + 0.1) * 14.5e-6}", most="time.cycle_ms")
    assert answer(still(keys))["value"] == 0.014
    assert "no valid time.cycle_ms was found between 0.014 and 0.015" in caplog.messages[-1]


def test_every_value_runs_as_long_as_the_most_patient(still):
    results = studies.run(still(size([10, 30], "power_w >= 0", least="traffic.deadline_ms")))
    assert results.study["energy_j"].tolist() == pytest.approx([0.6 * (BEAM_W + 0.1)] * 7)


def test_values_that_are_merely_tried_earn_no_warning(tmp_path, caplog):
    keys = {"scheduler.algorithms": ["greedy"], "study.realisations": 1, "time.slots": 1, "users.count": 30}
    keys |= {"traffic.demand_mbps": 0.1, "link.precoder": "none", "orbit.planes": 3}
    studies.run(studies.small(tmp_path, keys | {"beams.max_lit": 1}))
    assert "cannot visit them all" in caplog.text
    caplog.clear()
    studies.run(studies.small(tmp_path, keys | size([1, 7], "loss_ratio <= 0.01", least="beams.max_lit")))
    (warning,) = caplog.messages
    assert "orbit.planes has no effect" in warning


def assert_same(ours, theirs):
    studies.assert_same(ours, theirs)
    for name in ("sizing", "by_time", "delays"):
        tables = (getattr(each, name).filter(regex="^(?!decision_us)") for each in (ours, theirs))
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def moving(folder):
    keys = {"scheduler.algorithms": ["greedy", "full"], "study.realisations": 3, "traffic.demand_mbps": 10}
    return studies.small(folder, USERS | PASS | keys)


@pytest.mark.slow
@pytest.mark.parametrize("is_killed", [False, True])
def test_it_resumes_in_any_round(tmp_path, monkeypatch, is_killed):
    scenario, out = moving(tmp_path), tmp_path / "out"
    whole = studies.run(scenario)
    take, taken = dispatch.Dispatcher._take, []

    def take_and_stop(*arguments):
        take(*arguments)
        taken.append(1)
        if len(taken) in (5, 21, 30):
            if is_killed:  # nothing more is saved
                monkeypatch.setattr(arguments[0]._writer, "finish", lambda: None)
                raise KeyboardInterrupt
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(dispatch.Dispatcher, "_take", take_and_stop)
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            studies.run(scenario, out, resume=True)
        assert not sim.read(out).summary["complete"] and set(sim.read(out).sizing["status"]) == {""}
    assert_same(studies.run(scenario, out, resume=True), whole)
    calls = len(taken)
    assert_same(studies.run(scenario, out, resume=True), whole)
    assert len(taken) == calls


@pytest.mark.slow
def test_any_workers_give_the_same(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    alone = studies.run(moving(tmp_path))
    monkeypatch.undo()
    assert_same(studies.run(moving(tmp_path), jobs=2), alone)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(**options) as cluster:
        assert_same(studies.run(moving(tmp_path), cluster=cluster.scheduler_address), alone)


def test_a_failure_stops_the_search(still):
    keys = size([0.0, 1.0], "loss_ratio <= 1", most="scheduler.unlucky.below")
    results = studies.run(still(keys | {"scheduler.algorithms": "algorithms.py:unlucky"}))
    assert not results.summary["complete"] and results.sizing["status"].item() == ""
    assert "scheduler.unlucky.below" in results.summary["failures"][0]["at"]


def test_the_terminal_asks_and_answers(cli, tmp_path):
    table = 'study.size = { most = "users.per_beam", between = [1, 99], keep = ["offered_mbps <= 425"] }'
    path = studies.write(tmp_path, STILL + table)
    checked = cli("check", path)
    assert "the most users.per_beam from 1 to 99 that keeps offered_mbps <= 425" in checked.stdout
    assert not checked.stderr
    *lines, sentence, _ = cli(path, "--out", tmp_path / "out", "--no-report").stdout.splitlines()
    assert "of up to 24 realisations" in lines[0]
    assert sentence.startswith("With full, the most users.per_beam that keeps offered_mbps <= 425 is 42")
    assert sim.load(path, {"users.per_beam": 5}).study.size is None


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"most": "link.precoder"}, "not a number on a scale; name a key"),
        ({"most": "link.split_power"}, "not a number on a scale"),
        ({"most": "beams.reuse"}, "not a number on a scale"),
        ({"most": "users.cuont"}, "did you mean users.count"),
        ({"most": "seed"}, "cannot search seed"),
        ({"least": "beams.max_lit"}, "either most or least"),
        ({"keep": ["los_ratio <= 1"]}, "no metric; did you mean loss_ratio"),
        ({"keep": ["voice.loss_ratio <= 1"]}, "voice is no class; use one of all"),
        ({"keep": ["all.power_w <= 1"]}, "no metric of a class"),
        ({"keep": ["outage_gap <= 1"]}, "only a run with optimal"),
        ({"keep": ["loss_ratio < 1 %"]}, "cannot be read; write a metric"),
        ({"keep": []}, "no target; add one"),
        ({"between": [9, 9]}, "empty range; give the lower end first"),
        ({"between": [1]}, "should be two numbers"),
        ({"between": None}, "needs the range"),
        ({"between": [1.5, 9]}, "should be whole numbers"),
        ({"between": [0, 9]}, "an end of study.size.between: users.count = 0 is too small"),
        ({"most": "beams.count", "between": [8, 20]}, r"use one such as \[19, 37\]"),
        ({"most": "traffic.scale", "between": [0, 9]}, "no traffic, .* start the range above 0"),
        ({"most": "signalling.period_ms"}, "does not fit .* use a dwell of at most"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, change, said):
    with pytest.raises(InputError, match=said):
        studies.run(studies.small(tmp_path, {"study.size": USERS["study.size"] | change}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_answer_that_signalling_sets_says_how_many_cells_are_covered():
    """A beam visits four of the 19 cells, and each cell has a user."""
    keys = standing() | CLEAR | {"users.per_beam": 1, "traffic.demand_mbps": 1, "signalling.period_ms": 20}
    size = {"least": "beams.max_lit", "between": [1, 8], "keep": ["loss_ratio <= 0.01"]}
    results = simulate(keys | {"study": {"realisations": 2, "size": size}})
    (sentence,) = answers(size_of(results.scenario), results.study)
    assert " is 5" in sentence
    assert sentence.endswith(f"At 4, only {100 * 16 / 19:.1f} % of the cells are covered.")
