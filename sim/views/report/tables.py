"""The page's tables, as text."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sim.results.metrics import EVOLVING, in_scope
from sim.results.reading import Results
from sim.scenario.schema import Scenario
from sim.views.report.quantities import (
    Quantity,
    in_words,
    of_key,
    sentences,
    varies,
)
from sim.views.report.run import totals
from sim.views.report.selection import Selection
from sim.views.report.style import SILENT, Look, label
from sim.views.report.sweep import Sweep, is_one_number, looks_of, sends_nothing, setting_text, value_text

MOST_ROWS = 500
_OF_CLASSES = [
    *("offered_mbps", "delivered_mbps", "loss_ratio", "outage", "max_user_loss_ratio"),
    *("mean_delay_ms", "p95_delay_ms", "p99_delay_ms", "median_packet_mbps", "p5_packet_mbps"),
]
_NO_GAP = (
    "The bounds of optimal hold for switching at full power, so an algorithm that sets shares has no gap."
)


class TableRow(NamedTuple):
    """One algorithm at one point. `keys` holds what all algorithms of that point have in common."""

    keys: list[str]
    algorithm: str
    colour: str
    cells: list[str]
    point: str  # in words, for a screen that is too narrow for the labels' columns


class PageTable(NamedTuple):
    """Heads and rows, the number of rows cut off, and a note that gives the columns which never vary."""

    keys: list[Quantity]
    heads: list[Quantity]
    rows: list[TableRow]
    left_out: int
    note: str
    labels: int  # how many of the keys say which point a row is of


def of_pass(results: Results) -> PageTable:
    """Return the table of a pass, with a row for each algorithm."""
    rows = totals(results)
    selection = Selection(rows, [results.scenario])
    metrics = selection.shown("headline", "table", *(["comparison"] if len(rows) > 1 else []))
    return _table(_without_idle_delay(rows, results.scenario), selection, metrics, looks_of(rows))


def by_elevation(rows: pd.DataFrame, selection: Selection, looks: Mapping[str, Look]) -> PageTable:
    """Return the headline metrics of a chart's rows, for each band of elevation and algorithm."""
    keys = rows.columns[: list(rows).index("algorithm")].drop("band", errors="ignore")
    varied = [key for key in keys if rows[key].nunique() > 1]
    metrics = [key for key in selection.shown("headline") if key in EVOLVING]
    return _table(rows, selection, metrics, looks, [*varied, "band"])


def answers(sweep: Sweep) -> PageTable | None:
    """Return the main results of a study of one point, or None: a mean over points would describe none."""
    if sweep.axis:
        return None
    rows = _without_idle_delay(sweep.table.drop(columns="realisations"), sweep.scenario)
    return _table(rows, sweep.selection, sweep.selection.shown("headline", "table"), sweep.looks)


def study(sweep: Sweep) -> PageTable:
    """Return the table of a study, with a row for each point and algorithm."""
    metrics = sweep.metrics("headline", "table", "points")
    shared = list(filter(sweep.is_shared, metrics))
    return _table(sweep.table, sweep.selection, metrics, sweep.looks, sweep.keys, shared)


def of_classes(classes: Sweep) -> PageTable:
    """Return the table with a row for each point, class of traffic and algorithm."""
    rows = classes.table.drop(columns="realisations", errors="ignore")
    return _table(rows, classes.selection, _OF_CLASSES, classes.looks, classes.keys)


def _table(
    table: pd.DataFrame,
    selection: Selection,
    metrics: list[str],
    looks: Mapping[str, Look],
    swept: list[str] | None = None,
    shared: list[str] | None = None,
) -> PageTable:
    swept = swept or []
    essential = selection.shown("headline")  # so that power is never read without the service that it bought
    table = _without_void_proofs(table)
    known = [key for key in metrics if key in table and (key in essential or table[key].notna().any())]
    quantities = {key: selection.scaled(key, table[key]) for key in known}
    flat = [key for key in known if key not in essential and _is_flat(table, key)]
    once = [key for key in shared or () if key in known and key not in (*flat, *essential)]
    own = [key for key in known if key not in (*flat, *once)]
    has_runs = "realisations" in table
    listed = table.head(MOST_ROWS)
    heads = [Quantity("Runs")] if has_runs else []
    heads += [quantities[key] for key in own]
    rows = []
    for row, is_silent in zip(listed.to_dict("records"), sends_nothing(listed), strict=True):
        texts = {key: quantities[key].text(row[key], row.get(f"{key}_ci95", np.nan)) for key in known}
        runs = [f"{row['realisations']:,}"] if has_runs else []
        rows.append(
            TableRow(
                keys=[label(value_text(row[key]), 40) for key in swept] + [texts[key] for key in once],
                algorithm=label(row["algorithm"], 60) + (SILENT if is_silent else ""),
                colour=looks[row["algorithm"]].colour,
                cells=runs + [texts[key] for key in own],
                point=", ".join(setting_text(key, row[key]) for key in swept),
            )
        )
    notes = [in_words(quantities[key], [table[key].to_numpy(float)], "in every row") for key in flat]
    if "outage_gap" in known and table["outage_gap"].isna().any() and "radiated_w" in known:
        notes.append(_NO_GAP)
    return PageTable(
        keys=[of_key(key) for key in swept] + [quantities[key] for key in once],
        heads=heads,
        rows=rows,
        left_out=len(table) - len(rows),
        note=sentences(*notes),
        labels=len(swept),
    )


def _is_flat(table: pd.DataFrame, key: str) -> bool:
    """Return whether a column may give way to a note. A bound stays, since it may not be every row's."""
    return len(table) > 1 and key not in in_scope("bound", "gap") and is_one_number(table, key)


def _without_idle_delay(table: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Return a table of one row without its delay, if no bit waited."""
    waited = varies([table["mean_delay_ms"].to_numpy(float), np.array([scenario.time.cycle_ms])])
    if waited or len(table) > 1:
        return table
    return table.drop(columns=["mean_delay_ms", "p95_delay_ms"], errors="ignore")


def _without_void_proofs(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with `proven` emptied in the rows that have no bound.

    Cycles proven one by one say nothing of a run that has no bound.
    """
    if "proven" not in table:
        return table
    has_bound = table.reindex(columns=in_scope("gap")).notna().any(axis=1)
    return table.assign(proven=table["proven"].where(has_bound))
