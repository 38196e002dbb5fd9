"""The compiled twins of `sinr`, `spectral_efficiency`, `at_shares` and a link's bits.

A kernel clears a slot of the link's scratch, lights rows in it one by one, and asks for a lit row's bits. The
precoder catches up with the lit rows only when asked.
"""

import math

import numpy as np

from beamhop.arrays import Bools, Floats, Ints, Records
from beamhop.kernels.dense.matrices import ChannelMatrices, design
from beamhop.kernels.dense.precoding import MMSE, MMSE_CYCLE, NONE, depth_of, precoded, stream_power
from beamhop.kernels.jit import inline, inner, kernel, view
from beamhop.kernels.lanes import WIDTH, Grid, Lanes, abs2, fill, grid, log2, real, where, widen
from beamhop.kernels.reductions import largest
from beamhop.kernels.signals import MANY, heed_signals


@inline
def clear(link: ChannelMatrices, slot: int) -> None:
    """Darken every row of a slot."""
    link.slots[slot].lit = 0
    link.slots[slot].solved = 0


@inline
def light(link: ChannelMatrices, slot: int, row: int) -> None:
    """Illuminate a further row in a slot."""
    link.lit[slot, link.slots[slot].lit] = row
    link.slots[slot].lit += 1


@view
def lit_rows(link: ChannelMatrices, slot: int) -> Ints:
    """Return the rows that are illuminated in a slot."""
    return link.lit[slot, : link.slots[slot].lit]


@view
def users_of(link: ChannelMatrices, row: int) -> Ints:
    """Return a row's users who have bits waiting."""
    return link.users[link.starts[row] : link.starts[row + 1]]


@inline
def credit(link: ChannelMatrices, row: int, block: int, values: Lanes, totals: Floats) -> None:
    """Add each holding's fraction of its value to the total of its user."""
    for lane in range(WIDTH):
        holding = block * WIDTH + lane
        if holding < link.holders.shape[1]:
            at = np.uint64(row), np.uint64(holding)  # unsigned, they need no test of the sign
            totals[np.uint64(link.holders[at])] += values[lane] * link.fractions[at]


@inner
def row_bits(link: ChannelMatrices, slot: int, row: int, bits: Floats) -> None:
    """Set `bits[user]` for the users of one lit row, as far as the scheduler knows the channel."""
    for user in users_of(link, row):
        bits[user] = 0.0
    for block in range(len(link.known)):
        signal, interference = receive(link, grid(link.known[block]), slot, block, row)
        sinr = signal / (interference + 1.0)
        credit(link, row, block, efficiency(link.modcods, sinr, sinr) * link.hertz_seconds, bits)


@kernel
def add_pattern(
    link: ChannelMatrices, pattern: Bools, channel: Floats, outdated: bool, bits: Floats, reception: Records
) -> None:
    """Add the bits that a pattern carries over `channel`, and its reception unless that array is empty.

    `outdated` says that `channel` differs from the known one, on which the MODCODs are chosen.
    """
    repeats = 0.0
    for slot in range(pattern.shape[1]):
        repeats += 1
        if slot + 1 < pattern.shape[1] and _same_as_next(link, pattern, slot):
            continue
        clear(link, 0)
        for row in range(len(link.beams)):
            if pattern[link.beams[row], slot]:
                light(link, 0, row)
        add_slot(link, channel, outdated, repeats, bits, reception)
        repeats = 0.0


@inner
def add_slot(
    link: ChannelMatrices, channel: Floats, outdated: bool, repeats: float, bits: Floats, reception: Records
) -> None:
    """Do as `add_pattern` does, for so many slots that illuminate the rows of slot 0."""
    for block in range(len(channel)):
        for row in lit_rows(link, 0):
            signal, interference = receive(link, grid(channel[block]), 0, block, row)
            known_sinr = sinr = signal / (interference + 1.0)
            if len(reception):
                interference = _each_stream(link, grid(channel[block]), block, row)  # which may be exactly 0
                _add_reception(link, row, block, signal, interference, repeats, reception)
            if outdated and len(link.modcods):
                signal, interference = receive(link, grid(link.known[block]), 0, block, row)
                known_sinr = signal / (interference + 1.0)
            carried = efficiency(link.modcods, known_sinr, sinr) * (link.hertz_seconds * repeats)
            credit(link, row, block, carried, bits)


@kernel
def received_powers(link: ChannelMatrices, powers: Floats) -> None:
    """Fill (holding, row, stream) with the known powers over noise when every active beam is lit."""
    clear(link, 0)
    for row in range(len(link.beams)):
        light(link, 0, row)
    for row in range(len(link.beams)):
        for block in range(len(link.known)):
            receive(link, grid(link.known[block]), 0, block, row)
            _each_stream(link, grid(link.known[block]), block, row)
            for stream in range(len(link.beams)):
                for lane in range(min(WIDTH, len(powers) - block * WIDTH)):
                    powers[block * WIDTH + lane, row, stream] = link.spare[0, stream, lane]


@inline
def _same_as_next(link: ChannelMatrices, pattern: Bools, slot: int) -> bool:
    for beam in link.beams:  # noqa: SIM110 (numba has no generator expressions)
        if pattern[beam, slot] != pattern[beam, slot + 1]:
            return False
    return True


