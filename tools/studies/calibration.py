"""Rerun the 15 calibration cases of 3GPP TR 38.821, and rewrite their part of docs/validation.md."""

import argparse
import sys
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import sim
from beamhop.arrays import Floats
from sim.views.report.style import COLUMN_IN, INK, key_line, legend, panels, styled
from tools import ROOT
from tools.docs.pages import replace_part
from tools.studies.calibration_cases import CASES, PERCENTILES, Case

SCENARIO = ROOT / "scenarios" / "3gpp" / "calibration.toml"
QUANTITIES = {"coupling_loss_db": "Coupling loss", "sir_db": "SIR", "sinr_db": "SINR"}
TOLERANCE_DB = 0.5
_INNER_BEAMS = 19
PAGE = ROOT / "docs" / "validation.md"
PICTURE = ROOT / "docs" / "images" / "calibration.png"
DROPS = 20
_REUSE_COLOURS = {1: "#0072b2", 3: "#d55e00", 4: "#009e73"}
_CURVE_PERCENT = np.linspace(0.2, 99.8, 250)


def measure(case: Case, drops: int) -> pd.DataFrame:
    """Return a row for each user of the inner beams, with its `drop` and the quantities."""
    overrides = case.overrides(sim.load(SCENARIO).link.subbands)
    runs = (
        sim.run(sim.load(SCENARIO, overrides | {"seed": drop})).snapshots.assign(drop=drop)
        for drop in range(drops)
    )
    users = pd.concat([run[run["beam"] < _INNER_BEAMS] for run in runs], ignore_index=True)
    users["sir_db"] = users["sinr_db"] + 10 * np.log10(1 + 1 / users["interference_over_noise"])
    return users[["drop", *QUANTITIES]]


def percentiles_db(users: pd.DataFrame) -> Floats:
    """Return the users' percentiles, as (quantity, percentile)."""
    return np.array([np.percentile(users[name], PERCENTILES) for name in QUANTITIES])


def differences_db(case: Case, users: pd.DataFrame) -> Floats:
    """Return our percentiles less 3GPP's, as (quantity, percentile)."""
    published_db: Floats = np.array([getattr(case, name) for name in QUANTITIES])
    return percentiles_db(users) - published_db


def standard_error_db(users: pd.DataFrame) -> float:
    """Return the largest standard error of any percentile, from its spread between the drops."""
    by_drop = np.array([percentiles_db(drop) for _, drop in users.groupby("drop")])
    return float(by_drop.std(axis=0, ddof=1).max() / np.sqrt(len(by_drop)))


def table(found: Mapping[int, pd.DataFrame]) -> Iterator[str]:
    """Yield the lines of the table, after a summary. `found` has each case's users, by its number."""
    largest_db = {number: abs(differences_db(CASES[number], users)).max() for number, users in found.items()}
    worst = max(largest_db, key=lambda number: largest_db[number])
    error_db = max(map(standard_error_db, found.values()))
    yield (
        f"The largest of the {len(found) * len(QUANTITIES) * len(PERCENTILES)} differences is "
        f"**{largest_db[worst]:.2f} dB**, in case {worst}. A case has {found[worst]['drop'].nunique()} drops "
        f"and about {round(len(found[worst]), -3):,} users that count,"
    )
    yield f"and no percentile has a standard error over {error_db:.2f} dB."
    yield "Each cell gives the 5, 50 and 95 % points in dB, with 3GPP's below ours."
    yield ""
    yield f"| Case | Satellite | Colours | {' | '.join(QUANTITIES.values())} | Largest difference |"
    yield "|--:|---|--:|--:|--:|--:|--:|"
    for number, users in found.items():
        case = CASES[number]
        cells = " | ".join(
            "<br>".join(" / ".join(f"{db:.1f}" for db in points) for points in (ours, getattr(case, name)))
            for name, ours in zip(QUANTITIES, percentiles_db(users), strict=True)
        ).replace("-", "−")
        satellite = f"{case.satellite.name}, {case.satellite.band.name}"
        yield f"| {number} | {satellite} | {case.reuse} | {cells} | {largest_db[number]:.2f} |"


def distributions(found: Mapping[int, pd.DataFrame]) -> Figure:
    """Return the distributions, with a row for each satellite and 3GPP's percentiles as circles."""
    satellites = list(dict.fromkeys(CASES[number].satellite for number in found))
    columns = len(QUANTITIES)
    figure, grid = panels(
        len(satellites) * columns, 1.35 * len(satellites), columns, 2 * COLUMN_IN, sharey=True
    )
    for number, users in found.items():
        case = CASES[number]
        first = satellites.index(case.satellite) * columns
        colour = _REUSE_COLOURS[case.reuse]
        grid[first].set_ylabel(f"{case.satellite.name}, {case.satellite.band.name}\nUsers below (%)")
        for axes, name in zip(grid[first : first + columns], QUANTITIES, strict=True):
            axes.plot(np.percentile(users[name], _CURVE_PERCENT), _CURVE_PERCENT, color=colour)
            axes.plot(getattr(case, name), PERCENTILES, "o", color=colour, fillstyle="none", markersize=5)
    for axes, title in zip(grid[-columns:], QUANTITIES.values(), strict=True):
        axes.set_xlabel(f"{title} (dB)")
    entries = [key_line(f"Reuse {reuse}", colour) for reuse, colour in _REUSE_COLOURS.items()]
    legend(figure, [*entries, key_line("3GPP", INK, marker="o", fillstyle="none", linestyle="none")])
    return figure


def main() -> int:
    """Run the command, and return 1 if any percentile is further from 3GPP's than the tolerance."""
    argparse.ArgumentParser(description=__doc__).parse_args()

    found = {}
    met = True
    for number, case in CASES.items():
        found[number] = measure(case, DROPS)
        largest_db = abs(differences_db(case, found[number])).max()
        met &= largest_db <= TOLERANCE_DB
        print(f"Case {number}: the largest difference is {largest_db:.2f} dB", flush=True)
    replace_part(PAGE, "calibration", table(found))
    with styled():
        distributions(found).savefig(PICTURE, dpi=150)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
