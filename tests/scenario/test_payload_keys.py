"""The keys of a payload: alone, together, saved and swept."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import sim
from beamhop import InputError
from sim.scenario import bundled, dotted
from tests.study.studies import assert_same
from tests.support.command import SCENARIOS
from tests.support.scenarios import CLEAR, outcomes, simulate, standing

FORMAT_1 = Path(__file__).parents[1] / "data" / "format_1" / "pass"
FILES = {
    "cells.csv": "east_km,north_km,colour\n0,0,0\n40,0,1\n20,35,2\n-20,35,1\n",
    "wide.csv": "east_km,north_km,colour\n0,0,0\n60,0,1\n30,52,2\n",
    "far.csv": "east_km,north_km\n0,0\n40,0\n80,0\n3000,0\n",
    "abroad.csv": "lat,lon\n48,11\n48.4,11\n",
    "horn.csv": "angle_deg,gain_dbi\n0,50\n2,47\n5,25\n30,0\n",
    "short.csv": "angle_deg,gain_dbi\n0,50\n2,47\n4,40\n",
    "relative.csv": "angle_deg,gain_db\n0,0\n2,-3\n5,-25\n30,-50\n",
}
BASE = CLEAR | standing()
BESSEL = {"antenna.pattern": "bessel", "antenna.diameter_m": 0.5}
STUDY = """
name = "Files"
orbit = { kind = "fixed", elevation_deg = 55 }
atmosphere = { model = "fixed", loss_db = 10 }
antenna.pattern = "table"
users.per_beam = 2
traffic.demand_mbps = 60
beams.reuse = 3
[study]
realisations = 2
sweep = { "beams.file" = ["cells.csv", "wide.csv"], antenna.file = ["horn.csv", "short.csv"] }
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


REFUSED = {
    "eirp_density_dbw_mhz replaces link.tx_power_w": {"link": {"eirp_density_dbw_mhz": 4, "tx_power_w": 5}},
    "g_over_t_db_k replaces link.noise_figure_db": {"link": {"g_over_t_db_k": 4, "noise_figure_db": 2}},
    "g_over_t_db_k replaces link.temperature_k": {"link": {"g_over_t_db_k": 4, "temperature_k": 200}},
    "spacing_deg replaces beams.spacing_km": {"beams": {"spacing_deg": 4, "spacing_km": 20}},
    "file replaces beams.count": {"beams": {"file": "cells.csv", "count": 7}},
    "file replaces beams.spacing_deg": {"beams": {"file": "cells.csv", "spacing_deg": 2}},
    "per_beam replaces users.count": {"users": {"per_beam": 2, "count": 7}},
    "per_beam replaces users.radius_km": {"users": {"per_beam": 2, "radius_km": 70}},
    "per_beam and users.file each say": {"users": {"per_beam": 2, "file": "cells.csv"}},
    "use at most 5263": {"users.per_beam": 6000},
    "needs antenna.diameter_m": {"antenna.pattern": "bessel"},
    "needs antenna.file": {"antenna.pattern": "table"},
    "more than the 43.9 dBi .* leave it out for 42.1 dBi": BESSEL | {"antenna.gain_dbi": 44},
    "give the diameter in metres": BESSEL | {"antenna.diameter_m": 500},
    "seem to be relative": {"antenna": {"pattern": "table", "file": "relative.csv"}},
    "give it in dBW/MHz": BESSEL | {"link.eirp_density_dbw_mhz": 90},
    "reuse = 2 is not a choice": {"beams.reuse": 2},
    "cell 3, 3,000 km out, .* below the horizon.* drop the outer cells": {"beams.file": "far.csv"},
    "below the horizon.* fewer or closer beams": {
        "beams.spacing_km": 1000,
        "beams.count": 37,
        "users.per_beam": 1,
    },
    "below the horizon.* put the site among the cells": {"beams.file": "abroad.csv"},
    "sweep that instead": {"link.eirp_density_dbw_mhz": 4, "study.sweep": {"link.tx_power_w": [63]}},
    "gain_dbi = 60.5 is more than the 43.9 dBi": BESSEL | {"study.sweep": {"antenna.gain_dbi": [40, 60.5]}},
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_wrong_payload_is_refused_with_the_remedy(message):
    with pytest.raises(InputError, match=message):
        simulate(BASE | standing(90) | REFUSED[message])


def test_a_cell_beyond_the_horizon_only_draws_a_warning_if_it_has_no_users(caplog):
    results = simulate(BASE | standing(90) | {"beams.file": "far.csv", "users.radius_km": 20})
    assert "cell 3, 3,000 km out, is beyond the satellite's horizon" in caplog.text
    assert results.cycles.delivered_bits[0] > 0


def test_a_relative_table_with_a_gain_equals_the_absolute_one():
    table = BASE | {"antenna.pattern": "table"}
    relative = simulate(table | {"antenna.file": "relative.csv", "antenna.gain_dbi": 50})
    pd.testing.assert_frame_equal(
        relative.snapshots, simulate(table | {"antenna.file": "horn.csv"}).snapshots
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "left_out"),
    [
        ({"link.eirp_density_dbw_mhz": 40}, ["link.tx_power_w"]),
        ({"link.g_over_t_db_k": -20}, ["link.noise_figure_db", "link.temperature_k"]),
        ({"beams.spacing_deg": 4}, ["beams.spacing_km"]),
        ({"beams.file": "cells.csv", "beams.count": None}, ["beams.count", "beams.spacing_km"]),
        ({"users.per_beam": 2, "users.file": None}, ["users.count"]),
        ({"antenna.pattern": "table", "antenna.file": "horn.csv"}, ["antenna.gain_dbi"]),
        (BESSEL, ["antenna.gain_dbi"]),
    ],
    ids=lambda value: next(iter(value)),
)
def test_a_scenario_of_format_1_takes_a_new_key_and_is_saved_without_the_old(keys, left_out):
    scenario = sim.load(FORMAT_1 / "scenario.toml", CLEAR | keys)
    first = sim.run(scenario, ["greedy"], out="out", report=False)
    saved = dotted.flatten(tomllib.loads(Path("out/scenario.toml").read_text("utf-8")))
    assert saved.keys().isdisjoint(left_out)
    for name in FILES:
        Path(name).unlink()
    for again in (sim.run("out/scenario.toml"), sim.run(sim.read("out").scenario)):
        pd.testing.assert_frame_equal(outcomes(again), outcomes(first))
        pd.testing.assert_frame_equal(again.snapshots, first.snapshots)


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
def test_colours_and_patterns_can_be_swept(caplog):
    sweep = {"beams.reuse": [1, 3, 4], "antenna.pattern": ["panels", "bessel", "table"]}
    keys = BASE | {"antenna.diameter_m": 0.5, "antenna.file": "horn.csv", "study.realisations": 1}
    results = simulate(keys | {"study.sweep": sweep}, out="out")
    assert results.study.capacity_mbps.nunique() == 9
    alone = simulate(keys | {"beams.reuse": 4, "antenna.pattern": "table"})
    assert results.study.capacity_mbps.iloc[-1] == alone.study.capacity_mbps[0]
    caplog.clear()
    assert_same(sim.run("out/scenario.toml"), results)
    assert "antenna." not in caplog.text


