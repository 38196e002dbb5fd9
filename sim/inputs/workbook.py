"""Tables in Excel and OpenDocument workbooks."""

import io
import logging
from dataclasses import replace
from typing import TYPE_CHECKING

from beamhop.errors import listed
from sim.inputs.sheet import HEADER_WITHIN, Row, Sheet, Wanted, cell_text
from sim.inputs.text import InputFile, quoted

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

log = logging.getLogger(__name__)


def read_workbook(file: InputFile, wanted: Wanted) -> Sheet:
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
