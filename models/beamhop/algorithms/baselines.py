"""The literature's usual baselines. They use public names only, so a copy can be the start of your own."""

import math

import numpy as np
from numpy.typing import NDArray

from beamhop import Problem

_FLIPS = 2  # beam-slots that mutate in a child, on average


def round_robin(problem: Problem, *, beams_per_slot: int = 0) -> NDArray[np.bool_]:
    """Each slot lights the next `beams_per_slot` active beams, passing over those with nothing left to send.

    A beam keeps its place in the line from cycle to cycle, even while it is idle.
    0 stands for the cap or, with no cap, a quarter of all beams. Each satellite counts its own.
    """
    _check(beams_per_slot)
    satellites = problem.satellite_of_beam
    quarters = [math.ceil(beams / 4) for beams in np.bincount(satellites[satellites >= 0])]
    usual = [problem.max_lit] * len(quarters) if problem.max_lit < problem.beams else quarters
    counts = [min(beams_per_slot or count, problem.max_lit) for count in usual]
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    # A user with no sub-band can be sent nothing in this cycle.
    left = problem.demand_bits * (problem.subbands_of_user > 0)
    line = _line(problem, beams_per_slot)
    for slot in range(problem.slots):
        has_bits = np.bincount(problem.beam_of_user, left, problem.beams) > 0
        waiting = np.flatnonzero(has_bits[line])
        fronts = [waiting[satellites[line[waiting]] == own][:count] for own, count in enumerate(counts)]
        turns = np.sort(np.concatenate(fronts))
        pattern[line[turns], slot] = True
        line[:] = np.append(np.delete(line, turns), line[turns])
        left = np.maximum(left - problem.slot_bits(pattern[:, slot]), 0)
    return pattern


def _line(problem: Problem, beams_per_slot: int) -> NDArray[np.int64]:
    """Return the beams as the last cycle left them, the longest dark first, to be changed in place."""
    lines = problem.memory.setdefault(("round_robin", beams_per_slot), {-1: np.arange(problem.beams)})
    last = max(cycle for cycle in lines if cycle < problem.cycle)  # so a second call repeats the first
    for cycle in lines.keys() - {-1, last}:
        del lines[cycle]
    line: NDArray[np.int64] = lines[last].copy()
    lines[problem.cycle] = line
    return line


def max_queue(problem: Problem, *, spacing_km: float = 0, beams_per_slot: int = 0) -> NDArray[np.bool_]:
    """Each slot lights the beams with the most bits left, up to the cap and at least `spacing_km` apart.

    With no cap, no spacing and no `beams_per_slot`, every beam is lit until it has nothing left to send.
    """
    _check(beams_per_slot)
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    # A user with no sub-band can be sent nothing in this cycle.
    left = problem.demand_bits * (problem.subbands_of_user > 0)
    # Equal queues are common, and must not always fall to the same beam.
    shuffled = np.argsort(problem.rng.random(problem.beams))
    most_lit = min(beams_per_slot or problem.max_lit, problem.max_lit)
    for lit in pattern.T:
        queues = np.bincount(problem.beam_of_user, left, problem.beams)
        waiting = shuffled[queues[shuffled] > 0]
        longest_first = waiting[np.argsort(-queues[waiting], kind="stable")]
        lit[_first_that_fit(problem, longest_first, most_lit, spacing_km)] = True
        left = np.maximum(left - problem.slot_bits(lit), 0)
    return pattern


def longest_delay(problem: Problem, *, spacing_km: float = 0, beams_per_slot: int = 0) -> NDArray[np.bool_]:
    """Return a pattern whose slots light the beams with the oldest bits, at least `spacing_km` apart.

    Age is counted in cycles. Of beams whose oldest bits are equally old, the longer queue goes first.
    Each satellite lights up to `beams_per_slot` beams, and never more than the cap.
    """
    _check(beams_per_slot)
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    # A user's bits in the order in which they leave. A user with no sub-band can be sent nothing.
    bits = problem.bits_by_class.transpose(1, 2, 0) * (problem.subbands_of_user > 0)[:, None, None]
    age_of_bits = (problem.deadline_cycles - np.arange(bits.shape[1])[:, None]) * (bits > 0)
    age_of_bits = age_of_bits.reshape(len(bits), -1)
    left = bits.reshape(len(bits), -1).cumsum(axis=1)
    # Equal queues are common, and must not always fall to the same beam.
    lots = problem.rng.random(problem.beams)
    most_lit = min(beams_per_slot or problem.max_lit, problem.max_lit)
    for lit in pattern.T:
        ages = np.zeros(problem.beams, dtype=np.int64)
        np.maximum.at(ages, problem.beam_of_user, (age_of_bits * (left > 0)).max(axis=1))
        queues = np.bincount(problem.beam_of_user, left[:, -1], problem.beams)
        oldest_first = np.lexsort((lots, -queues, -ages))[: np.count_nonzero(ages)]
        lit[_first_that_fit(problem, oldest_first, most_lit, spacing_km)] = True
        left = np.maximum(left - problem.slot_bits(lit)[:, None], 0)
    return pattern


