"""The first bounds, which leave out the harm that beams do to each other."""

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import kernel


def knapsack_floors(goal: Goal, ceilings: Floats) -> Ints:
    """`Goal.floors`, if every lit slot gave every user of its beam the ceiling."""
    hopeful = goal.hopeful(ceilings)
    rows, needs = goal.row_of_user[hopeful], np.ceil(goal.due[hopeful] / ceilings[hopeful]).astype(np.int64)
    order, floors = np.lexsort((needs, rows)), np.full(goal.users + 1, goal.most_lit + 1)
    floors[: goal.content + 1] = 0
    _knapsack(np.searchsorted(rows[order], np.arange(goal.rows + 1)), needs[order], floors)
    return floors


@kernel
def _knapsack(starts: Ints, needs: Ints, floors: Ints) -> None:
    """A row's needs are `needs[starts[row]:starts[row + 1]]`, rising: meeting one meets those before it."""
    for row in range(len(starts) - 1):
        for served in range(len(floors) - 1, 0, -1):
            for own in range(min(served, starts[row + 1] - starts[row])):
                floors[served] = min(floors[served], floors[served - own - 1] + needs[starts[row] + own])
