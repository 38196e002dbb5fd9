import pytest

from beamhop.errors import InputError
from sim.inputs.tables.table import Table, read_table
from sim.inputs.text import InputFile


def read(text: str) -> Table:
    aliases = {"name": (), "size_km": ("size",), "other": ()}
    return read_table(InputFile("t.csv", text.encode()), aliases, [("name", "size_km")], max_rows=3)


def sizes(text: str) -> list[float]:
    return read(text).numbers("size_km", 0, 1e9, "mend it").tolist()


@pytest.mark.parametrize(
    "text",
    [
        "name,size_km\na,1.5\nb,2",
        "name;size_km\na;1,5\nb;2\n",
        "name\tsize_km\na\t1,5\nb\t2\n",
        "```csv\nname,size_km\na,1.5\nb,2\n```\n",
        "# name size_km\n  a   1.5\n# a remark\n  b   2 \n",
        "| name | size_km |\n|---|--:|\n| a | 1.5 |\n| b | 2 |\n",
        'name\tnote\tsize_km\na\t"open\t1.5\nb\tshut"\t2\n',
        '"name"\t"size_km"\n"a"\t"1,5"\n"b"\t2\n',
        'name\tsize_km\tnote\na\t1.5\t"two\nlines"\nb\t2\t\n',
        '[{"name": "a", "size": 1.5}, {"Name": "b", "size": 2}]',
        '{"name": "a", "size": 1.5}\n{"name": "b", "size": "2"}\n',
        "name,size_km\n----,-------\na,1.5\nb,2\n",
        "name  size_km\n=============\na  1.5\nb  2\n",
        "name  Size [km ]\na  1.5\nb  2\n",
        " name | size_km\n------+--------\n a | 1.5\n b | 2\n(2 rows)\n",
        "+---+---+\n| name | size_km |\n+---+---+\n| a | 1.5 |\n| b | 2 |\n+---+---+\n",
        "name,size\n---,---\n,km\n---,---\na,1.5\nb,2\nSource: a survey\n",
        "name size\n# sizes in km\na 1.5\nb 2\n",
        '// Sizes\n[\n  // in km\n{"name": "a", "size": 1.5}, {"name": "b", "size": 2}]',
        "sep=;\nname;size_km\na;1.5\nb;2\n",
        'Sizes, by "name\n\nname,size_km\na,1.5\nb,2\n',
        "name,size_km\n\n,\na,1.5\n  \nb,2,,\n,,\n",
        'id,SIZE,note,Name\n7,1.5,"two\nlines",a\n8,2,,b\n',
        '\t"name" , "Size (km)"\n\t"a" , "1,5" \n\t"b" , "2"\n',
        "name,size_km,note\na,1.5\n# a remark, with a comma\nname,size_km,note\nb,2\n",
    ],
)
def test_the_same_table_saved_in_many_ways(text: str) -> None:
    assert read(text).columns["name"] == ["a", "b"]
    assert sizes(text) == [1.5, 2]


def test_two_stray_quotes_do_not_swallow_a_row_in_silence(caplog: pytest.LogCaptureFixture) -> None:
    read('name,size\n"a,1\nb",2\n')
    assert "line 2: a quoted cell runs on to line 3" in caplog.text


def test_rows_keep_their_lines() -> None:
    assert list(read('Title\n\nname,size\n"a\nb",1\n\nc,2\n').lines) == [4, 7]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name;size\na;1,234", [1.234]),
        ("name;size\na;1.234", [1.234]),
        ("name;size\na;1.234\nb;8.336.599", [1234, 8336599]),
        ("name;size\na;1.234,5\nb;1 234,5", [1234.5, 1234.5]),
        ('name,size\na,"1,234"\nb,"8,336,599"', [1234, 8336599]),
        ('name,size,other\na,"1,234",0.5', [1234]),
        ("name\tsize\tother\na\t1,234\t0,5", [1.234]),
    ],
)
def test_thousands_are_told_from_decimals_by_the_other_numbers(text: str, expected: list[float]) -> None:
    assert sizes(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "t.csv: the file is empty"),
        ("Title\nname,width\na,1", 'line 2: no header has the columns name and size_km.*"width"'),
        ("name,size\n", "line 1: there are no rows"),
        ("name,size,Size\na,1,2", "line 1: two columns are called"),
        ("name,size\na,1,5", 'line 2: "a,1,5" has 3 cells, but the header has 2'),
        ('size,name\n1,"a\n2,b\n', "line 2: a quote"),
        ("name,size\na,1\nb", "line 3: size_km is empty; mend it"),
        ("name other size\na 1", "line 2: .* put commas between the cells"),
        ("name,size\na,big", 'line 2: size_km "big" is not a number'),
        ("name,size\na,nan", "not a number"),
        ("name,size\na,1_0", "not a number"),
        ("name,size\na,-1", "is negative"),
        ('name,size\na,"1,234"', "line 2: .* is ambiguous"),
        ("name;size;other\na;1.500;0,5", "line 2: .* is ambiguous"),
        ("name,size\n" + "a,1\n" * 4, "line 5: more than 3 rows"),
    ],
)
def test_faults(text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        sizes(text)
