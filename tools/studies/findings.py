"""Run the manual's studies, and rewrite their tables and plots."""

import argparse
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

import sim
from tools import ROOT
from tools.docs.pages import page_with, replace_part
from tools.studies import exclusion, japan, plots, year

_PAYLOADS = {"full": "Full illumination", "greedy": "Hopping"}
_MASK = "orbit.min_elevation_deg"
_ALTITUDE = "orbit.altitude_km"
_PAPER_KM = 600
_ELEVATION = "orbit.elevation_deg"
_PERIOD = "signalling.period_ms"
_AMPLIFIERS = {1: "", 0.5: ", class B"}
_HEADINGS = {
    "power_w": "Power, W",
    "saving_vs_full": "Saving, %",
    "outage": "Outage, %",
    "loss_ratio": "Loss ratio, %",
    "delivered_mbps": "Throughput, Mbit/s",
    "handovers_per_hour": "Handovers an hour",
    "mean_delay_ms": "Delay, ms",
    "coverage_ratio": "Covered cells, %",
    "median_packet_mbps": "Median packet throughput, Mbit/s",
    "peak_satellite_w": "Peak, W",
}


class Step(NamedTuple):
    """The rows of power_steps.toml that make one step. Each keeps the steps before it."""

    title: str
    algorithm: str
    allocation: str = "round_robin"
    deadline_ms: float = 10


_STEPS = (
    Step("Full illumination", "full"),
    Step("Hopping", "greedy"),
    Step("+ power", "joint"),
    Step("+ allocation", "joint", "by_need"),
    Step("+ waiting", "joint", "by_need", 50),
)


def hopping(jobs: int | None) -> Iterator[str]:
    """Yield the tables of loss and power, with a row for each payload and a column for each elevation."""
    study = _run("hopping_or_colours", {}, jobs).study
    lines = {
        f"{payload}, {reuse} colour{'' if reuse == 1 else 's'}": rows
        for algorithm, payload in _PAYLOADS.items()
        for reuse, rows in study[study["algorithm"] == algorithm].groupby("beams.reuse")
    }
    yield from _against(lines, _ELEVATION, "loss_ratio")
    yield ""
    yield from _against(lines, _ELEVATION, "power_w", interval=False)


def altitudes(jobs: int | None) -> Iterator[str]:
    """Yield the table of the saving: for the same terminals, then for the same SNR at the zenith."""
    study = _run("altitudes", {}, jobs).study
    elevations_deg = study[_MASK].unique().tolist()
    altitudes_km = study[_ALTITUDE].unique().tolist()
    lines = {f"{km:,.0f} km": study[study[_ALTITUDE] == km] for km in altitudes_km}
    for altitude_km in altitudes_km:
        if altitude_km != _PAPER_KM:
            gain_db = 20 * math.log10(altitude_km / _PAPER_KM)
            sweep = {_ALTITUDE: [altitude_km], _MASK: elevations_deg}
            rows = _run("altitudes", {"link.terminal_gain_dbi": gain_db, "study.sweep": sweep}, jobs).study
            lines[f"{altitude_km:,.0f} km, {gain_db:.1f} dBi".replace("-", "−")] = rows
    yield from _against(lines, _MASK, "saving_vs_full")
    yield ""
    for title, rows in lines.items():
        if (worst := rows["outage"].max()) > 0.01:
            yield f"Outage is over 1 % in the row {title}, where it reaches {100 * worst:.0f} %."


def steps(jobs: int | None) -> Iterator[str]:
    """Yield the tables of power and outage after each step."""
    study = _run("power_steps", {}, jobs).study
    lines = {
        step.title + amplifier: _rows_of(study, step, exponent)
        for exponent, amplifier in _AMPLIFIERS.items()
        for step in _STEPS
        if exponent == 1 or step.algorithm == "joint"
    }
    smaller = {"link.tx_power_w": 20, "scheduler.algorithms": ["greedy"]}
    sweep = {_ELEVATION: study[_ELEVATION].unique()}
    lines["Hopping, 20 W beams"] = _run("power_steps", {**smaller, "study.sweep": sweep}, jobs).study
    yield from _against(lines, _ELEVATION, "power_w")
    yield ""
    yield from _against(
        {title: rows for title, rows in lines.items() if "class B" not in title}, _ELEVATION, "outage"
    )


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
    metrics = ("power_w", "outage", "loss_ratio")
    yield from _head("Algorithm", [_HEADINGS[metric] for metric in metrics])
    for _, row in _run("tokyo_pass", settings, jobs).study.iterrows():
        name = row["algorithm"]
        title = f"`joint`, {labels[name]} dB" if name in labels else f"`{name}`"
        yield _line(title, [_cell(row, metric) for metric in metrics])


