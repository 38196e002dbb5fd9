"""Tables in Excel and OpenDocument workbooks."""

import io
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, TYPE_CHECKING
from xml.etree import ElementTree

from beamhop.errors import InputError, listed
from sim.inputs.tables.sheet import HEADER_WITHIN, Row, Sheet, Wanted, cell_text
from sim.inputs.text import InputFile, quoted

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

# calamine takes 32 bytes for each cell of the rectangle around a sheet's values, however empty it is.
_SMALL_GRID_CELLS = 5_000_000
_LEAST_FILLED = 0.1
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>(?!</)""")
_CHUNK_BYTES = 1 << 20
_STRAY_REMEDY = "delete the rows and columns beyond the table, or save the sheet as CSV"


def read_workbook(file: InputFile, wanted: Wanted) -> Sheet:
    """Return the first visible sheet that has the wanted header."""
    from python_calamine import CalamineError

    try:
        return _first_table(file, wanted)
    except BaseException as error:  # a panic in the library is no Exception, and has no class to import
        damage = (CalamineError, OSError, ElementTree.ParseError)
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        if "Cell limit" in str(error):
            raise file.error(f"a sheet has a cell far from the others; {_STRAY_REMEDY}") from None
        cause = "this is no workbook, or it is damaged or has a password"
        raise file.error(f"{cause}; save the sheet again, as .xlsx without a password or as CSV") from None


def _first_table(file: InputFile, wanted: Wanted) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
    first: Sheet | None = None
    names = []  # of the sheets that have the header
    candidates: list[Row] = []
    for sheet in book.sheets_metadata:
        if sheet.visible != SheetVisibleEnum.Visible or sheet.typ != SheetTypeEnum.WorkSheet:
            continue
        source = replace(file, path=f"{file.path}, sheet {quoted(sheet.name)}", item="row")
        if stray := _stray_cell(source, sheet.name):
            if first:
                continue
            raise stray
        rows = _rows(book.get_sheet_by_name(sheet.name))
        for row in itertools.islice(rows, HEADER_WITHIN):
            candidates.append(row)
            if wanted.is_header(row.cells):
                names.append(quoted(sheet.name))
                first = first or Sheet(source, row, rows)
                break
    if not first:
        raise wanted.no_header(replace(file, item="row"), candidates)
    if len(names) > 1:
        remedy = "to read another, move it to the front"
        file.warn(f"the sheet {names[0]} is read, and not {listed(names[1:])}; {remedy}")
    return first


def _rows(sheet: "CalamineSheet") -> Iterator[Row]:
    """Yield the rows that are not empty. A cell that is merged down a column counts for each of its rows."""
    if sheet.start is None:
        return
    merges = defaultdict(list)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if 0 <= (column := left - sheet.start[1]) < sheet.width:
            merges[top].append((column, bottom))
    merged: dict[int, tuple[int, str]] = {}  # by column, the last row and the text
    for row, values in enumerate(sheet.iter_rows()):  # from the sheet's first row, and its first used column
        if values.count("") == len(values):
            continue
        cells = [cell_text(value) for value in values]
        if not "".join(cells).strip():
            continue
        merged |= {column: (bottom, cells[column]) for column, bottom in merges.get(row, ())}
        for column, (bottom, text) in merged.items():
            if row <= bottom:
                cells[column] = text
        yield Row(row + 1, cells)


def _stray_cell(file: InputFile, name: str) -> InputError | None:
    """Return the error for a sheet of an .xlsx file whose grid would be huge and nearly empty."""
    if not file.data.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if not (part := _part_of_sheet(archive, name)):
            return None
        with archive.open(part) as stream:
            filled, last_column, last_row = _extent(stream)
    columns = sum(26**place * (ord(letter) - ord("@")) for place, letter in enumerate(reversed(last_column)))
    if columns * last_row <= max(_SMALL_GRID_CELLS, filled / _LEAST_FILLED):
        return None
    cause = (
        f"a stray cell, perhaps only a space, stretches the sheet to column {last_column} and row {last_row}"
    )
    return file.error(f"{cause}; {_STRAY_REMEDY}")


def _part_of_sheet(archive: zipfile.ZipFile, name: str) -> str | None:
    """Return the member of an .xlsx archive that holds a sheet's cells."""
    members = archive.namelist()
    indices = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not set(indices) <= set(members):
        return None
    book, links = (ElementTree.fromstring(archive.read(index)) for index in indices)
    sheets = (sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    ids = [value for sheet in sheets for key, value in sheet.items() if key.endswith("}id")]
    targets = [link.get("Target", "").lstrip("/") for link in links if link.get("Id") in ids]
    return next((part for part in members if part in targets or part.removeprefix("xl/") in targets), None)


def _extent(stream: IO[bytes]) -> tuple[int, str, int]:
    """Return how many cells of a sheet's XML have content, and their last column and last row."""
    filled = last_row = 0
    columns = {b"A"}
    rest = b""
    while chunk := stream.read(_CHUNK_BYTES):
        whole, _, rest = (rest[-_CHUNK_BYTES:] + chunk).rpartition(b"</")  # never within a cell's start
        cells = _FILLED_CELL.findall(whole + b"</")
        filled += len(cells)
        columns.update(column for column, _ in cells)
        last_row = max([last_row, *(int(row) for _, row in cells)])
    return filled, max(columns, key=lambda column: (len(column), column)).decode(), last_row
