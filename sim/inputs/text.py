"""From a user's file to plain text, and from pieces of that text to numbers, times and messages."""

import calendar
import codecs
import io
import logging
import math
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from beamhop.errors import InputError

log = logging.getLogger(__name__)

_BINARY = {
    b"PK\x03\x04": "is a workbook or a zip archive; save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "is an Excel or Word document; save it as CSV or plain text",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"BZh91AY": "is compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"%PDF-": "is a PDF document; save the data as plain text",
    b"{\\rtf": "is rich text (RTF); save it as plain text",
}
_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PLAIN = {"\r\n": "\n", "\r": "\n", "\xa0": " ", "\u2007": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}
_XML_ENCODING = re.compile(
    rb"<\?xml[^>]{1,40}encoding=.((?:windows-|cp)125[0-8]|iso-8859-[1-9]|gbk|big5|cp949|euc-(?:jp|kr))\W",
    re.I,
)
_SIGNS = str.maketrans("−–－＋．", "---+.")
_TIME = re.compile(
    r"""(?P<year>\d{4})
    (?: [-/](?P<month>\d\d?)[-/](?P<day>\d\d?) | (?P<month2>\d\d)(?P<day2>\d\d) | -(?P<ordinal>\d{3}) )
    (?: [T ] (?P<hour>[01]?\d|2[0-3]) :? (?P<minute>[0-5]\d) (?: :? (?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?) )?
        [ ]? (?:UTC|GMT)? (?: (?P<sign>[-+]) (?P<hours>[01]?\d|2[0-3]) (?: :? (?P<minutes>[0-5]\d) )? )? )?
    (?(sign)|Z?)""",
    re.VERBOSE | re.IGNORECASE,
)


@dataclass(frozen=True)
class InputFile:
    """A file's bytes, which can travel to a worker that cannot see the file. `path` is only for messages."""

    path: str
    data: bytes = field(repr=False)

    def text(self) -> str:
        """The content, whatever its encoding, with \\n for line ends and only plain spaces."""
        for start, cause in _BINARY.items():
            if self.data.startswith(start):
                raise self.error(f"this {cause}")
        text = self.data.decode(self._encoding, "replace").rstrip(
            "\0\x1a"
        )  # padding, and the end mark of DOS
        for odd, plain in _PLAIN.items():
            text = text.replace(odd, plain)
        if text.startswith("```"):  # copied from Markdown with its fence
            text = re.sub(r"(?m)^```.*", "", text)
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise self.error("this is binary data, not text; save it as plain text in UTF-8", line)
        return text

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}" if line else f"{self.path}: {message}")

    @cached_property
    def _encoding(self) -> str:
        """Cached, so that a guess is reported once, and not again by each worker."""
        marked = (encoding for mark, encoding in _MARKS.items() if self.data.startswith(mark))
        encoding = next(marked, None) or _wide_encoding(self.data) or "utf-8"
        try:
            self.data.decode(encoding)
        except UnicodeDecodeError as error:
            line = self.data[: error.start].decode(encoding, "replace").count("\n")
            if encoding != "utf-8":
                cause = f"the {encoding.upper()} text is damaged or cut short"
                raise self.error(f"{cause}; save it again as UTF-8", line + 1) from None
            encoding, name = _guess_encoding(self.data)
            if b"\0" not in self.data:  # or else it is refused as binary
                start = max(self.data.rfind(b"\n", 0, error.start) + 1, error.start - 20)
                sample = quoted(self.data[start : start + 200].decode(encoding, "replace").split("\n")[0])
                message = "%s, line %d: read as %s, which gives %s; if that is wrong, save the file as UTF-8"
                log.warning(message, self.path, line + 1, name, sample)
        return encoding


