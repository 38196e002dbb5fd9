"""What the searches share: all users' bits under a slot's lit set, and the rate bounds over all sets."""

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.precoding import MMSE, MMSE_CYCLE, NONE, coherent_field, depth_of
from beamhop.kernels.dense.sinr import clear, credit, efficiency, light, lit_rows, row_bits
from beamhop.kernels.jit import inline, kernel
from beamhop.kernels.lanes import WIDTH, abs2, fill, grid, real, sqrt, widen
from beamhop.kernels.transmitter import matrices_of
from beamhop.link.cycle import Link


def leaked_powers(link: ChannelMatrices) -> Floats:
    """Return the interference as (block, row, other row, lanes). It is empty under a precoder."""
    rows = len(link.beams)
    blocks = len(link.known) if link.precoder == NONE else 0
    leaks = np.empty((blocks, rows, rows, 2 * WIDTH))
    _fill_leaks(link, leaks)
    return leaks


@kernel
def _fill_leaks(link: ChannelMatrices, leaks: Floats) -> None:
    for block in range(len(leaks)):
        h = grid(link.known[block])
        powers = grid(leaks[block])
        for row in range(len(link.beams)):
            for other in range(len(link.beams)):
                powers[row, other] = widen(fill(0.0) if other == row else abs2(h[row, other]))


@inline
def set_bits(link: ChannelMatrices, leaks: Floats, lit: Bools, bits: Floats) -> None:
    """Fill `bits[user]` for a slot that lights the rows `lit`."""
    for user in range(len(bits)):
        bits[user] = 0.0
    clear(link, 0)
    for row in range(len(lit)):
        if lit[row]:
            light(link, 0, row)
    rows = lit_rows(link, 0)
    if link.precoder == NONE:
        for block in range(len(leaks)):
            _add_plain_bits(link, leaks, block, rows, bits)
    else:
        for row in rows:
            row_bits(link, 0, row, bits)


@inline
def _add_plain_bits(link: ChannelMatrices, leaks: Floats, block: int, rows: Ints, bits: Floats) -> None:
    """Do what `row_bits` does without a precoder, in stages, which lets the processor overlap the rows."""
    h = grid(link.known[block])
    powers = grid(leaks[block])
    cells = grid(link.spare)
    for row in rows:
        noise = fill(1.0)
        for other in rows:
            noise = noise + real(powers[row, other])
        cells[0, row] = widen(abs2(h[row, row]) / noise)
    for row in rows:
        sinr = real(cells[0, row])
        cells[0, row] = widen(efficiency(link.modcods, sinr, sinr) * link.hertz_seconds)
    for row in rows:
        holders = link.holders[row, block * WIDTH :]
        carried = link.spare[0, row]
        for lane in range(min(WIDTH, len(holders))):
            user = np.uint64(holders[lane])  # unsigned, it needs no sign test
            bits[user] += carried[lane] * link.fractions[row, block * WIDTH + lane]


def bound_rates(link: Link, max_lit: int) -> Floats:
    """Return an upper bound on each user's bits in one slot.

    It assumes no interference, and that every panel which could send the user's stream does so in phase.
    """
    bits = np.zeros(link.settings.users)
    _bound_rates(matrices_of(link), max_lit, bits)
    return bits


@kernel
def _bound_rates(link: ChannelMatrices, max_lit: int, bits: Floats) -> None:
    for block in range(len(link.known)):
        h = grid(link.known[block])
        depth = depth_of(link.holders.shape[1], block)
        for row in range(len(link.beams)):
            field = fill(0.0)
            if link.precoder == MMSE_CYCLE:
                precoder = link.precoders[0, block]
                field = coherent_field(
                    precoder, link.places[: len(link.beams)], depth, link.vectors, row, max_lit > 1
                )
            else:
                for panel in range(len(link.beams)):
                    if panel == row or (link.precoder == MMSE and max_lit > 1):
                        field = field + sqrt(abs2(h[row, panel]))  # no entry of a row of unit norm exceeds 1
            sinr = field * field
            credit(link, row, block, efficiency(link.modcods, sinr, sinr) * link.hertz_seconds, bits)
