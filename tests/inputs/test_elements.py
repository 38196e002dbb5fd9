import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from beamhop.errors import InputError
from beamhop.orbit.elements import Elements
from sim.inputs.elements.catalogue import nearest_sets, pick_satellite, read_elements
from sim.inputs.text import InputFile

ONE = fix_checksum("1 70001U 24001A   24130.25000000  .00001000  00000+0 -12345-3 0  999")
TWO = fix_checksum("2 70001  53.0500 120.2500 0001500  90.1250 270.5000 15.05000000  123")
TLE = f"DEMO [A]\n{ONE}\n{TWO}\n"
DEMO = Elements(
    "DEMO [A]",
    70001,
    datetime(2024, 5, 9, 6, tzinfo=UTC),
    15.05,
    1.5e-4,
    53.05,
    120.25,
    90.125,
    270.5,
    -1.2345e-4,
)
OMM = {
    "OBJECT_NAME": "DEMO [A]",
    "EPOCH": "2024-05-09T06:00:00.000000",
    "MEAN_MOTION": "15.05",
    "ECCENTRICITY": ".00015",
    "INCLINATION": "53.05",
    "RA_OF_ASC_NODE": "120.25",
    "ARG_OF_PERICENTER": "90.125",
    "MEAN_ANOMALY": "270.5",
    "NORAD_CAT_ID": "70001",
    "BSTAR": "-.12345E-3",
}


def as_csv(*records: dict[str, str]) -> str:
    return "\n".join(",".join(row) for row in [records[0], *(record.values() for record in records)])


def as_json(*records: dict[str, str]) -> str:
    return json.dumps(records, indent=1)


def as_kvn(*records: dict[str, str]) -> str:
    bodies = ("".join(f"{key} = {value}\n" for key, value in record.items()) for record in records)
    return "".join(f"CCSDS_OMM_VERS = 2.0\nCOMMENT made up\n{body}" for body in bodies)


def as_xml(*records: dict[str, str]) -> str:
    bodies = ("".join(f"<{key}>{value}</{key}>\n" for key, value in record.items()) for record in records)
    messages = "".join(f"<omm><body><segment>\n{body}</segment></body></omm>" for body in bodies)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>{messages}</ndm>'


def edited(old: str, new: str) -> str:
    """The two lines with a change, and checksums to match."""
    return "".join(fix_checksum(line.replace(old, new)) + "\n" for line in (ONE, TWO))


def read(text: str, encoding: str = "utf-8") -> list[Elements]:
    return nearest_sets(read_elements(InputFile("sats", text.encode(encoding))), DEMO.epoch, "sats")


