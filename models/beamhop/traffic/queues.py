"""A first-in, first-out queue for each user, from which bits expire."""

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import kernel

# What `Queues.serve` counts: the columns of a cycle's sums, and the rows of the totals by user.
OFFERED, DELIVERED, DROPPED, QUEUED, OUTAGES, BIT_CYCLES = range(COUNTS := 6)
_ROUNDING = 1e-9  # a scheduler that adds the same slots in another order must not drop a bit for it


class Queues:
    """Bits arrive at the start of a cycle, and are dropped at the end of their `deadline_cycles`-th.

    The bits of one cycle share a cell of a ring, so memory depends on the deadline and not on the load.
    """

    def __init__(self, users: int, deadline_cycles: int) -> None:
        self.cycle = 0
        self.totals = np.zeros((COUNTS, users))
        self.bits_by_delay = np.zeros(deadline_cycles)  # delivered after 1, 2, ... cycles
        self._latest = np.zeros((2, users))
        self.queued_bits, self.dropped_bits = self._latest  # after the latest cycle, and in it
        self.delivered_bits = np.zeros(users)  # likewise; a new array each cycle
        self._ring = np.zeros((users, deadline_cycles))
        self._oldest = np.zeros(users, dtype=np.int64)  # the cycle in which each user's first bit came

    def forget_totals(self) -> None:
        """Count afresh from the next cycle. The bits that wait stay."""
        self.totals[:] = 0
        self.bits_by_delay[:] = 0

    def bits_by_deadline(self, arrivals: Floats) -> Floats:
        """(user, cycles left), with this cycle's arrivals: column 0 is lost after this cycle."""
        bits = np.roll(self._ring, -(self.cycle + 1), axis=1)
        bits[:, -1] = arrivals
        return bits

    def due_bits(self, arrivals: Floats) -> Floats:
        cells = self._ring.shape[1]
        return (arrivals if cells == 1 else self._ring[:, (self.cycle + 1) % cells]).copy()

    def delay_cycles(self, share: float) -> float:
        """The delay within which this share of the delivered bits came; NaN if none did."""
        bits = np.cumsum(self.bits_by_delay)
        return float(np.searchsorted(bits, share * bits[-1]) + 1) if bits[-1] else np.nan

    def fairness(self) -> float:
        """Jain's index of the share of its offered bits that each user got; NaN if nobody got any."""
        asked = self.totals[OFFERED] > 0
        shares = self.totals[DELIVERED, asked] / self.totals[OFFERED, asked]
        return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum() or np.nan))

    def serve(self, arrivals: Floats, capacity_bits: Floats, sums: Floats) -> None:
        """Run one cycle, and add its counts over all users to `sums`."""
        self.delivered_bits = np.empty(len(arrivals))
        state = (self._ring, self._oldest, self._latest, self.delivered_bits)
        _serve(self.cycle, arrivals, capacity_bits, *state, self.bits_by_delay, self.totals, sums)
        self.cycle += 1


@kernel
def _serve(
    cycle: int,
    arrivals: Floats,
    capacity_bits: Floats,
    ring: Floats,
    oldest: Ints,
    latest: Floats,
    delivered: Floats,
    bits_by_delay: Floats,
    totals: Floats,
    sums: Floats,
) -> None:
    cells, queued = ring.shape[1], latest[0]
    newest_cell = cycle % cells
    for user in range(len(arrivals)):
        ring[user, newest_cell] = arrivals[user]
        room, slack = capacity_bits[user], capacity_bits[user] * _ROUNDING
        sent = dropped = bit_cycles = 0.0
        while oldest[user] <= cycle:
            age = cycle - oldest[user]
            cell = newest_cell - age  # a negative index wraps round the ring
            bits = ring[user, cell] if ring[user, cell] <= room + slack else max(room, 0.0)
            ring[user, cell] -= bits
            room, sent, bit_cycles = room - bits, sent + bits, bit_cycles + bits * (age + 1)
            bits_by_delay[age] += bits
            if age + 1 == cells:
                dropped, ring[user, cell] = ring[user, cell], 0.0
            elif ring[user, cell] > 0:
                break
            oldest[user] += 1
        if oldest[user] > cycle:
            queued[user] = 0.0  # exactly, or rounding would keep the beam active
        else:
            queued[user] = max(queued[user] + arrivals[user] - sent - dropped, ring[user, cell])
        delivered[user], latest[1, user] = sent, dropped
        counts = (arrivals[user], sent, dropped, queued[user], 1.0 if dropped > 0 else 0.0, bit_cycles)
        for i in range(COUNTS):
            totals[i, user] += counts[i]
            sums[i] += counts[i]
