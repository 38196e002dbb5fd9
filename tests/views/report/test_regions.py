"""The rain and the exclusion: what is saved of each cell, and how the report shows it."""

import base64
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.results.run_metrics import RunMetrics
from sim.views.report import description, region_maps, write_report
from sim.views.report.caveats import caveats, caveats_of_pass
from sim.views.report.run import Run
from sim.views.report.style import styled
from sim.views.report.sweep import Sweep
from tests.support.command import TOKYO
from tests.support.constellations import SPARSE_SHELL
from tests.support.scenarios import CLEAR, simulate, standing
from tests.views.report.browser import EXECUTABLE
from tests.views.report.runs import slider_data, words

pytestmark = pytest.mark.slow

WEATHER = {"atmosphere.model": "weather", "atmosphere.loss_db": None}
WET_SEED = 3  # it rains on some cells
REGION = SPARSE_SHELL | WEATHER | {"orbit.gso_exclusion_deg": 25, "beams.count": 19, "seed": WET_SEED}
REGION["time.duration_s"] = 41.2


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    return sim.run(sim.load(TOKYO, REGION), ["greedy", "random"], out=tmp_path_factory.mktemp("region"))


@pytest.fixture(scope="module")
def scenes(region):
    """Each cycle, straight from the engine."""
    met = []
    setup = prepare(sim.load(region.scenario, {"scheduler.algorithms": ["full"]}))[0]
    simulation = Simulation(setup, WET_SEED, listener=lambda scene, _: met.append(scene))
    while problem := simulation.next_problem():
        simulation.agent.answer(np.zeros((problem.beams, problem.slots), dtype=bool))
    return met


def test_each_cell_has_its_means_over_the_cycles(region, scenes):
    expected = {
        "rain_db": np.mean([scene.sky.rain_db for scene in scenes], axis=0),
        "excluded_share": np.mean([scene.assignment.excluded for scene in scenes], axis=0),
        "served_share": np.mean([scene.assignment.satellite_of_beam >= 0 for scene in scenes], axis=0),
    }
    cells = [
        own["properties"] for own in json.loads((region.folder / "map.geojson").read_bytes())["features"]
    ]
    for key, values in expected.items():
        assert len(set(values)) > 2
        assert_allclose(region.beams[key], np.tile(values, 2))
        assert_allclose([cell[key] for cell in cells[:19]], values)


def test_the_means_do_not_depend_on_where_the_logs_are_cut(region):
    run_metrics = RunMetrics(Simulation(prepare(region.scenario)[0], WET_SEED))
    while not run_metrics.simulation.done:
        run_metrics.advance(1)
    for key in ("rain_db", "excluded_share", "served_share"):
        assert run_metrics.beams()[0][key].tolist() == region.beams[key][:19].tolist()


def test_the_slider_has_each_seconds_rain_and_exclusion(region, scenes):
    data = slider_data(region.folder / "report.html")
    firsts = [scene for scene in scenes if scene.conditions.time_s % 1 < 0.39]
    assert len(firsts) == len(data["timeS"])
    owners = np.frombuffer(base64.b64decode(data["satelliteOfCell"]), "<i2").reshape(-1, 19)
    assert ((owners == -2) == [scene.assignment.excluded for scene in firsts]).all()
    rain_db = np.array([scene.sky.rain_db for scene in firsts])
    levels = np.frombuffer(base64.b64decode(data["rain"]["levels"]), np.uint8).reshape(-1, 19)
    step_db = rain_db.max() / (len(data["rain"]["colours"]) - 1)
    assert ((levels == 0) == (rain_db == 0)).all()
    assert_allclose(levels * step_db, rain_db, atol=1.001 * step_db)


@pytest.mark.parametrize(
    ("draw", "key", "scale"),
    [(region_maps.rain_map, "rain_db", 1), (region_maps.exclusion_map, "excluded_share", 100)],
)
def test_a_map_paints_each_cell_by_its_value(region, draw, key, scale):
    with styled():
        chart = draw(Run(region))
    values = region.beams[key][:19]
    painted = chart.figure.axes[0].collections[0].get_array()
    assert_allclose(painted.filled(0), scale * values)
    assert (np.ma.getmaskarray(painted) == (values == 0)).all()
    assert f"{(values > 0).sum()} of 19 cells" in chart.caption
    assert (region.folder / f"figures/{chart.name}.pdf").exists()


