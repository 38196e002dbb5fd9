"""Which beams are active, and who holds each of their sub-bands: in turn, or by need.

By need, a beam's band is divided so that its users are all served in about the same number of slots.
"""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints

TRUST = 0.8  # the share of its slots on which an overloaded beam counts, since the rates are estimates
HALVINGS = 14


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


def divide_by_need(
    beam_of_user: Ints,
    waiting_bits: Floats,
    slot_bits: Floats,
    slots: float,
    last_user: Ints,
    *,
    in_time: bool,
) -> Allocation:
    """Return the allocation by need. With `in_time`, users may share a sub-band.

    `slot_bits` is what each (user, sub-band) is expected to carry in a slot, and `slots` is how many slots a
    beam can count on. `last_user` is as for `deal_subbands`.
    """
    waits = waiting_bits > 0
    beams = np.unique(beam_of_user[waits])
    subbands = slot_bits.shape[1]
    rows = []
    for beam in beams:
        users = in_turn(np.flatnonzero(waits & (beam_of_user == beam)), last_user[beam])
        last_user[beam] = users[(subbands - 1) % len(users)]
        needs = needed_slots(waiting_bits[users], slot_bits[users].sum(axis=1), slots)
        holdings = (share_in_time if in_time else share_whole)(needs, slot_bits[users])
        rows.append([(users[place], subband, fraction) for place, subband, fraction in holdings])
    if not rows:
        return whole_subbands(beams, np.empty((0, subbands), np.int64))
    width = max(map(len, rows))
    table = np.array([row + [(row[0][0], 0, 0.0)] * (width - len(row)) for row in rows])
    holders, held, fractions = np.moveaxis(table, 2, 0)
    return Allocation(beams, holders.astype(np.int64), held.astype(np.int64), fractions.copy())


def needed_slots(waiting_bits: Floats, band_bits: Floats, slots: float) -> Floats:
    """Return each user's need in slots of the whole band, each of which carries `band_bits` to it.

    If the beam cannot send all that waits, the largest needs are cut to one level. So a hopeless user takes
    only what the others leave, or an equal share.
    """
    needs = waiting_bits / band_bits
    if needs.sum() <= slots:
        return needs
    rising = np.sort(needs)
    level = ((TRUST * slots - np.append(0, rising.cumsum()[:-1])) / np.arange(len(needs), 0, -1)).max()
    cut: Floats = np.minimum(needs, level)
    return cut


def share_whole(needs: Floats, slot_bits: Floats) -> list[tuple[int, int, float]]:
    """Return (user, sub-band, 1) for each sub-band: whoever is furthest from its need takes its best."""
    free = np.ones(slot_bits.shape[1], dtype=bool)
    claimed_bits = needs * slot_bits.sum(axis=1)
    held_bits = np.zeros(len(needs))
    holders = {}
    while free.any():
        user = int((held_bits / claimed_bits).astype(np.float32).argmin())  # so that rounding breaks no tie
        subband = int((slot_bits[user] * free).argmax())
        free[subband] = False
        held_bits[user] += slot_bits[user, subband]
        holders[subband] = user
    return [(user, subband, 1.0) for subband, user in sorted(holders.items())]


def share_in_time(needs: Floats, slot_bits: Floats) -> list[tuple[int, int, float]]:
    """Return (user, sub-band, fraction) holdings that send each user the same part of its need in a slot.

    The users take their best sub-bands in turn, the neediest first. The part is found by halving.
    """
    claimed_bits = needs * slot_bits.sum(axis=1)
    order = np.argsort(-needs.astype(np.float32), kind="stable").tolist()
    low = 0.0
    high = slot_bits.shape[1] / (claimed_bits / slot_bits.max(axis=1)).sum()
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if _take_in_turn(order, claimed_bits * middle, slot_bits)[1]:
            low = middle
        else:
            high = middle
    return _take_in_turn(order, claimed_bits * low, slot_bits)[0]


def _take_in_turn(
    order: list[int], wanted_bits: Floats, slot_bits: Floats
) -> tuple[list[tuple[int, int, float]], bool]:
    """Return the holdings, and whether they are enough for the last user, who takes all that is left."""
    free = np.ones(slot_bits.shape[1])
    holdings = []
    for user in order[:-1]:
        left_bits = wanted_bits[user]
        while left_bits > 0 and free.any():
            subband = int((slot_bits[user] * (free > 0)).argmax())
            fraction = min(free[subband], left_bits / slot_bits[user, subband])
            left_bits = left_bits - fraction * slot_bits[user, subband] if fraction == free[subband] else 0
            free[subband] -= fraction
            holdings.append((user, subband, fraction))
    last = order[-1]
    holdings += [(last, subband, free[subband]) for subband in np.flatnonzero(free).tolist()]
    return holdings, bool(free @ slot_bits[last] >= wanted_bits[last])
