import bz2
import gzip
import io
import json
import lzma
import math
import zipfile

import numpy as np
import pytest

from beamhop.errors import InputError
from sim.inputs.text import InputFile
from sim.inputs.users import UserTable, read_users

DEGREE_KM = 6371 * math.pi / 180
ROWS = [["name", "lat", "lon", "demand"], ["東京", 35.125, 139, 1.234], [7, 35, 139, 80]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS).encode()
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Map</name><Folder>
<Placemark><name>東京</name><ExtendedData><Data name="demand"><value>1.234</value></Data></ExtendedData>
<Point><gx:drawOrder>1</gx:drawOrder><coordinates>
  139,35.125,0
</coordinates></Point></Placemark>
<Placemark><name>7</name><ExtendedData><SchemaData><SimpleData name="Demand">80</SimpleData></SchemaData>
</ExtendedData><Point><coordinates>139,35</coordinates></Point></Placemark>
</Folder></Document></kml>"""


def read(data: bytes) -> UserTable:
    return read_users(InputFile("u", data), (35, 139), 200)


def zipped(members: dict[str, bytes | str]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return data.getvalue()


def xlsx(sheets: dict[str, list[list]], hidden: str = "", merged: str = "") -> bytes:
    """Return the least of a workbook that ECMA-376 asks for."""

    def cell(value) -> str:
        if isinstance(value, str) and value.startswith("<c"):
            return value
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    members = {}
    entries = ""
    links = ""
    for at, (name, rows) in enumerate(sheets.items(), 1):
        state = "hidden" if name == hidden else "visible"
        entries += f'<sheet name="{name}" sheetId="{at}" state="{state}" r:id="r{at}"/>'
        links += f'<Relationship Id="r{at}" Type="{kind}/worksheet" Target="worksheets/{at}.xml"/>'
        body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        merges = f'<mergeCells><mergeCell ref="{merged}"/></mergeCells>' if merged else ""
        members[f"xl/worksheets/{at}.xml"] = f"<worksheet><sheetData>{body}</sheetData>{merges}</worksheet>"
    main = f'<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    members["_rels/.rels"] = f"<Relationships>{main}</Relationships>"
    members["xl/workbook.xml"] = f'<workbook xmlns:r="{kind}"><sheets>{entries}</sheets></workbook>'
    members["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(members)


def feature(kind: str, coordinates: list, **properties) -> dict:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def geojson(*features: dict, **members) -> bytes:
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


FEATURES = [
    feature("Point", [139, 35.125, 40], name="東京", demand=1.234, lat=0),
    feature("MultiPoint", [[139, 35]], name=7, demand=80),
]
LINK = "<kml><NetworkLink><Link><href>{}</href></Link></NetworkLink></kml>"
STRAY = '<c r="{}" t="inlineStr"><is><t> </t></is></c>'
FORMS = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"readme.txt": "About", "JP.txt": CSV, "__MACOSX/._JP.txt": ""}),
    "xlsx": xlsx({"Old": ROWS[:2], "Notes": [["About"]], "Users": [["Title"], [], *ROWS]}, hidden="Old"),
    "geojson": geojson(*FEATURES, crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
    "geojson lines": "\n".join(map(json.dumps, FEATURES)).encode(),
    "kml": KML.encode(),
    "kml with a namespace": KML.replace(
        '<Data name="demand"><value>1.234</value></Data>', "<my:link><my:demand>1.234</my:demand></my:link>"
    ).encode(),
    "kmz with layers": zipped(
        {"a/b c.kml": KML, "a/index.kml": LINK.format("b%20c.kml"), "doc.kml": LINK.format("a/index.kml")}
    ),
    "xlsx with a stray cell nearby": xlsx({"A": [*ROWS, [STRAY.format("Z900")]]}),
    "xlsx with a stray cell in a later sheet": xlsx({"A": ROWS, "B": [["x", STRAY.format("XFD9000")]]}),
    "xlsx with an empty sheet": xlsx({"A": [], "B": ROWS}),
    "xlsx with odd spaces": xlsx({"A": [ROWS[0], ["東京", "\u200e35,125", "139\u200b", 1.234], ROWS[2]]}),
    "kmz": zipped({"doc.kml": KML, "files/pin.png": ""}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_users_in_every_form(form: str, caplog: pytest.LogCaptureFixture) -> None:
    users = read(FORMS[form])
    assert users.names == ("東京", "7")
    np.testing.assert_allclose(users.places_km, [[0, DEGREE_KM / 8], [0, 0]], atol=1e-9)
    assert users.demand_mbps.tolist() == [1.234, 80]
    assert not caplog.messages


def test_gpx_waypoints() -> None:
    users = read(b'<gpx><wpt lat="35.125" lon="139"><name>A</name></wpt></gpx>')
    assert users.names == ("A",)
    np.testing.assert_allclose(users.places_km, [[0, DEGREE_KM / 8]], atol=1e-9)


def test_a_merged_cell_counts_for_each_of_its_rows() -> None:
    book = xlsx({"Users": [*ROWS[:2], ["B", 35, 139]]}, merged="D2:D3")
    assert read(book).demand_mbps.tolist() == [1.234, 1.234]


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (xlsx({"A": ROWS, "B": ROWS[:2]}), 'the sheet "A" is read, and not "B"'),
        (geojson(*FEATURES, feature("LineString", [[139, 35], [139, 36]])), "left out 1 of 3 features"),
        (zipped({"map.kml": KML, "old.kml": KML}), 'no link leads to "old.kml"'),
        (KML.replace("<Folder>", "<Folder>" + LINK.format("b.kml")).encode(), '"b.kml" are not followed'),
        (geojson(feature("MultiPoint", [[139, 35]] * 2, demand=5)), "a user with the whole demand"),
    ],
    ids=["sheets", "lines", "layers", "links", "shared demand"],
)
def test_what_is_left_out_draws_a_warning(
    data: bytes, warning: str, caplog: pytest.LogCaptureFixture
) -> None:
    assert len(read(data).names) == 2
    assert warning in caplog.text


FAULTS = {
    'u, sheet "A", row 4: latitude_deg "x" is not a number': xlsx({"A": [*ROWS, ["B", "x", 139]]}),
    "u, row 1: no header has the columns": xlsx({"A": [["x", "y"]]}),
    "row 4: latitude_deg is empty, or holds a formula that failed": xlsx(
        {"A": [*ROWS, ["B", '<c t="e"><v>#DIV/0!</v></c>', 139]]}
    ),
    'sheet "A": a stray cell.* column XFD and row 9000; delete': xlsx(
        {"A": [*ROWS, [STRAY.format("XFD9000")]]}
    ),
    "column XFD and row 1048576": xlsx({"A": [*ROWS, [STRAY.format("XFD1048576")]]}),
    "an Esri ASCII raster; export the centres": b"NCOLS 2\nNROWS 1\nXLLCENTER 9\nYLLCENTER 4\n",
    "GeoTIFF raster; export the centres": b"II*\0\x08\0\0\0",
    "u/a.shp: this is a shapefile": zipped({"a.dbf": "", "a.shp": b"\0\0\x27\x0a" + bytes(96)}),
    "MSI .*; export one cut": b"NAME Horn\nGAIN 12 dBd\nHORIZONTAL 2\n0 0\n180 30\n",
    "GRASP cut.*; export one cut": b"Horn\n -0.9E+02 0.9E+02 3 0.0E+00 3 1 2\n 0.1 0.0 0.0 0.0\n",
    "GRASP grid": b"Horn\n++++\n1\n1 3 2 1\n",
    "STK antenna pattern; export one cut": b"stk.v.12.0\nSymmetricPattern\nPatternData\n0 20\n",
    "TopoJSON; export": b'{"type": "Topology", "objects": {}}',
    "WKT points; export": b"WKT,name\nPOINT (139 35),A\n",
    "damaged or has a password": b"\xd0\xcf\x11\xe0" + bytes(600),
    "archive is damaged": FORMS["xlsx"][:-30],
    "cut short or has a password": FORMS["gzip"][:-9],
    'holds "a.csv", "b.csv"': zipped({"a.csv": CSV, "b.csv": CSV}),
    "u, feature 2: latitude 139 .* swapped": geojson(FEATURES[0], feature("Point", [35, 139])),
    "EPSG::3857.*WGS 84": geojson(*FEATURES, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}),
    "no points": geojson(feature("Polygon", [])),
    "JSON is damaged": FORMS["geojson"][:-5],
    "line 9: the XML is damaged": FORMS["kml"][:-5],
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(FAULTS[message])


def test_gpx_extensions() -> None:
    extensions = "<extensions><ogr:demand_kbps>500</ogr:demand_kbps></extensions>"
    assert read(f'<gpx><wpt lat="35" lon="139">{extensions}</wpt></gpx>'.encode()).demand_mbps.tolist() == [
        0.5
    ]


def test_a_table_away_from_the_corner_keeps_its_rows_and_merged_cells() -> None:
    def row(number: int, *values) -> list[str]:
        cell = '<c r="{}{}" t="inlineStr"><is><t>{}</t></is></c>'
        return [cell.format(column, number, value) for column, value in zip("CDE", values, strict=False)]

    rows = [row(4, "lat", "lon", "demand"), row(5, 35, 139, "1\u202f250"), row(6, 35, 139)]
    assert read(xlsx({"A": rows}, merged="E5:E6")).demand_mbps.tolist() == [1250, 1250]
    with pytest.raises(InputError, match="row 8: latitude_deg"):
        read(xlsx({"A": [*rows, row(8, "x", 139)]}))
