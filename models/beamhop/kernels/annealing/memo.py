"""Remember the bits of lit sets, since a search meets the same ones again and again."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import inner
from beamhop.kernels.lit_sets import leaked_powers, set_bits
from beamhop.kernels.matrices import ChannelMatrices

_ENTRIES = 1024  # a power of two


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
