"""Which beams are active, and who holds each of their sub-bands."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints


class Allocation(NamedTuple):
    """Each active beam is a *row*. A *holding* is one user's part of one sub-band.

    Unless users share sub-bands in time, holding k is the whole of sub-band k. A row with fewer holdings than
    another ends in some with a fraction of 0.
    """

    beams: Ints  # (row,)
    holders: Ints  # (row, holding): the user
    subbands: Ints  # (row, holding)
    fractions: Floats  # (row, holding): of each slot

    def largest_holdings(self, subbands: int) -> Ints:
        """Return the holding that has most of each (row, sub-band)."""
        on_subband = self.subbands[:, None] == np.arange(subbands)[:, None]
        holdings: Ints = (self.fractions[:, None] * on_subband).argmax(axis=2)
        return holdings


def whole_subbands(beams: Ints, holders: Ints) -> Allocation:
    """Return the allocation in which these users hold each (row, sub-band) alone."""
    subbands = np.tile(np.arange(holders.shape[1]), (len(beams), 1))
    return Allocation(beams, holders, subbands, np.ones(holders.shape))


def deal_subbands(beam_of_user: Ints, waiting_bits: Floats, subbands: int, last_user: Ints) -> Allocation:
    """Return the allocation in which each beam deals its sub-bands in turn to users with bits waiting.

    It carries on after `last_user[beam]`, which is updated.
    """
    waits = waiting_bits > 0
    beams = np.unique(beam_of_user[waits])
    holders = np.empty((len(beams), subbands), dtype=np.int64)
    for beam, own in zip(beams, holders, strict=True):
        users = in_turn(np.flatnonzero(waits & (beam_of_user == beam)), last_user[beam])
        own[:] = np.resize(users, subbands)
        last_user[beam] = own[-1]
    return whole_subbands(beams, holders)


def in_turn(users: Ints, last_user: int) -> Ints:
    """Return a beam's users, starting with the first after `last_user`."""
    return np.roll(users, -np.count_nonzero(users <= last_user))
