"""Cycles against those of another version, and the plain cycle, which is the unit of other rows."""

import contextlib
import statistics
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from tools.benchmarks.checkouts import CheckoutError, Timer, checkout, timer
from tools.benchmarks.cycles import DROPS, EVERY_ROW, standing
from tools.benchmarks.measuring import ROOT, Row

RELEASE = "9e23215"
_ROUNDS = 15
_ROUND_US = 150_000  # short, so that both sides meet the same load on the machine
_MOST_RATIO = 1.05


class Pair(NamedTuple):
    """One measurement in this checkout, and the same in another."""

    ours: float
    theirs: float


class _Cycles:
    """One case in one checkout."""

    def __init__(self, run_us: Timer, overrides: Mapping[str, object], seed: int = 1) -> None:
        self._run_us = run_us
        self._overrides = overrides
        self._seed = seed
        self.each_us(1)  # loads or compiles the kernels

    def each_us(self, cycles: int) -> float:
        """Return the CPU time of a cycle, as the mean of so many."""
        return self._run_us(standing(self._overrides, cycles, self._seed)) / cycles

    def in_a_round(self) -> int:
        """Return how many cycles fill a round."""
        cycles = 2
        while (each_us := self.each_us(cycles)) * cycles < _ROUND_US / 4:
            cycles *= 8
        return max(2, round(_ROUND_US / each_us))


def against(folder: Path) -> Iterator[Row]:
    """Yield each row of the section on cycles, as a ratio to the checkout in `folder`."""
    with timer(ROOT) as ours, timer(folder) as theirs:
        for case, overrides in EVERY_ROW.items():
            yield _compared(case, cycle_pairs(ours, theirs, overrides))


def in_turn(ours: Callable[[], float], theirs: Callable[[], float], rounds: int) -> list[Pair]:
    """Return the two measurements of each round. They take turns to go first."""
    pairs = []
    for place in range(rounds):
        if place % 2:
            pairs.append(Pair(ours=ours(), theirs=theirs()))
        else:
            pairs.append(Pair(theirs=theirs(), ours=ours()))
    return pairs


def cycle_pairs(ours: Timer, theirs: Timer, overrides: Mapping[str, object], seed: int = 1) -> list[Pair]:
    """Return the µs of a cycle on each side, in short rounds."""
    own = _Cycles(ours, overrides, seed)
    other = _Cycles(theirs, overrides, seed)
    cycles = own.in_a_round()
    return in_turn(lambda: own.each_us(cycles), lambda: other.each_us(cycles), _ROUNDS)


def _compared(case: str, pairs: list[Pair]) -> Row:
    ratio = statistics.median(pair.ours / pair.theirs for pair in pairs)
    least = f"{min(pair.ours for pair in pairs):,.1f} µs against {min(pair.theirs for pair in pairs):,.1f} µs"
    return Row(case, f"{ratio:.3f} times; at best {least}", f"{_MOST_RATIO} times", ratio <= _MOST_RATIO)


class PlainCycle(NamedTuple):
    """The CPU time of the unit, and its name for a table, which says if it is a stand-in."""

    cpu_us: float
    name: str


def plain_cycle() -> PlainCycle:
    """Return the first row of the section on cycles as the release runs it, timed now.

    Without the release in git, today's first row stands in, with a warning.
    """
    name = "plain cycles"
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(checkout(RELEASE))
        except CheckoutError:
            print(f"git does not have release {RELEASE}, so today's first row is the unit", file=sys.stderr)
            folder = ROOT
            name = "of today's plain cycles"
        run_us = stack.enter_context(timer(folder))
        drops = [_Cycles(run_us, {}, seed) for seed in range(DROPS)]
        drops_us = [min(drop.each_us(2000) for _ in range(3)) for drop in drops]
    return PlainCycle(statistics.mean(drops_us), name)
