"""Tables in plain text, as spreadsheets, programs and people write them."""

import csv
import itertools
import re
from collections.abc import Iterator

from sim.inputs.tables.sheet import HEADER_WITHIN, Row, Sheet, Wanted
from sim.inputs.text import InputFile, numbered_lines, split_lines

GEONAMES_COLUMNS = (
    *("geonameid", "name", "asciiname", "alternatenames", "latitude", "longitude", "feature class"),
    *("feature code", "country code", "cc2", "admin1 code", "admin2 code", "admin3 code", "admin4 code"),
    *("population", "elevation", "dem", "timezone", "modification date"),
)
_GEONAMES_ROW = re.compile(r"\d+(\t[^\t]*){3}(\t-?[\d.]+){2}\t[A-Z]?(\t[^\t]*){12}")
_WHOLLY_QUOTED = re.compile(r' *"((?:[^"]|"")*)" *')


def read_delimited(file: InputFile, text: str, wanted: Wanted) -> Sheet:
    """Return the table in `text`. Whatever stands above its header, such as a title or `sep=;`, is left."""
    lines = list(itertools.islice(numbered_lines(text), HEADER_WITHIN))
    candidates = []
    for delimiters in (",;\t|，", " "):  # spaces last, or a title might pass for the header
        for number, line in lines:
            for delimiter in delimiters:
                tidy = _tidy(_glued(line[:50_000]) if delimiter == " " else line[:50_000], delimiter)
                cells = next(csv.reader([tidy], delimiter=delimiter, skipinitialspace=True), [])
                if wanted.is_header(cells):
                    return _sheet(file, text, delimiter, Row(number, cells))
                if delimiter != " ":
                    candidates.append(Row(number, cells))
    if lines and _GEONAMES_ROW.fullmatch(lines[0][1]) and wanted.is_header(GEONAMES_COLUMNS):
        return Sheet(file, Row(0, list(GEONAMES_COLUMNS)), _tabbed_rows(text, 1), "\t")
    raise wanted.no_header(file, candidates)


def _glued(header: str) -> str:
    """Return a header without the spaces within its headings, as in `Theta [deg.]  Abs(Dir.)[dBi   ]`."""
    return re.sub(r"\s{0,20}(\[[^][]*\]|\([^()]*\))", lambda unit: "".join(unit[0].split()), header)


def _sheet(file: InputFile, text: str, delimiter: str, found: Row) -> Sheet:
    if delimiter == "\t" and _has_a_row_a_line(text, found.line):
        rows = _tabbed_rows(text, found.line)
    else:
        rows = _quoted_rows(file, text, delimiter, found.line)
    header = next(rows)  # with the empty cells at its ends, which `found` may have lost
    if delimiter == " ":
        is_marked = found.cells[0] in ("#", "%")  # as numpy.savetxt and MATLAB write it
        header = Row(found.line, found.cells[is_marked:])
    return Sheet(file, header, rows, delimiter)


def _lines_from(text: str, first_line: int) -> Iterator[str]:
    return itertools.islice(split_lines(text), first_line - 1, None)


def _has_a_row_a_line(text: str, header_line: int) -> bool:
    """Return whether the tabs alone give the cells. In a dump, a quote is only a letter."""
    if '"' not in text:
        return True
    lines = _lines_from(text, header_line)
    tabs = next(lines).count("\t")
    return all(line.count("\t") == tabs for line in lines if '"' in line)


def _tabbed_rows(text: str, first_line: int) -> Iterator[Row]:
    for number, line in enumerate(_lines_from(text, first_line), first_line):
        cells = line.rstrip("\n").split("\t")
        if '"' in line:
            cells = [_unquoted(cell) for cell in cells]
        if "".join(cells).strip():
            yield Row(number, cells)


def _unquoted(cell: str) -> str:
    match = _WHOLLY_QUOTED.fullmatch(cell)
    return match[1].replace('""', '"') if match else cell


def _quoted_rows(file: InputFile, text: str, delimiter: str, first_line: int) -> Iterator[Row]:
    """Yield the rows that are not empty.

    Parsing is strict, or one stray quote would swallow the rows after it.
    """
    lines = _lines_from(text, first_line)
    if '"' in text or delimiter == " ":
        lines = (_tidy(line, delimiter) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            following = first_line + reader.line_num
            if following > line + 1 and _holds_rows(cells, delimiter):
                cause = f"a quoted cell runs on to line {following - 1}"
                file.warn(f"{cause}; if those are rows, remove the stray quotes", line)
            if "".join(cells).strip():
                yield Row(line, cells)
            line = following
    except csv.Error:
        cause = 'a quote (") is misplaced or never closed, or a cell is far too long'
        raise file.error(f"{cause}; put quotes around whole cells only", line) from None


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    return any("\n" in cell and cell.count(delimiter) >= len(cells) - 1 for cell in cells)


def _tidy(line: str, delimiter: str) -> str:
    """Return the line without the padding that the csv module does not expect."""
    if delimiter != "\t":
        line = line.replace("\t", " ")
    if delimiter == " ":
        return line.strip() + "\n"
    return re.sub(f'" +(?=[{delimiter}]|$)', '"', line) if '" ' in line else line