def test_a_tle_flies_as_it_does_through_sgp4s_own_reader() -> None:
    ours, theirs = read(TLE)[0].propagator(), Satrec.twoline2rv(ONE, TWO)
    assert ours.sgp4(2460442.5, 0.0)[1] == pytest.approx(theirs.sgp4(2460442.5, 0.0)[1], abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        TLE,
        "0 " + TLE,
        "\ufeff" + TLE.replace("\n", "\r\n"),
        "# remark\n" + TLE.replace("\n", "\n\n \t"),
        TLE.replace(" ", "\xa0"),
        re.sub(" +", " ", TLE),
        re.sub(" +", "\t", TLE),
        "DEMO [A]\n" + edited("24001A", "      "),
        "DEMO [A]\n" + edited("  53.05", " 053.05"),
        "DEMO [A]\n" + edited(" 53.0500", "53.05000"),
        "DEMO [A]\n" + edited(" 90.1250", "  90.125"),
        "DEMO [A]\n" + edited("0001500", "   1500"),
        "DEMO [A]\n" + edited(" .00001000  00000+0", "0.00000000  0.00000"),
        f"DEMO [A]\n{ONE}\n{TWO}      0.0  1440.0  120.0",
        "1 1\n" + TLE,
        json.dumps([{"tle0": "0 DEMO [A]", "tle1": ONE, "tle2": TWO, "norad_cat_id": 70001}]),
        json.dumps({"member": [{"name": "DEMO [A]", "line1": ONE, "line2": TWO, "mean_motion": 15}]}),
        json.dumps({"info": {"satname": "DEMO [A]"}, "tle": f"{ONE}\r\n{TWO}"}),
        json.dumps({"DEMO [A]": [ONE, TWO]}, indent=1),
        json.dumps({"tle": TLE}),
        json.dumps([["DEMO [A]", ONE, TWO]]),
        json.dumps([{**OMM, "TLE_LINE1": ONE, "TLE_LINE2": TWO.replace("53.05", "53.06")}]),
        f"id,Satellite name,first,second\n7,DEMO [A],{ONE},{TWO}",
        json.dumps({"tle2": TWO, "tle1": ONE, "tle0": "DEMO [A]"}),
        f"name,line2,line1\n# OLD,{TWO},{ONE}\nDEMO [A],{TWO},{ONE}",
        f"#\t{ONE}\n#\t{TWO}\n{TLE}",
        f"line1;line2;name\n{ONE};{TWO};DEMO [A]",
        f"7\tDEMO [A]\t{ONE}\t{TWO}",
        f'name,tle\nDEMO [A],"{ONE}\n{TWO}"',
        f'"DEMO [A]"\n"{ONE}"\n"{TWO}"',
        f"DEMO [A],,\n{ONE},,\n{TWO},,",
        as_csv(OMM).replace(",", ";").replace(".", ",").lower().replace("demo [a]", "DEMO [A]"),
        json.dumps({**OMM, "OBJECT_ID": None, "MEAN_MOTION": 15.05, "NORAD_CAT_ID": 70001}),
        json.dumps({"data": [OMM]}),
        as_kvn({**OMM, "INCLINATION": "53.05 [deg]", "MEAN_MOTION": "15.05 [rev/day]"}),
        as_xml(OMM).replace("<ndm>", '<ndm xmlns="urn:ccsds:schema:ndmxml">'),
        re.sub(r"<(/?)(?=\w)", r"<\1n:", as_xml(OMM)).replace("<n:ndm>", '<n:ndm xmlns:n="urn:ccsds">'),
        "\n  " + as_xml({**OMM, "USER_DEFINED": f"\n{ONE}\n"}),
    ],
    ids=lambda text: "",
)
def test_the_same_satellite_saved_in_many_ways(text: str, caplog: pytest.LogCaptureFixture) -> None:
    assert read(text) == [DEMO]
    assert not caplog.text


@pytest.mark.parametrize("write", [as_csv, as_json, as_kvn, as_xml])
def test_omm_in_each_syntax(write) -> None:
    other = {**OMM, "OBJECT_NAME": "Étoile", "NORAD_CAT_ID": "799500001", "EPOCH": "2024-130T06:00:00Z"}
    expected = [DEMO, replace(DEMO, name="Étoile", number=799_500_001)]
    assert read(write(OMM, other), "utf-16") == expected
    assert read(write(OMM) + "\n" + write(other), "latin-1") == expected


def test_two_lines_alpha_5_and_a_japanese_name() -> None:
    satellites = read(edited("70001", "J0001") + "きぼう\n" + edited("70001", "    5"), "cp932")
    assert [(each.name, each.number) for each in satellites] == [("180001", 180_001), ("きぼう", 5)]


