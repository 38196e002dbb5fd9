"""The bits that each user should get in a cycle, what they are worth, and so the score of a pattern."""

from typing import NamedTuple

import numpy as np

from beamhop.algorithms.lit_sets import bound_rates
from beamhop.arrays import Floats
from beamhop.kernels.dense.link import matrices_of
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import users_of
from beamhop.kernels.jit import inline, kernel
from beamhop.link.cycle import Link
from beamhop.problem import Problem

USER = 2.0**24  # the worth of serving one; whole numbers add up alike in any order, and so in vectors
DUE, AHEAD = range(2)
ROUNDING = 1e-10  # within what the queues forgive
TRUST = 0.5  # the share of today's rates that later cycles are trusted to keep
_AHEAD_WORTH = 0.5  # users
_DIVERSE = 3  # with fewer sub-bands, one fade can cost a user a whole cycle, so it keeps one in hand


class Goals(NamedTuple):
    """A user has the goal `DUE` and, if bits may wait, `AHEAD`. One that is void or infeasible is worth 0."""

    bits: Floats  # (goal, user)
    worth: Floats  # (goal, user)
    fewest_lit: int  # no pattern with fewer beam-slots meets them all


def feasible_goals(link: Link, rate_bounds: Floats, slots: int, bits: Floats, worth: Floats) -> Goals:
    """Return the goals, less those that a whole cycle at the rate bounds could not meet.

    `bits` and `worth`, which counts in users, are (goal, user). Both become the result's own.
    """
    fewest_lit = _settle(matrices_of(link), rate_bounds, slots, bits, worth)
    return Goals(bits, worth, fewest_lit)


@kernel
def _settle(link: ChannelMatrices, rate_bounds: Floats, slots: int, bits: Floats, worth: Floats) -> int:
    """Put the goals into their final units, strike out the infeasible ones, and return `fewest_lit`."""
    for goal in range(len(bits)):
        for user in range(len(rate_bounds)):
            bits[goal, user] *= 1 - ROUNDING
            if goal == AHEAD and bits[DUE, user] < rate_bounds[user] * slots < bits[AHEAD, user]:
                bits[AHEAD, user] = max(bits[DUE, user], TRUST * rate_bounds[user] * slots)
            if 0 < bits[goal, user] <= rate_bounds[user] * slots:
                worth[goal, user] = np.floor(worth[goal, user] * USER)
            else:
                bits[goal, user] = np.inf
                worth[goal, user] = 0.0
    fewest_lit = 0
    for row in range(len(link.beams)):
        needed = 0.0
        for user in users_of(link, row):
            for goal in range(len(bits)):
                if worth[goal, user] > 0:
                    needed = max(needed, bits[goal, user] / rate_bounds[user])
        fewest_lit += int(np.ceil(needed))
    return fewest_lit


@inline
def credit(goals: Goals, goal: int, user: int, bits: float, partial_credit: float) -> int:
    """Return a goal's worth if it is met, and otherwise up to `partial_credit` of it, to guide the search."""
    share = bits / goals.bits[goal, user]
    return int(goals.worth[goal, user] * (partial_credit * share * share if share < 1 else 1.0))


@inline
def score(goals: Goals, totals: Floats, partial_credit: float) -> int:
    """Return the sum of all credits, when each user gets `totals[user]`."""
    total = 0
    for goal in range(len(goals.bits)):
        for user in range(len(totals)):
            total += credit(goals, goal, user, totals[user], partial_credit)
    return total


@inline
def served(goals: Goals, totals: Floats) -> int:
    """Return the number of users that have bits due and get them."""
    count = 0
    for user in range(len(totals)):
        count += totals[user] >= goals.bits[DUE, user]
    return count


def cycle_goals(problem: Problem, weights: Floats) -> Goals:
    """Return the goals of a cycle, in which each user counts for `weights[user]` users."""
    rate_bounds = bound_rates(problem._link, problem.max_beams)
    due = problem.due_bits
    if (due < problem.demand_bits).any():
        ahead = _bits_ahead(problem)
        bits = np.array([due, ahead])
        worth = np.array([weights, _AHEAD_WORTH * (ahead > due)])
    else:
        bits = np.array([due])
        worth = np.array([weights])
    return feasible_goals(problem._link, rate_bounds, problem.slots, bits, worth)


def _bits_ahead(problem: Problem) -> Floats:
    """Return the bits that must go now, if later cycles are to send the rest in time."""
    link = problem._link
    share_lit = min(1.0, problem.max_lit * link.satellites / max(len(link.beams), 1))
    safe = problem.slot_bits(problem.active) * (TRUST * problem.slots * share_lit)
    subbands = link.settings.subbands / np.bincount(problem.beam_of_user)[problem.beam_of_user]
    if not link.settings.shares_subbands:
        safe[subbands < 1] = 0.0  # it may hold none when its bits fall due
    due_by = problem.bits_by_deadline.cumsum(axis=1)
    later = np.maximum(np.arange(due_by.shape[1]) - (subbands < _DIVERSE)[:, None], 0)
    ahead: Floats = (due_by - safe[:, None] * later).max(axis=1)
    return ahead
