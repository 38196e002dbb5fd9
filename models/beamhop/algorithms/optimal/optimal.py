"""The optimum, Algorithm 3: most users served, then fewest lit beam-slots."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from beamhop.algorithms.frugal.annealing import step_work
from beamhop.algorithms.frugal.frugal import Frugal
from beamhop.algorithms.lit_sets import bound_rates
from beamhop.algorithms.optimal.branch_and_bound import (
    Outlook,
    hardest_first,
    has_outlook,
    make_outlook,
    search,
)
from beamhop.algorithms.optimal.instance import Goal, knapsack_bounds
from beamhop.algorithms.optimal.relaxation import Relaxation, can_relax
from beamhop.algorithms.paper.greedy import greedy
from beamhop.arrays import Bools
from beamhop.example import example_problem
from beamhop.problem import Problem
from beamhop.traffic.queues import Queues

_HEAD_START_S = 0.05  # most problems are settled sooner than a linear programme would help

# Up to here, greedy takes milliseconds at any load.
_FEW_ROWS = 40
_FEW_CELLS = 800
_FIRST_STEPS = 8000
_MOST_STEPS = 256_000
_FIRST_WORK = 20_000_000  # steps × operations a step: tens of milliseconds


class Certificate(NamedTuple):
    """A certificate bounds the optimum. When `proven`, both bounds equal the answer's figures."""

    proven: bool
    """No pattern is better than the answer."""
    served_bound: int
    """No pattern serves more users."""
    lit_slots_bound: int
    """No pattern that serves as many users as the answer lights fewer beam-slots."""


class Optimal:
    """Find the best pattern for what is due, or the best within `time_limit_s`. `certificate` says which."""

    certificate = Certificate(proven=True, served_bound=0, lit_slots_bound=0)
    """The certificate of the latest call."""

    def __init__(self, *, time_limit_s: float = 2.0) -> None:
        if not 0 < time_limit_s < math.inf:
            raise ValueError(f"time_limit_s must be a finite number above 0, not {time_limit_s}")
        self._time_limit_s = time_limit_s

    @property
    def extra_columns(self) -> dict[str, float]:
        """The certificate, as a run saves it with each cycle."""
        return self.certificate._asdict()

    def __call__(self, problem: Problem) -> Bools:
        """Return the cycle's pattern, and set `certificate`."""
        warm_up()
        goal = Goal(problem, self._time_limit_s)
        Solver(goal).run()
        self.certificate = Certificate(goal.proven, goal.served_bound, goal.lit_bound)
        return goal.pattern


class Solver:
    """Patterns come in a sequence that the clock can only cut short, and that the bounds do not steer.

    So a proven answer is the first optimal pattern of that sequence, however the time was shared. Each stage
    is a generator that yields after a small piece of work, which is where the clock is read.
    """

    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._rate_bounds = bound_rates(goal.link, goal.problem.max_lit)
        self._outlook: Outlook | None = None
        goal.raise_bounds(knapsack_bounds(goal, self._rate_bounds))

    def run(self) -> None:
        """Work on the goal until it is proven, the time is up, or no stage has more to do."""
        goal = self._goal
        finding = self._find()
        bounding = self._bound()
        lead_s = -_HEAD_START_S  # how much more time finding has had than bounding
        busy = True
        while busy and not goal.proven:
            started_s = time.perf_counter()
            if lead_s > 0 and next(bounding, False):
                lead_s -= time.perf_counter() - started_s
            else:
                busy = next(finding, False) or next(bounding, False)
                lead_s += time.perf_counter() - started_s
            busy = busy and goal.seconds_left() > 0

    def _find(self) -> Iterator[bool]:
        searching = self._search()
        for turn, _ in enumerate(guesses(self._goal)):
            yield True
            yield from (True for _ in itertools.islice(searching, 2 << min(turn, 4)))

    def _search(self) -> Iterator[None]:
        goal = self._goal
        if has_outlook(goal):
            self._outlook = yield from make_outlook(goal, hardest_first(goal, self._rate_bounds))
            if not goal.monotone:  # the root of the tree holds the exact bounds
                self._rate_bounds = self._outlook.tree[1]
                goal.raise_bounds(knapsack_bounds(goal, self._rate_bounds))
            yield from search(goal, self._outlook, self._rate_bounds)

    def _bound(self) -> Iterator[bool]:
        """Yield True after each piece of work, and False while there is nothing to do."""
        goal = self._goal
        while self._outlook is None or not can_relax(goal, self._rate_bounds):
            yield False
        if goal.served < goal.served_bound:
            yield from (True for _ in Relaxation(goal, self._outlook, self._rate_bounds, 0.0).tighten())
        while True:
            served = goal.served
            yield from (True for _ in Relaxation(goal, self._outlook, self._rate_bounds, 1.0).tighten())
            while goal.served == served:
                yield False


def guesses(goal: Goal) -> Iterator[None]:
    """Submit one pattern of `greedy` or `frugal` at a time. End when the next might not fit in the time.

    Neither can be interrupted, so they run in doses that grow, and none is skipped.
    """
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


@functools.cache
def warm_up() -> None:
    """Load every kernel, and the solver of linear programmes, before a time limit starts to run.

    An example goes through each stage, since a real problem may be settled before it reaches them all.
    """
    list(make_outlook(Goal(example_problem("mmse"), math.inf), np.arange(2)))
    goal = Goal(example_problem(), math.inf)
    rate_bounds = bound_rates(goal.link, goal.problem.max_lit)
    outlook = Outlook(order=np.arange(2), tree=np.empty((0, 2)))
    knapsack_bounds(goal, rate_bounds)
    list(itertools.islice(guesses(goal), 2))
    list(Relaxation(goal, outlook, rate_bounds, 1.0).tighten())
    list(search(goal, outlook, rate_bounds))
