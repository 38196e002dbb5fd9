"""Good patterns from `greedy` and `frugal`. Neither can be interrupted, so they run in doses that grow."""

import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np

from beamhop.algorithms.frugal.frugal import Frugal
from beamhop.algorithms.optimal.goal import Goal
from beamhop.algorithms.paper.greedy import greedy
from beamhop.arrays import Bools
from beamhop.kernels.annealing.search import step_work
from beamhop.problem import Problem
from beamhop.traffic.queues import Queues

# Up to here, greedy takes milliseconds at any load.
_FEW_ROWS = 40
_FEW_CELLS = 800
_FIRST_STEPS = 8000
_MOST_STEPS = 256_000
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

    steps = min(1 + _FIRST_WORK // step_work(goal.link, cap), _FIRST_STEPS)
    for seed in itertools.count():
        if 2 * took_s > goal.seconds_left():
            return
        _, took_s = _offer(goal, Frugal(steps=steps), cap, seed)
        steps = min(2 * steps, _MOST_STEPS)
        yield


def _offer(goal: Goal, algorithm: Callable[[Problem], Bools], cap: int, seed: int) -> tuple[Bools, float]:
    """Offer a pattern, and the same less the beams that serve nobody. Return it, and the time taken."""
    started_s = time.perf_counter()
    problem = _restated(goal, cap, seed)
    pattern = algorithm(problem)
    useful = np.zeros(problem.beams, dtype=bool)
    useful[problem.beam_of_user[goal.offer(pattern) & (goal.due > 0)]] = True
    if pattern[~useful].any():
        goal.offer(pattern & useful[:, None])
    return pattern, time.perf_counter() - started_s


def _restated(goal: Goal, cap: int, seed: int) -> Problem:
    """Return the problem with only what is due, and a random stream that owes nothing to earlier cycles."""
    problem = goal.problem
    queues = Queues(goal.users, 1)
    queues.cycle = problem.cycle
    due = problem.due_bits.copy()
    max_lit = problem.max_lit if cap == goal.max_lit else cap
    constants = problem._constants._replace(max_beams=max_lit, rng=np.random.default_rng(seed), queues=queues)
    return Problem(constants, problem._link, problem.elevation_deg, problem._beam_of_user, due, due)
