"""How soon frugal and max_weight decide."""

import itertools
from collections.abc import Iterator

import pandas as pd

from tools.benchmarks.drops import under_load
from tools.benchmarks.measuring import Row
from tools.studies.waiting import CASES, Case


def frugal_under_load() -> Iterator[Row]:
    """Yield frugal's median and 99th-percentile decision times with 100 users."""
    for precoder, (demand, elevation) in itertools.product(("none", "mmse"), ((10, 55), (30, 25))):
        times_ms = decision_ms(under_load(precoder, demand, elevation), "frugal")
        median_ms, p99_ms = times_ms.quantile([0.5, 0.99])
        case = f"frugal, 100 users at {demand} Mbit/s, {elevation}°, `{precoder}`"
        measured = f"median {median_ms:.1f} ms, 99 % within {p99_ms:.1f} ms"
        if precoder == "none":
            yield Row(case, measured, "99 % under 10 ms", p99_ms < 10)
        else:
            yield Row(case, measured)


def max_weight_on_nineteen_beams() -> Iterator[Row]:
    """Yield max_weight's median decision times with 25 users."""
    passing = Case("the Tokyo pass", "tokyo_pass", {"time.cycle_ms": 200})
    patient = {"traffic.deadline_ms": 10_000, "time.warmup_s": 0, "time.duration_s": 5}
    light = CASES["light"]
    for case in (passing, light, Case("55°, 10 s", light.file, {**light.keys, **patient})):
        median_ms = decision_ms(case.run(["max_weight"]).cycles, "max_weight").median()
        title = f"max_weight, 19 beams, 25 users, {case.title}"
        yield Row(title, f"median {median_ms:.2f} ms", "under 1 ms", median_ms < 1)


def max_weight_on_japan() -> Iterator[Row]:
    """Yield max_weight's median decision times beside greedy's."""
    for case in (CASES["dishes"], CASES["handsets"]):
        cycles = case.run(["greedy", "max_weight"]).cycles
        median_ms = decision_ms(cycles, "max_weight").median()
        ratio = median_ms / decision_ms(cycles, "greedy").median()
        measured = f"median {median_ms:.0f} ms, {ratio:.1f} times `greedy`'s"
        yield Row(f"max_weight, {case.title}", measured, "at most 3 times", ratio <= 3)


def decision_ms(rows: pd.DataFrame, algorithm: str) -> "pd.Series[float]":
    return rows.loc[rows["algorithm"] == algorithm, "decision_us"] / 1000


cases = (frugal_under_load, max_weight_on_nineteen_beams, max_weight_on_japan)
