"""The most that each user can still get from a slot whose beams are only partly decided."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.optimal.goal import Goal
from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import clear, light, lit_rows, row_bits

OPEN, DARK, LIT = range(3)  # what is known of a cell: one beam in one slot
_TREE_ENTRIES = 2**23  # 64 MB
_LEAVES_AT_ONCE = 256


class Outlook(NamedTuple):
    """Without a precoder the tree is empty, and rows may be decided in any order.

    With one, node 1 is the tree's root, and node n at depth d has the children 2n, with row `order[d]` dark,
    and 2n + 1, with it lit. A node holds each user's most bits over the lit sets below it.
    """

    order: Ints
    tree: Floats  # (node, user)


def has_outlook(goal: Goal) -> bool:
    return goal.monotone or goal.users << (goal.rows + 1) <= _TREE_ENTRIES


def make_outlook(goal: Goal, order: Ints) -> Generator[None, None, Outlook]:
    if goal.monotone:
        return Outlook(order, np.empty((0, goal.users)))
    leaves = 1 << goal.rows
    tree = np.zeros((2 * leaves, goal.users))
    for first in range(leaves, 2 * leaves, _LEAVES_AT_ONCE):
        _fill_leaves(goal.link, order, goal.max_lit, first, tree[first : first + _LEAVES_AT_ONCE])
        yield
    for depth in reversed(range(goal.rows)):
        children = tree[2 << depth : 4 << depth]
        np.maximum(children[::2], children[1::2], out=tree[1 << depth : 2 << depth])
    return Outlook(order, tree)


@kernel
def _fill_leaves(link: ChannelMatrices, order: Ints, max_lit: int, first: int, bits: Floats) -> None:
    for leaf in range(len(bits)):
        clear(link, 0)
        for depth in range(len(order)):
            if (first + leaf) >> (len(order) - 1 - depth) & 1:
                light(link, 0, order[depth])
        if len(lit_rows(link, 0)) <= max_lit:
            for row in lit_rows(link, 0):
                row_bits(link, 0, row, bits[leaf])


@inner
def look_ahead(link: ChannelMatrices, outlook: Outlook, cells: Ints, bits: Floats) -> None:
    """Fill `bits[user]` for the rows that are not dark in a slot's `cells`. Exact once none is open."""
    if len(outlook.tree):
        node = 1
        for row in outlook.order:
            if cells[row] != OPEN:
                node = 2 * node + (cells[row] == LIT)
        for user in range(len(bits)):
            bits[user] = outlook.tree[node, user]
        return
    for row in range(len(cells)):
        if cells[row] != DARK:  # it does best if every other open row stays dark
            clear(link, 0)
            for other in range(len(cells)):
                if other == row or cells[other] == LIT:
                    light(link, 0, other)
            row_bits(link, 0, row, bits)
