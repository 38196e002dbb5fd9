"""The compiled twin of `greedy`."""

import functools

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import inline, kernel, of_one_signature
from beamhop.kernels.link import CompiledLink
from beamhop.kernels.matrices import ChannelMatrices, satellite_of
from beamhop.kernels.sinr import clear, light, lit_rows, row_bits, users_of
from beamhop.kernels.sparse.greedy import sparse_greedy
from beamhop.kernels.sparse.link import SparseLink


def compiled_greedy(link: CompiledLink, demand_bits: Floats, max_lit: int, rows: Ints) -> Bools:
    """Return the pattern of rounds that visit the active beams in the order `rows`."""
    if isinstance(link, SparseLink):
        return sparse_greedy(link, demand_bits, max_lit, rows)
    settings = link.settings
    pattern = np.zeros((settings.beams, settings.slots), dtype=bool)
    bits, seen, loads = _scratch(settings.users, settings.beams, settings.slots, link.satellites)
    # The rounds leave most of the answer's bits worked out. Under outdated CSI they are of no use.
    totals = np.zeros(settings.users if link.true is link.known else 0)
    _greedy(link.matrices, demand_bits, max_lit, rows, bits, seen, loads, pattern, totals)
    if len(totals):
        link.remember(pattern, totals)
    return pattern


@functools.lru_cache(maxsize=4)
def _scratch(users: int, beams: int, slots: int, satellites: int) -> tuple[Floats, Ints, Ints]:
    bits = np.empty((slots, users))
    return bits, np.empty((beams, slots), np.int64), np.empty((satellites, slots), np.int64)


@of_one_signature
@kernel
def _greedy(
    link: ChannelMatrices,
    demand: Floats,
    max_lit: int,
    rows: Ints,
    bits: Floats,
    seen: Ints,
    loads: Ints,
    pattern: Bools,
    totals: Floats,
) -> None:
    slots = pattern.shape[1]
    for slot in range(slots):
        clear(link, slot)
        for row in rows:
            seen[row, slot] = loads[satellite_of(link, row), slot] = 0
    changed = True
    while changed:
        changed = False
        for row in rows:
            lit = pattern[link.beams[row]]
            load = loads[satellite_of(link, row)]
            emptiest = -1
            fewest = len(rows)
            for slot in range(slots):
                if not lit[slot] and load[slot] < max_lit and len(lit_rows(link, slot)) < fewest:
                    emptiest = slot
                    fewest = len(lit_rows(link, slot))
            if emptiest >= 0 and _falls_short(link, row, lit, demand, bits, seen[row]):
                lit[emptiest] = changed = True
                load[emptiest] += 1
                light(link, emptiest, row)
    if len(totals):
        for row in rows:
            lit = pattern[link.beams[row]]
            _catch_up(link, row, lit, bits, seen[row])
            for user in users_of(link, row):
                totals[user] = _total(lit, bits, user)


@inline
def _falls_short(
    link: ChannelMatrices, row: int, lit: Bools, demand: Floats, bits: Floats, seen: Ints
) -> bool:
    _catch_up(link, row, lit, bits, seen)
    for user in users_of(link, row):  # noqa: SIM110 (numba has no generator expressions)
        if _total(lit, bits, user) < demand[user]:
            return True
    return False


@inline
def _catch_up(link: ChannelMatrices, row: int, lit: Bools, bits: Floats, seen: Ints) -> None:
    """`bits[slot]` holds this row's bits from when the slot had `seen[slot]` beams lit."""
    for slot in range(len(lit)):
        if lit[slot] and seen[slot] != len(lit_rows(link, slot)):
            seen[slot] = len(lit_rows(link, slot))
            row_bits(link, slot, row, bits[slot])


@inline
def _total(lit: Bools, bits: Floats, user: int) -> float:
    total = 0.0
    for slot in range(len(lit)):
        if lit[slot]:
            total += bits[slot, user]
    return total
