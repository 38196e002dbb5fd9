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


@pytest.mark.parametrize(
    "row",
    [
        *("33°52'30\"S;70°30'W", "33° 52′ 30″ S;70,5° W", "S33 52.5;W70 30", "-33:52:30;-70:30:00"),
        *("33.875 S;70.5W", "-33.875°;−70.5°", "33 deg 52' 30\" S;70.5 deg W"),
    ],
)
def test_degrees_minutes_and_hemispheres(row: str) -> None:
    np.testing.assert_allclose(read(f"lat;lon\n{row}\n", (-33.875, -70.5)).places_km, [[0, 0]], atol=1e-6)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Data rate", "80"),
        ("Throughput [Mbit/s]", "80"),
        ("DEMAND_MBPS", "80"),
        ("rate_mb_s", "80"),
        ("demand_kbps", "80000"),
        ("Bit rate (bit/s)", "8e7"),
        ("Gbps", "0.08"),
        ("demand,unit", "80000,kbit/s"),
        ("Rate,Rate unit", "0.08,Gbps"),
        ("demand", "0.08 Gb/s"),
        ("demand,id,beam_id,altitude_m", "80,1,2,3"),
    ],
)
def test_a_demand_in_any_unit(headings: str, cells: str, caplog: pytest.LogCaptureFixture) -> None:
    assert read(f"lat,lon,{headings}\n35,139,{cells}\n").demand_mbps == pytest.approx([80])
    assert not caplog.messages


@pytest.mark.parametrize(
    ("headings", "cells", "warning"),
    [
        ("Demand (MB/s)", "10", "read as bytes"),
        ("demand,unit", "80,MHz", '"unit" is not used'),
        ("demand,uplink_mbps", "80,5", '"uplink_mbps" is not used; the rates come from "demand"'),
        ("demand_mbits", "80", "so many each second"),
    ],
)
def test_a_doubtful_demand_draws_a_warning(
    headings: str, cells: str, warning: str, caplog: pytest.LogCaptureFixture
) -> None:
    assert read(f"lat,lon,{headings}\n35,139,{cells}\n").demand_mbps == pytest.approx([80])
    assert warning in caplog.text


def test_names_keep_their_spelling() -> None:
    users = read("name,lat,lon\nخرم\u200cآباد,\u200e35,139\nMu\u0308ller,35,139\n")
    assert users.names == ("خرم\u200cآباد", "Müller")


def test_across_the_date_line() -> None:
    users = read("lat,lon\n0,-179.5\n0,180.5\n", (0, 179.5))
    np.testing.assert_allclose(users.places_km, [[DEGREE_KM, 0]] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n35,139\n139,35\n", "line 3: latitude 139 is beyond the pole; .* swapped"),
        ("lat,lon\n35,139\n38,139\n", r'line 3: "user 1" is 333\.6 km from the site.*; move the site'),
        ("east_km,north_km\n0,201\n300,0\n", "line 2: .*2 of the 2 users"),
        ("lat,lon\n35°61',139\n", "line 2: .*decimal degrees"),
        ("lat,lon\n-35 S,139\n", "line 2: .*decimal degrees"),
        ("lat,lon\n35 E,139 N\n", "line 2: .*is not N or S; .*swapped"),
        ("lat,lon,demand_mbps,unit\n35,139,1,kbps\n", "line 2: .*contradicts the heading"),
        ("lat,lon,demand,unit\n35,139,1,kbps\n35,139,1,MHz\n", 'line 3: "MHz" is no unit of rate'),
        ("lat,lon,demand\n35,139,500 kbps\n35,139,800\n", "line 3: .*has no unit"),
        ("lat,lon,demand\n35,139,80000000\n", "line 2: .*name its unit in the heading"),
        ("lat,lon,demand\n35,139,-1\n", "line 2: demand_mbps .* is negative"),
        ("lat,lon\n35,139\n91,181\n", "line 3: latitude 91 stands for no position; remove the row"),
        ("lat,lon\n#REF!,139\n", "line 2: .* is a formula that failed"),
        ("lat,lon\nrad,rad\n0.61,2.43\n", '"lat" cannot be read in "rad"; give it in deg'),
        ("lat,lon\ndeg,degrees_west\n35,139\n", 'cannot be read in "degrees_west"'),
        ("east_km,north_km\nm,m\n5,5\n", 'the unit "m" contradicts the heading "east_km"'),
        ("east,north\n5 m,0\n5 km,0\n", 'line 3: "5 km" is not in m'),
        ("east,north\n500 m,0\n5,0\n", "line 3: east_km has no unit"),
        ("east,north\n(5),0\n", "if it is negative, write -5"),
        ("lat,lon,demand_mbps\ndeg,deg,kbps\n35,139,1\n", "contradicts the heading"),
        ("lat,lon,demand\ndeg,deg,GB/month\n35,139,1\n", '"GB/month" is no unit of rate'),
        ("name,lat,lon\nA,-,-\nB,35,139\n", 'line 2: latitude_deg "-" is not a number'),
        ("35,139\n", "no header has the columns latitude_deg and longitude_deg, or east_km and north_km"),
        pytest.param("east_km,north_km\n" + "0,0\n" * (MAX_USERS + 1), "more than 100,000", id="too many"),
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
        ("lat,lon,Traffic\n35,139,500\n", '"Traffic" is not used'),
        ("lat,lon,bytes\n35,139,500\n", '"bytes" is not used'),
        ("lat,lon,Bedarf\n35,139,500\n", 'the numbers under "Bedarf" are not used'),
        ("lat,lon,notes\n35,139,needs 5 Mbps\n", 'the numbers under "notes" are not used'),
        ("lat,lon,demand\n35,139,\n", '"demand" has no value'),
        ("name,lat,lon\n??,35,139\n", "looks garbled"),
        ("name,lat,lon\nMÃ¼ller,35,139\n", "looks garbled"),
        ("lat,lon,east_km,north_km\n35,139,1,2\n", "east_km and north_km are not"),
    ],
)
def test_a_column_that_was_meant_to_count_draws_a_warning(
    text: str, message: str, caplog: pytest.LogCaptureFixture
) -> None:
    assert np.isnan(read(text).demand_mbps).all()
    assert message in caplog.text


