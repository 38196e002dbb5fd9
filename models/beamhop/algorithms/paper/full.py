"""Full illumination, the paper's Algorithm 5."""

import numpy as np

from beamhop.arrays import Bools
from beamhop.problem import Problem


def full(problem: Problem) -> Bools:
    """Light every beam that has a user, all the time. As the reference, it ignores the cap."""
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    pattern[problem.beam_of_user] = True
    return pattern
