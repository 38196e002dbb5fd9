"""The compiled twin of `geo`'s estimate."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.kernels.jit import inner, kernel
from beamhop.kernels.lanes import WIDTH, fill, grid, real, widen
from beamhop.kernels.link import CompiledLink
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.rates import efficiency
from beamhop.kernels.sinr import credit, users_of


def compiled_estimate(
    link: CompiledLink, demand_bits: Floats, rounds: int, settled: float
) -> tuple[Floats, Floats]:
    """Return what `plain_estimate` does, after at most so many rounds."""
    shares = np.zeros(link.settings.beams)
    slot_bits = np.zeros(link.settings.users)
    _estimate(
        link.matrices,
        link.received_powers(),
        demand_bits,
        link.settings.slots,
        rounds,
        settled,
        shares,
        slot_bits,
    )
    return shares, slot_bits


@kernel
def _estimate(
    link: ChannelMatrices,
    powers: Floats,
    demand: Floats,
    slots: int,
    rounds: int,
    settled: float,
    shares: Floats,
    slot_bits: Floats,
) -> None:
    for _ in range(rounds):
        change = 0.0
        for row, beam in enumerate(link.beams):
            _average_bits(link, powers, shares, row, slot_bits)
            wanted = carried = 0.0
            for user in users_of(link, row):
                wanted += demand[user]
                carried += slot_bits[user] * slots
            share = min(1.0, wanted / carried)
            change = max(change, abs(share - shares[beam]))
            shares[beam] = share
        if change < settled:
            break


@inner
def _average_bits(link: ChannelMatrices, powers: Floats, shares: Floats, row: int, slot_bits: Floats) -> None:
    sinrs = grid(link.spare)
    for user in users_of(link, row):
        slot_bits[user] = 0.0
    for block in range(len(link.known)):
        sinrs[0, 0] = widen(fill(0.0))
        for lane in range(min(WIDTH, len(powers) - block * WIDTH)):
            received = powers[block * WIDTH + lane, row]
            interference = 0.0
            for other, beam in enumerate(link.beams):
                if other != row:
                    interference += shares[beam] * received[other]
            link.spare[0, 0, lane] = received[row] / (interference + 1)
        sinr = real(sinrs[0, 0])
        credit(link, row, block, efficiency(link.modcods, sinr, sinr) * link.hertz_seconds, slot_bits)
