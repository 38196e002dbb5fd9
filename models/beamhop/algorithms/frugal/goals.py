"""What `Frugal` wants from a cycle: the bits that each user should get, and what that is worth."""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.kernels.jit import inline, kernel
from beamhop.kernels.link import matrices_of
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.rate_bounds import ceiling_bits
from beamhop.kernels.sinr import users_of
from beamhop.problem import Problem

USER = 2.0**24  # the worth of serving one; whole numbers add up alike in any order, and so in vectors
DUE, AHEAD = range(2)
ROUNDING = 1e-10  # within what the queues forgive
_AHEAD_WORTH = 0.5  # users
_TRUST = 0.5  # the share of today's rates that later cycles are trusted to keep
_DIVERSE = 3  # with fewer sub-bands, one fade can cost a user a whole cycle, so it keeps one in hand


class Goals(NamedTuple):
    """A user has the goal `DUE` and, if bits may wait, `AHEAD`. A void or hopeless one is worth 0."""

    bits: Floats  # (goal, user)
    worth: Floats  # (goal, user)
    fewest_lit: int  # no pattern with fewer beam-slots meets them all


def cycle_goals(problem: Problem, weights: Floats) -> Goals:
    """`weights[user]` is how many users it counts for."""
    due = problem.due_bits
    if (due < problem.demand_bits).any():
        ahead = _bits_ahead(problem)
        bits, worth = np.array([due, ahead]), np.array([weights, _AHEAD_WORTH * (ahead > due)])
    else:
        bits, worth = np.array([due]), np.array([weights])
    return Goals(
        bits, worth, _settle(matrices_of(problem._link), ceiling_bits(problem), problem.slots, bits, worth)
    )


def _bits_ahead(problem: Problem) -> Floats:
    """What must go now, if later cycles are to send the rest in time."""
    link = matrices_of(problem._link)
    share_lit = min(1.0, problem.max_lit / len(link.beams))
    safe = problem.slot_bits(problem.active) * (_TRUST * problem.slots * share_lit)
    subbands = link.holders.shape[1] / np.bincount(problem.beam_of_user)[problem.beam_of_user]
    safe[subbands < 1] = 0.0  # it may hold none when its bits fall due
    due_by = problem.bits_by_deadline.cumsum(axis=1)
    later = np.maximum(np.arange(due_by.shape[1]) - (subbands < _DIVERSE)[:, None], 0)
    ahead: Floats = (due_by - safe[:, None] * later).max(axis=1)
    return ahead


@kernel
def _settle(link: ChannelMatrices, ceilings: Floats, slots: int, bits: Floats, worth: Floats) -> int:
    """Put the goals into their final units, strike out the hopeless ones, and return `fewest_lit`."""
    for goal in range(len(bits)):
        for user in range(len(ceilings)):
            bits[goal, user] *= 1 - ROUNDING
            if goal == AHEAD and bits[DUE, user] < ceilings[user] * slots < bits[AHEAD, user]:
                bits[AHEAD, user] = max(bits[DUE, user], _TRUST * ceilings[user] * slots)
            if 0 < bits[goal, user] <= ceilings[user] * slots:
                worth[goal, user] = np.floor(worth[goal, user] * USER)
            else:
                bits[goal, user], worth[goal, user] = np.inf, 0.0
    fewest_lit = 0
    for row in range(len(link.beams)):
        needed = 0.0
        for user in users_of(link, row):
            for goal in range(len(bits)):
                if worth[goal, user] > 0:
                    needed = max(needed, bits[goal, user] / ceilings[user])
        fewest_lit += int(np.ceil(needed))
    return fewest_lit


@inline
def credit(goals: Goals, goal: int, user: int, bits: float, hope: float) -> int:
    """The worth of a goal that is met. One that is not gets up to `hope` of it, to guide the search."""
    share = bits / goals.bits[goal, user]
    return int(goals.worth[goal, user] * (hope * share * share if share < 1 else 1.0))


@inline
def score(goals: Goals, totals: Floats, hope: float) -> int:
    """The sum of all credits, when each user gets `totals[user]`."""
    total = 0
    for goal in range(len(goals.bits)):
        for user in range(len(totals)):
            total += credit(goals, goal, user, totals[user], hope)
    return total


@inline
def served(goals: Goals, totals: Floats) -> int:
    """The number of users that have bits due and get them."""
    count = 0
    for user in range(len(totals)):
        count += totals[user] >= goals.bits[DUE, user]
    return count
