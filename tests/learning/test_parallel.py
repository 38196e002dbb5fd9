"""An agent for each satellite."""

import pickle
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test, seed_test
from pettingzoo.utils import parallel_to_aec

import sim
from beamhop import InputError, algorithms
from sim.learning import parallel_env
from tests.support.episodes import CELLS, GAPS, SLOTS, assert_figures, scenario

SHORT = CELLS | {"time.duration_s": 12}
CLASSES = {
    "traffic.deadline_ms": None,
    "traffic.classes": {"voice": {"deadline_ms": 1000}, "files": {"deadline_ms": 4000, "model": "poisson"}},
}
CASES = {
    "one satellite": SLOTS | {"time.warmup_s": 0.02},
    "gaps": GAPS,
    "cells": CELLS,
    "classes": CELLS | CLASSES,
    "held plans": CELLS | {"scheduler.replan_ms": 7000},
    "signalling": CELLS | {"signalling.period_ms": 10, "beams.max_lit": 1},
}
TERMS = {"delivered": 1, "dropped": 2, "backlog": 3, "energy": 4}


def play(environment, act, seed=7):
    """Yield each step's observations before it, and its rewards and infos."""
    observations, _ = environment.reset(seed=seed)
    while environment.agents:
        following, rewards, terminated, truncated, infos = environment.step(act(observations))
        assert not any(terminated.values())
        assert set(truncated.values()) == {not environment.agents}
        yield observations, rewards, infos
        observations = following


