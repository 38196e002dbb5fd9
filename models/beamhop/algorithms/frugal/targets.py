"""The bits that each user should get in a cycle, what they are worth, and so the score of a pattern."""

from typing import NamedTuple

import numpy as np

from beamhop.algorithms.lit_sets import bound_rates
from beamhop.arrays import Floats
from beamhop.kernels.dense.matrices import ChannelMatrices
from beamhop.kernels.dense.sinr import users_of
from beamhop.kernels.jit import inline, kernel
from beamhop.kernels.transmitter import matrices_of
from beamhop.problem import Problem

USER = 2.0**24  # the worth of serving one; whole numbers add up alike in any order, and so in vectors
DUE = 0
ROUNDING = 1e-10  # within what the queues forgive


class Targets(NamedTuple):
    """A user has the target `DUE` and, if bits may wait, a planned one. A struck one is worth 0."""

    bits: Floats  # (target, user)
    worth: Floats  # (target, user)
    fewest_lit: int  # no pattern with fewer beam-slots meets them all


def cycle_targets(problem: Problem, weights: Floats, planned_bits: Floats | None = None) -> Targets:
    """Return the targets of a cycle, in which each user counts for `weights[user]` users.

    One user's `planned_bits` are worth more than all due bits together.
    Targets that a whole cycle at the rate bounds could not meet are struck out.
    """
    rate_bounds = bound_rates(problem._link, problem.max_beams)
    if planned_bits is None:
        bits = np.array([problem.due_bits])
        worth = np.array([weights])
    else:
        bits = np.array([problem.due_bits, planned_bits])
        worth = np.array([weights / (weights.sum() + 1), np.ones_like(weights)])
    fewest_lit = _settle(matrices_of(problem._link), rate_bounds, problem.slots, bits, worth)
    return Targets(bits, worth, fewest_lit)


@kernel
def _settle(link: ChannelMatrices, rate_bounds: Floats, slots: int, bits: Floats, worth: Floats) -> int:
    """Put the targets into their final units, strike out the infeasible ones, and return `fewest_lit`."""
    for target in range(len(bits)):
        for user in range(len(rate_bounds)):
            bits[target, user] *= 1 - ROUNDING
            if 0 < bits[target, user] <= rate_bounds[user] * slots:
                worth[target, user] = np.floor(worth[target, user] * USER)
            else:
                bits[target, user] = np.inf
                worth[target, user] = 0.0
    fewest_lit = 0
    for row in range(len(link.beams)):
        needed = 0.0
        for user in users_of(link, row):
            for target in range(len(bits)):
                if worth[target, user] > 0:
                    needed = max(needed, bits[target, user] / rate_bounds[user])
        fewest_lit += int(np.ceil(needed))
    return fewest_lit


@inline
def credit(targets: Targets, target: int, user: int, bits: float, partial_credit: float) -> int:
    """Return a target's worth if it is met, and else up to `partial_credit` of it, to guide the search."""
    share = bits / targets.bits[target, user]
    return int(targets.worth[target, user] * (partial_credit * share * share if share < 1 else 1.0))


@inline
def score(targets: Targets, totals: Floats, partial_credit: float) -> int:
    """Return the sum of all credits, when each user gets `totals[user]`."""
    total = 0
    for target in range(len(targets.bits)):
        for user in range(len(totals)):
            total += credit(targets, target, user, totals[user], partial_credit)
    return total


@inline
def served(targets: Targets, totals: Floats) -> int:
    """Return the number of users that have bits due and get them."""
    count = 0
    for user in range(len(totals)):
        count += totals[user] >= targets.bits[DUE, user]
    return count
