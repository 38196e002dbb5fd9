import logging

import pytest

from beamhop.errors import InputError
from sim.inputs.places import Places, read_places
from sim.inputs.text import InputFile

TOWNS = "town,lat,lon,Population\nA,48,11,5000\nB,48.2,11.1,300\nFar,52,13,\n"


def read(text: str, column: str | None) -> Places:
    return read_places(InputFile("p.csv", text.encode()), (48, 11), 100, column)


def test_far_places_are_left_out_and_counted(caplog: pytest.LogCaptureFixture) -> None:
    with caplog.at_level(logging.INFO):
        places = read(TOWNS, "population")
    assert places.places_km.shape == (2, 2)
    assert places.weights.tolist() == [5000, 300]
    assert "left out 1 of 3 places" in caplog.text


def test_equal_weights() -> None:
    assert read(TOWNS, None).weights.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOWNS, 'line 1: there is no column "people"; .*"Population"'),
        ("lat,lon,people\n60,11,1\n50,11,1\n", r"line 3: no place is within 100\.0 km.* 222\.4 km away"),
        ("lat,lon,people\n11,48,1\n", "look swapped"),
        ("lat,lon,people\n48,11,-1\n", "line 2: .* is negative"),
        ("lat,lon,people\n48,11,\n", "line 2: .* is empty"),
        ("lat,lon,people\n48,11,0\n60,11,5\n", "is 0 at every place"),
    ],
)
def test_faults(text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(text, "people")
