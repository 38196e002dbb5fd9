"""Take turns between finding better patterns and tightening the bounds, until the two meet."""

import itertools
import time
from collections.abc import Iterator

from beamhop.algorithms.optimal.goal import Goal
from beamhop.algorithms.optimal.guesses import guesses
from beamhop.algorithms.optimal.knapsack import knapsack_bounds
from beamhop.algorithms.optimal.outlook import has_outlook, make_outlook
from beamhop.algorithms.optimal.relaxation import Relaxation, can_relax
from beamhop.algorithms.optimal.search import hardest_first, search
from beamhop.kernels.optimal.outlook import Outlook
from beamhop.kernels.rate_bounds import bound_rates

_HEAD_START_S = 0.05  # most problems are settled sooner than a linear programme would help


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
