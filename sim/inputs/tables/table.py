"""The columns that a reader asks for, from a table in any form, as text or as numbers."""

import logging
import math
import re
import sys
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamhop.arrays import Floats
from beamhop.errors import InputError, listed
from sim.inputs.tables.formats import read_sheet
from sim.inputs.tables.sheet import Aliases, Row, Sheet, Wanted, heading_key
from sim.inputs.text import InputFile, parse_number, quoted

log = logging.getLogger(__name__)

# As R, NumPy, spreadsheets, databases and people mark a gap.
NOT_GIVEN = (
    "",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "null",
    "none",
    "unknown",
    "\\n",
    "-",
    "–",
    "—",
    "..",
    "?",
)
_SUMS = ("total", "grand total", "sum", "summe", "合計", "合计", "합계", "итого")

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_PROOFS = {  # a whole cell that only one decimal mark explains
    mark: re.compile(
        rf"^(?!{_EITHER.pattern}$)[-+−]?"
        rf"(?:[\d{other} '’]*[{mark}]\d+(?:[eE][-+]?\d+)?|\d{{1,3}}(?:[{other}]\d{{3}}){{2,}})$",
        re.MULTILINE,
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Table:
    """The cells of a table as text, by column."""

    file: InputFile
    delimiter: str  # empty unless the file is delimited text
    header_line: int  # 0 where the format implies the header
    columns: dict[str, list[str]]  # those that were asked for and found
    headings: dict[str, str]  # what the file calls each of them
    unused: dict[str, list[str]]  # the other headings, with their cells if those were kept
    lines: Sequence[int]  # where each row starts
    ends_with_sums: bool  # the last row is headed or named "Total", or the like

    def error(self, message: str, row: int | np.integer) -> InputError:
        """Return an error that names the file and the line of `row`."""
        return self.file.error(message, self.lines[int(row)])

    def note_unused(self) -> None:
        """Log the headings that the reader did not ask for."""
        if self.unused:
            log.info(
                "%s: columns not used: %s", self.file.path, listed([quoted(name) for name in self.unused])
            )

    def with_column(self, column: str, cells: list[str]) -> "Table":
        """Return the table with other cells in `column`."""
        return replace(self, columns=self.columns | {column: cells})

    def only(self, rows: Sequence[int]) -> "Table":
        """Return the table with only the given rows."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        unused = {name: cells and [cells[row] for row in rows] for name, cells in self.unused.items()}
        return replace(self, columns=columns, unused=unused, lines=[self.lines[row] for row in rows])

    def numbers(self, column: str, low: float, high: float, remedy: str, *, optional: bool = False) -> Floats:
        """Return a column as numbers from `low` to `high`. If it is `optional`, a gap gives NaN."""
        cells = self.columns[column]
        values = self._plain_numbers(cells)
        if values is None:
            values = np.full(len(cells), math.nan)
            mark = _proven_mark(cells)
            for row, cell in enumerate(cells):
                if optional and cell.lower() in NOT_GIVEN:
                    continue
                if not cell:
                    raise self.error(f"{column} is empty; {remedy}", row)
                if high < 1000:  # no room for a thousands mark
                    mark = "," if "," in cell else "."
                try:
                    values[row] = _parse_cell(cell, mark, self._decimal_mark)
                except ValueError as error:
                    raise self.error(f"{column} {error}; {remedy}", row) from None
        outside = (values < low) | (values > high)
        if outside.any():
            row = int(outside.argmax())
            if values[row] > high:
                bound = f"above {high:g}"
            elif low:
                bound = f"below {low:g}"
            else:
                bound = "negative"
            raise self.error(f"{column} {quoted(cells[row])} is {bound}; {remedy}", row)
        return values

    def _plain_numbers(self, cells: list[str]) -> Floats | None:
        """Return the numbers of a column the quick way, or None if any cell needs judgement."""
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
        if mark := _proven_mark(sample):
            return mark
        return "," if self.delimiter == ";" and any("," in cell for cell in sample) else None


def read_table(
    file: InputFile,
    aliases: Aliases,
    needed: Sequence[Sequence[str]],
    max_rows: int,
    *,
    full_rows: bool = False,
    keep_unused: bool = False,
    site_deg: tuple[float, float] | None = None,
    expected: Sequence[str] = (),
) -> Table:
    """Return the columns in `aliases`, under the first row that has all the columns of one group in `needed`.

    People leave empty cells off the end of a row. In a download, that means it was cut short: `full_rows`.
    The site, and words that are `expected` in the cells, help to tell the encoding.
    """
    wanted = Wanted(aliases, needed)
    known = [*expected, *aliases, *(alias for others in aliases.values() for alias in others)]
    sheet = read_sheet(file, wanted, site_deg, known)
    file = sheet.file
    header_line, header = sheet.header
    positions = wanted.positions(header)
    keys = [heading_key(heading) for heading in header]
    for position in positions.values():
        if keys.count(keys[position]) > 1:
            raise file.error(f"two columns are called {quoted(header[position])}; remove one", header_line)
    others = {
        heading.strip(): at for at, heading in enumerate(header) if keys[at] and at not in positions.values()
    }

    columns: dict[str, list[str]] = {name: [] for name in positions}
    unused: dict[str, list[str]] = {heading: [] for heading in others}
    targets = [(columns[name], position) for name, position in positions.items()]
    if keep_unused:
        targets += [(unused[heading], position) for heading, position in others.items()]
    lines = array("q")
    for line, row in _body(sheet, full_rows):
        if len(lines) == max_rows:
            raise file.error(f"more than {max_rows:,} rows, which is the limit; use a part of the file", line)
        lines.append(line)
        for cells, position in targets:
            cells.append(sys.intern(row[position].strip()))  # a long trace repeats most of its cells
    if not lines:
        raise file.error("there are no rows under this header; add at least one", header_line)
    headings = {name: header[position].strip() for name, position in positions.items()}
    name_cells = [row[0], row[positions.get("name", 0)]]
    ends_with_sums = any(cell.strip(": ").casefold() in _SUMS for cell in name_cells)
    return Table(file, sheet.delimiter, header_line, columns, headings, unused, lines, ends_with_sums)


def _body(sheet: Sheet, full_rows: bool) -> Iterator[Row]:
    """Yield the rows that hold data, each at least as wide as the header."""
    file = sheet.file
    header = sheet.header.cells
    width = len(header)
    comments = 0
    doubtful: dict[bool, int] = {}  # the first # line with numbers that was left out, and the first kept
    for row in sheet.rows:
        line, cells = row
        if cells == header:  # files joined end to end
            continue
        if cells[0].startswith("#"):
            is_comment = (
                cells[0].startswith("# ")
                or (cells[0] == "#" and sheet.delimiter == " ")
                or not "".join(cells[1:]).strip()
            )
            if any(re.fullmatch(r"[-+\d.,]+", cell.strip()) for cell in cells[1:]):
                doubtful.setdefault(is_comment, line)
            if is_comment:
                comments += 1
                continue
        if len(cells) != width:
            must_be_full = full_rows or sheet.delimiter == " "  # spaces do not show which cell is empty
            if "".join(cells[width:]).strip() or (must_be_full and len(cells) < width):
                raise file.error(_misfit(cells, width, sheet.delimiter), line)
            cells += [""] * (width - len(cells))
        yield row
    for is_comment, line in doubtful.items():
        read_as = "a comment" if is_comment else "a row"
        log.warning('%s: read as %s; only "# " with the space starts a comment', file.where(line), read_as)
    if comments:
        log.info("%s: lines passed over as comments (#): %d", file.path, comments)


def _misfit(row: list[str], width: int, delimiter: str) -> str:
    if delimiter == " ":
        remedy = "put commas between the cells"
    elif len(row) < width:
        remedy = "the file may be cut short, so fetch it again"
    else:
        remedy = f"put quotes around any name or number that holds {delimiter!r}"
    return f"{quoted(delimiter.join(row))} has {len(row)} cells, but the header has {width}; {remedy}"


def _proven_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that `cells` prove, or None if they prove neither or both."""
    text = "\n".join(cells)
    if "," not in text and "." not in text:
        return None
    proven = [mark for mark, proof in _PROOFS.items() if proof.search(text)]
    return proven[0] if len(proven) == 1 else None


def _parse_cell(cell: str, column_mark: str | None, table_mark: str | None) -> float:
    """Return the number in a cell, given the decimal marks of its column and of the whole table."""
    if either := _EITHER.fullmatch(cell):
        if either[1] == (column_mark or table_mark or "."):
            return float(cell.replace(",", "."))
        if column_mark or table_mark == ".":
            return float(cell.replace(either[1], ""))
        raise ValueError(f"{quoted(cell)} is ambiguous: its {either[1]!r} may mark decimals or thousands")
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(cell):
            return parse_number(re.sub(rf"[^-\d{mark}]", "", cell).replace(",", "."))
    return parse_number(cell)
