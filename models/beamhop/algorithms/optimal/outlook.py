"""Prepare the bounds on the rates of a slot whose beams are only partly decided."""

from collections.abc import Generator

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.arrays import Ints
from beamhop.kernels.optimal.outlook import Outlook, fill_leaves

_TREE_ENTRIES = 2**23  # 64 MB
_LEAVES_AT_ONCE = 256


def has_outlook(goal: Goal) -> bool:
    """Return whether the outlook needs no tree, or one that is small enough to keep."""
    return goal.monotone or goal.users << (goal.rows + 1) <= _TREE_ENTRIES


def make_outlook(goal: Goal, order: Ints) -> Generator[None, None, Outlook]:
    """Return the outlook for rows that are decided in this order. Yield after each piece of work."""
    if goal.monotone:
        return Outlook(order, np.empty((0, goal.users)))
    leaves = 1 << goal.rows
    tree = np.zeros((2 * leaves, goal.users))
    for first in range(leaves, 2 * leaves, _LEAVES_AT_ONCE):
        fill_leaves(goal.link, order, goal.max_lit, first, tree[first : first + _LEAVES_AT_ONCE])
        yield
    for depth in reversed(range(goal.rows)):
        children = tree[2 << depth : 4 << depth]
        np.maximum(children[::2], children[1::2], out=tree[1 << depth : 2 << depth])
    return Outlook(order, tree)
