"""A pattern that changes a step at a time, with the bits that it carries.

A memo keeps the bits of lit sets, since a search meets the same ones again and again.
"""

from typing import NamedTuple, cast

import numpy as np

from beamhop.algorithms.lit_sets import leaked_powers, set_bits
from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.dense.matrices import ChannelMatrices, design
from beamhop.kernels.dense.precoding import copy_precoder, depth_of
from beamhop.kernels.dense.sinr import clear, light, lit_rows, row_bits
from beamhop.kernels.jit import inline, inner

_ENTRIES = 1024  # a power of two
_NO_OTHER = cast(int, np.int64(-1))  # for a literal -1, numba would compile each callee once more

# The kinds of step, as shares that accumulate. The rest exchange two rows between two slots.
_FLIP = 0.4
_DARKEN = 0.55
_REPLACE = 0.65
_MOVE = 0.9


class Memo(NamedTuple):
    """A set's key is the exclusive or of its rows' tags. The key's low bits choose its entry."""

    tags: Ints  # (row,)
    keys: Ints  # (entry,) of the set that it holds, or -1
    bits: Floats  # (entry, user)
    leaks: Floats


def new_memo(link: ChannelMatrices, rng: np.random.Generator) -> Memo:
    """Return an empty memo for a link."""
    rows = len(link.beams)
    entries = min(_ENTRIES, 1 << rows)
    # Few rows give each set its own entry. With more, two sets share a key once in 2⁶² times.
    tags = 1 << np.arange(rows) if entries == 1 << rows else rng.integers(1 << 62, size=rows)
    bits = np.empty((entries, len(link.users)))
    return Memo(tags=tags, keys=np.full(entries, -1), bits=bits, leaks=leaked_powers(link))


@inner
def recall(link: ChannelMatrices, memo: Memo, lit: Bools, key: int) -> int:
    """Return the entry with the bits of the rows `lit`, whose key is `key`. It holds until the next call."""
    entry = key & (len(memo.keys) - 1)
    if memo.keys[entry] != key:
        memo.keys[entry] = key
        set_bits(link, memo.leaks, lit, memo.bits[entry])
    return entry


class Step(NamedTuple):
    """A step toggles one or two rows in one or two slots. Where there is no other, its field is -1."""

    slot: int
    other_slot: int
    row: int
    other_row: int


class Walk(NamedTuple):
    """The annealing stands at this pattern, which carries these bits."""

    lit: Bools  # (slot, row)
    lit_counts: Ints  # (slot,) how many rows are lit
    keys: Ints  # (slot,) in the memo
    designed: Ints  # (slot,) the key of the set whose precoder `memorise_added` keeps, or -1
    bits: Floats  # (slot, user)
    totals: Floats  # (user,)
    trial: Floats  # (user,) the totals after the step on trial
    rng_state: Ints  # the state of a congruential generator, since NumPy's cannot enter a kernel
    memo: Memo


def new_walk(link: ChannelMatrices, slots: int, rng: np.random.Generator) -> Walk:
    """Return a walk that stands at the pattern with every row dark."""
    users = len(link.users)
    return Walk(
        lit=np.zeros((slots, len(link.beams)), dtype=bool),
        lit_counts=np.zeros(slots, dtype=np.int64),
        keys=np.zeros(slots, dtype=np.int64),
        designed=np.full(slots, -1),
        bits=np.zeros((slots, users)),
        totals=np.zeros(users),
        trial=np.empty(users),
        rng_state=rng.integers(1 << 62, size=1),
        memo=new_memo(link, rng),
    )


@inline
def go_to(link: ChannelMatrices, walk: Walk, pattern: Bools) -> None:
    """Move the walk to a (beam, slot) pattern."""
    for slot in range(len(walk.lit)):
        for row in range(len(link.beams)):
            if walk.lit[slot, row] != pattern[link.beams[row], slot]:
                toggle(walk, Step(slot, _NO_OTHER, row, _NO_OTHER))
        _refresh(link, walk, slot)
    _add_up(walk)


@inline
def write(link: ChannelMatrices, walk: Walk, pattern: Bools) -> None:
    """Copy the walk's rows into a (beam, slot) pattern."""
    for slot in range(len(walk.lit)):
        for row in range(len(link.beams)):
            pattern[link.beams[row], slot] = walk.lit[slot, row]


@inline
def propose(walk: Walk) -> Step:
    """Return a random step from where the walk stands."""
    slots, rows = walk.lit.shape
    slot = int(uniform(walk) * slots)
    kind = uniform(walk)
    if kind < _FLIP or walk.lit_counts[slot] == 0:
        return Step(slot, _NO_OTHER, int(uniform(walk) * rows), _NO_OTHER)
    row = _find(walk, walk.lit[slot], True)
    if kind < _DARKEN:
        return Step(slot, _NO_OTHER, row, _NO_OTHER)
    if kind < _REPLACE:
        return Step(slot, _NO_OTHER, row, _find(walk, walk.lit[slot], False))
    target = _find(walk, walk.lit[:, row], False)
    if kind < _MOVE or target < 0:
        return Step(slot, target, row, _NO_OTHER)
    other = _find(walk, walk.lit[target], True)
    return Step(slot, target, row, other if other >= 0 and not walk.lit[slot, other] else _NO_OTHER)


