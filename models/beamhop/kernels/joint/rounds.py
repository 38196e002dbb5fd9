"""Three kinds of round, in each of which every beam in turn makes its best response."""

from beamhop.arrays import Floats
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.joint.state import Aims, State, evaluate, rank
from beamhop.kernels.joint.water_filling import Offer, Wishes, best_response
from beamhop.kernels.matrices import ChannelMatrices, satellite_of
from beamhop.kernels.reductions import largest, mean


@kernel
def move(
    link: ChannelMatrices, aims: Aims, wishes: Wishes, offer: Offer, state: State, powers: Floats, rounds: int
) -> None:
    """Let each beam choose among all slots, as if there were no precoder. The state's bits lag behind.

    `powers` is |H|² at full power, as (row, beam's row, holding).
    """
    for _ in range(rounds):
        for row in range(len(link.beams)):
            for slot in range(len(state.means)):
                _offer_without_precoder(link, aims, offer, state, powers, row, slot)
            best_response(link, aims, wishes, offer, row)
            _take(link, offer, state, row)


@kernel
def settle(link: ChannelMatrices, aims: Aims, wishes: Wishes, offer: Offer, state: State) -> None:
    """Let each beam set its shares within its slots, at the SINRs that were last evaluated."""
    for row in range(len(link.beams)):
        _offer_as_evaluated(link, aims, offer, state, row, True)
        best_response(link, aims, wishes, offer, row)
        _take(link, offer, state, row)


@kernel
def trim(
    link: ChannelMatrices, aims: Aims, wishes: Wishes, offer: Offer, state: State, before: Floats, step: float
) -> tuple[float, float]:
    """Lower each beam's shares by this part of the way to its response, where that loses no goal.

    A slot that a beam can do without goes at once. The state stays evaluated, and its rank is returned.
    """
    best = rank(aims, state)
    for row, beam in enumerate(link.beams):
        _offer_as_evaluated(link, aims, offer, state, row, False)
        best_response(link, aims, wishes, offer, row)
        for slot in range(len(before)):
            for subband in range(before.shape[1]):
                before[slot, subband] = state.shares[beam, slot, subband]
        for attempt in range(3):  # with the slots that go, then without, then back to where it was
            if _blend(
                link, aims, offer, state, before, row, step / (1 + attempt) * (attempt < 2), attempt == 0
            ):
                ranked = rank(aims, state)
                if ranked >= best:
                    best = ranked
                    break
    return best


@inner
def _blend(
    link: ChannelMatrices,
    aims: Aims,
    offer: Offer,
    state: State,
    before: Floats,
    row: int,
    step: float,
    may_darken: bool,
) -> bool:
    """Set a row's shares part of the way to its response, and evaluate. Return whether any has changed."""
    shares = state.shares[link.beams[row]]
    any_changed = False
    for slot in range(len(before)):
        goes = may_darken and largest(offer.shares[slot]) == 0
        changed = False
        for subband in range(before.shape[1]):
            share = before[slot, subband] + step * (offer.shares[slot, subband] - before[slot, subband])
            share = 0.0 if goes else max(share, 0.0)
            changed |= share != shares[slot, subband]
            shares[slot, subband] = share
        if changed:
            evaluate(link, aims, state, slot)
            any_changed = True
    return any_changed


@inline
def _room(link: ChannelMatrices, aims: Aims, state: State, row: int, slot: int) -> float:
    """Return the highest share that the limits leave to a row in a slot."""
    beams = 0
    share_sum = 0.0
    for other in range(state.means.shape[1]):
        if other != row and satellite_of(link, other) == satellite_of(link, row):
            beams += state.means[slot, other] > 0
            share_sum += state.means[slot, other]
    return min(max(aims.max_share_sum - share_sum, 0.0), 1.0) if beams < aims.max_beams else 0.0


@inner
def _offer_without_precoder(
    link: ChannelMatrices, aims: Aims, offer: Offer, state: State, powers: Floats, row: int, slot: int
) -> None:
    holdings = offer.gains.shape[1]
    noise = offer.gains[slot]
    room = _room(link, aims, state, row, slot)
    for holding in range(holdings):
        noise[holding] = 1.0
        offer.caps[slot, holding] = room
    for subband in range(offer.prices.shape[1]):
        offer.prices[slot, subband] = 0.0
    for other, beam in enumerate(link.beams):
        if other != row and state.means[slot, other] > 0:
            for holding in range(holdings):
                noise[holding] += (
                    powers[row, other, holding] * state.shares[beam, slot, link.subbands[row, holding]]
                )
                # To keep its SINR, the other beam adds that SINR times the interference over its gain.
                harm = state.sinr[slot, other, holding] * link.fractions[other, holding]
                harm *= powers[other, row, holding] / (powers[other, other, holding] + 1e-300)
                offer.prices[slot, link.subbands[other, holding]] += harm
    for holding in range(holdings):
        offer.gains[slot, holding] = powers[row, row, holding] / noise[holding]


@inner
def _offer_as_evaluated(
    link: ChannelMatrices, aims: Aims, offer: Offer, state: State, row: int, may_rise: bool
) -> None:
    for slot in range(len(state.means)):
        room = _room(link, aims, state, row, slot) if may_rise else 0.0
        for holding in range(offer.gains.shape[1]):
            share = state.shares[link.beams[row], slot, link.subbands[row, holding]]
            offer.gains[slot, holding] = state.sinr[slot, row, holding] / share if share > 0 else 0.0
            offer.caps[slot, holding] = room if may_rise else share
        for subband in range(offer.prices.shape[1]):
            offer.prices[slot, subband] = 0.0


@inner
def _take(link: ChannelMatrices, offer: Offer, state: State, row: int) -> None:
    """Make a row's response its shares, with the SINRs that the offer promises."""
    for slot in range(len(state.means)):
        for subband in range(offer.shares.shape[1]):
            state.shares[link.beams[row], slot, subband] = offer.shares[slot, subband]
        state.means[slot, row] = mean(offer.shares[slot])
        for holding in range(offer.gains.shape[1]):
            share = offer.shares[slot, link.subbands[row, holding]]
            state.sinr[slot, row, holding] = share * offer.gains[slot, holding]