@pytest.mark.slow
def test_swept_files_go_with_init_to_a_worker_and_into_the_results(monkeypatch, tmp_path, caplog, capfd):
    Path("study.toml").write_text(STUDY)
    monkeypatch.setattr(bundled, "FOLDER", tmp_path)
    Path("copy").mkdir()
    monkeypatch.chdir("copy")
    copies = bundled.copy_here("study")
    assert {path.name for path in copies} == {"study.toml", "cells.csv", "wide.csv", "horn.csv", "short.csv"}
    scenario = sim.load("study.toml")
    for path in copies:
        path.unlink()
    results = sim.run(scenario, out="out", jobs=1, report=False)
    assert results.study.capacity_mbps.nunique() == 4
    assert (caplog.text + capfd.readouterr().err).count("add rows for the sidelobes") == 1

    assert_same(sim.run("out/scenario.toml", out="out", resume=True, jobs=1, report=False), results)
    shutil.copytree("out", "edited")
    Path("edited/wide.csv").write_text(FILES["cells.csv"])
    with pytest.raises(InputError, match=r"the content of .*wide.csv has changed"):
        sim.run("edited/scenario.toml", out="out", resume=True, report=False)


def test_cells_by_angle_draw_a_warning_if_an_element_file_flies_at_another_altitude(caplog):
    keys = CLEAR | {"orbit.kind": "elements", "orbit.file": SCENARIOS / "example_satellites.tle"}
    keys |= {"orbit.max_elevation_deg": None, "orbit.satellite": "99001", "time.duration_s": 0.01}
    keys |= {"beams.spacing_deg": 2}
    simulate(keys | {"orbit.altitude_km": 2000})
    (warning,) = (message for message in caplog.messages if "set orbit.altitude_km" in message)
    caplog.clear()
    simulate(keys | {"orbit.altitude_km": float(warning.split("about ")[1].split()[0])})
    assert "altitude_km" not in caplog.text
