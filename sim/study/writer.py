"""Save a study as its work arrives, and pick a saved one up again."""

import heapq
import logging
import time
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

from beamhop.errors import InputError
from sim import layout
from sim.failures import FileBusyError
from sim.inputs.text import read_file
from sim.results import metrics, tables
from sim.results.folder import SAVE_EVERY_S, patiently, remove, replace, versions, write, write_summary
from sim.results.reading import read_realisations, read_summary
from sim.scenario import dotted
from sim.scenario.checking import shown
from sim.scenario.derived import settled
from sim.scenario.loading import LIMIT_MB, load_saved
from sim.scenario.rules import in_force
from sim.scenario.schema import Scenario
from sim.study.statistics import Entry, StudyStatistics

_log = logging.getLogger(__name__)
_MOST_FAILURES = 100  # listed in the summary
_WORK_A_SAVE = 10  # the study gets this many times the time that a save took


class StudyWriter:
    """The writer of a study's results, which takes up those that its folder already holds.

    realisations.parquet is a folder of parts until the study is complete, and then one sorted file.
    """

    def __init__(self, folder: Path, statistics: StudyStatistics) -> None:
        self._folder = folder
        self._statistics = statistics
        self._path = folder / layout.REALISATIONS
        self._whole = folder / layout.WHOLE
        self._sums = folder / layout.PARTIAL_SUMS
        self._started_s = self._save_due_s = self._summary_due_s = time.monotonic()
        self._has_warned = False
        self._entries: list[Entry] = []
        self._parts = max((_number(part) + 1 for part in self._path.glob("part-*.parquet")), default=0)
        if (folder / layout.SUMMARY).exists():
            self._started_s -= read_summary(folder)["wall_s"]
        # The sums go once their tables are final.
        self._has_sums = not (self._path.is_file() or self._whole.exists())
        if self._has_sums and self._parts:
            self._restore_sums()
        if self._parts or self._path.is_file() or self._whole.exists():
            self._take_up(read_realisations(self._path))
        else:
            self._save_part()  # empty, so that the results open from the start
        if not statistics.done.all():
            patiently(self._summarise)

    def add(self, entry: Entry) -> None:
        """Count a batch of realisations, and keep its rows for the next save."""
        self._statistics.add(entry)
        self._entries.append(entry)

    def save_if_due(self) -> None:
        """Save what has arrived. If another program holds a file open, a later save makes up for it."""
        if self._entries and time.monotonic() >= self._save_due_s:
            try:
                self._save_part()
                if time.monotonic() >= self._summary_due_s:
                    self._summarise()
            except FileBusyError as error:
                if not self._has_warned:
                    _log.warning("%s. The study goes on", error)
                self._has_warned = True

    def finish(self) -> None:
        """Save what is left. Then start the next round of a search, or join a complete study's parts."""
        statistics = self._statistics
        patiently(self._save_part if self._entries else self._save_sums)
        if statistics.has_ended:
            rows = read_realisations(self._path)
            statistics.restart(rows)
            if statistics.search_on() and time.monotonic() < self._summary_due_s:
                return  # a round may take less time than its tables
            if statistics.done.all():
                patiently(self._write_curves)
                self._has_sums = False
                patiently(lambda: tables.save(self._whole, _arrow(rows)))
                patiently(lambda: remove(self._path))
                patiently(lambda: replace(self._whole, self._path))
                patiently(lambda: remove(self._sums))
        patiently(lambda: self._summarise(complete=bool(statistics.done.all())))

    def _take_up(self, rows: pd.DataFrame) -> None:
        """Count the saved rows, and go through the rounds of a search that they settle."""
        statistics = self._statistics
        statistics.restart(rows)
        while statistics.search_on():
            statistics.restart(rows)
        if statistics.search:
            key = statistics.search.size.key
            ours = {(number, point.values[key]) for number, point in enumerate(statistics.points)}
            if not ours.issuperset(zip(rows["point"], rows[key], strict=True)):
                raise InputError(
                    f"cannot resume {self._folder}: its search tried other values of {key} than this one "
                    "does; start anew in another --out"
                )

    def _save_part(self) -> None:
        now_s = time.monotonic()
        self._save_due_s = now_s + SAVE_EVERY_S
        tables.save_part(self._path, _arrow(self._statistics.rows(self._entries)), self._parts)
        self._entries = []
        self._parts += 1
        self._save_sums()
        self._save_due_s = max(self._save_due_s, now_s + _WORK_A_SAVE * (time.monotonic() - now_s))

    def _save_sums(self) -> None:
        if self._has_sums:
            write(self._sums, self._statistics.curves.dump(self._parts))

    def _restore_sums(self) -> None:
        """Load the saved sums by elevation, time and delay.

        A part that the sums do not hold, as a kill between the two leaves, is done again.
        """
        try:
            self._parts = self._statistics.curves.restore(self._sums.read_bytes())
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            if self._parts > 1:
                raise InputError(
                    f"cannot resume {self._folder}: {self._sums.name} is missing or damaged; copy it again, "
                    "or start anew in another --out"
                ) from None
            self._parts = 0
        for part in list(self._path.glob("part-*.parquet")):
            if _number(part) >= self._parts:
                remove(part)

    def _write_curves(self) -> None:
        if self._has_sums:
            for name, table in self._statistics.curve_tables().items():
                _save_csv(self._folder / name, table)

    def _summarise(self, complete: bool = False) -> None:
        statistics = self._statistics
        now_s = time.monotonic()
        table = statistics.table()
        done = statistics.done.sum(axis=1)
        search = statistics.search
        _save_csv(self._folder / layout.STUDY, table.iloc[search.row_order()] if search else table)
        if search:
            _save_csv(self._folder / layout.SIZING, search.table(table))
        _save_csv(self._folder / layout.BY_CLASS, statistics.class_table())
        self._write_curves()
        cycles = done * [setup.cycles for setup in statistics.setups]
        first_rows = np.cumsum([0, *(len(setup.names) for setup in statistics.setups[:-1])])
        means: Any = table.groupby("algorithm", sort=False)[statistics.figures].mean()
        write_summary(
            self._folder,
            statistics.scenario,
            kind="study",
            complete=complete,
            points=len(statistics.setups),
            realisations_done=int(done.sum()),
            realisations_planned=statistics.done.size,
            realisations_failed=len(statistics.failures),
            cycles=int(cycles.sum()),
            simulated_s=float(cycles @ [setup.scenario.time.cycle_s for setup in statistics.setups]),
            wall_s=now_s - self._started_s,
            handovers=round(np.nansum(table["handovers"].to_numpy()[first_rows] * done)),
            algorithms=means.rename(columns=metrics.summary_name).to_dict("index"),
            failures=[
                self._failure(*place) for place in heapq.nsmallest(_MOST_FAILURES, statistics.failures)
            ],
        )
        self._summary_due_s = now_s + _WORK_A_SAVE * (time.monotonic() - now_s)

    def _failure(self, point: int, realisation: int) -> dict[str, Any]:
        values, scenario = self._statistics.points[point]
        times = self._statistics.setups[point].scenario.time
        if times != settled([scenario])[0].time:  # the point alone would be shorter than in its sweep
            values = values | {"time.warmup_s": times.warmup_s, "time.duration_s": times.duration_s}
        return {
            "at": values,
            "realisation": realisation,
            "seed": self._statistics.seed(point, realisation),
            "error": self._statistics.failures[point, realisation],
        }


