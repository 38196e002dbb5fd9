"""CSV as spreadsheets and people write it."""

import csv
import itertools
import logging
import math
import re
import sys
import unicodedata
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError, listed
from sim.inputs.marks import decimal_mark, parse_cell
from sim.inputs.text import InputFile, numbered_lines, quoted, split_lines

log = logging.getLogger(__name__)

Aliases = Mapping[str, Sequence[str]]  # a column's name: its other names, the preferred first
_NOT_GIVEN = ("", "na", "n/a", "nan", "null", "-")  # as R, NumPy, databases and people mark a gap
_BYTES = re.compile("MB(/s|ps|_s)")  # without its case, this would pass for megabits
_HEADER_WITHIN = 100  # lines that are not blank


@dataclass(frozen=True)
class Table:
    file: InputFile
    delimiter: str
    header_line: int
    columns: dict[str, list[str]]  # those that were asked for and found
    unused: list[str]  # the other headings
    lines: Sequence[int]  # where each row starts

    def error(self, message: str, row: int | np.integer) -> InputError:
        return self.file.error(message, self.lines[int(row)])

    def numbers(self, column: str, low: float, high: float, remedy: str, *, optional: bool = False) -> Floats:
        """A column of numbers from `low` to `high`. Where it is `optional`, a gap gives NaN."""
        cells = self.columns[column]
        values = self._plain_numbers(cells)
        if values is None:
            values = np.full(len(cells), math.nan)
            mark = decimal_mark(cells)
            for row, cell in enumerate(cells):
                if optional and cell.lower() in _NOT_GIVEN:
                    continue
                if not cell:
                    raise self.error(f"{column} is empty; {remedy}", row)
                if high < 1000:  # no room for a thousands mark
                    mark = "," if "," in cell else "."
                try:
                    values[row] = parse_cell(cell, mark, self._decimal_mark)
                except ValueError as error:
                    raise self.error(f"{column} {error}; {remedy}", row) from None
        for row in np.flatnonzero((values < low) | (values > high))[:1].tolist():
            bound = f"above {high:g}" if values[row] > high else f"below {low:g}" if low else "negative"
            raise self.error(f"{column} {quoted(cells[row])} is {bound}; {remedy}", row)
        return values

    def _plain_numbers(self, cells: list[str]) -> Floats | None:
        """The quick way, for a column that needs no judgement."""
        text = "".join(cells)
        commas = ("," in text or "." in text) and self._decimal_mark == ","
        if "_" in text or (commas and "." in text):
            return None
        plain = (cell.replace(",", ".") for cell in cells) if commas else cells
        try:
            values = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    @cached_property
    def _decimal_mark(self) -> str | None:
        sample = [cell for cells in self.columns.values() for cell in cells[:1000]]
        if mark := decimal_mark(sample):
            return mark
        return "," if self.delimiter == ";" and any("," in cell for cell in sample) else None


