"""One beam's cheapest slots and shares, while all other beams stay as they are.

Each user fills its sub-bands and slots to one water level, as low as its bits allow.
"""

import math
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.joint.state import Aims, cost_w, user_worth
from beamhop.arrays import Floats, Ints
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import users_of
from beamhop.kernels.jit import inline, inner
from beamhop.kernels.reductions import mean

_HALVINGS = 18
_NUDGE = 1 + 1e-9  # so that rounding cannot cost a MODCOD


class Offer(NamedTuple):
    """What each slot offers one beam. The caller fills the first three, and `best_response` the rest."""

    gains: Floats  # (slot, holding): the SINR for each unit of share
    caps: Floats  # (slot, holding): the highest share; 0 where the beam must stay dark
    prices: Floats  # (slot, sub-band): the share that other beams must add for each unit of this one's
    depths: Floats  # (slot, holding): log₂(1 + SINR) at a water level of 0, before it is clipped
    tops: Floats  # (slot, holding): log₂(1 + SINR) at the cap
    merits: Floats  # (slot,)
    order: Ints  # the slots, the best first
    own: Ints  # the holdings of one user
    shares: Floats  # (slot, sub-band): the response


class Wishes(NamedTuple):
    """What a round tries to give each user."""

    most_bits: Floats  # (user,) its goals above this are left alone
    boosts: Floats  # (user,) a factor on its bits, for what the offer gets wrong
    steps: Floats  # (MODCOD,) log₂(1 + SINR) from which each is chosen


@inner
def best_response(link: ChannelMatrices, aims: Aims, wishes: Wishes, offer: Offer, row: int) -> None:
    """Fill `offer.shares` so as to meet the most goals of a row's users at the least cost."""
    usable = _rank_slots(link, aims, offer, row)
    reachable = _worth(link, aims, wishes, offer, row, usable)
    count = 0
    while _worth(link, aims, wishes, offer, row, count) < reachable:
        count += 1
    cost = _fill(link, aims, wishes, offer, row, count)
    while 0 < count < usable and cost > (count + 1) * aims.circuits_w:
        wider = _fill(link, aims, wishes, offer, row, count + 1)
        if wider >= cost:
            _fill(link, aims, wishes, offer, row, count)
            return
        cost = wider
        count += 1


@inner
def _rank_slots(link: ChannelMatrices, aims: Aims, offer: Offer, row: int) -> int:
    """Put the slots that the beam may use in order, and return their number."""
    usable = 0
    for slot in range(len(offer.merits)):
        merit = 0.0
        for holding in range(offer.gains.shape[1]):
            gain = offer.gains[slot, holding] / aims.margin
            cap = offer.caps[slot, holding]
            offer.depths[slot, holding] = offer.tops[slot, holding] = 0.0
            if gain * cap > 0:
                priced = gain / (1 + offer.prices[slot, link.subbands[row, holding]])
                offer.depths[slot, holding] = math.log2(priced)
                offer.tops[slot, holding] = math.log2(1 + gain * cap)
                merit += link.fractions[row, holding] * math.sqrt(priced * cap)
        offer.merits[slot] = merit
        if merit > 0:
            place = usable
            while place and offer.merits[offer.order[place - 1]] < merit:
                offer.order[place] = offer.order[place - 1]
                place -= 1
            offer.order[place] = slot
            usable += 1
    return usable


@inline
def _holdings(link: ChannelMatrices, offer: Offer, row: int, user: int) -> int:
    """List a user's holdings in `offer.own`, and return their number."""
    held = 0
    for holding in range(link.holders.shape[1]):
        if link.holders[row, holding] == user and link.fractions[row, holding] > 0:
            offer.own[held] = holding
            held += 1
    return held


@inline
def _step(wishes: Wishes, capacity: float) -> int:
    """Return the best MODCOD that this log₂(1 + SINR) allows, or -1."""
    step = -1
    while step + 1 < len(wishes.steps) and wishes.steps[step + 1] <= capacity:
        step += 1
    return step


@inline
def _efficiency(link: ChannelMatrices, wishes: Wishes, capacity: float) -> float:
    if len(wishes.steps) == 0:
        return capacity
    step = _step(wishes, capacity)
    return float(link.modcods[step].efficiency) if step >= 0 else 0.0


