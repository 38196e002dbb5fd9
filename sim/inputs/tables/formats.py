"""Tell the form of a table by its content, whatever the file is called. Unpack it if need be."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

from beamhop.errors import InputError, listed
from sim.inputs.tables import points
from sim.inputs.tables.delimited import read_delimited
from sim.inputs.tables.sheet import Sheet, Wanted
from sim.inputs.tables.workbook import read_workbook
from sim.inputs.text import InputFile, printable, quoted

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
_MAP_SUFFIXES = (".shp", ".gpkg", ".tif", ".tiff", ".asc")  # opened only to say what to export
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def read_sheet(
    file: InputFile, wanted: Wanted, site_deg: tuple[float, float] | None, expected: list[str]
) -> Sheet:
    """Return the table in `file`. The site and the `expected` words help to tell its encoding."""
    try:
        if layers := _kmz_layers(file):
            return points.read_xml(layers, wanted)
        file = _unpacked(file)
        if _is_workbook(file):
            return read_workbook(file, wanted)
    except InputError:
        raise
    except _DAMAGE:
        cause = "this archive is damaged, cut short or has a password"
        raise file.error(f"{cause}; fetch it again, or unpack it") from None
    text = file.text(site_deg, expected)
    try:
        if points.JSON_START.match(text):
            return points.read_json(file, text, wanted)
        if points.XML_START.match(text):
            return points.read_xml({"": points.Layer(file, text)}, wanted)
        return read_delimited(file, text, wanted)
    except InputError:
        file.refuse_other_format(text)
        raise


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
        names = _tables(archive)
        names = names or [name for name in archive.namelist() if name.lower().endswith(_MAP_SUFFIXES)][:1]
        if len(names) != 1:
            found = listed([quoted(name) for name in names]) if names else "no table"
            raise file.error(f"this archive holds {found}; unpack it, and name one CSV file, workbook or map")
        return _member(file, archive, names[0])


def _kmz_layers(file: InputFile) -> dict[str, points.Layer]:
    """Return the documents of a KMZ file by name, with the main one first. Any other file has none."""
    if not file.data.startswith(_ZIP):
        return {}
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        tables = _tables(archive)
        names = [name for name in tables if name.lower().endswith(".kml")]
        if names != tables and "doc.kml" not in names and not file.path.lower().endswith(".kmz"):
            return {}
        _check_size(file, sum(archive.getinfo(name).file_size for name in names))
        names.sort(key=lambda name: (name != "doc.kml", name.count("/")))
        members = {name: _member(file, archive, name) for name in names}
    return {name: points.Layer(member, member.text()) for name, member in members.items()}


def _tables(archive: zipfile.ZipFile) -> list[str]:
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist()}
    others = (".", "readme", "license", "licence")
    return [
        name
        for name, path in paths.items()
        if path.suffix in _TABLE_SUFFIXES and not path.name.startswith(others)
    ]


def _member(file: InputFile, archive: zipfile.ZipFile, name: str) -> InputFile:
    return _with_content(replace(file, path=f"{file.path}/{printable(name)}"), archive.open(name))


def _with_content(file: InputFile, stream: IO[bytes] | io.BufferedIOBase) -> InputFile:
    with stream:
        data = stream.read(_UNPACKED_LIMIT_MB * 1_000_000 + 1)
    _check_size(file, len(data))
    return replace(file, data=data)


def _check_size(file: InputFile, unpacked_bytes: int) -> None:
    if unpacked_bytes > _UNPACKED_LIMIT_MB * 1_000_000:
        raise file.error(f"this unpacks to more than the limit of {_UNPACKED_LIMIT_MB} MB; use a part of it")
