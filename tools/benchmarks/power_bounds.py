"""The least power that serves every user if no beam interferes, without a precoder and at Shannon's rate.

Each bound is an algorithm, so that a study meters it on the same drops as the others. They share no code with
`joint`. At a constant efficiency, concavity makes equal shares best in all the slots that a beam uses.
"""

import functools

import numpy as np

import sim
from beamhop import Problem
from beamhop.arrays import Floats
from tools.benchmarks.drops import NINETEEN

_HALVINGS = 32


def one_share(problem: Problem) -> Floats:
    """Return the cheapest shares if each beam-slot has a single one."""
    shares = _least_shares(problem, water_filling=False)
    return _cheapest(np.broadcast_to(shares.max(axis=2, keepdims=True), shares.shape))


def by_subband(problem: Problem) -> Floats:
    """Return the cheapest shares if each sub-band has its own."""
    return _cheapest(_least_shares(problem, water_filling=True))


@functools.cache
def _scenario() -> sim.Scenario:
    return sim.load(NINETEEN)


def _least_shares(problem: Problem, *, water_filling: bool) -> Floats:
    """Return the shares as (slots used - 1, beam, sub-band), with infinity where the slots are too few.

    A user whom a whole cycle cannot serve gets nothing.
    """
    scenario = _scenario()
    hertz_seconds = 1e3 * scenario.link.subband_mhz * scenario.time.cycle_ms / problem.slots
    holders = problem.user_of_subband.T
    snr = abs(np.einsum("kbb->bk", problem.channel)) ** 2
    holds = (holders.reshape(-1, 1) == np.arange(len(problem.demand_bits))).astype(float)
    counts = np.arange(1, problem.slots + 1)[:, None]
    floors = water_filling / np.where(snr > 0, snr, 1)

    def shares_at(levels: Floats) -> Floats:
        shares: Floats = np.clip(np.exp(levels[:, holders]) - floors, 0, 1) * (holders >= 0)
        return shares

    def is_enough(levels: Floats) -> Floats:
        efficiency = np.log2(1 + snr * shares_at(levels)).reshape(problem.slots, -1)
        return np.asarray(counts * hertz_seconds * (efficiency @ holds) >= problem.demand_bits)

    high = np.full((problem.slots, len(problem.demand_bits)), 30.0)
    low = -high
    reachable = is_enough(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        high = np.where(enough, middle, high)
        low = np.where(enough, low, middle)
    counted = reachable[-1, holders] & (holders >= 0)
    return np.where(counted, np.where(reachable[:, holders], shares_at(high), np.inf), 0.0)


def _cheapest(shares: Floats) -> Floats:
    """Return the (beam, slot, sub-band) pattern in which each beam uses its cheapest number of slots."""
    scenario = _scenario()
    power = scenario.power
    circuits_w = power.rf_chain_w + np.prod(scenario.antenna.elements) * power.phase_shifter_w
    amplifier_w = scenario.link.tx_power_w / power.amplifier_efficiency
    slots = np.arange(len(shares))
    last_slot = ((slots + 1)[:, None] * (circuits_w + amplifier_w * shares.mean(axis=2))).argmin(axis=0)
    chosen = shares[last_slot, np.arange(shares.shape[1])]
    pattern: Floats = chosen[:, None] * (slots <= last_slot[:, None])[..., None]
    return pattern
