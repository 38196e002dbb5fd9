"""Whole processes, as a user starts them."""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.measuring import TOKYO, Cost, Row, process, run_pass

_ONE_CYCLE = {"time.duration_s": 0.01}
_REPEATS = 3


def the_tokyo_pass() -> Iterator[Row]:
    """Yield the speed and the memory of the Tokyo pass, and what the live view adds to its time."""
    run_pass(_ONE_CYCLE)
    pairs = [(run_pass({}, "--quiet"), run_pass({}, live=True)) for _ in range(_REPEATS)]
    (cost, summary), _ = pairs[0]
    wall_s = statistics.median(quiet.wall_s for (quiet, _), _ in pairs)
    speed = summary["simulated_s"] / wall_s
    yield Row(
        "The Tokyo pass, no report", f"{wall_s:.1f} s, {speed:.0f} times real time", "40 times", speed >= 40
    )
    yield Row("Its peak memory", f"{cost.peak_mb:.0f} MB", "1,000 MB", cost.peak_mb < 1000)
    extra = statistics.median(live.wall_s / quiet.wall_s for (quiet, _), (live, _) in pairs) - 1
    yield Row("The live view at 160×50", f"{100 * extra:.1f} % more time", "10 %", extra < 0.1)


def the_report() -> Iterator[Row]:
    """Yield the time and the size of the Tokyo pass's report."""
    cost, size_mb, _ = report_of("greedy")
    yield Row(
        "Its report", f"{cost.wall_s:.1f} s, {size_mb:.1f} MB", "10 s, 5 MB", cost.wall_s < 10 and size_mb < 5
    )


def starting() -> Iterator[Row]:
    """Yield the start-up times, with warm caches and with cold ones."""
    warm_s = statistics.median(run_pass(_ONE_CYCLE)[0].wall_s for _ in range(_REPEATS))
    yield Row("A run of one cycle", f"{warm_s:.1f} s", "2 s", warm_s < 2)
    yield first_run("greedy")


def first_run(algorithm: str) -> Row:
    """Return the cost of one cycle with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        cold, _ = run_pass(_ONE_CYCLE, f"--algorithm={algorithm}", environment={"BEAMHOP_CACHE": cache})
    met = "Compiling" in cold.output and cold.wall_s < 40
    return Row(
        f"The first run with `{algorithm}`", f"{cold.wall_s:.0f} s, {cold.peak_mb:.0f} MB", "40 s", met
    )


def report_of(algorithms: str) -> tuple[Cost, float, int]:
    """Return what the report costs, its size in MB, and the cycles of the pass."""
    with tempfile.TemporaryDirectory() as out:
        process("-m", "sim", TOKYO, "--out", out, "--algorithm", algorithms)
        cost = process("-m", "sim", "report", out)
        cycles = json.loads(Path(out, "summary.json").read_bytes())["cycles"]
        return cost, Path(out, "report.html").stat().st_size / 1e6, cycles


cases = (the_tokyo_pass, the_report, starting)
