"""The paper's interference-aware greedy method, Algorithm 2: plain, and compiled for each kind of link."""

import functools
import math
from typing import Literal, NamedTuple, cast

import numpy as np

from beamhop.arrays import Bools, Complexes, Floats, Ints, Records
from beamhop.kernels.dense.link import DenseLink, factors_of
from beamhop.kernels.dense.matrices import ChannelMatrices, gather_among, satellite_of
from beamhop.kernels.dense.sinr import clear, light, lit_rows, row_bits, users_of
from beamhop.kernels.jit import inline, inner, kernel, of_one_signature
from beamhop.kernels.reductions import total
from beamhop.kernels.signals import MANY, heed_signals
from beamhop.kernels.sparse.couplings import Geometry, fill_couplings
from beamhop.kernels.sparse.link import Holdings, SparseChannel, SparseLink
from beamhop.problem import Problem

_FEW = 2  # beams in a slot, beyond which the paths among all are gathered at once


def greedy(problem: Problem, *, order: Literal["rotating", "deadline"] = "rotating") -> Bools:
    """Go round the beams; one with a user short of bits gets its emptiest dark slot. Stop when none does.

    Under a cap the round starts one beam later each cycle, so that the same beams do not always lose.
    With `order="deadline"`, the beams whose bits fall due first are moved to its front.
    """
    if order not in ("rotating", "deadline"):
        raise ValueError(f'order must be "rotating" or "deadline", not {order!r}')
    link = problem._link
    max_lit = problem.max_lit
    rows = _in_order(len(link.beams))
    if max_lit < problem.beams:
        rows = np.argsort((link.beams - problem.cycle) % problem.beams)
        if order == "deadline":
            rows = rows[np.argsort(_cycles_left(problem)[link.beams[rows]], kind="stable")]
    if isinstance(link, DenseLink):
        return dense_greedy(link, problem._waiting, max_lit, rows)
    if isinstance(link, SparseLink):
        return sparse_greedy(link, problem._waiting, max_lit, rows)
    return plain_greedy(problem, link.beams[rows])


def plain_greedy(problem: Problem, beams: Ints) -> Bools:
    """Return the pattern of rounds that visit these beams in turn."""
    pattern = np.zeros((problem.beams, problem.slots), dtype=bool)
    bits = np.zeros((problem.slots, len(problem.demand_bits)))
    changed = True
    while changed:
        changed = False
        for beam in beams:
            load = pattern.sum(axis=0)
            own_load = pattern[problem.satellite_of_beam == problem.satellite_of_beam[beam]].sum(axis=0)
            free = np.flatnonzero(~pattern[beam] & (own_load < problem.max_lit))
            short = bits.sum(axis=0) < problem.demand_bits
            if len(free) and short[problem.beam_of_user == beam].any():
                slot = free[load[free].argmin()]
                pattern[beam, slot] = True
                bits[slot] = problem.slot_bits(pattern[:, slot])
                changed = True
    return pattern


@functools.lru_cache(maxsize=64)
def _in_order(rows: int) -> Ints:
    return np.arange(rows)


def _cycles_left(problem: Problem) -> Floats:
    """Return how many further cycles each beam's oldest bits can wait."""
    waits = problem.bits_by_deadline > 0
    cycles = np.full(problem.beams, np.inf)
    np.minimum.at(cycles, problem.beam_of_user, np.where(waits.any(axis=1), waits.argmax(axis=1), np.inf))
    return cycles


