"""Run scenarios/compare_algorithms.toml, and rewrite the tables of docs/studies/comparison.md."""

import argparse
import os
import platform
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import sim
from tools import ROOT
from tools.docs.pages import replace_part

SCENARIO = ROOT / "scenarios" / "compare_algorithms.toml"
PAGE = ROOT / "docs" / "studies" / "comparison.md"
_HEAD = (
    "| Algorithm | Power, W | Outage, % | Gap, W | Gap, points | Decision, ms |",
    "|---|--:|--:|--:|--:|--:|",
)
_BEAMS_PER_SLOT = [1, 2, 3, 4, 5, 6, 8, 19]
_GRIDS = {
    "max_queue": {"beams_per_slot": _BEAMS_PER_SLOT, "spacing_km": [0, 60, 80, 100, 120]},
    "proportional_fair": {"beams_per_slot": _BEAMS_PER_SLOT},
    "round_robin": {"beams_per_slot": _BEAMS_PER_SLOT},
}
_OUTAGE_SLACK = 0.005


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true", help="only find the baselines' best settings")
    if parser.parse_args().tune:
        tune()
    else:
        compare()


def compare() -> None:
    """Run the comparison, then write its table to the page and print it."""
    # One worker, so that decisions do not compete for a core.
    results = sim.run(SCENARIO, jobs=1)
    if results.summary.get("failures"):
        raise SystemExit(f"some realisations failed, so {PAGE.name} is left as it was")
    lines = list(_lines(results.study))
    replace_part(PAGE, "comparison", lines)
    print(*lines, sep="\n")


def _lines(study: pd.DataFrame) -> Iterator[str]:
    for elevation_deg, rows in study.groupby("orbit.elevation_deg", sort=False):
        proven = rows["proven"].max()  # the other algorithms have none
        yield f"At {elevation_deg:g}°, where `optimal` proved {100 * proven:.0f} % of its answers:"
        yield ""
        yield from _HEAD
        by_name = {row["algorithm"]: row for _, row in rows.iterrows()}
        for name in [name for name in by_name if not name[-1].isdigit()]:
            yield _line(name, by_name.get(f"{name}_{elevation_deg:g}", by_name[name]))
        yield ""
    yield f"Times are from {_processor()}, {os.cpu_count()} cores, with one worker."


def _line(name: str, row: "pd.Series[float]") -> str:
    cells = (
        f"`{name}`",
        f"{row['power_w']:.0f} ± {row['power_w_ci95']:.0f}",
        f"{100 * row['outage']:.2f} ± {100 * row['outage_ci95']:.2f}",
        f"{row['power_gap_w']:.1f}".replace("nan", "–"),
        f"{100 * row['outage_gap']:.2f}",
        f"{row['decision_us'] / 1000:.3f}",
    )
    return f"| {' | '.join(cells)} |"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text(encoding="utf-8")) if info.exists() else None
    return named[1] if named else platform.machine()


def tune() -> None:
    """Print each baseline's cheapest setting within half a point of the least outage, on other drops."""
    for name, grid in _GRIDS.items():
        keys = {f"scheduler.{name}.{option}": values for option, values in grid.items()}
        overrides = {f"study.sweep.{key}": values for key, values in keys.items()}
        scenario = sim.load(SCENARIO, {"seed": 2, **overrides})
        for elevation_deg, rows in sim.run(scenario, [name]).study.groupby("orbit.elevation_deg"):
            near = rows[rows["outage"] <= rows["outage"].min() + _OUTAGE_SLACK]
            print(
                f"{elevation_deg}°:",
                near.nsmallest(1, "power_w")[[*keys, "power_w", "outage"]].to_dict("records"),
            )


if __name__ == "__main__":
    main()
