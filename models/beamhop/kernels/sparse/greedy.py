"""The compiled twin of `greedy` on a sparse link. Each pair of user and lit beam is worked out once."""

import math
from typing import NamedTuple, cast

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.sparse.channel import SparseChannel
from beamhop.kernels.sparse.link import SparseLink
from beamhop.kernels.sparse.receive import Sight, coupling
from beamhop.link.allocation import Allocation


class _Slots(NamedTuple):
    """The beams lit so far, each colour by itself and in the order in which they were lit."""

    loads: Ints  # (satellite, slot)
    totals: Ints  # (slot,)
    counts: Ints  # (slot, colour)
    beams: Ints  # (slot, colour, place)
    seen: Ints  # (row, slot) how many of them the row's powers have in them
    signal: Floats  # (row, holding)
    interference: Floats  # (row, slot, holding)
    bits: Floats  # (user,) scratch


class _Demand(NamedTuple):
    bits: Floats
    starts: Ints
    users: Ints
    modcods: Records
    hertz_seconds: float


def sparse_greedy(link: SparseLink, demand_bits: Floats, max_lit: int, rows: Ints) -> Bools:
    """Return what `compiled_greedy` does."""
    settings = link.settings
    holders = link.allocation.holders
    colours = int(settings.colours.max()) + 1
    pattern = np.zeros((settings.beams, settings.slots), dtype=bool)
    slots = _Slots(
        loads=np.zeros((link.satellites, settings.slots), np.int64),
        totals=np.zeros(settings.slots, np.int64),
        counts=np.zeros((settings.slots, colours), np.int64),
        beams=np.empty((settings.slots, colours, len(rows)), np.int64),
        seen=np.zeros((len(rows), settings.slots), np.int64),
        signal=np.empty(holders.shape),
        interference=np.zeros((len(rows), settings.slots, holders.shape[1])),
        bits=np.empty(settings.users),
    )
    demand = _Demand(demand_bits, link.starts, link.users, settings.modcods, float(settings.hertz_seconds))
    sight = cast(SparseChannel, link.known).sight
    _greedy(sight, link.allocation, settings.colours, demand, max_lit, rows, slots, pattern)
    return pattern


@kernel
def _greedy(
    sight: Sight,
    allocation: Allocation,
    colours: Ints,
    demand: _Demand,
    max_lit: int,
    rows: Ints,
    slots: _Slots,
    pattern: Bools,
) -> None:
    changed = True
    while changed:
        changed = False
        for row in rows:
            beam = allocation.beams[row]
            load = slots.loads[sight.satellite_of_beam[beam]]
            emptiest = -1
            fewest = len(rows)
            for slot in range(len(load)):
                if not pattern[beam, slot] and load[slot] < max_lit and slots.totals[slot] < fewest:
                    emptiest = slot
                    fewest = slots.totals[slot]
            colour = colours[beam]
            if emptiest >= 0 and _falls_short(sight, allocation, demand, slots, row, colour, pattern[beam]):
                pattern[beam, emptiest] = changed = True
                load[emptiest] += 1
                slots.totals[emptiest] += 1
                slots.beams[emptiest, colour, slots.counts[emptiest, colour]] = beam
                slots.counts[emptiest, colour] += 1


@inner
def _falls_short(
    sight: Sight, allocation: Allocation, demand: _Demand, slots: _Slots, row: int, colour: int, lit: Bools
) -> bool:
    users = demand.users[demand.starts[row] : demand.starts[row + 1]]
    for user in users:
        slots.bits[user] = 0.0
    for slot in range(len(lit)):
        if lit[slot]:
            _catch_up(sight, allocation, slots, row, colour, slot)
            for holding, user in enumerate(allocation.holders[row]):
                sinr = slots.signal[row, holding] / (slots.interference[row, slot, holding] + 1)
                carried = _efficiency(demand.modcods, sinr) * demand.hertz_seconds
                slots.bits[user] += carried * allocation.fractions[row, holding]
    short = False
    for user in users:
        short |= slots.bits[user] < demand.bits[user]
    return short


@inline
def _catch_up(sight: Sight, allocation: Allocation, slots: _Slots, row: int, colour: int, slot: int) -> None:
    """Add the beams that have been lit in a slot since the row last looked."""
    for beam in slots.beams[slot, colour, slots.seen[row, slot] : slots.counts[slot, colour]]:
        satellite = sight.satellite_of_beam[beam]
        last_user = -1
        gain = 0.0
        for holding, user in enumerate(allocation.holders[row]):
            if user != last_user:
                gain = coupling(sight, user, beam)
                last_user = user
            power = gain * sight.amplitudes[satellite, user, allocation.subbands[row, holding]] ** 2
            if beam == allocation.beams[row]:
                slots.signal[row, holding] = power
            else:
                slots.interference[row, slot, holding] += power
    slots.seen[row, slot] = slots.counts[slot, colour]


@inline
def _efficiency(modcods: Records, sinr: float) -> float:
    if len(modcods) == 0:
        return math.log2(1 + sinr)
    efficiency = 0.0
    for place in range(len(modcods)):
        if sinr >= modcods[place].chosen_sinr:
            efficiency = modcods[place].efficiency
    return efficiency