def dense_greedy(link: DenseLink, demand_bits: Floats, max_lit: int, rows: Ints) -> Bools:
    """Return the pattern of rounds that visit the active beams in the order `rows`."""
    settings = link.settings
    pattern = np.zeros((settings.beams, settings.slots), dtype=bool)
    bits, seen, loads = _scratch(settings.users, settings.beams, settings.slots, link.satellites)
    # The rounds leave most of the answer's bits worked out. Under outdated CSI they are of no use.
    totals = np.zeros(settings.users if link.true is link.known else 0)
    # With few beams in a slot, most paths never count. Only a precoder for the whole cycle needs them all.
    matrices = link.matrices if settings.precoder == "mmse_cycle" else link.blank
    channel = (matrices, *factors_of(link.known), link.is_gathered)
    if _greedy(*channel, demand_bits, max_lit, rows, bits, seen, loads, pattern, totals):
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
    gains: Complexes,
    amplitudes: Floats,
    is_gathered: bool,
    demand: Floats,
    max_lit: int,
    rows: Ints,
    bits: Floats,
    seen: Ints,
    loads: Ints,
    pattern: Bools,
    totals: Floats,
) -> bool:
    """Fill the pattern, and return whether `totals` has its bits."""
    slots = pattern.shape[1]
    for slot in range(slots):
        clear(link, slot)
        for user in range(bits.shape[1]):
            bits[slot, user] = 0.0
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
                if not is_gathered:
                    is_gathered = fewest >= _FEW
                    among = link.places[: len(rows)] if is_gathered else lit_rows(link, emptiest)
                    gather_among(link, among, gains, amplitudes, link.known)
    if not len(totals) or _is_all_lit(link, slots):  # the link works out equal slots only once
        return False
    for row in rows:
        lit = pattern[link.beams[row]]
        _catch_up(link, row, lit, bits, seen[row])
        for user in users_of(link, row):
            totals[user] = total(bits[:, user])
    return True


@inline
def _is_all_lit(link: ChannelMatrices, slots: int) -> bool:
    lit = 0
    for slot in range(slots):
        lit += len(lit_rows(link, slot))
    return lit == slots * len(link.beams)


@inline
def _falls_short(
    link: ChannelMatrices, row: int, lit: Bools, demand: Floats, bits: Floats, seen: Ints
) -> bool:
    if len(users_of(link, row)) > link.holders.shape[1]:  # so one of them holds nothing
        return True
    _catch_up(link, row, lit, bits, seen)
    for user in users_of(link, row):  # noqa: SIM110 (numba has no generator expressions)
        if total(bits[:, user]) < demand[user]:
            return True
    return False


@inline
def _catch_up(link: ChannelMatrices, row: int, lit: Bools, bits: Floats, seen: Ints) -> None:
    """`bits[slot]` holds this row's bits from when the slot had `seen[slot]` beams lit."""
    for slot in range(len(lit)):
        if lit[slot] and seen[slot] != len(lit_rows(link, slot)):
            seen[slot] = len(lit_rows(link, slot))
            row_bits(link, slot, row, bits[slot])


class _Slots(NamedTuple):
    """The beams lit so far, each colour by itself and in the order in which they were lit."""

    loads: Ints  # (satellite, slot)
    totals: Ints  # (slot,)
    counts: Ints  # (slot, colour)
    beams: Ints  # (slot, colour, place)
    seen: Ints  # (row, slot) how many of them the row's powers have in them
    signal: Floats  # (holding,)
    interference: Floats  # (slot, holding)
    carried: Floats  # (slot, holding) in bits
    gains: Floats  # (place,) scratch
    bits: Floats  # (user,) in all slots


class _Demand(NamedTuple):
    bits: Floats
    beams: Ints  # (row,)
    starts: Ints
    users: Ints
    modcods: Records
    hertz_seconds: float


def sparse_greedy(link: SparseLink, demand_bits: Floats, max_lit: int, rows: Ints) -> Bools:
    """Return what `plain_greedy` does. Each pair of user and lit beam is worked out once."""
    settings = link.settings
    holdings = link.holdings
    colours = int(settings.colours.max()) + 1
    pattern = np.zeros((settings.beams, settings.slots), dtype=bool)
    slots = _Slots(
        loads=np.zeros((link.satellites, settings.slots), np.int64),
        totals=np.zeros(settings.slots, np.int64),
        counts=np.zeros((settings.slots, colours), np.int64),
        beams=np.empty((settings.slots, colours, len(rows)), np.int64),
        seen=np.zeros((len(rows), settings.slots), np.int64),
        signal=np.empty(len(holdings.users)),
        interference=np.zeros((settings.slots, len(holdings.users))),
        carried=np.empty((settings.slots, len(holdings.users))),
        gains=np.empty(len(rows)),
        bits=np.zeros(settings.users),
    )
    demand = _Demand(
        demand_bits, link.beams, link.starts, link.users, settings.modcods, float(settings.hertz_seconds)
    )
    geometry = cast(SparseChannel, link.known).geometry
    _sparse_rounds(geometry, holdings, settings.colours, demand, max_lit, rows, slots, pattern)
    link.remember(pattern, slots.bits)
    return pattern


