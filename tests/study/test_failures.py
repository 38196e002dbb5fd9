import re
import shlex
import threading

import pytest

import sim
from beamhop import InputError
from sim.failures import EngineError
from sim.streams import realisation_seed, stream
from sim.study import dispatch
from tests.study import studies

DRAWS = [stream(realisation_seed(1, number), "algorithm unlucky").random() for number in range(12)]
UNLUCKY = f"""{studies.SMALL}
scheduler.algorithms = ["greedy", "algorithms.py:unlucky"]
study.sweep."scheduler.unlucky.below" = [0.0, {sorted(DRAWS)[1]}]
"""

pytestmark = pytest.mark.usefixtures("inline")


def test_one_failing_realisation_is_reported_with_a_seed_that_repeats_it(cli, tmp_path):
    path, number = studies.write(tmp_path, UNLUCKY), DRAWS.index(min(DRAWS))
    study = cli(path, "--out", "out", "--no-report")
    assert study.returncode == 1 and "1 of 24 realisations failed" in study.stderr
    assert f"ArithmeticError: drew {min(DRAWS)}" in study.stderr

    results = sim.read("out")
    assert not results.summary["complete"] and list(results.study["realisations"]) == [12, 12, 11, 11]
    rows = results.realisations
    assert set(rows["realisation"][rows["point"] == 1]) == set(range(12)) - {number}

    advice = re.search(f"realisation {number}: to repeat it, add (.*)", study.stderr)[1]
    single = cli(path, "--no-report", *shlex.split(advice))
    assert single.returncode == 1 and f"ArithmeticError: drew {min(DRAWS)}" in single.stderr


@pytest.mark.slow
def test_the_estimates_of_a_study_with_failures_do_not_depend_on_its_batches(tmp_path, monkeypatch):
    path = studies.write(tmp_path, UNLUCKY)
    in_batches = studies.run(path)
    monkeypatch.setattr(dispatch, "_MOST_GROWTH", 1)
    studies.assert_same(studies.run(path), in_batches)


def test_resume_tries_the_failed_realisations_again(tmp_path):
    flag = tmp_path / "mended"

    def mine(problem):
        if problem.rng.random() < 0.5 and not flag.exists():
            raise OSError("no licence")
        return problem.rng.random((problem.beams, problem.slots)) < 0.5

    scenario = studies.small(tmp_path, {"scheduler.algorithms": [mine]})
    assert 0 < studies.run(scenario, tmp_path / "out").summary["realisations_failed"] < 12
    flag.touch()
    resumed = studies.run(scenario, tmp_path / "out", resume=True)
    assert resumed.summary["complete"] and not resumed.summary["failures"]
    studies.assert_same(resumed, studies.run(scenario))


def test_a_study_in_which_all_fail_opens_and_lists_the_first_hundred(tmp_path):
    scenario = studies.small(tmp_path, {"study.realisations": 120, "scheduler.algorithms": [lambda _: 0]})
    results = studies.run(scenario)
    assert results.summary["realisations_failed"] == 120 and results.realisations.empty
    assert [each["realisation"] for each in results.summary["failures"]] == list(range(100))
    assert results.study["power_w"].isna().all()


def test_workers_that_always_die_end_the_study(tmp_path, monkeypatch, inline):
    def die(*_):
        raise inline.lost

    monkeypatch.setattr(dispatch, "work", die)
    with pytest.raises(EngineError, match="keep dying"):
        studies.run(studies.small(tmp_path))


def test_scattered_deadly_realisations_do_not_end_the_study(tmp_path, monkeypatch, inline):
    def sometimes_die(task, realisations, work=dispatch.work):
        if any(number % 8 == 7 for number in realisations):
            raise inline.lost
        return work(task, realisations)

    monkeypatch.setattr(dispatch, "work", sometimes_die)
    summary = studies.run(studies.small(tmp_path, {"study.realisations": 40})).summary
    assert [each["realisation"] for each in summary["failures"]] == [7, 15, 23, 31, 39]
    assert summary["realisations_done"] == 35


def test_an_algorithm_that_cannot_be_sent_is_refused(tmp_path):
    lock = threading.Lock()
    scenario = studies.small(tmp_path, {"scheduler.algorithms": [lambda _: lock]})
    with pytest.raises(InputError, match=r"cannot be sent to the workers.*FILE\.py:name"):
        studies.run(scenario, tmp_path / "out")
    assert not (tmp_path / "out").exists()
