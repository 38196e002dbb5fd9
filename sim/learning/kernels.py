"""The loops of a step. On a few cells, NumPy's many small calls would take longer than the cycle itself."""

import math

import numpy as np
from numpy.typing import NDArray

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.jit import kernel
from beamhop.kernels.reductions import total

HIGHEST = 16.0  # at which an observation's entry is clipped
_LEAST_BITS = 1e-9


@kernel
def light_highest(
    scores: Floats, order: Ints, satellite_of_beam: Ints, cap: int, loads: Ints, lit: Bools
) -> None:
    """Illuminate beams with positive scores in this (place, slot) order, while their satellites have room.

    `loads` is zeros for each (satellite, slot).
    """
    for beams in order:
        for slot, beam in enumerate(beams):
            satellite = satellite_of_beam[beam]
            if satellite >= 0 and scores[beam, slot] > 0 and loads[satellite, slot] < cap:
                loads[satellite, slot] += 1
                lit[beam, slot] = True


@kernel
def fill_queues(
    bits: Floats, beam_of_user: Ints, bins: Ints, scales: Floats, sums: Floats, queues: NDArray[np.float32]
) -> None:
    """Fill the observed queues from (class, user, cycles left) bits.

    `bins` and `scales` are (class, cycles left). `sums` is zeros for each (cell, bin).
    """
    for kind in range(len(bits)):
        for user, beam in enumerate(beam_of_user):
            for left in range(bits.shape[2]):
                sums[beam, bins[kind, left]] += bits[kind, user, left] * scales[kind, left]
    for place, value in enumerate(sums.flat):
        queues[place] = min(math.log2(1 + value), HIGHEST)


@kernel
def fill_quality(
    snr: Floats,
    beam_of_user: Ints,
    satellite_of_beam: Ints,
    best: float,
    sums: Floats,
    quality: NDArray[np.float32],
) -> None:
    """Fill the observed quality from the SNR of each (user, sub-band). `sums` is zeros for each (cell, 2)."""
    for user, beam in enumerate(beam_of_user):
        for own in snr[user]:
            sums[beam, 0] += math.log2(1 + own)
        sums[beam, 1] += snr.shape[1]
    for beam, satellite in enumerate(satellite_of_beam):
        efficiency = sums[beam, 0] / max(sums[beam, 1], 1.0)
        quality[beam] = min(efficiency / best, HIGHEST) if satellite >= 0 else 0.0


@kernel
def fill_ages(bits: Floats, ages: Floats, urgencies: Floats, aged_bits: Floats, urgent_bits: Floats) -> None:
    """Add up each user's (class, user, cycles left) bits, times their ages and times their urgencies."""
    for user in range(len(aged_bits)):
        aged = urgent = 0.0
        for kind in range(len(bits)):
            for left in range(bits.shape[2]):
                aged += bits[kind, user, left] * ages[kind, left]
            urgent += total(bits[kind, user]) * urgencies[kind]
        aged_bits[user] = aged
        urgent_bits[user] = urgent


@kernel
def delays(beam_of_user: Ints, bits: Floats, aged_bits: Floats, sums: Floats) -> tuple[float, float]:
    """Return the sum of the aged bits, and the spread of the mean age among the cells of these users.

    `sums` is zeros for each (cell, 2).
    """
    for user, beam in enumerate(beam_of_user):
        sums[beam, 0] += aged_bits[user]
        sums[beam, 1] += bits[user]
    least = np.inf
    most = 0.0
    for beam in beam_of_user:
        age = sums[beam, 0] / max(sums[beam, 1], _LEAST_BITS)
        least = min(least, age)
        most = max(most, age)
    return total(aged_bits), max(most - least, 0.0)
