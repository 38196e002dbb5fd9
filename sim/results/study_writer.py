"""Save a study as its work arrives, and pick a saved one up again."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from beamhop.arrays import Floats, Ints
from sim.results import layout, tables
from sim.results.folder import SAVE_EVERY_S, remove, write, write_summary
from sim.results.reading import read_realisations, read_summary
from sim.study.ledger import Ledger

_MOST_FAILURES = 100  # listed in the summary


class StudyWriter:
    """realisations.parquet is a folder of parts until the study is complete, and then one sorted file."""

    def __init__(self, folder: Path, ledger: Ledger) -> None:
        self._folder, self._ledger = folder, ledger
        self._path = folder / layout.REALISATIONS
        self._whole = folder / f".{layout.REALISATIONS}.whole"
        self._started_s = self._saved_s = time.monotonic()
        self._batches: list[tuple[int, Ints, Floats]] = []
        self._parts = max((int(part.stem[5:]) + 1 for part in self._path.glob("part-*.parquet")), default=0)
        if self._parts or self._path.is_file() or self._whole.exists():
            ledger.restart(read_realisations(self._path))
        if (folder / layout.SUMMARY).exists():
            self._started_s -= read_summary(folder)["wall_s"]
        if not ledger.done.all():
            self.save()

    def add(self, point: int, realisations: Ints, values: Floats) -> None:
        self._ledger.add(point, realisations, values)
        self._batches.append((point, realisations, values))

    def save_if_due(self) -> None:
        if self._batches and time.monotonic() - self._saved_s >= SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        if self._batches or not self._parts:
            tables.save_part(self._path, _arrow(self._ledger.rows(self._batches)), self._parts)
            self._batches, self._parts = [], self._parts + 1
        self._summarise(complete=False)
        self._saved_s = time.monotonic()

    def finish(self) -> None:
        if self._batches or not self._ledger.done.all():
            self.save()
        if self._ledger.done.all():
            rows = read_realisations(self._path)
            self._ledger.restart(rows)
            tables.save(self._whole, _arrow(rows))
            remove(self._path)
            self._whole.replace(self._path)
            self._summarise(complete=True)

    def _summarise(self, complete: bool) -> None:
        ledger, table = self._ledger, self._ledger.table()
        write(self._folder / layout.STUDY, _csv(table))
        done = ledger.done.sum(axis=1)
        cycles = done * [setup.cycles for setup in ledger.setups]
        first_rows = np.cumsum([0, *(len(setup.names) for setup in ledger.setups[:-1])])
        failures = [
            {
                "at": ledger.points[point].values,
                "realisation": number,
                "seed": ledger.seed(point, number),
                "error": text,
            }
            for (point, number), text in sorted(ledger.failures.items())[:_MOST_FAILURES]
        ]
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
            wall_s=time.monotonic() - self._started_s,
            handovers=round(np.nansum(table["handovers"].to_numpy()[first_rows] * done)),
            algorithms=means.rename(columns={"power_w": "mean_power_w"}).to_dict("index"),
            failures=failures,
        )


def _arrow(rows: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(rows, preserve_index=False)


def _csv(table: pd.DataFrame) -> bytes:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(
        **{key: texts[key].str.replace(r"^(\s*[=+\-@]|[\t\r])", r"'\1", regex=True) for key in texts}
    )
    return safe.to_csv(index=False, lineterminator="\n").encode(errors="replace")
