"""What `Joint` wants from a cycle: the goals of `frugal`, and the bits that are cheap to send with them."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.kernels.annealing.goals import ROUNDING, USER, Goals
from beamhop.kernels.joint.state import Aims
from beamhop.link.rates import spectral_efficiency
from beamhop.problem import Problem

_BATCH_WORTH = USER / 1024
_TRIED_SHARES = np.geomspace(1 / 256, 1, 9)


def cycle_aims(problem: Problem, goals: Goals, margin: float) -> Aims:
    """Return the goals of a cycle, with the payload's costs and limits."""
    power = problem._constants.power
    bits = goals.bits
    worth = goals.worth
    if (problem.due_bits < problem.demand_bits).any():
        batch_bits = _batch_bits(problem, goals, margin)
        bits = np.vstack([bits, batch_bits])
        worth = np.vstack([worth, _BATCH_WORTH * np.isfinite(batch_bits)])
    return Aims(
        bits=bits,
        worth=worth,
        margin=float(margin),
        amplifier_w=float(power.amplifier_w),
        circuits_w=float(power.circuits_w),
        back_off_exponent=float(power.back_off_exponent),
        max_beams=problem.max_beams,
        max_share_sum=float(problem.max_share_sum),
    )


def _batch_bits(problem: Problem, goals: Goals, margin: float) -> Floats:
    """Return the waiting bits that fit the slots which must be lit anyway, at the most bits per joule.

    An illuminated beam pays for its circuits whatever it sends, so these bits would cost more later. A user
    with nothing to add has infinity.
    """
    link = problem._link
    beams, holders, subbands, fractions = link.allocation
    snr = link.known.own_snr(problem.beam_of_user)[holders, subbands]
    sinr = _TRIED_SHARES[:, None, None] * snr / margin
    carried = spectral_efficiency(link.settings.modcods, sinr, sinr) * fractions * link.settings.hertz_seconds
    costs_w = problem._constants.power.shares_w(_TRIED_SHARES)
    thriftiest = (carried.sum(axis=2) / costs_w[:, None]).argmax(axis=0)
    held_bits = carried[thriftiest, np.arange(len(beams))]
    slot_bits = np.bincount(holders.ravel(), held_bits.ravel(), link.settings.users)
    needed_bits = np.where(goals.worth > 0, goals.bits, 0).max(axis=0)
    slots = np.zeros(problem.beams)
    np.maximum.at(slots, problem.beam_of_user, np.ceil(needed_bits / np.maximum(slot_bits, 1e-9)))
    fitting_bits = np.minimum(slots, problem.slots)[problem.beam_of_user] * slot_bits
    batch_bits = np.minimum(fitting_bits, problem.demand_bits) * (1 - ROUNDING)
    return np.where(batch_bits > needed_bits, batch_bits, np.inf)
