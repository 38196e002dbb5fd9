"""Columns of NumPy arrays to Parquet and to CSV.

Arrow's own conversions import pandas, which would add a tenth to the time of a whole pass. So the columns are
built from their buffers.
"""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from beamhop.arrays import Columns
from sim.results.folder import write

_ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string(), bytes: pa.binary()}


def schema(types: Mapping[str, type]) -> pa.Schema:
    """Return the schema of columns whose values have these types."""
    return pa.schema([(name, _ARROW_TYPES[kind]) for name, kind in types.items()])


def table(pieces: list[Columns], fields: pa.Schema | None = None) -> pa.Table:
    """Return the pieces as one table. With `fields`, a column that a piece lacks is null there."""
    if fields is None:
        fields = pa.schema([(name, _array(values).type) for name, values in pieces[0].items()])
    columns = [pa.chunked_array([_chunk(piece, field) for piece in pieces], field.type) for field in fields]
    return pa.Table.from_arrays(columns, schema=fields)


def joined(pieces: list[Columns]) -> Columns:
    """Return the pieces joined end to end, column by column."""
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def save(path: Path, rows: pa.Table) -> None:
    """Write a table as one Parquet file, whole or not at all."""
    sink = pa.BufferOutputStream()
    texts = [field.name for field in rows.schema if field.type == pa.string()]
    pq.write_table(rows, sink, compression="zstd", use_dictionary=texts)
    write(path, sink.getvalue().to_pybytes())


def save_part(folder: Path, rows: pa.Table, number: int) -> None:
    """Write a table as the part with this number in a folder of Parquet files."""
    save(folder / f"part-{number:06}.parquet", rows)


def save_csv(path: Path, columns: Columns) -> None:
    """Write columns as a CSV file, whole or not at all. NaN is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(zip(*(map(_cell, values.tolist()) for values in columns.values()), strict=True))
    write(path, text.getvalue().encode(errors="replace"))


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str):
        return re.sub(r"^(\s*[=+\-@])", r"'\1", re.sub(r"[\x00-\x1f]", " ", value))
    return "" if value != value else value


def _chunk(piece: Columns, field: pa.Field) -> pa.Array:
    """Return a piece's part of a column, which is all null if the piece lacks it."""
    if field.name in piece:
        return _array(piece[field.name])
    any_column = next(iter(piece.values()))
    return pa.nulls(len(any_column), field.type)


def _array(values: NDArray[Any]) -> pa.Array:
    count = len(values)
    if values.ndim == 2:  # rows of bytes
        return _varying(pa.binary(), np.full(count, values.shape[1]), values.tobytes())
    if count and isinstance(values[0], bytes):
        return _varying(pa.binary(), np.fromiter(map(len, values), np.int64), b"".join(values))
    if values.dtype.kind in "UO":  # encoded once for each run of equal texts
        starts = np.flatnonzero(np.append(count > 0, values[1:] != values[:-1]))
        texts = [text.encode(errors="replace") for text in values[starts]]
        runs = np.diff(starts, append=count)
        data = b"".join(text * run for text, run in zip(texts, runs.tolist(), strict=True))
        return _varying(pa.string(), np.repeat([len(text) for text in texts], runs), data)
    data = (np.packbits(values, bitorder="little") if values.dtype == bool else values).tobytes()
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), count, [None, pa.py_buffer(data)])


def _varying(kind: pa.DataType, lengths: NDArray[Any], data: bytes) -> pa.Array:
    offsets = np.append(0, np.cumsum(lengths)).astype(np.int32)
    return pa.Array.from_buffers(kind, len(lengths), [None, pa.py_buffer(offsets), pa.py_buffer(data)])
