"""TLEs that services and spreadsheets wrap in JSON or in a table, unwrapped into the lines of a TLE file."""

import csv
import re
from collections.abc import Iterator, Mapping

from sim.inputs.omm_syntax import json_items
from sim.inputs.sheet import heading_key
from sim.inputs.text import InputFile, printable, split_lines
from sim.inputs.tle import Line

_LINE = r"[12] +[A-Z]?\d{1,5}[A-Z]? [ \w.+-]{30}"
_LINE_START = re.compile(rf"^\s*{_LINE}", re.MULTILINE)
IN_CELL = re.compile(rf'(?:[,;|"]|\\n|[^\s#]\t) *{_LINE}|{_LINE}[ \w.+-]*[,;|]')
_NAME_KEYS = (
    *("objectname", "name", "satellitename", "satname"),
    *("tle0", "tleline0", "line0", "satellite", "title"),
)
_CONTAINER_KEYS = re.compile(r"(tle|3le|line|data|result|satellite|element|member|orbit|item)\w*")


def json_lines(file: InputFile, text: str) -> Iterator[Line]:
    """Yield the names and TLE lines in JSON of any shape, each with the line where its item starts."""
    for line, item in json_items(file, text):
        try:  # text that stands alone in a list is a name or a line
            lines = _text_lines(item) if isinstance(item, str) else _lines(item)
            yield from (Line(line, content) for content in lines)
        except RecursionError:
            raise file.error("the JSON is nested too deeply; download it again", line) from None


def table_lines(file: InputFile, text: str) -> Iterator[Line]:
    """Yield the names and TLE lines in a table, each with its line. The TLE may stand under any heading."""
    before_cell = re.search(rf'([,;|\t])[ "]*{_LINE}', text) or re.search(r"([,;|\t])", text)
    delimiter = before_cell[1] if before_cell else ","
    rows = csv.reader(split_lines(text), delimiter=delimiter, skipinitialspace=True)
    header: list[str] = []
    try:
        for row in rows:
            if not row or row[0].startswith("# "):
                continue
            if not any(row[1:]):  # a TLE file that has been through a spreadsheet, or a title
                lines = _text_lines(row[0])
            elif not any(map(_LINE_START.search, row)):
                header = row
                lines = []
            else:
                lines = _row_lines(header, row)
            yield from (Line(rows.line_num, content) for content in lines)
    except csv.Error:
        cause = 'a quote (") is never closed, or a cell is far too long'
        raise file.error(f"{cause}; put quotes around whole cells only", rows.line_num) from None


def _row_lines(header: list[str], row: list[str]) -> list[str]:
    """Return a row's name and TLE lines. Without a header, the name is the first cell that has a letter."""
    lines = [line for cell in row for line in _lines(cell)]
    if header:
        return _named(lines, _name(dict(zip(header, row, strict=False))))
    words = (cell for cell in row if any(map(str.isalpha, cell)) and not _LINE_START.search(cell))
    return _named(lines, next(words, ""))


def _lines(value: object) -> list[str]:
    """Return the TLE lines anywhere in a value, under their names."""
    if isinstance(value, str):
        return _text_lines(value) if _LINE_START.search(value) else []
    if isinstance(value, list):
        texts = [item for item in value if isinstance(item, str)]
        if any(map(_LINE_START.search, texts)):
            return _text_lines("\n".join(texts))
        return [line for item in value for line in _lines(item)]
    if not isinstance(value, dict):
        return []
    lines = []
    for key, inner in value.items():
        found = _lines(inner)
        is_name = len(found) == 2 and not _CONTAINER_KEYS.fullmatch(key.lower())  # as in {"ISS": [...]}
        lines += _named(found, key) if is_name else found
    names = [_name(each) for each in (value, *value.values()) if isinstance(each, dict)]
    return _named(lines, next(filter(None, names), ""))


def _named(lines: list[str], name: str) -> list[str]:
    """Return the lines in order and under `name`, if they are one element set. Otherwise leave them."""
    numbers = sorted(line for line in lines if _LINE_START.match(line))
    if [line[0] for line in numbers] != ["1", "2"]:
        return lines
    if name:
        return [f"0 {printable(name).removeprefix('0 ')}", *numbers]
    return [line for line in lines if line not in numbers] + numbers


def _name(fields: Mapping[str, object]) -> str:
    texts = {heading_key(key): value for key, value in fields.items() if isinstance(value, str)}
    names = (texts.get(key, "").strip() for key in _NAME_KEYS)
    return next((name for name in names if name and not _LINE_START.search(name)), "")


def _text_lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]