def _number(part: Path) -> int:
    return int(part.stem.removeprefix("part-"))


def _arrow(rows: pd.DataFrame) -> pa.Table:
    """Return the rows as an Arrow table.

    Before pandas 3 an empty column of text has no type, and its part would not match the others.
    """
    table = pa.Table.from_pandas(rows, preserve_index=False)
    fields = [field.with_type(pa.string()) if field.type == pa.null() else field for field in table.schema]
    return table.cast(pa.schema(fields, table.schema.metadata))


def _save_csv(path: Path, table: pd.DataFrame) -> None:
    tables.save_csv(path, {str(name): table[name].to_numpy() for name in table})


def check_unchanged(folder: Path, scenario: Scenario) -> None:
    """Raise InputError if the settings, the input files or beamhop's version differ from those saved."""
    file = read_file(folder / layout.SCENARIO, LIMIT_MB)
    saved = load_saved(file)
    before, now = _settings(saved), _settings(scenario)
    changes = [
        f"{key} was {_value(before.get(key))} and is now {_value(now.get(key))}"
        for key in {**before, **now}
        if before.get(key) != now.get(key)
    ]
    if not changes and list(before) != list(now):
        changes.append("the order of the swept keys has changed")
    for name, own in scenario._origin.files.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != own.data:
            changes.append(f"the content of {own.path} has changed")
    if (folder / layout.SUMMARY).exists():
        then = read_summary(folder).get("versions", {}).get("beamhop")
        ours = versions().get("beamhop")
        if then and ours and then != ours:
            changes.append(f"beamhop was version {then} and is now {ours}")
    if changes:
        raise InputError(
            f"cannot resume {folder}: {'; '.join(changes[:10])}. Undo that, or start anew in another --out; "
            f"{file.path} has the settings as they were"
        )


def _settings(scenario: Scenario) -> dict[str, Any]:
    """Return every key by its dotted name. A round pattern's gain is unset unless it was given."""
    gain_dbi = in_force(scenario)["antenna"].get("gain_dbi")
    return dotted.flatten(scenario.model_dump(mode="json")) | {"antenna.gain_dbi": gain_dbi}


def _value(value: object) -> str:
    return "unset" if value is None else shown(value)
