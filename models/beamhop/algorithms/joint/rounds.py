"""Three kinds of round, in each of which every beam in turn makes its best response."""

import numpy as np

from beamhop.algorithms.frugal.targets import DUE
from beamhop.algorithms.joint.state import Objective, State, evaluate, evaluate_all, rank
from beamhop.algorithms.joint.water_filling import Demands, Subchannels, best_response
from beamhop.arrays import Bools, Floats
from beamhop.kernels.dense.matrices import ChannelMatrices, satellite_of
from beamhop.kernels.jit import inline, inner, kernel
from beamhop.kernels.lanes import WIDTH
from beamhop.kernels.reductions import largest, mean
from beamhop.kernels.transmitter import dense_link
from beamhop.link.cycle import Link
from beamhop.shares import Illumination, by_subband

_SLACK = 1.002  # on every user's bits, so that a round which has nearly settled meets them


class ShareSearch:
    """Each method works on the present shares. `best` is the best that any evaluation has seen.

    Worth counts turns, margins and early bits too, so it alone could trade users away. `best` therefore never
    serves fewer than the first pattern did.
    """

    def __init__(self, link: Link, objective: Objective) -> None:
        settings = link.settings
        slots = settings.slots
        rows, holdings = link.allocation.holders.shape
        full = dense_link(link).matrices.known
        powers = full[:, :rows, :rows, :WIDTH] ** 2 + full[:, :rows, :rows, WIDTH:] ** 2
        self.powers: Floats = np.concatenate(powers, axis=2)  # |H|² as (row, beam's row, holding)
        self.best = np.zeros((settings.beams, slots, settings.subbands))
        self.best_bits = np.zeros(settings.users)
        self._best_rank = (0.0, 0.0)
        self._least_served: int | None = None
        self._link = dense_link(link).scaled
        self._objective = objective
        self._state = State(
            shares=np.zeros_like(self.best),
            means=np.zeros((slots, rows)),
            sinr=np.zeros((slots, rows, holdings)),
            bits=np.zeros((slots, settings.users)),
            margin_bits=np.zeros((slots, settings.users)),
            full=full,
        )
        self._subchannels = Subchannels(
            gains=np.empty((slots, holdings)),
            caps=np.empty((slots, holdings)),
            prices=np.empty((slots, settings.subbands)),
            depths=np.empty((slots, holdings)),
            tops=np.empty((slots, holdings)),
            merits=np.empty(slots),
            order=np.empty(slots, np.int64),
            own=np.empty(holdings, np.int64),
            shares=np.empty((slots, settings.subbands)),
        )
        self._demands = Demands(
            most_bits=np.full(settings.users, np.inf),
            boosts=np.full(settings.users, _SLACK),
            steps=np.log2(1 + settings.modcods["chosen_sinr"]),
        )

    def go_to(self, pattern: Illumination, *, all_targets: bool) -> None:
        """Start from a pattern. The rounds then aim at all targets, or only at those that it meets."""
        self._state.shares[:] = by_subband(pattern)
        self._note(evaluate_all(self._link, self._objective, self._state))
        self._demands.most_bits[:] = np.inf if all_targets else self._state.bits.sum(axis=0)
        self._demands.boosts[:] = _SLACK

    def move(self, count: int) -> None:
        """Let each beam choose its slots and shares, so many times over."""
        _move(self._link, self._objective, self._demands, self._subchannels, self._state, self.powers, count)
        self._note(evaluate_all(self._link, self._objective, self._state))

    def settle(self, boost: float) -> None:
        """Correct the shares for what `move` left out. A user short of a target asks `boost` times more."""
        self._demands.boosts[self._is_short()] *= boost
        _settle(self._link, self._objective, self._demands, self._subchannels, self._state)
        self._note(evaluate_all(self._link, self._objective, self._state))

    def trim(self, step: float) -> None:
        """Lower the shares by this part of what each beam could spare, and lose no target."""
        before = np.empty_like(self._subchannels.shares)
        self._note(
            _trim(self._link, self._objective, self._demands, self._subchannels, self._state, before, step)
        )

    @property
    def is_settled(self) -> bool:
        """Whether the present shares meet every target at which the rounds aim."""
        return not self._is_short().any()

    def _is_short(self) -> Bools:
        wanted = self._objective.bits
        bits = self._state.margin_bits.sum(axis=0)
        short: Bools = ((bits < wanted) & (wanted <= self._demands.most_bits) & np.isfinite(wanted)).any(
            axis=0
        )
        return short

    def _note(self, rank: tuple[float, float]) -> None:
        bits = self._state.bits.sum(axis=0)
        served = int(np.count_nonzero(bits >= self._objective.bits[DUE]))
        if self._least_served is None:
            self._least_served = served
        if rank > self._best_rank and served >= self._least_served:
            self._best_rank = rank
            self.best = self._state.shares.copy()
            self.best_bits = bits


@kernel
def _move(
    link: ChannelMatrices,
    objective: Objective,
    demands: Demands,
    subchannels: Subchannels,
    state: State,
    powers: Floats,
    rounds: int,
) -> None:
    """Let each beam choose among all slots, as if there were no precoder. The state's bits lag behind.

    `powers` is |H|² at full power, as (row, beam's row, holding).
    """
    for _ in range(rounds):
        for row in range(len(link.beams)):
            for slot in range(len(state.means)):
                _gains_without_precoder(link, objective, subchannels, state, powers, row, slot)
            best_response(link, objective, demands, subchannels, row)
            _take(link, subchannels, state, row)


