from pathlib import Path

import pandas as pd
import pytest

import sim
from beamhop import InputError
from tests.support.command import SCENARIOS, TOKYO
from tests.support.fleets import SHELL
from tests.support.scenarios import CLEAR, outcomes, simulate

FLAGS = (TOKYO, *(f"--set={key}={value}" for key, value in SHELL.items()), "--out", "out", "--no-report")
HIGHEST = {"orbit.handover": "highest", "orbit.hysteresis_deg": 0}
SOURCE = """
import numpy as np

def top(sky):
    return np.where(sky.in_view.any(axis=1), sky.elevation_deg.argmax(axis=1), -1)

def short(sky):
    return top(sky)[1:]

def forgetful(sky):
    top(sky)

def fractional(sky):
    return top(sky) / 1

def ragged(sky):
    return [[0], [0, 1]]

def beyond(sky):
    return top(sky) + 99

def lowest(sky):
    return sky.elevation_deg.argmin(axis=1)

def fragile(sky):
    return top(sky) if sky.time_s < 2 else 1 // 0

def meddling(sky):
    sky.in_view[:] = True

def needy(sky, queues):
    return top(sky)
"""


@pytest.fixture(autouse=True)
def own_file(cli):
    Path("mine.py").write_text(SOURCE)


@pytest.mark.slow
def test_a_file_that_takes_the_highest_gives_what_the_built_in_does():
    wide = SHELL | {"beams.spacing_km": 500}
    own = simulate(wide | {"orbit.handover": "mine.py:top"}, out="saved")
    assert own.cycles.satellites.min() > 1
    pd.testing.assert_frame_equal(outcomes(own), outcomes(simulate(wide | HIGHEST)))
    Path("mine.py").unlink()
    pd.testing.assert_frame_equal(outcomes(own), outcomes(sim.run("saved/scenario.toml", report=False)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("short", "for each of the 7 cells, not int64 of shape (6,)"),
        ("forgetful", "not None"),
        ("fractional", "not float64"),
        ("ragged", "not [[0], [0, 1]]"),
        ("beyond", "or -1 for none"),
        ("lowest", "under the mask"),
        ("fragile", "the handover rule fragile failed at 2 s"),
        ("meddling", "read-only"),
        ("needy", "queues"),
        ("absent", "absent"),
    ],
)
def test_a_faulty_rule_is_named_with_its_fault(cli, name, words):
    done = cli(*FLAGS, "--set=beams.spacing_km=500", f"--set=orbit.handover=mine.py:{name}")
    said = " ".join(done.stderr.split())
    assert done.returncode
    assert name in said
    assert words in said


@pytest.mark.parametrize("rule", ["balanced", "mine.py:top"])
def test_a_rule_for_cells_is_refused_for_the_site(rule):
    with pytest.raises(InputError, match=r'add orbit\.serving = "cell"'):
        simulate(SHELL | {"orbit.serving": "site", "orbit.handover": rule})


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
def test_a_study_sweeps_rules_over_the_same_drawn_starts():
    study = {"realisations": 3, "sweep": {"orbit.handover": ["highest", "mine.py:top", "balanced"]}}
    overrides = SHELL | {"orbit.hysteresis_deg": 0, "orbit.start_window_s": 600, "study": study}
    rows = simulate(overrides | {"traffic.demand_mbps": 500}).realisations
    built_in, own, balanced = rows.delivered_mbps.to_numpy().reshape(3, 3)
    assert own.tolist() == built_in.tolist() != balanced.tolist()


@pytest.mark.slow
def test_a_drawn_start_moves_the_sky_that_the_cells_see():
    drawn = simulate(SHELL | HIGHEST | {"orbit.start_window_s": 600})
    whole = simulate(SHELL | HIGHEST | {"orbit.start_window_s": 600, "orbit.serving": "site"})
    assert drawn.summary["start"] == whole.summary["start"] != simulate(SHELL).summary["start"]
    place = ["satellite_east_km", "satellite_north_km", "satellite_up_km"]
    central = drawn.snapshots.beam == 0
    assert central.any()
    pd.testing.assert_frame_equal(drawn.snapshots[place][central], whole.snapshots[place][central], atol=1e-3)


def test_a_drawn_start_may_miss_a_lone_satellite():
    keys = {"orbit.serving": "cell", "orbit.start_window_s": 40_000, "time.duration_s": 0.02}
    results = sim.run(sim.load(SCENARIOS / "cape_town_elements.toml", CLEAR | keys), report=False)
    assert results.summary["coverage"] == 0


def test_a_rule_that_is_a_lambda_goes_to_a_studys_workers(inline):
    wide = SHELL | {"beams.spacing_km": 500, "study.realisations": 2}
    own = simulate(wide | {"orbit.handover": lambda sky: sky.elevation_deg.argmax(axis=1)})
    built_in = simulate(wide | HIGHEST)
    assert own.study["power_w"].tolist() == built_in.study["power_w"].tolist()
