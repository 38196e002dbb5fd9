"""Open a folder of results."""

import contextlib
import json
import math
import os
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from beamhop.arrays import Bools, Columns
from beamhop.errors import InputError
from sim import layout
from sim.assembly.payload import beam_count, power_model
from sim.inputs.text import read_file
from sim.results.packed_shares import unpack_shares
from sim.scenario.loading import LIMIT_MB, load_saved
from sim.scenario.schema import Scenario

_TABLES = {
    "pass": ("cycles", "snapshots", "users", "beams", "satellites", "service", "by_class", "delays"),
    "study": ("study", "realisations", "by_elevation", "by_time", "sizing", "by_class", "delays"),
}
_BATCH_ROWS = 65_536


class Results:
    """The results of `sim.run` or `sim.read`. Each table is a pandas DataFrame, read when first used.

    A pass has `cycles`, `snapshots`, `users`, `beams`, `satellites` and `service`; a study has `study`,
    `realisations`, `by_elevation`, `by_time` and `sizing`. Both have `by_class` and `delays`.
    """

    folder: Path | None
    """Where they are saved; None if they never were."""
    summary: dict[str, Any]
    """The content of summary.json."""
    scenario: Scenario
    """The settings."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary = read_summary(folder)
        self._home = folder.absolute()
        file = read_file(self._home / layout.SCENARIO, LIMIT_MB)
        self._stamp = self._current_stamp()
        self.scenario = load_saved(file)

    def __repr__(self) -> str:
        state = "" if self.summary["complete"] else "incomplete "
        return (
            f"<{state}results of {self.scenario.name!r}: summary, {', '.join(_TABLES[self.summary['kind']])}>"
        )

    @cached_property
    def cycles(self) -> pd.DataFrame:
        """A row for each algorithm and cycle."""
        return self._timeline(layout.CYCLES)

    @cached_property
    def snapshots(self) -> pd.DataFrame:
        """A row for each algorithm and user, once a simulated second."""
        return self._timeline(layout.SNAPSHOTS)

    @cached_property
    def users(self) -> pd.DataFrame:
        """A row for each algorithm and user."""
        return _parquet(self._path(layout.USERS, "pass"))

    @cached_property
    def beams(self) -> pd.DataFrame:
        """A row for each algorithm and beam."""
        return _parquet(self._path(layout.BEAMS, "pass"))

    @cached_property
    def satellites(self) -> pd.DataFrame:
        """A row for each algorithm and satellite that served. It is empty for results of version 0.1."""
        path = self._path(layout.SATELLITES, "pass")
        return _parquet(path) if path.exists() else pd.DataFrame()

    @cached_property
    def service(self) -> pd.DataFrame:
        """A row for each algorithm, second and satellite. It is empty unless each cell has its own."""
        return (
            self._timeline(layout.SERVICE) if self._path(layout.SERVICE, "pass").exists() else pd.DataFrame()
        )

    @cached_property
    def study(self) -> pd.DataFrame:
        """A row for each sweep point and algorithm."""
        return _csv(self._path(layout.STUDY, "study"), self._text_columns)

    @cached_property
    def by_elevation(self) -> pd.DataFrame:
        """A row for each sweep point, algorithm and 5° band. It is empty if the satellite stands still."""
        return self._optional_csv(layout.BY_ELEVATION, "study")

    @cached_property
    def by_time(self) -> pd.DataFrame:
        """A row for each sweep point, algorithm and time step. It is empty if the satellite stands still."""
        return self._optional_csv(layout.BY_TIME, "study")

    @cached_property
    def sizing(self) -> pd.DataFrame:
        """A row for each sweep point and algorithm, with its answer. It is empty without `[study.size]`."""
        path = self._path(layout.SIZING, "study")
        return _csv(path, self._text_columns | {"status"}) if path.exists() else pd.DataFrame()

    @cached_property
    def realisations(self) -> pd.DataFrame:
        """A row for each sweep point, realisation and algorithm."""
        return read_realisations(self._path(layout.REALISATIONS, "study"))

    @cached_property
    def by_class(self) -> pd.DataFrame:
        """A row for each sweep point, algorithm and class of traffic. It is empty before version 0.3."""
        return self._optional_csv(layout.BY_CLASS, self.summary["kind"])

    @cached_property
    def delays(self) -> pd.DataFrame:
        """A row for each sweep point, algorithm, class and delay that a bit had. It is empty before 0.3."""
        return self._optional_csv(layout.DELAYS, self.summary["kind"])

    def patterns(self, algorithm: str) -> Bools:
        """Return one algorithm's illumination patterns, as (cycles, beams, slots)."""
        if algorithm not in self.summary["algorithms"]:
            raise KeyError(
                f"no algorithm {algorithm!r} ran; these did: {', '.join(self.summary['algorithms'])}"
            )
        return unpack_patterns(self.cycles["pattern"][self.cycles["algorithm"] == algorithm], self.scenario)

    def shares(self, algorithm: str) -> NDArray[np.float32]:
        """Return one algorithm's shares of power, as (cycles, beams, slots).

        They are (cycles, beams, slots, sub-bands) if it set them for each sub-band.
        """
        patterns = self.patterns(algorithm)
        rows = self.cycles[self.cycles["algorithm"] == algorithm]
        return unpack_shares(rows["shares"].tolist() if "shares" in rows else [], patterns)

    @cached_property
    def _text_columns(self) -> set[str]:
        """The columns of a study that are text, however they look. CSV cannot tell, but Parquet can."""
        texts = {"algorithm", "traffic_class"}
        for name in (layout.WHOLE, layout.REALISATIONS):
            with contextlib.suppress(OSError, ValueError, pa.ArrowException):  # the CSV files open without it
                fields = pq.ParquetDataset(self._home / name, partitioning=None).schema
                texts |= {field.name for field in fields if field.type in (pa.string(), pa.large_string())}
        return texts

    def _read_all(self) -> None:
        """Read every table now, so that the folder may be deleted or replaced."""
        for name in _TABLES[self.summary["kind"]]:
            getattr(self, name)

    def _current_stamp(self) -> int | None:
        """Return when the scenario was saved, which tells one run in this folder from another."""
        path = self._home / layout.SCENARIO
        return path.stat().st_mtime_ns if path.exists() else None

    def _path(self, name: str, kind: str) -> Path:
        if self.summary["kind"] != kind:
            raise AttributeError(f"only a {kind} has {name.partition('.')[0]}; these are {self!r}")
        if self._current_stamp() != self._stamp:
            raise InputError(f"the results in {self._home} have been replaced or removed; open them again")
        return self._home / name

    def _optional_csv(self, name: str, kind: str) -> pd.DataFrame:
        path = self._path(name, kind)
        return _csv(path, self._text_columns) if path.exists() else pd.DataFrame()

    def _timeline(self, name: str) -> pd.DataFrame:
        """Return a table sorted by algorithm, then by time.

        A kill may leave a part that the summary does not count yet, and its rows are left out.
        """
        rows = _parquet(self._path(name, "pass"))
        rows = rows[rows["cycle"] < self.summary["cycles"]]
        order = rows["algorithm"].map({name: place for place, name in enumerate(self.summary["algorithms"])})
        ordered: pd.DataFrame = rows.take(np.argsort(order.to_numpy(), kind="stable"))
        return ordered.reset_index(drop=True)


