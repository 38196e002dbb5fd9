"""One cycle's channel matrices, eq. (15), in the form that the kernels take."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.kernels.jit import kernel
from beamhop.kernels.lanes import WIDTH, grid
from beamhop.kernels.precoding import grow, normalise

# How many of a slot's rows are lit, and for how many of those the precoder is designed.
SLOT = np.dtype([("lit", np.int64), ("solved", np.int64)])


class ChannelMatrices(NamedTuple):
    """Only active beams appear here, each as a *row*. Holdings come in blocks of `WIDTH`.

    A matrix is (block, row, row + 1, lanes). The spare column of W holds the factors that scale its rows.
    """

    beams: Ints  # (row,) the beam of each row
    starts: Ints  # a row's users are users[starts[row]:starts[row + 1]]
    users: Ints
    holders: Ints  # (row, holding), as are the next two: see `Allocation`
    subbands: Ints
    fractions: Floats
    shares_subbands: bool  # whether holding k may be on another sub-band than k
    colours: Ints  # (beam,)
    known: Floats
    precoder: int
    common: bool  # whether one factor scales all rows of W
    hertz_seconds: float  # of one sub-band in one slot
    modcods: Records
    weights: Floats  # a matrix W for each slot; under `MMSE_CYCLE`, the cycle's alone
    # The rest is scratch, which all cycles of a run share.
    inverses: Floats  # a matrix (HᴴH + I)⁻¹ for each W
    slots: Records  # of `SLOT`
    lit: Ints  # (slot, place) the lit rows, in the order in which they were lit
    spare: Floats  # (SCRATCH_ROWS, row, lanes)


@kernel
def gather(
    beams: Ints, holders: Ints, subbands: Ints, colours: Ints, gains: Complexes, amplitudes: Floats, h: Floats
) -> None:
    """Fill the matrices `h` from a channel, as `channel_matrices` does."""
    for block in range(len(h)):
        for row in range(len(beams)):
            colour = colours[beams[row]]
            for lane in range(WIDTH):
                holding = block * WIDTH + lane
                used = holding < holders.shape[1]
                user = holders[row, holding if used else 0]
                amplitude = amplitudes[user, subbands[row, holding]] if used else 0.0
                for column in range(len(beams)):
                    gain = gains[user, beams[column]] if colours[beams[column]] == colour else 0j
                    h[block, row, column, lane] = amplitude * gain.real
                    h[block, row, column, WIDTH + lane] = amplitude * gain.imag


@kernel
def design_for_cycle(link: ChannelMatrices) -> None:
    """Fill `link.weights` with the precoder of all rows together."""
    rows = link.lit[0]
    for row in range(len(link.beams)):
        rows[row] = row
    for block in range(len(link.known)):
        weights = grid(link.weights[0, block])
        for n in range(len(link.beams)):
            grow(grid(link.known[block]), rows, n, grid(link.inverses[0, block]), weights, grid(link.spare))
        normalise(weights, rows[: len(link.beams)], link.beams, link.colours, link.common)
