"""Bounds from a linear programme over how often each lit set is used, with generated columns and cuts.

The fractions a of a served user's due bits that its slots carry sum to at least 1. So do the rounded
fractions min(1, (⌊ka⌋ + 1)/(k + 1)) for any whole k, where 0 stays 0: those are the cuts.

The solver only suggests prices. The bounds are worked out here, and hold for any prices of 0 or more. Let a
set earn each cut's price times its rounded fraction, less c for each beam, and let E be the highest earning.
In any pattern of N slots and L beam-slots that serves n users, the n lowest of the users' summed prices then
add up to at most N·E + c·L. With c = 0 that bounds the users served, and with c = 1 the beam-slots.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.optimal.branch_and_bound import Branching
from beamhop.algorithms.optimal.instance import Instance
from beamhop.algorithms.optimal.pricing import Pricer, PricingProblem, best_set, rounded
from beamhop.arrays import Bools, Floats, Ints
from beamhop.traffic.queues import ROUNDING

_MARGIN = 1e-6  # far above the rounding of the sums here, and of the solver's answers
_LEVELS = np.array([*range(1, 13), 16, 24, 10_000], dtype=float)  # the last hardly rounds at all
_ROUNDS_TO_A_BOUND = 12  # proving which set earns the most is the costly part
_SPARE_SETS = 100
# Beyond these, the time is better spent on patterns.
_MOST_ROWS = 40
_MOST_USERS = 500


class _Solution(NamedTuple):
    value: float
    uses: Floats  # (set,)
    reduced_costs: Floats  # (set,)
    service: Floats  # (servable user,) from 0 to 1
    pricing: PricingProblem
    slot_dual: float  # what one more slot would be worth


def can_relax(instance: Instance, rate_bounds: Floats) -> bool:
    """Return whether there is a programme to solve, and one that is small enough to be worth the time."""
    return instance.rows <= _MOST_ROWS and 0 < len(instance.servable(rate_bounds)) <= _MOST_USERS


class Relaxation:
    """The linear programme bounds the users served if `beam_cost` is 0.

    If that is 1, it bounds the beam-slots that serve as many users as the best pattern so far.
    """

    def __init__(
        self, instance: Instance, branching: Branching, rate_bounds: Floats, beam_cost: float
    ) -> None:
        self._instance = instance
        self._branching = branching
        self._beam_cost = beam_cost
        self._pricer = Pricer(instance.link)
        self._servable = instance.servable(rate_bounds)
        self._per_bit = np.zeros(instance.users)
        self._per_bit[self._servable] = (1 + ROUNDING) / instance.due[self._servable]
        self._cuts = np.zeros((len(self._servable), len(_LEVELS)), dtype=bool)
        self._cuts[:, -1] = True
        self._sets = np.empty((0, instance.rows), dtype=bool)
        self._shares = np.empty((0, len(self._servable)))

    def tighten(self) -> Iterator[None]:
        """Raise the lower bounds until the programme has no more to give. Yield after each round."""
        instance = self._instance
        self._add_sets(np.eye(instance.rows, dtype=bool))
        for count in itertools.count(1):
            self._add_sets(instance.pattern[instance.link.beams].T)  # these keep the programme feasible
            solution = self._solve()
            if solution is None:
                return
            sets = self._sets[solution.uses > 0]
            cut = self._add_cuts(solution)
            if not cut and not self._beats_bound(solution.value):
                return
            profits = self._pricer.climb(solution.pricing, sets)
            self._drop_sets(solution)
            grown = self._add_sets(sets[profits > solution.slot_dual + _MARGIN]) or cut
            if not grown or count % _ROUNDS_TO_A_BOUND == 0:
                top, lit = yield from best_set(instance, self._branching, self._pricer, solution.pricing)
                instance.raise_bounds(self._lower_bounds(solution.pricing, top))
                if not grown and top > solution.slot_dual + _MARGIN:
                    grown = self._add_sets(lit[None])
                if not grown:
                    return
            yield

    def _beats_bound(self, value: float) -> bool:
        """Return whether the value, which further sets can only weaken, still beats the bound in hand."""
        if self._beam_cost:
            return math.ceil(value - _MARGIN) > self._instance.lit_bound
        return self._instance.idle_users + math.floor(_MARGIN - value) < self._instance.served_bound

    def _lower_bounds(self, pricing: PricingProblem, top: float) -> Ints:
        """Return the bounds that follow if no slot's profit exceeds `top`.

        Serving n users earns at least the n lowest prices, and the beams' cost must make up the rest.
        """
        instance = self._instance
        prices = np.sort(np.bincount(pricing.users, pricing.prices, instance.users)[self._servable])
        beam_costs = prices.cumsum() - instance.slots * top - _MARGIN
        lower_bounds = np.full(instance.users + 1, instance.most_lit + 1)
        lower_bounds[: instance.idle_users + 1] = 0
        lower_bounds[instance.idle_users + 1 :][: len(beam_costs)] = (
            np.ceil(beam_costs) if self._beam_cost else (beam_costs > 0) * (instance.most_lit + 1)
        )
        return lower_bounds

    def _solve(self) -> _Solution | None:
        from scipy.optimize import linprog

        instance = self._instance
        beam_cost = self._beam_cost
        sets = len(self._sets)
        servable = len(self._servable)
        who, level = np.nonzero(self._cuts)
        # A user's service is at most its rounded shares; then the slots; then the users to be served.
        cuts = len(who)
        slots_row = cuts
        served_row = cuts + 1
        matrix = np.zeros((cuts + 2, sets + servable))
        matrix[:cuts, :sets] = -rounded(self._shares[:, who], _LEVELS[level]).T
        matrix[np.arange(cuts), sets + who] = 1
        matrix[slots_row, :sets] = 1
        matrix[served_row, sets:] = -1
        result = linprog(
            np.append(beam_cost * self._sets.sum(axis=1), np.full(servable, beam_cost - 1)),
            A_ub=matrix,
            b_ub=np.append(
                np.zeros(cuts), [instance.slots, beam_cost * (instance.idle_users - instance.served)]
            ),
            bounds=[(0, None)] * sets + [(0, 1)] * servable,
            method="highs-ds",
            options={"presolve": False, "time_limit": max(instance.seconds_left(), 1e-3)},
        )
        if not result.success or result.x is None or result.fun is None:
            return None
        duals = -result.ineqlin.marginals
        paid = np.flatnonzero(duals[:cuts] > 0)
        pricing = PricingProblem(
            users=self._servable[who[paid]],
            levels=_LEVELS[level[paid]],
            prices=duals[paid],
            per_bit=self._per_bit,
            beam_cost=beam_cost,
            max_lit=instance.max_lit,
        )
        return _Solution(
            value=result.fun,
            uses=result.x[:sets],
            reduced_costs=result.lower.marginals[:sets],
            service=result.x[sets:],
            pricing=pricing,
            slot_dual=duals[slots_row],
        )

    def _add_cuts(self, solution: _Solution) -> bool:
        """Give each user the cut that the solution breaks the most. Return whether any is new."""
        used = solution.uses > 0
        totals = np.einsum("s,sug->ug", solution.uses[used], rounded(self._shares[used, :, None], _LEVELS))
        totals[self._cuts] = np.inf
        broken = np.flatnonzero(totals.min(axis=1) < solution.service - 1e-3)
        self._cuts[broken, totals[broken].argmin(axis=1)] = True
        return len(broken) > 0

    def _add_sets(self, sets: Bools) -> bool:
        """Add lit sets as columns, and return whether any is new."""
        instance = self._instance
        before = len(self._sets)
        lit = np.zeros(instance.problem.beams, dtype=bool)
        for rows in sets:
            if not (self._sets == rows).all(axis=1).any():
                lit[instance.link.beams] = rows
                shares = np.minimum(instance.problem.slot_bits(lit) * self._per_bit, 1)[self._servable]
                self._sets = np.vstack([self._sets, rows])
                self._shares = np.vstack([self._shares, shares])
        return len(self._sets) > before

    def _drop_sets(self, solution: _Solution) -> None:
        best_first = np.argsort(solution.reduced_costs - solution.uses)
        keep = best_first[: np.count_nonzero(solution.uses) + _SPARE_SETS]
        self._sets = self._sets[keep]
        self._shares = self._shares[keep]
