"""The compiled twin of `Queues`."""

import numpy as np

from beamhop.arrays import Floats, Ints, Records
from beamhop.kernels.jit import kernel
from beamhop.traffic.queues import ROUNDING, Counts, Queues


class CompiledQueues(Queues):
    """It visits only the cells of the ring that it sends from, so a long deadline costs no time."""

    def __init__(self, users: int, deadline_cycles: int) -> None:
        super().__init__(users, deadline_cycles)
        self._oldest = np.zeros(users, dtype=np.int64)  # the cycle in which each user's first bit came

    def serve(self, arrivals: Floats, capacity_bits: Floats) -> Counts:
        """Do what `Queues.serve` does."""
        self.delivered_bits = np.empty(len(arrivals))
        sums = _serve(
            self.cycle,
            arrivals,
            capacity_bits,
            self._ring,
            self._oldest,
            self.queued_bits,
            self.dropped_bits,
            self.delivered_bits,
            self.bits_by_delay,
            self.totals,
        )
        self.cycle += 1
        return Counts._make(sums)


@kernel
def _serve(
    cycle: int,
    arrivals: Floats,
    capacity_bits: Floats,
    ring: Floats,
    oldest: Ints,
    queued: Floats,
    dropped: Floats,
    delivered: Floats,
    bits_by_delay: Floats,
    totals: Records,
) -> tuple[float, ...]:
    cells = ring.shape[1]
    newest_cell = cycle % cells
    all_offered = all_sent = all_lost = all_queued = all_unused = outages = all_bit_cycles = 0.0
    for user in range(len(arrivals)):
        ring[user, newest_cell] = arrivals[user]
        room = capacity_bits[user]
        slack = room * ROUNDING
        sent = lost = bit_cycles = 0.0
        while oldest[user] <= cycle:
            age = cycle - oldest[user]
            cell = newest_cell - age  # a negative index wraps round the ring
            bits = ring[user, cell] if ring[user, cell] <= room + slack else max(room, 0.0)
            ring[user, cell] -= bits
            room -= bits
            sent += bits
            bit_cycles += bits * (age + 1)
            bits_by_delay[age] += bits
            if age + 1 == cells:
                lost = ring[user, cell]
                ring[user, cell] = 0.0
            elif ring[user, cell] > 0:
                break
            oldest[user] += 1
        if oldest[user] > cycle:
            queued[user] = 0.0  # exactly, or rounding would keep the beam active
        else:
            queued[user] = max(queued[user] + arrivals[user] - sent - lost, ring[user, cell])
        delivered[user] = sent
        dropped[user] = lost
        all_offered += arrivals[user]
        all_sent += sent
        all_lost += lost
        all_queued += queued[user]
        all_unused += max(room, 0.0)
        outages += lost > 0
        all_bit_cycles += bit_cycles
        own = totals[user]
        own.offered_bits += arrivals[user]
        own.delivered_bits += sent
        own.dropped_bits += lost
        own.queued_bits += queued[user]
        own.unused_bits += max(room, 0.0)
        own.outages += lost > 0
        own.bit_cycles += bit_cycles
    return all_offered, all_sent, all_lost, all_queued, all_unused, outages, all_bit_cycles
