"""Runs at the ends of their range: the shortest, coldest, widest and longest, and past the limits."""

import statistics
import time
from collections.abc import Iterator, Mapping

import sim
from beamhop import InputError
from tools.benchmarks.measuring import TOKYO, Row, process, run_pass
from tools.benchmarks.passes import first_run, report_of
from tools.benchmarks.scale import REGION

_TOO_LARGE: list[dict[str, object]] = [
    {"beams.count": 10_267},
    {"users.count": 100_001},
    {"beams.count": 9919, "users.count": 100_000, "link.precoder": "mmse"},
]


def starting() -> Iterator[Row]:
    """Yield the time of the help, and of the searches' first runs."""
    help_s = statistics.median(process("-m", "sim", "--help").wall_s for _ in range(5))
    yield Row("`--help`", f"{help_s:.2f} s", "0.3 s", help_s < 0.3)
    yield from map(first_run, ("frugal", "optimal"))


def many_algorithms() -> Iterator[Row]:
    """Yield what further algorithms add to the memory of the Tokyo pass's report."""
    one, _, cycles = report_of("greedy")
    five, _, _ = report_of("greedy,random,full,round_robin,max_queue")
    row_bytes = 1e6 * (five.peak_mb - one.peak_mb) / (4 * cycles)
    yield Row(
        "The report's peak memory, with one algorithm and with five",
        f"{one.peak_mb:.0f} and {five.peak_mb:.0f} MB, {row_bytes:,.0f} bytes a further row",
    )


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


def refusals() -> Iterator[Row]:
    """Yield the longest CPU time until a run that is past a limit is refused."""
    longest_s = max(map(_refusal_s, _TOO_LARGE))
    yield Row("Refusing a run that is past a limit", f"{1000 * longest_s:.0f} ms", "1 s", longest_s < 1)


def _refusal_s(keys: Mapping[str, object]) -> float:
    started_s = time.process_time()
    try:
        sim.run(sim.load(TOKYO, {**REGION, "time.duration_s": 2, **keys}))
    except InputError:
        return time.process_time() - started_s
    raise RuntimeError(f"{keys} is past a limit, but it ran")


cases = (starting, many_algorithms, long_runs, refusals)
