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


def _first_that_fit(
    problem: Problem, beams: NDArray[np.int64], most_lit: int, spacing_km: float
) -> NDArray[np.int64]:
    """Return those of the beams that find room on their satellite, and no earlier one too near."""
    satellites = problem.satellite_of_beam[beams]
    room = np.full(problem.satellite_of_beam.max() + 1, most_lit)
    if not spacing_km:
        return np.concatenate([beams[satellites == own][:most_lit] for own in range(len(room))])
    centres_km = problem.beam_centres_km[beams]
    allowed = satellites >= 0
    chosen = []
    while (fits := allowed & (room[satellites] > 0)).any():
        first = fits.argmax()
        chosen.append(first)
        room[satellites[first]] -= 1
        # The millimetre lets beams that are exactly so far apart pass, however that rounds.
        allowed &= np.linalg.norm(centres_km - centres_km[first], axis=1) >= spacing_km - 1e-6
        allowed[first] = False
    return beams[chosen]
