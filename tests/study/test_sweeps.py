import csv

import pandas as pd
import pytest

import sim
from sim.study import engines
from tests.study import studies

pytestmark = pytest.mark.usefixtures("inline")
HUNDRED = list(range(1, 101))


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ('"users.cuont" = [1, 2]', "users.cuont is not a key; did you mean users.count?"),
        ('"beams.count" = [7, 20]', "at beams.count = 20: beams.count = 20 is not a full hexagon"),
        ('"time.slots" = [4, 100]\n"time.guard_us" = [0, 200]', "at time.slots = 100, time.guard_us = 200"),
        ('"users.radius_km" = [60, 9000]', "at users.radius_km = 9000: "),
        ('"users.file" = ["users.csv", "absent.csv"]', "absent.csv"),
        ('"scheduler.algorithms" = ["greedy", "gredy"]', "did you mean greedy?"),
        ('"users.count" = []', "lists no value for users.count"),
        ('"users.count" = [3, 3]', "lists a value of users.count twice"),
        ('"users.count" = 3', "should be a list"),
        ('"study.realisations" = [1, 2]', "cannot sweep study.realisations"),
        (f'seed = {HUNDRED}\n"users.count" = {[*HUNDRED, 101]}', "10,100 points, and the limit is 10,000"),
    ],
)
def test_a_bad_sweep_is_reported_before_any_work(lines, said, cli, tmp_path, monkeypatch):
    monkeypatch.delattr(engines, "Local")
    text = studies.SMALL.replace("study.realisations = 12", f"[study.sweep]\n{lines}")
    result = cli(studies.write(tmp_path / "in", text))
    assert result.returncode == 2 and said in result.stderr and "study.toml" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_the_limit_of_rows_counts_points_and_algorithms(tmp_path):
    grid = {"scheduler.algorithms": "greedy,full", "study.sweep.users.count": [1, 2]}
    assert studies.small(tmp_path, {**grid, "study.realisations": 1_250_000}).study
    with pytest.raises(ValueError, match="5,000,004 rows, and the limit is 5,000,000"):
        studies.small(tmp_path, {**grid, "study.realisations": 1_250_001})


def test_all_combinations_run_with_the_last_key_fastest(tmp_path):
    sweep = {"study.sweep.users.count": [2, 5], "study.sweep.traffic.demand_mbps": [1, 2.5]}
    study = studies.run(studies.small(tmp_path, sweep)).study
    assert list(study.columns[:4]) == ["users.count", "traffic.demand_mbps", "algorithm", "realisations"]
    assert list(study["offered_mbps"]) == pytest.approx([2, 5, 5, 12.5])


def test_points_share_their_draws(tmp_path):
    settings = {"scheduler.algorithms": "random", "study.sweep.power.fixed_w": [0, 7]}
    rows = studies.run(studies.small(tmp_path, settings)).realisations
    first, second = (own.reset_index() for _, own in rows.groupby("point"))
    assert first["seed"].is_unique and first["capacity_mbps"].is_unique
    shared = ["seed", "capacity_mbps", "delivered_mbps"]
    pd.testing.assert_frame_equal(first[shared], second[shared], check_exact=True)
    assert list(second["power_w"] - first["power_w"]) == pytest.approx([7] * 12)


def test_a_realisation_does_not_depend_on_the_size_of_the_study_or_on_the_other_algorithms(tmp_path):
    few = studies.run(studies.small(tmp_path, {"study.realisations": 3}), algorithms=["geo"]).realisations
    many = studies.run(studies.small(tmp_path), algorithms=["random", "geo"]).realisations
    assert list(few["delivered_mbps"]) == list(many["delivered_mbps"][many["algorithm"] == "geo"][:3])


def test_the_seed_can_be_swept(tmp_path):
    rows = studies.run(studies.small(tmp_path, {"study.sweep.seed": [4, 5]})).realisations
    alone = studies.run(studies.small(tmp_path, {"seed": 5})).realisations
    assert list(rows["realisation_seed"][rows["seed"] == 5]) == list(alone["seed"])
    assert rows["realisation_seed"].is_unique


def test_lists_files_and_algorithms_can_be_swept(tmp_path):
    (tmp_path / "one.csv").write_text("east_km,north_km\n0,0\n")
    sweep = {
        "study.sweep.users.file": ["one.csv", "users.csv"],
        "study.sweep.antenna.elements": [[16, 16]],
        "study.sweep.scheduler.algorithms": [["full"], ["greedy", "optimal"]],
    }
    study = studies.run(studies.small(tmp_path, sweep)).study
    assert list(study["algorithm"]) == ["full", "greedy", "optimal"] * 2
    assert list(study["offered_mbps"]) == pytest.approx([60] * 3 + [360] * 3)
    assert set(study["antenna.elements"]) == {"[16, 16]"}


def test_text_that_a_spreadsheet_would_run_stays_text(tmp_path):
    names = ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t=1", "a\r=1", "a=b", "none"]
    sweep = {"study.sweep.name": names, "study.sweep.link.terminal_gain_dbi": [-3], "study.realisations": 1}
    results = studies.run(studies.small(tmp_path, sweep), tmp_path / "out")
    with (tmp_path / "out" / "study.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    written = ["'=1+1", "'+1", "'-A1", "'@SUM(A1)", "' =1", "' =1", "a =1", "a=b", "none"]
    assert [row["name"] for row in rows] == written
    assert {row["link.terminal_gain_dbi"] for row in rows} == {"-3.0"}
    assert list(results.realisations["name"]) == names


@pytest.mark.slow
def test_a_realisation_of_a_whole_pass_is_the_single_run_of_its_seed(tmp_path):
    path = studies.write(tmp_path, 'atmosphere = { model = "fixed", loss_db = 10 }\nusers.count = 5\n')
    settings = {"orbit.min_elevation_deg": 70, "time.cycle_ms": 100, "traffic.model": "poisson"}
    results = studies.run(sim.load(path, {**settings, "study.realisations": 2}))
    row = results.realisations.iloc[1]
    single = studies.run(sim.load(path, {**settings, "seed": row["seed"]})).summary
    assert single["cycles"] > 400 and results.summary["cycles"] == 2 * single["cycles"]
    for figure in ("energy_j", "outage", "delivered_mbps", "saving_vs_full", "mean_delay_ms"):
        assert row[figure] == single["algorithms"]["greedy"][figure]


@pytest.mark.slow
@pytest.mark.parametrize("names", [["007", "1e3"], ["true", "false"], ["", "NA"], ["-1", "=2"]])
def test_text_that_looks_like_something_else_is_read_as_text(tmp_path, names):
    keys = {
        "study": {"realisations": 1, "sweep": {"name": names, "link.noise_figure_db": [3]}},
        "orbit": {"kind": "circular", "elevation_deg": None, "min_elevation_deg": 85},
        "time.cycle_ms": 1000,
        "scheduler.algorithms": ["full as inf", "full as nan"] if "007" in names else ["full as true"],
    }
    results = studies.run(studies.small(tmp_path, keys))
    columns = ["name", "link.noise_figure_db", "algorithm"]
    expected = results.realisations[columns].to_numpy().tolist()
    assert {row[0] for row in expected} == set(names)
    for table in (results.study, results.by_elevation, results.by_time):
        assert table[columns].drop_duplicates().to_numpy().tolist() == expected
