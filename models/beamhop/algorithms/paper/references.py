"""The paper's references, Algorithms 4 and 5, and a way to bring a pattern under the cap."""

import numpy as np

from beamhop.arrays import Bools
from beamhop.problem import Problem


def random(problem: Problem) -> Bools:
    """Light each active beam in each slot with probability ½. One left dark gets the last slot."""
    pattern = problem.rng.random((problem.beams, problem.slots)) < 0.5
    pattern[:, -1] |= ~pattern.any(axis=1)
    pattern[~problem.active] = False
    return keep_to_caps(pattern, problem)


def full(problem: Problem) -> Bools:
    """Light every beam that has a user, all the time. As the reference, it ignores the cap."""
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    pattern[problem.beam_of_user] = True
    return pattern


def keep_to_caps(pattern: Bools, problem: Problem) -> Bools:
    """Return the pattern with each satellite's beams under the cap."""
    if problem.max_lit < problem.beams:
        for satellite in range(problem._link.satellites):
            own = problem.satellite_of_beam == satellite
            pattern[own] = keep_to_cap(pattern[own], problem.max_lit, problem.rng)
    return pattern


def keep_to_cap(pattern: Bools, max_lit: int, rng: np.random.Generator) -> Bools:
    """An overfull slot keeps a random subset. The other beams move to slots with room, or lose the slot."""
    if max_lit >= len(pattern):
        return pattern
    load = pattern.sum(axis=0)
    for slot in np.flatnonzero(load > max_lit):
        for beam in rng.permutation(np.flatnonzero(pattern[:, slot])):
            room = np.flatnonzero((load < max_lit) & ~pattern[beam])
            if load[slot] > max_lit and len(room):
                target = room[rng.integers(len(room))]
                pattern[beam, slot], pattern[beam, target] = False, True
                load[slot] -= 1
                load[target] += 1
        pattern[rng.permutation(np.flatnonzero(pattern[:, slot]))[max_lit:], slot] = False
    return pattern
