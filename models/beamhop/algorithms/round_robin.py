"""Beams take turns, whatever their queues and channels."""

import math

import numpy as np

from beamhop.arrays import Bools
from beamhop.problem import Problem


def round_robin(problem: Problem, *, beams_per_slot: int = 0) -> Bools:
    """Each slot lights the next `beams_per_slot` active beams, passing over those with nothing left to send.

    0 stands for the cap or, with no cap, a quarter of all beams.
    """
    if beams_per_slot < 0:
        raise ValueError(f"beams_per_slot must be 0 or more, not {beams_per_slot}")
    usual = problem.max_lit if problem.max_lit < problem.beams else math.ceil(problem.beams / 4)
    count = min(beams_per_slot or usual, problem.max_lit)
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    # A user with no sub-band can be sent nothing in this cycle.
    left = problem.demand_bits * np.isin(np.arange(len(problem.demand_bits)), problem.user_of_subband)
    line = np.roll(np.flatnonzero(problem.active), -problem.cycle * problem.slots * count)
    for slot in range(problem.slots):
        line = line[np.bincount(problem.beam_of_user, left, problem.beams)[line] > 0]
        pattern[line[:count], slot] = True
        line = np.roll(line, -count)
        left = np.maximum(left - problem.slot_bits(pattern[:, slot]), 0)
    return pattern