@kernel
def _settle(
    link: ChannelMatrices, objective: Objective, demands: Demands, subchannels: Subchannels, state: State
) -> None:
    """Let each beam set its shares within its slots, at the SINRs that were last evaluated."""
    for row in range(len(link.beams)):
        _gains_as_evaluated(link, objective, subchannels, state, row, True)
        best_response(link, objective, demands, subchannels, row)
        _take(link, subchannels, state, row)


@kernel
def _trim(
    link: ChannelMatrices,
    objective: Objective,
    demands: Demands,
    subchannels: Subchannels,
    state: State,
    before: Floats,
    step: float,
) -> tuple[float, float]:
    """Lower each beam's shares by this part of the way to its response, where that loses no target.

    A slot that a beam can do without goes at once. The state stays evaluated, and its rank is returned.
    """
    best = rank(objective, state)
    for row, beam in enumerate(link.beams):
        _gains_as_evaluated(link, objective, subchannels, state, row, False)
        best_response(link, objective, demands, subchannels, row)
        for slot in range(len(before)):
            for subband in range(before.shape[1]):
                before[slot, subband] = state.shares[beam, slot, subband]
        for attempt in range(3):  # with the slots that go, then without, then back to where it was
            if _blend(
                link,
                objective,
                subchannels,
                state,
                before,
                row,
                step / (1 + attempt) * (attempt < 2),
                attempt == 0,
            ):
                ranked = rank(objective, state)
                if ranked >= best:
                    best = ranked
                    break
    return best


@inner
def _blend(
    link: ChannelMatrices,
    objective: Objective,
    subchannels: Subchannels,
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
        goes = may_darken and largest(subchannels.shares[slot]) == 0
        changed = False
        for subband in range(before.shape[1]):
            share = before[slot, subband] + step * (subchannels.shares[slot, subband] - before[slot, subband])
            share = 0.0 if goes else max(share, 0.0)
            changed |= share != shares[slot, subband]
            shares[slot, subband] = share
        if changed:
            evaluate(link, objective, state, slot)
            any_changed = True
    return any_changed


@inline
def _room(link: ChannelMatrices, objective: Objective, state: State, row: int, slot: int) -> float:
    """Return the highest share that the limits leave to a row in a slot."""
    beams = 0
    share_sum = 0.0
    for other in range(state.means.shape[1]):
        if other != row and satellite_of(link, other) == satellite_of(link, row):
            beams += state.means[slot, other] > 0
            share_sum += state.means[slot, other]
    return min(max(objective.max_share_sum - share_sum, 0.0), 1.0) if beams < objective.max_beams else 0.0


@inner
def _gains_without_precoder(
    link: ChannelMatrices,
    objective: Objective,
    subchannels: Subchannels,
    state: State,
    powers: Floats,
    row: int,
    slot: int,
) -> None:
    holdings = subchannels.gains.shape[1]
    noise = subchannels.gains[slot]
    room = _room(link, objective, state, row, slot)
    for holding in range(holdings):
        noise[holding] = 1.0
        subchannels.caps[slot, holding] = room
    for subband in range(subchannels.prices.shape[1]):
        subchannels.prices[slot, subband] = 0.0
    for other, beam in enumerate(link.beams):
        if other != row and state.means[slot, other] > 0:
            for holding in range(holdings):
                noise[holding] += (
                    powers[row, other, holding] * state.shares[beam, slot, link.subbands[row, holding]]
                )
                # To keep its SINR, the other beam adds that SINR times the interference over its gain.
                harm = state.sinr[slot, other, holding] * link.fractions[other, holding]
                harm *= powers[other, row, holding] / (powers[other, other, holding] + 1e-300)
                subchannels.prices[slot, link.subbands[other, holding]] += harm
    for holding in range(holdings):
        subchannels.gains[slot, holding] = powers[row, row, holding] / noise[holding]


@inner
def _gains_as_evaluated(
    link: ChannelMatrices,
    objective: Objective,
    subchannels: Subchannels,
    state: State,
    row: int,
    may_rise: bool,
) -> None:
    for slot in range(len(state.means)):
        room = _room(link, objective, state, row, slot) if may_rise else 0.0
        for holding in range(subchannels.gains.shape[1]):
            share = state.shares[link.beams[row], slot, link.subbands[row, holding]]
            subchannels.gains[slot, holding] = state.sinr[slot, row, holding] / share if share > 0 else 0.0
            subchannels.caps[slot, holding] = room if may_rise else share
        for subband in range(subchannels.prices.shape[1]):
            subchannels.prices[slot, subband] = 0.0


@inner
def _take(link: ChannelMatrices, subchannels: Subchannels, state: State, row: int) -> None:
    """Make a row's response its shares, with the SINRs that follow from its gains."""
    for slot in range(len(state.means)):
        for subband in range(subchannels.shares.shape[1]):
            state.shares[link.beams[row], slot, subband] = subchannels.shares[slot, subband]
        state.means[slot, row] = mean(subchannels.shares[slot])
        for holding in range(subchannels.gains.shape[1]):
            share = subchannels.shares[slot, link.subbands[row, holding]]
            state.sinr[slot, row, holding] = share * subchannels.gains[slot, holding]
