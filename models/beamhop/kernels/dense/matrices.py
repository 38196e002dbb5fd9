"""One cycle's channel matrices, eq. (15), as the kernels take them, and the memory that holds them."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints, Records
from beamhop.kernels.dense.precoding import (
    MMSE,
    MMSE_CYCLE,
    NONE,
    PATHS,
    PRECODERS,
    VECTORS,
    depth_of,
    grow,
    many_lit,
    normalise,
    precoder_shape,
)
from beamhop.kernels.jit import inline, inner, kernel, of_one_signature
from beamhop.kernels.lanes import WIDTH, entries, fill, grid, real
from beamhop.kernels.signals import MANY, heed_signals
from beamhop.link.allocation import Allocation
from beamhop.link.cycle import MOST_COLOURS, LinkSettings
from beamhop.link.matrices import Channel

_COLOUR_BITS = MOST_COLOURS - 1

# How many of a slot's rows are lit, and for how many of those the precoder is designed.
SLOT = np.dtype([("lit", np.int64), ("solved", np.int64)])
_SPARE_ROWS = 2


class ChannelMatrices(NamedTuple):
    """Only active beams appear here, each as a *row*. Holdings come in blocks of `WIDTH`.

    A channel is (block, row, row + 1, lanes), with a spare column.
    """

    beams: Ints  # (row,) the beam of each row
    holders: Ints  # (row, holding), as are the next two: see `Allocation`
    subbands: Ints
    fractions: Floats
    starts: Ints  # a row's users are users[starts[row]:starts[row + 1]]
    users: Ints
    groups: Ints  # (beam,) its satellite times `MOST_COLOURS`, plus its colour
    known: Floats
    precoders: Floats  # one for each (slot, block); under `MMSE_CYCLE`, the cycle's alone
    # All cycles of a run share the rest. The arrays after `modcods` are scratch.
    shares_subbands: bool  # whether holding k may be on another sub-band than k
    precoder: int
    common: bool  # whether one factor scales all rows of W
    hertz_seconds: float  # of one sub-band in one slot
    modcods: Records
    vectors: Floats  # packed, for the precoders
    places: Ints  # 0, 1, 2 and so on
    lit_groups: Ints  # (place,)
    slots: Records  # of `SLOT`
    lit: Ints  # (slot, place) the lit rows, in the order in which they were lit
    spare: Floats  # (2, row, lanes)


@inner
def gather_among(link: ChannelMatrices, rows: Ints, gains: Complexes, amplitudes: Floats, h: Floats) -> None:
    """Fill the matrices `h` from a channel as `channel_matrices` does, but only among these rows."""
    groups = link.groups
    spare = len(link.beams)  # that column holds the amplitudes from `satellite`, as real parts
    for block in range(len(h)):
        cells = grid(h[block])
        for row in rows:
            colour = groups[link.beams[row]] & _COLOUR_BITS
            held = link.holders[row, block * WIDTH : (block + 1) * WIDTH]
            on = link.subbands[row, block * WIDTH :]
            has_one_user = True
            for user in held:
                has_one_user &= user == held[0]
            satellite = -1
            cells[row, spare] = fill(0j)
            heard = h[block, row, spare]
            for column in rows:
                beam = link.beams[column]
                if satellite != groups[beam] // MOST_COLOURS:
                    satellite = groups[beam] // MOST_COLOURS
                    for lane in range(len(held)):
                        heard[lane] = amplitudes[satellite, held[lane], on[lane]]
                if groups[beam] & _COLOUR_BITS != colour:
                    cells[row, column] = fill(0j)
                elif has_one_user:
                    cells[row, column] = fill(gains[held[0], beam]) * real(cells[row, spare])
                else:
                    cells[row, column] = fill(0j)
                    cell = h[block, row, column]
                    for lane in range(len(held)):
                        gain = gains[np.uint64(held[lane]), np.uint64(beam)]  # unsigned: no test of the sign
                        cell[lane] = heard[lane] * gain.real
                        cell[WIDTH + lane] = heard[lane] * gain.imag


@of_one_signature
@kernel
def gather(link: ChannelMatrices, gains: Complexes, amplitudes: Floats, h: Floats) -> None:
    """Fill the matrices `h` among all rows."""
    gather_among(link, link.places[: len(link.beams)], gains, amplitudes, h)


@inline
def satellite_of(link: ChannelMatrices, row: int) -> int:
    """Return the satellite of a row's beam."""
    return int(link.groups[link.beams[row]] // MOST_COLOURS)


@inner
def design(link: ChannelMatrices, slot: int, rows: Ints, solved: int) -> None:
    """Extend a slot's precoder from the first `solved` rows to all. A satellite uses only its own paths."""
    groups = link.lit_groups[: len(rows) if link.common else 0]
    for place in range(len(groups)):
        groups[place] = link.groups[link.beams[rows[place]]]
    for block in range(len(link.known)):
        channel = grid(link.known[block])
        precoder = link.precoders[slot, block]
        depth = depth_of(link.holders.shape[1], block)
        paths = entries(precoder[PATHS], depth)
        for n in range(solved, len(rows)):
            if n >= MANY:
                heed_signals()
            new = rows[n]
            for place, row in enumerate(rows[: n + 1]):
                if satellite_of(link, row) == satellite_of(link, new):
                    paths[place, n] = channel[row, new]
                    paths[n, place] = channel[new, row]
                else:
                    paths[place, n] = paths[n, place] = fill(0j)
            grow(precoder, link.places[: n + 1], depth, link.vectors)
        normalise(precoder, len(rows), depth, grid(link.spare), groups)


@kernel
def design_for_cycle(link: ChannelMatrices) -> None:
    """Fill `link.precoders` with the precoder of all rows together."""
    rows = link.lit[0, : len(link.beams)]
    for row in range(len(rows)):
        rows[row] = row
    design(link, 0, rows, 0)


def scratch_bytes(users: int, beams: int, subbands: int, slots: int, precoder: str) -> int:
    """Return the most memory that one transmitter's matrices take."""
    rows = min(users, beams)
    channels = 3 * rows * (rows + 1) * 2 * WIDTH
    precoders = {"none": 0, "mmse_cycle": 2}.get(precoder, slots) * math.prod(precoder_shape(rows, subbands))
    return 8 * -(-subbands // WIDTH) * (channels + precoders)


class MatrixScratch:
    """Makes each cycle's `ChannelMatrices`, which share its arrays."""

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._precoder = PRECODERS[str(settings.precoder)]
        self._rows = min(settings.users, settings.beams)
        self.many_lit = math.inf if self._precoder == NONE else many_lit(settings.subbands)
        shape = precoder_shape(0 if self._precoder == NONE else self._rows, settings.subbands)
        slots = settings.slots if self._precoder == MMSE else 1
        self._precoders = np.zeros((slots, -(-settings.subbands // WIDTH), *shape))
        lasting = {
            "shares_subbands": settings.shares_subbands,
            "precoder": self._precoder,
            "common": settings.normalisation == "common",
            "hertz_seconds": float(settings.hertz_seconds),
            "modcods": settings.modcods,
            "vectors": np.zeros((VECTORS, *shape[2:])),
            "places": np.arange(self._rows),
            "lit_groups": np.zeros(self._rows, dtype=np.int64),
            "slots": np.zeros(settings.slots, SLOT),
            "lit": np.zeros((settings.slots, self._rows), dtype=np.int64),
            "spare": np.zeros((_SPARE_ROWS, self._rows, 2 * WIDTH)),
        }
        self._lasting = tuple(lasting[name] for name in ChannelMatrices._fields[-len(lasting) :])

    def blank(self, allocation: Allocation, starts: Ints, users: Ints, known: Channel) -> ChannelMatrices:
        """Return a cycle's matrices, of which none is gathered yet."""
        rows, holdings = allocation.holders.shape
        groups = self._settings.colours
        if len(known.amplitudes) > 1:  # only an active beam's counts
            groups = known.satellite_of_beam * MOST_COLOURS + groups
        lanes = np.empty((-(-holdings // WIDTH), rows, rows + 1, 2 * WIDTH))
        precoders = np.zeros(self._precoders.shape) if self._precoder == MMSE_CYCLE else self._precoders
        return ChannelMatrices._make((*allocation, starts, users, groups, lanes, precoders, *self._lasting))