@pytest.mark.slow
@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(data=st.data())
def test_a_mangled_file_gives_sound_users_or_a_clear_refusal(mangled, data: st.DataObject) -> None:
    samples = [
        'name,lat,lon,demand\n"A, b",35.1,139.2,10\nMüller,35.25,138.9,\nC,35,139,1200.5\n',
        "Terminals\neast_km;north_km;demand_mbps\n1,5;-20,125;3\n0;0;0\n12;7,25;1.200,5\n",
        "name\tlat\tlon\trate\tunit\nA\t35°6'N\t139°E\t10\tkbps\n",
        '{"features": [{"type": "Feature", "geometry": {"type": "Point", "coordinates": [139, 35]}}]}',
        "<kml><Placemark><name>A</name><Point><coordinates>139,35</coordinates></Point></Placemark></kml>",
    ]
    try:
        users = read_users(InputFile("u.csv", data.draw(mangled(samples))), (35, 139), 200)
    except InputError as error:
        assert re.fullmatch(r"u\.csv(, \w+ \d+)?: .{1,500}; .{1,150}", str(error))
        assert str(error).isprintable()
    else:
        assert len(users.names) == len(users.places_km) == len(users.demand_mbps) > 0
        assert all(name and name.isprintable() for name in users.names)
        assert (np.hypot(*users.places_km.T) <= 200).all()
        assert not ((users.demand_mbps < 0) | np.isinf(users.demand_mbps)).any()


@pytest.mark.parametrize(
    "text",
    [
        "name,east,north,demand\n,km,km,Mbit/s\nA,1.5,-2,8",
        "name,east,north,demand\ntext,[m],[m],[kbit/s]\nA,1500,-2000,8000",
        "name,east,north,throughput\n-,km,km,kbps\nA,1.5,-2,8000",
        "name,east,north,demand\n#,m,m,kbps\nA,1500,-2000,8000",
        "# name east north demand\n# - m m kbps\nA 1500 -2000 8000",
        "name,east,north,demand,height\n-,-,-,-,m\nA,1.5,-2,8,30",
        "name,east,north,demand\n,m,m,\nA,1500,-2000,8\nname,east,north,demand\n,m,m,\n",
        "name,East (m),North (m),demand\nA,1500,-2000,8",
        "name,east,north,demand\nA,1.5 km,-2000 m,8",
    ],
)
def test_units_in_a_row_a_heading_or_a_cell(text: str, caplog: pytest.LogCaptureFixture) -> None:
    users = read(text)
    assert users.names == ("A",)
    assert users.places_km.tolist() == [[1.5, -2]]
    assert users.demand_mbps.tolist() == [8]
    assert not caplog.messages


@pytest.mark.parametrize(
    "header", ["latitude,longitude\ndegrees_north,degrees_east", "lat,lon\n°N,°E", "Lat (WGS84),Lon (deg E)"]
)
def test_degrees_by_other_names(header: str) -> None:
    np.testing.assert_allclose(read(f"{header}\n35.125,139").places_km, [[0, DEGREE_KM / 8]], atol=1e-9)


@pytest.mark.parametrize(
    ("header", "rows", "warning"),
    [
        ("ID,time", "7,10:00 8,10:00 7,10:06", '"ID" repeats "7", and all 3 rows are read as users'),
        ("id,MMSI", "1,431 2,432 3,431", '"MMSI" repeats "431"'),
        ("name,kind", "A,x B,x A,x", '"name" repeats "A"'),
        ("id,site", "1,Port 2,Port 3,Hill", ""),
        ("name,kind", ",x ,x A,x", ""),
    ],
)
def test_reports_of_one_terminal_draw_a_warning(
    header: str, rows: str, warning: str, caplog: pytest.LogCaptureFixture
) -> None:
    text = f"{header},east,north\n" + "".join(f"{row},{at},0\n" for at, row in enumerate(rows.split()))
    assert len(read(text).names) == 3
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


def test_a_row_of_sums_is_no_user_and_is_reported_once(caplog: pytest.LogCaptureFixture) -> None:
    file = InputFile("u.csv", b"name,east,north,demand\nA,1,2,5\nTotal,,,5\n")
    for reach_km in (100, 200):  # as the points of a study may
        assert read_users(file, (35, 139), reach_km).names == ("A",)
    assert ["line 3: this looks like a row of sums" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("heading", ["g_over_t_db_k", "G/T", "G/T (dB/K)", "Terminal G/T [dB/K]"])
def test_g_over_t_is_optional_row_by_row(heading: str, caplog: pytest.LogCaptureFixture) -> None:
    users = read(f"east_km;north_km;{heading}\n1;2;15,9\n3;4;\n5;6;-31,6 dB/K\n")
    np.testing.assert_array_equal(users.g_over_t_db_k, [15.9, math.nan, -31.6])
    assert not caplog.messages
    assert read("east_km,north_km\n1,2\n").g_over_t_db_k is None


@pytest.mark.parametrize("cell", ["290", "dish"])
def test_an_impossible_g_over_t_is_refused(cell: str) -> None:
    with pytest.raises(InputError, match=r"line 2.*g_over_t_db_k.*give dB/K"):
        read(f"east_km,north_km,g_over_t_db_k\n1,2,{cell}\n")
