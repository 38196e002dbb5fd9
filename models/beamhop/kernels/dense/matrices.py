"""One cycle's channel matrices, eq. (15), as the kernels take them, and the memory that holds them."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.kernels.dense.precoding import MMSE, MMSE_CYCLE, NONE, PRECODERS, SCRATCH_ROWS, grow, normalise
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.lanes import WIDTH, fill, grid, widen
from beamhop.kernels.signals import MANY, heed_signals
from beamhop.link.allocation import Allocation
from beamhop.link.cycle import MOST_COLOURS, LinkSettings
from beamhop.link.matrices import Channel

_COLOUR_BITS = MOST_COLOURS - 1

# How many of a slot's rows are lit, and for how many of those the precoder is designed.
SLOT = np.dtype([("lit", np.int64), ("solved", np.int64)])
_NO_BLOCKS = np.empty((0, 0, 2 * WIDTH))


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
            if n >= MANY:
                heed_signals()
            grow(channel, rows, n, grid(link.inverses[slot, block]), weights, grid(link.spare))
        normalise(weights, rows, link.beams, link.groups, link.common)


@kernel
def design_for_cycle(link: ChannelMatrices) -> None:
    """Fill `link.weights` with the precoder of all rows together."""
    rows = link.lit[0, : len(link.beams)]
    for row in range(len(rows)):
        rows[row] = row
    design(link, 0, rows, 0)


def scratch_bytes(users: int, beams: int, subbands: int, slots: int, precoder: str) -> int:
    """Return the most memory that one transmitter's matrices take."""
    rows = min(users, beams)
    matrices = 3 + 2 * (1 if precoder in ("none", "mmse_cycle") else slots)
    return matrices * -(-subbands // WIDTH) * rows * (rows + 1) * 2 * WIDTH * 8


def groups_of(settings: LinkSettings, channel: Channel) -> Ints:
    """Return each beam's satellite times `MOST_COLOURS`, plus its colour. Only an active beam's counts."""
    if len(channel.amplitudes) == 1:
        return settings.colours
    return channel.satellite_of_beam * MOST_COLOURS + settings.colours


class MatrixScratch:
    """Makes each cycle's `ChannelMatrices`, which share its arrays."""

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._precoder = PRECODERS[str(settings.precoder)]
        self._rows = min(settings.users, settings.beams)
        shape = (-(-settings.subbands // WIDTH), self._rows, self._rows + 1, 2 * WIDTH)
        shape = (1, 1, 1, 2 * WIDTH) if self._precoder == NONE else shape
        self._weights = np.empty((settings.slots if self._precoder == MMSE else 1, *shape))
        self._own_blocks = np.empty(shape[1:])
        lasting = {
            "shares_subbands": settings.shares_subbands,
            "precoder": self._precoder,
            "common": settings.normalisation == "common",
            "hertz_seconds": float(settings.hertz_seconds),
            "modcods": settings.modcods,
            "inverses": np.empty_like(self._weights),
            "slots": np.zeros(settings.slots, SLOT),
            "lit": np.zeros((settings.slots, self._rows), dtype=np.int64),
            "spare": np.zeros((SCRATCH_ROWS, self._rows, 2 * WIDTH)),
        }
        self._lasting = tuple(lasting[name] for name in ChannelMatrices._fields[-len(lasting) :])

    def matrices(self, allocation: Allocation, starts: Ints, users: Ints, known: Channel) -> ChannelMatrices:
        """Return a cycle's known matrices, with the precoder if that is designed once a cycle."""
        groups = groups_of(self._settings, known)
        lanes = gathered(allocation, groups, known)
        weights = np.empty_like(self._weights) if self._precoder == MMSE_CYCLE else self._weights
        own_blocks = self._own_blocks if len(known.amplitudes) > 1 else _NO_BLOCKS
        matrices = ChannelMatrices._make(
            (*allocation, starts, users, groups, lanes, weights, own_blocks, *self._lasting)
        )
        if self._precoder == MMSE_CYCLE:
            design_for_cycle(matrices)
        return matrices


def gathered(allocation: Allocation, groups: Ints, channel: Channel) -> Floats:
    """Return a channel in the form of `ChannelMatrices.known`."""
    beams, holders, subbands, _ = allocation
    rows, holdings = holders.shape
    lanes = np.empty((-(-holdings // WIDTH), rows, rows + 1, 2 * WIDTH))
    gather(beams, holders, subbands, groups, channel.gains, channel.amplitudes, lanes)
    return lanes
