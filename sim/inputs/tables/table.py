"""The columns that a reader asks for, from a table in any form, as text or as numbers."""

import itertools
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
FAILED_FORMULA = re.compile(r"#[A-ZÀ-Я/0]{3,9}[!?]|Err:\d{3}")
_UNIT = re.compile(
    r"[\[(].*[\])]|[°º]\s?[NSEW]?|(decimal )?deg(rees?)?\.?([ _]?[a-z]+)?|rad(ians?)?"
    r"|k?m|(kilo)?met(re|er)s?|mi|ft"
    r"|[mµμun]?s|(milli)?sec(ond)?s?|min(ute)?s?|h(ours?)?|utc|db(ic?|d|/k)?|lin(ear)?|%"
    r"|[kmg]?(bits?|bytes?|b)(ps|/s(ec)?)",
    re.IGNORECASE,
)
# A rule, a database's count of rows, or a footnote.
_DECORATION = re.compile(r"[-=:+_|*~–—─━═┼ ]+|\( ?\d+ ?rows? ?(affected)?\)|(Sources?|Notes?): .*")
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
    units: dict[str, str]  # by heading, from a row of units under the header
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

    def without_sums(self) -> "Table":
        """Return the table without a last row of sums."""
        if not self.ends_with_sums or len(self.lines) == 1:
            return self
        self.file.warn(
            "this looks like a row of sums, so it is left out; if it is none, rename it", self.lines[-1]
        )
        return replace(self.only(range(len(self.lines) - 1)), ends_with_sums=False)

    @property
    def empty(self) -> str:
        """How to speak of an empty cell. In a workbook, a formula without a value reads as one."""
        return "is empty, or holds a formula that failed" if self.file.item == "row" else "is empty"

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
                    raise self.error(f"{column} {self.empty}; {remedy}", row)
                if FAILED_FORMULA.fullmatch(cell):
                    raise self.error(f"{column} {quoted(cell)} is a formula that failed; {remedy}", row)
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
    units, sheet = _units(sheet, positions)
    # A heading such as "throughput" counts only with its unit.
    with_units = [
        f"{heading} ({unit})" if unit else heading for heading, unit in zip(header, units, strict=True)
    ]
    headings = {name: with_units[at].strip() for name, at in wanted.positions(with_units).items()}
    headings |= {name: header[at].strip() for name, at in positions.items()}
    positions = wanted.positions(with_units) | positions
    keys = [heading_key(heading) for heading in header]
    for position in positions.values():
        if keys.count(keys[position]) > 1:
            raise file.error(f"two columns are called {quoted(header[position])}; remove one", header_line)
    others: dict[str, int] = {}
    for at, heading in enumerate(map(str.strip, header)):
        if keys[at] and at not in positions.values():
            others[f"{heading} (again)" if heading in others else heading] = at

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
    name_cells = [row[0], row[positions.get("name", 0)]]
    ends_with_sums = any(cell.strip(": ").casefold() in _SUMS for cell in name_cells)
    unit_of = {heading.strip(): unit for heading, unit in zip(header, units, strict=True) if unit}
    return Table(
        file, sheet.delimiter, header_line, columns, headings, unused, unit_of, lines, ends_with_sums
    )


def _units(sheet: Sheet, positions: dict[str, int]) -> tuple[list[str], Sheet]:
    """Return each column's unit, from a row of them under the header, and the sheet without that row."""
    header = sheet.header.cells
    none = [""] * len(header)
    first = next((row for row in sheet.rows if not _is_decoration(row.cells, sheet.delimiter)), None)
    if first is None:
        return none, sheet
    is_comment = first.cells[0].startswith("#")
    cells = [cell.strip() for cell in (first.cells[0].lstrip("#"), *first.cells[1:])]
    if sheet.delimiter == " ":
        cells = list(filter(None, cells))
    cells = [
        "" if cell == heading.strip() or cell.strip("[()] ").lower() in NOT_GIVEN else cell
        for heading, cell in zip(header, cells + none, strict=False)
    ]
    given = [cells[at] for name, at in positions.items() if name != "name" and cells[at]]
    if not any(cells[at] for at in positions.values()):
        given = list(filter(None, cells))
    are_units = [bool(_UNIT.fullmatch(cell)) for cell in given]
    if not any(are_units) or re.search(r"\d", "".join(given)) or (is_comment and not all(are_units)):
        return none, sheet._replace(rows=itertools.chain([first], sheet.rows))
    written = first.cells.copy()
    rows = (row for row in sheet.rows if row.cells != written)  # files joined end to end repeat it
    return [cell.strip("[()] ") for cell in cells], sheet._replace(rows=rows)


def _is_decoration(cells: list[str], delimiter: str) -> bool:
    if cells[0].startswith(("Source", "Note")) and delimiter != " " and "".join(cells[1:]).strip():
        return False
    return bool(_DECORATION.fullmatch(" ".join(cells).strip()))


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
        if not cells[0][-1:].isdigit() and _is_decoration(cells, sheet.delimiter):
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
        file.warn(f'read as {read_as}; only "# " with the space starts a comment', line)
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
