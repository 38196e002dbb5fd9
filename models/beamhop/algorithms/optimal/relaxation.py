"""Bounds from a linear programme over how often each lit set is used, with generated columns and cuts.

The solver only suggests prices. The bounds are worked out here, and hold whatever the prices are.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.optimal.goal import ROUNDING, Goal
from beamhop.algorithms.optimal.outlook import Outlook
from beamhop.algorithms.optimal.pricing import Market, best_set, climb, rounded
from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels.lit_sets import leaked_powers

_MARGIN = 1e-6  # far above the rounding of the sums here, and of the solver's answers
_GRAINS = np.array([*range(1, 13), 16, 24, 10_000], dtype=float)  # the last hardly rounds at all
_ROUNDS_TO_A_BOUND = 12  # proving which set earns the most is the costly part
_SPARE_SETS = 100
_MOST_ROWS, _MOST_USERS = 40, 500  # beyond these, the time is better spent on patterns


class _Solution(NamedTuple):
    value: float
    uses: Floats  # (set,)
    regrets: Floats  # (set,) reduced costs
    service: Floats  # (hopeful user,) from 0 to 1
    market: Market
    rent: float  # of a slot


def can_relax(goal: Goal, ceilings: Floats) -> bool:
    return goal.rows <= _MOST_ROWS and 0 < len(goal.hopeful(ceilings)) <= _MOST_USERS


class Relaxation:
    """With `fee` 0, the most users served. With 1, the fewest lit that serve as many as the best pattern."""

    def __init__(self, goal: Goal, outlook: Outlook, ceilings: Floats, fee: float) -> None:
        self._goal, self._outlook, self._fee = goal, outlook, fee
        self._leaks = leaked_powers(goal.link)
        self._hopeful = goal.hopeful(ceilings)
        self._per_bit = np.zeros(goal.users)
        self._per_bit[self._hopeful] = (1 + ROUNDING) / goal.due[self._hopeful]
        self._cuts = np.zeros((len(self._hopeful), len(_GRAINS)), dtype=bool)
        self._cuts[:, -1] = True
        self._sets = np.empty((0, goal.rows), dtype=bool)
        self._shares = np.empty((0, len(self._hopeful)))

    def tighten(self) -> Iterator[None]:
        """Raise the goal's floors, until the programme has no more to give."""
        goal = self._goal
        self._add_sets(np.eye(goal.rows, dtype=bool))
        for count in itertools.count(1):
            self._add_sets(goal.pattern[goal.link.beams].T)  # these keep the programme feasible
            solution = self._solve()
            if solution is None:
                return
            sets = self._sets[solution.uses > 0]
            cut = self._add_cuts(solution)
            if not cut and not self._promises(solution.value):
                return
            profits = climb(goal, solution.market, sets)
            self._drop_sets(solution)
            grown = self._add_sets(sets[profits > solution.rent + _MARGIN]) or cut
            if not grown or count % _ROUNDS_TO_A_BOUND == 0:
                top, lit = yield from best_set(goal, self._outlook, solution.market)
                goal.raise_floors(self._floors(solution.market, top))
                if not (grown or (top > solution.rent + _MARGIN and self._add_sets(lit[None]))):
                    return
            yield

    def _promises(self, value: float) -> bool:
        """Further sets can only weaken the programme's value. Is it still better than the bound in hand?"""
        if self._fee:
            return math.ceil(value - _MARGIN) > self._goal.lit_bound
        return self._goal.content + math.floor(_MARGIN - value) < self._goal.served_bound

    def _floors(self, market: Market, top: float) -> Ints:
        """Serving n users earns at least the n lowest prices, and no slot keeps over `top` after fees."""
        goal = self._goal
        prices = np.sort(np.bincount(market.users, market.prices, goal.users)[self._hopeful])
        fees = prices.cumsum() - goal.slots * top - _MARGIN
        floors = np.full(goal.users + 1, goal.most_lit + 1)
        floors[: goal.content + 1] = 0
        floors[goal.content + 1 :][: len(fees)] = (
            np.ceil(fees) if self._fee else (fees > 0) * (goal.most_lit + 1)
        )
        return floors

    def _solve(self) -> _Solution | None:
        from scipy.optimize import linprog

        goal, fee, sets, hopeful = self._goal, self._fee, len(self._sets), len(self._hopeful)
        who, grain = np.nonzero(self._cuts)
        # A user's service is at most its rounded shares; then the slots; then the users to be served.
        matrix = np.zeros((len(who) + 2, sets + hopeful))
        matrix[:-2, :sets] = -rounded(self._shares[:, who], _GRAINS[grain]).T
        matrix[np.arange(len(who)), sets + who] = matrix[-2, :sets] = 1
        matrix[-1, sets:] = -1
        result = linprog(
            np.append(fee * self._sets.sum(axis=1), np.full(hopeful, fee - 1)),
            matrix,
            np.append(np.zeros(len(who)), [goal.slots, fee * (goal.content - goal.served)]),
            bounds=[(0, None)] * sets + [(0, 1)] * hopeful,
            method="highs-ds",
            options={"presolve": False, "time_limit": max(goal.seconds_left(), 1e-3)},
        )
        if not result.success or result.x is None or result.fun is None:
            return None
        prices = -result.ineqlin.marginals
        paid = np.flatnonzero(prices[:-2] > 0)
        users = self._hopeful[who[paid]]
        market = Market(
            users, _GRAINS[grain[paid]], prices[paid], self._per_bit, fee, goal.max_lit, self._leaks
        )
        return _Solution(
            result.fun, result.x[:sets], result.lower.marginals[:sets], result.x[sets:], market, prices[-2]
        )

    def _add_cuts(self, solution: _Solution) -> bool:
        """Give each user the cut that the solution breaks the most. Say whether any is new."""
        used = solution.uses > 0
        totals = np.einsum("s,sug->ug", solution.uses[used], rounded(self._shares[used, :, None], _GRAINS))
        totals[self._cuts] = np.inf
        broken = np.flatnonzero(totals.min(axis=1) < solution.service - 1e-3)
        self._cuts[broken, totals[broken].argmin(axis=1)] = True
        return len(broken) > 0

    def _add_sets(self, sets: Bools) -> bool:
        """Say whether any is new."""
        goal, before = self._goal, len(self._sets)
        lit = np.zeros(goal.problem.beams, dtype=bool)
        for rows in sets:
            if not (self._sets == rows).all(axis=1).any():
                lit[goal.link.beams] = rows
                shares = np.minimum(goal.problem.slot_bits(lit) * self._per_bit, 1)[self._hopeful]
                self._sets, self._shares = np.vstack([self._sets, rows]), np.vstack([self._shares, shares])
        return len(self._sets) > before

    def _drop_sets(self, solution: _Solution) -> None:
        keep = np.argsort(solution.regrets - solution.uses)[: np.count_nonzero(solution.uses) + _SPARE_SETS]
        self._sets, self._shares = self._sets[keep], self._shares[keep]
