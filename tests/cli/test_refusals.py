"""Bad input: exit 2, the cause and the remedy, and nothing written."""

from pathlib import Path

import pytest

from tests.support.command import TOKYO

SCENARIOS = [
    ("[users]\ncuont = 5", "users.cuont is not a key; did you mean users.count?"),
    ("[usres]\ncount = 5", "did you mean users?"),
    ("[link]\ndemand_mbps = 5", "did you mean traffic.demand_mbps?"),
    ("[orbit]\naltitude = 550", "did you mean orbit.altitude_km?"),
    ('[users]\ncount = "many"', 'users.count = "many" should be a whole number'),
    ("[users]\ncount = 2.5", "should be a whole number"),
    ("[users]\ncount = true", "users.count = true should be a number"),
    ('[link]\nfrequency_ghz = "30 GHz"', "should be a number, without a unit"),
    ("[link]\nfrequency_ghz = nan", "link.frequency_ghz = NaN should be a finite number"),
    ('[link]\nprecoder = "zf"', "is not a choice; use 'mmse', 'none' or 'mmse_cycle'"),
    ("[link]\nfrequency_ghz = 100", "outside the 1 to 55 GHz of the ITU-R models"),
    ("[beams]\ncount = 20", "beams.count = 20 is not a full hexagon; use 19 or 37"),
    ("[beams]\nmax_lit = 0", "beams.max_lit = 0 is too small; use at least 1"),
    ("[traffic]\ndeadline_ms = 5", "traffic.deadline_ms = 5 is shorter than a cycle"),
    ("[time]\nguard_us = 1000", "takes the whole slot"),
    ("[site]\nlatitude_deg = 139.65\nlongitude_deg = 35.68", "latitude and longitude may be swapped"),
    ("[site]\nlatitude_deg = 89", "the ITU-R models give no loss at latitude 89°"),
    ("[orbit]\nmin_elevation_deg = 3", "below the 5° where the ITU-R models end; raise it to about"),
    ("[orbit]\nmax_elevation_deg = 8", "so there is no pass"),
    ('[orbit]\nkind = "walker"\nsatellites = 6\nplanes = 3\nphasing = 3', "use 0 to 2"),
    ("[orbit]\ninclination_deg = 10", "inclination"),
    ('[orbit]\nkind = "fixed"', 'orbit.kind = "fixed" needs orbit.elevation_deg'),
    ('[orbit]\nkind = "walker"\nsatellites = 100\nplanes = 7', "use a multiple, such as 105"),
    ('[orbit]\nstart = "soon"', "should be a date and time"),
    ('[users]\nfile = "absent.csv"', "absent.csv"),
    ('[scheduler]\nalgorithms = ["gredy"]', "did you mean greedy?"),
    ('[scheduler]\nalgorithms = ["greedy", "greedy"]', "greedy twice"),
    ("[scheduler.optimal]\ntime_limit = 1", "did you mean scheduler.optimal.time_limit_s?"),
    ("[scheduler.greedy]\nsteps = 1", "scheduler.greedy.steps is not a key; use one of order"),
    ("seed = 1\nname = Tokyo", "line 2: 'name = Tokyo' is not TOML"),
    ('[users]\nfile = "C:\\Users\\me.csv"', "write a path with / or in 'single quotes'"),
    ("[users]\ncount = 100001", "use at most 100000"),
    ("[beams]\ncount = 1027\n[users]\ncount = 5000", "GB, and the limit is 4 GB; lower beams.count"),
    ("[users]\ncount = 20000\n[traffic]\ndeadline_ms = 3600000", "lower traffic.deadline_ms"),
]


def assert_refused(done, words):
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr
    assert not Path("results").exists()


@pytest.mark.parametrize(("text", "words"), SCENARIOS)
def test_a_bad_scenario(cli, text, words):
    Path("mine.toml").write_text(text)
    done = cli("mine.toml")
    assert_refused(done, words)
    assert "mine.toml" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.toml"], "absent.toml"),
        (["."], "folder"),
        (["chek", TOKYO], "did you mean check?"),
        (["run", TOKYO], "needs no command"),
        (["tokyo_pass"], "init tokyo_pass"),
        ([TOKYO, "--set", "users.count"], "is not KEY=VALUE"),
        ([TOKYO, "--set", "seed.value=1"], "seed"),
        ([TOKYO, "--seed", "-1"], "seed = -1 is too small"),
        ([TOKYO, "--speed", "0"], "not a positive number"),
        ([TOKYO, "--resume"], "are for studies"),
        ([TOKYO, "--algorithm", "absent.py:f"], "absent.py"),
        ([TOKYO, "--out", TOKYO], "it is a file"),
        ([TOKYO, "--out", TOKYO / "under"], "cannot write results"),
        (["init", "tokio_pass"], "did you mean tokyo_pass?"),
        (["report", "."], "holds no results"),
        (["passes", TOKYO, "--hours", "1e9"], "more than a year"),
    ],
)
def test_bad_arguments(cli, arguments, words):
    assert_refused(cli(*arguments), words)


@pytest.mark.parametrize(
    ("rows", "words"), [("0,nobody,1", "line 2"), ("5,0,1\n4,0,2", "line 3")], ids=["stranger", "backwards"]
)
def test_a_bad_trace(cli, rows, words):
    Path("load.csv").write_text(f"time_s,user,rate_mbps\n{rows}\n")
    assert_refused(cli(TOKYO, "--set", "traffic.model=trace", "--set", "traffic.file=load.csv"), words)
