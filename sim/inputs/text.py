"""From a user's file to plain text, and from pieces of that text to numbers, times and messages."""

import calendar
import codecs
import io
import logging
import math
import re
import stat
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from beamhop.errors import InputError
from sim.inputs.code_pages import likeliest_code_page

log = logging.getLogger(__name__)

_RASTER_REMEDY = "export the centres of its pixels as CSV, with latitude_deg, longitude_deg and the value"
_CUT_REMEDY = "export one cut as CSV, with the columns angle_deg and gain_dbi"
_STATES_REMEDY = "export a TLE or an OMM, whose elements are fitted for SGP4"
_BINARY = {
    b"PK\x03\x04": "is a workbook or a zip archive; save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "is an Excel or Word document; save it as CSV or plain text",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"BZh91AY": "is compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"PAR1\x15": "is a Parquet file; save the table as CSV",
    b"\0\0\x27\x0a\0\0\0\0": "is a shapefile; export its points as GeoJSON or CSV",
    b"SQLite format 3\0": "is a database or a GeoPackage; export the table as CSV or GeoJSON",
    **dict.fromkeys(
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), f"is a TIFF or GeoTIFF raster; {_RASTER_REMEDY}"
    ),
    **dict.fromkeys((b"CDF\1", b"CDF\2", b"\x89HDF"), "is a NetCDF or HDF5 file; export the table as CSV"),
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff"), "is a picture; export the numbers behind it as CSV"),
    b"MATLAB 5.0 MAT": "is a MAT-file; save the table as CSV, with writetable",
    b"MATLAB 7.3 MAT": "is a MAT-file; save the table as CSV, with writetable",
    b"\x93NUMPY": "is a NumPy array; save it as CSV with a header",
    b"%PDF-": "is a PDF document; save the data as plain text",
    b"{\\rtf": "is rich text (RTF); save it as plain text",
}
_OTHER_FORMATS = {  # of text, by what stands near the start
    r"\A\s*stk\.v\.[\s\S]*BEGIN Ephemeris": f"an STK ephemeris; {_STATES_REMEDY}",
    r"\A\s*stk\.v\.[\s\S]*Pattern": f"an STK antenna pattern; {_CUT_REMEDY}",
    r"CCSDS_O[EP]M_VERS": f"a CCSDS message of state vectors (OEM or OPM); {_STATES_REMEDY}",
    r"\A#[a-d][PV]\d{4} ": f"an SP3 ephemeris; {_STATES_REMEDY}",
    r"^HORIZONTAL[ \t]+\d+[ \t]*$": f"an MSI (Planet) pattern; {_CUT_REMEDY}, where gain is GAIN less loss",
    r"\A.*\n *(\S+\.\S+ +){2}\d+ +\S+\.\S+ +-?\d +[12] +[23] *$": f"a GRASP cut of fields; {_CUT_REMEDY}",
    r"^\+{4} *\n *1 *$": f"a GRASP grid of fields; {_CUT_REMEDY}",
    r"\A// CST Farfield Source": f"a CST far-field source; {_CUT_REMEDY}",
    r"\A##File Type: *Far ?Field": f"a Feko far field; {_CUT_REMEDY}",
    r"^(REVNUM|ANTMAN):,": f"an NSMA antenna pattern; {_CUT_REMEDY}",
    r"\A\s*ncols\s+\d+\s+nrows\s": f"an Esri ASCII raster; {_RASTER_REMEDY}",
    r'"type": *"Topology"': "TopoJSON; export its points as GeoJSON",
    r'"esriGeometry\w+"': "Esri JSON; export its points as GeoJSON",
    r"\bPOINT ?Z? ?\(-?\d": "a table of WKT points; export it with columns of latitude and longitude",
    r"urn:schemas-microsoft-com:office:": "a spreadsheet in XML or HTML; save it as .xlsx or CSV",
}
_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PLAIN = {"\r\n": "\n", "\r": "\n", "\xa0": " ", "\u2007": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}
_PLAIN |= dict.fromkeys("\u200e\u200f\u202a\u202c", "")  # marks of direction, which come with copied numbers
_EVERYTHING = "*"  # among what a file has reported
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and in Indian scripts
_XML_ENCODING = re.compile(
    rb"<\?xml[^>]{1,40}encoding=.((?:windows-|cp)125[0-8]|iso-8859-[1-9]|gbk|gb2312|gb18030|big5|shift_jis|koi8-[ru]|cp949|euc-(?:jp|kr))\W",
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
_MONTHS = (  # not from `calendar`, whose names follow the locale
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>\d{4})"
_DATES = (  # those that can be read in one way only, unlike 01/02/2024
    rf"{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_YEAR}",
    rf"{_MONTH}[-/ ]{_DAY},?[-/ ]{_YEAR}",
    rf"{_YEAR}[-/ ]{_MONTH}[-/ ]{_DAY}",
    rf"{_YEAR}[.年년] ?(?P<month>\d\d?)[.月월] ?{_DAY}[日일]?",
    rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
)


@dataclass(frozen=True)
class InputFile:
    """A file's bytes, which can travel to a worker that cannot see the file. `path` is only for messages."""

    path: str
    data: bytes = field(repr=False)
    item: str = "line"  # what messages count: a workbook has rows, and GeoJSON has features
    _reported: set[str] = field(default_factory=set, repr=False, compare=False)  # so that workers keep quiet

    def text(self, site_deg: tuple[float, float] | None = None, expected: Sequence[str] = ()) -> str:
        """Return the content, whatever its encoding, with \\n for line ends and only plain spaces.

        The site, and words that are `expected` in the file, help to tell one legacy code page from another.
        """
        for start, cause in _BINARY.items():
            if self.data.startswith(start):
                raise self.error(f"this {cause}")
        text = plain_text(self._decode(site_deg, expected).rstrip("\0\x1a"))  # padding, and DOS's end mark
        if text.startswith("```"):  # copied from Markdown with its fence
            text = re.sub(r"(?m)^```.*", "", text)
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise self.error("this is binary data, not text; save it as plain text in UTF-8", line)
        return text

    def where(self, line: int | None = None) -> str:
        """Return the start of a message about the file, or about one of its lines."""
        return f"{self.path}, {self.item} {line}" if line else self.path

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names the file and the line."""
        return InputError(f"{self.where(line)}: {message}")

    def refuse_other_format(self, text: str) -> None:
        """Raise an error that says what to export, if `text` is in a well-known format that is not read."""
        for signature, cause in _OTHER_FORMATS.items():
            if re.search(signature, text[:4000], re.MULTILINE | re.IGNORECASE):
                raise self.error(f"this is {cause}") from None

    def warn(self, message: str, line: int | None = None) -> None:
        """Log a warning that names the file and the line, but only once, however often the file is read."""
        if self._reported.isdisjoint((message, _EVERYTHING)):
            self._reported.add(message)
            log.warning("%s: %s", self.where(line), message)

    def keep_quiet(self) -> None:
        """Give no more warnings, as for a saved copy whose original gave them."""
        self._reported.add(_EVERYTHING)

    def _decode(self, site_deg: tuple[float, float] | None, expected: Sequence[str]) -> str:
        marked = (encoding for mark, encoding in _MARKS.items() if self.data.startswith(mark))
        encoding = next(marked, None) or _wide_encoding(self.data) or "utf-8"
        try:
            return self.data.decode(encoding)
        except UnicodeDecodeError as error:
            fault = error.start
        line = len(re.findall("\r\n?|\n", self.data[:fault].decode(encoding, "replace"))) + 1
        if encoding != "utf-8":
            cause = f"the {encoding.upper()} text is damaged or cut short"
            raise self.error(f"{cause}; save it again as UTF-8", line)
        data = self.data.removeprefix(codecs.BOM_UTF8)
        encoding, name = _guess_encoding(data, site_deg, expected)
        text = data.decode(encoding, "replace")
        is_news = self._reported.isdisjoint((encoding, _EVERYTHING))
        if is_news and "\0" not in text.rstrip("\0"):  # or it is refused as binary
            self._reported.add(encoding)
            shown = re.split("\r\n?|\n", text, maxsplit=line)[line - 1]
            first = next((at for at, letter in enumerate(shown) if not letter.isascii()), 0)
            log.warning(
                '%s: read as %s, which gives %s; if that is wrong, save it as UTF-8 ("CSV UTF-8" in Excel)',
                self.where(line),
                name,
                quoted(shown[max(first - 20, 0) :]),
            )
        return text


def _guess_encoding(
    data: bytes, site_deg: tuple[float, float] | None, expected: Sequence[str]
) -> tuple[str, str]:
    """Return the codec of bytes that are not sound UTF-8, and what people call it."""
    if declared := _XML_ENCODING.match(data):
        return declared[1].decode(), "the encoding that it declares"
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
    # Pairs of bytes in Asian code pages often pass for UTF-8, but seldom give everyday letters.
    everyday = len(re.findall("[\xc0-\u017f\u0410-\u044f\u3040-\u9fff\uac00-\ud7a3]", text))
    if (
        everyday <= damaged
        and sound <= 10 * damaged
        and (page := likeliest_code_page(data, site_deg, expected))
    ):
        return page.codec, page.name
    return "utf-8", "UTF-8 with damaged characters"


def _wide_encoding(data: bytes) -> str | None:
    """Return the codec of UTF-16 or UTF-32 without a byte order mark, or else None.

    Digits and commas leave zero bytes in fixed places.
    """
    head = data[:4096].rstrip(b"\0")
    zeros = [head[start::4].count(0) > len(head) / 16 for start in range(4)]
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def read_file(path: Path, limit_mb: float) -> InputFile:
    """Return a file's bytes, or raise an InputError that says why they cannot be had.

    It looks before it opens: a pipe would block for ever, and a huge file would take the memory.
    """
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


def plain_text(text: str) -> str:
    """Return `text` with \\n for line ends, only plain spaces, and no invisible marks."""
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


def split_lines(text: str) -> Iterator[str]:
    """Yield the lines with their ends, split at \\n alone, in a quarter of StringIO's memory."""
    with io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="\n") as lines:
        yield from lines


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Return the lines that are not blank, stripped, each with its number from 1."""
    return ((number, line) for number, line in enumerate(map(str.strip, split_lines(text)), 1) if line)


def parse_number(text: str) -> float:
    """Return the finite number in `text`, or raise ValueError.

    A comma is a decimal mark. One that may mark thousands, as in 1,234, is refused.
    """
    plain = text.strip() if text.isascii() else text.strip().translate(_SIGNS)
    if "," in plain and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise ValueError(f"{quoted(text)} is ambiguous: its comma may mark decimals or thousands")
    try:
        number = float(plain.replace(",", "."))
    except ValueError:
        number = math.nan
    if math.isnan(number) and (signed := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", plain)):
        raise ValueError(f"{quoted(text)} is ambiguous: if it is negative, write -{signed[1] or signed[2]}")
    if "_" in plain or not math.isfinite(number):
        raise ValueError(f"{quoted(text)} is not a {'finite ' if math.isinf(number) else ''}number")
    return number


def parse_time(text: str) -> datetime:
    """Return the moment of a date, with or without a time. It is in UTC unless it gives an offset."""
    fault = ValueError(f"{quoted(text)} is not a time such as 2026-06-20T09:30:00Z")
    if not (match := _TIME.fullmatch(_on_24_hours(_year_first(" ".join(text.split()))))):
        raise fault
    part = match.groupdict("")
    year = int(part["year"])
    ordinal = int(part["ordinal"] or 1)
    month = int(part["month"] or part["month2"] or 1)
    day = int(part["day"] or part["day2"] or 1)
    if not 1 <= ordinal <= 365 + calendar.isleap(year):
        raise fault
    offset = timedelta(hours=int(part["hours"] or 0), minutes=int(part["minutes"] or 0))
    since = timedelta(days=ordinal - 1, seconds=float(part["second"].replace(",", ".") or 0))
    try:
        start = datetime(year, month, day, int(part["hour"] or 0), int(part["minute"] or 0), tzinfo=UTC)
        return start + since + (offset if part["sign"] == "-" else -offset)
    except (ValueError, OverflowError):
        raise fault from None


def _year_first(text: str) -> str:
    """Return `text` with a date such as 9 May 2024 written as 2024-5-9."""
    if text[:4].isdecimal() and text[5:7].isdecimal() and text[4] == "-":  # spares long catalogues the search
        return text
    text = re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? | UTCG$", "", text)
    if match := re.fullmatch(r"(\d\d?)[-/](\d\d?)[-/](\d{4})(?:(?:,? |T)(.+))?", text):
        month, day = sorted(map(int, match.group(1, 2)))
        if month != day and month > 0 and day <= 12:
            either = f"{match[3]}-{month:02}-{day:02} or {match[3]}-{day:02}-{month:02}"
            raise ValueError(f"{quoted(text)} is ambiguous: write {either}, whichever is meant")
        return f"{match[3]}-{month}-{day} {match[4] or ''}".strip()
    for date in _DATES:
        if match := re.fullmatch(rf"{date}(?:(?:,? at |,? |T)(?P<clock>.+))?", text, re.IGNORECASE):
            named = (at for at, name in enumerate(_MONTHS, 1) if name.startswith(match["month"].lower()))
            number = next(named, match["month"])
            return f"{match['year']}-{number}-{match['day']} {match['clock'] or ''}".strip()
    return text


def _on_24_hours(text: str) -> str:
    """Return `text` with a time such as 8:48 PM written as 20:48."""
    match = re.fullmatch(r"(\S+) (0?[1-9]|1[0-2])(:[\d:.]+)? ?([ap])\.?m\.?(.*)", text, re.IGNORECASE)
    if not match:
        return text
    date, hour, minutes, half, zone = match.groups()
    return f"{date} {int(hour) % 12 + (12 if half.lower() == 'p' else 0)}{minutes or ':00'}{zone}"


def printable(text: str) -> str:
    """Return `text` on one line, with composed accents, and with nothing that could steer a terminal."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() or letter in _JOINERS else " " for letter in text)
    return " ".join(unicodedata.normalize("NFC", text).split())


def quoted(text: str, limit: int = 40) -> str:
    """Return a user's text in quotes, printable and cut short, for a message."""
    shown = printable(text[: 10 * limit])
    return f'"{shown[:limit]}..."' if len(shown) > limit else f'"{shown}"'