@inline
def toggle(walk: Walk, step: Step) -> int:
    """Take a step, or take it back, and return how many more beam-slots are lit. The bits lag behind."""
    added = 0
    for slot in (step.slot, step.other_slot):
        for row in (step.row, step.other_row):
            if slot >= 0 and row >= 0:
                change = -1 if walk.lit[slot, row] else 1
                walk.lit[slot, row] = change > 0
                walk.lit_counts[slot] += change
                walk.keys[slot] ^= walk.memo.tags[row]
                added += change
    return added


@inline
def try_out(link: ChannelMatrices, walk: Walk, step: Step) -> None:
    """Fill `walk.trial` for a step that has been taken."""
    for user in range(len(walk.totals)):
        walk.trial[user] = walk.totals[user]
    for slot in (step.slot, step.other_slot):
        if slot >= 0:
            entry = recall(link, walk.memo, walk.lit[slot], walk.keys[slot])
            for user in range(len(walk.totals)):
                walk.trial[user] += walk.memo.bits[entry, user] - walk.bits[slot, user]


@inline
def keep(link: ChannelMatrices, walk: Walk, step: Step) -> None:
    """Bring the bits up to date with a step that has been taken."""
    for slot in (step.slot, step.other_slot):
        if slot >= 0:
            _refresh(link, walk, slot)
    _add_up(walk)


@inline
def _refresh(link: ChannelMatrices, walk: Walk, slot: int) -> None:
    entry = recall(link, walk.memo, walk.lit[slot], walk.keys[slot])
    for user in range(len(walk.totals)):
        walk.bits[slot, user] = walk.memo.bits[entry, user]


@inline
def _add_up(walk: Walk) -> None:
    """Add up the slots afresh: rounding from earlier steps could pass for a user's last few bits."""
    for user in range(len(walk.totals)):
        walk.totals[user] = 0.0
    for slot in range(len(walk.lit)):
        for user in range(len(walk.totals)):
            walk.totals[user] += walk.bits[slot, user]


@inline
def uniform(walk: Walk) -> float:
    """Return a random number in [0, 1), from the high bits of Knuth's 64-bit generator."""
    walk.rng_state[0] = walk.rng_state[0] * 6364136223846793005 + 1442695040888963407
    return float((walk.rng_state[0] >> 11) & ((1 << 53) - 1)) / (1 << 53)


@inline
def _find(walk: Walk, line: Bools, lit: bool) -> int:
    """Return the first place in `line` that equals `lit`, going round from a random one; or -1."""
    at = int(uniform(walk) * len(line))
    for _ in range(len(line)):
        if line[at] == lit:
            return at
        at = at + 1 if at + 1 < len(line) else 0
    return -1


@inline
def memorise_added(link: ChannelMatrices, walk: Walk, step: Step) -> None:
    """Put the slot to which a step has added a lone row into the memo, if there is one.

    Under `mmse`, its bits follow from the precoder of the slot without that row, which slot s of the link's
    scratch keeps for the walk's slot s. Slot 0 is where all sets are worked out, so it has none.
    """
    slot = step.slot if step.other_slot < 0 else step.other_slot
    key = walk.keys[slot]
    entry = key & (len(walk.memo.keys) - 1)
    if slot == 0 or step.other_row >= 0 or not walk.lit[slot, step.row] or walk.memo.keys[entry] == key:
        return
    if walk.designed[slot] != key ^ walk.memo.tags[step.row]:
        walk.designed[slot] = key ^ walk.memo.tags[step.row]
        clear(link, slot)
        for row in range(len(link.beams)):
            if walk.lit[slot, row] and row != step.row:
                light(link, slot, row)
        design(link, slot, lit_rows(link, slot), 0)
    _copy_to_first(link, slot, lit_rows(link, slot))
    light(link, 0, step.row)
    walk.memo.keys[entry] = key
    for user in range(len(walk.totals)):
        walk.memo.bits[entry, user] = 0.0
    for row in lit_rows(link, 0):
        row_bits(link, 0, row, walk.memo.bits[entry])


@inline
def _copy_to_first(link: ChannelMatrices, slot: int, rows: Ints) -> None:
    clear(link, 0)
    for row in rows:
        light(link, 0, row)
    link.slots[0].solved = len(rows)
    for block in range(len(link.known)):
        depth = depth_of(link.holders.shape[1], block)
        copy_precoder(link.precoders[slot, block], link.precoders[0, block], len(rows), depth)