def heading_key(heading: str) -> str:
    """Without case, spaces or punctuation: `Latitude (deg)` is `latitude_deg`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading[:200]).casefold()))


def read_table(
    file: InputFile,
    aliases: Aliases,
    needed: Sequence[Sequence[str]],
    max_rows: int,
    *,
    full_rows: bool = False,
) -> Table:
    """The columns in `aliases`, under the first line that has all the columns of one group in `needed`.

    People leave empty cells off the end of a row. In a download, that means it was cut short: `full_rows`.
    """
    text = file.text()
    header_line, delimiter = _find_header(file, text, aliases, needed)
    rows = _rows(file, text, delimiter, header_line)
    _, header = next(rows)
    positions = _positions(header, aliases)
    keys = [heading_key(heading) for heading in header]
    for position in positions.values():
        if keys.count(keys[position]) > 1:
            raise file.error(f"two columns are called {quoted(header[position])}; remove one", header_line)

    columns: dict[str, list[str]] = {name: [] for name in positions}
    targets = [(columns[name], position) for name, position in positions.items()]
    lines, width, comments = array("q"), len(header), 0
    doubtful: dict[bool, int] = {}  # the first # line with numbers that was left out, and the first kept
    for line, row in rows:
        if row == header:  # files joined end to end
            continue
        if row[0].startswith("#"):
            is_comment = row[0].startswith("# ") or not "".join(row[1:]).strip()
            if any(re.fullmatch(r"[-+\d.,]+", cell.strip()) for cell in row[1:]):
                doubtful.setdefault(is_comment, line)
            if is_comment:
                comments += 1
                continue
        if len(row) != width:
            if "".join(row[width:]).strip() or (full_rows and len(row) < width):
                raise file.error(_misfit(row, width, delimiter), line)
            row += [""] * (width - len(row))
        if len(lines) == max_rows:
            raise file.error(f"more than {max_rows:,} rows, which is the limit; use a part of the file", line)
        lines.append(line)
        for cells, position in targets:
            cells.append(sys.intern(row[position].strip()))  # a long trace repeats most of its cells
    for is_comment, line in doubtful.items():
        read_as = "a comment" if is_comment else "a row"
        log.warning(
            '%s, line %d: read as %s; only "# " with the space starts a comment', file.path, line, read_as
        )
    if comments:
        log.info("%s: lines passed over as comments (#): %d", file.path, comments)
    if not lines:
        raise file.error("there are no rows under this header; add at least one", header_line)
    unused = [heading for at, heading in enumerate(header) if keys[at] and at not in positions.values()]
    return Table(file, delimiter, header_line, columns, unused, lines)


def _misfit(row: list[str], width: int, delimiter: str) -> str:
    remedy = (
        "the file may be cut short, so fetch it again"
        if len(row) < width
        else f"put quotes around any name or number that holds {delimiter!r}"
    )
    return f"{quoted(delimiter.join(row))} has {len(row)} cells, but the header has {width}; {remedy}"


def _rows(file: InputFile, text: str, delimiter: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line. Strict, or one stray quote swallows the rows after it."""
    lines: Iterator[str] = itertools.islice(split_lines(text), first_line - 1, None)
    if '"' in text:
        lines = (_tidy_quotes(line, delimiter) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for row in reader:
            if "".join(row).strip():
                yield line, row
            line = first_line + reader.line_num
    except csv.Error:
        cause = 'a quote (") is misplaced or never closed, or a cell is far too long'
        raise file.error(f"{cause}; put quotes around whole cells only", line) from None


def _tidy_quotes(line: str, delimiter: str) -> str:
    """Drops the padding that the csv module does not expect around a quoted cell."""
    if delimiter != "\t":
        line = line.replace("\t", " ")
    return re.sub(f'" +(?=[{delimiter}]|$)', '"', line) if '" ' in line else line


def _positions(header: Sequence[str], aliases: Aliases) -> dict[str, int]:
    at = {
        heading_key(heading): position
        for position, heading in enumerate(header)
        if not _BYTES.search(heading)
    }
    positions = {}
    for name, others in aliases.items():
        if found := [at[key] for key in map(heading_key, (name, *others)) if key and key in at]:
            positions[name] = found[0]
    return positions


def _in_words(columns: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(columns[:-1]), columns[-1]]))


def _find_header(
    file: InputFile, text: str, aliases: Aliases, needed: Sequence[Sequence[str]]
) -> tuple[int, str]:
    """The header's line and the delimiter. Whatever stands above it, such as a title or `sep=;`, is left."""
    nearest: tuple[tuple[int, int], int, list[str]] | None = None
    for number, line in itertools.islice(numbered_lines(text), _HEADER_WITHIN):
        for delimiter in ",;\t|":
            tidy = _tidy_quotes(line[:50_000], delimiter)
            cells = next(csv.reader([tidy], delimiter=delimiter, skipinitialspace=True), [])
            found = _positions(cells, aliases)
            if any(found.keys() >= set(group) for group in needed):
                return number, delimiter
            score = (len(found), min(len(cells), 2))
            if nearest is None or score > nearest[0]:
                nearest = (score, number, cells)
    wanted = ", or ".join(_in_words(group) for group in needed)
    if nearest is None:
        raise file.error(f"the file is empty; it needs a header with {wanted}, and rows under it")
    _, number, cells = nearest
    raise file.error(
        f"no header has the columns {wanted}, and this line has {listed([quoted(cell) for cell in cells])}; "
        "name the columns so, with commas, semicolons or tabs between them",
        number,
    )
