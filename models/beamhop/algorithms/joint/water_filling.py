"""One beam's cheapest slots and shares, while all other beams stay as they are.

Each user fills its sub-bands and slots to one water level, as low as its bits allow.
"""

import math
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.joint.state import Objective, cost_w, user_worth
from beamhop.arrays import Floats, Ints
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import users_of
from beamhop.kernels.jit import inline, inner
from beamhop.kernels.reductions import mean

_HALVINGS = 18
_NUDGE = 1 + 1e-9  # so that rounding cannot cost a MODCOD


class Subchannels(NamedTuple):
    """One beam's holdings in each slot. The caller fills three fields, and `best_response` the rest."""

    gains: Floats  # (slot, holding): the SINR per unit of power, as a share
    caps: Floats  # (slot, holding): the highest share; 0 where the beam must stay dark
    prices: Floats  # (slot, sub-band): the share that other beams must add for each unit of this one's
    depths: Floats  # (slot, holding): log₂(1 + SINR) at a water level of 0, before it is clipped
    tops: Floats  # (slot, holding): log₂(1 + SINR) at the cap
    merits: Floats  # (slot,)
    order: Ints  # the slots, the best first
    own: Ints  # the holdings of one user
    shares: Floats  # (slot, sub-band): the response


class Demands(NamedTuple):
    """The bits that a round tries to give each user."""

    most_bits: Floats  # (user,) its targets above this are left alone
    boosts: Floats  # (user,) a factor on its bits, for what the gains get wrong
    steps: Floats  # (MODCOD,) log₂(1 + SINR) from which each is chosen


@inner
def best_response(
    link: ChannelMatrices, objective: Objective, demands: Demands, subchannels: Subchannels, row: int
) -> None:
    """Fill `subchannels.shares` so as to meet the most targets of a row's users at the least cost."""
    usable = _rank_slots(link, objective, subchannels, row)
    reachable = _worth(link, objective, demands, subchannels, row, usable)
    count = 0
    while _worth(link, objective, demands, subchannels, row, count) < reachable:
        count += 1
    cost = _fill(link, objective, demands, subchannels, row, count)
    while 0 < count < usable and cost > (count + 1) * objective.circuits_w:
        wider = _fill(link, objective, demands, subchannels, row, count + 1)
        if wider >= cost:
            _fill(link, objective, demands, subchannels, row, count)
            return
        cost = wider
        count += 1


@inner
def _rank_slots(link: ChannelMatrices, objective: Objective, subchannels: Subchannels, row: int) -> int:
    """Put the slots that the beam may use in order, and return their number."""
    usable = 0
    for slot in range(len(subchannels.merits)):
        merit = 0.0
        for holding in range(subchannels.gains.shape[1]):
            gain = subchannels.gains[slot, holding] / objective.margin
            cap = subchannels.caps[slot, holding]
            subchannels.depths[slot, holding] = subchannels.tops[slot, holding] = 0.0
            if gain * cap > 0:
                priced = gain / (1 + subchannels.prices[slot, link.subbands[row, holding]])
                subchannels.depths[slot, holding] = math.log2(priced)
                subchannels.tops[slot, holding] = math.log2(1 + gain * cap)
                merit += link.fractions[row, holding] * math.sqrt(priced * cap)
        subchannels.merits[slot] = merit
        if merit > 0:
            place = usable
            while place and subchannels.merits[subchannels.order[place - 1]] < merit:
                subchannels.order[place] = subchannels.order[place - 1]
                place -= 1
            subchannels.order[place] = slot
            usable += 1
    return usable


@inline
def _holdings(link: ChannelMatrices, subchannels: Subchannels, row: int, user: int) -> int:
    """List a user's holdings in `subchannels.own`, and return their number."""
    held = 0
    for holding in range(link.holders.shape[1]):
        if link.holders[row, holding] == user and link.fractions[row, holding] > 0:
            subchannels.own[held] = holding
            held += 1
    return held


@inline
def _step(demands: Demands, capacity: float) -> int:
    """Return the best MODCOD that this log₂(1 + SINR) allows, or -1."""
    step = -1
    while step + 1 < len(demands.steps) and demands.steps[step + 1] <= capacity:
        step += 1
    return step


@inline
def _efficiency(link: ChannelMatrices, demands: Demands, capacity: float) -> float:
    if len(demands.steps) == 0:
        return capacity
    step = _step(demands, capacity)
    return float(link.modcods[step].efficiency) if step >= 0 else 0.0


@inline
def _bits_at(
    link: ChannelMatrices,
    demands: Demands,
    subchannels: Subchannels,
    row: int,
    held: int,
    count: int,
    level: float,
) -> float:
    """Return the bits, with the margin, of the user whose holdings are listed."""
    bits = 0.0
    for holding in subchannels.own[:held]:
        summed = 0.0
        for slot in subchannels.order[:count]:
            capacity = min(
                max(level + subchannels.depths[slot, holding], 0.0), subchannels.tops[slot, holding]
            )
            summed += _efficiency(link, demands, capacity)
        bits += summed * link.fractions[row, holding]
    return bits * link.hertz_seconds


