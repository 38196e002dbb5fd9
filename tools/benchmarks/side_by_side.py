"""Cycles timed in turn with those of another version of beamhop."""

import contextlib
import io
import json
import statistics
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from tools import ROOT
from tools.benchmarks.cycles import EVERY_ROW, standing
from tools.benchmarks.measuring import Row

_ROUNDS = 15
_ROUND_US = 150_000  # short, so that both sides meet the same load on the machine
_MOST_RATIO = 1.05
Timer = Callable[[Mapping[str, object]], float]  # from a scenario's keys to the µs of CPU time in its run


class CheckoutError(Exception):
    """Another version cannot be had, or does not run."""


@contextlib.contextmanager
def checkout(name: str) -> Iterator[Path]:
    """Yield the folder `name`, or else a temporary one that holds the git revision `name`."""
    with tempfile.TemporaryDirectory(prefix="beamhop-") as spare:
        folder = Path(name).resolve()
        if not folder.is_dir():
            folder = Path(spare)
            _extract(name, folder)
        if not (folder / "sim" / "__init__.py").is_file():
            raise CheckoutError(f"{name} has no sim/ in it; give the root of a checkout of beamhop")
        yield folder


def _extract(revision: str, folder: Path) -> None:
    command = ["git", "archive", "--format=zip", "--end-of-options", revision]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise CheckoutError(
            f"{revision} is neither a folder nor a revision that git finds here; "
            "give the path of a checkout, or fetch the history"
        ) from None
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)


@contextlib.contextmanager
def timer(folder: Path) -> Iterator[Timer]:
    """Yield a function that times runs in a checkout, in a process that stays warm between calls."""
    command = [sys.executable, str(Path(__file__).with_name("cycle_timer.py"))]
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8"
    ) as child:

        def run_us(keys: Mapping[str, object]) -> float:
            assert child.stdin and child.stdout
            print(json.dumps(keys), file=child.stdin, flush=True)
            if not (answer := child.stdout.readline()):
                raise CheckoutError(f"the checkout in {folder} failed with the error above, on {keys}")
            return float(answer)

        yield run_us


class Pair(NamedTuple):
    """One measurement in this checkout, and the same in another."""

    ours: float
    theirs: float


class _Cycles:
    """One case in one checkout."""

    def __init__(self, run_us: Timer, overrides: Mapping[str, object]) -> None:
        self._run_us = run_us
        self._overrides = overrides
        self.each_us(1)  # loads or compiles the kernels

    def each_us(self, cycles: int) -> float:
        """Return the CPU time of a cycle, as the mean of so many."""
        return self._run_us(standing(self._overrides, cycles, seed=1)) / cycles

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
            yield _compared(case, _pairs(ours, theirs, overrides))


def _pairs(ours: Timer, theirs: Timer, overrides: Mapping[str, object]) -> list[Pair]:
    """Return the µs of a cycle on each side, in short rounds. The two take turns to go first."""
    own = _Cycles(ours, overrides)
    other = _Cycles(theirs, overrides)
    cycles = own.in_a_round()
    pairs = []
    for place in range(_ROUNDS):
        if place % 2:
            pairs.append(Pair(ours=own.each_us(cycles), theirs=other.each_us(cycles)))
        else:
            pairs.append(Pair(theirs=other.each_us(cycles), ours=own.each_us(cycles)))
    return pairs


def _compared(case: str, pairs: list[Pair]) -> Row:
    ratio = statistics.median(pair.ours / pair.theirs for pair in pairs)
    least = f"{min(pair.ours for pair in pairs):,.1f} µs against {min(pair.theirs for pair in pairs):,.1f} µs"
    return Row(case, f"{ratio:.3f} times; at best {least}", f"{_MOST_RATIO} times", ratio <= _MOST_RATIO)