@inline
def _add_reception(
    link: ChannelMatrices,
    row: int,
    block: int,
    signal: Lanes,
    interference: Lanes,
    repeats: float,
    reception: Records,
) -> None:
    for lane in range(min(WIDTH, link.holders.shape[1] - block * WIDTH)):
        own = reception[link.holders[row, block * WIDTH + lane]]
        uses = repeats * link.fractions[row, block * WIDTH + lane]
        own.signal += signal[lane] * uses
        own.interference += interference[lane] * uses
        own.uses += uses if signal[lane] + interference[lane] > 0 else 0.0


@inline
def _is_plain(link: ChannelMatrices, lit: Ints) -> bool:
    """Return whether each beam sends its own stream alone. The W of a lone beam is a mere phase."""
    return link.precoder == NONE or (link.precoder == MMSE and len(lit) == 1)


@inline
def receive(link: ChannelMatrices, h: Grid, slot: int, block: int, row: int) -> tuple[Lanes, Lanes]:
    """Return the power of a lit row's own stream, and of all others."""
    lit = lit_rows(link, slot)
    if len(lit) >= MANY:
        heed_signals()
    if _is_plain(link, lit):
        interference = fill(0.0)
        for other in lit:
            if other != row:
                interference = interference + abs2(h[row, other])
        return abs2(h[row, row]), interference
    depth = depth_of(link.holders.shape[1], block)
    if link.precoder == MMSE_CYCLE:  # its places are the rows
        return precoded(link.precoders[0, block], len(link.beams), depth, link.vectors, h, row, lit, lit)
    if link.slots[slot].solved < len(lit):
        design(link, slot, lit, link.slots[slot].solved)
        link.slots[slot].solved = len(lit)
    places = link.places[: len(lit)]
    return precoded(link.precoders[slot, block], len(lit), depth, link.vectors, h, row, lit, places)


@inner
def _each_stream(link: ChannelMatrices, h: Grid, block: int, row: int) -> Lanes:
    """After `receive` in slot 0, put each stream's power in `link.spare[0]`; return the interference."""
    lit = lit_rows(link, 0)
    by_row = link.precoder == MMSE_CYCLE
    places = len(link.beams) if by_row else len(lit)
    depth = depth_of(link.holders.shape[1], block)
    interference = fill(0.0)
    for place in range(places):
        stream = place if by_row else lit[place]
        if _is_plain(link, lit):
            power = abs2(h[row, stream])
        else:
            power = stream_power(link.precoders[0, block], places, depth, link.vectors, place)
        grid(link.spare)[0, stream] = widen(power)
        if stream != row:
            interference = interference + power
    return interference


@inner
def efficiency(modcods: Records, known_sinr: Lanes, true_sinr: Lanes) -> Lanes:
    """Return the bit/s/Hz of each sub-band."""
    if len(modcods) == 0:
        return log2(true_sinr + 1.0)
    nothing = needed = carried = fill(0.0)
    for place in range(len(modcods)):
        modcod = modcods[place]
        chosen = fill(modcod.chosen_sinr)
        needed = where(known_sinr, chosen, fill(modcod.needed_sinr), needed)
        carried = where(known_sinr, chosen, fill(modcod.efficiency), carried)
    return where(true_sinr, needed, carried, nothing)


@kernel
def add_shares(
    link: ChannelMatrices,
    shares: Floats,
    known: Floats,
    true: Floats,
    scaled_true: Floats,
    outdated: bool,
    bits: Floats,
    reception: Records,
) -> None:
    """Do as `add_pattern` does, for (beam, slot, sub-band) shares.

    `link.known` and `scaled_true` are scratch, for the matrices `known` and `true` at each slot's shares.
    """
    for slot in range(shares.shape[1]):
        light_shares(link, shares, slot)
        scale(link, shares, slot, known, link.known)
        if outdated:
            scale(link, shares, slot, true, scaled_true)
        add_slot(link, scaled_true if outdated else link.known, outdated, 1.0, bits, reception)


@inner
def light_shares(link: ChannelMatrices, shares: Floats, slot: int) -> None:
    """Illuminate, in slot 0 of the scratch, the rows that have a share in this slot."""
    clear(link, 0)
    for row, beam in enumerate(link.beams):
        if largest(shares[beam, slot]) > 0:
            light(link, 0, row)


@inner
def scale(link: ChannelMatrices, shares: Floats, slot: int, full: Floats, scaled: Floats) -> None:
    """Fill `scaled` with the matrices `full` at this slot's shares, among the rows that are lit."""
    lit = lit_rows(link, 0)
    last = shares.shape[2] - 1  # 0 if all sub-bands have the same share
    roots = link.spare[0]  # (row, lanes), on the sub-bands of the row that receives
    for block in range(len(full)):
        source = grid(full[block])
        target = grid(scaled[block])
        for row in lit:
            if row == lit[0] or link.shares_subbands:
                for lane in range(WIDTH):
                    holding = min(block * WIDTH + lane, link.subbands.shape[1] - 1)
                    subband = min(link.subbands[row, holding], last)
                    for column in lit:
                        roots[column, lane] = math.sqrt(shares[link.beams[column], slot, subband])
            for lane in range(WIDTH):
                link.spare[1, 0, lane] = roots[row, lane] > 0
            factors = grid(link.spare)
            is_sent = real(factors[1, 0])
            for column in lit:
                target[row, column] = source[row, column] * (real(factors[0, column]) * is_sent)
