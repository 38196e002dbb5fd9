"""One cycle's channel matrices, eq. (15), in the form that the kernels take."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Complexes, Floats, Ints
from beamhop.kernels.allocation import deal_subbands, group_users
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.lanes import WIDTH, grid
from beamhop.kernels.precoding import MMSE, MMSE_CYCLE, PRECODERS, SCRATCH_ROWS, grow, normalise


class Channel(NamedTuple):
    """h[user, sub-band, beam] = amplitudes[user, sub-band] · gains[user, beam], with noise 1."""

    gains: Complexes
    amplitudes: Floats


class ChannelMatrices(NamedTuple):
    """Only active beams appear here, each as a *row*. Sub-bands come in blocks of `WIDTH`."""

    beams: Ints  # (rows,) the beam of each row
    starts: Ints  # a row's users are users[starts[row]:starts[row + 1]]
    users: Ints
    holders: Ints  # (row, sub-band) the user who holds it
    matrices: Floats  # (KNOWN | true | the cycle's W, block, row, row, lanes)
    true: int  # where in `matrices` the true channel is: KNOWN, unless the knowledge is old
    precoder: int
    common: bool  # whether one factor scales all rows of W
    hertz_seconds: float  # of one sub-band in one slot
    modes: Floats  # see rates.py
    lit: Ints  # scratch for slots.py: (slot, count | solved | the lit rows)
    work: Floats  # scratch for slots.py: (slot, block, P | W, row, row, lanes)
    spare: Floats  # scratch for precoding.py


KNOWN, CYCLE_WEIGHTS = 0, -1


class Transmitter:
    """The transmitter of one algorithm: it deals out sub-bands and makes each cycle's `ChannelMatrices`."""

    def __init__(
        self,
        *,
        users: int,
        beams: int,
        subbands: int,
        slots: int,
        precoder: str,
        hertz_seconds: float,
        modes: Floats,
        normalisation: str = "per_panel",
    ) -> None:
        self._users, self._rows, self._subbands = users, min(users, beams), subbands
        self._precoder = PRECODERS[precoder]
        self._turns = np.full((2, beams), -1)
        self._shape = (-(-subbands // WIDTH), self._rows, self._rows + 1, 2 * WIDTH)
        solved_slots = slots if self._precoder == MMSE else 1
        self._lasting = (
            self._precoder,
            normalisation == "common",
            float(hertz_seconds),
            modes,
            np.zeros((slots, self._rows + 2), dtype=np.int64),
            np.empty((solved_slots, self._shape[0], 2, *self._shape[1:])),
            np.empty((SCRATCH_ROWS, self._rows, 2 * WIDTH)),
        )

    def connect(
        self, beam_of_user: Ints, waiting_bits: Floats, known: Channel, true: Channel
    ) -> ChannelMatrices:
        stale, rows = int(true is not known), self._rows
        beams, starts = np.empty(rows, np.int64), np.empty(rows + 1, np.int64)
        users, holders = np.empty(self._users, np.int64), np.empty((rows, self._subbands), np.int64)
        matrices = np.empty((1 + stale + (self._precoder == MMSE_CYCLE), *self._shape))
        rows = _connect(
            beam_of_user, waiting_bits, self._turns, beams, starts, users, holders, *known, matrices
        )
        link = ChannelMatrices(beams[:rows], starts, users, holders, matrices, stale, *self._lasting)
        if stale:
            _gather_true(link, *true)
        if self._precoder == MMSE_CYCLE:
            _design_for_cycle(link)
        return link


def scratch_bytes(users: int, beams: int, subbands: int, slots: int, precoder: str) -> int:
    """The most memory that one `Transmitter` and its `ChannelMatrices` take."""
    rows = min(users, beams)
    matrices = 3 + 2 * (slots if PRECODERS[precoder] == MMSE else 1)
    return matrices * -(-subbands // WIDTH) * rows * (rows + 1) * 2 * WIDTH * 8


@kernel
def _connect(
    beam_of_user: Ints,
    waiting_bits: Floats,
    turns: Ints,
    beams: Ints,
    starts: Ints,
    users: Ints,
    holders: Ints,
    gains: Complexes,
    amplitudes: Floats,
    matrices: Floats,
) -> int:
    last_user, tally = turns[0], turns[1]
    rows = group_users(beam_of_user, waiting_bits, tally, beams, starts, users)
    for row in range(rows):
        beam = beams[row]
        last_user[beam] = deal_subbands(users[starts[row] : starts[row + 1]], last_user[beam], holders[row])
    _gather(beams[:rows], holders, gains, amplitudes, matrices[KNOWN])
    return rows


@kernel
def _gather_true(link: ChannelMatrices, gains: Complexes, amplitudes: Floats) -> None:
    _gather(link.beams, link.holders, gains, amplitudes, link.matrices[link.true])


@inner
def _gather(beams: Ints, holders: Ints, gains: Complexes, amplitudes: Floats, h: Floats) -> None:
    for block in range(len(h)):
        for row in range(len(beams)):
            for lane in range(WIDTH):
                subband = block * WIDTH + lane
                used = subband < holders.shape[1]
                user = holders[row, subband if used else 0]
                amplitude = amplitudes[user, subband] if used else 0.0
                for column in range(len(beams)):
                    gain = gains[user, beams[column]]
                    h[block, row, column, lane] = amplitude * gain.real
                    h[block, row, column, WIDTH + lane] = amplitude * gain.imag


@kernel
def _design_for_cycle(link: ChannelMatrices) -> None:
    rows = link.lit[0, 2:]
    for row in range(len(link.beams)):
        rows[row] = row
    for block in range(link.matrices.shape[1]):
        h, w = grid(link.matrices[KNOWN, block]), grid(link.matrices[CYCLE_WEIGHTS, block])
        for n in range(len(link.beams)):
            grow(h, rows, n, grid(link.work[0, block, 0]), w, grid(link.spare))
        normalise(w, len(link.beams), link.common)
