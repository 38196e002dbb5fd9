"""The rounds of `joint` on one cycle, with their scratch and the best shares that they have met."""

import numpy as np

from beamhop.arrays import Bools, Floats
from beamhop.kernels.annealing.goals import DUE
from beamhop.kernels.joint import rounds
from beamhop.kernels.joint.state import Aims, State, evaluate_all
from beamhop.kernels.joint.water_filling import Offer, Wishes
from beamhop.kernels.lanes import WIDTH
from beamhop.kernels.link import compiled
from beamhop.link.cycle import Link
from beamhop.shares import Illumination, by_subband

_SLACK = 1.002  # on every user's bits, so that a round which has nearly settled meets them


class ShareSearch:
    """Each method works on the present shares. `best` is the best that any evaluation has seen.

    Worth counts turns, margins and early bits too, so it alone could trade users away. `best` therefore never
    serves fewer than the first pattern did.
    """

    def __init__(self, link: Link, aims: Aims) -> None:
        settings = link.settings
        slots = settings.slots
        rows, holdings = link.allocation.holders.shape
        full = compiled(link).matrices.known
        powers = full[:, :rows, :rows, :WIDTH] ** 2 + full[:, :rows, :rows, WIDTH:] ** 2
        self.powers: Floats = np.concatenate(powers, axis=2)  # |H|² as (row, beam's row, holding)
        self.best = np.zeros((settings.beams, slots, settings.subbands))
        self.best_bits = np.zeros(settings.users)
        self._best_rank = (0.0, 0.0)
        self._least_served: int | None = None
        self._link = compiled(link).scaled
        self._aims = aims
        self._state = State(
            shares=np.zeros_like(self.best),
            means=np.zeros((slots, rows)),
            sinr=np.zeros((slots, rows, holdings)),
            bits=np.zeros((slots, settings.users)),
            margin_bits=np.zeros((slots, settings.users)),
            full=full,
        )
        self._offer = Offer(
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
        self._wishes = Wishes(
            most_bits=np.full(settings.users, np.inf),
            boosts=np.full(settings.users, _SLACK),
            steps=np.log2(1 + settings.modcods["chosen_sinr"]),
        )

    def go_to(self, pattern: Illumination, *, aim_at_all: bool) -> None:
        """Start from a pattern. The rounds then aim at all goals, or only at those that it meets."""
        self._state.shares[:] = by_subband(pattern)
        self._note(evaluate_all(self._link, self._aims, self._state))
        self._wishes.most_bits[:] = np.inf if aim_at_all else self._state.bits.sum(axis=0)
        self._wishes.boosts[:] = _SLACK

    def move(self, count: int) -> None:
        """Let each beam choose its slots and shares, so many times over."""
        rounds.move(self._link, self._aims, self._wishes, self._offer, self._state, self.powers, count)
        self._note(evaluate_all(self._link, self._aims, self._state))

    def settle(self, boost: float) -> None:
        """Correct the shares for what `move` left out. A user short of a goal asks `boost` times more."""
        self._wishes.boosts[self._is_short()] *= boost
        rounds.settle(self._link, self._aims, self._wishes, self._offer, self._state)
        self._note(evaluate_all(self._link, self._aims, self._state))

    def trim(self, step: float) -> None:
        """Lower the shares by this part of what each beam could spare, and lose no goal."""
        before = np.empty_like(self._offer.shares)
        self._note(rounds.trim(self._link, self._aims, self._wishes, self._offer, self._state, before, step))

    @property
    def is_settled(self) -> bool:
        """Whether the present shares meet every goal at which the rounds aim."""
        return not self._is_short().any()

    def _is_short(self) -> Bools:
        goals = self._aims.bits
        bits = self._state.margin_bits.sum(axis=0)
        short: Bools = ((bits < goals) & (goals <= self._wishes.most_bits) & np.isfinite(goals)).any(axis=0)
        return short

    def _note(self, rank: tuple[float, float]) -> None:
        bits = self._state.bits.sum(axis=0)
        served = int(np.count_nonzero(bits >= self._aims.bits[DUE]))
        if self._least_served is None:
            self._least_served = served
        if rank > self._best_rank and served >= self._least_served:
            self._best_rank = rank
            self.best = self._state.shares.copy()
            self.best_bits = bits
