import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamhop.errors import InputError
from sim.inputs.text import InputFile
from sim.inputs.users import MAX_USERS, UserTable, read_users

DEGREE_KM = 6371 * math.pi / 180


def read(text: str, site_deg: tuple[float, float] = (35.0, 139.0)) -> UserTable:
    return read_users(InputFile("u.csv", text.encode()), site_deg, 200)


def test_names_and_demand_are_optional_row_by_row() -> None:
    users = read("name,east_km,north_km,Demand (Mbit/s)\nA,1,2,30\n\n,3,-4,\nC,0,0,NA\n")
    assert users.names == ("A", "user 1", "C")
    np.testing.assert_array_equal(users.places_km, [[1, 2], [3, -4], [0, 0]])
    np.testing.assert_array_equal(users.demand_mbps, [30, math.nan, math.nan])


@pytest.mark.parametrize(
    "text",
    [
        "latitude_deg,longitude_deg\n35.125,139\n",
        "LON;Lat\n139;35,125\n",
        "Latitude (°)\tlng\n35,125\t139,000\n",
    ],
)
def test_coordinates(text: str) -> None:
    np.testing.assert_allclose(read(text).places_km, [[0, DEGREE_KM / 8]], atol=1e-9)


def test_across_the_date_line() -> None:
    users = read("lat,lon\n0,-179.5\n0,180.5\n", (0, 179.5))
    np.testing.assert_allclose(users.places_km, [[DEGREE_KM, 0]] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n35,139\n139,35\n", "line 3: latitude 139 is beyond the pole; .* swapped"),
        ("lat,lon\n35,139\n38,139\n", r'line 3: "user 1" is 333\.6 km from the site.*; move the site'),
        ("east_km,north_km\n0,201\n300,0\n", "line 2: .*2 of the 2 users"),
        ("lat,lon\n35°41',139\n", "line 2: .*decimal degrees"),
        ("lat,lon,demand\n35,139,-1\n", "line 2: demand_mbps .* is negative"),
        ("name,east_km,north_km\nA,1,2\nTotal,1,2\n", "line 3: .* a row of sums"),
        ("35,139\n", "no header has the columns latitude_deg and longitude_deg, or east_km and north_km"),
        pytest.param("east_km,north_km\n" + "0,0\n" * (MAX_USERS + 1), "more than 20,000", id="too many"),
    ],
)
def test_faults(text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_swap_that_leaves_both_in_range() -> None:
    with pytest.raises(InputError, match=r"line 2: .*look swapped"):
        read("lat,lon\n11.6,48.1\n", (48, 11))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,demand_kbps\n35,139,500\n", '"demand_kbps" is not used'),
        ("lat,lon,east_km,north_km\n35,139,1,2\n", "east_km and north_km are not"),
    ],
)
def test_a_column_that_was_meant_to_count_draws_a_warning(
    text: str, message: str, caplog: pytest.LogCaptureFixture
) -> None:
    assert np.isnan(read(text).demand_mbps).all()
    assert message in caplog.text


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(data=st.data())
def test_a_mangled_file_gives_sound_users_or_a_clear_refusal(mangled, data: st.DataObject) -> None:
    samples = [
        'name,lat,lon,demand\n"A, b",35.1,139.2,10\nMüller,35.25,138.9,\nC,35,139,1200.5\n',
        "Terminals\neast_km;north_km;demand_mbps\n1,5;-20,125;3\n0;0;0\n12;7,25;1.200,5\n",
    ]
    try:
        users = read_users(InputFile("u.csv", data.draw(mangled(samples))), (35, 139), 200)
    except InputError as error:
        assert re.fullmatch(r"u\.csv(, line \d+)?: .{1,500}; .{1,150}", str(error))
        assert str(error).isprintable()
    else:
        assert len(users.names) == len(users.places_km) == len(users.demand_mbps) > 0
        assert all(name and name.isprintable() for name in users.names)
        assert (np.hypot(*users.places_km.T) <= 200).all()
        assert not ((users.demand_mbps < 0) | np.isinf(users.demand_mbps)).any()
