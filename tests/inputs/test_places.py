import logging

import pytest

from beamhop.errors import InputError
from sim.inputs.places import Places, read_places
from sim.inputs.text import InputFile
from tests.inputs.test_formats import feature, geojson

TOWNS = "town,lat,lon,Population\nA,48,11,5000\nB,48.2,11.1,300\nFar,52,13,\n"


def read(text: str, column: str | None) -> Places:
    return read_places(InputFile("p.csv", text.encode()), (48, 11), 100, column)


def test_far_places_are_left_out_and_counted(caplog: pytest.LogCaptureFixture) -> None:
    with caplog.at_level(logging.INFO):
        places = read(TOWNS, "population")
    assert places.places_km.shape == (2, 2)
    assert places.weights.tolist() == [5000, 300]
    assert "left out 1 of 3 places" in caplog.text


@pytest.mark.parametrize("row", ["C,48.1,11,", "C,48.1,11,#N/A", "C,48.1,11", "C,,,70"])
def test_a_place_with_a_hole_is_left_out_with_a_warning(row: str, caplog: pytest.LogCaptureFixture) -> None:
    places = read(f"{TOWNS}{row}\nD,48,11.2,9\n", "population")
    assert places.weights.tolist() == [5000, 300, 9]
    assert places.places_km.shape == (3, 2)
    (warning,) = caplog.messages
    assert "line 5" in warning
    assert "left out" in warning


def test_a_row_of_sums_is_no_place(caplog: pytest.LogCaptureFixture) -> None:
    assert read("town,east,north,people\nA,1,2,5\nB,3,4,6\nTotal,4,6,11\n", "people").weights.tolist() == [
        5,
        6,
    ]
    assert "line 4: this looks like a row of sums" in caplog.text


def test_a_bad_weight_far_from_the_site_does_no_harm() -> None:
    assert read(f"{TOWNS}C,0,0,-999\nD,1,1,about 50\n", "population").weights.tolist() == [5000, 300]


def test_a_geonames_dump_gives_its_towns(caplog: pytest.LogCaptureFixture) -> None:
    row = "{}\t{}\tx\t{}\t48.1\t11.1\t{}\tPPL\tDE\t\t02\t\t\t\t{}\t\t520\tEurope/Berlin\t2024-01-01\n"
    dump = (
        row.format(1, "Au", '"au,Aue', "P", 700)
        + row.format(2, "Province", "", "A", 90000)
        + row.format(3, "Berg", 'Perg,berg"', "P", 40)
    )
    assert read(dump, "population").weights.tolist() == [700, 40]
    assert "left out 1 of 3 rows, which are not populated places" in caplog.text


def test_equal_weights() -> None:
    assert read(TOWNS, None).weights.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOWNS, 'line 1: there is no column "people"; .*"Population"'),
        ("lat,lon,people\n60,11,1\n50,11,1\n", r"line 3: no place is within 100\.0 km.* 222\.4 km away"),
        ("lat,lon,people\n11,48,1\n", "look swapped"),
        ("lat,lon,people\n48,11,-1\n", "line 2: .* is negative"),
        ("lat,lon,people\n48,11,\n", "is empty or 0 at every place"),
        ("lat,lon,people\n48,11,0\n60,11,5\n", "is empty or 0 at every place"),
    ],
)
def test_faults(text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(text, "people")


@pytest.mark.parametrize("position", ["91,181", "91.000,0.000", "-999,-999", "99.99,999.99", "#VALUE!,11"])
def test_a_mark_for_no_position(position: str, caplog: pytest.LogCaptureFixture) -> None:
    assert read(f"{TOWNS}C,{position},70\n", "population").weights.tolist() == [5000, 300]
    assert ["line 5: this place has no position" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "1\tx\tx\t\t48.1\t11.1\tP\t{}\tDE\t\t02\t\t\t\t{}\t\t520\tEurope/Berlin\t2024-01-01\n"),
        ("lat,lon,feature_code,population\n", "48.1,11.1,{},{}\n"),
    ],
    ids=["dump", "export"],
)
def test_districts_and_ruins_are_not_counted(header: str, row: str, caplog: pytest.LogCaptureFixture) -> None:
    people = {"PPLA": 800, "PPLX": 300, "PPLH": 5, "PPLQ": 6, "PPLW": 7, "PPL": 90}
    text = header + "".join(row.format(*each) for each in people.items())
    assert read(text, "population").weights.tolist() == [800, 90]
    assert "left out 4 of 6 rows" in caplog.text
    assert read(header + row.format("PPLX", 300), "population").weights.tolist() == [300]


def test_the_points_of_a_feature_share_its_weight() -> None:
    islands = feature("MultiPoint", [[11, 48], [11.1, 48], [20, 48]], people=600)  # the third is far away
    text = geojson(islands, feature("Point", [11, 48.1], people=50)).decode()
    assert read(text, "people").weights.tolist() == [200, 200, 50]
    point = "<Point><coordinates>11,48</coordinates></Point>"
    data = "<ExtendedData><Data name='people'><value>600</value></Data></ExtendedData>"
    text = f"<kml><Placemark>{data}<MultiGeometry>{point * 2}</MultiGeometry></Placemark></kml>"
    assert read(text, "people").weights.tolist() == [300, 300]


def test_a_warning_comes_once_whatever_the_radius(caplog: pytest.LogCaptureFixture) -> None:
    file = InputFile("p.csv", f"{TOWNS}C,48,11,\n".encode())
    for radius_km in (10, 100, 1000):
        read_places(file, (48, 11), radius_km, "population")
    assert len(caplog.messages) == 1