def handover(jobs: int | None) -> Iterator[str]:
    """Yield the table of handovers, power and outage under each elevation mask."""
    yield from _head("Mask", [_HEADINGS[metric] for metric in ("handovers_per_hour", "power_w", "outage")])
    for _, row in _run("tokyo_constellation", {}, jobs).study.iterrows():
        outage = _cell(row, "outage", percent_decimals=2 if row["outage"] < 0.01 else 1)
        cells = [_cell(row, "handovers_per_hour", interval=False), _cell(row, "power_w"), outage]
        yield _line(f"{row[_MASK]:g}°", cells)


def median_weather(jobs: int | None) -> Iterator[str]:
    """Yield the table of the lowest masks, in weather that half of the year exceeds."""
    settings = {"atmosphere.exceedance_percent": 50, "time.cycle_ms": 500, "orbit.interruption_ms": 0}
    metrics = ("power_w", "outage")
    yield from _head("Mask", [_HEADINGS[metric] for metric in metrics])
    for _, row in _run(
        "tokyo_constellation", {**settings, "study.sweep": {_MASK: [10, 20]}}, jobs
    ).study.iterrows():
        yield _line(f"{row[_MASK]:g}°", [_cell(row, metric, percent_decimals=2) for metric in metrics])


def load(jobs: int | None) -> Iterator[str]:
    """Yield the tables of loss and delay, with a column for each offered load."""
    lines = {
        f"`{name}`": rows for name, rows in _run("load", {}, jobs).study.groupby("algorithm", sort=False)
    }
    yield from _tables(lines, "traffic.scale", " Gbit/s", ("loss_ratio", "mean_delay_ms"))


def urgency(jobs: int | None) -> Iterator[str]:
    """Yield the table of power, and of each class's delay, with voice urgent and not."""
    results = _run("voice_and_files", {}, jobs)
    key = "traffic.classes.voice.deadline_ms"
    by_class = {
        (row[key], row["algorithm"], row["traffic_class"]): row for _, row in results.by_class.iterrows()
    }
    columns = [(own, "mean_delay_ms") for own in ("voice", "files")]
    heads = [_HEADINGS[metric].replace(",", f" of {own},") for own, metric in columns]
    yield from _head("Voice deadline", [_HEADINGS["power_w"], *heads])
    for _, row in results.study.sort_values("algorithm", kind="stable").iterrows():
        cells = [_cell(by_class[row[key], row["algorithm"], own], metric) for own, metric in columns]
        yield _line(f"`{row['algorithm']}`, {row[key]:,g} ms", [_cell(row, "power_w"), *cells])
    yield from ("", _most_lost(results.by_class))


def visits(jobs: int | None) -> Iterator[str]:
    """Yield the tables of the saving under each period: of `greedy`, and of `max_weight` with waiting."""
    study = _run("visited_cells", {}, jobs).study
    unvisited = _run("visited_cells", {f"study.sweep.{_PERIOD}": None}, jobs).study
    for algorithm, deadline_ms in (("greedy", 10), ("max_weight", 100)):
        own = f"algorithm == '{algorithm}' and `traffic.deadline_ms` == {deadline_ms}"
        lines = {"No signalling": unvisited.query(own)}
        lines |= {f"Every {ms:g} ms": rows for ms, rows in list(study.query(own).groupby(_PERIOD))[::-1]}
        head, *rows = _against(lines, _ELEVATION, "saving_vs_full")
        yield from (
            head.replace("Saving,", f"Saving of `{algorithm}`, {deadline_ms} ms deadline,"),
            *rows,
            "",
        )
        yield from (_most_lost(pd.concat(lines.values())), "")


