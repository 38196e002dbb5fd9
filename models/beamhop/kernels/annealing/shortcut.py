"""Under `mmse`, the bits of a slot with one more beam, from the precoder of the slot without it.

Slot s of the link's scratch keeps the precoder of the walk's slot s. Slot 0 is where all sets are worked out,
so it has none.
"""

from beamhop.arrays import Ints
from beamhop.kernels.annealing.walk import Step, Walk
from beamhop.kernels.jit import inline
from beamhop.kernels.lanes import grid
from beamhop.kernels.matrices import ChannelMatrices, design
from beamhop.kernels.sinr import clear, light, lit_rows, row_bits


@inline
def memorise_added(link: ChannelMatrices, walk: Walk, step: Step) -> None:
    """Put the slot to which a step has added a lone row into the memo, if there is one."""
    slot = step.slot if step.other_slot < 0 else step.other_slot
    key = walk.keys[slot]
    entry = key & (len(walk.memo.keys) - 1)
    if slot == 0 or step.other_row >= 0 or not walk.lit[slot, step.row] or walk.memo.keys[entry] == key:
        return
    if walk.designed[slot] != key ^ walk.memo.tags[step.row]:
        walk.designed[slot] = key ^ walk.memo.tags[step.row]
        clear(link, slot)
        for row in range(len(link.beams)):
            if walk.lit[slot, row] and row != step.row:
                light(link, slot, row)
        design(link, slot, lit_rows(link, slot), 0)
    _copy_to_first(link, slot, lit_rows(link, slot))
    light(link, 0, step.row)
    walk.memo.keys[entry] = key
    for user in range(len(walk.totals)):
        walk.memo.bits[entry, user] = 0.0
    for row in lit_rows(link, 0):
        row_bits(link, 0, row, walk.memo.bits[entry])


@inline
def _copy_to_first(link: ChannelMatrices, slot: int, rows: Ints) -> None:
    clear(link, 0)
    for row in rows:
        light(link, 0, row)
    link.slots[0].solved = len(rows)
    for matrices in (link.weights, link.inverses):
        for block in range(len(link.known)):
            source = grid(matrices[slot, block])
            target = grid(matrices[0, block])
            for i in range(len(rows)):
                for j in range(len(rows)):
                    target[i, j] = source[i, j]
