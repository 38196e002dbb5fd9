"""Points from maps (GeoJSON, KML and GPX) and lists of JSON objects, as tables with a row for each."""

import json
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from sim.inputs.tables.sheet import Row, Sheet, Wanted, cell_text, heading_key
from sim.inputs.text import InputFile, quoted

log = logging.getLogger(__name__)

JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"')
XML_START = re.compile(r"\s*<(\?xml|!--|(\w+:)?kml|gpx|Document|Placemark)")
_GAP = re.compile(r"\s*")
# WGS 84, and the datums of North America, Europe, Australia, China and Japan that agree with it to metres.
_DEGREES = re.compile(r"(CRS:?84|\D(4326|4979|4269|4258|4283|7844|4490|4612|6668))$", re.IGNORECASE)


class _Record(NamedTuple):
    number: int  # of its feature, from 1
    values: dict[str, Any]


def read_json(file: InputFile, text: str, wanted: Wanted) -> Sheet:
    """Return the points of GeoJSON with their properties, or else a row for each object of a list."""
    objects = list(_json_objects(file, text))
    if not any(item.get("type") == "Feature" for item in objects):
        records = [_Record(number, item) for number, item in enumerate(objects, 1)]
        return _sheet(replace(file, item="object"), records, wanted)
    file = replace(file, item="feature")
    points = []
    for number, feature in enumerate(objects, 1):
        properties = feature.get("properties")
        values = dict(properties) if isinstance(properties, dict) else {}
        if "id" in feature:
            values.setdefault("id", feature["id"])
        points += [_point(file, number, position, values) for position in _positions(feature.get("geometry"))]
    return _sheet_of_points(file, points, len(objects), wanted)


def read_xml(file: InputFile, text: str, wanted: Wanted) -> Sheet:
    """Return the point placemarks of KML with their names and extended data, or the waypoints of GPX."""
    root = _parse_xml(file, text)
    is_gpx = root.tag == "gpx"
    marks = list(root.iter("wpt" if is_gpx else "Placemark"))
    file = replace(file, item="waypoint" if is_gpx else "placemark")
    points = []
    for number, mark in enumerate(marks, 1):
        values = {"name": mark.findtext("name", "")}
        values |= {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
        values |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
        if is_gpx:
            points.append(_point(file, number, [mark.get("lon"), mark.get("lat")], values))
        for point in mark.iter("Point"):
            points.append(_point(file, number, point.findtext("coordinates", "").split(","), values))
    return _sheet_of_points(file, points, len(marks), wanted)


def _json_objects(file: InputFile, text: str) -> Iterator[dict[str, Any]]:
    """Yield the features or objects of one document, or of a document on each line."""
    for document in _json_documents(file, text):
        items = document if isinstance(document, list) else [document]
        if isinstance(document, dict) and isinstance(document.get("features"), list):
            _check_degrees(file, document.get("crs"))
            items = document["features"]
        for item in items:
            if not isinstance(item, dict):
                raise file.error(f"{quoted(str(item))} is no JSON object; give a list of objects, or GeoJSON")
            is_geometry = "coordinates" in item and item.get("type") in ("Point", "MultiPoint")
            yield {"type": "Feature", "geometry": item} if is_geometry else item


def _json_documents(file: InputFile, text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    text = text.rstrip()
    end = 0
    while end < len(text):
        gap = _GAP.match(text, end)
        try:
            document, end = decoder.raw_decode(text, gap.end() if gap else end)
        except (ValueError, RecursionError) as error:
            line = getattr(error, "lineno", None)
            raise file.error("the JSON is damaged or cut short; export it again", line) from None
        yield document


def _check_degrees(file: InputFile, crs: Any) -> None:
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str(properties.get("name", "")) if isinstance(properties, dict) else ""
    if name and not _DEGREES.search(name):
        raise file.error(f"its coordinates are in {quoted(name)}; export it again in WGS 84 (EPSG:4326)")


def _positions(geometry: Any) -> list[Any]:
    match geometry:
        case {"type": "Point", "coordinates": position} if position:
            return [position]
        case {"type": "MultiPoint", "coordinates": [*positions]}:
            return positions
        case {"type": "GeometryCollection", "geometries": [*parts]}:
            return [position for part in parts for position in _positions(part)]
    return []


def _parse_xml(file: InputFile, text: str) -> Element:
    """Return the tree without namespaces, which differ between versions and are often left undeclared."""
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    document = text.lstrip()
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(document))
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise file.error(f"{cause}; export it again", line) from None
    return builder.close()


def _point(file: InputFile, number: int, position: Any, values: dict[str, Any]) -> _Record:
    """Return the record of a position, which all these formats give with the longitude first."""
    match position:
        case [longitude_deg, latitude_deg, *_] if len(position) <= 4:
            place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
            return _Record(number, place | values | place)  # first in order, and over any property
    raise file.error(f"{quoted(str(position))} is no position; give longitude,latitude", number)


def _sheet_of_points(file: InputFile, points: list[_Record], features: int, wanted: Wanted) -> Sheet:
    if not points:
        raise file.error("there are no points in it; export points, or the centroids of lines and areas")
    if others := features - len({point.number for point in points}):
        message = "%s: left out %d of %d %ss, which are not points; to use them, export their centroids"
        log.warning(message, file.path, others, features, file.item)
    return _sheet(file, points, wanted)


def _sheet(file: InputFile, records: list[_Record], wanted: Wanted) -> Sheet:
    """Return the records as rows. Keys that differ only in case or punctuation make one column."""
    spellings: dict[str, list[str]] = {}
    for heading in dict.fromkeys(heading for record in records for heading in record.values):
        spellings.setdefault(heading_key(heading), []).append(heading)
    header = Row(0, [headings[0] for headings in spellings.values()])
    if not wanted.is_header(header.cells):
        raise wanted.no_header(file, [header])
    rows = (
        Row(record.number, [_first_given(record, headings) for headings in spellings.values()])
        for record in records
    )
    return Sheet(file, header, rows)


def _first_given(record: _Record, headings: Iterable[str]) -> str:
    return next(filter(None, (cell_text(record.values.get(heading)) for heading in headings)), "")
