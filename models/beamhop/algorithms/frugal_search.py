"""Simulated annealing: walk among patterns, ever less willing to step downhill, and keep the best."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.frugal_goals import USER, Goals, credit, score, served
from beamhop.algorithms.frugal_walk import Step, Walk, go_to, keep, propose, toggle, try_out, uniform, write
from beamhop.arrays import Bools, Floats
from beamhop.compiled.jit import inline, kernel
from beamhop.link import Link
from beamhop.slots import users_of

P = np.array([0.5, 0.002, 2.2, 0.15, 0.95, 0.3])
_STAGE = 64  # steps between changes of the schedule


class Limits(NamedTuple):
    max_lit: int
    served: int  # an answer serves more users than this,
    lit: int  # or as many with no more beam-slots than this


@kernel
def anneal(
    link: Link, goals: Goals, limits: Limits, walk: Walk, first: int, steps: int, best: Bools, P: Floats
) -> None:
    """Walk from `best` through steps `first` to `steps` of the schedule, and leave the best pattern there."""
    go_to(link, walk, best)
    lit, perfect = walk.loads.sum(), int(goals.worth.sum())
    record = (score(goals, walk.totals, 0.0), -lit)
    for start in range(first, steps, _STAGE):
        progress = start / steps
        heat = USER * _between((P[0], P[1]), progress)
        price = USER * _between((P[2], P[3]), progress) / len(walk.lit)
        hope = _between((P[4], P[5]), progress)
        current = score(goals, walk.totals, hope)
        for _ in range(min(_STAGE, steps - start)):
            step = propose(walk)
            added = toggle(walk, step)
            needed = current + price * added + heat * math.log(uniform(walk))  # Metropolis's rule
            if (
                _fits(walk, step, limits.max_lit)
                and perfect - _sure_loss(link, goals, walk, step, hope) >= needed
            ):
                try_out(link, walk, step)
                reached = score(goals, walk.trial, hope)
                if reached >= needed:
                    keep(link, walk, step)
                    current, lit = reached, lit + added
                    rank = (score(goals, walk.totals, 0.0), -lit)
                    if rank > record and (served(goals, walk.totals), -lit) >= (limits.served, -limits.lit):
                        record = rank
                        write(link, walk, best)
                        if record >= (perfect, -goals.fewest_lit):
                            return
                    continue
            toggle(walk, step)


@inline
def _between(ends: tuple[float, float], progress: float) -> float:
    return ends[0] * math.pow(ends[1] / ends[0], progress)


@inline
def _fits(walk: Walk, step: Step, max_lit: int) -> bool:
    slot, target = step[:2]
    return bool(walk.loads[slot] <= max_lit and (target < 0 or walk.loads[target] <= max_lit))


@inline
def _sure_loss(link: Link, goals: Goals, walk: Walk, step: Step, hope: float) -> int:
    """What the users of a row that loses a slot will fall short by, which takes no rates to tell."""
    slot, target, row, _ = step
    loss = 0
    if target < 0 and not walk.lit[slot, row]:
        for user in users_of(link, row):
            left = walk.totals[user] - walk.bits[slot, user]
            for goal in range(len(goals.bits)):
                loss += int(goals.worth[goal, user]) - credit(goals, goal, user, left, hope)
    return loss
