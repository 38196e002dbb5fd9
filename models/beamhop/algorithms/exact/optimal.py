"""The optimum, Algorithm 3: most users served, then fewest lit beam-slots."""

from typing import NamedTuple

import numpy as np

from beamhop.algorithms.exact.ceilings import ceiling_bits, most_served, slots_needed
from beamhop.algorithms.exact.goal import Goal
from beamhop.algorithms.exact.outlook import NO_TREE, grow_tree, tree_fits
from beamhop.algorithms.exact.search import Search
from beamhop.algorithms.greedy import greedy
from beamhop.arrays import Bools
from beamhop.problem import Problem


class Certificate(NamedTuple):
    """What is known of the optimum. When `proven`, both bounds equal the answer's figures."""

    proven: bool
    served_bound: int
    """No pattern serves more users."""
    lit_slots_bound: int
    """The optimum lights at least this many beam-slots."""


class Optimal:
    """The best pattern for what is due, or the best found in `time_limit_s`. `certificate` says which."""

    certificate: Certificate

    def __init__(self, *, time_limit_s: float = 2.0) -> None:
        self._time_limit_s = time_limit_s

    @staticmethod
    def warm_up(problem: Problem) -> None:
        """Load the kernels, so that no decision pays for it."""
        Optimal()(problem)

    def __call__(self, problem: Problem) -> Bools:
        goal = Goal(problem, self._time_limit_s)
        goal.offer(greedy(problem))
        ceilings = ceiling_bits(goal)
        served = most_served(goal, slots_needed(goal, ceilings))
        proven = goal.cost == (goal.users - served[-1]) * goal.loss + served.argmax()
        if not proven and (goal.monotone or tree_fits(goal)):
            load = np.zeros(goal.rows + 1)
            np.maximum.at(load, goal.row_of_user, goal.due / np.maximum(ceilings, 1e-9))
            order = np.argsort(-load[:-1], kind="stable")
            tree = NO_TREE if goal.monotone else grow_tree(goal, order)
            if tree is not None:
                search = Search(goal, order, tree)
                while not proven and goal.seconds_left() > 0:
                    proven = search.advance(2000)
        ours = goal.users - goal.lost
        self.certificate = (
            Certificate(True, ours, goal.lit)
            if proven
            else Certificate(False, int(served[-1]), int(np.searchsorted(served, ours)))
        )
        return goal.pattern
