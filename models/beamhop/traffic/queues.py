"""A queue for each user and class of traffic. Bits leave by earliest deadline, or else expire."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats

ROUNDING = 1e-9  # a scheduler that adds the same slots in another order must not drop a bit for it
_TOTALS = (
    "offered_bits",
    "delivered_bits",
    "dropped_bits",
    "queued_bits",
    "outages",
    "bit_cycles",
    "lost_packets",
)


class TrafficClass(NamedTuple):
    """How the bits of one class wait."""

    name: str = "all"
    deadline_cycles: int = 1
    buffer_bits: float = np.inf  # of each user
    packet_bits: float = 0  # 0 if its bits come in no packets


class Counts(NamedTuple):
    """What happened in one cycle, summed over the users and the classes."""

    offered_bits: float
    delivered_bits: float
    dropped_bits: float
    queued_bits: float
    unused_bits: float  # that could have been sent as well
    outages: float  # the users who lost bits, eq. (39)
    bit_cycles: float  # the delivered bits, each times its delay


class Queues:
    """Bits arrive at the start of a cycle, and are dropped at the end of their class's `deadline_cycles`-th.

    Each cycle calls `admit` and then `serve`. Of bits with one deadline, those of the earlier class go first.
    The bits of one cycle share a cell of a ring, so memory depends on the deadlines and not on the load.
    """

    def __init__(self, users: int, classes: Sequence[TrafficClass]) -> None:
        self.classes = tuple(classes)
        self.cycle = 0
        self.queued_bits = np.zeros(users)  # after the latest cycle
        self.dropped_bits = np.zeros(users)  # in the latest cycle
        self.delivered_bits = np.zeros(users)  # likewise, but a new array each cycle
        self.outages = np.zeros(users)  # so far: the cycles in which a user lost bits of any class
        self.totals = np.zeros((len(classes), users), [(name, float) for name in _TOTALS])  # so far
        deadlines = [own.deadline_cycles for own in classes]
        self.bits_by_delay = np.zeros((len(classes), max(deadlines)))  # delivered after 1, 2, ... cycles
        self.packets_by_delay = np.zeros_like(self.bits_by_delay)  # by that of their last bit
        self._ring = np.zeros((users, sum(deadlines)))  # the classes' rings, side by side
        self._rings = np.split(self._ring, np.cumsum(deadlines)[:-1], axis=1)
        self._offered_bits = np.zeros((len(classes), users))  # in this cycle
        self._overflow_bits = np.zeros((len(classes), users))  # likewise

    @classmethod
    def holding(cls, due_bits: Floats, cycle: int = 0) -> "Queues":
        """Return queues of one class and a deadline of one cycle, which have just admitted these bits."""
        queues = cls(len(due_bits), [TrafficClass()])
        queues.cycle = cycle
        queues.admit(due_bits[None])
        return queues

    def admit(self, arrivals: Floats) -> Floats:
        """Take in what fits of a cycle's new bits, as (class, user). Return each user's waiting bits."""
        self._offered_bits = arrivals
        for own, ring, offered, overflow in zip(
            self.classes, self._rings, arrivals, self._overflow_bits, strict=True
        ):
            room = np.maximum(own.buffer_bits - ring.sum(axis=1), 0)
            if own.packet_bits:
                room = np.floor(room / own.packet_bits + ROUNDING) * own.packet_bits
            admitted = np.where(offered <= room + own.buffer_bits * ROUNDING, offered, room)
            ring[:, self.cycle % own.deadline_cycles] = admitted
            overflow[:] = offered - admitted
        waiting_bits: Floats = self._ring.sum(axis=1)
        return waiting_bits

    def serve(self, capacity_bits: Floats) -> Counts:
        """Send the most urgent bits that fit, drop those that are due, and return the cycle's counts."""
        waiting = self.bits_by_class()
        in_order = waiting.transpose(1, 2, 0).reshape(len(capacity_bits), -1)
        ahead = (in_order.cumsum(axis=1) - in_order).reshape(len(capacity_bits), -1, len(self.classes))
        room = capacity_bits[:, None] - ahead.transpose(2, 0, 1)
        sent = np.where(waiting <= room + capacity_bits[:, None] * ROUNDING, waiting, np.maximum(room, 0))
        left = waiting - sent
        cycle = np.zeros_like(self.totals)
        for place, own in enumerate(self.classes):
            deadline = own.deadline_cycles
            self.bits_by_delay[place, :deadline] += sent[place, :, :deadline].sum(axis=0)[::-1]
            cycle["bit_cycles"][place] = sent[place, :, :deadline] @ np.arange(deadline, 0, -1)
            if own.packet_bits:
                unfinished = packets(left[place], own.packet_bits)
                finished = packets(waiting[place], own.packet_bits) - unfinished
                self.packets_by_delay[place, :deadline] += finished[:, :deadline].sum(axis=0)[::-1]
                cycle["lost_packets"][place] = unfinished[:, 0] + packets(
                    self._overflow_bits[place], own.packet_bits
                )
        cycle["offered_bits"] = self._offered_bits
        cycle["delivered_bits"] = sent.sum(axis=2)
        cycle["dropped_bits"] = left[..., 0] + self._overflow_bits
        cycle["outages"] = cycle["dropped_bits"] > 0
        left[..., 0] = 0
        cycle["queued_bits"] = left.sum(axis=2)
        self.cycle += 1
        for ring, own_left in zip(self._rings, left, strict=True):
            ring[:] = np.roll(own_left[:, : ring.shape[1]], self.cycle, axis=1)
        for name in _TOTALS:
            self.totals[name] += cycle[name]
        self.delivered_bits = cycle["delivered_bits"].sum(axis=0)
        self.dropped_bits = cycle["dropped_bits"].sum(axis=0)
        self.queued_bits = cycle["queued_bits"].sum(axis=0)
        self.outages += self.dropped_bits > 0
        return Counts(
            offered_bits=float(self._offered_bits.sum()),
            delivered_bits=float(self.delivered_bits.sum()),
            dropped_bits=float(self.dropped_bits.sum()),
            queued_bits=float(self.queued_bits.sum()),
            unused_bits=float(np.maximum(capacity_bits - self.delivered_bits, 0).sum()),
            outages=float(np.count_nonzero(self.dropped_bits)),
            bit_cycles=float(cycle["bit_cycles"].sum()),
        )

    def forget_totals(self) -> None:
        """Count afresh from the next cycle. The bits that wait stay."""
        for sums in (self.totals, self.outages, self.bits_by_delay, self.packets_by_delay):
            sums[:] = 0

    def clear(self) -> None:
        """Let the bits that wait vanish, uncounted."""
        self.queued_bits[:] = 0
        self._ring[:] = 0

    def bits_by_class(self) -> Floats:
        """Return the waiting bits as (class, user, cycles left). Column 0 is lost after this cycle."""
        bits = np.zeros((len(self.classes), len(self._ring), self.bits_by_delay.shape[1]))
        for own, ring in zip(bits, self._rings, strict=True):
            deadline = ring.shape[1]
            due = (self.cycle + 1) % deadline
            own[:, : deadline - due] = ring[:, due:]
            own[:, deadline - due : deadline] = ring[:, :due]
        return bits

    def due_bits(self) -> Floats:
        """Return the bits that each user loses if they are not sent in this cycle."""
        first, *others = (ring[:, (self.cycle + 1) % ring.shape[1]] for ring in self._rings)
        return sum(others, first.copy())


def packets(bits: Floats, packet_bits: float) -> Floats:
    """Return the number of packets that these bits are left of. Only the first can have been sent in part."""
    return np.where(bits > 0, np.maximum(np.ceil(bits / packet_bits - ROUNDING), 1), 0)
