"""The first bounds, which leave out the harm that beams do to each other."""

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.arrays import Floats, Ints
from beamhop.kernels.optimal.knapsack import knapsack


def knapsack_bounds(goal: Goal, rate_bounds: Floats) -> Ints:
    """Return `Goal.lower_bounds` as if every lit slot gave each user of its beam the rate bound."""
    servable = goal.servable(rate_bounds)
    rows = goal.row_of_user[servable]
    needs = np.ceil(goal.due[servable] / rate_bounds[servable]).astype(np.int64)
    order = np.lexsort((needs, rows))
    starts = np.searchsorted(rows[order], np.arange(goal.rows + 1))
    lower_bounds = np.full(goal.users + 1, goal.most_lit + 1)
    lower_bounds[: goal.idle_users + 1] = 0
    knapsack(starts, needs[order], lower_bounds)
    return lower_bounds
