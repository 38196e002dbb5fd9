"""The most that each user can still get from a slot whose beams are only partly decided."""

import numpy as np

from beamhop.algorithms.exact.goal import Goal
from beamhop.arrays import Floats, Ints
from beamhop.compiled.jit import inner, kernel
from beamhop.link import Link
from beamhop.slots import clear, light, lit_rows, row_bits

OPEN, DARK, LIT = range(3)  # what is known of one beam in one slot
NO_TREE = np.empty((0, 0))
_TREE_CELLS = 2**23  # 64 MB
_LEAVES_AT_ONCE = 256


def tree_fits(goal: Goal) -> bool:
    return bool(2 ** (goal.rows + 1) * goal.users <= _TREE_CELLS)


def grow_tree(goal: Goal, order: Ints) -> Floats | None:
    """(node, user): the most bits over all lit sets below a node. None if time runs out.

    Node 1 is the root. The children of node n at depth d are 2n, with row `order[d]` dark, and 2n + 1.
    """
    leaves = 2**goal.rows
    tree = np.zeros((2 * leaves, goal.users))
    for first in range(leaves, 2 * leaves, _LEAVES_AT_ONCE):
        if goal.seconds_left() <= 0:
            return None
        _fill_leaves(goal.link, order, goal.max_lit, first, tree[first : first + _LEAVES_AT_ONCE])
    for depth in reversed(range(goal.rows)):
        level = 2**depth
        np.maximum(
            tree[2 * level : 4 * level : 2], tree[2 * level + 1 : 4 * level : 2], out=tree[level : 2 * level]
        )
    return tree


@kernel
def _fill_leaves(link: Link, order: Ints, max_lit: int, first: int, bits: Floats) -> None:
    for leaf in range(len(bits)):
        clear(link, 0)
        for depth in range(len(order)):
            if (first + leaf) >> (len(order) - 1 - depth) & 1:
                light(link, 0, order[depth])
        if len(lit_rows(link, 0)) <= max_lit:
            for row in lit_rows(link, 0):
                row_bits(link, 0, row, bits[leaf])


@inner
def look_up(tree: Floats, order: Ints, cells: Ints, bits: Floats) -> None:
    """Under any precoder. `cells` is one slot's, by row, and is decided in the tree's order."""
    node = 1
    for row in order:
        if cells[row] != OPEN:
            node = 2 * node + (cells[row] == LIT)
    for user in range(len(bits)):
        bits[user] = tree[node, user]


@inner
def work_out(link: Link, cells: Ints, bits: Floats) -> None:
    """Without a precoder, where a beam does best if no open one but itself is lit. Skips the dark rows."""
    for row in range(len(cells)):
        if cells[row] != DARK:
            clear(link, 0)
            for other in range(len(cells)):
                if other == row or cells[other] == LIT:
                    light(link, 0, other)
            row_bits(link, 0, row, bits)
