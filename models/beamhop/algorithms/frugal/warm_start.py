"""An earlier answer, from which `Frugal` starts if the problem has hardly changed."""

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.problem import Problem

_ALIKE = 1.4  # the ratio within which a user's load counts as unchanged
_MOST_CHANGED = 0.2  # of the users


class WarmStart:
    """A problem's answer. A user's *load* is its waiting bits over the sub-bands that it holds."""

    def __init__(self, problem: Problem, pattern: Bools) -> None:
        self.pattern = pattern.copy()
        self._cycle = problem.cycle
        self._max_lit = problem.max_lit
        self._active = problem.active
        self._satellite_of_beam = problem.satellite_of_beam
        self._loads = _loads(problem)

    def suits(self, problem: Problem) -> bool:
        """Return whether a later problem has the same beams and cap, like loads, and only due bits."""
        loads = _loads(problem)
        if not (
            loads.shape == self._loads.shape
            and problem.slots == self.pattern.shape[1]
            and problem.max_lit == self._max_lit
            and problem.cycle > self._cycle
            and np.array_equal(problem.active, self._active)
            and np.array_equal(problem.satellite_of_beam, self._satellite_of_beam)
            and np.array_equal(problem.due_bits, problem.demand_bits)
        ):
            return False
        changed = (loads > _ALIKE * self._loads) | (self._loads > _ALIKE * loads)
        return bool(changed.mean() <= _MOST_CHANGED)


def _loads(problem: Problem) -> Floats:
    return problem.demand_bits / np.maximum(problem.subbands_of_user, 1e-9)
