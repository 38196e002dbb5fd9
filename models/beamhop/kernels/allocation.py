"""The compiled twins of `deal_subbands` and `divide_by_need`."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.reductions import largest, total
from beamhop.link.allocation import HALVINGS, TRUST, Allocation


@kernel
def group_users(
    beam_of_user: Ints, waiting_bits: Floats, counts: Ints, beams: Ints, starts: Ints, users: Ints
) -> int:
    """Give each active beam a row, in beam order, and return how many there are.

    Row r is beam `beams[r]`; its users with bits waiting are `users[starts[r]:starts[r + 1]]`, in order.
    `counts` is scratch, one for each beam.
    """
    for beam in range(len(counts)):
        counts[beam] = 0
    for user in range(len(beam_of_user)):
        if waiting_bits[user] > 0:
            counts[beam_of_user[user]] += 1
    rows = starts[0] = 0
    for beam in range(len(counts)):
        if counts[beam]:
            beams[rows] = beam
            starts[rows + 1] = starts[rows] + counts[beam]
            counts[beam] = starts[rows]
            rows += 1
    for user in range(len(beam_of_user)):
        if waiting_bits[user] > 0:
            users[counts[beam_of_user[user]]] = user
            counts[beam_of_user[user]] += 1
    return rows


@kernel
def deal_round_robin(
    beam_of_user: Ints,
    waiting_bits: Floats,
    counts: Ints,
    beams: Ints,
    starts: Ints,
    users: Ints,
    last_user: Ints,
    holders: Ints,
) -> int:
    """Group the users, fill `holders` as `deal_subbands` does, and return the number of rows."""
    rows = group_users(beam_of_user, waiting_bits, counts, beams, starts, users)
    for row in range(rows):
        beam = beams[row]
        last_user[beam] = _deal(users[starts[row] : starts[row + 1]], last_user[beam], holders[row])
    return rows


@inner
def _deal(users: Ints, last_user: int, holders: Ints) -> int:
    """Deal one beam's sub-bands round robin, from the first user after `last_user`. Return the last."""
    turn = 0
    while turn < len(users) and users[turn] <= last_user:
        turn += 1
    for subband in range(len(holders)):
        if turn == len(users):
            turn = 0
        holders[subband] = last_user = users[turn]
        turn += 1
    return last_user


class _Scratch(NamedTuple):
    order: Ints  # one beam's users
    needs: Floats  # (user,) in slots of the whole band
    claimed_bits: Floats  # (user,)
    held_bits: Floats  # (user,)
    free: Floats  # (sub-band,)


def compiled_by_need(
    beams: Ints,
    starts: Ints,
    users: Ints,
    waiting_bits: Floats,
    slot_bits: Floats,
    slots: float,
    last_user: Ints,
    *,
    in_time: bool,
) -> Allocation:
    """Return what `divide_by_need` does, for users that `group_users` has grouped."""
    subbands = slot_bits.shape[1]
    most_users = int(np.diff(starts[: len(beams) + 1]).max(initial=1))
    shape = (len(beams), subbands + (most_users if in_time else 0))
    wide = Allocation(beams, np.empty(shape, np.int64), np.zeros(shape, np.int64), np.zeros(shape))
    scratch = _Scratch(
        order=np.empty(most_users, np.int64),
        needs=np.empty(len(users)),
        claimed_bits=np.empty(len(users)),
        held_bits=np.empty(len(users)),
        free=np.empty(subbands),
    )
    width = _divide(wide, starts, users, waiting_bits, slot_bits, slots, last_user, in_time, scratch)
    used = np.s_[:, :width]
    return Allocation(
        beams, wide.holders[used].copy(), wide.subbands[used].copy(), wide.fractions[used].copy()
    )


@kernel
def _divide(
    allocation: Allocation,
    starts: Ints,
    users: Ints,
    waiting_bits: Floats,
    slot_bits: Floats,
    slots: float,
    last_user: Ints,
    in_time: bool,
    scratch: _Scratch,
) -> int:
    """Fill the allocation, and return the most holdings that a row has."""
    width = subbands = len(scratch.free)
    for row, beam in enumerate(allocation.beams):
        own = users[starts[row] : starts[row + 1]]
        order = scratch.order[: len(own)]
        first = 0
        for user in own:
            first += user <= last_user[beam]
        for place in range(len(own)):
            order[place] = own[(first + place) % len(own)]
        last_user[beam] = order[(subbands - 1) % len(own)]
        _claim(order, waiting_bits, slot_bits, slots, scratch)
        if in_time:
            width = max(width, _share_in_time(allocation, row, order, slot_bits, scratch))
        else:
            _share_whole(allocation, row, order, slot_bits, scratch)
    return width


