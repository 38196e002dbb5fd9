import gzip
import os
import pickle
from datetime import UTC, datetime
from pathlib import Path

import pytest

from beamhop.errors import InputError
from sim.inputs.text import InputFile, parse_number, parse_time, quoted, read_file


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_and_without_a_mark(encoding: str, mark: str) -> None:
    text = "name,lat\n東京,35.7\nMálaga,36.7\n"
    assert InputFile("f", (mark + text).encode(encoding)).text() == text


@pytest.mark.parametrize("name", ["東京", "さいたま", "津", "ﾄｳｷｮｳ", "横浜A局", "端末1"])
def test_shift_jis(name: str) -> None:
    assert InputFile("f", f"{name},1\n".encode("cp932")).text() == f"{name},1\n"


@pytest.mark.parametrize(
    "name", ["Müller", "Hélène", "José", "Évry", "O’Hare", "AÇÃO", "35.6°", "Århus", "É1", "Å"]
)
def test_western_names_are_not_taken_for_shift_jis(name: str) -> None:
    assert InputFile("f", f"{name},1\n".encode("cp1252")).text() == f"{name},1\n"


def test_a_guess_is_shown_once(caplog: pytest.LogCaptureFixture) -> None:
    file = InputFile("f", "name\nJosé\n".encode("latin-1"))
    assert file.text() == pickle.loads(pickle.dumps(file)).text()
    (warning,) = caplog.messages
    assert 'f, line 2: read as Windows-1252 (Western), which gives "José"' in warning


def test_one_stray_byte_does_not_spoil_utf_8(caplog: pytest.LogCaptureFixture) -> None:
    assert InputFile("f", "東京\n".encode() + b"\xeb").text() == "東京\n\ufffd"
    assert "line 2: read as UTF-8 with damaged characters" in caplog.text


def test_xml_is_read_in_the_encoding_that_it_declares() -> None:
    text = '<?xml version="1.0" encoding="windows-1251"?><a>Заря</a>'
    assert InputFile("f", text.encode("cp1251")).text() == text


def test_line_ends_and_spaces_are_made_plain() -> None:
    assert InputFile("f", "a\xa0b\r\nc\rd\u202fe\n\x1a".encode()).text() == "a b\nc\nd e\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (gzip.compress(b"lat,lon", mtime=0), "gzip; unpack"),
        (b"lat,lon,name,demand\n1,2\0,3\n", "line 2: this is binary"),
        ("a\nb".encode("utf-16")[:-1], "line 2: the UTF-16 text is damaged"),
    ],
)
def test_what_is_not_text_is_refused(data: bytes, message: str) -> None:
    with pytest.raises(InputError, match=message):
        InputFile("f", data).text()


def test_a_file_can_be_sent_to_a_worker(tmp_path: Path) -> None:
    (tmp_path / "a").write_bytes(b"abc")
    assert pickle.loads(pickle.dumps(read_file(tmp_path / "a", 1))) == InputFile(str(tmp_path / "a"), b"abc")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing", "no such file"),
        ("a\0b", "no such file"),
        (".", "is a folder"),
        ("large", "0.2 MB is over the limit of 0.1 MB"),
    ],
)
def test_files_that_are_not_read(tmp_path: Path, name: str, message: str) -> None:
    (tmp_path / "large").write_bytes(b"x" * 200_000)
    with pytest.raises(InputError, match=message):
        read_file(tmp_path / name, 0.1)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_blocking(tmp_path: Path) -> None:
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe or a device"):
        read_file(tmp_path / "pipe", 1)


def test_an_unreadable_file(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    def deny(path: Path) -> bytes:  # chmod would not stop root
        raise PermissionError(13, "Permission denied")

    (tmp_path / "a").touch()
    monkeypatch.setattr(Path, "read_bytes", deny)
    with pytest.raises(InputError, match="Permission denied"):
        read_file(tmp_path / "a", 1)


@pytest.mark.parametrize(
    ("text", "number"),
    [(" 1.5 ", 1.5), ("1,5", 1.5), ("0,125", 0.125), ("−2", -2), (".5E-3", 5e-4), ("３．５", 3.5)],
)
def test_numbers(text: str, number: float) -> None:
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_0", "1,234", "1.2.3", "5 km", "10²"])
def test_what_is_not_a_number(text: str) -> None:
    with pytest.raises(ValueError, match=r"number|ambiguous"):
        parse_number(text)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-05-09T08:48:00", "2024-05-09t08:48:00z", "2024-05-09 08:48", "2024/5/9 8:48:00 UTC"),
        *("2024-05-09T08:48:00.000000000Z", "2024-05-09T17:48:00+09:00", "2024-05-08T23:18:00-0930"),
        *("2024-130T08:48:00", "20240509T084800Z", "2024-05-09T08:47:60"),
        *("9 May 2024 08:48:00.000", "09-May-2024 08:48:00", "May 9th, 2024 at 8:48 am", "2024-MAY-09 08:48"),
        *("Thu, 09 May 2024 08:48:00 GMT", "9 May 2024 5:48 PM +09:00", "9 May 2024 08:48:00 UTCG"),
        *("2024年5月9日 8:48", "2024.05.09 08:48", "09.05.2024 08:48", "2024-05-09 12:48 AM -08:00"),
    ],
)
def test_times(text: str) -> None:
    time = parse_time(text)
    assert time == datetime(2024, 5, 9, 8, 48, tzinfo=UTC)
    assert time.tzinfo is UTC


def test_a_date_alone_and_a_fraction() -> None:
    assert parse_time("2024-366") == parse_time("2024-12-31") == datetime(2024, 12, 31, tzinfo=UTC)
    assert parse_time("9 Sept. 2024") == parse_time("September 9, 2024") == datetime(2024, 9, 9, tzinfo=UTC)
    assert parse_time("2024-05-09T08:48:19.938816").microsecond == 938816


@pytest.mark.parametrize(
    "text",
    [
        *("", "13/13/2024", "2024-02-30", "2023-366", "2024-05-09T25:00", "48:19.9"),
        *("2024-05-09 08:48 JST", "0001-01-01T00:00+09:00"),
        *("31 June 2024", "9 Mai 2024", "9 May 24", "May 2024", "9 May 2024 13:00 PM"),
    ],
)
def test_what_is_not_a_time(text: str) -> None:
    with pytest.raises(ValueError, match="not a time"):
        parse_time(text)


def test_quoted_text_is_short_and_cannot_steer_a_terminal() -> None:
    assert quoted("a\x1b[2J\nb\u202e") == '"a [2J b"'
    assert len(quoted("x" * 10_000)) < 50


@pytest.mark.parametrize("text", ["25/05/2024", "5/25/2024", "25-05-2024 00:00"])
def test_a_date_with_the_year_last_is_read_if_it_has_one_meaning(text: str) -> None:
    assert parse_time(text) == datetime(2024, 5, 25, tzinfo=UTC)


def test_a_date_with_two_meanings_is_refused_with_both() -> None:
    with pytest.raises(ValueError, match="write 2024-01-02 or 2024-02-01"):
        parse_time("01/02/2024")