def read(folder: str | os.PathLike[str]) -> Results:
    """Return the results that are saved in a folder, complete or not. None of their code is run."""
    return Results(Path(folder))


def batches(
    results: Results, table: str, columns: Collection[str] | None = None, most_rows: int = _BATCH_ROWS
) -> Iterator[tuple[str, Columns]]:
    """Yield a pass's `cycles` or `snapshots` a few rows at a time: an algorithm, and its next rows.

    They have `cycle` and those of `columns` that were saved, or by default all the numbers.
    """
    for batch in _record_batches(results, table, columns, min(most_rows, _BATCH_ROWS)):
        is_counted = pc.less(batch["cycle"], results.summary["cycles"])  # as in `Results._timeline`
        for algorithm in pc.unique(batch["algorithm"]).to_pylist():
            rows = batch.filter(pc.and_(is_counted, pc.equal(batch["algorithm"], algorithm)))
            names = [name for name in rows.schema.names if name != "algorithm"]
            if len(rows):
                yield algorithm, {name: np.array(rows[name]) for name in names}


def _record_batches(
    results: Results, table: str, columns: Collection[str] | None, most_rows: int
) -> Iterator[pa.RecordBatch]:
    if table in vars(results):  # it has been read, and its folder may be gone
        whole = pa.Table.from_pandas(getattr(results, table), preserve_index=False, nthreads=1)
        yield from whole.select(_wanted(whole.schema, columns)).to_batches(most_rows)
        return
    path = results._path(f"{table}.parquet", "pass")
    with _reading(path):
        for part in _parts(path) or [path]:
            with pq.ParquetFile(part, buffer_size=1 << 16, pre_buffer=False) as file:
                wanted = _wanted(file.schema_arrow, columns)
                yield from file.iter_batches(most_rows, columns=wanted, use_threads=False)


