"""What `Frugal` wants from a cycle: the bits that each user should get, and what that is worth."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.kernels.annealing.goals import TRUST, Goals, feasible_goals
from beamhop.kernels.rate_bounds import bound_rates
from beamhop.problem import Problem

_AHEAD_WORTH = 0.5  # users
_DIVERSE = 3  # with fewer sub-bands, one fade can cost a user a whole cycle, so it keeps one in hand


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
