"""What the users receive in a slot, eqs. (19) to (27), as beams are lit one by one.

A kernel clears a slot of the link's scratch, lights rows in it, and asks for a lit row's bits. The precoder
catches up with the lit rows only when asked.
"""

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import inline, inner, kernel, view
from beamhop.kernels.lanes import WIDTH, Lanes, abs2, fill, grid, real, widen
from beamhop.kernels.matrices import CYCLE_WEIGHTS, KNOWN, ChannelMatrices
from beamhop.kernels.precoding import MMSE, NONE, grow, normalise
from beamhop.kernels.rates import efficiency

_COUNT, _SOLVED, _ROWS = range(3)
BITS, SIGNAL, INTERFERENCE, USES = range(4)  # the rows of `pattern_bits`' output


@inline
def clear(link: ChannelMatrices, slot: int) -> None:
    link.lit[slot, _COUNT] = link.lit[slot, _SOLVED] = 0


@inline
def light(link: ChannelMatrices, slot: int, row: int) -> None:
    link.lit[slot, _ROWS + link.lit[slot, _COUNT]] = row
    link.lit[slot, _COUNT] += 1


@view
def lit_rows(link: ChannelMatrices, slot: int) -> Ints:
    return link.lit[slot, _ROWS : _ROWS + link.lit[slot, _COUNT]]


@view
def users_of(link: ChannelMatrices, row: int) -> Ints:
    return link.users[link.starts[row] : link.starts[row + 1]]


@inner
def row_bits(link: ChannelMatrices, slot: int, row: int, bits: Floats) -> None:
    """Set `bits[user]` for the users of one lit row, as far as the scheduler knows the channel."""
    for user in users_of(link, row):
        bits[user] = 0.0
    for block in range(link.matrices.shape[1]):
        signal, interference = _receive(link, KNOWN, slot, block, row, False)
        sinr = signal / (interference + 1.0)
        credit(link, row, block, efficiency(link.modes, sinr, sinr) * link.hertz_seconds, bits)


@kernel
def pattern_bits(link: ChannelMatrices, pattern: Bools, channel: int, out: Floats) -> None:
    """Fill `out[BITS, user]` for a (beams, slots) pattern, on the channel `KNOWN` or `link.true`.

    If `out` has the further rows, they get each user's sums of signal and of interference over noise, and
    the number of sub-band slots that these sum over.
    """
    for i in range(out.shape[0]):
        for user in range(out.shape[1]):
            out[i, user] = 0.0
    repeats = 0
    for slot in range(pattern.shape[1]):
        repeats += 1
        if slot + 1 < pattern.shape[1] and _same_as_next(link, pattern, slot):
            continue
        clear(link, 0)
        for row in range(len(link.beams)):
            if pattern[link.beams[row], slot]:
                light(link, 0, row)
        for row in lit_rows(link, 0):
            for block in range(link.matrices.shape[1]):
                _count(link, channel, block, row, float(repeats), out)
        repeats = 0


@kernel
def received_powers(link: ChannelMatrices, out: Floats) -> None:
    """Fill (sub-band, beam, stream) with the known powers over noise when every active beam is lit."""
    clear(link, 0)
    for row in range(len(link.beams)):
        light(link, 0, row)
    for row in range(len(link.beams)):
        for block in range(link.matrices.shape[1]):
            _receive(link, KNOWN, 0, block, row, True)
            for stream in range(len(link.beams)):
                for lane in range(min(WIDTH, len(out) - block * WIDTH)):
                    out[block * WIDTH + lane, link.beams[row], link.beams[stream]] = link.spare[
                        1, stream, lane
                    ]


@inline
def _same_as_next(link: ChannelMatrices, pattern: Bools, slot: int) -> bool:
    for beam in link.beams:  # noqa: SIM110 (numba has no generator expressions)
        if pattern[beam, slot] != pattern[beam, slot + 1]:
            return False
    return True


@inline
def _count(link: ChannelMatrices, channel: int, block: int, row: int, repeats: float, out: Floats) -> None:
    signal, interference = _receive(link, channel, 0, block, row, False)
    known_sinr = sinr = signal / (interference + 1.0)
    if channel != KNOWN and len(link.modes):
        known_signal, known_interference = _receive(link, KNOWN, 0, block, row, False)
        known_sinr = known_signal / (known_interference + 1.0)
    credit(
        link, row, block, efficiency(link.modes, known_sinr, sinr) * (link.hertz_seconds * repeats), out[BITS]
    )
    if len(out) > 1:
        credit(link, row, block, signal * repeats, out[SIGNAL])
        credit(link, row, block, interference * repeats, out[INTERFERENCE])
        credit(link, row, block, fill(repeats), out[USES])


@inline
def credit(link: ChannelMatrices, row: int, block: int, values: Lanes, totals: Floats) -> None:
    """Add each sub-band's value to the total of the user who holds it."""
    for lane in range(WIDTH):
        if block * WIDTH + lane < link.holders.shape[1]:
            totals[link.holders[row, block * WIDTH + lane]] += values[lane]


@inner
def _receive(
    link: ChannelMatrices, channel: int, slot: int, block: int, row: int, keep: bool
) -> tuple[Lanes, Lanes]:
    """The power of a row's own stream, and of all others. `keep` leaves each stream's in `link.spare[1]`."""
    lit, h, t = lit_rows(link, slot), grid(link.matrices[channel, block]), grid(link.spare)
    per_slot = link.precoder == MMSE
    plain = link.precoder == NONE or (per_slot and len(lit) == 1)  # alone, a beam's W is a mere phase
    streams = len(lit) if plain or per_slot else len(link.beams)
    w = grid(link.work[slot, block, 1] if per_slot else link.matrices[CYCLE_WEIGHTS, block])
    if not plain:
        if per_slot and link.lit[slot, _SOLVED] < len(lit):
            _solve(link, slot)
        for i in range(len(lit)):
            t[0, i] = h[row, lit[i]] * real(w[i if per_slot else lit[i], streams])
    signal = interference = fill(0.0)
    for j in range(streams):
        if plain:
            field = h[row, lit[j]]
        else:
            field = widen(fill(0.0))
            for i in range(len(lit)):
                field = field + t[0, i] * w[i if per_slot else lit[i], j]
        if keep:
            t[1, j] = widen(abs2(field))
        if (lit[j] if plain or per_slot else j) == row:
            signal = abs2(field)
        else:
            interference = interference + abs2(field)
    return signal, interference


@inner
def _solve(link: ChannelMatrices, slot: int) -> None:
    lit = lit_rows(link, slot)
    for block in range(link.matrices.shape[1]):
        h, p, w = (
            grid(link.matrices[KNOWN, block]),
            grid(link.work[slot, block, 0]),
            grid(link.work[slot, block, 1]),
        )
        for n in range(link.lit[slot, _SOLVED], len(lit)):
            grow(h, lit, n, p, w, grid(link.spare))
        normalise(w, len(lit), link.common)
    link.lit[slot, _SOLVED] = len(lit)
