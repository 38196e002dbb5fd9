"""The compiled twin of `greedy`."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import inline, kernel
from beamhop.kernels.link import CompiledLink
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import clear, light, lit_rows, row_bits, users_of


def compiled_greedy(link: CompiledLink, demand_bits: Floats, max_lit: int, rows: Ints) -> Bools:
    """Return the pattern of rounds that visit the active beams in the order `rows`."""
    settings = link.settings
    pattern = np.zeros((settings.beams, settings.slots), dtype=bool)
    bits = np.empty((settings.slots, settings.users))
    _greedy(link.matrices, demand_bits, max_lit, rows, bits, np.zeros(pattern.shape, np.int64), pattern)
    return pattern


@kernel
def _greedy(
    link: ChannelMatrices, demand: Floats, max_lit: int, rows: Ints, bits: Floats, seen: Ints, pattern: Bools
) -> None:
    slots = pattern.shape[1]
    for slot in range(slots):
        clear(link, slot)
    changed = True
    while changed:
        changed = False
        for row in rows:
            lit = pattern[link.beams[row]]
            emptiest = -1
            fewest = max_lit
            for slot in range(slots):
                if not lit[slot] and len(lit_rows(link, slot)) < fewest:
                    emptiest = slot
                    fewest = len(lit_rows(link, slot))
            if emptiest >= 0 and _falls_short(link, row, lit, demand, bits, seen[row]):
                lit[emptiest] = changed = True
                light(link, emptiest, row)


@inline
def _falls_short(
    link: ChannelMatrices, row: int, lit: Bools, demand: Floats, bits: Floats, seen: Ints
) -> bool:
    """`bits[slot]` holds this row's bits from when the slot had `seen[slot]` beams lit."""
    for slot in range(len(lit)):
        if lit[slot] and seen[slot] != len(lit_rows(link, slot)):
            seen[slot] = len(lit_rows(link, slot))
            row_bits(link, slot, row, bits[slot])
    for user in users_of(link, row):
        total = 0.0
        for slot in range(len(lit)):
            if lit[slot]:
                total += bits[slot, user]
        if total < demand[user]:
            return True
    return False