def _wanted(fields: pa.Schema, columns: Collection[str] | None) -> list[str]:
    if columns is None:
        columns = [field.name for field in fields if pa.types.is_primitive(field.type)]
    return [name for name in fields.names if name in ("algorithm", "cycle", *columns)]


def _parts(path: Path) -> list[Path]:
    """Return a table's files in the order of writing. There are none if it is missing."""
    if path.is_dir():
        return sorted(part for part in path.iterdir() if not part.name.startswith((".", "_")))
    return [path] if path.exists() else []


def summable_columns(columns: Columns, scenario: Scenario) -> Columns:
    """Return the numeric columns of some rows of `cycles`, as the metrics' formulas read them.

    Those that an older release did not save are worked out from the others, as far as they follow.
    """
    if "full_power_w" in columns:
        return columns
    power = power_model(scenario)
    covered = np.isfinite(columns["elevation_deg"])
    # The site's payload stays switched on through a gap.
    payloads = columns["satellites"] if scenario.orbit.serving == "cell" else 1
    derived = {
        "covered": covered,
        "satellites": covered,
        "radiated_w": power.radiated_w(columns["lit_slots"]),
        "full_power_w": power.power_w(columns["occupied_beams"] * power.slots, payloads),
        "delay_bit_ms": np.nan_to_num(columns["mean_delay_ms"]) * columns["delivered_bits"],
    }
    return derived | columns


def unpack_patterns(rows: "pd.Series[bytes] | NDArray[np.object_]", scenario: Scenario) -> Bools:
    """Return cells of the column `pattern` as illumination patterns, (cycles, beams, slots)."""
    beams = beam_count(scenario)
    slots = scenario.time.slots
    bytes_per_pattern = math.ceil(beams * slots / 8)
    packed = np.frombuffer(b"".join(rows.tolist()), np.uint8).reshape(len(rows), bytes_per_pattern)
    return np.unpackbits(packed, axis=1, count=beams * slots).reshape(-1, beams, slots).view(bool)


def read_summary(folder: Path) -> dict[str, Any]:
    """Return the content of summary.json, or raise InputError if it is missing, damaged or too new."""
    path = folder / layout.SUMMARY
    if not path.is_file():
        raise InputError(
            f"{folder} holds no results, since it has no {layout.SUMMARY}; name the folder of one run"
        )
    try:
        summary: dict[str, Any] = json.loads(path.read_bytes())
        if summary["format"] > layout.FORMAT:
            raise InputError(
                f"{folder} has results of format {summary['format']}; upgrade beamhop to open them"
            )
        _TABLES[summary["kind"]]
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise _damaged(path, error) from None
    return summary


def read_realisations(path: Path) -> pd.DataFrame:
    """Return a study's rows, sorted by point and realisation, from one file or from its parts."""
    whole = path.with_name(layout.WHOLE)  # there if a kill came just as the parts were being replaced
    path = whole if whole.exists() else path
    with _reading(path):  # sorted a column at a time, so that the rows are never held more than twice
        rows = pq.read_table(path, use_threads=False, pre_buffer=False, partitioning=None)
        order = pc.sort_indices(rows, [("point", "ascending"), ("realisation", "ascending")])  # stable
        for place, field in enumerate(rows.schema):
            rows = rows.set_column(place, field, rows.column(place).take(order))
        pa.default_memory_pool().release_unused()
        table: pd.DataFrame = rows.to_pandas(use_threads=False)
    return table


def _parquet(path: Path) -> pd.DataFrame:
    with _reading(path):
        return pd.read_parquet(path, partitioning=None)  # or a folder named seed=1 would add a column


def _csv(path: Path, texts: set[str]) -> pd.DataFrame:
    """Return a table as it was, without the apostrophes that keep a spreadsheet from running its text."""
    with _reading(path):
        table = pd.read_csv(path, dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values=[""])
    for name in texts.intersection(table.columns):
        table[name] = table[name].fillna("").str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True)
    return table


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, pa.ArrowException) as error:
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    cause = "missing" if isinstance(error, FileNotFoundError) else f"damaged ({str(error)[:200]})"
    return InputError(f"{path} is {cause}; copy it again, or run {path.with_name(layout.SCENARIO)} anew")
