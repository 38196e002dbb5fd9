"""The environment is the simulator, stepped from outside."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import sim
import sim.learning
from beamhop import InputError, algorithms
from sim.assembly.setup import prepare
from sim.scenario.bundled import FOLDER
from tests.support.episodes import CELLS, GAPS, POWER, SLOTS, assert_figures, scenario


def play(environment, act, seed):
    observation, _ = environment.reset(seed=seed)
    infos = []
    while True:
        observation, _, terminated, truncated, info = environment.step(act(observation))
        assert observation in environment.observation_space
        assert not terminated
        infos.append(info)
        if truncated:
            return [info for info in infos if not info["warm_up"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "name"),
    [
        (SLOTS, "max_queue"),
        ({**SLOTS, "time.warmup_s": 0.02, "link.csi_delay_ms": 4}, "random"),
        (GAPS, "greedy"),
        (CELLS, "round_robin"),
    ],
    ids=["slots", "warm-up", "gaps", "cells"],
)
def test_an_algorithm_that_acts_through_it_gets_the_figures_of_a_run(keys, name):
    environment = sim.Environment(scenario(keys), stream=name)
    infos = play(
        environment, lambda _: environment.action_for(getattr(algorithms, name)(environment.problem)), 7
    )
    assert_figures(infos, sim.run(scenario({**keys, "seed": 7}), [name]))
    if keys is GAPS:
        assert max(info["cycles"] for info in infos) > 1


@pytest.mark.slow
def test_joint_gets_its_figures_but_for_the_rounding_of_its_shares():
    environment = sim.Environment(scenario(POWER), shares="subband", stream="joint")
    joint = algorithms.Joint()
    infos = play(environment, lambda _: environment.action_for(joint(environment.problem)), 1)
    assert_figures(infos, sim.run(scenario(POWER), ["joint"]), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "shares"), [(SLOTS, False), (POWER, True), (CELLS, "subband")])
def test_a_policy_gets_the_same_figures_as_an_algorithm(keys, shares):
    environment = sim.Environment(scenario(keys), shares=shares)
    size = gymnasium.spaces.flatdim(environment.observation_space)
    weights = np.random.default_rng(0).standard_normal((*environment.action_space.shape, size))

    def policy(observation):
        return np.tanh(weights @ np.concatenate(list(observation.values()))).astype(np.float32)

    results = sim.run(scenario(keys), [environment.algorithm(policy)])
    assert list(results.summary["algorithms"]) == ["policy"]
    assert_figures(play(environment, policy, 1), results)


@pytest.mark.parametrize("options", [{}, {"shares": True, "episode_s": 0.02, "reward": {"energy": 1}}])
def test_gymnasiums_checker_has_no_warning(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("beamhop/Environment-v0", scenario=scenario(SLOTS), **options).unwrapped)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_run_episodes_of_their_own(mode):
    options = {"scenario": scenario(SLOTS), "episode_s": 0.006}
    vector = gymnasium.make_vec("beamhop/Environment-v0", 2, vectorization_mode=mode, **options)
    observations, infos = vector.reset(seed=3)
    ends = [vector.step(np.ones((2, 7), np.float32))[3].all() for _ in range(7)]
    vector.close()
    assert infos["seed"].tolist() == [3, 4]
    assert not np.array_equal(*observations["quality"])
    assert ends == [False, False, True, False, False, False, True]


def test_the_observation_is_what_the_manual_says():
    environment = sim.Environment(scenario({**SLOTS, "link.fading": "none"}), queue_bins=2)
    environment.reset(seed=2)
    for _ in range(6):
        observation = environment.step(-np.ones(7))[0]
    problem = environment.problem
    mean_bits = 25 * 10e6 * 0.008 / 7  # for one cell, in half the deadline
    for beam in range(7):
        bits = problem.bits_by_deadline[problem.beam_of_user == beam].sum(axis=0).reshape(2, 4).sum(axis=1)
        assert observation["queues"].reshape(7, 2)[beam] == pytest.approx(
            np.log2(1 + bits / mean_bits), rel=1e-6
        )
    assert observation["elevation"] == pytest.approx([50 / 90])
    has_users = np.bincount(problem.beam_of_user, minlength=7) > 0
    assert np.array_equal(observation["quality"] > 0, has_users)
    assert (observation["quality"] < 1).all()


def test_the_observation_has_only_the_channel_that_is_known():
    def qualities(delay_ms):
        keys = {**SLOTS, "link.csi_delay_ms": delay_ms, "time.warmup_s": 0}
        environment = sim.Environment(scenario(keys))
        environment.reset(seed=1)
        return np.array([environment.step(np.ones(7))[0]["quality"] for _ in range(6)])

    assert np.array_equal(qualities(4)[2:], qualities(0)[:-2])


def test_the_reward_by_hand():
    keys = {**SLOTS, "traffic.model": "constant"}
    weights = {"delivered": 1, "dropped": 2, "delay": 3, "delay_spread": 4, "energy": 5}
    environment = sim.Environment(scenario(keys), reward=weights)
    environment.reset()
    for _ in range(9):
        _, reward, _, _, info = environment.step(-np.ones(7))
    # With every beam dark, each cycle's bits wait 1 to 7 of 8 cycles, and as many are dropped as arrive.
    energy = 0.1 / (0.1 + 2 * (63 / 0.7 + 0.02 + 1024 * 0.016))
    terms = {"delivered": 0, "dropped": 1, "delay": 0.5, "delay_spread": 0, "energy": energy}
    assert {name: info[name] for name in terms} == pytest.approx(terms)
    assert reward == pytest.approx(-2 - 1.5 - 5 * energy)
    own = sim.Environment(scenario(keys), reward=lambda info: -info["power_w"])
    own.reset()
    assert own.step(-np.ones(7))[1] == pytest.approx(-0.1)


def test_the_backlog_is_the_wait_over_the_deadline_by_littles_law():
    keys = {**SLOTS, "traffic.model": "constant", "traffic.deadline_ms": None}
    keys["traffic.classes"] = {
        "voice": {"demand_weight": 1, "deadline_ms": 4},
        "files": {"demand_weight": 3, "deadline_ms": 16},
    }
    environment = sim.Environment(scenario(keys), reward={"backlog": 2})
    environment.reset()
    for _ in range(9):
        _, reward, _, _, info = environment.step(-np.ones(7))
    # In the dark a quarter of the bits wait for 1 of their 2 cycles, and the others for 7 of 8.
    assert info["backlog"] == pytest.approx(1 / 4 * 1 / 2 + 3 / 4 * 7 / 8)
    assert reward == pytest.approx(-2 * info["backlog"])


WEAK = {**SLOTS, "power.max_radiated_w": 30}
IDLE = {
    "a limit under one beam": WEAK | {"scheduler.algorithms": ["greedy"]},
    "a proof for one satellite": CELLS | {"scheduler.algorithms": ["optimal"]},
    "a search with its own precoders": SLOTS
    | {"link.precoder": "numpy:ones_like", "scheduler.algorithms": ["frugal"]},
    "a population too large": SLOTS
    | {"beams.count": 1261, "beams.spacing_km": 10, "time.slots": 100, "scheduler.algorithms": ["genetic"]}
    | {"scheduler.genetic.population": 1000, "link.subbands": 1, "time.duration_s": 0.002},
}


@pytest.mark.parametrize("case", IDLE)
def test_an_algorithm_that_does_not_run_refuses_nothing(case):
    own = scenario(IDLE[case])
    with pytest.raises(InputError, match=own.scheduler.algorithms[0]):
        prepare(own)
    problem = sim.problem(own)
    assert sim.Environment(own, shares=True).reset()[0]["quality"].shape == (problem.beams,)


def test_a_limit_under_one_beam_takes_an_agent_with_shares():
    with pytest.raises(InputError, match=r"an agent without shares .* give shares=True"):
        sim.Environment(scenario(WEAK))
    environment = sim.Environment(scenario(WEAK), shares=True)
    environment.reset()
    info = environment.step(np.ones(14))[4]
    assert info["delivered_bits"] > 0
    assert info["power_w"] == pytest.approx(0.1 + 30 / 0.7 + 2 * (0.02 + 1024 * 0.016))


def test_a_lone_problem_has_the_draws_of_the_first_algorithm():
    own = scenario(SLOTS | {"scheduler.algorithms": ["random as mine", "greedy"]})
    environment = sim.Environment(own, stream="random")
    environment.reset()
    assert sim.problem(own).rng.random() == environment.problem.rng.random()


def test_the_highest_positive_scores_are_lit_and_too_much_power_is_scaled_down():
    environment = sim.Environment(scenario({**SLOTS, "power.max_radiated_w": 63}), shares=True)
    environment.reset()
    decide = environment.algorithm(lambda _: [0.1, -1, 0.9, 0, 0.5, -0.2, 0.3, 1, 1, 1, 1, 0, 1, 1])
    assert decide(environment.problem)[:, 0] == pytest.approx([0, 0, 0.8, 0, 0.2, 0, 0])


def test_a_stretch_starts_at_a_moment_that_the_seed_draws():
    environment = sim.Environment(scenario({}), episode_s=0.03)
    elevations = [environment.reset(seed=seed)[0]["elevation"].item() for seed in (1, 2, 3, 4, 5, 1)]
    assert len(set(elevations)) == 5
    assert elevations[0] == elevations[-1]
    assert len(play(environment, lambda _: np.ones(190), 1)) == 3


def unseeded(environment):
    return [environment.reset()[1]["seed"] for _ in range(3)]


def test_unseeded_copies_start_with_the_scenarios_seed_and_then_part_ways():
    first = sim.Environment(scenario({**SLOTS, "seed": 5}))
    others = [sim.Environment(first.scenario), copy.deepcopy(first)]
    seeds = np.array([unseeded(environment) for environment in (first, *others)])
    assert seeds[:, 0].tolist() == [5] * 3
    assert len(np.unique(seeds[:, 1:])) == 6


def test_one_seed_settles_all_later_episodes():
    first, second = (sim.Environment(scenario(SLOTS)) for _ in range(2))
    first.reset(seed=3)
    second.reset(seed=3)
    assert unseeded(first) == unseeded(second)


def test_an_assigned_generator_draws_the_seeds():
    environment = gymnasium.make("beamhop/Environment-v0", scenario=scenario(SLOTS))
    environment.np_random = generator = np.random.default_rng(8)
    twin = np.random.default_rng(8)
    assert unseeded(environment) == [twin.integers(2**32, 2**62) for _ in range(3)]
    assert environment.np_random is generator


def test_the_only_render_mode_is_none():
    assert sim.Environment(scenario(SLOTS), render_mode=None).render() is None
    assert gymnasium.make("beamhop/Hopping-v1", render_mode=None).render_mode is None
    with pytest.raises(TypeError, match="draws nothing"):
        sim.Environment(scenario(SLOTS), render_mode="rgb_array")


def test_a_pickled_environment_is_made_afresh_from_its_arguments():
    first = gymnasium.make("beamhop/Hopping-v1", reward={"energy": 1}, queue_bins=2)
    first.reset(seed=1)
    second = pickle.loads(pickle.dumps(first))
    with pytest.raises(gymnasium.error.ResetNeeded):
        second.step(np.ones(19))
    assert second.observation_space == first.observation_space
    second.reset(seed=1)
    assert second.step(np.ones(19))[1:] == first.step(np.ones(19))[1:]


def test_faults_are_named():
    environment = sim.Environment(scenario(SLOTS), episode_s=0.002)
    with pytest.raises(gymnasium.error.ResetNeeded, match="call reset first"):
        environment.step(np.ones(7))
    environment.reset()
    with pytest.raises(ValueError, match=r"shape \(7,\), not \(7, 1\)"):
        environment.step(np.ones((7, 1)))
    with pytest.raises(ValueError, match="entry 2 of the action is NaN"):
        environment.step([0, 0, np.nan, 0, 0, 0, 0])
    with pytest.raises(ValueError, match="over the cap"):
        environment.action_for(np.ones((7, 1), bool))
    with pytest.raises(ValueError, match="shares=True"):
        environment.action_for(np.eye(7, 1) / 2)
    assert environment.step(np.ones(7))[3]
    with pytest.raises(gymnasium.error.ResetNeeded, match="the episode is over"):
        environment.step(np.ones(7))
    with pytest.raises(ValueError, match="no term 'power'"):
        sim.Environment(scenario(SLOTS), reward={"power": 1})
    with pytest.raises(InputError, match=r"not within the run's 0\.1 s"):
        sim.Environment(scenario(SLOTS), episode_s=1)
    with pytest.raises(ValueError, match="was made for"):
        sim.run(scenario({**SLOTS, "beams.count": 19}), [environment.algorithm(lambda _: np.ones(7))])


def test_a_missing_extra_is_named():
    code = "import sys; sys.modules['gymnasium'] = None; import sim; sim.Environment"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=FOLDER.parent)
    assert 'pip install -e ".[learning]"' in done.stderr
