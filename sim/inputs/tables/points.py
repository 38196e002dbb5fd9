"""Points from maps (GeoJSON, KML and GPX) and lists of JSON objects, as tables with a row for each."""

import json
import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from beamhop.errors import listed
from sim.inputs.tables.sheet import Row, Sheet, Wanted, cell_text, heading_key
from sim.inputs.text import InputFile, quoted

_GAPS = r"(?:\s|//.*)*+"  # people add comments by hand
JSON_START = re.compile(f'{_GAPS}(\\[{_GAPS})?\\{{{_GAPS}"')
XML_START = re.compile(r"\s*<(\?xml|!--|(\w+:)?kml|gpx|Document|Placemark)")
_GAP = re.compile(r"\s*")
# WGS 84, and the datums of North America, Europe, Australia, China and Japan that agree with it to metres.
_DEGREES = re.compile(r"(CRS:?84|\D(4326|4979|4269|4258|4283|7844|4490|4612|6668))$", re.IGNORECASE)


class Layer(NamedTuple):
    """A document of KML or GPX. A KMZ file may hold several."""

    file: InputFile
    text: str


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


def read_xml(layers: Mapping[str, Layer], wanted: Wanted) -> Sheet:
    """Return KML's point placemarks or GPX's waypoints, from the first layer and those that it links to."""
    file = next(iter(layers.values())).file
    roots = _linked_roots(file, layers)
    is_gpx = roots[0].tag == "gpx"
    marks = [mark for root in roots for mark in root.iter("wpt" if is_gpx else "Placemark")]
    file = replace(file, item="waypoint" if is_gpx else "placemark")
    points = []
    for number, mark in enumerate(marks, 1):
        values = _properties(mark)
        if is_gpx:
            points.append(_point(file, number, [mark.get("lon"), mark.get("lat")], values))
        for point in mark.iter("Point"):
            coordinates = point.findtext("coordinates", "").strip() or ","
            points.append(_point(file, number, coordinates.split(","), values))
    return _sheet_of_points(file, points, len(marks), wanted)


def _linked_roots(file: InputFile, layers: Mapping[str, Layer]) -> list[Element]:
    """Return the trees of the first layer and of those that it leads to. Nothing else is opened."""
    names = list(layers)[:1]
    roots = []
    outside = []
    for name in names:  # which grows
        roots.append(_parse_xml(*layers[name]))
        for link in roots[-1].iterfind(".//NetworkLink/*/href"):
            address = unquote(link.text or "").strip().replace("\\", "/")
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), address))
            if target not in layers:
                outside.append(quoted(address))
            elif target not in names:
                names.append(target)
    if outside:
        file.warn(
            f"links to {listed(outside, 3)} are not followed; to use their points, save them in the file"
        )
    if unread := [quoted(name) for name in layers if name not in names]:
        file.warn(
            f"no link leads to {listed(unread, 3)}, which is left out; to use it, unpack it and name it"
        )
    return roots


def _properties(mark: Element) -> dict[str, str]:
    """Return the name and data of a placemark or waypoint, also those in a namespace of the author's."""
    values = {"name": mark.findtext("name", "")}
    if description := mark.findtext("description") or mark.findtext("desc"):
        values["description"] = description
    for data in (*mark.iterfind("ExtendedData//*"), *mark.iterfind("extensions//*")):
        if data.tag == "Data":
            values[data.get("name", "")] = data.findtext("value", "")
        elif data.tag == "SimpleData":
            values[data.get("name", "")] = data.text or ""
        elif len(data) == 0 and data.tag not in ("value", "displayName") and not values.get(data.tag):
            values[data.tag] = data.text or ""
    return values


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
    text = re.sub(r"(?m)^[ \t]*//.*", "", text).rstrip()
    end = 0
    while end < len(text):
        gap = _GAP.match(text, end)
        try:
            document, end = decoder.raw_decode(text, gap.end() if gap else end)
        except (ValueError, RecursionError) as error:
            line = getattr(error, "lineno", None)
            cause = "the JSON is damaged or cut short, or has a comma after its last item"
            raise file.error(f"{cause}; mend it, or export it again", line) from None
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
        cause = f"left out {others} of {features} {file.item}s, which are not points"
        file.warn(f"{cause}; to use them, export their centroids")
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
