"""A bit counts for more, the less its user has had of late."""

import numpy as np
from numpy.typing import NDArray

from beamhop import Problem


class ProportionalFair:
    """Fill each slot so as to raise the sum of the logarithms of the users' averages. Make one for each run.

    An average forgets with a time constant of `window_cycles`. Bits beyond a user's queue do not count.
    """

    def __init__(self, *, window_cycles: float = 20, beams_per_slot: int = 0) -> None:
        if not window_cycles >= 1:
            raise ValueError(f"window_cycles must be 1 or more, not {window_cycles}")
        if beams_per_slot < 0:
            raise ValueError(f"beams_per_slot must be 0 or more, not {beams_per_slot}")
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
    promise = np.bincount(problem.beam_of_user, np.log1p(weights * np.minimum(alone, left)), problem.beams)
    lit, best = np.zeros(problem.beams, dtype=bool), 0.0
    for beam in np.argsort(-promise, kind="stable"):
        if promise[beam] == 0:
            break
        if np.count_nonzero(problem.satellite_of_beam[lit] == problem.satellite_of_beam[beam]) == most_lit:
            continue
        lit[beam] = True
        value = float(np.log1p(weights * np.minimum(problem.slot_bits(lit), left)).sum())
        lit[beam], best = value > best, max(value, best)
    return lit
