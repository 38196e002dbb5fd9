"""The compiled twin of the plain form's `Search`. Only active beams appear here, each as a *row*."""

from typing import NamedTuple

import numpy as np

from beamhop.algorithms.drift.trials import Dense, Slots, Sparse, keep_share, try_share
from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.signals import MANY, heed_signals


class Terms(NamedTuple):
    """The members of an `Objective`, and then the cells, the limits and the plain form's constants."""

    waiting_bits: Floats
    bit_worth: float
    queue_weight: float
    tier_bits: Floats  # (user, tier)
    tier_weights: Floats  # (user, tier)
    levels: Floats
    costs: Floats  # (level,)
    alone: Floats  # (level, user)
    centres_km: Floats  # (row, 2)
    satellites: Ints  # (row,)
    max_beams: int
    max_share_sum: float
    nearness_km2: float
    most_revisited: int


class Tally(NamedTuple):
    """What follows from the pattern so far."""

    bits: Floats  # (slot, user)
    sent: Floats  # (user,)
    worth: Floats  # (user,)
    hopes: Floats  # (row,)
    promises: Floats  # (row,)
    crowding: Floats  # (slot, row)
    loads: Ints  # (satellite, slot)
    share_sums: Floats  # (satellite, slot)


@kernel
def fill_alone(
    dense: Dense | None, sparse: Sparse | None, slots: Slots, levels: Floats, alone: Floats
) -> None:
    """Fill (level, user) with the bits of a slot in which only the user's beam is illuminated."""
    for level, share in enumerate(levels):
        for row in range(len(slots.beams)):
            try_share(dense, sparse, slots, 0, row, share)
            for user in slots.users[slots.starts[row] : slots.starts[row + 1]]:
                alone[level, user] = slots.trial_bits[user]


@kernel
def search(dense: Dense | None, sparse: Sparse | None, slots: Slots, terms: Terms, tally: Tally) -> None:
    """Fill the slots, and then take each beam-slot of a small pattern back once."""
    for row in range(len(slots.beams)):
        tally.hopes[row] = _hope(slots, terms, tally, row)
    _fill(dense, sparse, slots, terms, tally)
    if slots.counts.sum() > terms.most_revisited:
        return
    for row, beam in enumerate(slots.beams):
        for slot in range(len(tally.bits)):
            if slots.shares[beam, slot, 0] > 0:
                try_share(dense, sparse, slots, slot, row, 0.0)
                _keep(sparse, slots, terms, tally, slot, row, 0.0)
                _fill(dense, sparse, slots, terms, tally)


@inner
def _fill(dense: Dense | None, sparse: Sparse | None, slots: Slots, terms: Terms, tally: Tally) -> None:
    for row in range(len(slots.beams)):
        tally.promises[row] = tally.hopes[row]
    while True:
        if len(slots.beams) >= MANY:
            heed_signals()
        row = -1
        highest = second = 0.0
        for other, promise in enumerate(tally.promises):
            second = max(second, min(promise, highest))
            if promise > highest:
                highest = promise
                row = other
        if row < 0:
            return
        slot = _quietest_slot(slots, terms, tally, row)
        gain = -np.inf
        chosen = tried = 0.0
        for level, share in enumerate(terms.levels):
            if slot >= 0 and share <= _room(terms, tally, slot, row):
                try_share(dense, sparse, slots, slot, row, share)
                tried = share
                own_gain = _added_worth(slots, terms, tally, slot, row) - terms.costs[level]
                if own_gain > gain:
                    gain = own_gain
                    chosen = share
        tally.promises[row] = gain
        if gain > 0 and gain >= second:
            if tried != chosen:
                try_share(dense, sparse, slots, slot, row, chosen)
            _keep(sparse, slots, terms, tally, slot, row, chosen)
            tally.promises[row] = tally.hopes[row]


