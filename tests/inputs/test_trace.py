import pytest

from beamhop.errors import InputError
from sim.inputs.text import InputFile
from sim.inputs.trace import Trace, read_trace
from sim.inputs.users import read_users


def read(rows: str, names: tuple[str, ...] = ("Ann", "Bo")) -> Trace:
    return read_trace(InputFile("t.csv", f"Time (s),User,Rate (Mbps)\n{rows}".encode()), names)


def test_rows_grouped_by_user_are_sorted_by_time() -> None:
    trace = read("0,Ann,1\n2,ann,2\n2,0,5\n0,1,3\n1,Bo,4\n")
    assert trace.time_s.tolist() == [0, 0, 1, 2, 2]
    assert trace.user.tolist() == [0, 1, 1, 0, 0]
    assert trace.rate_mbps.tolist() == [1, 3, 4, 2, 5]


def test_a_name_wins_over_an_index() -> None:
    assert read("0,1,5\n0,2,5\n", ("1", "2", "3")).user.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,Ann,1\n0,Cy,1\n", 'line 3: there is no user "Cy"; give an index from 0 to 1, or one of "Ann"'),
        ("0,2,1\n", 'no user "2"'),
        ("0,-1,1\n", 'no user "-1"'),
        ("5,Ann,1\n1,Bo,1\n4,0,1\n", 'line 4: the time of "Ann" runs backwards, from 5 s on line 2 to 4 s'),
        ("-1,Ann,1\n", "line 2: time_s .* is negative"),
        ("1750000000,Ann,1\n", "seconds from the start of the run"),
        ("0,Ann,-1\n", "line 2: rate_mbps .* is negative"),
        ("0,Ann,inf\n", "not a finite number"),
        ("0,Ann,\n", "rate_mbps is empty"),
    ],
)
def test_faults(rows: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(rows)


@pytest.mark.parametrize(
    ("names", "message"),
    [(("1", "1"), 'line 3: 2 users are called "1"'), (("1", "2"), "line 3: .*ambiguous")],
)
def test_ambiguous_users(names: tuple[str, ...], message: str) -> None:
    with pytest.raises(InputError, match=message):
        read("0,0,5\n0,1,5\n", names)


def users_of(labels: str, heading: str, cells: str) -> list[int]:
    """Return the users that a trace's `cells` mean. The rows of both files are separated by spaces."""
    header, *rows = labels.split()
    text = f"{header},east_km,north_km\n" + "".join(f"{row},0,0\n" for row in rows)
    users = read_users(InputFile("u.csv", text.encode()), (0, 0), 1)
    trace = f"time,{heading},rate\n" + "".join(f"0,{cell},1\n" for cell in cells.split())
    return read_trace(InputFile("t.csv", trace.encode()), users.names, users.labels).user.tolist()


@pytest.mark.parametrize(
    ("labels", "heading", "cells", "expected", "warning"),
    [
        ("id,name 2,A 0,B 1,C", "id", "0 1 2", [1, 2, 0], ""),
        ("id,name 2,A 0,B 1,C", "id", "C A", [2, 0], ""),
        ("id,name 2,A 0,B 1,C", "user_index", "0 1 2", [0, 1, 2], ""),
        ("id,name 2,A 0,B 1,C", "user", "0 1 2", [1, 2, 0], 'read as the users\' "id"'),
        ("id,name 007,A 012,B", "terminal", "12 7.0", [1, 0], ""),
        ("serial_no,name X9,A X4,B", "user", "x4", [1], ""),
        ("id 1 0", "user_index", "0 1", [0, 1], ""),
        ("beam_id,name 1,A 0,B", "user", "0 1", [0, 1], ""),
        ("id,name 1,A 2,B", "user", "0 1", [0, 1], "read as their rows"),
        ("name A B", "id", "0 1", [0, 1], "read as their rows"),
    ],
)
def test_ids_are_the_terminals(
    labels: str, heading: str, cells: str, expected: list[int], warning: str, caplog: pytest.LogCaptureFixture
) -> None:
    assert users_of(labels, heading, cells) == expected
    assert warning in caplog.text
    assert bool(warning) == bool(caplog.messages)


@pytest.mark.parametrize(
    ("labels", "heading", "message"),
    [
        ("id,name 1,A 2,B", "id", 'line 2: no users have the "id" "0"'),
        ("id,name 0,A 0,B", "id", 'line 2: 2 users have the "id" "0"'),
        ("id,terminal_no 0,1 1,0", "user", "ambiguous"),
    ],
)
def test_ids_that_do_not_fit_are_refused(labels: str, heading: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        users_of(labels, heading, "0 1")


def test_other_units() -> None:
    trace = read_trace(InputFile("t.csv", b"Time (ms),user,rate,unit\n0,0,500,kbps\n250,0,2,Gbps\n"), ["A"])
    assert trace.time_s.tolist() == [0, 0.25]
    assert trace.rate_mbps.tolist() == [0.5, 2000]


def test_the_users_names_tell_the_encoding() -> None:
    file = InputFile("t.csv", "time,user,rate\n0,부산,1\n".encode("cp949"))
    assert read_trace(file, ["서울", "부산"], site_deg=(40, 116)).user.tolist() == [1]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("time,user,rate\nms,,kbit/s\n0,Ann,1000\n0,Bo,2000\n90000,Ann,3000\n90000,Bo,0", ""),
        ("Time (min),user,rate\n0,Ann,1\n0,Bo,2\n1.5,Ａｎｎ,3\n1.5,Bo,0", ""),
        ("time,user,rate\n0,Ann,1\n0 s,Bo,2\n90 s,Ann,3\n90,Bo,0", ""),
        ("time_s,Ann,Bo\n0,1,2\n90,3,0", ""),
        ("time_s,0,1\n0,1,2\n90,3,0", ""),
        ("t,ann (kbps),bo_kbps\n0,1000,2000\n90,3000,0", ""),
        ("time,Ann,Bo\nh,kbit/s,Mbit/s\n0,1000,2\n0.025,3000,0", ""),
        ("time,Ann,Bo\n0:00:00,1,2\n0:01:30,3,0", ""),
        ("time,Ann,Bo\n10:00:00,1,2\n10:01:30,3,0", '"10:00:00", is taken as the run\'s start'),
        ("timestamp,Ann,Bo\n2026-03-31T23:59:00Z,1,2\n2026-04-01T00:00:30Z,3,0", "taken as the run's start"),
        ("time,Ann,Bo\n25/03/2026 08:00,1,2\n25/03/2026 08:01:30,3,0", "taken as the run's start"),
    ],
)
def test_the_same_trace_in_other_shapes(text: str, warning: str, caplog: pytest.LogCaptureFixture) -> None:
    trace = read_trace(InputFile("t.csv", text.encode()), ["Ann", "Bo"])
    assert trace.time_s == pytest.approx([0, 0, 90, 90])
    assert trace.user.tolist() == [0, 1, 0, 1]
    assert trace.rate_mbps.tolist() == [1, 2, 3, 0]
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,Ann,Cy\n0,1,2", 'there is no user "Cy"'),
        ("time,Ann,Ann\n0,1,2", r'there is no user "Ann \(again\)"'),
        ("time,Ann,Bo\n0,1,2\n1,,2", "line 3: rate_mbps is empty; .*0 for silence"),
        ("time,rate\n0,1", "no header has the columns time_s, user and rate_mbps"),
        ("time,Ann\n09/05/2024 10:00,1", "line 2: .*ambiguous: write 2024-05-09 or 2024-09-05"),
        ("time,Ann\n01:30,1", "give seconds from the start"),
        ("time_s,user,rate\nms,,\n0,Ann,1", "contradicts the heading"),
    ],
)
def test_other_shapes_that_are_refused(text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read_trace(InputFile("t.csv", text.encode()), ["Ann", "Bo"])
