from functools import partial

import numpy as np
import pytest

import sim
from beamhop import algorithms
from beamhop.algorithms import random
from beamhop.algorithms.baselines import ProportionalFair, genetic, longest_delay, max_queue, round_robin
from beamhop.example import example_problem
from sim.assembly.algorithms import BUILT_IN, AlgorithmSpec
from tests.algorithms.runs import EDGES, LARGE, assert_valid, run, simulate
from tests.support import scenarios
from tests.support.cases import PRECODERS, case
from tests.support.command import SCENARIOS

BASELINES = {
    "round_robin": round_robin,
    "max_queue": max_queue,
    "max_queue_apart": partial(max_queue, spacing_km=60),
    "longest_delay": longest_delay,
    "proportional_fair": lambda problem: ProportionalFair()(problem),
    "genetic": partial(genetic, population=4, generations=3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BASELINES)
def test_patterns_are_valid_at_every_size(name):
    sizes = [{**size, "precoder": precoder} for size in EDGES for precoder in PRECODERS]
    for size in [*sizes, LARGE]:
        problem = case(1, **size).problem
        assert_valid(problem, BASELINES[name](problem))


@pytest.mark.slow
@pytest.mark.parametrize(("precoder", "max_lit"), [("none", 1), ("mmse", 4), ("mmse_cycle", 2)])
def test_every_algorithm_but_full_keeps_to_the_cap_in_the_simulator(precoder, max_lit):
    keys = {
        "link.precoder": precoder,
        "beams.max_lit": max_lit,
        "time.duration_s": 10,
        "scheduler.optimal.time_limit_s": 0.02,
        "scheduler.genetic.generations": 3,
    }
    results = simulate(list(BUILT_IN), keys)
    for name in BUILT_IN:
        most_lit = results.patterns(name).sum(axis=1).max()
        assert most_lit > max_lit if name == "full" else 0 < most_lit <= max_lit, name


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_algorithm_answers_the_toy(name):
    problem = example_problem()
    spec = AlgorithmSpec(name, {}, BUILT_IN[name], name)
    answer = spec.make()(problem)
    assert_valid(problem, answer.any(axis=2) if spec.sets_shares else answer)


@pytest.mark.parametrize("name", BASELINES)
def test_the_seed_fixes_the_pattern(name):
    first, second = (BASELINES[name](case(2, max_lit=3).problem) for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("name", [name for name in BASELINES if name != "genetic"])
def test_a_beam_goes_dark_once_it_can_send_no_more(name):
    problem = case(3, users=30, subbands=1, demand_mbps=1e-6).problem
    assert (problem.bits(np.ones((19, 10))) == 0).any(), "some user should lack a sub-band"
    assert np.array_equal(BASELINES[name](problem).sum(axis=1), problem.active)


@pytest.mark.parametrize(("max_lit", "option", "count"), [(None, 0, 5), (8, 0, 8), (8, 3, 3), (2, 3, 2)])
def test_round_robin_carries_its_turn_across_cycles(max_lit, option, count):
    result = run(partial(round_robin, beams_per_slot=option), 0, 5, slots=3, demand_mbps=1e6, max_lit=max_lit)
    active = np.flatnonzero(result.active)
    for slot, lit in enumerate(np.hstack(result.patterns).T):
        assert set(np.flatnonzero(lit)) == set(active.take(slot * count + np.arange(count), mode="wrap"))


def test_max_queue_lights_the_longest_queues():
    problem = case(0, max_lit=3, demand_mbps=np.linspace(50, 200, 25)).problem
    left = problem.demand_bits
    for lit in max_queue(problem).T:
        queues = np.bincount(problem.beam_of_user, left, problem.beams)
        assert lit.sum() == 3
        assert queues[lit].min() >= queues[~lit].max()
        left = np.maximum(left - problem.slot_bits(lit), 0)


def test_longest_delay_lights_the_oldest_bits_and_then_the_longest_queues():
    overtaken = []

    def checked(problem):
        pattern = longest_delay(problem)
        bits = problem.bits_by_deadline * (problem.subbands_of_user > 0)[:, None]
        for lit in pattern.T:
            own = np.array([bits[problem.beam_of_user == beam].sum(axis=0) for beam in range(problem.beams)])
            ranks = [(np.flatnonzero(row)[0], -round(row.sum())) if row.any() else (99, 0) for row in own]
            assert sorted(ranks[beam] for beam in np.flatnonzero(lit)) == sorted(ranks)[:2]
            overtaken.append(not lit[own.sum(axis=1).argmax()])
            for user, carried in enumerate(problem.slot_bits(lit)):
                for column in range(bits.shape[1]):
                    sent = min(carried, bits[user, column])
                    bits[user, column] -= sent
                    carried -= sent
        return pattern

    keys = {"beams.max_lit": 2, "time.slots": 3, "traffic.deadline_ms": 60, "traffic.demand_mbps": 60}
    scenarios.simulate(scenarios.CLEAR | scenarios.standing(55, 12) | keys, [checked])
    assert any(overtaken), "the longest queue should sometimes have to wait"


def test_longest_delay_keeps_to_the_cap_of_each_satellite():
    problem = sim.problem(SCENARIOS / "learning" / "constellation.toml")
    satellites = problem.satellite_of_beam
    waiting = np.bincount(satellites[problem.active], minlength=satellites.max() + 1)
    lit = np.bincount(satellites[longest_delay(problem)[:, 0]], minlength=len(waiting))
    assert len(waiting) > 1 and waiting.max() > 2
    assert np.array_equal(lit, np.minimum(waiting, 2))


@pytest.mark.parametrize("algorithm", [max_queue, longest_delay])
@pytest.mark.parametrize("spacing_km", [40, 41, 80, 1000])
def test_spacing_leaves_dark_just_the_beams_that_are_too_near(algorithm, spacing_km):
    problem = case(0, users=100, demand_mbps=1e6).problem
    centres = problem.beam_centres_km
    near = np.linalg.norm(centres[:, None] - centres, axis=2).round(3) < spacing_km
    for lit in algorithm(problem, spacing_km=spacing_km).T:
        assert near[lit][:, lit].sum() == lit.sum()
        assert near[lit].any(axis=0)[problem.active].all()


def test_proportional_fair_remembers_who_has_had_a_turn():
    size = {"slots": 1, "max_lit": 1, "users": 8, "demand_mbps": 1e4}
    fair, forgetful = (run(ProportionalFair(window_cycles=window), 0, 60, **size) for window in (50, 1))
    assert np.array_equal(fair.patterns.any(axis=(0, 2)), fair.active)
    assert forgetful.patterns.any(axis=(0, 2)).sum() < fair.active.sum()


def test_proportional_fair_leaves_out_beams_that_spoil_more_than_they_add():
    problem = case(0, users=100, elevation=25, precoder="none", demand_mbps=1e4).problem
    pattern, everything = ProportionalFair()(problem), np.repeat(problem.active[:, None], 10, axis=1)
    assert np.log1p(problem.bits(pattern)).sum() > np.log1p(problem.bits(everything)).sum()


@pytest.mark.parametrize("seed", range(3))
def test_generations_improve_the_pattern(seed):
    def rank(algorithm):
        problem = case(seed, demand_mbps=40, precoder="none").problem
        pattern = algorithm(problem)
        return (problem.bits(pattern) >= problem.demand_bits).sum(), -pattern.sum()

    assert rank(genetic) > rank(partial(genetic, generations=10)) > rank(partial(genetic, generations=0))
    assert rank(genetic) > rank(random)


def test_options_out_of_range_are_refused():
    problem = case(0).problem
    with pytest.raises(ValueError, match="beams_per_slot"):
        round_robin(problem, beams_per_slot=-1)
    with pytest.raises(ValueError, match="beams_per_slot"):
        longest_delay(problem, beams_per_slot=-1)
    with pytest.raises(ValueError, match="population"):
        genetic(problem, population=0)
    with pytest.raises(ValueError, match="window_cycles"):
        ProportionalFair(window_cycles=0.5)


def test_a_misspelt_option_is_refused_in_a_direct_call_too():
    with pytest.raises(ValueError, match="order must be"):
        algorithms.greedy(example_problem(), order="deadlines")
    with pytest.raises(ValueError, match="solver must be"):
        algorithms.geo(example_problem(), solver="cbc")
