"""Our own scheduler: the most users served, then the least power."""

import numpy as np

from beamhop.algorithms.drift.max_weight import max_weight
from beamhop.algorithms.frugal.annealing import Annealer, Limits
from beamhop.algorithms.frugal.targets import DUE, ROUNDING, Targets, cycle_targets
from beamhop.algorithms.paper.greedy import greedy
from beamhop.arrays import Bools, Floats
from beamhop.problem import Problem
from beamhop.shares import Illumination

_TRIM_SHARE = 1 / 16  # of the steps, for a cold first round that settles most light cycles
_WIDE_GAP = 8  # beam-slots left to gain, from which the second round takes all other steps
_COOLING_STEPS = 32  # for each beam-slot, to cool a pattern from hot
# With a precoder a step costs the cube of the lit beams, and greedy's pattern is too good to gain by melting.
_FEW_LIT = 7
_PRECODED_SHARE = 1 / 4
_COSTLY_LIT = 5  # beams in the mean slot, from which a cycle adapts the answer of the one before
_ADAPTING_SHARE = 1 / 6
_PATIENCE = 4  # cycles without service that earn half the bonus
_WAITING_PRICE = 2  # of `max_weight`, whose default gives more weight to delay
# A warm start.
_ALIKE = 1.4  # the ratio within which a user's load counts as unchanged
_MOST_CHANGED = 0.2  # of the users


class Frugal:
    """Improve greedy's pattern by simulated annealing. Make one for each run.

    The answer serves more users than greedy's, or as many with no more power. Where bits can wait,
    it starts from `max_weight`'s pattern instead, and sends each user at least what that would.

    `steps` is the most changes that are tried in a cycle; a cycle with little to gain takes fewer.
    An unserved user counts for more each cycle, up to 1 + `turn_bonus` users, until it has had a turn.
    """

    def __init__(self, *, steps: int = 6000, turn_bonus: float = 1) -> None:
        if steps < 0:
            raise ValueError(f"steps must be 0 or more, not {steps}")
        if not 0 <= turn_bonus <= 10:
            raise ValueError(f"turn_bonus must be from 0 to 10, not {turn_bonus}")
        self._steps = steps
        self._turn_bonus = turn_bonus
        self._last_due = np.empty(0)
        self._streaks = np.empty(0)
        self._earlier: WarmStart | None = None

    def __call__(self, problem: Problem) -> Bools:
        """Return the cycle's pattern."""
        return self._pattern(problem, *self._targets_and_start(problem))

    def _targets_and_start(self, problem: Problem) -> tuple[Targets, Illumination]:
        """Return the targets of the next cycle, and the pattern to improve."""
        weights = self._weights(problem)
        if max(problem.deadline_cycles) == 1:
            return cycle_targets(problem, weights), greedy(problem)
        start = max_weight(problem, price=_WAITING_PRICE, shares=problem.max_lit == 0)
        return cycle_targets(problem, weights, np.minimum(problem.bits(start), problem.demand_bits)), start

    def _pattern(self, problem: Problem, targets: Targets, start: Illumination) -> Bools:
        if targets.fewest_lit == 0:
            return np.zeros((problem.beams, problem.slots), dtype=bool)
        pattern = start.astype(bool)
        bits = problem.bits(pattern)
        if _gap(targets, pattern, bits) == 0:
            return pattern
        served = int((bits >= targets.bits[DUE]).sum())
        limits = Limits(max_lit=problem.max_lit, served=served, lit=int(pattern.sum()))
        if problem._link.settings.precoder == "none":  # then a beam with no target can only do harm
            pattern[np.bincount(problem.beam_of_user, targets.worth.sum(axis=0), problem.beams) == 0] = False
        annealer = Annealer(problem._link, targets, limits, problem.slots, problem.rng)
        is_costly = problem._link.settings.precoder == "mmse" and limits.lit >= _COSTLY_LIT * problem.slots
        if is_costly and self._earlier and self._earlier.suits(problem):
            annealer.adapt(pattern, self._earlier.pattern, int(self._steps * _ADAPTING_SHARE))
        else:
            self._improve(problem, targets, annealer, pattern)
        self._earlier = WarmStart(problem, pattern) if is_costly else None
        return pattern

    def _improve(self, problem: Problem, targets: Targets, annealer: Annealer, pattern: Bools) -> None:
        """Trim the pattern at the cold end of the schedule. Then anneal it, longer for a wider gap."""
        link = problem._link
        steps = self._steps
        trim = int(steps * _TRIM_SHARE)
        annealer.improve(pattern, first=steps - trim, steps=steps)
        share = min(1.0, _gap(targets, pattern, problem.bits(pattern)) / _WIDE_GAP)
        most_lit = min(problem.max_lit * link.satellites, len(link.beams))
        if link.settings.precoder != "none" and most_lit > _FEW_LIT:
            share = min(share, _PRECODED_SHARE)
        if rest := int((steps - trim) * share):
            # Too few steps to undo a hot start begin part of the way down the schedule.
            length = max(rest, min(steps, _COOLING_STEPS * problem.slots * len(link.beams)))
            annealer.improve(pattern, first=length - rest, steps=length)

    def _weights(self, problem: Problem) -> Floats:
        """Return how many users each counts for, by the cycles in a row in which it has lost bits."""
        if problem.cycle == 0 or len(self._last_due) != len(problem.due_bits):
            self._streaks = np.zeros(len(problem.due_bits))
        else:
            self._streaks = (self._streaks + 1) * (problem.last_delivered_bits < self._last_due)
        self._last_due = problem.due_bits * (1 - ROUNDING)
        return 1 + self._turn_bonus * self._streaks / (self._streaks + _PATIENCE)


def _gap(targets: Targets, pattern: Bools, bits: Floats) -> int:
    """Return the beam-slots above the lower bound. A target that is missed is a wide gap by itself."""
    if np.count_nonzero(targets.worth * (bits < targets.bits)):
        return _WIDE_GAP
    return int(np.count_nonzero(pattern)) - targets.fewest_lit


class WarmStart:
    """A problem's answer. A user's *load* is its waiting bits over the sub-bands that it holds."""

    def __init__(self, problem: Problem, pattern: Bools) -> None:
        self.pattern = pattern.copy()
        self._cycle = problem.cycle
        self._max_lit = problem.max_lit
        self._active = problem.active
        self._satellite_of_beam = problem.satellite_of_beam
        self._loads = _loads(problem)

    def suits(self, problem: Problem) -> bool:
        """Return whether a later problem has the same beams and cap, like loads, and only due bits."""
        loads = _loads(problem)
        if not (
            loads.shape == self._loads.shape
            and problem.slots == self.pattern.shape[1]
            and problem.max_lit == self._max_lit
            and problem.cycle > self._cycle
            and np.array_equal(problem.active, self._active)
            and np.array_equal(problem.satellite_of_beam, self._satellite_of_beam)
            and np.array_equal(problem.due_bits, problem.demand_bits)
        ):
            return False
        changed = (loads > _ALIKE * self._loads) | (self._loads > _ALIKE * loads)
        return bool(changed.mean() <= _MOST_CHANGED)


def _loads(problem: Problem) -> Floats:
    return problem.demand_bits / np.maximum(problem.subbands_of_user, 1e-9)
