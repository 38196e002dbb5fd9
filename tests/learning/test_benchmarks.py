"""The bundled benchmarks, and the command that scores on them."""

import re
import sys
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from scipy import stats

import sim
from sim.assembly.algorithms import algorithm_specs
from sim.learning import BENCHMARKS, benchmarks
from sim.learning.benchmarks import TEST_SEEDS, benchmark, score
from tests.support.command import ROOT, SCENARIOS

SHORT = {"time.warmup_s": 0.02, "time.duration_s": 0.1}
MINE = """
import numpy as np

def first(observation):
    return np.where(np.arange(19) < 4, 1, -1)

def same(problem):
    return np.arange(19)[:, None] < 4

def short(observation):
    return [1, 1]

def broken(observation):
    return observation["nothing"]

def blind():
    pass
"""


@pytest.fixture
def scoring(cli, monkeypatch):
    """The command, on short episodes with one built-in algorithm."""

    def load(path, overrides=None):
        return sim.load(path, SHORT | (overrides or {"scheduler.algorithms": ["max_queue"]}))

    monkeypatch.setattr(benchmarks, "load", load)
    Path("mine.py").write_text(MINE)
    return lambda *arguments: cli("score", *arguments)


def max_queue_loss(spacing_km):
    environment = benchmark("hopping", ["max_queue"], {"scheduler.max_queue.spacing_km": spacing_km})
    return score(environment, algorithm_specs(environment.scenario)[0], TEST_SEEDS[:1]).means.loss_ratio


def test_the_first_is_overloaded_and_interference_matters():
    assert 0.05 < max_queue_loss(20) < 0.2
    assert max_queue_loss(0) > 0.15


def test_a_score_has_the_means_and_intervals_of_runs_with_its_seeds():
    keys = SHORT | {"scheduler.algorithms": ["random"]}
    environment = benchmark("hopping", overrides=keys)
    found = score(environment, algorithm_specs(environment.scenario)[0], [4, 5, 6])
    path = SCENARIOS / "learning" / "hopping.toml"
    runs = [
        sim.run(sim.load(path, keys | {"seed": seed})).summary["algorithms"]["random"] for seed in (4, 5, 6)
    ]
    for name in ("loss_ratio", "delivered_mbps", "mean_delay_ms", "power_w"):
        values = [run["energy_j"] / 0.1 if name == "power_w" else run[name] for run in runs]
        assert getattr(found.means, name) == pytest.approx(np.mean(values), rel=1e-5)
        half_width = stats.t.ppf(0.975, 2) * np.std(values, ddof=1) / np.sqrt(3)
        assert getattr(found.half_widths, name) == pytest.approx(half_width, rel=1e-3, abs=1e-6)


def test_a_policy_and_an_algorithm_that_do_the_same_score_the_same(scoring):
    done = scoring("hopping", "--policy", "mine.py:first", "--algorithm", "mine.py:same", "--seeds", 2)
    assert done.returncode == 0, done.stderr
    title, _, *lines = done.stdout.strip().splitlines()
    rows = dict(line.split(maxsplit=1) for line in lines)
    assert "seeds 1001 to 1002" in title
    assert list(rows) == ["max_queue", "first", "same"]
    assert rows["first"] == rows["same"] and rows["first"].count("±") == 5


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("hoping", 2, "no benchmark 'hoping'; did you mean"),
        ("--seeds 0", 2, "use 1 to 10"),
        ("--seeds 11", 2, "use 1 to 10"),
        ("hopping --algorithm nothing", 2, "not built in"),
        ("--policy mine.py", 2, "takes FILE.py:function"),
        ("--policy other.py:first", 2, "there is no file other.py"),
        ("--policy mine.py:frist", 2, "did you mean"),
        ("--policy mine.py:blind", 2, "the observation alone"),
        ("hopping --policy mine.py:first --policy mine.py:first", 2, "two are named first"),
        ("hopping --policy mine.py:short", 2, r"short, in cycle 0 .* has shape \(19,\), not \(2,\)"),
        ("hopping --policy mine.py:broken", 1, r"(?s)broken failed in cycle 0.*mine.py.*KeyError"),
    ],
)
def test_bad_input_is_explained(scoring, arguments, status, message):
    done = scoring(*arguments.split())
    assert done.returncode == status
    assert re.search(message, done.stderr), done.stderr


def test_without_the_extra_the_command_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "sim.learning")
    done = cli("score")
    assert done.returncode == 2
    assert "[learning]" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("name", BENCHMARKS)
def test_the_checker_of_stable_baselines3_passes(name):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    environment = gymnasium.make(f"beamhop/{name.title()}-v0")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checker.check_env(environment)


def test_the_manual_has_the_example_as_it_is():
    assert (ROOT / "tools/studies/train_ppo.py").read_text("utf-8") in (ROOT / "docs/learning.md").read_text(
        "utf-8"
    )
