import itertools

import numpy as np
import pytest

import sim
from beamhop.algorithms import Optimal, greedy
from beamhop.algorithms.frugal.annealing import Annealer, Limits, anneal
from beamhop.algorithms.frugal.frugal import Frugal, WarmStart
from beamhop.algorithms.frugal.targets import cycle_targets
from beamhop.algorithms.frugal.walk import new_walk
from beamhop.example import example_problem
from tests.algorithms.runs import EDGES, LARGE, assert_valid, run, simulate
from tests.support.cases import PRECODERS, case
from tests.support.command import TOKYO


def rank(problem, pattern):
    return (problem.bits(pattern) >= problem.due_bits).sum(), -pattern.sum()


def frugal(problem):
    return Frugal()(problem)


def power_and_outage(algorithm, drops, **size):
    """Mean lit beam-slots, and outage in points."""
    problems = [case(seed, **size).problem for seed in range(drops)]
    served, lit = np.mean([rank(problem, algorithm(problem)) for problem in problems], axis=0)
    return -lit, 100 * (1 - served / size["users"])


def every_set(problem):
    return np.array(list(itertools.product([False, True], repeat=problem.beams)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand_mbps", "elevation", "share", "points"),
    [(10, 55, 0.75, 0), (10, 25, 0.65, 8), (30, 55, 0.58, 9), (30, 25, 0.30, 20)],
)
def test_gain_over_greedy(demand_mbps, elevation, share, points):
    size = {"users": 100, "demand_mbps": demand_mbps, "elevation": elevation, "precoder": "none"}
    (power, outage), (its_power, its_outage) = (power_and_outage(a, 50, **size) for a in (frugal, greedy))
    assert power <= share * its_power
    assert outage <= its_outage - points


@pytest.mark.slow
@pytest.mark.parametrize("precoder", ["none", "mmse"])
@pytest.mark.parametrize("elevation", [90, 55, 25])
def test_seven_beams_come_close_to_the_optimum(elevation, precoder):
    size = {"beams": 7, "users": 10, "slots": 4, "demand_mbps": 100, "elevation": elevation}
    (power, outage), (best_power, best_outage) = (
        power_and_outage(a, 200, precoder=precoder, **size) for a in (frugal, Optimal())
    )
    assert power <= 1.03 * best_power
    assert outage <= best_outage + 2


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("size", EDGES, ids=str)
def test_never_worse_than_greedy(precoder, size):
    for seed, steps in enumerate([0, 1, 40, 1000]):
        problem = case(seed, precoder=precoder, **size).problem
        pattern = Frugal(steps=steps)(problem)
        assert_valid(problem, pattern)
        assert rank(problem, pattern) >= rank(problem, greedy(problem))


@pytest.mark.slow
@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("max_lit", [None, 3])
def test_never_worse_than_greedy_in_a_pass(precoder, max_lit):
    keys = {
        "link.precoder": precoder,
        "beams.max_lit": max_lit,
        "traffic.demand_mbps": 40,
        "scheduler.frugal.steps": 500,
    }
    cycles = simulate(["frugal", "greedy"], keys).cycles
    ours, theirs = (
        list(zip(rows["outage"], rows["lit_slots"], strict=True)) for _, rows in cycles.groupby("algorithm")
    )
    assert all(a <= b for a, b in zip(ours, theirs, strict=True))
    assert ours != theirs


def test_more_beams_than_a_word_has_bits():
    problem = case(0, **LARGE).problem
    pattern = frugal(problem)
    assert_valid(problem, pattern)
    assert rank(problem, pattern) > rank(problem, greedy(problem))


@pytest.mark.parametrize("precoder", PRECODERS)
def test_turns_never_make_it_worse_than_greedy(precoder):
    algorithm = Frugal(steps=1000, turn_bonus=10)

    def checked(problem):
        pattern = algorithm(problem)
        assert rank(problem, pattern) >= rank(problem, greedy(problem))
        return pattern

    run(checked, 0, 40, precoder=precoder, max_lit=2, slots=4, demand_mbps=30)


def test_users_who_are_given_up_get_a_turn():
    size = {"users": 4, "slots": 2, "max_lit": 1, "precoder": "none", "elevation": 90}
    assert case(2, **size).problem.active.sum() == 4, "each user should have a beam to itself"
    fair, plain = (run(Frugal(steps=1000, turn_bonus=bonus), 2, 40, **size).outage for bonus in (1, 0))
    assert fair.mean() == plain.mean() == 0.5
    assert fair.max() == 0.5 < plain.max()


def test_turns_cost_little_outage_in_overload():
    size = {"users": 100, "demand_mbps": 30, "elevation": 25, "precoder": "none"}
    fair, plain = (run(algorithm, 0, 40, **size).outage for algorithm in (Frugal(), Frugal(turn_bonus=0)))
    assert (fair == 1).sum() <= (plain == 1).sum() / 2
    assert fair.mean() <= plain.mean() + 0.02


@pytest.mark.parametrize("precoder", ["none", "mmse"])
def test_a_deadline_saves_energy_and_drops_no_more(precoder):
    ours = [run(Frugal(), seed, 60, 5, precoder=precoder) for seed in range(6)]
    theirs = [run(greedy, seed, 60, 5, precoder=precoder) for seed in range(6)]
    assert sum(r.patterns.sum() for r in ours) <= 0.35 * sum(r.patterns.sum() for r in theirs)
    assert sum(r.dropped_bits for r in ours) <= sum(r.dropped_bits for r in theirs)


@pytest.mark.parametrize(
    "size", [{"users": 50, "max_lit": 2}, {"users": 40, "subbands": 2, "demand_mbps": 2}], ids=str
)
def test_bits_go_early_when_a_later_cycle_might_not_take_them(size):
    ours, theirs = (run(algorithm, 0, 40, 5, precoder="none", **size) for algorithm in (Frugal(), greedy))
    assert ours.dropped_bits <= theirs.dropped_bits
    assert ours.patterns.sum() < theirs.patterns.sum()


def test_a_cycle_at_the_lower_bound_is_not_searched():
    problem = case(0, elevation=90, demand_mbps=1).problem
    state = problem.rng.bit_generator.state
    assert np.array_equal(frugal(problem).sum(axis=1), problem.active)
    assert problem.rng.bit_generator.state == state


def test_the_toy_is_searched_so_that_it_loads_the_kernels():
    problem = example_problem()
    state = problem.rng.bit_generator.state
    frugal(problem)
    assert problem.rng.bit_generator.state != state


def test_hopeless_users_get_no_power():
    assert not frugal(case(0, demand_mbps=1e5).problem).any()


def test_the_seed_fixes_the_pattern():
    first, second = (frugal(case(0, users=100, demand_mbps=30, precoder="none").problem) for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(("precoder", "adapting"), [*((name, False) for name in PRECODERS), ("mmse", True)])
@pytest.mark.parametrize("size", [{}, {"beams": 7, "subbands": 13}, {"dvb": True, "subbands": 3}], ids=str)
def test_the_walk_keeps_the_bits_of_the_plain_model(precoder, adapting, size):
    c = case(0, users=40, demand_mbps=100, precoder=precoder, **size)
    problem, walk = c.problem, new_walk(c.link.matrices, 10, c.rng)
    targets = cycle_targets(problem, np.ones(40))
    start = greedy(problem)
    anneal(c.link.matrices, targets, Limits(problem.max_lit, 0, 0), walk, 0, 1500, start, start, adapting)
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    pattern[c.link.beams] = walk.lit.T
    assert np.array_equal(walk.lit_counts, pattern.sum(axis=0))
    np.testing.assert_allclose(walk.totals, c.twin.bits(pattern), rtol=1e-9)


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_hold_against_brute_force(precoder, seed):
    c = case(seed, beams=7, users=6, slots=2, demand_mbps=60, elevation=[55, 25][seed % 2], precoder=precoder)
    sets = every_set(c.problem)
    bits = np.array([c.twin.slot_bits(lit) for lit in sets])
    targets = cycle_targets(c.problem, np.ones(6))
    met, servable = bits[:, None] + bits >= c.problem.due_bits, targets.worth[0] > 0
    assert not met[..., ~servable].any()
    lit = sets.sum(axis=1)[:, None] + sets.sum(axis=1)
    assert (lit[met[..., servable].all(axis=2)] >= targets.fewest_lit).all()


@pytest.mark.parametrize("options", [{"steps": -1}, {"turn_bonus": -0.1}, {"turn_bonus": np.nan}], ids=str)
def test_options_out_of_range_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Frugal(**options)


LOW = {"orbit.kind": "fixed", "orbit.elevation_deg": 11, "time.duration_s": 0.2}


@pytest.mark.parametrize("keys", [{}, {"beams.max_lit": 6}], ids=str)
def test_an_adapted_answer_keeps_the_cap_and_is_never_worse_than_greedy(keys, monkeypatch):
    adapted = []
    adapt = Annealer.adapt
    monkeypatch.setattr(Annealer, "adapt", lambda *arguments: adapted.append(adapt(*arguments)))
    results = sim.run(sim.load(TOKYO, LOW | keys), ["frugal", "greedy"])
    ours, theirs = (rows for _, rows in results.cycles.groupby("algorithm", sort=True, observed=True))
    assert len(adapted) >= 15
    assert results.patterns("frugal").sum(axis=1).max() <= keys.get("beams.max_lit", 19)
    for own, other in zip(ours.itertuples(), theirs.itertuples(), strict=True):
        assert (own.served_users, -own.lit_slots) >= (other.served_users, -other.lit_slots)
    assert ours["outage"].mean() < theirs["outage"].mean()


def test_an_answer_suits_only_a_problem_like_its_own():
    def problem(keys, time_s=0.0):
        return sim.problem(sim.load(TOKYO, LOW | keys), time_s)

    earlier = WarmStart(problem({}), greedy(problem({})))
    assert earlier.suits(problem({}, 0.1))
    assert not earlier.suits(problem({}))
    for keys in [
        {"seed": 2},
        {"beams.max_lit": 6},
        {"traffic.demand_mbps": 20},
        {"traffic.deadline_ms": 50},
        {"users.count": 9},
    ]:
        assert not earlier.suits(problem(keys, 0.1))
