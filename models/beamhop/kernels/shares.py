"""The compiled twin of `at_shares`, and of the bits that shares of power carry."""

import math

from beamhop.arrays import Floats, Records
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.lanes import WIDTH, grid, real
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.reductions import largest
from beamhop.kernels.sinr import add_slot, clear, light, lit_rows


@kernel
def add_shares(
    link: ChannelMatrices,
    shares: Floats,
    known: Floats,
    true: Floats,
    scaled_true: Floats,
    outdated: bool,
    bits: Floats,
    reception: Records,
) -> None:
    """Do as `add_pattern` does, for (beam, slot, sub-band) shares.

    `link.known` and `scaled_true` are scratch, for the matrices `known` and `true` at each slot's shares.
    """
    for slot in range(shares.shape[1]):
        light_shares(link, shares, slot)
        scale(link, shares, slot, known, link.known)
        if outdated:
            scale(link, shares, slot, true, scaled_true)
        add_slot(link, scaled_true if outdated else link.known, outdated, 1.0, bits, reception)


@inner
def light_shares(link: ChannelMatrices, shares: Floats, slot: int) -> None:
    """Illuminate, in slot 0 of the scratch, the rows that have a share in this slot."""
    clear(link, 0)
    for row, beam in enumerate(link.beams):
        if largest(shares[beam, slot]) > 0:
            light(link, 0, row)


@inner
def scale(link: ChannelMatrices, shares: Floats, slot: int, full: Floats, scaled: Floats) -> None:
    """Fill `scaled` with the matrices `full` at this slot's shares, among the rows that are lit."""
    lit = lit_rows(link, 0)
    last = shares.shape[2] - 1  # 0 if all sub-bands have the same share
    roots = link.spare[0]  # (row, lanes), on the sub-bands of the row that receives
    for block in range(len(full)):
        source = grid(full[block])
        target = grid(scaled[block])
        for row in lit:
            if row == lit[0] or link.shares_subbands:
                for lane in range(WIDTH):
                    holding = min(block * WIDTH + lane, link.subbands.shape[1] - 1)
                    subband = min(link.subbands[row, holding], last)
                    for column in lit:
                        roots[column, lane] = math.sqrt(shares[link.beams[column], slot, subband])
            for lane in range(WIDTH):
                link.spare[1, 0, lane] = roots[row, lane] > 0
            factors = grid(link.spare)
            is_sent = real(factors[1, 0])
            for column in lit:
                target[row, column] = source[row, column] * (real(factors[0, column]) * is_sent)
