"""A memo of the bits that a lit set carries, since a search meets the same sets again and again."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.compiled.jit import inline, inner
from beamhop.link import Link
from beamhop.slots import clear, light, lit_rows, row_bits

_ENTRIES = 2048


class Memo(NamedTuple):
    """A set's key is the exclusive or of its rows' tags. Its low bits choose the one entry that may hold it."""

    tags: Ints  # (row,)
    keys: Ints  # (entry,) the set that each holds, or -1
    bits: Floats  # (entry, user)


def new_memo(rows: int, users: int, rng: np.random.Generator) -> Memo:
    entries = min(_ENTRIES, 1 << rows)
    tags = rng.integers(1 << 62, size=rows)
    if entries == 1 << rows:  # every set can have an entry of its own
        tags = 1 << np.arange(rows)
    return Memo(tags, np.full(entries, -1), np.empty((entries, users)))


@inline
def recall(link: Link, memo: Memo, lit: Bools, key: int, bits: Floats) -> None:
    """Fill `bits[user]` for a slot that lights the rows `lit`, whose key is `key`."""
    entry = key & (len(memo.keys) - 1)
    if memo.keys[entry] != key:
        memo.keys[entry] = key
        _work_out(link, lit, memo.bits[entry])
    for user in range(len(bits)):
        bits[user] = memo.bits[entry, user]


@inner
def _work_out(link: Link, lit: Bools, bits: Floats) -> None:
    for user in range(len(bits)):
        bits[user] = 0.0
    clear(link, 0)
    for row in range(len(lit)):
        if lit[row]:
            light(link, 0, row)
    for row in lit_rows(link, 0):
        row_bits(link, 0, row, bits)
