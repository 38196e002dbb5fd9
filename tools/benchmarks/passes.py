"""Whole processes, as a user starts them."""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.measuring import TOKYO, Cost, Row, process, run_pass

_ONE_CYCLE = {"time.duration_s": 0.01}
_REPEATS = 5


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
    """Yield the time, the size and the memory of the Tokyo pass's report."""
    one, size_mb, cycles = _report("greedy")
    met = one.wall_s < 10 and size_mb < 5
    yield Row("Its report", f"{one.wall_s:.1f} s, {size_mb:.1f} MB", "10 s, 5 MB", met)
    five, _, _ = _report("greedy,random,full,round_robin,max_queue")
    row_bytes = 1e6 * (five.peak_mb - one.peak_mb) / (4 * cycles)
    yield Row(
        "The report's peak memory, with one algorithm and with five",
        f"{one.peak_mb:.0f} and {five.peak_mb:.0f} MB, {row_bytes:,.0f} bytes a further row",
    )


def starting() -> Iterator[Row]:
    """Yield the start-up times, with warm caches and with cold ones."""
    help_s = statistics.median(process("-m", "sim", "--help").wall_s for _ in range(_REPEATS))
    yield Row("`--help`", f"{help_s:.2f} s", "0.3 s", help_s < 0.3)
    warm_s = statistics.median(run_pass(_ONE_CYCLE)[0].wall_s for _ in range(_REPEATS))
    yield Row("A run of one cycle, caches warm", f"{warm_s:.2f} s", "2 s", warm_s < 2)
    for algorithm in ("greedy", "frugal", "optimal"):
        with tempfile.TemporaryDirectory() as cache:
            cold, _ = run_pass(_ONE_CYCLE, f"--algorithm={algorithm}", environment={"BEAMHOP_CACHE": cache})
        measured = f"{cold.wall_s:.0f} s, {cold.peak_mb:.0f} MB"
        said = "Compiling" in cold.output
        yield Row(f"The same, cold, with `{algorithm}`", measured, "40 s", said and cold.wall_s < 40)


def long_runs() -> Iterator[Row]:
    """Yield the time and the memory of long runs, against runs a tenth as long."""
    shell = {"orbit.kind": "walker", "orbit.satellites": 1584, "orbit.planes": 72, "orbit.phasing": 39}
    overload = {
        **{"orbit.kind": "fixed", "orbit.elevation_deg": 55, "beams.max_lit": 1},
        **{"traffic.model": "poisson", "traffic.demand_mbps": 200, "traffic.deadline_ms": 10_000},
    }
    for case, overrides, minutes in [
        ("A Walker shell of 1,584", {**shell, "orbit.min_elevation_deg": 25}, 90),
        ("Overload with a deadline of 10 s", overload, 50),
    ]:
        short, _ = run_pass({**overrides, "time.duration_s": 6 * minutes})
        long, _ = run_pass({**overrides, "time.duration_s": 60 * minutes})
        measured = ", against ".join(f"{run.wall_s:.1f} s and {run.peak_mb:.0f} MB" for run in (long, short))
        flat = long.peak_mb < 1.05 * short.peak_mb
        yield Row(f"{case}: {minutes} minutes, against {minutes // 10}", measured, "5 % more memory", flat)


def _report(algorithms: str) -> tuple[Cost, float, int]:
    """Return what the report costs, its size in MB, and the cycles of the pass."""
    with tempfile.TemporaryDirectory() as out:
        process("-m", "sim", TOKYO, "--out", out, "--algorithm", algorithms)
        cost = process("-m", "sim", "report", out)
        cycles = json.loads(Path(out, "summary.json").read_bytes())["cycles"]
        return cost, Path(out, "report.html").stat().st_size / 1e6, cycles


cases = (the_tokyo_pass, the_report, starting, long_runs)
