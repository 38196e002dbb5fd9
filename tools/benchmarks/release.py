"""Where a user waits, side by side with the first release."""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tools.benchmarks.checkouts import checkout, timer
from tools.benchmarks.cycles import DROPS, standing
from tools.benchmarks.measuring import ROOT, Row, process, settings
from tools.benchmarks.side_by_side import RELEASE, Pair, cycle_pairs, in_turn

COLUMNS = ("Now", "First release", "Times as fast")
_LOW = {"orbit.elevation_deg": 11}
_LOW_CYCLES = 100
_FIGURES = [("Its power, W", "mean_power_w", 1, 0), ("Its outage, %", "outage", 100, 2)]


def sped_up(case: str, pairs: list[Pair], least: float, digits: int = 1) -> Row:
    """Return a row with the medians of the times and of their ratios."""
    ratio = statistics.median(pair.theirs / pair.ours for pair in pairs)
    ours, theirs = (f"{statistics.median(side):,.{digits}f}" for side in zip(*pairs, strict=True))
    measured = f"{ours} against {theirs}, {ratio:.2f} times as fast"
    return Row(case, measured, f"{least:.2f} times", ratio >= least, (ours, theirs, f"{ratio:.2f}"))


def the_tokyo_pass() -> Iterator[Row]:
    """Yield the time of the README's first command, with its live view and its report."""
    with checkout(RELEASE) as release:

        def wall_s(folder: Path) -> float:
            with tempfile.TemporaryDirectory() as out:
                arguments = ("-m", "sim", "scenarios/tokyo_pass.toml", "--out", out)
                return process(*arguments, live=True, folder=folder).wall_s

        _warm_up, *pairs = in_turn(lambda: wall_s(ROOT), lambda: wall_s(release), 8)
    yield sped_up("The Tokyo pass with its report, s", pairs, 1.5)


def a_plain_cycle() -> Iterator[Row]:
    """Yield the CPU time of a cycle with 25 users at 55°."""
    with checkout(RELEASE) as release, timer(ROOT) as ours, timer(release) as theirs:
        pairs = [pair for seed in range(DROPS) for pair in cycle_pairs(ours, theirs, {}, seed)]
    yield sped_up("A cycle of 25 users at 55°, µs", pairs, 1.3, digits=0)


def frugal_low_in_the_sky() -> Iterator[Row]:
    """Yield the time of a cycle under frugal at 11°, and the power and the outage that it reaches."""
    figures: dict[Path, list[dict[str, Any]]] = {}

    def cycle_ms(folder: Path) -> float:
        own = figures.setdefault(folder, [])
        with tempfile.TemporaryDirectory() as out:
            keys = settings(standing(_LOW, _LOW_CYCLES, seed=len(own)))
            flags = ("--algorithm=frugal", "--no-report", "--out", out)
            process("-m", "sim", "scenarios/tokyo_pass.toml", *flags, *keys, folder=folder)
            summary = json.loads(Path(out, "summary.json").read_bytes())
        own.append(summary["algorithms"]["frugal"])
        return float(1000 * summary["wall_s"] / summary["cycles"])

    with checkout(RELEASE) as release:
        pairs = in_turn(lambda: cycle_ms(ROOT), lambda: cycle_ms(release), 4 * DROPS)
    yield sped_up("A cycle of `frugal` at 11°, ms", pairs, 3)
    for case, name, scale, digits in _FIGURES:
        means = [statistics.mean(run[name] for run in figures[side]) for side in (ROOT, release)]
        ours, theirs = (f"{scale * mean:.{digits}f}" for mean in means)
        yield Row(case, f"{ours} against {theirs}", cells=(ours, theirs))


cases = (the_tokyo_pass, a_plain_cycle, frugal_low_in_the_sky)