def test_a_year_of_the_last_century() -> None:
    assert read(edited("24130.", "98  1."))[0].epoch == datetime(1998, 1, 1, 6, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TLE.replace("53.05", "53.06"), "line 3: the checksum is"),
        (TLE.replace("120.25", "12.25"), "line 3: .* has 68 characters"),
        (TLE.replace("0001500", "OOO15OO"), "line 3: .* does not have the fields"),
        (
            f"{ONE}\n{fix_checksum(TWO.replace('70001', '70002'))}",
            "line 2: lines of two satellites are mixed",
        ),
        (TLE.replace("15.050", "15.05"), "line 3: .* has 68 characters"),
        (f"{ONE[:68]}\n{TWO[:68].replace('15.05', '15.5')}", "line 2: .* has 67 characters"),
        (json.dumps([{"tle1": ONE}]), "line 1: .* has no line 2"),
        (as_json({**OMM, "EPOCH_MICROSECONDS": "1e30"}), "EPOCH_MICROSECONDS .* is not from 0"),
        (f"{ONE}\n{TLE}", "line 1: .* has no line 2"),
        (f"{TLE}{TWO}", "line 4: .* has no line 1"),
        (edited("24130", "24400"), "line 1: the epoch is on day 400"),
        (edited("-3 0", "-3 4"), "line 1: .* ephemeris type 4, which is not SGP4"),
        (as_kvn({**OMM, "MEAN_ELEMENT_THEORY": "DSST"}), 'line 13: .*MEAN_ELEMENT_THEORY is "DSST"'),
        (as_json({**OMM, "MEAN_ELEMENT_THEORY": "SGP4-XP"}), "fitted for SGP4"),
        (as_xml({**OMM, "TIME_SYSTEM": "TAI"}), 'line 13: .*TIME_SYSTEM is "TAI"'),
        (as_kvn({**OMM, "INCLINATION": "0.9 [rad]"}), "line 7: .*not in the units"),
        (as_kvn(OMM) + "BSTA", "line 13: .* is not KEYWORD = value"),
        (as_csv(OMM, {**OMM, "EPOCH": "48:19.9"}), 'line 3: in "DEMO .A.", EPOCH "48:19.9" is not a time'),
        (as_csv({**OMM, "NORAD_CAT_ID": "x"}), "not a catalogue number"),
        (as_csv(OMM)[:-14], "line 2: .*cut short"),
        (as_json(OMM, {**OMM, "MEAN_ANOMALY": ""}), "line 14: .*MEAN_ANOMALY is missing"),
        (as_json(OMM)[:-20], "line 12: the JSON is broken"),
        (as_json(OMM)[:-1], "never closed"),
        pytest.param('{"MEAN_MOTION":' + "[" * 1_000_000, "nested too deeply", id="deep"),
        (as_xml(OMM)[:-40], "line 12: the XML is broken"),
        ('<!DOCTYPE ndm [<!ENTITY a "15">]>\n<ndm><MEAN_MOTION>&a;</MEAN_MOTION></ndm>', "line 1: .*DOCTYPE"),
        ("No GP data found", 'line 1: .*"No GP data found"; if that is a server'),
        ('{"error": "You must be logged in"}', "must be logged in.*server"),
        (
            "<!DOCTYPE html><html><style>p {}</style><h1>403 Forbidden</h1>",
            'web page that says "403 Forbidden"',
        ),
        ("[]", "empty"),
        (as_csv({**OMM, "ECCENTRICITY": "1.5"}), "line 2: .* has an eccentricity of 1.5"),
    ],
    ids=lambda text: text[:20],
)
def test_faults(text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "change",
    [
        *({"MEAN_MOTION": motion} for motion in ("0", "17.5", "1e-300")),
        *({key: "400"} for key in ("ECCENTRICITY", "INCLINATION", "MEAN_ANOMALY", "BSTAR")),
        {"EPOCH": "1900-01-01"},
    ],
)
def test_impossible_satellites_are_skipped_counted_and_named(
    change: dict[str, str], caplog: pytest.LogCaptureFixture
) -> None:
    assert read(as_csv(OMM, {**OMM, "OBJECT_NAME": "BAD", **change})) == [DEMO]
    (warning,) = caplog.messages
    assert re.search(r'skipped 1 of 2 .*"BAD" \(70001\) has .*\(line 3\)', warning)


