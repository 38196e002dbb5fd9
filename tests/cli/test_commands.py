import json
import subprocess
import sys
from pathlib import Path

import pytest

import sim
from sim.scenario import bundled
from tests.support import command
from tests.support.command import ROOT, TOKYO

SHORT = (TOKYO, "--set", "time.duration_s=1", "--no-report")


def test_a_pipe_gets_plain_lines_a_table_and_the_path(cli):
    done = cli(*SHORT, "--algorithm", "greedy,full", "--seed", 7, "--speed", 5)
    (folder,) = Path("results").glob("tokyo_pass-*")
    assert done.returncode == 0
    assert "\x1b" not in done.stdout
    assert "100 %" in done.stdout
    assert done.stdout.endswith(f"Results: {folder}\n")
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["seed"], list(summary["algorithms"])) == (7, ["greedy", "full"])
    row = next(line for line in done.stdout.splitlines() if line.startswith("greedy"))
    assert f"{summary['algorithms']['greedy']['mean_power_w']:,.1f} W" in row


def test_quiet_leaves_the_progress_out(cli):
    assert cli(*SHORT, "--quiet").stdout.startswith("Algorithm")


def test_earlier_results_are_replaced_only_with_force(cli):
    cli(*SHORT, "--out", "mine")
    Path("mine/notes.txt").write_text("kept")
    refused = cli(*SHORT, "--out", "mine", "--seed", 2)
    assert (refused.returncode, sim.read("mine").scenario.seed) == (2, 1)
    assert "--force" in refused.stderr
    assert cli(*SHORT, "--out", "mine", "--seed", -2, "--force").returncode == 2
    assert len(sim.read("mine").cycles) == 100
    assert cli(*SHORT, "--out", "mine", "--seed", 2, "--force").returncode == 0
    assert (sim.read("mine").scenario.seed, len(sim.read("mine").cycles)) == (2, 100)
    assert Path("mine/notes.txt").read_text() == "kept"


def test_force_never_replaces_a_scenario_that_is_no_result(cli):
    Path("scenario.toml").write_text("# my notes\n")
    done = cli("scenario.toml", *SHORT[1:], "--out", ".", "--force")
    assert (done.returncode, Path("scenario.toml").read_text()) == (2, "# my notes\n")


def test_two_runs_in_one_second_get_a_folder_each(cli):
    for _ in range(3):
        cli(*SHORT)
    assert len(list(Path("results").iterdir())) == 3


def test_an_empty_file_is_the_tokyo_pass(tmp_path):
    (tmp_path / "empty.toml").touch()
    assert sim.load(tmp_path / "empty.toml").model_dump() == sim.load(TOKYO, {"name": "empty"}).model_dump()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_scenario_as_windows_saves_it(tmp_path, encoding):
    text = 'name = "東京のパス"\r\n\r\n  [users]\r\n\tcount = "40"\r\n'
    text += "[orbit]\r\nstart = 2026-06-01T21:00:00+09:00\r\n"
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    scenario = sim.load(tmp_path / "mine.toml")
    assert (scenario.name, scenario.users.count) == ("東京のパス", 40)
    assert scenario.orbit.start.isoformat() == "2026-06-01T12:00:00+00:00"


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled.catalogue())
def test_every_bundled_scenario_can_be_written_and_is_valid(cli, name):
    assert name in cli("init").stdout
    assert cli("init", name).returncode == 0
    done = cli("check", f"{Path(name).name}.toml")
    assert done.returncode == 0
    assert "no effect" not in done.stderr


def test_init_overwrites_nothing(cli):
    Path("tokyo_pass.toml").write_text("seed = 5")
    assert cli("init", "tokyo_pass").returncode == 2
    assert Path("tokyo_pass.toml").read_text() == "seed = 5"


def test_check_shows_the_size_and_the_budget_and_gives_advice(cli):
    done = cli("check", TOKYO, "--set", "users.count=150", "--set", "link.margin_db=1")
    assert "53,06" in done.stdout
    assert "-122.85" in done.stdout
    assert "outnumber its 10 sub-bands" in done.stderr
    assert 'link.margin_db has no effect, since link.rate = "shannon"' in done.stderr
    assert not list(Path().iterdir())


def test_help_loads_no_heavy_library():
    words = [sys.executable, "-X", "importtime", "-m", "sim", "--help"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "--algorithm" in done.stdout
    assert not [name for name in ("numpy", "pydantic", "rich") if name in done.stderr]


@pytest.mark.parametrize("name", ["users.csv", "study.csv"])
def test_force_spares_the_users_own_files(cli, name):
    Path("project").mkdir()
    Path("project", name).write_text("mine")
    Path("users.csv").write_text("east_km,north_km\n0,0\n")
    done = cli(*SHORT, "--set", "users.file=users.csv", "--out", "project", "--force")
    assert (done.returncode, Path("project", name).read_text()) == (2, "mine")
    assert "is not from an earlier run" in done.stderr


def test_force_replaces_the_copy_of_an_input_that_has_changed(cli):
    for east_km in (0, 5):
        Path("users.csv").write_text(f"east_km,north_km\n{east_km},0\n")
        assert cli(*SHORT, "--set", "users.file=users.csv", "--out", "mine", "--force").returncode == 0
    assert sim.run(sim.read("mine").scenario).users.east_km.tolist() == [5]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["traffic.demand_mbps=40", "traffic.deadline_ms=9000"], "bits still wait at the end"),
        (["traffic.model=trace", "traffic.file=late.csv"], "has no traffic in the run's 1 s"),
        (["users.radius_km=200"], "far beyond the beams' 100 km"),
        (["users.file=hash.csv"], "line 3: read as a row"),
        (["users.file=bytes.csv"], "read as bytes"),
        (["users.file=plain.csv", "users.count=3"], "users.count has no effect"),
    ],
)
def test_what_was_hardly_meant_draws_a_warning(cli, settings, words):
    Path("late.csv").write_text("time,user,rate\n36000,0,10\n")
    Path("hash.csv").write_text("name,east_km,north_km,demand\nA,0,0,1\n#2,5,5\n")
    Path("bytes.csv").write_text("east_km,north_km,Demand (MB/s)\n0,0,1\n")
    Path("plain.csv").write_text("east_km,north_km\n0,0\n")
    done = cli(*SHORT, "--quiet", *(f"--set={setting}" for setting in settings))
    assert done.returncode == 0
    assert words in done.stderr.replace('"', "'")


@pytest.mark.slow
def test_a_run_outlasts_the_reader_of_its_output(tmp_path):
    process = command.start(*SHORT, "--out", tmp_path)
    process.stdout.close()
    with process.stderr:
        assert "error" not in process.stderr.read().lower()
    assert (process.wait(), sim.read(tmp_path).summary["complete"]) == (0, True)


@pytest.mark.slow
def test_output_in_ascii_keeps_its_meaning():
    assert "90.0d" in command.run("check", TOKYO, env={"PYTHONIOENCODING": "ascii"}).stdout
