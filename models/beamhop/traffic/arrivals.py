"""Traffic models. Each yields the bits that arrive in one cycle after another, as (cycles, users) blocks.

The random ones take their mean as such blocks too, so that it may follow a profile.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints

DAY_S = 86_400.0


class Profile(NamedTuple):
    """Rows that each set a factor on the mean demand, from their time until their owner's next row."""

    time_s: Floats  # in order; from the start of the run, or from midnight if it is daily
    factor: Floats
    user: Ints  # whose it is, or -1
    cell: Ints  # likewise; a row with neither is everybody's
    is_daily: bool


def poisson(means: Iterator[Floats], packet_bits: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield packets of one size, which arrive at random instants. A packet may be sent in parts."""
    for mean_bits in means:
        yield rng.poisson(mean_bits / packet_bits).astype(np.float64) * packet_bits


def on_off(
    means: Iterator[Floats], on_cycles: float, off_cycles: float, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield bursts and silences of exponential length, sampled once a cycle, with this long-run mean."""
    duty = on_cycles / (on_cycles + off_cycles)
    # Such a chain is the same as one that forgets its state at this rate, and then draws it afresh.
    forgetting = -math.expm1(-1 / on_cycles - 1 / off_cycles)
    on = None
    for mean_bits in means:
        block, users = mean_bits.shape
        if on is None:
            on = rng.random(users) < duty
        draws = rng.random((block, users))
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


def factors(
    profile: Profile, cell_of_user: Ints, *, start_s: float, cycle_s: float, warmup_cycles: int, block: int
) -> Iterator[Floats]:
    """Yield the product of the factors that apply to each user at the start of each cycle.

    The run starts at `start_s` on the profile's clock, and that moment's factors hold through the warm-up.
    """
    users = len(cell_of_user)
    # One slot for everybody's factor, then one for each user's, then one for each cell's.
    owners = np.select([profile.user >= 0, profile.cell >= 0], [1 + profile.user, 1 + users + profile.cell])
    held = np.ones(max(owners.max(), 1 + users + cell_of_user.max()) + 1)
    times_s, starts = np.unique(profile.time_s, return_index=True)
    moments = list(zip(times_s.tolist(), np.split(np.arange(len(owners)), starts[1:]), strict=True))
    days = itertools.count(-1) if profile.is_daily else [0]  # the day before sets what holds at midnight
    # Rounding puts a change that is meant for the start of a cycle exactly there.
    changes = (
        (math.ceil(round((day * DAY_S + time_s - start_s) / cycle_s, 6)), rows)
        for day in days
        for time_s, rows in moments
    )
    change = next(changes, None)
    for first in itertools.count(-warmup_cycles, block):
        product = np.empty((block, users))
        row = 0
        while row < block:
            while change and change[0] <= max(first + row, 0):
                held[owners[change[1]]] = profile.factor[change[1]]
                change = next(changes, None)
            until = min(change[0] - first, block) if change else block
            product[row:until] = held[0] * held[1 : 1 + users] * held[1 + users + cell_of_user]
            row = until
        yield product
