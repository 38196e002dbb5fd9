"""Simulated annealing: walk among patterns, ever less willing to step downhill, and keep the best."""

import math
from typing import NamedTuple

from beamhop.algorithms.frugal.goals import USER, Goals, credit, score, served
from beamhop.arrays import Bools
from beamhop.kernels.annealing.walk import (
    Step,
    Walk,
    go_to,
    keep,
    propose,
    toggle,
    try_out,
    uniform,
    write,
)
from beamhop.kernels.jit import inline, kernel
from beamhop.kernels.matrices import ChannelMatrices
from beamhop.kernels.sinr import users_of

# The schedule, from its first step to its last, in users. It was fitted on drops of 10 and 100 users.
_HOT, _COLD = 0.5, 0.02  # the latter over the number of slots, to stay well below a beam-slot's price
# The price of a beam lit in every slot starts high, which keeps the lit sets small and quick to work out.
_FIRST_PRICE = 0.5  # of the worth of an average beam
_LAST_PRICE = 0.15
_HOPE = 1.0, 0.3  # see `credit`
_STAGE = 64  # steps between changes of the schedule


class Limits(NamedTuple):
    max_lit: int
    served: int  # an answer serves more users than this,
    lit: int  # or as many with no more beam-slots than this


@kernel
def anneal(
    link: ChannelMatrices, goals: Goals, limits: Limits, walk: Walk, first: int, steps: int, best: Bools
) -> None:
    """Walk from `best` through steps `first` to `steps` of the schedule, and leave the best pattern there."""
    go_to(link, walk, best)
    lit, perfect = walk.loads.sum(), int(goals.worth.sum())
    record = (score(goals, walk.totals, 0.0), -lit)
    prices = max(_FIRST_PRICE * perfect / USER / len(link.beams), _LAST_PRICE), _LAST_PRICE
    for start in range(first, steps, _STAGE):
        progress = start / steps
        heat = USER * _between((_HOT, _COLD / len(walk.lit)), progress)
        price = USER * _between(prices, progress) / len(walk.lit)
        hope = _between(_HOPE, progress)
        current = score(goals, walk.totals, hope)
        for _ in range(min(_STAGE, steps - start)):
            step = propose(walk)
            added = toggle(walk, step)
            needed = current + price * added + heat * math.log(uniform(walk))  # Metropolis's rule
            reached = perfect - _sure_loss(link, goals, walk, step, hope)  # at most
            fits = _fits(walk, step, limits.max_lit)
            if fits and reached >= needed:
                try_out(link, walk, step)
                reached = score(goals, walk.trial, hope)
            if not fits or reached < needed:
                toggle(walk, step)
                continue
            keep(link, walk, step)
            current, lit = reached, lit + added
            rank = (score(goals, walk.totals, 0.0), -lit)
            if rank > record and (served(goals, walk.totals), -lit) >= (limits.served, -limits.lit):
                record = rank
                write(link, walk, best)
                if record >= (perfect, -goals.fewest_lit):
                    return


@inline
def _between(ends: tuple[float, float], progress: float) -> float:
    return ends[0] * math.pow(ends[1] / ends[0], progress)


@inline
def _fits(walk: Walk, step: Step, max_lit: int) -> bool:
    slot, target = step[:2]
    return bool(walk.loads[slot] <= max_lit and (target < 0 or walk.loads[target] <= max_lit))


@inline
def _sure_loss(link: ChannelMatrices, goals: Goals, walk: Walk, step: Step, hope: float) -> int:
    """What the users of a row that loses a slot will fall short by, which takes no rates to tell."""
    slot, target, row, _ = step
    loss = 0
    if target < 0 and not walk.lit[slot, row]:
        for user in users_of(link, row):
            left = walk.totals[user] - walk.bits[slot, user]
            for goal in range(len(goals.bits)):
                loss += int(goals.worth[goal, user]) - credit(goals, goal, user, left, hope)
    return loss
