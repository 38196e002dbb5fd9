"""Which beams are active, and who holds each of their sub-bands."""

import numpy as np

from beamhop.arrays import Floats, Ints


def deal_subbands(
    beam_of_user: Ints, waiting_bits: Floats, subbands: int, last_user: Ints
) -> tuple[Ints, Ints]:
    """Return the active beams, and the user who holds each of their sub-bands as (active beam, sub-band).

    A beam deals its sub-bands round robin to its users with bits waiting. It carries on after
    `last_user[beam]`, which is updated.
    """
    waits = waiting_bits > 0
    beams = np.unique(beam_of_user[waits])
    holders = np.empty((len(beams), subbands), dtype=np.int64)
    for beam, own in zip(beams, holders, strict=True):
        users = np.flatnonzero(waits & (beam_of_user == beam))
        first = np.count_nonzero(users <= last_user[beam])
        own[:] = users[(first + np.arange(subbands)) % len(users)]
        last_user[beam] = own[-1]
    return beams, holders
