"""Beams take turns, whatever their queues and channels."""

import math

import numpy as np
from numpy.typing import NDArray

from beamhop import Problem


def round_robin(problem: Problem, *, beams_per_slot: int = 0) -> NDArray[np.bool_]:
    """Each slot lights the next `beams_per_slot` active beams, passing over those with nothing left to send.

    A beam keeps its place in the line from cycle to cycle, even while it is idle.
    0 stands for the cap or, with no cap, a quarter of all beams. Each satellite counts its own.
    """
    if beams_per_slot < 0:
        raise ValueError(f"beams_per_slot must be 0 or more, not {beams_per_slot}")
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
