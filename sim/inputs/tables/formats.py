"""Tell the form of a table by its content, whatever the file is called. Unpack it, and open a workbook."""

import bz2
import gzip
import io
import logging
import lzma
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, TYPE_CHECKING

from beamhop.errors import InputError, listed
from sim.inputs.tables import points
from sim.inputs.tables.delimited import read_delimited
from sim.inputs.tables.sheet import HEADER_WITHIN, Row, Sheet, Wanted, cell_text
from sim.inputs.text import InputFile, printable, quoted

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

log = logging.getLogger(__name__)

_UNPACKED_LIMIT_MB = 200
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIXES = {
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".json",
    ".geojson",
    ".kml",
    ".gpx",
    ".xlsx",
    ".xls",
    ".ods",
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def read_sheet(
    file: InputFile, wanted: Wanted, site_deg: tuple[float, float] | None, expected: list[str]
) -> Sheet:
    """Return the table in `file`. The site and the `expected` words help to tell its encoding."""
    try:
        file = _unpacked(file)
        is_workbook = _is_workbook(file)
    except InputError:
        raise
    except _DAMAGE:
        cause = "this archive is damaged, cut short or has a password"
        raise file.error(f"{cause}; fetch it again, or unpack it") from None
    if is_workbook:
        return _read_workbook(file, wanted)
    text = file.text(site_deg, expected)
    if points.JSON_START.match(text):
        return points.read_json(file, text, wanted)
    if points.XML_START.match(text):
        return points.read_xml(file, text, wanted)
    return read_delimited(file, text, wanted)


def _is_workbook(file: InputFile) -> bool:
    if file.data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    return file.data.startswith(_OLD_EXCEL)


def _unpacked(file: InputFile) -> InputFile:
    packed = io.BytesIO(file.data)
    if file.data.startswith(b"\x1f\x8b"):
        return _with_content(file, gzip.GzipFile(fileobj=packed))
    if file.data.startswith(b"BZh") and file.data[4:7] == b"1AY":
        return _with_content(file, bz2.BZ2File(packed))
    if file.data.startswith(b"\xfd7zXZ"):
        return _with_content(file, lzma.LZMAFile(packed))
    if not file.data.startswith(_ZIP) or _is_workbook(file):
        return file
    with zipfile.ZipFile(packed) as archive:
        names = [name for name in archive.namelist() if _is_table(PurePosixPath(name.lower()))]
        if "doc.kml" in names:  # the main document of a KMZ file
            names = ["doc.kml"]
        if len(names) != 1:
            found = listed([quoted(name) for name in names]) if names else "no table"
            raise file.error(f"this archive holds {found}; unpack it, and name one CSV file, workbook or map")
        return _with_content(replace(file, path=f"{file.path}/{printable(names[0])}"), archive.open(names[0]))


def _is_table(path: PurePosixPath) -> bool:
    return path.suffix in _TABLE_SUFFIXES and not path.name.startswith((".", "readme", "license", "licence"))


def _with_content(file: InputFile, stream: IO[bytes] | io.BufferedIOBase) -> InputFile:
    limit_bytes = _UNPACKED_LIMIT_MB * 1_000_000
    with stream:
        data = stream.read(limit_bytes + 1)
    if len(data) > limit_bytes:
        raise file.error(f"this unpacks to more than the limit of {_UNPACKED_LIMIT_MB} MB; use a part of it")
    return replace(file, data=data)


def _read_workbook(file: InputFile, wanted: Wanted) -> Sheet:
    """Return the first visible sheet that has the wanted header."""
    tables: dict[str, Sheet] = {}
    candidates: list[Row] = []
    for name, rows in _visible_sheets(file).items():
        top = rows[:HEADER_WITHIN]
        candidates += top
        at = next((at for at, row in enumerate(top) if wanted.is_header(row.cells)), None)
        if at is not None:
            source = replace(file, path=f"{file.path}, sheet {quoted(name)}", item="row")
            tables[name] = Sheet(source, rows[at], iter(rows[at + 1 :]))
    if not tables:
        raise wanted.no_header(replace(file, item="row"), candidates)
    first, *others = tables
    if others:
        message = "%s: the sheet %s is read, and not %s; to read another, move it to the front"
        log.warning(message, file.path, quoted(first), listed([quoted(name) for name in others]))
    return tables[first]


def _visible_sheets(file: InputFile) -> dict[str, list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        return {
            sheet.name: _rows(book.get_sheet_by_name(sheet.name))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except BaseException as error:  # a panic in the library is no Exception, and has no class to import
        if not isinstance(error, CalamineError | OSError) and type(error).__name__ != "PanicException":
            raise
        cause = "this is no workbook, or it is damaged or has a password"
        raise file.error(f"{cause}; save the sheet again, as .xlsx without a password or as CSV") from None


def _rows(sheet: "CalamineSheet") -> list[Row]:
    """Return the rows that are not empty. A cell that is merged down a column counts for each of its rows."""
    grid = [[cell_text(value) for value in values] for values in sheet.to_python(skip_empty_area=False)]
    filled = [Row(number, cells) for number, cells in enumerate(grid, 1) if "".join(cells).strip()]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in grid[top + 1 : bottom + 1]:
            if left < len(cells):
                cells[left] = grid[top][left]
    return filled
