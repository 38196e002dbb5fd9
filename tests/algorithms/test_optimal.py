import itertools
import math
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from beamhop.algorithms import greedy
from beamhop.algorithms.lit_sets import bound_rates
from beamhop.algorithms.optimal import instance as instance_module
from beamhop.algorithms.optimal import optimal as optimal_module
from beamhop.algorithms.optimal.branch_and_bound import make_branching, search
from beamhop.algorithms.optimal.instance import Instance, knapsack_bounds
from beamhop.algorithms.optimal.optimal import Optimal
from beamhop.algorithms.optimal.pricing import Pricer, PricingProblem, best_set, rounded
from beamhop.algorithms.optimal.relaxation import Relaxation, can_relax
from beamhop.problem import Problem
from beamhop.traffic.queues import ROUNDING, Queues
from tests.algorithms.runs import simulate
from tests.support.cases import PRECODERS, case
from tests.support.command import ROOT

AMPLE_S = 600  # never reached: these problems are proven long before
SEEDS = range(24)


def small_case(seed, precoder):
    """Few enough lit sets for brute force; from light load to overload, with caps, modes and idle users."""
    rng = np.random.default_rng([seed, 1])
    users, slots = int(rng.integers(4, 15)), int(rng.integers(1, 5))
    return case(
        seed,
        beams=7,
        users=min(users, 6) if slots == 4 else users,
        slots=slots,
        subbands=int(rng.choice([2, 10, 13])),
        elevation=int(rng.choice([25, 25, 55, 90])),
        demand_mbps=rng.choice([15, 40, 120])
        * rng.choice([0, 0.5, 1, 1, 1.5], min(users, 6) if slots == 4 else users),
        precoder=precoder,
        max_lit=rng.choice([7, 7, 1, 2, 3]).item(),
        dvb=seed % 4 == 3,
    )


def lit_sets(drop):
    """Every allowed lit set, and its bits in the plain model."""
    sets = np.array(list(itertools.product(*[range(1 + on) for on in drop.problem.active])), dtype=bool)
    sets = sets[sets.sum(axis=1) <= drop.problem.max_lit]
    return sets, np.array([drop.twin.slot_bits(lit) for lit in sets])


def brute_force(drop, problem=None):
    """[n]: the fewest lit beam-slots that serve n users or more, for each n that can be reached."""
    problem = problem or drop.problem
    sets, bits = lit_sets(drop)
    choices = np.array(list(itertools.combinations_with_replacement(range(len(sets)), problem.slots))).T
    served = (sum(bits[slot] for slot in choices) >= problem.due_bits).sum(axis=1)
    lit = sets.sum(axis=1)[choices].sum(axis=0)
    return np.array([lit[served >= n].min() for n in range(served.max() + 1)])


@pytest.fixture(scope="module", params=PRECODERS)
def solved(request):
    """Small drops, each with its brute-force answer."""
    drops = [small_case(seed, request.param) for seed in SEEDS]
    return [(drop, brute_force(drop)) for drop in drops]


def figures(problem, pattern):
    assert pattern.shape == (problem.beams, problem.slots)
    assert pattern.dtype == bool
    assert pattern.sum(axis=0).max() <= problem.max_lit
    assert not pattern[~problem.active].any()
    return (problem.bits(pattern) >= problem.due_bits).sum(), pattern.sum()


def solve(problem, time_limit_s=AMPLE_S):
    optimal = Optimal(time_limit_s=time_limit_s)
    pattern = optimal(problem)
    served, lit = figures(problem, pattern)
    proven, served_bound, lit_bound = optimal.certificate
    assert served <= served_bound
    assert lit >= lit_bound
    assert proven == ((served, lit) == (served_bound, lit_bound))
    return pattern, optimal.certificate


def finish(stage):
    while True:
        try:
            next(stage)
        except StopIteration as end:
            return end.value


def stage_inputs(drop):
    instance = Instance(drop.problem, AMPLE_S)
    order = np.random.default_rng(0).permutation(instance.rows)
    return (
        instance,
        finish(make_branching(instance, order)),
        bound_rates(instance.link, instance.problem.max_lit),
    )


def tick_on_each_reading(monkeypatch):
    """Make a time limit a count of pieces of work, the same on any machine."""
    monkeypatch.setattr(instance_module, "time", SimpleNamespace(perf_counter=itertools.count().__next__))


def test_equals_brute_force(solved):
    for drop, fewest in solved:
        assert solve(drop.problem)[1] == (True, len(fewest) - 1, fewest[-1])


@pytest.mark.parametrize("precoder", PRECODERS)
def test_equals_brute_force_on_the_papers_seven_beams(precoder):
    drops = (
        case(seed, beams=7, users=10, slots=4, elevation=25, demand_mbps=100, precoder=precoder)
        for seed in SEEDS
    )
    for drop in itertools.islice((drop for drop in drops if drop.problem.active.sum() == 5), 5):
        fewest = brute_force(drop)
        assert solve(drop.problem)[1] == (True, len(fewest) - 1, fewest[-1])


