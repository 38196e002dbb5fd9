"""The compiled twin of `Queues`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beamhop.arrays import Floats, Records
from beamhop.kernels.jit import inline, kernel, of_one_signature
from beamhop.traffic.queues import ROUNDING, Counts, Queues, TrafficClass

_CLASS = np.dtype(
    [("first_cell", np.int64), ("cells", np.int64), ("buffer_bits", float), ("packet_bits", float)]
)
_QUEUE = np.dtype(  # of one class and user
    [
        ("oldest", np.int64),  # the cycle in which its first bit came
        ("bits", float),
        *((name, float) for name in ("offered_bits", "overflow_bits", "sent_bits")),  # in this cycle
    ]
)


class CompiledQueues(Queues):
    """It visits only the cells of the rings that it sends from, so a long deadline costs no time.

    It must be given arrays of floats in C order.
    """

    def __init__(self, users: int, classes: Sequence[TrafficClass]) -> None:
        super().__init__(users, classes)
        first_cells = np.cumsum([0, *(own.deadline_cycles for own in classes)])
        self._classes = np.array(
            [
                (first, own.deadline_cycles, own.buffer_bits, own.packet_bits)
                for first, own in zip(first_cells, classes, strict=False)
            ],
            _CLASS,
        )
        self._queues = np.zeros((len(classes), users), _QUEUE)

    def admit(self, arrivals: Floats) -> Floats:
        """Do what `Queues.admit` does."""
        waiting_bits = np.empty(len(self._ring))
        _admit(self.cycle, arrivals, self._classes, self._queues, self._ring, waiting_bits)
        return waiting_bits

    def serve(self, capacity_bits: Floats) -> Counts:
        """Do what `Queues.serve` does."""
        self.delivered_bits = np.empty(len(self._ring))
        sums = _serve(
            self.cycle,
            capacity_bits,
            self._classes,
            self._queues,
            self._ring,
            self.queued_bits,
            self.dropped_bits,
            self.delivered_bits,
            self.outages,
            self.bits_by_delay,
            self.packets_by_delay,
            self.totals,
        )
        self.cycle += 1
        return Counts._make(sums)

    def clear(self) -> None:
        """Do what `Queues.clear` does."""
        super().clear()
        self._queues["bits"] = 0


@of_one_signature
@kernel
def _admit(
    cycle: int, arrivals: Floats, classes: Records, queues: Records, ring: Floats, waiting: Floats
) -> None:
    for user in range(len(waiting)):
        waiting[user] = 0.0
    for place in range(len(classes)):
        kind = classes[place]
        newest = kind.first_cell + cycle % kind.cells
        for user in range(len(waiting)):
            queue = queues[place, user]
            admitted = queue.offered_bits = arrivals[place, user]
            room = max(kind.buffer_bits - queue.bits, 0.0)
            if admitted > room + kind.buffer_bits * ROUNDING:
                admitted = room
                if kind.packet_bits:
                    admitted = np.floor(room / kind.packet_bits + ROUNDING) * kind.packet_bits
            queue.overflow_bits = queue.offered_bits - admitted
            queue.sent_bits = 0.0
            queue.bits += admitted
            ring[user, newest] = admitted
            waiting[user] += queue.bits


@of_one_signature
@kernel
def _serve(
    cycle: int,
    capacity_bits: Floats,
    classes: Records,
    queues: Records,
    ring: Floats,
    queued: Floats,
    dropped: Floats,
    delivered: Floats,
    outages: Floats,
    bits_by_delay: Floats,
    packets_by_delay: Floats,
    totals: Records,
) -> tuple[float, ...]:
    all_offered = all_sent = all_lost = all_queued = all_unused = all_outages = all_bit_cycles = 0.0
    for user in range(len(capacity_bits)):
        room = capacity_bits[user]
        slack = room * ROUNDING
        place = _most_urgent(cycle, classes, queues, user)
        while place >= 0:
            kind = classes[place]
            queue = queues[place, user]
            age = cycle - queue.oldest
            cell = kind.first_cell + queue.oldest % kind.cells
            held = ring[user, cell]
            bits = held if held <= room + slack else max(room, 0.0)
            ring[user, cell] -= bits
            room -= bits
            queue.sent_bits += bits
            totals[place, user].bit_cycles += bits * (age + 1)
            all_bit_cycles += bits * (age + 1)
            bits_by_delay[place, age] += bits
            if kind.packet_bits:
                packets_by_delay[place, age] += _packets(held, kind.packet_bits) - _packets(
                    held - bits, kind.packet_bits
                )
            if bits < held:
                break
            queue.oldest += 1
            place = _most_urgent(cycle, classes, queues, user)
        delivered[user] = dropped[user] = queued[user] = 0.0
        for place in range(len(classes)):
            queue = queues[place, user]
            own = totals[place, user]
            expired = _expire(cycle, classes[place], queue, ring, user)
            packet_bits = classes[place].packet_bits
            lost = expired + queue.overflow_bits
            if lost > 0:
                own.outages += 1
                if packet_bits:
                    own.lost_packets += _packets(expired, packet_bits) + _packets(
                        queue.overflow_bits, packet_bits
                    )
            own.offered_bits += queue.offered_bits
            own.delivered_bits += queue.sent_bits
            own.dropped_bits += lost
            own.queued_bits += queue.bits
            all_offered += queue.offered_bits
            delivered[user] += queue.sent_bits
            dropped[user] += lost
            queued[user] += queue.bits
        outages[user] += dropped[user] > 0
        all_outages += dropped[user] > 0
        all_sent += delivered[user]
        all_lost += dropped[user]
        all_queued += queued[user]
        all_unused += max(room, 0.0)
    return all_offered, all_sent, all_lost, all_queued, all_unused, all_outages, all_bit_cycles


@inline
def _most_urgent(cycle: int, classes: Records, queues: Records, user: int) -> int:
    """Return the class whose oldest cell falls due first, or -1 if no cell is left."""
    found = -1
    earliest = 0
    for place in range(len(classes)):
        oldest = queues[place, user].oldest
        if oldest <= cycle and (found < 0 or oldest + classes[place].cells < earliest):
            found = place
            earliest = oldest + classes[place].cells
    return found


@inline
def _expire(cycle: int, kind: Any, queue: Any, ring: Floats, user: int) -> float:
    """Drop a queue's bits that are due, bring it up to date, and return those bits."""
    expired = head = 0.0
    while queue.oldest <= cycle:
        cell = kind.first_cell + queue.oldest % kind.cells
        head = ring[user, cell]
        if cycle - queue.oldest + 1 == kind.cells:
            expired = head
            ring[user, cell] = 0.0
        elif head > 0:
            break
        queue.oldest += 1
    # An empty queue has exactly 0, or rounding would keep its beam active.
    queue.bits = 0.0 if queue.oldest > cycle else max(queue.bits - queue.sent_bits - expired, head)
    return expired


@inline
def _packets(bits: float, packet_bits: float) -> float:
    return max(np.ceil(bits / packet_bits - ROUNDING), 1.0) if bits > 0 else 0.0
