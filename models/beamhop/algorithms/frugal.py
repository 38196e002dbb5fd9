"""Serve the most users, then spend the least power."""

import numpy as np

from beamhop.algorithms.frugal_search import Goals, anneal
from beamhop.algorithms.greedy import greedy
from beamhop.arrays import Bools
from beamhop.problem import Problem


class Frugal:
    """Anneal from greedy's pattern, for `steps` steps."""

    def __init__(self, *, steps: int = 12_000) -> None:
        self._steps = steps

    def __call__(self, problem: Problem) -> Bools:
        pattern, due = greedy(problem), problem.due_bits
        if problem.active.any():
            goals = Goals(np.where(due > 0, due, 1.0)[None], (due > 0)[None].astype(float))
            anneal(problem._link, goals, pattern, problem.max_lit, self._steps, problem.rng)
        return pattern
