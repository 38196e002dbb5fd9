"""What `optimal` aims at, and the best answer so far."""

import time

import numpy as np

from beamhop.arrays import Bools
from beamhop.precoding import NONE
from beamhop.problem import Problem

_ROUNDING = 1e-9  # the queues forgive as much, so the order of a sum never decides who is served


class Goal:
    """Most users served, then fewest lit beam-slots, as one cost: `loss` × users not served + lit beam-slots."""

    def __init__(self, problem: Problem, time_limit_s: float) -> None:
        self._end_s = time.perf_counter() + time_limit_s
        self.problem, self.link = problem, problem._link
        self.rows, self.slots, self.users = len(self.link.beams), problem.slots, len(problem.due_bits)
        self.max_lit = min(problem.max_lit, self.rows)
        self.due = problem.due_bits / (1 + _ROUNDING)
        self.row_of_user = np.searchsorted(
            self.link.beams, problem.beam_of_user
        )  # of those with bits waiting
        self.monotone = self.link.precoder == NONE  # lighting a beam raises no other beam's rates
        self.loss = self.rows * self.slots + 1
        self.pattern = np.zeros((problem.beams, self.slots), dtype=bool)
        self.lost, self.lit = int(np.count_nonzero(self.due)), 0

    @property
    def cost(self) -> int:
        return self.lost * self.loss + self.lit

    def seconds_left(self) -> float:
        return self._end_s - time.perf_counter()

    def offer(self, pattern: Bools) -> None:
        """Keep a pattern if the real rates show it to be strictly better."""
        lost, lit = (
            int(np.count_nonzero(self.problem.bits(pattern) < self.due)),
            int(np.count_nonzero(pattern)),
        )
        if (lost, lit) < (self.lost, self.lit):
            self.pattern, self.lost, self.lit = pattern.copy(), lost, lit
