"""The longest queues go first."""

import numpy as np
from numpy.typing import NDArray

from beamhop import Problem


def max_queue(problem: Problem, *, spacing_km: float = 0, beams_per_slot: int = 0) -> NDArray[np.bool_]:
    """Each slot lights the beams with the most bits left, up to the cap and at least `spacing_km` apart.

    With no cap, no spacing and no `beams_per_slot`, every beam is lit until it has nothing left to send.
    """
    if beams_per_slot < 0:
        raise ValueError(f"beams_per_slot must be 0 or more, not {beams_per_slot}")
    centres_km = problem.beam_centres_km
    # The millimetre lets beams that are exactly `spacing_km` apart pass, however their distance rounds.
    apart = np.linalg.norm(centres_km[:, None] - centres_km, axis=2) >= spacing_km - 1e-6
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    # A user with no sub-band can be sent nothing in this cycle.
    left = problem.demand_bits * (problem.subbands_of_user > 0)
    # Equal queues are common, and must not always fall to the same beam.
    lots = problem.rng.random(problem.beams)
    for lit in pattern.T:
        queues = np.bincount(problem.beam_of_user, left, problem.beams)
        allowed, room = queues > 0, min(beams_per_slot or problem.max_lit, problem.max_lit)
        for beam in np.lexsort((lots, -queues)):
            if room and allowed[beam]:
                lit[beam] = True
                allowed &= apart[beam]
                room -= 1
        left = np.maximum(left - problem.slot_bits(lit), 0)
    return pattern
