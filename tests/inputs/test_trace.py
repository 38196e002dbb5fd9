import pytest

from beamhop.errors import InputError
from sim.inputs.text import InputFile
from sim.inputs.trace import Trace, read_trace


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
