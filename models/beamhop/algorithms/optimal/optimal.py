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
    Branching,
    can_branch,
    hardest_first,
    make_branching,
    search,
)
from beamhop.algorithms.optimal.instance import Instance, knapsack_bounds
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
        instance = Instance(problem, self._time_limit_s)
        Solver(instance).run()
        self.certificate = Certificate(instance.proven, instance.served_bound, instance.lit_bound)
        return instance.pattern


class Solver:
    """Patterns come in a sequence that the clock can only cut short, and that the bounds do not steer.

    So a proven answer is the first optimal pattern of that sequence, however the time was shared. Each stage
    is a generator that yields after a small piece of work, which is where the clock is read.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._rate_bounds = bound_rates(instance.link, instance.problem.max_lit)
        self._branching: Branching | None = None
        instance.raise_bounds(knapsack_bounds(instance, self._rate_bounds))

    def run(self) -> None:
        """Work on the instance until it is proven, the time is up, or no stage has more to do."""
        instance = self._instance
        finding = self._find()
        bounding = self._bound()
        lead_s = -_HEAD_START_S  # how much more time finding has had than bounding
        busy = True
        while busy and not instance.proven:
            started_s = time.perf_counter()
            if lead_s > 0 and next(bounding, False):
                lead_s -= time.perf_counter() - started_s
            else:
                busy = next(finding, False) or next(bounding, False)
                lead_s += time.perf_counter() - started_s
            busy = busy and instance.seconds_left() > 0

    def _find(self) -> Iterator[bool]:
        searching = self._search()
        for turn, _ in enumerate(guesses(self._instance)):
            yield True
            yield from (True for _ in itertools.islice(searching, 2 << min(turn, 4)))

    def _search(self) -> Iterator[None]:
        instance = self._instance
        if can_branch(instance):
            self._branching = yield from make_branching(instance, hardest_first(instance, self._rate_bounds))
            if not instance.monotone:  # the root of the tree holds the exact bounds
                self._rate_bounds = self._branching.tree[1]
                instance.raise_bounds(knapsack_bounds(instance, self._rate_bounds))
            yield from search(instance, self._branching, self._rate_bounds)

    def _bound(self) -> Iterator[bool]:
        """Yield True after each piece of work, and False while there is nothing to do."""
        instance = self._instance
        while self._branching is None or not can_relax(instance, self._rate_bounds):
            yield False
        if instance.served < instance.served_bound:
            yield from (True for _ in Relaxation(instance, self._branching, self._rate_bounds, 0.0).tighten())
        while True:
            served = instance.served
            yield from (True for _ in Relaxation(instance, self._branching, self._rate_bounds, 1.0).tighten())
            while instance.served == served:
                yield False


def guesses(instance: Instance) -> Iterator[None]:
    """Submit one pattern of `greedy` or `frugal` at a time. End when the next might not fit in the time.

    Neither can be interrupted, so they run in doses that grow, and none is skipped.
    """
    is_small = instance.rows <= _FEW_ROWS and instance.rows * instance.slots <= _FEW_CELLS
    cap = instance.max_lit if is_small else 1
    while True:  # greedy's time grows steeply with the beams in a slot, so their cap rises by degrees
        pattern, took_s = _submit(instance, greedy, cap, 0)
        yield
        if cap == instance.max_lit or pattern.sum(axis=0).max() < cap:
            break
        wider = min(cap + 1 + cap // 3, instance.max_lit)
        growth = (wider / cap) ** 4
        if took_s < instance.seconds_left() < took_s * growth:  # perhaps a stall, or memory's first touch
            _, took_s = _submit(instance, greedy, cap, 0)
        if took_s * growth > instance.seconds_left():
            return
        cap = wider

    steps = min(1 + _FIRST_WORK // step_work(instance.link, cap), _FIRST_STEPS)
    for seed in itertools.count():
        if 2 * took_s > instance.seconds_left():
            return
        _, took_s = _submit(instance, Frugal(steps=steps), cap, seed)
        steps = min(2 * steps, _MOST_STEPS)
        yield


def _submit(
    instance: Instance, algorithm: Callable[[Problem], Bools], cap: int, seed: int
) -> tuple[Bools, float]:
    """Submit a pattern, and the same less the beams that serve nobody. Return it, and the time taken."""
    started_s = time.perf_counter()
    problem = _restated(instance, cap, seed)
    pattern = algorithm(problem)
    useful = np.zeros(problem.beams, dtype=bool)
    useful[problem.beam_of_user[instance.submit(pattern) & (instance.due > 0)]] = True
    if pattern[~useful].any():
        instance.submit(pattern & useful[:, None])
    return pattern, time.perf_counter() - started_s


def _restated(instance: Instance, cap: int, seed: int) -> Problem:
    """Return the problem with only what is due, and a random stream that owes nothing to earlier cycles."""
    problem = instance.problem
    due = problem.due_bits.copy()
    queues = Queues.holding(due, problem.cycle)
    max_lit = problem.max_lit if cap == instance.max_lit else cap
    constants = problem._constants._replace(max_beams=max_lit, rng=np.random.default_rng(seed), queues=queues)
    return Problem(constants, problem._link, problem.elevation_deg, problem._beam_of_user, due)


@functools.cache
def warm_up() -> None:
    """Load every kernel, and the solver of linear programmes, before a time limit starts to run.

    An example goes through each stage, since a real problem may be settled before it reaches them all.
    """
    list(make_branching(Instance(example_problem("mmse"), math.inf), np.arange(2)))
    instance = Instance(example_problem(), math.inf)
    rate_bounds = bound_rates(instance.link, instance.problem.max_lit)
    branching = Branching(order=np.arange(2), tree=np.empty((0, 2)))
    knapsack_bounds(instance, rate_bounds)
    list(itertools.islice(guesses(instance), 2))
    list(Relaxation(instance, branching, rate_bounds, 1.0).tighten())
    list(search(instance, branching, rate_bounds))