@kernel
def _sparse_rounds(
    geometry: Geometry,
    holdings: Holdings,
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
            if (row + 1) % MANY == 0:
                heed_signals()
            beam = demand.beams[row]
            load = slots.loads[geometry.satellite_of_beam[beam]]
            emptiest = -1
            fewest = len(rows)
            for slot in range(len(load)):
                if not pattern[beam, slot] and load[slot] < max_lit and slots.totals[slot] < fewest:
                    emptiest = slot
                    fewest = slots.totals[slot]
            colour = colours[beam]
            if emptiest >= 0 and _sparse_short(geometry, holdings, demand, slots, row, colour, pattern[beam]):
                pattern[beam, emptiest] = changed = True
                load[emptiest] += 1
                slots.totals[emptiest] += 1
                slots.beams[emptiest, colour, slots.counts[emptiest, colour]] = beam
                slots.counts[emptiest, colour] += 1
    for row, beam in enumerate(demand.beams):  # so that the link need not work out the bits again
        _sparse_short(geometry, holdings, demand, slots, row, colours[beam], pattern[beam])


@inner
def _sparse_short(
    geometry: Geometry,
    holdings: Holdings,
    demand: _Demand,
    slots: _Slots,
    row: int,
    colour: int,
    lit: Bools,
) -> bool:
    """Bring the bits of a row's users up to date, and return whether any is short."""
    users = demand.users[demand.starts[row] : demand.starts[row + 1]]
    for user in users:
        slots.bits[user] = 0.0
    for slot in range(len(lit)):
        if lit[slot]:
            if slots.seen[row, slot] < slots.counts[slot, colour]:
                _add_newly_lit(geometry, holdings, demand, slots, row, colour, slot)
            for holding in range(holdings.starts[row], holdings.starts[row + 1]):
                slots.bits[holdings.users[holding]] += slots.carried[slot, holding]
    short = False
    for user in users:
        short |= slots.bits[user] < demand.bits[user]
    return short


@inline
def _add_newly_lit(
    geometry: Geometry, holdings: Holdings, demand: _Demand, slots: _Slots, row: int, colour: int, slot: int
) -> None:
    """Add the beams that have been lit in a slot since the row last looked."""
    beams = slots.beams[slot, colour, slots.seen[row, slot] : slots.counts[slot, colour]]
    last_user = -1
    for holding in range(holdings.starts[row], holdings.starts[row + 1]):
        user = holdings.users[holding]
        if user != last_user:
            last_user = user
            fill_couplings(geometry, user, beams, slots.gains)
        amplitudes = geometry.amplitudes[:, user, holdings.subbands[holding]]
        interference = slots.interference[slot, holding]
        for place, beam in enumerate(beams):
            power = slots.gains[place] * amplitudes[np.uint64(geometry.satellite_of_beam[beam])] ** 2
            if beam == demand.beams[row]:
                slots.signal[holding] = power
            else:
                interference += power
        slots.interference[slot, holding] = interference
        efficiency = scalar_efficiency(demand.modcods, slots.signal[holding] / (interference + 1))
        slots.carried[slot, holding] = efficiency * demand.hertz_seconds * holdings.fractions[holding]
    slots.seen[row, slot] = slots.counts[slot, colour]


@inline
def scalar_efficiency(modcods: Records, sinr: float) -> float:
    """Return the bit/s/Hz of one sub-band, on the channel that is known."""
    if len(modcods) == 0:
        return math.log2(1 + sinr)
    efficiency = 0.0
    for place in range(len(modcods)):
        if sinr >= modcods[place].chosen_sinr:
            efficiency = modcods[place].efficiency
    return efficiency
