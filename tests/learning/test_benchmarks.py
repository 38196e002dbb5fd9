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
from beamhop.algorithms import longest_delay, max_queue
from sim.assembly.algorithms import algorithm_specs
from sim.assembly.plugins import PluginSpec
from sim.learning import BENCHMARKS, benchmarks
from sim.learning.benchmarks import TEST_SEEDS, benchmark
from sim.learning.scores import score
from tests.support.command import SCENARIOS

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
        return sim.load(path, (overrides or {"scheduler.algorithms": ["max_queue"]}) | SHORT)

    monkeypatch.setattr(benchmarks, "load", load)
    Path("mine.py").write_text(MINE)
    return lambda *arguments: cli("score", *arguments)


def max_queue_loss(spacing_km):
    environment = benchmark("hopping-v0", ["max_queue"], {"scheduler.max_queue.spacing_km": spacing_km})
    return score(environment, algorithm_specs(environment.scenario)[0], TEST_SEEDS[:1]).means.loss_ratio


@pytest.mark.slow
def test_the_first_is_overloaded_and_interference_matters():
    assert 0.05 < max_queue_loss(20) < 0.2
    assert max_queue_loss(0) > 0.15


def test_a_score_has_the_means_and_intervals_of_runs_with_its_seeds():
    keys = SHORT | {"scheduler.algorithms": ["random"]}
    environment = benchmark("hopping", overrides=keys)
    found = score(environment, algorithm_specs(environment.scenario)[0], [4, 5, 6], counts_banked_bits=True)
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
    assert title.startswith("hopping-v1: seeds 1001 to 1002")
    assert list(rows) == ["max_queue", "first", "same"]
    assert rows["same"].count("±") == 5
    assert rows["first"].split() == [*rows["same"].split(), "0.000", "±", "0.000"]


@pytest.mark.filterwarnings("ignore:.*out of date")
def test_the_first_version_is_scored_by_its_name(scoring):
    environment = gymnasium.make("beamhop/Hopping-v0").unwrapped
    environment.reset(seed=1001)
    rewards = []
    for _ in range(60):
        pattern = max_queue(environment.problem, spacing_km=20)
        rewards.append(environment.step(environment.action_for(pattern))[1])
    title, _, row = scoring("hopping-v0", "--seeds", 1).stdout.strip().splitlines()
    assert title == "hopping-v0: seed 1001"
    assert float(row.split()[1]) == pytest.approx(np.mean(rewards[10:]), abs=5e-4)


def scored(environment, name, seeds=TEST_SEEDS[:1]):
    (spec,) = (spec for spec in algorithm_specs(environment.scenario) if spec.name == name)
    return score(environment, spec, seeds)


@pytest.mark.slow
def test_the_queues_have_settled_after_the_warm_up():
    found = scored(benchmark("hopping"), "longest_delay").means
    later = scored(benchmark("hopping", overrides={"time.warmup_s": 2}), "longest_delay").means
    assert found.loss_ratio == pytest.approx(later.loss_ratio, abs=0.02)  # against 0.06 in the first version
    assert found.mean_delay_ms == pytest.approx(later.mean_delay_ms, abs=2)


def test_bits_that_are_banked_in_the_warm_up_gain_nothing():
    environment = benchmark("pass", overrides={"time.warmup_s": 0.1}, episode_s=0.3)

    def play(dark_cycles, **options):
        def policy(observation):
            problem = environment.problem
            pattern = longest_delay(problem, spacing_km=30, beams_per_slot=3)
            return environment.action_for(pattern & (problem.cycle not in dark_cycles))

        return score(environment, PluginSpec("policy", {}, policy, "policy"), [1001], **options).means

    honest = play(())
    banker = play(range(35, 50))
    counted = play(range(35, 50), counts_banked_bits=True)
    assert honest.loss_ratio == banker.loss_ratio == 0
    offered_mbps = sum(offered_bits(environment, 1001)[50:]) / 0.3e6
    assert counted.delivered_mbps > 1.02 * offered_mbps
    assert banker.delivered_mbps == pytest.approx(offered_mbps)
    assert banker.mean_delay_ms == pytest.approx(counted.mean_delay_ms)
    assert counted.reward - banker.reward == pytest.approx(
        0.5 * (counted.delivered_mbps - offered_mbps) / 3780
    )
    assert banker.reward < honest.reward


def offered_bits(environment, seed):
    environment.reset(seed=seed)
    return [environment.step(-np.ones(38))[4]["offered_bits"] for _ in range(200)]


def test_at_equal_loss_and_power_the_shorter_delay_ranks_higher():
    environment = benchmark("pass", overrides={"time.warmup_s": 0.1})
    quick, slow = (scored(environment, name).means for name in ("max_queue", "longest_delay"))
    assert quick.loss_ratio == slow.loss_ratio == 0
    assert quick.power_w == pytest.approx(slow.power_w, rel=0.01)
    assert quick.mean_delay_ms < slow.mean_delay_ms - 1
    assert quick.reward > slow.reward


def test_a_lead_is_paired_by_seed():
    environment = benchmark("constellation", overrides=SHORT)
    first, second = (scored(environment, name, TEST_SEEDS[:4]) for name in ("longest_delay", "round_robin"))
    lead, half_width = first.lead_over(second)
    interval = stats.ttest_rel(first.rewards, second.rewards).confidence_interval()
    assert (lead - half_width, lead + half_width) == pytest.approx(tuple(interval))
    assert lead == pytest.approx(first.means.reward - second.means.reward)


def test_the_constellation_shows_which_cells_share_a_satellite():
    environment = gymnasium.make("beamhop/Constellation-v1")
    observation, _ = environment.reset(seed=1001)
    satellites = environment.unwrapped.problem.satellite_of_beam.tolist()
    assert len(set(satellites)) > 1
    assert observation["same_satellite"].tolist() == [a == b >= 0 for a in satellites for b in satellites]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("hoping", 2, "no benchmark 'hoping'; did you mean"),
        ("hopping-v2", 2, "no benchmark 'hopping-v2'; did you mean"),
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
    environment = gymnasium.make(f"beamhop/{name.title()}-v1")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checker.check_env(environment)
