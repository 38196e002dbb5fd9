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
    starts: Ints  # a row's users are users[starts[row]:starts[row + 1]]
    users: Ints
    holders: Ints  # (row, holding), as are the next two: see `Allocation`
    subbands: Ints
    fractions: Floats
    shares_subbands: bool  # whether holding k may be on another sub-band than k
    groups: Ints  # (beam,) its satellite times `MOST_COLOURS`, plus its colour
    known: Floats
    precoder: int
    common: bool  # whether one factor scales all rows of W
    hertz_seconds: float  # of one sub-band in one slot
    modcods: Records
    weights: Floats  # a matrix W for each slot; under `MMSE_CYCLE`, the cycle's alone
    # The rest is scratch, which all cycles of a run share.
    inverses: Floats  # a matrix (HᴴH + I)⁻¹ for each W
    own_blocks: Floats  # one block of H without the paths between satellites; empty if there is one satellite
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
            colour = groups[beams[row]] & _COLOUR_BITS
            held = holders[row, block * WIDTH : (block + 1) * WIDTH]
            on = subbands[row, block * WIDTH :]
            for column, beam in enumerate(beams):
                cell = h[block, row, column]
                heard = len(held) if groups[beam] & _COLOUR_BITS == colour else 0
                from_satellite = amplitudes[groups[beam] // MOST_COLOURS]
                for lane in range(heard):
                    user = np.uint64(held[lane])  # unsigned, it needs no sign test
                    amplitude = from_satellite[user, np.uint64(on[lane])]
                    gain = gains[user, np.uint64(beam)]
                    cell[lane] = amplitude * gain.real
                    cell[WIDTH + lane] = amplitude * gain.imag
                for lane in range(heard, WIDTH):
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
