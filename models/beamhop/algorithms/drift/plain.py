"""The definition of `max_weight`. It uses public names only, so a copy can be the start of your own.

Bits are counted in *typical slots*: what an active beam carries, on average, in a slot of its own.
Worth, costs and crowding are rounded to whole numbers, so that the order of a sum never breaks a tie.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from beamhop import Problem, algorithms

Floats = NDArray[np.float64]
Pattern = Floats | NDArray[np.bool_]

QUEUE_WEIGHT = 0.3  # what a bit gains for each typical slot of bits behind it; a last, new bit weighs 1
AGE_WEIGHT = 30  # what it has gained by its deadline, with the square of its age
DUE_WEIGHT = 10  # what it gains on top of that in its last cycle
DUE_SLOTS = 2  # the beam-slots for which a user's due bits pay, however few they are
AGES = np.linspace(0, 1, 9)  # the parts of the deadline at which the weight steps up
SAFE_FILL = 0.25  # of a buffer; the bits in a fuller one count as due
LEVELS = np.geomspace(1 / 16, 1, 9)  # the shares of power that are tried
MOST_REVISITED = 24  # beam-slots; a larger pattern stays as it was first made
UNIT = 2.0**20  # the worth of a typical slot of bits that weigh 1
NEARNESS_KM2 = 2.0**30


def max_weight(
    problem: Problem,
    *,
    price: float = 1.2,
    urgency: float = 1,
    shares: bool = False,
    buffer_bits: tuple[float, ...] = (),
) -> Pattern:
    """Add beam-slots for as long as they raise Σ (bits sent × weight) − price × watts.

    `buffer_bits` is each class's buffer, if any is finite.
    """
    levels = power_levels(problem, shares)
    alone = np.zeros((len(levels), len(problem.demand_bits)))
    for beam in np.flatnonzero(problem.active):
        alone += [problem.slot_bits(share * (np.arange(problem.beams) == beam)) for share in levels]
    lit = np.outer(problem.active, np.ones(problem.slots))
    watts = np.array([problem.power_w(share * lit) - problem.power_w(0 * lit) for share in levels])
    objective = Objective(
        problem, levels, watts, alone, price=price, urgency=urgency, buffer_bits=buffer_bits
    )
    search = Search(problem, objective)
    search.fill()
    if np.count_nonzero(search.pattern) <= MOST_REVISITED:
        for beam, slot in np.ndindex(search.pattern.shape):
            if search.pattern[beam, slot]:  # take it back, and see whether another beam does better
                search.keep(beam, slot, 0.0)
                search.fill()
    pattern = or_greedy(problem, objective, search.pattern)
    return pattern if shares else pattern > 0


def power_levels(problem: Problem, shares: bool) -> Floats:
    """Return the shares that an illuminated beam may have, the lowest first."""
    return LEVELS * min(1, problem.max_share_sum) if shares else np.ones(1)


class Objective:
    """What each user's bits are worth, and what a beam-slot costs at each level of power.

    A user's bits leave by deadline. So each step of the weight belongs to a *tier*: the first so many bits.
    `watts` is in proportion to each level's power, and `alone` is each (level, user)'s bits in a lone slot.
    """

    def __init__(
        self,
        problem: Problem,
        levels: Floats,
        watts: Floats,
        alone: Floats,
        *,
        price: float,
        urgency: float,
        buffer_bits: tuple[float, ...],
    ) -> None:
        for name, value in (("price", price), ("urgency", urgency)):
            if not 0 <= value < np.inf:
                raise ValueError(f"{name} must be 0 or more, not {value}")
        self.levels = levels
        self.alone = alone
        self.costs = np.rint(UNIT * price * watts / (watts[-1] or 1))
        self.waiting_bits = problem.demand_bits
        typical_bits = float(alone[-1].sum() / max(np.count_nonzero(problem.active), 1)) or 1.0
        self.bit_worth = UNIT / typical_bits
        self.queue_weight = QUEUE_WEIGHT / typical_bits
        is_older, steps = age_tiers(max(problem.deadline_cycles))
        due = due_bits(problem, buffer_bits)
        self.tier_bits = np.concatenate([problem.bits_by_deadline @ is_older, due], axis=1)
        self.tier_weights = np.empty_like(self.tier_bits)
        self.tier_weights[:, : len(steps)] = steps
        few_weight = DUE_SLOTS * price * typical_bits / np.maximum(due, 1e-9)
        self.tier_weights[:, len(steps) :] = DUE_WEIGHT + few_weight
        self.tier_weights *= urgency

    def worth(self, carried_bits: Floats) -> Floats:
        """Return the worth to each user of a pattern that can carry these bits."""
        sent = np.minimum(carried_bits, self.waiting_bits)
        drift = sent * (1 + self.queue_weight * (self.waiting_bits - sent / 2))
        tiers = self.tier_weights * np.minimum(sent[:, None], self.tier_bits)
        worth: Floats = np.rint(self.bit_worth * (drift + tiers.sum(axis=1)))
        return worth


@functools.cache
def age_tiers(deadline_cycles: int) -> tuple[Floats, Floats]:
    """Return which bits each tier has, as (cycles left, tier), and by how much their weight steps up."""
    ages = (AGES * (deadline_cycles - 1)).round()
    is_older = np.arange(deadline_cycles)[::-1, None] >= ages[1:]
    return is_older.astype(np.float64), np.diff(AGE_WEIGHT * (ages / deadline_cycles) ** 2)


def due_bits(problem: Problem, buffer_bits: tuple[float, ...]) -> Floats:
    """Return each user's bits that should go now, with a column for each reason."""
    # Bits are due if they expire before the next plan, or before the user's next turn at a sub-band.
    waiting = np.bincount(problem.beam_of_user, problem.demand_bits > 0)
    holding = np.bincount(problem.beam_of_user, problem.subbands_of_user > 0)
    turn_cycles = np.ceil(waiting / np.maximum(holding, 1))
    cycles = np.maximum(turn_cycles, problem.plan_cycles)[problem.beam_of_user]
    soonest = problem.bits_by_deadline[:, : int(cycles.max())]
    due = [soonest.sum(axis=1, where=np.arange(soonest.shape[1]) < cycles[:, None])]
    if min(buffer_bits, default=np.inf) < np.inf:
        fills = problem.bits_by_class.sum(axis=2) / np.array(buffer_bits)[:, None]
        due.append(problem.demand_bits * (fills > SAFE_FILL).any(axis=0))
    return np.array(due).T