def test_the_search_alone_equals_brute_force(solved):
    for drop, fewest in solved:
        instance, *rest = stage_inputs(drop)
        finish(search(instance, *rest))
        assert instance.proven
        assert figures(drop.problem, instance.pattern) == (len(fewest) - 1, fewest[-1])


def test_no_lit_set_exceeds_the_rate_bounds(solved):
    for drop, _ in solved:
        assert (
            lit_sets(drop)[1] <= bound_rates(drop.problem._link, drop.problem.max_lit) * (1 + 1e-12)
        ).all()


def test_the_knapsack_is_a_bound_and_exact_with_one_beam_a_slot(solved):
    for drop, fewest in solved:
        instance = Instance(drop.problem, AMPLE_S)
        instance.raise_bounds(knapsack_bounds(instance, bound_rates(instance.link, instance.problem.max_lit)))
        assert (instance.lower_bounds[: len(fewest)] <= fewest).all()
        if drop.problem.max_lit == 1:
            assert instance.lower_bounds[: instance.served_bound + 1].tolist() == fewest.tolist()


def test_the_relaxation_is_a_bound_and_often_tight(solved):
    tight = []
    for drop, fewest in solved:
        instance, view, rate_bounds = stage_inputs(drop)
        if can_relax(instance, rate_bounds):
            instance.submit(solve(drop.problem)[0])
            for beam_cost in (0.0, 1.0):
                finish(Relaxation(instance, view, rate_bounds, beam_cost).tighten())
            assert (instance.lower_bounds[: len(fewest)] <= fewest).all()
            tight.append((instance.served_bound == len(fewest) - 1, instance.lit_bound == fewest[-1]))
    assert (np.mean(tight, axis=0) > 0.5).all()


@pytest.mark.parametrize("beam_cost", [0.0, 1.0])
def test_pricing_finds_the_best_lit_set(solved, beam_cost):
    for drop, _ in solved:
        instance, view, _ = stage_inputs(drop)
        rng, users = np.random.default_rng(0), np.repeat(np.flatnonzero(instance.due), 2)
        levels, prices = rng.choice([1.0, 3.0, 1e4], len(users)), 2 * rng.random(len(users))
        per_bit = 1 / np.maximum(instance.due, 1)
        pricing = PricingProblem(users, levels, prices, per_bit, beam_cost, instance.max_lit)
        top, rows = finish(best_set(instance, view, Pricer(instance.link), pricing))
        sets, bits = lit_sets(drop)
        profits = rounded((bits * per_bit)[:, users], levels) @ prices - beam_cost * sets.sum(axis=1)
        assert top == pytest.approx(profits.max())
        assert profits[(sets[:, instance.link.beams] == rows).all(axis=1)] == pytest.approx(top)


def test_shares_that_serve_a_user_still_do_when_rounded():
    rng = np.random.default_rng(0)
    for parts in range(1, 12):
        shares = np.vstack([rng.dirichlet(np.ones(parts), 200), np.full(parts, 1 / parts)])
        shares *= 1 + ROUNDING  # as the relaxation does, or a sum of 1 could fall short by a last digit
        assert (rounded(shares[..., None], np.arange(1.0, 25)).sum(axis=1) >= 1 - 1e-12).all()


@pytest.mark.parametrize("pieces", [1, 3, 8])
def test_a_search_cut_short_gives_valid_bounds(solved, monkeypatch, pieces):
    Optimal()(solved[0][0].problem)
    tick_on_each_reading(monkeypatch)
    monkeypatch.setattr("beamhop.algorithms.optimal.branch_and_bound._WORK_AT_ONCE", 0)
    monkeypatch.setattr(optimal_module, "_HEAD_START_S", 0.0)
    certificates = [solve(drop.problem, pieces)[1] for drop, _ in solved]
    for certificate, (_, fewest) in zip(certificates, solved, strict=True):
        assert certificate.served_bound >= len(fewest) - 1
        assert certificate.lit_slots_bound <= fewest[-1]
    assert not all(certificate.proven for certificate in certificates)


@pytest.mark.slow
@pytest.mark.parametrize("precoder", ["none", "mmse"])
def test_a_proven_answer_owes_nothing_to_the_clock_or_the_random_stream(monkeypatch, precoder):
    monkeypatch.setattr("beamhop.algorithms.optimal.branch_and_bound._WORK_AT_ONCE", 2000)
    for seed in range(6):
        problem = case(
            seed, beams=7, users=12, slots=5, elevation=25, demand_mbps=40, precoder=precoder
        ).problem
        patterns = []
        for head_start_s in (-math.inf, 0.0, math.inf):
            monkeypatch.setattr(optimal_module, "_HEAD_START_S", head_start_s)
            problem.rng.random()
            pattern, certificate = solve(problem)
            assert certificate.proven
            patterns.append(pattern)
        assert (patterns[0] == patterns).all()


@pytest.mark.parametrize("elevation", [90, 55, 25])
def test_proves_nineteen_beams_without_a_precoder(monkeypatch, elevation):
    tick_on_each_reading(monkeypatch)
    problems = [case(seed, elevation=elevation, precoder="none").problem for seed in range(20)]
    assert sum(solve(problem, 20)[1].proven for problem in problems) >= 18


