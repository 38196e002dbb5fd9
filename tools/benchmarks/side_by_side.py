"""Cycles, steps and whole processes, timed in turn with those of another version of beamhop."""

import contextlib
import io
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from tools import ROOT
from tools.benchmarks.cycles import EVERY_ROW, LIGHT, MANY_BEAMS, OVERLOAD, standing
from tools.benchmarks.measuring import Row, children_cpu_s

_ROUNDS = 15
_ROUND_US = 150_000  # short, so that both sides meet the same load on the machine
_PROCESS_ROUNDS = 3
_MOST_RATIO = 1.05
Timer = Callable[[Mapping[str, object] | str], float]  # it takes what cycle_timer.py does, and returns µs
Measure = TypeVar("Measure")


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


def _environment(folder: Path) -> dict[str, str]:
    """Return the environment in which Python imports this checkout, whatever else is installed."""
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(folder / "models")])}


@contextlib.contextmanager
def timer(folder: Path) -> Iterator[Timer]:
    """Yield a function that times runs in a checkout, in a process that stays warm between calls."""
    command = [sys.executable, str(Path(__file__).with_name("cycle_timer.py"))]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=_environment(folder), stdin=pipe, stdout=pipe, encoding="utf-8"
    ) as child:

        def run_us(case: Mapping[str, object] | str) -> float:
            assert child.stdin and child.stdout
            print(json.dumps(case), file=child.stdin, flush=True)
            if not (answer := child.stdout.readline()):
                raise CheckoutError(f"the checkout in {folder} failed with the error above, on {case}")
            return float(answer)

        yield run_us


def _in_turn(
    ours: Callable[[], Measure], theirs: Callable[[], Measure], rounds: int
) -> list[tuple[Measure, Measure]]:
    """Return our measurement and theirs in each round. The two take turns to go first."""
    return [(ours(), theirs()) if place % 2 else (theirs(), ours())[::-1] for place in range(rounds)]


def _compared(case: str, pairs: list[tuple[float, float]], unit: str, remark: str = "") -> Row:
    speed = statistics.median(theirs / ours for ours, theirs in pairs)
    ours, theirs = map(min, zip(*pairs, strict=True))
    measured = f"{speed:.2f} times as fast; at best {ours:,.1f} {unit} against {theirs:,.1f} {unit}{remark}"
    return Row(case, measured, f"{1 / _MOST_RATIO:.2f} times", speed >= 1 / _MOST_RATIO)


def _cycles(wanted: list[Mapping[str, object]], folder: Path) -> Iterator[Row]:
    with timer(ROOT) as ours, timer(folder) as theirs:
        for case, overrides in EVERY_ROW.items():
            if overrides in wanted:
                own = partial(_cycle_us, ours, overrides)
                other = partial(_cycle_us, theirs, overrides)
                own(1)  # loads or compiles the kernels
                other(1)
                cycles = _in_a_round(own)
                pairs = _in_turn(partial(own, cycles), partial(other, cycles), _ROUNDS)
                yield _compared(f"A cycle: {case}", pairs, "µs")


def _cycle_us(run_us: Timer, overrides: Mapping[str, object], cycles: int) -> float:
    """Return the CPU time of a cycle, as the mean of so many."""
    return run_us(standing(overrides, cycles, seed=1)) / cycles


def _in_a_round(cycle_us: Callable[[int], float]) -> int:
    """Return how many cycles fill a round."""
    cycles = 2
    while (each_us := cycle_us(cycles)) * cycles < _ROUND_US / 4:
        cycles *= 8
    return max(2, round(_ROUND_US / each_us))


def _step(folder: Path) -> Iterator[Row]:
    with timer(ROOT) as ours, timer(folder) as theirs:
        pairs = _in_turn(partial(ours, "Hopping-v0"), partial(theirs, "Hopping-v0"), 1 + _ROUNDS)
    yield _compared("A step of `Hopping-v0`", pairs[1:], "µs")  # the first round loads the kernels


class _Took(NamedTuple):
    cpu_s: float  # with any processes that it started
    wall_s: float


def _command(folder: Path, *arguments: object) -> _Took:
    """Return the times of `python -m sim` in a checkout."""
    command = [sys.executable, "-m", "sim", *map(str, arguments)]
    before = _Took(children_cpu_s(), time.perf_counter())
    done = subprocess.run(
        command, cwd=folder, env=_environment(folder), capture_output=True, encoding="utf-8"
    )
    if done.returncode:
        raise CheckoutError(f"the checkout in {folder} failed on {command[1:]}:\n{done.stderr}")
    return _Took(children_cpu_s() - before.cpu_s, time.perf_counter() - before.wall_s)


def _run(folder: Path, scenario: Path, *flags: str) -> _Took:
    with tempfile.TemporaryDirectory() as out:
        return _command(folder, scenario, "--out", out, "--quiet", *flags)


def _processes(case: str, ours: Callable[[], _Took], theirs: Callable[[], _Took]) -> Row:
    pairs = _in_turn(ours, theirs, _PROCESS_ROUNDS)
    own_s, other_s = (min(took.wall_s for took in side) for side in zip(*pairs, strict=True))
    remark = f", and by the clock {own_s:.1f} s against {other_s:.1f} s"
    return _compared(case, [(own.cpu_s, other.cpu_s) for own, other in pairs], "s", remark)


def _runs(case: str, name: str, flags: tuple[str, ...], folder: Path) -> Iterator[Row]:
    """Both run the scenario's file as the other checkout has it."""
    ours, theirs = (partial(_run, each, folder / "scenarios" / name, *flags) for each in (ROOT, folder))
    for side in (ours, theirs):
        side("--set=time.duration_s=0.1")  # fills the caches
    yield _processes(case, ours, theirs)


def _report(folder: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as own, tempfile.TemporaryDirectory() as other:
        for each, out in ((ROOT, own), (folder, other)):
            _command(each, folder / "scenarios" / "japan.toml", "--out", out, "--quiet", "--no-report")
        ours = partial(_command, ROOT, "report", own)
        yield _processes("The report of its Japan", ours, partial(_command, folder, "report", other))


COMPARISONS: dict[str, Callable[[Path], Iterator[Row]]] = {  # each is given the other checkout
    "light": partial(_cycles, [LIGHT]),
    "overload": partial(_cycles, [OVERLOAD]),
    "beams": partial(_cycles, [MANY_BEAMS]),
    "sizes": partial(
        _cycles, [row for row in EVERY_ROW.values() if row not in (LIGHT, OVERLOAD, MANY_BEAMS)]
    ),
    "step": _step,
    "pass": partial(_runs, "The Tokyo pass with its report", "tokyo_pass.toml", ()),
    "japan": partial(_runs, "Its Japan, with no report", "japan.toml", ("--no-report",)),
    "report": _report,
}
