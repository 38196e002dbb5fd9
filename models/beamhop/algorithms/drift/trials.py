"""The bits of a slot in which one beam changes its share, on the dense link and on the sparse one.

A kernel is given both kinds of link, of which one is None, and numba compiles the other's branch alone.
"""

from typing import NamedTuple, cast

import numpy as np

from beamhop.algorithms.paper.greedy import scalar_efficiency
from beamhop.arrays import Floats, Ints, Records
from beamhop.kernels.dense.link import DenseLink
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import clear, light, lit_rows, row_bits, scale
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.sparse.couplings import Geometry, coupling
from beamhop.kernels.sparse.link import SparseChannel, SparseLink
from beamhop.link.allocation import Allocation


class Slots(NamedTuple):
    """The pattern so far, and the latest trial."""

    beams: Ints  # (row,)
    colours: Ints  # (row,)
    starts: Ints  # a row's users are users[starts[row]:starts[row + 1]]
    users: Ints
    shares: Floats  # (beam, slot, 1)
    counts: Ints  # (slot, colour)
    lit: Ints  # (slot, colour, place) the rows that are illuminated
    trial_bits: Floats  # (user,) for the users of the rows that have the trial's colour


class Dense(NamedTuple):
    """The matrices at full power, and at a trial's shares."""

    full: ChannelMatrices
    scaled: ChannelMatrices


class Sparse(NamedTuple):
    """The powers over noise at each holding."""

    geometry: Geometry
    allocation: Allocation
    modcods: Records
    hertz_seconds: float
    holdings: Ints  # (row,) without those that only fill the row up
    signal: Floats  # (row, holding) at full power
    interference: Floats  # (slot, row, holding)
    trial_interference: Floats  # (row, holding)


def dark_slots(link: DenseLink | SparseLink) -> Slots:
    """Return a cycle's slots with no beam illuminated."""
    settings = link.settings
    grouped = link.matrices if isinstance(link, DenseLink) else link
    colours = int(settings.colours.max()) + 1
    return Slots(
        beams=link.beams,
        colours=settings.colours[link.beams],
        starts=grouped.starts,
        users=grouped.users,
        shares=np.zeros((settings.beams, settings.slots, 1)),
        counts=np.zeros((settings.slots, colours), np.int64),
        lit=np.empty((settings.slots, colours, len(link.beams)), np.int64),
        trial_bits=np.zeros(settings.users),
    )


def either_link(link: DenseLink | SparseLink) -> tuple[Dense | None, Sparse | None]:
    """Return a link as the kernels take it."""
    if isinstance(link, DenseLink):
        return Dense(link.matrices, link.scaled), None
    shape = link.allocation.holders.shape
    sparse = Sparse(
        geometry=cast(SparseChannel, link.known).geometry,
        allocation=link.allocation,
        modcods=link.settings.modcods,
        hertz_seconds=float(link.settings.hertz_seconds),
        holdings=np.zeros(shape[0], np.int64),
        signal=np.empty(shape),
        interference=np.empty((link.settings.slots, *shape)),
        trial_interference=np.empty(shape),
    )
    _fill_signals(sparse)
    return None, sparse


@kernel
def _fill_signals(link: Sparse) -> None:
    for row in range(len(link.holdings)):
        for holding, fraction in enumerate(link.allocation.fractions[row]):
            link.signal[row, holding] = 0.0
            if fraction > 0:
                link.holdings[row] = holding + 1
        _add_powers(link, row, row, 1.0, link.signal[row])


@inner
def try_share(
    dense: Dense | None, sparse: Sparse | None, slots: Slots, slot: int, row: int, share: float
) -> None:
    """Fill `trial_bits` for a slot in which a dark row gets a share, or an illuminated one gets 0."""
    for user in slots.users[slots.starts[row] : slots.starts[row + 1]]:
        slots.trial_bits[user] = 0.0
    if dense is not None:
        _try_dense(dense, slots, slot, row, share)
    if sparse is not None:
        _try_sparse(sparse, slots, slot, row, share)


@inner
def keep_share(sparse: Sparse | None, slots: Slots, slot: int, row: int, share: float) -> None:
    """Make the latest trial part of the pattern."""
    colour = slots.colours[row]
    lit = slots.lit[slot, colour]
    count = 0
    for other in lit[: slots.counts[slot, colour]]:
        if other != row:
            lit[count] = other
            count += 1
    if share > 0:
        lit[count] = row
        count += 1
    slots.counts[slot, colour] = count
    slots.shares[slots.beams[row], slot, 0] = share
    if sparse is not None:
        for other in lit[:count]:
            for holding in range(sparse.holdings[other]):
                sparse.interference[slot, other, holding] = sparse.trial_interference[other, holding]


@inline
def _try_dense(dense: Dense, slots: Slots, slot: int, row: int, share: float) -> None:
    link = dense.full
    colour = slots.colours[row]
    shares = slots.shares[:, slot, 0]
    is_scaled = 0 < share < 1
    clear(link, 0)
    for other in slots.lit[slot, colour, : slots.counts[slot, colour]]:
        if other != row:
            light(link, 0, other)
            is_scaled |= shares[slots.beams[other]] < 1
    if share > 0:
        light(link, 0, row)
    if is_scaled:
        before = shares[slots.beams[row]]
        shares[slots.beams[row]] = share
        scale(link, slots.shares, slot, link.known, dense.scaled.known)
        shares[slots.beams[row]] = before
        link = dense.scaled
    for other in lit_rows(link, 0):
        row_bits(link, 0, other, slots.trial_bits)


@inline
def _try_sparse(link: Sparse, slots: Slots, slot: int, row: int, share: float) -> None:
    colour = slots.colours[row]
    change = share - slots.shares[slots.beams[row], slot, 0]
    for holding in range(link.holdings[row]):
        link.trial_interference[row, holding] = 0.0
    for other in slots.lit[slot, colour, : slots.counts[slot, colour]]:
        if other != row:
            other_share = slots.shares[slots.beams[other], slot, 0]
            _add_powers(link, row, other, other_share, link.trial_interference[row])
            for holding in range(link.holdings[other]):
                link.trial_interference[other, holding] = link.interference[slot, other, holding]
            _add_powers(link, other, row, change, link.trial_interference[other])
            _fill_bits(link, slots, other, other_share)
    _fill_bits(link, slots, row, share)


@inline
def _add_powers(link: Sparse, row: int, source: int, share: float, powers: Floats) -> None:
    """Add what each of a row's holdings receives from the row `source`."""
    beam = link.allocation.beams[source]
    amplitudes = link.geometry.amplitudes[link.geometry.satellite_of_beam[beam]]
    last_user = -1
    gain = 0.0
    for holding in range(link.holdings[row]):
        user = link.allocation.holders[row, holding]
        if user != last_user:
            gain = share * coupling(link.geometry, user, beam)
            last_user = user
        powers[holding] += gain * amplitudes[user, link.allocation.subbands[row, holding]] ** 2


@inline
def _fill_bits(link: Sparse, slots: Slots, row: int, share: float) -> None:
    for user in slots.users[slots.starts[row] : slots.starts[row + 1]]:
        slots.trial_bits[user] = 0.0
    for holding in range(link.holdings[row]):
        sinr = share * link.signal[row, holding] / (link.trial_interference[row, holding] + 1)
        carried = scalar_efficiency(link.modcods, sinr) * link.hertz_seconds
        slots.trial_bits[link.allocation.holders[row, holding]] += (
            carried * link.allocation.fractions[row, holding]
        )
