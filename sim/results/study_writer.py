"""Save a study as its work arrives, and pick a saved one up again."""

import heapq
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sim.results import layout, tables
from sim.results.folder import SAVE_EVERY_S, remove, write, write_summary
from sim.results.reading import read_realisations, read_summary
from sim.study.ledger import Entry, Ledger

_MOST_FAILURES = 100  # listed in the summary
_WORK_A_SUMMARY = 10  # the study gets this many times the time that study.csv took to write


class StudyWriter:
    """realisations.parquet is a folder of parts until the study is complete, and then one sorted file."""

    def __init__(self, folder: Path, ledger: Ledger) -> None:
        self._folder, self._ledger = folder, ledger
        self._path = folder / layout.REALISATIONS
        self._whole = folder / layout.WHOLE
        self._started_s = self._saved_s = self._summary_due_s = time.monotonic()
        self._entries: list[Entry] = []
        self._parts = max((int(part.stem[5:]) + 1 for part in self._path.glob("part-*.parquet")), default=0)
        if (folder / layout.SUMMARY).exists():
            self._started_s -= read_summary(folder)["wall_s"]
        if self._parts or self._path.is_file() or self._whole.exists():
            ledger.restart(read_realisations(self._path))
        else:
            self._save_part()  # empty, so that the results open from the start
        if not ledger.done.all():
            self._summarise()

    def add(self, entry: Entry) -> None:
        self._ledger.add(entry)
        self._entries.append(entry)

    def save_if_due(self) -> None:
        if self._entries and time.monotonic() >= self._saved_s + SAVE_EVERY_S:
            self._save_part()
            if time.monotonic() >= self._summary_due_s:
                self._summarise()

    def finish(self) -> None:
        ledger = self._ledger
        if self._entries:
            self._save_part()
        if ledger.done.sum() + len(ledger.failures) == ledger.done.size:
            rows = read_realisations(self._path)
            ledger.restart(rows)
            if ledger.done.all():
                tables.save(self._whole, _arrow(rows))
                remove(self._path)
                self._whole.replace(self._path)
        self._summarise(complete=bool(ledger.done.all()))

    def _save_part(self) -> None:
        tables.save_part(self._path, _arrow(self._ledger.rows(self._entries)), self._parts)
        self._entries, self._parts, self._saved_s = [], self._parts + 1, time.monotonic()

    def _summarise(self, complete: bool = False) -> None:
        ledger, now_s = self._ledger, time.monotonic()
        table, done = ledger.table(), ledger.done.sum(axis=1)
        write(self._folder / layout.STUDY, _csv(table))
        cycles = done * [setup.cycles for setup in ledger.setups]
        first_rows = np.cumsum([0, *(len(setup.names) for setup in ledger.setups[:-1])])
        means: Any = table.groupby("algorithm", sort=False)[ledger.figures].mean()
        write_summary(
            self._folder,
            ledger.scenario,
            kind="study",
            complete=complete,
            points=len(ledger.setups),
            realisations_done=int(done.sum()),
            realisations_planned=ledger.done.size,
            realisations_failed=len(ledger.failures),
            cycles=int(cycles.sum()),
            simulated_s=float(cycles @ [setup.scenario.time.cycle_s for setup in ledger.setups]),
            wall_s=now_s - self._started_s,
            handovers=round(np.nansum(table["handovers"].to_numpy()[first_rows] * done)),
            algorithms=means.rename(columns={"power_w": "mean_power_w"}).to_dict("index"),
            failures=[self._failure(*place) for place in heapq.nsmallest(_MOST_FAILURES, ledger.failures)],
        )
        self._summary_due_s = now_s + _WORK_A_SUMMARY * (time.monotonic() - now_s)

    def _failure(self, point: int, realisation: int) -> dict[str, Any]:
        return {
            "at": self._ledger.points[point].values,
            "realisation": realisation,
            "seed": self._ledger.seed(point, realisation),
            "error": self._ledger.failures[point, realisation],
        }


def _arrow(rows: pd.DataFrame) -> pa.Table:
    """Before pandas 3 an empty column of text has no type, and its part would not match the others."""
    table = pa.Table.from_pandas(rows, preserve_index=False)
    fields = [field.with_type(pa.string()) if field.type == pa.null() else field for field in table.schema]
    return table.cast(pa.schema(fields, table.schema.metadata))


def _csv(table: pd.DataFrame) -> bytes:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    safe = table.copy()
    for key in table.select_dtypes(exclude=["number", "bool"]):
        one_line = table[key].str.replace(r"[\x00-\x1f]", " ", regex=True)
        safe[key] = one_line.str.replace(r"^(\s*[=+\-@])", r"'\1", regex=True)
    return safe.to_csv(index=False, lineterminator="\n").encode(errors="replace")