@pytest.mark.parametrize(("hours", "day"), [(-900, 7), (0, 9), (11, 9), (13, 10), (900, 10)])
def test_the_set_nearest_the_start_is_kept(hours: int, day: int, caplog: pytest.LogCaptureFixture) -> None:
    text = edited("24130", "24128") + edited("24130", "24131") + TLE
    satellites = read_elements(InputFile("sats", text.encode()))
    (nearest,) = nearest_sets(satellites, DEMO.epoch + timedelta(hours=hours), "sats")
    assert nearest.epoch.day == day
    assert re.search("70001.*nearest to the start, and left out 2", caplog.text)


@pytest.mark.parametrize(
    "change",
    [
        {"OBJECT_NAME": "B", "MEAN_ANOMALY": "270.6"},
        {"OBJECT_NAME": "B", "INCLINATION": "70", "EPOCH": "2024-06-01"},
        {"OBJECT_NAME": "B", "RA_OF_ASC_NODE": "300", "EPOCH": "2024-05-09T07:00"},
        {"MEAN_ANOMALY": "280"},
        {"MEAN_ANOMALY": "280", "EPOCH": "2024-05-09T06:00:00.02"},
    ],
)
def test_satellites_on_different_orbits_may_share_a_number(change, caplog: pytest.LogCaptureFixture) -> None:
    assert len({each.name for each in read(as_csv(OMM, OMM | change))}) == 2
    assert "share a catalogue number" in caplog.text


def test_a_renamed_satellite_stays_one_and_answers_to_both_names() -> None:
    old = OMM | {"OBJECT_NAME": "OBJECT C", "EPOCH": "2024-04-01", "MEAN_MOTION": "15.7"}
    reissued = OMM | {"MEAN_ANOMALY": "270.51"}
    satellites = read_elements(InputFile("sats", as_csv(old, OMM, reissued).encode()))
    assert nearest_sets(satellites, DEMO.epoch, "sats") == [replace(DEMO, anomaly_deg=270.51)]
    assert pick_satellite(satellites, "object c", "sats") == pick_satellite(satellites, "demo [a]", "sats")


@pytest.mark.parametrize("end", ["", "0"])
def test_a_tle_without_checksums_is_read_with_a_warning(end: str, caplog: pytest.LogCaptureFixture) -> None:
    assert read(f"DEMO [A]\n{ONE[:68]}{end}\n{TWO[:68]}{end}") == [DEMO]
    assert "there is no checksum" in caplog.text


@pytest.mark.parametrize("zero", [" 00000-0", "+00000+0", "00000000", " 0.00000", "        "])
def test_no_drag_as_generators_write_it(zero: str) -> None:
    assert read(edited("-12345-3", zero))[0].bstar == 0


def test_each_tle_in_a_list_keeps_its_own_name() -> None:
    rows = [("A", *edited("70001", "70002").splitlines()), ("", ONE, TWO)]
    records = [dict(zip(["name", "line1", "line2"], row, strict=True)) for row in rows]
    for text in (as_json(*records), as_csv(*records), json.dumps({"name": "All", "data": records})):
        assert [(each.name, each.number) for each in read(text)] == [("A", 70002), ("70001", 70001)]


def test_space_track_gives_the_microseconds_apart() -> None:
    for epoch in ("2024-05-09 06:00:00", "2024-05-09 06:00:00.889056"):
        (satellite,) = read(as_csv(OMM | {"EPOCH": epoch, "EPOCH_MICROSECONDS": "889056"}))
        assert satellite.epoch == DEMO.epoch + timedelta(microseconds=889_056)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DEMO [A]\n" + edited("-3 0", "-3 2"), "line 2: ephemeris type 2 .*Brouwer"),
        (as_csv(OMM | {"EPHEMERIS_TYPE": "2"}), "line 2: ephemeris type 2 .*Brouwer"),
        (TLE + edited("-3 0", "-3 4"), "skipped 1 of 2 .*ephemeris type 4"),
        (as_json(OMM, OMM | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}), "skipped 1 of 2 .*ephemeris type 4"),
    ],
    ids=["TLE 2", "OMM 2", "TLE 4", "OMM 4"],
)
def test_other_ephemeris_types_draw_a_warning(text: str, message: str, caplog) -> None:
    assert read(text) == [DEMO]
    assert re.search(message, caplog.text)


