"""Traffic models. Each yields the bits that arrive in one cycle after another, as (cycles, users) blocks."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from beamhop.arrays import Floats, Ints


def constant(mean_bits: Floats, block: int) -> Iterator[Floats]:
    """Return blocks with the same bits in every cycle, which is the paper's demand."""
    return itertools.repeat(np.tile(mean_bits, (block, 1)))


def poisson(mean_bits: Floats, block: int, packet_bits: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield packets of one size, which arrive at random instants. A packet may be sent in parts."""
    while True:
        yield rng.poisson(mean_bits / packet_bits, (block, len(mean_bits))).astype(np.float64) * packet_bits


def on_off(
    mean_bits: Floats, block: int, on_cycles: float, off_cycles: float, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield bursts and silences of exponential length, sampled once a cycle, with this long-run mean."""
    duty = on_cycles / (on_cycles + off_cycles)
    # Such a chain is the same as one that forgets its state at this rate, and then draws it afresh.
    forgetting = -math.expm1(-1 / on_cycles - 1 / off_cycles)
    on = rng.random(len(mean_bits)) < duty
    while True:
        draws = rng.random((block, len(mean_bits)))
        states = np.vstack([on, draws < forgetting * duty])
        latest = np.maximum.accumulate((draws < forgetting) * np.arange(1, block + 1)[:, None])
        states = np.take_along_axis(states, latest, axis=0)
        on = states[-1]
        yield states * (mean_bits / duty)


def trace(
    time_s: Floats, user: Ints, rate_mbps: Floats, users: int, block: int, cycle_s: float
) -> Iterator[Floats]:
    """Yield the bits of a trace whose rows are in time order.

    A user's rate is 0 until its first row, and holds until its next one.
    """
    # Rounding puts a change that is meant for the start of a cycle exactly there.
    at = np.round(time_s / cycle_s, 6)
    new_bits = rate_mbps * 1e6 * cycle_s
    bits_a_cycle = np.zeros(users)
    for first in itertools.count(0, block):
        bits = np.tile(bits_a_cycle, (block, 1))
        for row in range(*np.searchsorted(at, [first, first + block])):
            cycle, gone = divmod(at[row] - first, 1)
            column = bits[int(cycle) :, user[row]]
            old = bits_a_cycle[user[row]]
            new = new_bits[row]
            column[0] = max(column[0] + (new - old) * (1 - gone), 0) if gone else new
            column[1:] = new
            bits_a_cycle[user[row]] = new
        yield bits
