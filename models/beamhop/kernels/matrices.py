"""One cycle's channel matrices, eq. (15), in the form that the kernels take."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.lanes import WIDTH, fill, grid, widen
from beamhop.kernels.precoding import grow, normalise
from beamhop.link.settings import MOST_COLOURS

_COLOUR_BITS = MOST_COLOURS - 1

# How many of a slot's rows are lit, and for how many of those the precoder is designed.
SLOT = np.dtype([("lit", np.int64), ("solved", np.int64)])


class ChannelMatrices(NamedTuple):
    """Only active beams appear here, each as a *row*. Holdings come in blocks of `WIDTH`.

    A matrix is (block, row, row + 1, lanes). The spare column of W holds the factors that scale its rows.
    """

    beams: Ints  # (row,) the beam of each row
    holders: Ints  # (row, holding), as are the next two: see `Allocation`
    subbands: Ints
    fractions: Floats
    starts: Ints  # a row's users are users[starts[row]:starts[row + 1]]
    users: Ints
    groups: Ints  # (beam,) its satellite times `MOST_COLOURS`, plus its colour
    known: Floats
    weights: Floats  # a matrix W for each slot; under `MMSE_CYCLE`, the cycle's alone
    own_blocks: Floats  # scratch for H without the paths between satellites; empty if there is one satellite
    # All cycles of a run share the rest. The arrays after `modcods` are scratch.
    shares_subbands: bool  # whether holding k may be on another sub-band than k
    precoder: int
    common: bool  # whether one factor scales all rows of W
    hertz_seconds: float  # of one sub-band in one slot
    modcods: Records
    inverses: Floats  # a matrix (HᴴH + I)⁻¹ for each W
    slots: Records  # of `SLOT`
    lit: Ints  # (slot, place) the lit rows, in the order in which they were lit
    spare: Floats  # (SCRATCH_ROWS, row, lanes)


@kernel
def gather(
    beams: Ints,
    holders: Ints,
    subbands: Ints,
    groups: Ints,
    gains: Complexes,
    amplitudes: Floats,
    h: Floats,
) -> None:
    """Fill the matrices `h` from a channel, as `channel_matrices` does."""
    for block in range(len(h)):
        for row in range(len(beams)):
            cells = h[block, row]
            colour = groups[beams[row]] & _COLOUR_BITS
            held = holders[row, block * WIDTH : (block + 1) * WIDTH]
            on = subbands[row, block * WIDTH :]
            satellite = -1
            heard = cells[len(beams)]  # the spare column holds the amplitudes from `satellite`
            for column, beam in enumerate(beams):
                cell = cells[column]
                lanes = len(held) if groups[beam] & _COLOUR_BITS == colour else 0
                if satellite != groups[beam] // MOST_COLOURS:
                    satellite = groups[beam] // MOST_COLOURS
                    for lane in range(len(held)):
                        heard[lane] = amplitudes[satellite, held[lane], on[lane]]
                for lane in range(lanes):
                    gain = gains[np.uint64(held[lane]), np.uint64(beam)]  # unsigned, they need no sign test
                    cell[lane] = heard[lane] * gain.real
                    cell[WIDTH + lane] = heard[lane] * gain.imag
                for lane in range(lanes, WIDTH):
                    cell[lane] = cell[WIDTH + lane] = 0.0


@inline
def satellite_of(link: ChannelMatrices, row: int) -> int:
    """Return the satellite of a row's beam."""
    return int(link.groups[link.beams[row]] // MOST_COLOURS)


@inner
def design(link: ChannelMatrices, slot: int, rows: Ints, solved: int) -> None:
    """Extend a slot's precoder from the first `solved` rows to all. A satellite uses only its own paths."""
    for block in range(len(link.known)):
        channel = grid(link.known[block])
        if len(link.own_blocks):
            own = grid(link.own_blocks)
            for row in rows:
                for column in rows:
                    is_own = satellite_of(link, row) == satellite_of(link, column)
                    own[row, column] = channel[row, column] if is_own else widen(fill(0.0))
            channel = own
        weights = grid(link.weights[slot, block])
        for n in range(solved, len(rows)):
            grow(channel, rows, n, grid(link.inverses[slot, block]), weights, grid(link.spare))
        normalise(weights, rows, link.beams, link.groups, link.common)


@kernel
def design_for_cycle(link: ChannelMatrices) -> None:
    """Fill `link.weights` with the precoder of all rows together."""
    rows = link.lit[0, : len(link.beams)]
    for row in range(len(rows)):
        rows[row] = row
    design(link, 0, rows, 0)
