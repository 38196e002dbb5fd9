"""The bits of all users in one slot: for a lit set, and at the very most."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.compiled.jit import inline, kernel
from beamhop.compiled.lanes import WIDTH, abs2, fill, grid, real, sqrt, widen
from beamhop.link import KNOWN, Link
from beamhop.precoding import NONE
from beamhop.rates import efficiency
from beamhop.slots import clear, light, lit_rows, row_bits


def leaked_powers(link: Link) -> Floats:
    """(block, row, other row, lanes): the interference between rows. Empty under a precoder."""
    rows, blocks = len(link.beams), link.matrices.shape[1] if link.precoder == NONE else 0
    leaks = np.empty((blocks, rows, rows, 2 * WIDTH))
    _fill_leaks(link, leaks)
    return leaks


@kernel
def _fill_leaks(link: Link, leaks: Floats) -> None:
    for block in range(len(leaks)):
        h, powers = grid(link.matrices[KNOWN, block]), grid(leaks[block])
        for row in range(len(link.beams)):
            for other in range(len(link.beams)):
                powers[row, other] = widen(fill(0.0) if other == row else abs2(h[row, other]))


@inline
def set_bits(link: Link, leaks: Floats, lit: Bools, bits: Floats) -> None:
    """Fill `bits[user]` for a slot that lights the rows `lit`."""
    for user in range(len(bits)):
        bits[user] = 0.0
    clear(link, 0)
    for row in range(len(lit)):
        if lit[row]:
            light(link, 0, row)
    rows, sinrs = lit_rows(link, 0), grid(link.spare)
    if link.precoder != NONE:
        for row in rows:
            row_bits(link, 0, row, bits)
    # The same without a precoder, but in stages, which lets the processor overlap the rows.
    for block in range(len(leaks)):
        h, powers = grid(link.matrices[KNOWN, block]), grid(leaks[block])
        for row in rows:
            noise = fill(1.0)
            for other in rows:
                noise = noise + real(powers[row, other])
            sinrs[0, row] = widen(abs2(h[row, row]) / noise)
        _add_bits(link, block, rows, bits)


@kernel
def add_most_bits(link: Link, bits: Floats) -> None:
    """Add to `bits[user]` what no lit set exceeds in one slot.

    Nothing interferes. Under a precoder, whose rows have unit norm, all panels also add up in phase.
    """
    clear(link, 0)
    for row in range(len(link.beams)):
        light(link, 0, row)
    rows, sinrs = lit_rows(link, 0), grid(link.spare)
    for block in range(link.matrices.shape[1]):
        h = grid(link.matrices[KNOWN, block])
        for row in rows:
            field = fill(0.0)
            for panel in rows:
                if panel == row or link.precoder != NONE:
                    field = field + sqrt(abs2(h[row, panel]))
            sinrs[0, row] = widen(field * field)
        _add_bits(link, block, rows, bits)


@inline
def _add_bits(link: Link, block: int, rows: Ints, bits: Floats) -> None:
    """Turn the SINRs in `link.spare[0, row]` into bits for the holders of the block's sub-bands."""
    cells = grid(link.spare)
    for row in rows:
        sinr = real(cells[0, row])
        cells[0, row] = widen(efficiency(link.modes, sinr, sinr) * link.hertz_seconds)
    for row in rows:
        holders, carried = link.holders[row, block * WIDTH :], link.spare[0, row]
        for lane in range(min(WIDTH, len(holders))):
            bits[np.uint64(holders[lane])] += carried[
                lane
            ]  # unsigned, to spare the test for a negative index