@pytest.mark.parametrize("precoder", PRECODERS)
def test_overload_is_not_called_proven_and_is_no_worse_than_greedy(precoder):
    problem = case(0, users=100, elevation=25, demand_mbps=30, precoder=precoder).problem
    pattern, certificate = solve(problem, 0.1)
    (served, lit), (greedy_served, greedy_lit) = figures(problem, pattern), figures(problem, greedy(problem))
    assert not certificate.proven
    assert (served, -lit) >= (greedy_served, -greedy_lit)


@pytest.mark.parametrize("precoder", ["none", "mmse"])
def test_a_huge_problem_gets_an_answer(precoder):
    problem = case(0, beams=217, users=1000, slots=100, demand_mbps=2, precoder=precoder).problem
    pattern, certificate = solve(problem, 0.2)
    assert pattern.any()
    assert not certificate.proven


@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize(
    "options",
    [
        {"beams": 1, "users": 3, "demand_mbps": 200},
        {"users": 1, "demand_mbps": 400},
        {"slots": 1},
        {"demand_mbps": 0},
        {"users": 20, "subbands": 1, "slots": 2},
        {"dvb": True, "gain_db": -18},
        {"dvb": True, "gain_db": -60},
        {"stale": True},
    ],
    ids=str,
)
def test_corner_cases(capfd, precoder, options):
    drop = case(1, **{"beams": 7, "users": 8, "slots": 3, "demand_mbps": 30, "precoder": precoder, **options})
    fewest = brute_force(drop)
    assert solve(drop.problem)[1] == (True, len(fewest) - 1, fewest[-1])
    assert capfd.readouterr() == ("", "")


def test_aims_at_what_is_due_and_not_at_all_that_waits(solved):
    for drop, _ in solved[:10]:
        old = drop.problem
        due = old.demand_bits * (np.arange(len(old.demand_bits)) % 2) / 2
        problem = Problem(
            old._constants._replace(queues=Queues.holding(due)),
            drop.link,
            25.0,
            old.beam_of_user,
            old.demand_bits.copy(),
        )
        fewest = brute_force(drop, problem)
        assert solve(problem)[1] == (True, len(fewest) - 1, fewest[-1])


@pytest.mark.slow
@pytest.mark.parametrize("precoder", PRECODERS)
def test_equals_brute_force_in_a_pass_with_bursts_and_deadlines(precoder):
    optima = set()

    def checked(problem):
        fewest = brute_force(SimpleNamespace(problem=problem, twin=problem))
        pattern, certificate = solve(problem)
        assert certificate == (True, len(fewest) - 1, fewest[-1])
        optima.add(certificate)
        return pattern

    system = {"beams.count": 7, "users.count": 8, "time.slots": 3, "link.precoder": precoder}
    traffic = {"model": "on_off", "demand_mbps": 120, "on_ms": 3000, "off_ms": 3000, "deadline_ms": 2000}
    simulate([checked], {**system, "traffic": traffic})
    assert len(optima) > 10


@pytest.mark.slow
def test_the_warm_up_leaves_no_kernel_to_compile_within_a_time_limit():
    script = """
import sys
import sim
from beamhop.algorithms.optimal.optimal import warm_up

USED = ("frugal", "lit_sets", "optimal")
warm_up()
for name, module in list(sys.modules.items()):
    if name.startswith("beamhop.algorithms.") and name.split(".")[2] in USED:
        for member in vars(module).values():
            if hasattr(member, "py_func") and type(member._cache).__module__.startswith("beamhop"):
                print(member.__name__, len(member.signatures))
print("_greedy", len(sys.modules["beamhop.algorithms.paper.greedy"]._greedy.__wrapped__.signatures))
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    kernels = [line.split() for line in output.splitlines()]
    assert {"anneal", "knapsack", "_advance", "_enumerate", "_fill_leaves"} <= {name for name, _ in kernels}
    assert [name for name, loaded in kernels if loaded != "1"] == []


@pytest.mark.parametrize(("excess", "lit"), [(0, 3), (1e-12, 3), (1e-7, 4)])
def test_agrees_with_the_queues_on_a_demand_that_just_fits(excess, lit):
    drop = {"beams": 1, "users": 1, "precoder": "none"}
    slot_bits = case(0, **drop).problem.slot_bits([True])
    problem = case(0, demand_mbps=3 * slot_bits * (1 + excess) / 1e4, **drop).problem
    optimal = Optimal(time_limit_s=AMPLE_S)
    counts = Queues.holding(problem.due_bits).serve(problem.bits(optimal(problem)))
    assert optimal.certificate == (True, 1, lit)
    assert counts.outages == 0


@pytest.mark.parametrize("time_limit_s", [0, -1, math.nan, math.inf])
def test_refuses_a_senseless_time_limit(time_limit_s):
    with pytest.raises(ValueError, match="time_limit_s must be a finite number above 0"):
        Optimal(time_limit_s=time_limit_s)