def _first_that_fit(
    problem: Problem, beams: NDArray[np.int64], most_lit: int, spacing_km: float
) -> NDArray[np.int64]:
    """Return those of the beams that find room on their satellite, and no earlier one too near."""
    satellites = problem.satellite_of_beam
    room = [most_lit] * (satellites.max() + 1)
    if not spacing_km:
        own = satellites[beams]
        return np.concatenate([beams[own == satellite][:most_lit] for satellite in range(len(room))])
    allowed = satellites >= 0
    chosen: list[int] = []
    for beam, satellite in zip(beams.tolist(), satellites[beams].tolist(), strict=True):
        if allowed[beam] and room[satellite]:
            chosen.append(beam)
            room[satellite] -= 1
            distances_km = np.linalg.norm(problem.beam_centres_km - problem.beam_centres_km[beam], axis=1)
            allowed &= distances_km >= spacing_km - 1e-6  # exactly so far apart passes, however it rounds
    return np.array(chosen, dtype=np.int64)


class ProportionalFair:
    """Fill each slot so as to raise the sum of the logarithms of the users' averages. Make one for each run.

    An average forgets with a time constant of `window_cycles`. Bits beyond a user's queue do not count.
    """

    def __init__(self, *, window_cycles: float = 20, beams_per_slot: int = 0) -> None:
        if not window_cycles >= 1:
            raise ValueError(f"window_cycles must be 1 or more, not {window_cycles}")
        _check(beams_per_slot)
        self._window_cycles = window_cycles
        self._beams_per_slot = beams_per_slot
        self._past_bits: NDArray[np.float64] | float = 0.0  # the average, times the window

    def __call__(self, problem: Problem) -> NDArray[np.bool_]:
        self._past_bits = (self._past_bits + problem.last_delivered_bits) * (1 - 1 / self._window_cycles)
        alone, sent = np.zeros((2, len(problem.demand_bits)))
        for beam in np.flatnonzero(problem.active):
            alone += problem.slot_bits(np.arange(problem.beams) == beam)
        pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
        most_lit = min(self._beams_per_slot or problem.max_lit, problem.max_lit)
        for slot in range(problem.slots):
            left = problem.demand_bits - sent
            weights = 1 / (self._past_bits + sent + 1)  # the one bit keeps a newcomer's weight finite
            pattern[:, slot] = _fill_slot(problem, alone, left, weights, most_lit)
            sent = np.minimum(sent + problem.slot_bits(pattern[:, slot]), problem.demand_bits)
        return pattern


def _fill_slot(
    problem: Problem,
    alone: NDArray[np.float64],
    left: NDArray[np.float64],
    weights: NDArray[np.float64],
    most_lit: int,
) -> NDArray[np.bool_]:
    """Try the beams in the order of what each would add alone; keep those that add more than they spoil."""
    gains = np.bincount(problem.beam_of_user, np.log1p(weights * np.minimum(alone, left)), problem.beams)
    lit, best = np.zeros(problem.beams, dtype=bool), 0.0
    for beam in np.argsort(-gains, kind="stable"):
        if gains[beam] == 0:
            break
        if np.count_nonzero(problem.satellite_of_beam[lit] == problem.satellite_of_beam[beam]) == most_lit:
            continue
        lit[beam] = True
        value = float(np.log1p(weights * np.minimum(problem.slot_bits(lit), left)).sum())
        lit[beam], best = value > best, max(value, best)
    return lit


def genetic(problem: Problem, *, population: int = 20, generations: int = 50) -> NDArray[np.bool_]:
    """Start from random patterns. Each generation doubles them, and the fitter half lives on.

    The fitter pattern sends more users all that waits, or as many with fewer lit beam-slots.
    """
    if population < 1:
        raise ValueError(f"population must be 1 or more, not {population}")
    rng, shape = problem.rng, (population, problem.beams, problem.slots)
    cells = max(1, int(problem.active.sum()) * problem.slots)
    density = rng.random((population, 1, 1))
    patterns = _make_valid(problem, rng.random(shape) < density)
    costs = np.array([_cost(problem, pattern) for pattern in patterns])
    for _ in range(generations):
        # Each parent wins a tournament of two, and a child takes each beam's slots from either parent.
        a, b = rng.integers(population, size=(2, 2, population))
        mothers, fathers = patterns[np.where(costs[a] < costs[b], a, b)]
        children = np.where(rng.random((population, problem.beams, 1)) < 0.5, mothers, fathers)
        children = _make_valid(problem, children ^ (rng.random(shape) < min(0.5, _FLIPS / cells)))
        costs = np.append(costs, [_cost(problem, child) for child in children])
        fittest = np.argsort(costs, kind="stable")[:population]
        patterns, costs = np.concatenate([patterns, children])[fittest], costs[fittest]
    best: NDArray[np.bool_] = patterns[costs.argmin()]
    return best


def _cost(problem: Problem, pattern: NDArray[np.bool_]) -> int:
    """One user left short outweighs all the beam-slots there are."""
    short = np.count_nonzero(problem.bits(pattern) < problem.demand_bits)
    return int(short * (pattern.size + 1) + np.count_nonzero(pattern))


def _make_valid(problem: Problem, patterns: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Darken the beams that are not active, and all but `max_lit` of a satellite's in a slot."""
    patterns = patterns & problem.active[:, None]
    if problem.max_lit < problem.beams:
        lots = patterns * (1 + problem.rng.random(patterns.shape))
        for satellite in range(problem.satellite_of_beam.max() + 1):
            own = problem.satellite_of_beam == satellite
            patterns[:, own] &= (-lots[:, own]).argsort(axis=1).argsort(axis=1) < problem.max_lit
    return patterns


def _check(beams_per_slot: int) -> None:
    if beams_per_slot < 0:
        raise ValueError(f"beams_per_slot must be 0 or more, not {beams_per_slot}")
