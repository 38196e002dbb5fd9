"""Run the branch and bound a piece at a time, against the best pattern so far."""

from collections.abc import Iterator

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.arrays import Floats, Ints
from beamhop.kernels.optimal.outlook import Outlook
from beamhop.kernels.optimal.search import BranchAndBound

_WORK_AT_ONCE = 1_000_000  # steps × users × slots: a few milliseconds


def hardest_first(goal: Goal, rate_bounds: Floats) -> Ints:
    """Return the rows by falling need of slots. The neediest show a dead end soonest."""
    servable = goal.servable(rate_bounds)
    needs = np.zeros(goal.rows)
    np.maximum.at(needs, goal.row_of_user[servable], goal.due[servable] / rate_bounds[servable])
    return np.argsort(-needs, kind="stable")


def search(goal: Goal, outlook: Outlook, rate_bounds: Floats) -> Iterator[None]:
    """Offer the goal ever better patterns, and settle it at the end. Yield after each piece of work."""
    tree = BranchAndBound(goal.link, outlook, rate_bounds, goal.due, goal.slots, goal.max_lit)
    steps = 1 + _WORK_AT_ONCE // (goal.users * goal.slots)
    while not tree.finished:
        rows = tree.advance(unserved=goal.users - goal.served, lit=goal.lit, steps=steps)
        if rows is not None:
            pattern = np.zeros_like(goal.pattern)
            pattern[goal.link.beams] = rows
            goal.offer(pattern)
        if tree.finished:
            goal.settle()
        yield
