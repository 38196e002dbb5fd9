import math

import pytest
from numpy.testing import assert_allclose

from beamhop.errors import InputError
from sim.inputs.cells import read_cells
from sim.inputs.text import InputFile
from tests.inputs.test_formats import feature, geojson, xlsx

DEGREE_KM = 6371 * math.pi / 180
ROWS = [("Nord", 48.5, 11, 2), ("München", 48, 11, 0), ("Süd", 47.5, 11, 1)]


def text(rows=ROWS, header="name,lat,lon,colour"):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def coloured(*colours):
    return text([(40 * at, 0, colour) for at, colour in enumerate(colours)], "east_km,north_km,colour")


def read(data, reuse=3):
    return read_cells(InputFile("c.csv", data.encode() if isinstance(data, str) else data), (48, 11), reuse)


FORMS = {
    "plain": text(),
    "headings": text(header="Beam ID,Center Latitude (deg),Center Lon,Color"),
    "semicolons": text().replace(",", ";").replace(".", ",").encode("cp1252"),
    "tabs": text().replace(",", "\t").encode("utf-16"),
    "workbook": xlsx({"cells": [["cell", "lat", "lon", "color"], *ROWS]}),
    "geojson": geojson(*(feature("Point", [lon, lat], color=colour) for _, lat, lon, colour in ROWS)),
    "local": text([(0, (lat - 48) * DEGREE_KM, colour) for _, lat, _, colour in ROWS], "x_km,y_km,colour"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_cells_in_the_files_order(form):
    cells = read(FORMS[form])
    assert_allclose(cells.centres_km, [[0, DEGREE_KM / 2], [0, 0], [0, -DEGREE_KM / 2]], atol=1e-6)
    assert cells.colours.tolist() == [2, 0, 1]


@pytest.mark.parametrize("colours", [(0, 1, 2, 0), (1, 2, 3, 1), ("0.0", 1, 2, 0), ("red", "B", "f3", "Red")])
def test_colours_may_count_from_0_or_from_1_or_have_names(colours, caplog):
    assert read(coloured(*colours)).colours.tolist() == [0, 1, 2, 0]
    assert not caplog.text


REFUSED = {
    "line 5: the cell .Ost. has the same centre as the cell .München. of line 3": text(
        [*ROWS, ("Ost", 48, 11, 1)]
    ),
    'needs a column "colour"': text(header="name,lat,lon,remark"),
    "line 3: cell 1 has no colour": coloured(0, "", 2),
    "line 3: colour .1.5. is not one of the 3": coloured(0, 1.5, 2),
    "line 5: colour .3. is not one of the 3": coloured(0, 1, 2, 3),
    "line 5: colour .4. is not one of the 3": coloured(1, 2, 3, 4),
    "line 2: colour .-1. is negative": coloured(-1, 0, 1),
    "line 3: colour .red.": coloured(0, "red", 1),
    "line 5: there are 4 colours": coloured("red", "green", "blue", "gren"),
    "line 2: .*look swapped": text(header="name,lon,lat,colour"),
    "line 5: .*look swapped": text([*ROWS, ("Ost", 11.5, 48, 1)]),
    "line 5: .*far side of the Earth, so check its signs": text([*ROWS, ("Ost", -48, -169, 1)]),
    "line 3: .*in kilometres": "east_km,north_km\n0,0\n40000,0\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_wrong_table_is_refused_with_the_remedy(message):
    with pytest.raises(InputError, match=f"^c.csv.*{message}"):
        read(REFUSED[message])


def test_cells_that_span_a_continent_are_not_taken_for_swapped():
    rows = [(lat, lon) for lat in range(0, 61, 12) for lon in range(-13, 60, 12)]
    assert len(read(text(rows, "lat,lon"), 1).centres_km) == len(rows)


def test_what_goes_unused_draws_a_warning(caplog):
    assert read(text(), 1).colours.tolist() == [0, 0, 0]
    assert "not used while beams.reuse = 1" in caplog.text
    read(coloured(0, 1, 2, 0), 4)
    assert "only 3 of the colours" in caplog.text
    assert len(read("east,north,Radius (km)\n0,0,30\n", 1).centres_km) == 1
    assert "Radius (km)" in caplog.text


def test_rows_of_units_and_of_sums_are_no_cells(caplog):
    cells = read("name,centre east,centre north\n,m,m\nA,0,0\nB,40000,0\nTotal,40000,0\n", 1)
    assert cells.centres_km.tolist() == [[0, 0], [40, 0]]
    assert "row of sums" in caplog.text