@inline
def _room(terms: Terms, tally: Tally, slot: int, row: int) -> float:
    return float(terms.max_share_sum - tally.share_sums[terms.satellites[row], slot])


@inline
def _quietest_slot(slots: Slots, terms: Terms, tally: Tally, row: int) -> int:
    """Return the least crowded slot that has room for a row, or -1."""
    satellite = terms.satellites[row]
    quietest = -1
    for slot in range(len(tally.bits)):
        if (
            slots.shares[slots.beams[row], slot, 0] == 0
            and tally.loads[satellite, slot] < terms.max_beams
            and _room(terms, tally, slot, row) >= terms.levels[0]
            and (quietest < 0 or tally.crowding[slot, row] < tally.crowding[quietest, row])
        ):
            quietest = slot
    return quietest


@inner
def _added_worth(slots: Slots, terms: Terms, tally: Tally, slot: int, row: int) -> float:
    """Return what the latest trial, of a dark row, adds to the worth of all users' bits."""
    colour = slots.colours[row]
    count = slots.counts[slot, colour]
    added = 0.0
    for place in range(count + 1):
        other = slots.lit[slot, colour, place] if place < count else row
        for user in slots.users[slots.starts[other] : slots.starts[other + 1]]:
            sent = tally.sent[user] + (slots.trial_bits[user] - tally.bits[slot, user])
            added += _worth(terms, user, sent) - tally.worth[user]
    return added


@inner
def _keep(
    sparse: Sparse | None, slots: Slots, terms: Terms, tally: Tally, slot: int, row: int, share: float
) -> None:
    change = share - slots.shares[slots.beams[row], slot, 0]
    sign = 1 if share > 0 else -1
    tally.loads[terms.satellites[row], slot] += sign
    tally.share_sums[terms.satellites[row], slot] += change
    keep_share(sparse, slots, slot, row, share)
    colour = slots.colours[row]
    for other in range(len(slots.beams)):
        if slots.colours[other] == colour:
            east_km = terms.centres_km[other, 0] - terms.centres_km[row, 0]
            north_km = terms.centres_km[other, 1] - terms.centres_km[row, 1]
            square_km2 = east_km**2 + north_km**2
            tally.crowding[slot, other] += sign * np.rint(terms.nearness_km2 / (1 + square_km2))
            if other == row or slots.shares[slots.beams[other], slot, 0] > 0:
                _note_bits(slots, terms, tally, slot, other)


@inline
def _note_bits(slots: Slots, terms: Terms, tally: Tally, slot: int, row: int) -> None:
    for user in slots.users[slots.starts[row] : slots.starts[row + 1]]:
        tally.sent[user] += slots.trial_bits[user] - tally.bits[slot, user]
        tally.bits[slot, user] = slots.trial_bits[user]
        tally.worth[user] = _worth(terms, user, tally.sent[user])
    hope = _hope(slots, terms, tally, row)
    tally.promises[row] += hope - tally.hopes[row]
    tally.hopes[row] = hope


@inner
def _hope(slots: Slots, terms: Terms, tally: Tally, row: int) -> float:
    """Return what a row would gain by a further slot that it had to itself."""
    hope = -np.inf
    for level in range(len(terms.levels)):
        gain = -terms.costs[level]
        for user in slots.users[slots.starts[row] : slots.starts[row + 1]]:
            gain += _worth(terms, user, tally.sent[user] + terms.alone[level, user]) - tally.worth[user]
        hope = max(hope, gain)
    return hope


@inline
def _worth(terms: Terms, user: int, carried_bits: float) -> float:
    sent = min(carried_bits, terms.waiting_bits[user])
    worth = sent * (1 + terms.queue_weight * (terms.waiting_bits[user] - sent / 2))
    for tier in range(terms.tier_bits.shape[1]):
        worth += terms.tier_weights[user, tier] * min(sent, terms.tier_bits[user, tier])
    return float(np.rint(terms.bit_worth * worth))
