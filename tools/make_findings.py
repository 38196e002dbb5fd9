"""Run the bundled studies of docs/findings.md and docs/power.md, and rewrite their tables."""

import argparse
import math
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

if TYPE_CHECKING:
    import sim

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
_PAYLOADS = {"full": "Full illumination", "greedy": "Hopping"}
_MASK = "orbit.min_elevation_deg"
_ALTITUDE = "orbit.altitude_km"
_PAPER_KM = 600
_ELEVATION = "orbit.elevation_deg"
_AMPLIFIERS = {1: "Constant efficiency", 0.5: "Class B"}


class Step(NamedTuple):
    """The rows of power_steps.toml that make one step, and their look. Each keeps the steps before it."""

    title: str
    colour: str
    marker: str
    algorithm: str
    allocation: str = "round_robin"
    deadline_ms: float = 10


_STEPS = (
    Step("Full illumination", "#666666", "h", "full"),
    Step("Hopping", "#0072b2", "o", "greedy"),
    Step("+ power", "#d55e00", "d", "joint"),
    Step("+ allocation", "#cc79a7", "s", "joint", "by_need"),
    Step("+ waiting", "#009e73", "^", "joint", "by_need", 50),
)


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


def steps(jobs: int | None) -> Iterator[str]:
    """Draw the figure of what each step saves, and yield its table of power and outage."""
    study = _run("power_steps", {}, jobs).study
    _draw_steps(study)
    yield from _head("Step", [f"{deg:g}°" for deg in study[_ELEVATION].unique()])
    for exponent in _AMPLIFIERS:
        for step in _STEPS:
            if exponent == 1 or step.algorithm == "joint":
                rows = _rows_of(study, step, exponent)
                cells = [f"{_watts(row)}<br>{_percent(row, 'outage')}" for _, row in rows.iterrows()]
                yield _line(step.title + ("" if exponent == 1 else ", class B"), cells)


def margin(jobs: int | None) -> Iterator[str]:
    """Yield the table of what the margin of `joint` costs and buys on an outdated channel."""
    labels = {f"margin_{db}": db for db in (0, 1, 2, 3, 6)}
    settings: dict[str, object] = {
        "orbit": {"kind": "fixed", "elevation_deg": 55},
        "link": {"coherence_ms": 50, "csi_delay_ms": 10},
        "time": {"duration_s": 0.05, "warmup_s": 0.01},
        "scheduler.algorithms": [*(f"joint as {label}" for label in labels), "greedy"],
        **{f"scheduler.{label}.margin_db": db for label, db in labels.items()},
        "study.realisations": 40,
    }
    yield from _head("Algorithm", ["Power", "Outage", "Loss ratio"])
    for _, row in _run("tokyo_pass", settings, jobs).study.iterrows():
        name = row["algorithm"]
        title = f"`joint`, {labels[name]} dB" if name in labels else f"`{name}`"
        yield _line(title, [_watts(row), _percent(row, "outage"), _percent(row, "loss_ratio")])


def overload(jobs: int | None) -> Iterator[str]:
    """Yield the table of power, outage and throughput where few users can be served."""
    settings = {
        "orbit": {"kind": "fixed", "elevation_deg": 25},
        "link.precoder": "none",
        "users.count": 100,
        "traffic.demand_mbps": 30,
        "scheduler.algorithms": ["greedy", "frugal", "joint"],
        "study.realisations": 50,
    }
    yield from _head("Algorithm", ["Power", "Outage", "Throughput"])
    for _, row in _run("tokyo_pass", settings, jobs).study.iterrows():
        throughput = f"{row['delivered_mbps']:,.0f} ± {row['delivered_mbps_ci95']:.0f} Mbit/s"
        yield _line(f"`{row['algorithm']}`", [_watts(row), _percent(row, "outage"), throughput])


TABLES = {"hopping": hopping, "altitudes": altitudes, "steps": steps, "margin": margin, "overload": overload}
_PAGES = {"margin": "power.md", "overload": "power.md"}


def main() -> None:
    """Run the studies, then write their tables to their pages and print them."""
    sys.path.insert(0, str(ROOT))
    from tools import japan_findings
    from tools.pages import replace_part

    tables = TABLES | japan_findings.TABLES
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(tables)}; unset: all")
    parser.add_argument("--jobs", type=int, help="the number of worker processes")
    options = parser.parse_args()
    if unknown := set(options.studies) - set(tables):
        parser.error(f"there is no study {unknown.pop()}")
    for name in options.studies or tables:
        lines = list(tables[name](options.jobs))
        replace_part(DOCS / _PAGES.get(name, "findings.md"), name, lines)
        print(*lines, "", sep="\n")


def _run(name: str, overrides: Mapping[str, object], jobs: int | None) -> "sim.Results":
    import sim

    results = sim.run(sim.load(ROOT / "scenarios" / f"{name}.toml", overrides), jobs=jobs)
    if results.summary.get("failures"):
        raise SystemExit(f"some realisations of {name}.toml failed, so its table is left as it was")
    return results


def _rows_of(study: pd.DataFrame, step: Step, exponent: float) -> pd.DataFrame:
    keys = ["algorithm", "link.allocation", "traffic.deadline_ms", "power.back_off_exponent"]
    return study[(study[keys] == [step.algorithm, step.allocation, step.deadline_ms, exponent]).all(axis=1)]


def _draw_steps(study: pd.DataFrame) -> None:
    from sim.views.report import style

    with style.styled():
        figure, (*of_power, of_outage) = style.panels(3, 2.7, 3, 2 * style.COLUMN_IN, sharex=True)
        for step in _STEPS:
            look: dict[str, Any] = {"color": step.colour, "marker": step.marker, "mfc": "none"}
            for axes, exponent in zip(of_power, _AMPLIFIERS, strict=True):
                rows = _rows_of(study, step, exponent)
                line = "-" if exponent == 1 else "--"
                for own, metric, scale in ((axes, "power_w", 1), (of_outage, "outage", 100)):
                    means, widths = scale * rows[[metric, f"{metric}_ci95"]].to_numpy(float).T
                    own.errorbar(rows[_ELEVATION], means, widths, ls=line, **look)
        for axes, (exponent, amplifier) in zip(of_power, _AMPLIFIERS.items(), strict=True):
            axes.set(title=f"{amplifier} (exponent {exponent:g})", yscale="log", ylabel="Power (W)")
            axes.set_ylim(study["power_w"].min() / 1.5, study["power_w"].max() * 1.5)
            axes.yaxis.set_major_formatter("{x:,g}")
        of_outage.set(title="Both (class B dashed)", ylabel="Outage (%)")
        for axes in (*of_power, of_outage):
            axes.set(xlabel="Elevation (°)", xticks=study[_ELEVATION].unique())
        keys = [style.key_line(step.title, step.colour, marker=step.marker, mfc="none") for step in _STEPS]
        style.legend(figure, keys)
        figure.savefig(DOCS / "images" / "power_steps.png", dpi=200)


def _watts(row: "pd.Series[float]") -> str:
    return f"{row['power_w']:,.0f} ± {row['power_w_ci95']:.0f} W"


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