@inner
def _most_bits(
    link: ChannelMatrices,
    objective: Objective,
    demands: Demands,
    subchannels: Subchannels,
    row: int,
    held: int,
    count: int,
) -> tuple[float, float]:
    """Return the bits at the caps of the user whose holdings are listed, without the margin and with it."""
    margin_bits = _bits_at(link, demands, subchannels, row, held, count, np.inf)
    if objective.margin == 1:
        return margin_bits, margin_bits
    bits = 0.0
    for holding in subchannels.own[:held]:
        for slot in subchannels.order[:count]:
            capacity = math.log2(1 + subchannels.gains[slot, holding] * subchannels.caps[slot, holding])
            bits += _efficiency(link, demands, capacity) * link.fractions[row, holding]
    return bits * link.hertz_seconds, margin_bits


@inner
def _worth(
    link: ChannelMatrices,
    objective: Objective,
    demands: Demands,
    subchannels: Subchannels,
    row: int,
    count: int,
) -> float:
    """Return the worth of the targets that the best `count` slots can meet."""
    worth = 0.0
    for user in users_of(link, row):
        held = _holdings(link, subchannels, row, user)
        bits, margin_bits = _most_bits(link, objective, demands, subchannels, row, held, count)
        worth += user_worth(objective, user, bits, margin_bits, demands.most_bits[user])
    return worth


@inner
def _fill(
    link: ChannelMatrices,
    objective: Objective,
    demands: Demands,
    subchannels: Subchannels,
    row: int,
    count: int,
) -> float:
    """Fill `subchannels.shares` within the best `count` slots, and return their cost with the prices."""
    for slot in range(len(subchannels.shares)):
        for subband in range(subchannels.shares.shape[1]):
            subchannels.shares[slot, subband] = 0.0
    for user in users_of(link, row):
        held = _holdings(link, subchannels, row, user)
        most_bits = min(
            _most_bits(link, objective, demands, subchannels, row, held, count)[0], demands.most_bits[user]
        )
        wanted = 0.0
        for target in range(len(objective.bits)):
            if objective.bits[target, user] <= most_bits:
                wanted = max(wanted, objective.bits[target, user])
        if wanted > 0:
            level = _level(link, demands, subchannels, row, held, count, wanted * demands.boosts[user])
            _pour(link, objective, demands, subchannels, row, held, count, level)
    cost = 0.0
    subbands = subchannels.shares.shape[1]
    for slot in subchannels.order[:count]:
        cost += cost_w(objective, mean(subchannels.shares[slot]))
        for subband in range(subbands):
            cost += (
                objective.amplifier_w
                * subchannels.prices[slot, subband]
                * subchannels.shares[slot, subband]
                / subbands
            )
    return cost


@inline
def _level(
    link: ChannelMatrices,
    demands: Demands,
    subchannels: Subchannels,
    row: int,
    held: int,
    count: int,
    wanted_bits: float,
) -> float:
    """Return the lowest water level that carries these bits, or one that reaches every cap."""
    low = np.inf
    high = -np.inf
    for holding in subchannels.own[:held]:
        for slot in subchannels.order[:count]:
            if subchannels.tops[slot, holding] > 0:
                low = min(low, -subchannels.depths[slot, holding])
                high = max(high, subchannels.tops[slot, holding] - subchannels.depths[slot, holding] + 1e-9)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _bits_at(link, demands, subchannels, row, held, count, middle) >= wanted_bits:
            high = middle
        else:
            low = middle
    return high


@inline
def _pour(
    link: ChannelMatrices,
    objective: Objective,
    demands: Demands,
    subchannels: Subchannels,
    row: int,
    held: int,
    count: int,
    level: float,
) -> None:
    """Raise the shares to a water level. A sub-band with several holders takes their highest share."""
    for holding in subchannels.own[:held]:
        subband = link.subbands[row, holding]
        for slot in subchannels.order[:count]:
            capacity = min(level + subchannels.depths[slot, holding], subchannels.tops[slot, holding])
            if len(demands.steps) and (objective.margin == 1 or capacity < subchannels.tops[slot, holding]):
                step = _step(demands, capacity)
                capacity = demands.steps[step] if step >= 0 else 0.0
            if capacity > 0:
                share = (
                    math.expm1(capacity * math.log(2)) * objective.margin / subchannels.gains[slot, holding]
                )
                share = min(share * _NUDGE, subchannels.caps[slot, holding])
                subchannels.shares[slot, subband] = max(subchannels.shares[slot, subband], share)
