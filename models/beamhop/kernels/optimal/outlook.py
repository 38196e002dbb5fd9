"""The most that each user can still get from a slot whose beams are only partly decided."""

from typing import NamedTuple

from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.link import matrices_of
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import clear, light, lit_rows, row_bits
from beamhop.link.cycle import Link

OPEN, DARK, LIT = range(3)  # what is known of a cell: one beam in one slot


class Outlook(NamedTuple):
    """The search decides the rows in this `order`, and looks up its bounds in this `tree`.

    Without a precoder the tree is empty, and rows may be decided in any order. With one, node 1 is the root,
    and node n at depth d has the children 2n, with row `order[d]` dark, and 2n + 1, with it lit.
    A node holds each user's most bits over the lit sets below it.
    """

    order: Ints
    tree: Floats  # (node, user)


def fill_leaves(link: Link, order: Ints, max_lit: int, first: int, bits: Floats) -> None:
    """Fill (leaf, user) with the bits of the tree's leaves from node `first` on, within the cap."""
    _fill_leaves(matrices_of(link), order, max_lit, first, bits)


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
    """Fill `bits[user]` for the rows that are not dark in `cells`. It is exact once none is open."""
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