@pytest.mark.skipif(EXECUTABLE is None, reason="Chromium is not installed")
def test_the_page_shows_the_rain_and_counts_the_excluded(region, scenes, browser):
    browser.open(region.folder / "report.html")
    counts = [int(scene.assignment.excluded.sum()) for scene in scenes if scene.conditions.time_s % 1 < 0.39]
    browser.choose("moment", int(np.argmax(counts)))
    assert browser.text("#excluded") == str(max(counts))
    cells = browser.picture("#map")
    browser.choose("colouring", "rain")
    assert browser.picture("#map") != cells
    shown = "[...document.querySelectorAll('#viewer .key')].filter(key => key.offsetWidth).map(key => key.id)"
    assert browser.evaluate(shown) == ["rain-key"]
    assert browser.complaints == []


def test_one_moment_of_weather_is_not_taken_for_the_year(region):
    page = words(region.folder / "report.html")
    assert "atmosphere weather (one random moment of the year)" in page and "not the year" in page
    assert "25° clear of the geostationary arc" in page
    study = simulate(standing() | WEATHER | {"study.realisations": 2}, jobs=1)
    assert "the means are the year's" in " ".join(caveats(Sweep(study)))
    assert "in each realisation" in description.setup(study, [study.scenario])["Channel"]


def test_local_climates_are_explained():
    results = simulate(standing() | {"atmosphere.model": "local", "atmosphere.exceedance_percent": 2})
    assert "exceeded for 2 % of the year" in description.setup(results, [results.scenario])["Channel"]
    assert "all at once" in " ".join(caveats_of_pass(results.scenario, pd.DataFrame()))


def test_what_is_alike_everywhere_gets_a_sentence():
    series = Run(simulate(standing() | {"atmosphere.model": "rain_series"}))
    chart = region_maps.rain_map(series)
    assert chart.figure is None and chart.caption.endswith("dB in every cell.")
    dry = Run(simulate(REGION | {"seed": 6, "time.duration_s": 1, "orbit.gso_exclusion_deg": 0.001}))
    assert region_maps.rain_map(dry).caption == "It rains on no cell in this run."
    assert region_maps.exclusion_map(dry).caption.endswith("no cell without a satellite.")


def test_a_region_that_is_all_excluded_has_its_map(tmp_path):
    overhead = {"orbit.kind": "fixed", "orbit.positions": [[0, -60]], "orbit.serving": "cell"}
    equator = {"site.latitude_deg": 0, "site.longitude_deg": -60, "time.duration_s": 0.01}
    results = simulate(CLEAR | overhead | equator | {"orbit.gso_exclusion_deg": 18})
    assert (results.beams.excluded_share == 1).all() and not results.beams.served_share.any()
    assert "19 of 19 cells without a satellite" in words(write_report(results, tmp_path))


@pytest.mark.parametrize(
    ("positions", "serving", "text"),
    [
        ([[0, 140.5]], "site", "above 0° N 140.5° E, mask"),
        ([[-1, 140], [0, -179]], "cell", "above 1° S 140° E and 0° N 179° W, mask"),
        ([[0, 120], [0, 140], [0, 160]], "cell", "3 satellites at stated positions, mask"),
    ],
)
def test_the_page_says_where_satellites_stand(positions, serving, text, tmp_path):
    orbit = {"kind": "fixed", "positions": positions, "altitude_km": 35786, "serving": serving}
    results = simulate(CLEAR | {"orbit": orbit, "time.duration_s": 0.02})
    assert f"fixed at 35786 km, {text}" in words(write_report(results, tmp_path))


def test_a_plain_pass_has_none_of_this(tokyo):
    assert "Over the region" not in words(tokyo.folder / "report.html")
    assert tokyo.beams.rain_db.isna().all() and (tokyo.beams.served_share == 1).all()
    assert not {"cell_rain_db", "cell_excluded"} & set(tokyo.cycles)
