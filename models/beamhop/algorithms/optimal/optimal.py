"""The optimum, Algorithm 3: most users served, then fewest lit beam-slots."""

import math
from typing import NamedTuple

from beamhop.algorithms.optimal.goal import Goal
from beamhop.algorithms.optimal.solver import Solver
from beamhop.algorithms.optimal.warm_up import warm_up
from beamhop.arrays import Bools
from beamhop.problem import Problem


class Certificate(NamedTuple):
    """A certificate bounds the optimum. When `proven`, both bounds equal the answer's figures."""

    proven: bool
    """No pattern is better than the answer."""
    served_bound: int
    """No pattern serves more users."""
    lit_slots_bound: int
    """No pattern that serves as many users as the answer lights fewer beam-slots."""


class Optimal:
    """Find the best pattern for what is due, or the best within `time_limit_s`. `certificate` says which."""

    certificate = Certificate(proven=True, served_bound=0, lit_slots_bound=0)
    """The certificate of the latest call."""

    def __init__(self, *, time_limit_s: float = 2.0) -> None:
        if not 0 < time_limit_s < math.inf:
            raise ValueError(f"time_limit_s must be a finite number above 0, not {time_limit_s}")
        self._time_limit_s = time_limit_s

    @property
    def extra_columns(self) -> dict[str, float]:
        """The certificate, as a run saves it with each cycle."""
        return self.certificate._asdict()

    def __call__(self, problem: Problem) -> Bools:
        """Return the cycle's pattern, and set `certificate`."""
        warm_up()
        goal = Goal(problem, self._time_limit_s)
        Solver(goal).run()
        self.certificate = Certificate(goal.proven, goal.served_bound, goal.lit_bound)
        return goal.pattern