@inner
def _claim(users: Ints, waiting_bits: Floats, slot_bits: Floats, slots: float, scratch: _Scratch) -> None:
    all_needs = 0.0
    for user in users:
        scratch.needs[user] = waiting_bits[user] / total(slot_bits[user])
        scratch.claimed_bits[user] = waiting_bits[user]
        all_needs += scratch.needs[user]
    if all_needs <= slots:
        return
    level = 0.0
    while True:  # each round lets in the users whose needs are under the level, which raises it
        left = TRUST * slots
        cut = 0
        for user in users:
            if scratch.needs[user] <= level:
                left -= scratch.needs[user]
            else:
                cut += 1
        if left / cut <= level:
            break
        level = left / cut
    for user in users:
        scratch.needs[user] = min(scratch.needs[user], level)
        scratch.claimed_bits[user] = scratch.needs[user] * total(slot_bits[user])


@inline
def _best_free(slot_bits: Floats, free: Floats) -> int:
    """Return the best sub-band of which some is free, or -1."""
    best = -1
    for subband in range(len(free)):
        if free[subband] > 0 and (best < 0 or slot_bits[subband] > slot_bits[best]):
            best = subband
    return best


@inner
def _share_whole(allocation: Allocation, row: int, users: Ints, slot_bits: Floats, scratch: _Scratch) -> None:
    for subband in range(len(scratch.free)):
        scratch.free[subband] = 1.0
    for user in users:
        scratch.held_bits[user] = 0.0
    for _ in range(len(scratch.free)):
        furthest = users[0]
        least = np.inf
        for user in users:
            part = float(np.float32(scratch.held_bits[user] / scratch.claimed_bits[user]))
            if part < least:
                least = part
                furthest = user
        subband = _best_free(slot_bits[furthest], scratch.free)
        scratch.free[subband] = 0.0
        scratch.held_bits[furthest] += slot_bits[furthest, subband]
        _hold(allocation, row, subband, furthest, subband, 1.0)


@inner
def _share_in_time(
    allocation: Allocation, row: int, users: Ints, slot_bits: Floats, scratch: _Scratch
) -> int:
    """Fill a row, and return the number of its holdings."""
    best_slots = 0.0
    for end in range(len(users)):  # an insertion sort, the neediest first
        user = users[end]
        best_slots += scratch.claimed_bits[user] / largest(slot_bits[user])
        place = end
        while place and np.float32(scratch.needs[users[place - 1]]) < np.float32(scratch.needs[user]):
            users[place] = users[place - 1]
            place -= 1
        users[place] = user
    low = 0.0
    high = len(scratch.free) / best_slots
    for _ in range(HALVINGS if len(users) > 1 else 0):
        middle = (low + high) / 2
        if _take_in_turn(allocation, row, users, slot_bits, middle, scratch)[1]:
            low = middle
        else:
            high = middle
    count, _ = _take_in_turn(allocation, row, users, slot_bits, low, scratch)
    for holding in range(count, allocation.holders.shape[1]):
        _hold(allocation, row, holding, allocation.holders[row, 0], 0, 0.0)
    return count


@inner
def _take_in_turn(
    allocation: Allocation, row: int, users: Ints, slot_bits: Floats, part: float, scratch: _Scratch
) -> tuple[int, bool]:
    free = scratch.free
    for subband in range(len(free)):
        free[subband] = 1.0
    count = 0
    for user in users[:-1]:
        left_bits = scratch.claimed_bits[user] * part
        while left_bits > 0:
            subband = _best_free(slot_bits[user], free)
            if subband < 0:
                break
            fraction = min(free[subband], left_bits / slot_bits[user, subband])
            left_bits = left_bits - fraction * slot_bits[user, subband] if fraction == free[subband] else 0.0
            free[subband] -= fraction
            _hold(allocation, row, count, user, subband, fraction)
            count += 1
    last = users[-1]
    last_bits = 0.0
    for subband in range(len(free)):
        if free[subband] > 0:
            last_bits += free[subband] * slot_bits[last, subband]
            _hold(allocation, row, count, last, subband, free[subband])
            count += 1
    return count, last_bits >= scratch.claimed_bits[last] * part


@inline
def _hold(allocation: Allocation, row: int, holding: int, user: int, subband: int, fraction: float) -> None:
    allocation.holders[row, holding] = user
    allocation.subbands[row, holding] = subband
    allocation.fractions[row, holding] = fraction
