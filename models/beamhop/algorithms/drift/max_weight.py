"""`max_weight` on whichever link a problem has. plain.py defines it."""

import numpy as np

from beamhop.algorithms.drift import plain
from beamhop.algorithms.drift.search import Tally, Terms, fill_alone, search
from beamhop.algorithms.drift.trials import dark_slots, either_link
from beamhop.kernels.dense.link import DenseLink
from beamhop.kernels.jit import of_one_signature
from beamhop.kernels.sparse.link import SparseLink
from beamhop.problem import Problem

# A dense problem can be so small that working out the arguments' types would take longer than the search.
_DENSE_KERNELS = (of_one_signature(fill_alone), of_one_signature(search))


def max_weight(
    problem: Problem, *, price: float = 1.2, urgency: float = 1, shares: bool = False
) -> plain.Pattern:
    """Drift plus penalty: add beam-slots for as long as they raise Σ (bits sent × weight) − price × watts.

    A beam-slot costs `price` times the bits of a typical one, so a higher price saves power and adds delay.
    A bit weighs more in a longer queue and, by `urgency`, as its deadline nears. With `shares`, each
    beam-slot also gets a level of power.
    """
    link = problem._link
    buffer_bits = tuple(own.buffer_bits for own in problem._constants.queues.classes)
    if not isinstance(link, DenseLink | SparseLink) or not len(link.beams):
        return plain.max_weight(problem, price=price, urgency=urgency, shares=shares, buffer_bits=buffer_bits)
    dense, sparse = either_link(link)
    run_fill_alone, run_search = _DENSE_KERNELS if dense else (fill_alone, search)
    slots = dark_slots(link)
    levels = plain.power_levels(problem, shares)
    alone = np.zeros((len(levels), link.settings.users))
    run_fill_alone(dense, sparse, slots, levels, alone)
    watts = problem._constants.power.backed_off_w(levels)
    objective = plain.Objective(
        problem, levels, watts, alone, price=price, urgency=urgency, buffer_bits=buffer_bits
    )
    run_search(dense, sparse, slots, _terms(problem, objective), _empty_tally(problem))
    pattern = slots.shares.reshape(problem.beams, problem.slots)
    if link.settings.precoder != "none":
        pattern = plain.or_greedy(problem, objective, pattern)
    return pattern if shares else pattern > 0


def _terms(problem: Problem, objective: plain.Objective) -> Terms:
    link = problem._link
    return Terms(
        waiting_bits=objective.waiting_bits,
        bit_worth=objective.bit_worth,
        queue_weight=objective.queue_weight,
        tier_bits=np.ascontiguousarray(objective.tier_bits),
        tier_weights=np.ascontiguousarray(objective.tier_weights),
        levels=objective.levels,
        costs=objective.costs,
        alone=objective.alone,
        centres_km=np.ascontiguousarray(problem._constants.beam_centres_km[link.beams], np.float64),
        satellites=link.true.satellite_of_beam[link.beams].astype(np.int64),
        max_beams=int(problem.max_beams),
        max_share_sum=problem.max_share_sum + 1e-9,
        nearness_km2=plain.NEARNESS_KM2,
        most_revisited=plain.MOST_REVISITED,
    )


def _empty_tally(problem: Problem) -> Tally:
    link = problem._link
    users = link.settings.users
    rows = len(link.beams)
    return Tally(
        bits=np.zeros((problem.slots, users)),
        sent=np.zeros(users),
        worth=np.zeros(users),
        hopes=np.zeros(rows),
        promises=np.zeros(rows),
        crowding=np.zeros((problem.slots, rows)),
        loads=np.zeros((link.satellites, problem.slots), np.int64),
        share_sums=np.zeros((link.satellites, problem.slots)),
    )