class Search:
    """A pattern of shares, and the bits that each of its slots carries."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self.problem = problem
        self.objective = objective
        self.pattern = np.zeros((problem.beams, problem.slots))
        self.bits = np.zeros((problem.slots, len(problem.demand_bits)))

    def fill(self) -> None:
        """Try the most promising beam, and keep it if it gains as much as any other still promises."""
        hopes = self.hopes()
        promises = hopes.copy()
        while promises.max() > 0:
            beam = int(promises.argmax())
            gain, slot, share = self.trial(beam)
            promises[beam] = gain
            if gain > 0 and gain >= promises.max():
                self.keep(beam, slot, share)
                earlier_hopes = hopes
                hopes = self.hopes()
                promises += hopes - earlier_hopes
                promises[beam] = hopes[beam]

    def hopes(self) -> Floats:
        """Return what each beam would gain by a further slot that it had to itself."""
        problem, objective = self.problem, self.objective
        sent = self.bits.sum(axis=0)
        added = [objective.worth(sent + bits) - objective.worth(sent) for bits in objective.alone]
        by_beam = np.array([np.bincount(problem.beam_of_user, worth, problem.beams) for worth in added])
        hopes: Floats = (by_beam - objective.costs[:, None]).max(axis=0)
        return hopes

    def trial(self, beam: int) -> tuple[float, int, float]:
        """Return a beam's true gain in the least crowded slot with room, that slot, and the best share."""
        problem, objective = self.problem, self.objective
        own = self.pattern[problem.satellite_of_beam == problem.satellite_of_beam[beam]]
        room = problem.max_share_sum + 1e-9 - own.sum(axis=0)
        is_free = (self.pattern[beam] == 0) & ((own > 0).sum(axis=0) < problem.max_beams)
        free = np.flatnonzero(is_free & (room >= objective.levels[0]))
        if not len(free):
            return -np.inf, 0, 0.0
        squares_km2 = ((problem.beam_centres_km - problem.beam_centres_km[beam]) ** 2).sum(axis=1)
        is_heard = problem.colour_of_beam == problem.colour_of_beam[beam]
        crowding = (np.rint(NEARNESS_KM2 / (1 + squares_km2)) * is_heard) @ (self.pattern > 0)
        slot = int(free[crowding[free].argmin()])
        sent = self.bits.sum(axis=0)
        gains = []
        for share, cost in zip(objective.levels, objective.costs, strict=True):
            if share <= room[slot]:
                lit = self.pattern[:, slot].copy()
                lit[beam] = share
                added_bits = problem.slot_bits(lit) - self.bits[slot]
                gains.append((objective.worth(sent + added_bits) - objective.worth(sent)).sum() - cost)
        return max(gains), slot, objective.levels[np.argmax(gains)]

    def keep(self, beam: int, slot: int, share: float) -> None:
        """Give a beam this share in a slot."""
        self.pattern[beam, slot] = share
        self.bits[slot] = self.problem.slot_bits(self.pattern[:, slot])


def or_greedy(problem: Problem, objective: Objective, pattern: Floats) -> Floats:
    """Return the better of a pattern and `greedy`'s, if beams carry more together than apart.

    A precoder can make it so, and beams that pay only together are never found one at a time.
    """
    highest = objective.levels[-1]
    together_bits = problem.slot_bits(problem.active if highest == 1 else highest * problem.active).sum()
    if together_bits <= 1.001 * objective.alone[-1].sum():
        return pattern

    def net_worth(shares: Floats) -> float:
        costs = objective.costs[np.searchsorted(objective.levels, shares[shares > 0])]
        return float(objective.worth(problem.bits(shares)).sum() - costs.sum())

    return max(pattern, algorithms.greedy(problem).astype(np.float64), key=net_worth)