def _most_lost(rows: pd.DataFrame) -> str:
    percent = max(math.ceil(10_000 * rows["loss_ratio"].max()), 1) / 100
    return f"No point of that table loses over {percent:g} % of its bits."


def s_band(jobs: int | None) -> Iterator[str]:
    """Yield the tables of coverage, power and throughput, with a column for each period."""
    lines = {
        f"{cap} beams": rows for cap, rows in _run("s_band_cells", {}, jobs).study.groupby("beams.max_lit")
    }
    yield from _tables(
        lines, _PERIOD, " ms", ("coverage_ratio", "power_w", "delivered_mbps", "median_packet_mbps")
    )


_STUDIES = (
    hopping,
    altitudes,
    steps,
    margin,
    handover,
    median_weather,
    load,
    urgency,
    visits,
    s_band,
)
TABLES = {table.__name__: table for table in _STUDIES}


def main() -> None:
    """Run the studies, then write their tables to their pages, print them, and draw their plots."""
    tables = TABLES | japan.TABLES | exclusion.TABLES | year.TABLES
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(tables)}; unset: all")
    parser.add_argument("--jobs", type=int, help="the number of worker processes")
    parser.add_argument("--redraw", action="store_true", help="only draw the plots, from their tables")
    options = parser.parse_args()
    if unknown := set(options.studies) - set(tables):
        parser.error(f"there is no study {unknown.pop()}")
    if options.redraw:
        for name in plots.PLOTS:
            plots.draw(name, page_with(name))
        return
    for name in options.studies or tables:
        lines = list(tables[name](options.jobs))
        replace_part(page_with(name), name, lines)
        print(*lines, "", sep="\n")
        if name in plots.PLOTS:
            plots.draw(name, page_with(name))


def _run(name: str, overrides: Mapping[str, object], jobs: int | None) -> sim.Results:
    results = sim.run(sim.load(ROOT / "scenarios" / f"{name}.toml", overrides), jobs=jobs)
    if results.summary.get("failures"):
        raise SystemExit(f"some realisations of {name}.toml failed, so its table is left as it was")
    return results


def _rows_of(study: pd.DataFrame, step: Step, exponent: float) -> pd.DataFrame:
    keys = ["algorithm", "link.allocation", "traffic.deadline_ms", "power.back_off_exponent"]
    return study[(study[keys] == [step.algorithm, step.allocation, step.deadline_ms, exponent]).all(axis=1)]


def _against(
    lines: Mapping[str, pd.DataFrame], key: str, metric: str, *, interval: bool = True, unit: str = "°"
) -> Iterator[str]:
    """Yield a table of one metric, with a row for each line and a column for each value of the key."""
    yield from _head(_HEADINGS[metric], [f"{value:g}{unit}" for value in next(iter(lines.values()))[key]])
    for title, rows in lines.items():
        yield _line(title, [_cell(row, metric, interval=interval) for _, row in rows.iterrows()])


def _tables(lines: Mapping[str, pd.DataFrame], key: str, unit: str, metrics: Sequence[str]) -> Iterator[str]:
    for place, metric in enumerate(metrics):
        if place:
            yield ""
        yield from _against(lines, key, metric, interval=metric != "coverage_ratio", unit=unit)


def _cell(row: "pd.Series[float]", metric: str, *, interval: bool = True, percent_decimals: int = 1) -> str:
    scale, decimals = (100, percent_decimals) if _HEADINGS[metric].endswith("%") else (1, 0)
    decimals = {"mean_delay_ms": 1, "median_packet_mbps": 2}.get(metric, decimals)
    columns = [metric, f"{metric}_ci95"] if interval else [metric]
    return " ± ".join(f"{scale * row[column]:,.{decimals}f}" for column in columns)


def _head(title: str, columns: list[str]) -> Iterator[str]:
    yield _line(title, columns)
    yield "|---|" + "--:|" * len(columns)


def _line(title: str, cells: list[str]) -> str:
    return f"| {' | '.join([title, *cells])} |"


if __name__ == "__main__":
    main()