@inline
def _bits_at(
    link: ChannelMatrices, wishes: Wishes, offer: Offer, row: int, held: int, count: int, level: float
) -> float:
    """Return the bits, with the margin, of the user whose holdings are listed."""
    bits = 0.0
    for holding in offer.own[:held]:
        summed = 0.0
        for slot in offer.order[:count]:
            capacity = min(max(level + offer.depths[slot, holding], 0.0), offer.tops[slot, holding])
            summed += _efficiency(link, wishes, capacity)
        bits += summed * link.fractions[row, holding]
    return bits * link.hertz_seconds


@inner
def _most_bits(
    link: ChannelMatrices, aims: Aims, wishes: Wishes, offer: Offer, row: int, held: int, count: int
) -> tuple[float, float]:
    """Return the bits at the caps of the user whose holdings are listed, without the margin and with it."""
    margin_bits = _bits_at(link, wishes, offer, row, held, count, np.inf)
    if aims.margin == 1:
        return margin_bits, margin_bits
    bits = 0.0
    for holding in offer.own[:held]:
        for slot in offer.order[:count]:
            capacity = math.log2(1 + offer.gains[slot, holding] * offer.caps[slot, holding])
            bits += _efficiency(link, wishes, capacity) * link.fractions[row, holding]
    return bits * link.hertz_seconds, margin_bits


@inner
def _worth(link: ChannelMatrices, aims: Aims, wishes: Wishes, offer: Offer, row: int, count: int) -> float:
    """Return the worth of the goals that the best `count` slots can meet."""
    worth = 0.0
    for user in users_of(link, row):
        held = _holdings(link, offer, row, user)
        bits, margin_bits = _most_bits(link, aims, wishes, offer, row, held, count)
        worth += user_worth(aims, user, bits, margin_bits, wishes.most_bits[user])
    return worth


@inner
def _fill(link: ChannelMatrices, aims: Aims, wishes: Wishes, offer: Offer, row: int, count: int) -> float:
    """Fill `offer.shares` within the best `count` slots, and return their cost with the prices."""
    for slot in range(len(offer.shares)):
        for subband in range(offer.shares.shape[1]):
            offer.shares[slot, subband] = 0.0
    for user in users_of(link, row):
        held = _holdings(link, offer, row, user)
        most_bits = min(_most_bits(link, aims, wishes, offer, row, held, count)[0], wishes.most_bits[user])
        wanted = 0.0
        for goal in range(len(aims.bits)):
            if aims.bits[goal, user] <= most_bits:
                wanted = max(wanted, aims.bits[goal, user])
        if wanted > 0:
            level = _level(link, wishes, offer, row, held, count, wanted * wishes.boosts[user])
            _pour(link, aims, wishes, offer, row, held, count, level)
    cost = 0.0
    subbands = offer.shares.shape[1]
    for slot in offer.order[:count]:
        cost += cost_w(aims, mean(offer.shares[slot]))
        for subband in range(subbands):
            cost += aims.amplifier_w * offer.prices[slot, subband] * offer.shares[slot, subband] / subbands
    return cost


@inline
def _level(
    link: ChannelMatrices, wishes: Wishes, offer: Offer, row: int, held: int, count: int, wanted_bits: float
) -> float:
    """Return the lowest water level that carries these bits, or one that reaches every cap."""
    low = np.inf
    high = -np.inf
    for holding in offer.own[:held]:
        for slot in offer.order[:count]:
            if offer.tops[slot, holding] > 0:
                low = min(low, -offer.depths[slot, holding])
                high = max(high, offer.tops[slot, holding] - offer.depths[slot, holding] + 1e-9)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _bits_at(link, wishes, offer, row, held, count, middle) >= wanted_bits:
            high = middle
        else:
            low = middle
    return high


@inline
def _pour(
    link: ChannelMatrices,
    aims: Aims,
    wishes: Wishes,
    offer: Offer,
    row: int,
    held: int,
    count: int,
    level: float,
) -> None:
    """Raise the shares to a water level. A sub-band with several holders takes their highest share."""
    for holding in offer.own[:held]:
        subband = link.subbands[row, holding]
        for slot in offer.order[:count]:
            capacity = min(level + offer.depths[slot, holding], offer.tops[slot, holding])
            if len(wishes.steps) and (aims.margin == 1 or capacity < offer.tops[slot, holding]):
                step = _step(wishes, capacity)
                capacity = wishes.steps[step] if step >= 0 else 0.0
            if capacity > 0:
                share = math.expm1(capacity * math.log(2)) * aims.margin / offer.gains[slot, holding]
                share = min(share * _NUDGE, offer.caps[slot, holding])
                offer.shares[slot, subband] = max(offer.shares[slot, subband], share)
