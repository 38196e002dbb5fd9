"""Breed patterns."""

import numpy as np
from numpy.typing import NDArray

from beamhop import Problem

_FLIPS = 2  # beam-slots that mutate in a child, on average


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
