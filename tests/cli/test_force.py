"""--force and the copies of a scenario's files."""

from pathlib import Path

import pytest

SCENARIO = """
orbit = { kind = "fixed", elevation_deg = 55 }
atmosphere = { model = "fixed", loss_db = 1 }
"""


@pytest.fixture
def run(cli):
    """Write a table of one user, and run it with --force."""
    Path("mine.toml").write_text(SCENARIO)

    def call(name, east_km, out="out"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"east_km,north_km\n{east_km},0\n")
        return cli("mine.toml", f"--set=users.file={name}", "--out", out, "--force", "--no-report")

    return call


def tables(folder="out"):
    return {path.name: path.read_text().split()[1] for path in Path(folder).glob("?.csv")}


def test_only_this_runs_inputs_are_left(run, cli):
    for name, east_km in [("a.csv", 1), ("a.csv", 1), ("b.csv", 2), ("a.csv", 3)]:
        assert run(name, east_km).returncode == 0
        assert tables() == {name: f"{east_km},0"}
    assert cli("mine.toml", "--out", "out", "--force", "--no-report").returncode == 0
    assert tables() == {}


def test_an_original_in_the_folder_is_neither_removed_nor_replaced(run):
    assert run("out/a.csv", 1).returncode == run("b.csv", 2).returncode == 0
    assert tables() == {"a.csv": "1,0", "b.csv": "2,0"}
    assert run("out/a.csv", 1).returncode == 0
    assert "is not from an earlier run" in run("a.csv", 3).stderr
    assert tables() == {"a.csv": "1,0"}


def test_a_copy_that_was_edited_is_kept(run):
    run("a.csv", 1)
    Path("out/a.csv").write_text("east_km,north_km\n9,0\n")
    assert run("b.csv", 2).returncode == 0
    assert tables() == {"a.csv": "9,0", "b.csv": "2,0"}


def test_a_saved_scenario_runs_again_in_its_own_folder(run, cli):
    run("a.csv", 1)
    assert cli("out/scenario.toml", "--out", "out", "--force", "--no-report").returncode == 0
    assert tables() == {"a.csv": "1,0"}


def test_a_copy_from_a_version_that_kept_no_list_is_replaced(run):
    run("a.csv", 1)
    Path("out/.copies.json").unlink()
    assert run("a.csv", 2).returncode == 0
    assert tables() == {"a.csv": "2,0"}
