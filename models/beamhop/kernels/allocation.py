"""The compiled twin of `deal_subbands`."""

from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inner, kernel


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
