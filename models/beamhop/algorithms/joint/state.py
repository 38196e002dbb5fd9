"""A pattern of shares under search, with the bits that it carries and what it is worth."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import credit, efficiency, light_shares, lit_rows, receive, scale
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.lanes import WIDTH, grid
from beamhop.kernels.reductions import mean, total

_MARGIN_WORTH = 0.125  # of a target, on top, if it is met with the margin too
_TIE_BREAK = 1e-3  # of the amplifier's power, so that a class A amplifier radiates no more than it must


class Objective(NamedTuple):
    """The target bits, and the payload's costs and limits."""

    bits: Floats  # (target, user)
    worth: Floats  # (target, user)
    margin: float  # by which the SINR should exceed the need, not in dB
    amplifier_w: float
    circuits_w: float
    back_off_exponent: float
    max_beams: int
    max_share_sum: float


class State(NamedTuple):
    """The shares, and what follows from them as of each slot's last `evaluate`."""

    shares: Floats  # (beam, slot, sub-band)
    means: Floats  # (slot, row) over the sub-bands
    sinr: Floats  # (slot, row, holding)
    bits: Floats  # (slot, user)
    margin_bits: Floats  # (slot, user) if every SINR were less by the margin
    full: Floats  # the known matrices at full power


@inner
def evaluate(link: ChannelMatrices, objective: Objective, state: State, slot: int) -> None:
    """Work out a slot's SINRs and bits on the model that counts them. `link.known` is scratch."""
    light_shares(link, state.shares, slot)
    scale(link, state.shares, slot, state.full, link.known)
    for user in range(state.bits.shape[1]):
        state.bits[slot, user] = state.margin_bits[slot, user] = 0.0
    for row, beam in enumerate(link.beams):
        state.means[slot, row] = mean(state.shares[beam, slot])
    for row in lit_rows(link, 0):
        for block in range(len(link.known)):
            signal, interference = receive(link, grid(link.known[block]), 0, block, row)
            sinr = signal / (interference + 1.0)
            for lane in range(min(WIDTH, state.sinr.shape[2] - block * WIDTH)):
                state.sinr[slot, row, block * WIDTH + lane] = sinr[lane]
            carried = efficiency(link.modcods, sinr, sinr) * link.hertz_seconds
            credit(link, row, block, carried, state.bits[slot])
            if objective.margin > 1:
                sinr = sinr * (1 / objective.margin)
                carried = efficiency(link.modcods, sinr, sinr) * link.hertz_seconds
            credit(link, row, block, carried, state.margin_bits[slot])


@inline
def user_worth(objective: Objective, user: int, bits: float, margin_bits: float, most_bits: float) -> float:
    """Return the worth of those of a user's targets, up to `most_bits`, that these bits meet."""
    worth = 0.0
    for target in range(len(objective.bits)):
        wanted = objective.bits[target, user]
        if wanted <= min(bits, most_bits):
            worth += objective.worth[target, user] * (1 + _MARGIN_WORTH * (wanted <= margin_bits))
    return worth


@inline
def cost_w(objective: Objective, share: float) -> float:
    """Return what a beam with this share draws while its slot lasts."""
    if share <= 0:
        return 0.0
    amplifier = share if objective.back_off_exponent == 1 else share**objective.back_off_exponent
    return objective.circuits_w + objective.amplifier_w * (amplifier + _TIE_BREAK * share)


@inner
def rank(objective: Objective, state: State) -> tuple[float, float]:
    """Return the worth of the targets that are met, and the power negated. The higher, the better."""
    worth = 0.0
    for user in range(state.bits.shape[1]):
        bits = total(state.bits[:, user])
        worth += user_worth(objective, user, bits, total(state.margin_bits[:, user]), np.inf)
    power_w = 0.0
    for share in state.means.flat:
        power_w += cost_w(objective, share)
    return worth, -power_w


@kernel
def evaluate_all(link: ChannelMatrices, objective: Objective, state: State) -> tuple[float, float]:
    """Evaluate every slot, and return the rank."""
    for slot in range(len(state.means)):
        evaluate(link, objective, state, slot)
    return rank(objective, state)
