"""Run the bundled studies of docs/findings.md, and rewrite their tables."""

import argparse
import math
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    import sim

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "findings.md"
_PAYLOADS = {"full": "Full illumination", "greedy": "Hopping"}
_MASK = "orbit.min_elevation_deg"
_ALTITUDE = "orbit.altitude_km"
_PAPER_KM = 600


def hopping(jobs: int | None) -> Iterator[str]:
    """Yield the table of loss and power, with a row for each payload and a column for each elevation."""
    study = _run("hopping_or_colours", {}, jobs).study
    yield from _head("Payload", [f"{deg:g}°" for deg in study["orbit.elevation_deg"].unique()])
    for algorithm, payload in _PAYLOADS.items():
        for reuse, rows in study[study["algorithm"] == algorithm].groupby("beams.reuse"):
            cells = [f"{_percent(row, 'loss_ratio')}, {row['power_w']:.0f} W" for _, row in rows.iterrows()]
            yield _line(f"{payload}, {reuse} colour{'' if reuse == 1 else 's'}", cells)


def altitudes(jobs: int | None) -> Iterator[str]:
    """Yield the table of saving and outage: for the same terminals, then for the same SNR at the zenith."""
    study = _run("altitudes", {}, jobs).study
    elevations_deg = study[_MASK].unique().tolist()
    altitudes_km = study[_ALTITUDE].unique().tolist()
    yield from _head("Altitude", [f"{deg:g}°" for deg in elevations_deg])
    for altitude_km in altitudes_km:
        yield _saving_and_outage(f"{altitude_km:,.0f} km", study[study[_ALTITUDE] == altitude_km])
    for altitude_km in altitudes_km:
        if altitude_km != _PAPER_KM:
            gain_db = 20 * math.log10(altitude_km / _PAPER_KM)
            sweep = {_ALTITUDE: [altitude_km], _MASK: elevations_deg}
            rows = _run("altitudes", {"link.terminal_gain_dbi": gain_db, "study.sweep": sweep}, jobs).study
            title = f"{altitude_km:,.0f} km, terminals of {gain_db:.1f} dBi".replace("-", "−")
            yield _saving_and_outage(title, rows)


TABLES = {"hopping": hopping, "altitudes": altitudes}


def main() -> None:
    """Run the studies, then write their tables to the page and print them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=list(TABLES), help="unset: both")
    parser.add_argument("--jobs", type=int, help="the number of worker processes")
    options = parser.parse_args()
    sys.path.insert(0, str(ROOT))
    from tools.pages import replace_part

    for name in [options.study] if options.study else TABLES:
        lines = list(TABLES[name](options.jobs))
        replace_part(PAGE, name, lines)
        print(*lines, "", sep="\n")


def _run(name: str, overrides: Mapping[str, object], jobs: int | None) -> "sim.Results":
    import sim

    results = sim.run(sim.load(ROOT / "scenarios" / f"{name}.toml", overrides), jobs=jobs)
    if results.summary.get("failures"):
        raise SystemExit(f"some realisations of {name}.toml failed, so its table is left as it was")
    return results


def _saving_and_outage(title: str, rows: pd.DataFrame) -> str:
    cells = [f"{_percent(row, 'saving_vs_full')}<br>{_percent(row, 'outage')}" for _, row in rows.iterrows()]
    return _line(title, cells)


def _percent(row: "pd.Series[float]", metric: str) -> str:
    return f"{100 * row[metric]:.1f} ± {100 * row[f'{metric}_ci95']:.1f} %"


def _head(title: str, columns: list[str]) -> Iterator[str]:
    yield _line(title, columns)
    yield "|---|" + "--:|" * len(columns)


def _line(title: str, cells: list[str]) -> str:
    return f"| {' | '.join([title, *cells])} |"


if __name__ == "__main__":
    main()
