"""A first-in, first-out queue for each user, from which bits expire."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats

ROUNDING = 1e-9  # a scheduler that adds the same slots in another order must not drop a bit for it


class Counts(NamedTuple):
    """What happened in one cycle, summed over the users."""

    offered_bits: float
    delivered_bits: float
    dropped_bits: float
    queued_bits: float
    unused_bits: float  # that could have been sent as well
    outages: float  # the users who lost bits, eq. (39)
    bit_cycles: float  # the delivered bits, each times its delay


class Queues:
    """Bits arrive at the start of a cycle, and are dropped at the end of their `deadline_cycles`-th.

    The bits of one cycle share a cell of a ring, so memory depends on the deadline and not on the load.
    """

    def __init__(self, users: int, deadline_cycles: int) -> None:
        self.cycle = 0
        self.totals = np.zeros(users, [(name, float) for name in Counts._fields])  # each user's, so far
        self.bits_by_delay = np.zeros(deadline_cycles)  # delivered after 1, 2, ... cycles
        self.queued_bits = np.zeros(users)  # after the latest cycle
        self.dropped_bits = np.zeros(users)  # in the latest cycle
        self.delivered_bits = np.zeros(users)  # likewise, but a new array each cycle
        self._ring = np.zeros((users, deadline_cycles))

    def serve(self, arrivals: Floats, capacity_bits: Floats) -> Counts:
        """Run one cycle: send the oldest bits that fit, drop those that are due, and return the counts."""
        waiting = self.bits_by_deadline(arrivals)
        capacity = capacity_bits[:, None]
        room = capacity - (waiting.cumsum(axis=1) - waiting)
        sent = np.where(waiting <= room + capacity * ROUNDING, waiting, np.maximum(room, 0))
        left = waiting - sent
        self.delivered_bits = sent.sum(axis=1)
        self.dropped_bits = left[:, 0].copy()
        left[:, 0] = 0
        self.queued_bits = left.sum(axis=1)
        self._ring = np.roll(left, self.cycle + 1, axis=1)
        self.bits_by_delay += sent.sum(axis=0)[::-1]
        by_user = {
            "offered_bits": arrivals,
            "delivered_bits": self.delivered_bits,
            "dropped_bits": self.dropped_bits,
            "queued_bits": self.queued_bits,
            "unused_bits": np.maximum(capacity_bits - self.delivered_bits, 0),
            "outages": self.dropped_bits > 0,
            "bit_cycles": sent @ np.arange(sent.shape[1], 0, -1),
        }
        for name, values in by_user.items():
            self.totals[name] += values
        self.cycle += 1
        return Counts(**{name: float(values.sum()) for name, values in by_user.items()})

    def forget_totals(self) -> None:
        """Count afresh from the next cycle. The bits that wait stay."""
        self.totals[:] = 0
        self.bits_by_delay[:] = 0

    def clear(self) -> None:
        """Let the bits that wait vanish, uncounted."""
        self.queued_bits[:] = 0
        self._ring[:] = 0

    def bits_by_deadline(self, arrivals: Floats) -> Floats:
        """Return (user, cycles left), with this cycle's arrivals. Column 0 is lost after this cycle."""
        bits = np.roll(self._ring, -(self.cycle + 1), axis=1)
        bits[:, -1] = arrivals
        return bits

    def due_bits(self, arrivals: Floats) -> Floats:
        """Return the bits that each user loses if they are not sent in this cycle."""
        cells = self._ring.shape[1]
        return (arrivals if cells == 1 else self._ring[:, (self.cycle + 1) % cells]).copy()

    def delay_cycles(self, share: float) -> float:
        """Return the delay within which this share of the delivered bits came, or NaN if none did."""
        bits = np.cumsum(self.bits_by_delay)
        return float(np.searchsorted(bits, share * bits[-1]) + 1) if bits[-1] else np.nan

    def fairness(self) -> float:
        """Return Jain's index of the share of its offered bits that each user got, or NaN if none got any."""
        offered = self.totals["offered_bits"]
        shares = self.totals["delivered_bits"][offered > 0] / offered[offered > 0]
        return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum() or np.nan))
