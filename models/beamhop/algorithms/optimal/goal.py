"""What `optimal` aims at, the best pattern so far, and the bounds that close in on it."""

import time

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.link import matrices_of
from beamhop.kernels.precoding import NONE
from beamhop.problem import Problem

ROUNDING = 1e-9  # the queues forgive as much, so the order of a sum never decides who is served


class Goal:
    """Shared by all the stages: some offer it patterns, and others raise its `floors`."""

    def __init__(self, problem: Problem, time_limit_s: float) -> None:
        self._end_s = time.perf_counter() + time_limit_s
        self.problem, self.link = problem, matrices_of(problem._link)
        self.rows, self.slots, self.users = len(self.link.beams), problem.slots, len(problem.due_bits)
        self.max_lit = min(problem.max_lit, self.rows)
        self.monotone = self.link.precoder == NONE  # lighting a beam raises no other beam's rates
        self.due = problem.due_bits / (1 + ROUNDING)
        self.content = int(np.count_nonzero(self.due == 0))  # served by any pattern
        self.row_of_user = np.searchsorted(self.link.beams, problem.beam_of_user)  # if it has bits waiting

        self.pattern = np.zeros((problem.beams, self.slots), dtype=bool)
        self.served, self.lit = self.content, 0
        self.most_lit = self.max_lit * self.slots
        self.floors = np.zeros(self.users + 1, dtype=np.int64)
        """[n]: serving n users or more takes at least this many lit beam-slots. Above `most_lit`, none do."""

    @property
    def served_bound(self) -> int:
        return int(np.count_nonzero(self.floors <= self.most_lit)) - 1

    @property
    def lit_bound(self) -> int:
        """The optimum serves no fewer users than the best pattern so far."""
        return int(self.floors[self.served])

    @property
    def proven(self) -> bool:
        return self.lit == self.lit_bound and self.served == self.served_bound

    def hopeful(self, ceilings: Floats) -> Ints:
        """The users who have bits due, and whom a whole cycle at their ceiling would serve."""
        return np.flatnonzero((self.due > 0) & (ceilings * self.slots >= self.due))

    def seconds_left(self) -> float:
        return self._end_s - time.perf_counter()

    def offer(self, pattern: Bools) -> Bools:
        """Keep a pattern if the real rates show it to be strictly better. Return whom it serves."""
        serves = self.problem.bits(pattern) >= self.due
        served, lit = int(np.count_nonzero(serves)), int(np.count_nonzero(pattern))
        if (served, -lit) > (self.served, -self.lit):
            self.pattern, self.served, self.lit = pattern.copy(), served, lit
        return serves

    def raise_floors(self, floors: Ints) -> None:
        self.floors = np.maximum(self.floors, floors)

    def settle(self) -> None:
        """Record that nothing beats the best pattern so far."""
        self.floors[self.served] = self.lit
        self.floors[self.served + 1 :] = self.most_lit + 1
