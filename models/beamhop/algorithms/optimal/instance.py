"""One cycle's problem, the best pattern so far, and the bounds that close in on it."""

import time

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import kernel
from beamhop.problem import Problem
from beamhop.traffic.queues import ROUNDING


class Instance:
    """All the stages share the instance: some submit patterns to it, and others raise its `lower_bounds`."""

    def __init__(self, problem: Problem, time_limit_s: float) -> None:
        self._end_s = time.perf_counter() + time_limit_s
        self.problem = problem
        self.link = problem._link
        self.rows = len(self.link.beams)
        self.slots = problem.slots
        self.users = len(problem.due_bits)
        self.max_lit = min(problem.max_lit, self.rows)
        self.monotone = self.link.settings.precoder == "none"  # lighting a beam raises no other beam's rates
        self.due = problem.due_bits / (1 + ROUNDING)  # as the queues forgive, so no order of a sum decides
        self.idle_users = int(np.count_nonzero(self.due == 0))  # served by any pattern
        self.row_of_user = np.searchsorted(self.link.beams, problem.beam_of_user)  # if it has bits waiting

        self.pattern = np.zeros((problem.beams, self.slots), dtype=bool)
        self.served = self.idle_users
        self.lit = 0
        self.most_lit = self.max_lit * self.slots
        self.lower_bounds = np.zeros(self.users + 1, dtype=np.int64)
        """[n]: serving n users or more takes at least this many lit beam-slots. Above `most_lit`, none do."""

    @property
    def served_bound(self) -> int:
        """No pattern serves more users than this."""
        return int(np.count_nonzero(self.lower_bounds <= self.most_lit)) - 1

    @property
    def lit_bound(self) -> int:
        """No pattern that serves as many users as the best so far lights fewer beam-slots than this."""
        return int(self.lower_bounds[self.served])

    @property
    def proven(self) -> bool:
        """Whether the best pattern so far meets both bounds."""
        return self.lit == self.lit_bound and self.served == self.served_bound

    def servable(self, rate_bounds: Floats) -> Ints:
        """Return the users who have bits due, and whom a whole cycle at their rate bound would serve."""
        return np.flatnonzero((self.due > 0) & (rate_bounds * self.slots >= self.due))

    def seconds_left(self) -> float:
        """Return the time until the limit, which is negative once that has passed."""
        return self._end_s - time.perf_counter()

    def submit(self, pattern: Bools) -> Bools:
        """Keep a pattern if the real rates show it to be strictly better. Return whom it serves."""
        serves = self.problem.bits(pattern) >= self.due
        served = int(np.count_nonzero(serves))
        lit = int(np.count_nonzero(pattern))
        if (served, -lit) > (self.served, -self.lit):
            self.pattern = pattern.copy()
            self.served = served
            self.lit = lit
        return serves

    def raise_bounds(self, lower_bounds: Ints) -> None:
        """Keep the higher of each lower bound in hand and the one given."""
        self.lower_bounds = np.maximum(self.lower_bounds, lower_bounds)

    def settle(self) -> None:
        """Record that nothing beats the best pattern so far."""
        self.lower_bounds[self.served] = self.lit
        self.lower_bounds[self.served + 1 :] = self.most_lit + 1


def knapsack_bounds(instance: Instance, rate_bounds: Floats) -> Ints:
    """Return `Instance.lower_bounds` as if every lit slot gave each user of its beam the rate bound."""
    servable = instance.servable(rate_bounds)
    rows = instance.row_of_user[servable]
    needs = np.ceil(instance.due[servable] / rate_bounds[servable]).astype(np.int64)
    order = np.lexsort((needs, rows))
    starts = np.searchsorted(rows[order], np.arange(instance.rows + 1))
    lower_bounds = np.full(instance.users + 1, instance.most_lit + 1)
    lower_bounds[: instance.idle_users + 1] = 0
    knapsack(starts, needs[order], lower_bounds)
    return lower_bounds


@kernel
def knapsack(starts: Ints, needs: Ints, lower_bounds: Ints) -> None:
    """Lower each `lower_bounds[n]` to the fewest beam-slots that serve n users, given those who need none.

    A row's needs are `needs[starts[row]:starts[row + 1]]`. They rise, so meeting one meets those before it.
    """
    for row in range(len(starts) - 1):
        for served in range(len(lower_bounds) - 1, 0, -1):
            for own in range(min(served, starts[row + 1] - starts[row])):
                lit = lower_bounds[served - own - 1] + needs[starts[row] + own]
                lower_bounds[served] = min(lower_bounds[served], lit)