def test_satellites_that_share_a_placeholder_number_stay_apart() -> None:
    assert len(read("".join(f"{name}\n{edited('70001', '99999')}" for name in "AB"))) == 2
    assert len(read(edited("70001", "00000") * 2)) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [(TLE + "CUT SHORT", 'line 4: "CUT SHORT" belongs to no'), (as_csv({**OMM, "BSTAR": ""}), "no BSTAR")],
    ids=["a name alone", "no drag"],
)
def test_gaps_draw_a_warning(text: str, message: str, caplog: pytest.LogCaptureFixture) -> None:
    assert len(read(text)) == 1
    assert message in caplog.text


FLEET = [
    [replace(DEMO, name=name, number=number)]
    for name, number in [("SAT-1", 11), ("SAT-10", 12), ("Relay (East)", 100_001), ("DEB", 14), ("DEB", 15)]
]


@pytest.mark.parametrize(
    ("wanted", "number"), [("sat-1", 11), (12, 12), (" 00012", 12), ("EAST", 100_001), ("a0001", 100_001)]
)
def test_picking(wanted: str | int, number: int, caplog: pytest.LogCaptureFixture) -> None:
    assert pick_satellite(FLEET, wanted, "sats")[0].number == number
    assert ('"Relay (East)" (100001) is taken' in caplog.text) == (wanted == "EAST")


@pytest.mark.parametrize(("wanted", "name"), [("SAT-1", "SAT-17"), ("ISS", "SWISSCUBE"), ("SAT-1", "SAT-1A")])
def test_a_part_of_a_word_picks_nothing(wanted: str, name: str) -> None:
    with pytest.raises(InputError, match=f'no satellite .* such as "{name}"'):
        pick_satellite([[replace(DEMO, name=name)], [DEMO]], wanted, "sats")


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("sat", r'sats: "sat" matches 2 satellites; .*"SAT-1" \(11\), "SAT-10" \(12\)$'),
        ("deb", r"matches 2 .*\(14\).*\(15\)"),
        ("realy (east)", r'no satellite .* such as "Relay \(East\)" \(100001\)$'),
        (10, r'no satellite .* such as "SAT-10" \(12\)$'),
    ],
)
def test_picking_several_or_none(wanted: str | int, message: str) -> None:
    with pytest.raises(InputError, match=message):
        pick_satellite(FLEET, wanted, "sats")


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(data=st.data())
def test_a_mangled_file_gives_sound_elements_or_a_clear_refusal(mangled, data: st.DataObject) -> None:
    samples = [TLE * 2, *(write(OMM, OMM) for write in (as_csv, as_json, as_kvn, as_xml))]
    samples += [write({"name": "A", "line1": ONE, "line2": TWO}) for write in (as_csv, as_json)]
    try:
        satellites = read_elements(InputFile("sats", data.draw(mangled(samples))))
    except InputError as error:
        assert re.fullmatch(r"sats(, line \d+)?: .{1,300}; .{1,150}", str(error))
        assert str(error).isprintable()
    else:
        assert satellites
        for each in (elements for history in satellites for elements in history):
            assert each.name and each.name.isprintable()
            assert each.propagator().no_kozai > 0
            assert each.semi_major_axis_km * (1 - each.eccentricity) > 6378


@pytest.mark.parametrize(
    ("text", "name"),
    [("CCSDS_OEM_VERS = 2.0\nOBJECT_NAME = A\n", "OEM"), ("stk.v.12.0\nBEGIN Ephemeris\n", "STK ephemeris")],
)
def test_state_vectors_are_named(text: str, name: str) -> None:
    with pytest.raises(InputError, match=f"{name}.*; export a TLE or an OMM"):
        read_elements(InputFile("e", text.encode()))