def as_one(environment, algorithm):
    """Return agents that play an algorithm in their own cells, and its opposite in the others."""

    def act(observations):
        actions = environment.action_for(algorithm(environment.problem))
        beams, slots = environment.problem.beams, environment.problem.slots
        for agent, action in actions.items():
            others = observations[agent]["own"] == 0
            for part in np.split(action, [beams * slots]):
                part.reshape(beams, len(part) // beams)[others] *= -1
        return actions

    return act


def measured(steps):
    return [infos["satellite_0"] for _, _, infos in steps if not infos["satellite_0"]["warm_up"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "options"),
    [
        (SLOTS, {"episode_s": 0.02}),
        (SHORT, {}),
        (SHORT | CLASSES | {"orbit.start_window_s": 60}, {"shares": True, "local_reward": True}),
    ],
)
def test_pettingzoos_tests_pass_with_no_warning(keys, options):
    def make():
        return parallel_env(scenario(keys), **options)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(make())
        parallel_seed_test(make)
        seed_test(lambda: parallel_to_aec(make()))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_agents_that_together_play_an_algorithm_get_its_figures(case):
    environment = parallel_env(scenario(CASES[case]), stream="random", local_reward=True)
    steps = list(play(environment, as_one(environment, algorithms.random)))
    assert_figures(measured(steps), sim.run(scenario(CASES[case] | {"seed": 7}), ["random"]))
    for observations, _, _ in steps:
        assert all(seen in environment.observation_space(agent) for agent, seen in observations.items())


def test_agents_with_shares_get_the_figures_of_the_algorithm():
    keys = CELLS | {"time.duration_s": 30, "power.max_radiated_w": 100, "seed": 7}

    def dimmed(problem):  # by shares that an action holds exactly
        return algorithms.max_queue(problem)[..., None] * 0.25 ** problem.rng.integers(3, size=(7, 3, 10))

    environment = parallel_env(scenario(keys), shares="subband", stream="dimmed")
    steps = play(environment, as_one(environment, dimmed))
    assert_figures(measured(steps), sim.run(scenario(keys), [dimmed]))


@pytest.mark.slow
def test_a_joint_policy_gets_the_same_figures_as_an_algorithm():
    environment = parallel_env(scenario(CELLS))

    def policy(observations):
        return {
            agent: np.cos(seat + seen["queues"] + seen["own"].sum())
            for seat, (agent, seen) in enumerate(observations.items())
        }

    results = sim.run(scenario(CELLS | {"seed": 7}), [environment.algorithm(policy)])
    assert_figures(measured(play(environment, policy)), results)


def test_all_share_the_single_agents_observation_and_reward():
    environment = parallel_env(scenario(SHORT), same_satellite=True)
    single = sim.Environment(scenario(SHORT), same_satellite=True)
    observation, _ = single.reset(seed=7)
    action = np.cos(np.arange(21))
    for observations, rewards, _ in play(environment, lambda seen: dict.fromkeys(seen, action)):
        masks = np.array([seen.pop("own") for seen in observations.values()])
        np.testing.assert_equal(list(observations.values()), [observation] * len(masks))
        assert np.array_equal(masks.T @ masks, observation["same_satellite"].reshape(7, 7))
        observation, reward, *_ = single.step(action)
        assert set(rewards.values()) == {reward}
    assert environment.state() in environment.state_space
    assert np.array_equal(environment.state()[-masks.size :], masks.ravel())


@pytest.mark.slow
def test_a_satellite_keeps_its_seat_while_it_serves():
    environment = parallel_env(scenario(CELLS | {"time.duration_s": 600, "users.count": 2}))
    observations, infos = environment.reset()
    before = {}
    met = set()
    has_moved_up = False
    while environment.agents:
        problem = environment.problem
        numbers = problem.satellite_numbers.tolist()
        number_of_beam = np.array([*numbers, -2])[problem.satellite_of_beam]
        seats = {info["satellite_number"]: agent for agent, info in infos.items()}
        for agent, info in infos.items():
            assert np.array_equal(observations[agent]["own"], number_of_beam == info["satellite_number"])
        assert all(seats[number] == before.get(number, seats[number]) for number in numbers)
        before = {number: seats[number] for number in numbers}
        met.update(before.items())
        has_moved_up |= list(before.values()) != environment.possible_agents[: len(numbers)]
        observations, _, _, _, infos = environment.step({seats[number]: -np.ones(21) for number in numbers})
    assert has_moved_up
    assert len(met) > len({agent for _, agent in met})  # seats were taken again


def test_local_rewards_are_of_own_cells_and_watts_and_add_up_to_the_shared_one():
    keys = (
        SHORT | CLASSES | {"beams.spacing_km": 300, "orbit.interruption_ms": 0, "orbit.handover": "highest"}
    )
    keys["orbit"] = {"kind": "walker", "satellites": 600, "planes": 20, "serving": "cell"}
    local, shared = (parallel_env(scenario(keys), local_reward=own, reward=TERMS) for own in (True, False))
    local.reset(seed=7)
    for observations, rewards, infos in play(shared, as_one(shared, algorithms.max_queue)):
        problem = local.problem
        assert problem.satellite_of_beam.min() == 0 < problem.satellite_of_beam.max()
        pattern = algorithms.max_queue(problem)
        sent_bits = np.minimum(problem.bits(pattern), problem.demand_bits)
        _, own_rewards, _, _, own_infos = local.step(local.action_for(pattern))
        assert sum(own_rewards.values()) == pytest.approx(rewards["satellite_0"])
        for agent, seen in observations.items():
            cells = seen["own"] > 0
            own = own_infos[agent]["own"]
            assert own["delivered_bits"] == pytest.approx(sent_bits[cells[problem.beam_of_user]].sum())
            beams_w = (63 / 0.7 + 0.02 + 1024 * 0.016) * pattern[cells].sum() / 3
            assert own["power_w"] == pytest.approx(0.1 * cells.any() + beams_w)
        for name, value in infos["satellite_0"]["by_class"]["files"].items():
            parts = [info["own"]["by_class"]["files"][name] for info in own_infos.values()]
            assert sum(parts) == pytest.approx(value)


def test_a_single_satellite_has_one_seat_whose_local_reward_is_the_shared_one():
    reward = TERMS | {"delay": 5, "delay_spread": 6}
    rewards = []
    for is_local in (True, False):
        environment = parallel_env(scenario(CASES["one satellite"]), local_reward=is_local, reward=reward)
        assert environment.possible_agents == ["satellite_0"]
        steps = play(environment, as_one(environment, algorithms.max_queue))
        rewards.append([own["satellite_0"] for _, own, _ in steps])
    assert rewards[0] == pytest.approx(rewards[1])


def test_the_default_seats_suffice_for_any_start_and_too_few_are_an_error():
    own = scenario(SHORT | {"orbit.start_window_s": 900, "orbit.handover": "balanced"})
    environment = parallel_env(own)
    serving = []
    for seed in range(12):
        environment.reset(seed=seed)
        serving.append(len(environment.problem.satellite_numbers))
    assert 1 < max(serving) <= len(environment.possible_agents) <= 7
    with pytest.raises(
        InputError, match=rf"{max(serving)} satellites serve in cycle 0, with only 1 seat; raise"
    ):
        parallel_env(own, seats=1).reset(seed=int(np.argmax(serving)))
    with pytest.raises(InputError, match="seats must be a whole number"):
        parallel_env(own, seats=0)


def test_a_wrong_action_is_named_with_its_cycle_and_changes_nothing():
    environment = parallel_env(scenario(SLOTS), seats=2, episode_s=0.004)
    right = {"satellite_0": np.ones(7), "satellite_1": np.full(7, np.nan)}
    with pytest.raises(gymnasium.error.ResetNeeded):
        environment.step(right)
    environment.reset()
    environment.step(right)
    for wrong, message in [
        ({"satellite_0": np.ones(6)}, r"satellite_0, in cycle 1: an action has shape \(7,\), not \(6,\)"),
        ({"satellite_0": [0, 0, np.nan, 0, 0, 0, 0]}, "satellite_0, in cycle 1: entry 2 .* is NaN"),
        (right | {"satellite_1": "all"}, "satellite_1, in cycle 1: an action is an array of numbers"),
        ({"satellite_1": np.ones(7)}, "satellite_0, in cycle 1: it has cells, but no action"),
        (right | {"satellite_2": np.ones(7)}, "in cycle 1: there is no agent 'satellite_2'"),
        (np.ones(7), "in cycle 1: give a dict from agents to actions"),
    ]:
        with pytest.raises(ValueError, match=message):
            environment.step(wrong)
    assert all(environment.step(right)[3].values())
    with pytest.raises(gymnasium.error.ResetNeeded):
        environment.step(right)


def test_a_pickled_environment_is_made_afresh_from_its_arguments():
    first = parallel_env(scenario(SHORT), seats=5, local_reward=True, reward=TERMS)
    second = pickle.loads(pickle.dumps(first))
    assert second.possible_agents == first.possible_agents
    np.testing.assert_equal(*(list(play(own, as_one(own, algorithms.max_queue))) for own in (first, second)))


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match=r'needs PettingZoo.*pip install -e ".\[learning\]"'):
        parallel_env(scenario(SLOTS))
