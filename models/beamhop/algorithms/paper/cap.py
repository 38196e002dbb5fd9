"""Bring a pattern that was made without the cap under it."""

import numpy as np

from beamhop.arrays import Bools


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