def _guess_encoding(data: bytes) -> tuple[str, str]:
    """For bytes that are not sound UTF-8: the codec, and what people call it."""
    if declared := _XML_ENCODING.match(data):
        return declared[1].decode(), "the encoding that it declares"
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - damaged > damaged:
        return "utf-8", "UTF-8 with damaged characters"
    return ("cp932", "Shift-JIS") if _is_shift_jis(data) else ("cp1252", "Windows-1252")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: digits and commas leave zero bytes in fixed places."""
    head = data[:4096].rstrip(b"\0")
    zeros = [head[start::4].count(0) > len(head) / 16 for start in range(4)]
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _is_shift_jis(data: bytes) -> bool:
    """Western text may be valid Shift-JIS, but then it has rare or lone kanji inside Latin words."""
    try:
        text = data.decode("cp932")
    except UnicodeDecodeError:
        return False
    votes = 0
    for before, run, after in re.findall(r"([A-Za-z]?)([^\0-\x7f]+)([A-Za-z]?)", text)[:1000]:
        common = any(letter.encode("cp932", "replace")[0] < 0x99 for letter in run)  # kana, everyday kanji
        half_width = re.search("[ｦ-ﾟ]{3}", run)
        votes += 1 if half_width or (common and (len(run) > 1 or not (before or after))) else -1
    return votes > 0


def read_file(path: Path, limit_mb: float) -> InputFile:
    """Looks before it opens: a pipe would block for ever, and a huge file would take the memory."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            cause = "this is a folder; name a file in it"
        elif not stat.S_ISREG(status.st_mode):
            cause = "this is a pipe or a device; save the data to a file, and name that"
        elif status.st_size > limit_mb * 1e6:
            cause = f"{status.st_size / 1e6:,.1f} MB is over the limit of {limit_mb:g} MB; use a part of it"
        else:
            return InputFile(str(path), path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):  # ValueError: a name that no file can have
        cause = "there is no such file; check the name and the folder"
    except OSError as error:
        cause = f"this cannot be read ({error.strerror}); check the name and the permissions"
    raise InputError(f"{printable(str(path))}: {cause}")


def split_lines(text: str) -> Iterator[str]:
    """Lazily, at \\n alone, and in a quarter of the memory that StringIO takes. Lines keep their ends."""
    with io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="\n") as lines:
        yield from lines


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, each with its number from 1."""
    return ((number, line) for number, line in enumerate(map(str.strip, split_lines(text)), 1) if line)


def parse_number(text: str) -> float:
    """A finite number. A comma is a decimal mark, but for one that may mark thousands, as in 1,234."""
    plain = text.strip() if text.isascii() else text.strip().translate(_SIGNS)
    if "," in plain and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise ValueError(f"{quoted(text)} is ambiguous: its comma may mark decimals or thousands")
    try:
        number = float(plain.replace(",", "."))
    except ValueError:
        number = math.nan
    if "_" in plain or not math.isfinite(number):
        raise ValueError(f"{quoted(text)} is not a {'finite ' if math.isinf(number) else ''}number")
    return number


def parse_time(text: str) -> datetime:
    """A date, year first, with or without a time. It is in UTC unless it gives an offset."""
    fault = ValueError(f"{quoted(text)} is not a time such as 2026-06-20T09:30:00Z")
    if not (match := _TIME.fullmatch(" ".join(text.split()))):
        raise fault
    part = match.groupdict("")
    year, ordinal = int(part["year"]), int(part["ordinal"] or 1)
    month, day = int(part["month"] or part["month2"] or 1), int(part["day"] or part["day2"] or 1)
    if not 1 <= ordinal <= 365 + calendar.isleap(year):
        raise fault
    offset = timedelta(hours=int(part["hours"] or 0), minutes=int(part["minutes"] or 0))
    since = timedelta(days=ordinal - 1, seconds=float(part["second"].replace(",", ".") or 0))
    try:
        start = datetime(year, month, day, int(part["hour"] or 0), int(part["minute"] or 0), tzinfo=UTC)
        return start + since + (offset if part["sign"] == "-" else -offset)
    except (ValueError, OverflowError):
        raise fault from None


def printable(text: str) -> str:
    """On one line and without control characters, which could steer a terminal."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())


def quoted(text: str, limit: int = 40) -> str:
    """A user's text, fit for a message."""
    shown = printable(text[: 10 * limit])
    return f'"{shown[:limit]}..."' if len(shown) > limit else f'"{shown}"'
