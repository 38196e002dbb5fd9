"""Studies of the paper's cases, which the sections on schedulers share."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

import sim
from tools import ROOT

SEVEN = ROOT / "scenarios" / "paper" / "seven_high.toml"  # 4 slots, 10 users at 100 Mbit/s
NINETEEN = ROOT / "scenarios" / "paper" / "nineteen_low.toml"  # 10 slots, 25 users at 10 Mbit/s
ELEVATION = "orbit.elevation_deg"
DEMAND = "traffic.demand_mbps"
PRECODER = "link.precoder"


def drops(
    path: Path,
    algorithms: Sequence[str],
    count: int,
    keys: Mapping[str, object],
    sweep: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    """Run `count` user drops, and return a row for each realisation and algorithm.

    There is one worker, so that decisions do not compete for a core.
    """
    scenario = sim.load(path, {**keys, "study": {"realisations": count, "sweep": sweep or {}}})
    results = sim.run(scenario, algorithms, jobs=1)
    if results.summary.get("failures"):
        raise RuntimeError(results.summary["failures"][0]["error"])
    return results.realisations


@functools.cache
def under_load(precoder: str, demand_mbps: int, elevation_deg: int) -> pd.DataFrame:
    """Return the realisations of frugal and greedy on 19 beams with 100 users."""
    keys = {"users.count": 100, PRECODER: precoder, DEMAND: demand_mbps, ELEVATION: elevation_deg}
    return drops(NINETEEN, ["frugal", "greedy"], 500 if precoder == "none" else 200, keys)
