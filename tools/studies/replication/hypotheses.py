"""The paper's loaded cases under guesses at what its authors computed."""

import itertools
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

import beamhop
from beamhop import Problem, algorithms
from beamhop.algorithms.paper.greedy import plain_greedy
from beamhop.arrays import Bools, Floats
from tools.studies.replication.agreement import Estimate, row, shown
from tools.studies.replication.readings import Reread, amplitudes_added, drops


class Reading(NamedTuple):
    """One way to read the paper."""

    reread: Callable[[Problem], Reread]
    wide: bool = False  # whether seven beams cover the 100 km of nineteen


READINGS = {
    "`none`": Reading(Reread),
    "Whole norm": Reading(lambda problem: Reread(problem, beamhop.sinr, problem.active.sum())),
    "A": Reading(lambda problem: Reread(problem, amplitudes_added)),
    "B": Reading(lambda problem: Reread(problem, amplitudes_added, 63 / problem.beams), wide=True),
}
_WIDE = {"beams.spacing_km": 100 / 1.5, "users.radius_km": 100}
_QUANTITIES = {  # what the paper says of each, in the order of `_samples`
    "25 users: capacity at 25°, Mbit a cycle": "21",
    "25 users: capacity at 90°, Mbit a cycle": "82",
    "100 users at 30 Mbit/s: greedy's outage, %": "76",
    "100 users: sent by greedy, Mbit a cycle": "16",
    "100 users: greedy's saving, %": "7",
    "100 users: random's outage, %": "81",
    "100 users: sent by random, Mbit a cycle": "14",
    "Seven beams at 100 Mbit/s: the worst outage, %": "45",
    "Seven beams: optimal's outage, %": "2",
    "Seven beams: active beams": "5.36",
}


def lines(count: int) -> list[str]:
    """Return a table in Markdown, with a column for each reading. All are given the same drops."""
    low = drops("nineteen_low", count)
    zenith = drops("nineteen_low", count, 90)
    overload = drops("nineteen_overload", max(count // 3, 2))  # with many users, a drop varies little
    seven = {False: drops("seven_high", count), True: drops("seven_high", count, keys=_WIDE)}
    columns = []
    for reading in READINGS.values():
        cases = (
            [reading.reread(each) for each in case] for case in (low, zenith, overload, seven[reading.wide])
        )
        columns.append([shown(Estimate.of(samples)) for samples in _samples(*cases)])
    return [
        row(["At 25°, unless stated", "Paper", *READINGS]),
        "|---|" + "--:|" * (1 + len(READINGS)),
        *(row([*said, *ours]) for said, *ours in zip(_QUANTITIES.items(), *columns, strict=True)),
    ]


class Outcome(NamedTuple):
    """What a pattern achieves in one drop."""

    outage_percent: float
    sent_mbit: float
    saving_percent: float  # of the lit beam-slots; the fixed 0.1 W is too small to show


def greedy(problem: Reread) -> Outcome:
    """Return the outcome of Algorithm 2, which sees the reading's own bits."""
    return _outcome(problem, plain_greedy(cast(Problem, problem), np.flatnonzero(problem.active)))


def optimal_outage_percent(problem: Reread) -> float:
    """Return the outage of Algorithm 3 with four slots, by trying every pattern but for the order of slots.

    `Optimal` cannot serve here: its compiled search has the product's SINR built in.
    """
    assert problem.slots == 4
    sets = np.array(list(itertools.product(*({False, bool(active)} for active in problem.active))))
    bits = np.column_stack([problem.slot_bits(lit) for lit in sets])  # (user, set of lit beams)
    third, fourth = np.triu_indices(len(sets))
    late_bits = bits.take(third, axis=1) + bits.take(fourth, axis=1)
    most = 0
    for second in range(len(sets)):  # the four slots' sets are in ascending order
        lacking = problem.demand_bits[:, None] - bits[:, : second + 1] - bits[:, [second]]
        served = late_bits[:, None, np.searchsorted(third, second) :] >= lacking[..., None]
        most = max(most, int(served.sum(axis=0, dtype=np.uint8).max()))
        if most == len(bits):
            break
    return 100 * (1 - most / len(bits))


def _samples(
    low: list[Reread], zenith: list[Reread], overload: list[Reread], seven: list[Reread]
) -> list[Floats]:
    """Return a sample for each drop, for each of `_QUANTITIES`."""
    by_greedy = [greedy(problem) for problem in overload]
    by_random = [_random(problem) for problem in overload]
    seven_outages = (
        [greedy(problem).outage_percent for problem in seven],
        [_random(problem).outage_percent for problem in seven],
        [problem.outage_percent(problem.full_bits()) for problem in seven],
    )
    samples = (
        [problem.full_bits().sum() / 1e6 for problem in low],
        [problem.full_bits().sum() / 1e6 for problem in zenith],
        [outcome.outage_percent for outcome in by_greedy],
        [outcome.sent_mbit for outcome in by_greedy],
        [outcome.saving_percent for outcome in by_greedy],
        [outcome.outage_percent for outcome in by_random],
        [outcome.sent_mbit for outcome in by_random],
        max(seven_outages, key=sum),
        [optimal_outage_percent(problem) for problem in seven],
        [problem.active.sum() for problem in seven],
    )
    return [np.array(each, dtype=float) for each in samples]


def _random(problem: Reread) -> Outcome:
    return _outcome(problem, algorithms.random(cast(Problem, problem)))


def _outcome(problem: Reread, pattern: Bools) -> Outcome:
    bits = problem.bits(pattern)
    return Outcome(
        outage_percent=problem.outage_percent(bits),
        sent_mbit=np.minimum(bits, problem.demand_bits).sum() / 1e6,
        saving_percent=100 * (1 - pattern[problem.active].mean()),
    )
