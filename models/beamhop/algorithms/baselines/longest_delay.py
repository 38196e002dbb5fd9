"""The beams whose bits have waited longest go first."""

import numpy as np
from numpy.typing import NDArray

from beamhop import Problem


def longest_delay(problem: Problem, *, spacing_km: float = 0, beams_per_slot: int = 0) -> NDArray[np.bool_]:
    """Return a pattern whose slots light the beams with the oldest bits, at least `spacing_km` apart.

    Age is counted in cycles. Of beams whose oldest bits are equally old, the longer queue goes first.
    Each satellite lights up to `beams_per_slot` beams, and never more than the cap.
    """
    if beams_per_slot < 0:
        raise ValueError(f"beams_per_slot must be 0 or more, not {beams_per_slot}")
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    # Column c has the bits with c cycles left or fewer. A user with no sub-band can be sent nothing.
    left = problem.bits_by_deadline.cumsum(axis=1) * (problem.subbands_of_user > 0)[:, None]
    # Equal queues are common, and must not always fall to the same beam.
    lots = problem.rng.random(problem.beams)
    most_lit = min(beams_per_slot or problem.max_lit, problem.max_lit)
    for lit in pattern.T:
        ages = np.zeros(problem.beams, dtype=np.int64)
        np.maximum.at(ages, problem.beam_of_user, (left > 0).sum(axis=1))
        queues = np.bincount(problem.beam_of_user, left[:, -1], problem.beams)
        oldest_first = np.lexsort((lots, -queues, -ages))[: np.count_nonzero(ages)]
        lit[_first_that_fit(problem, oldest_first, most_lit, spacing_km)] = True
        left = np.maximum(left - problem.slot_bits(lit)[:, None], 0)
    return pattern


def _first_that_fit(
    problem: Problem, beams: NDArray[np.int64], most_lit: int, spacing_km: float
) -> list[int]:
    """Return those of the beams that find room on their satellite, and no earlier one too near."""
    satellites = problem.satellite_of_beam
    room = [most_lit] * (satellites.max() + 1)
    allowed = satellites >= 0
    chosen: list[int] = []
    for beam, satellite in zip(beams.tolist(), satellites[beams].tolist(), strict=True):
        if allowed[beam] and room[satellite]:
            chosen.append(beam)
            room[satellite] -= 1
            if spacing_km:
                distances_km = np.linalg.norm(problem.beam_centres_km - problem.beam_centres_km[beam], axis=1)
                allowed &= distances_km >= spacing_km - 1e-6  # exactly so far apart passes, however it rounds
    return chosen
