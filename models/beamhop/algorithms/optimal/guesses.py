"""Good patterns from `greedy` and `frugal`. Neither can be interrupted, so they run in doses that grow."""

import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np

from beamhop.algorithms.frugal.frugal import Frugal
from beamhop.algorithms.optimal.goal import Goal
from beamhop.algorithms.paper.greedy import greedy
from beamhop.arrays import Bools
from beamhop.problem import Problem
from beamhop.traffic.queues import Queues

_FEW_ROWS, _FEW_CELLS = 40, 800  # up to here, greedy takes milliseconds at any load
_FIRST_STEPS, _MOST_STEPS = 8000, 256_000
_FIRST_WORK = 20_000_000  # steps × operations a step: tens of milliseconds


def guesses(goal: Goal) -> Iterator[None]:
    """Offer one guess at a time. End, rather than skip ahead, when the next might not fit in the time."""
    cap = goal.max_lit if goal.rows <= _FEW_ROWS and goal.rows * goal.slots <= _FEW_CELLS else 1
    while True:  # greedy's time grows steeply with the beams in a slot, so their cap rises by degrees
        pattern, took_s = _offer(goal, greedy, cap, 0)
        yield
        if cap == goal.max_lit or pattern.sum(axis=0).max() < cap:
            break
        wider = min(cap + 1 + cap // 3, goal.max_lit)
        growth = (wider / cap) ** 4
        if took_s < goal.seconds_left() < took_s * growth:  # perhaps a stall, or memory's first touch
            _, took_s = _offer(goal, greedy, cap, 0)
        if took_s * growth > goal.seconds_left():
            return
        cap = wider

    blocks = len(goal.link.known)  # of sub-bands
    step_work = goal.users * goal.slots + blocks * cap ** (2 if goal.monotone else 3)
    steps = min(1 + _FIRST_WORK // step_work, _FIRST_STEPS)
    for seed in itertools.count():
        if 2 * took_s > goal.seconds_left():
            return
        _, took_s = _offer(goal, Frugal(steps=steps), cap, seed)
        steps = min(2 * steps, _MOST_STEPS)
        yield


def _offer(goal: Goal, algorithm: Callable[[Problem], Bools], cap: int, seed: int) -> tuple[Bools, float]:
    """Offer a pattern, and the same less the beams that serve nobody. Return it, and the time taken."""
    started_s, problem = time.perf_counter(), _restated(goal, cap, seed)
    pattern = algorithm(problem)
    useful = np.zeros(problem.beams, dtype=bool)
    useful[problem.beam_of_user[goal.offer(pattern) & (goal.due > 0)]] = True
    if pattern[~useful].any():
        goal.offer(pattern & useful[:, None])
    return pattern, time.perf_counter() - started_s


def _restated(goal: Goal, cap: int, seed: int) -> Problem:
    """Only what is due waits, and the random stream owes nothing to how far earlier cycles got."""
    problem, queues = goal.problem, Queues(goal.users, 1)
    queues.cycle, due = problem.cycle, problem.due_bits.copy()
    max_lit = problem.max_lit if cap == goal.max_lit else cap
    frame = problem._constants._replace(max_lit=max_lit, rng=np.random.default_rng(seed), queues=queues)
    return Problem(frame, problem._link, problem.elevation_deg, problem._beam_of_user, due, due)
