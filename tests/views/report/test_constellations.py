"""service.parquet, and the report of a run in which each cell has its own satellite."""

import base64
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from beamhop.geometry.earth import CENTRE_KM, EARTH_RADIUS_KM, to_space_km
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.results.run_metrics import RunMetrics
from sim.results.service import ServiceRows
from sim.results.tables import table
from sim.views.report import evolution_figures, tables
from sim.views.report.caveats import caveats
from sim.views.report.maps import satellite_powers
from sim.views.report.run import Run, SavedService
from sim.views.report.slider import fleet_data
from sim.views.report.style import styled
from sim.views.report.sweep import Sweep
from tests.support.constellations import SPARSE_SHELL
from tests.views.report.browser import EXECUTABLE, Browser
from tests.views.report.runs import slider_data, study, texts, words

pytestmark = pytest.mark.slow


@pytest.fixture
def results(constellation):
    return constellation


def test_the_seconds_add_up_to_the_run_and_to_each_satellite(results):
    service = results.service.assign(energy_j=results.service.power_w * results.service.duration_s)
    sums = service.groupby(["algorithm", "number"])[["duration_s", "energy_j", "delivered_bits"]].sum()
    assert_allclose(sums, results.satellites[["service_s", "energy_j", "delivered_bits"]])
    cycles = results.cycles.assign(second=results.cycles.time_s // 1)
    by_second = service.groupby(["algorithm", "cycle"]).power_w.sum()
    assert_allclose(by_second, cycles.groupby(["algorithm", "second"]).power_w.mean())
    assert results.summary["algorithms"]["random"]["satellites"] == pytest.approx(cycles.satellites.mean())


def test_the_cells_and_places_agree_with_each_users_snapshot(results):
    snapshots = results.snapshots.query("algorithm == 'greedy'")
    assert (snapshots.beam < 0).any()
    rows = snapshots.query("beam >= 0").merge(results.service, on=["algorithm", "cycle", "satellite"])
    assert len(rows) == (snapshots.beam >= 0).sum()
    for row in rows.itertuples():
        assert np.unpackbits(np.frombuffer(row.assignment, np.uint8))[row.beam]
    up = (to_space_km(rows[["east_km", "north_km"]].to_numpy()) - CENTRE_KM) / EARTH_RADIUS_KM
    positions_km = CENTRE_KM + up * (EARTH_RADIUS_KM + rows[["altitude_km"]].to_numpy())
    assert_allclose(positions_km, rows.filter(regex="^satellite_.*_km$"), atol=1e-6)


def test_the_rows_do_not_depend_on_where_the_logs_are_cut(results):
    run_metrics = RunMetrics(Simulation(prepare(results.scenario)[0], results.scenario.seed))
    seconds = ServiceRows(run_metrics.setup)
    pieces = []
    while not run_metrics.simulation.done:
        pieces += seconds.add(run_metrics.advance(1))
    rows = table(pieces + seconds.close()).to_pandas().sort_values("algorithm", kind="stable")
    pd.testing.assert_frame_equal(rows.reset_index(drop=True), results.service, check_dtype=False)


def test_the_page_leaves_out_what_only_one_satellite_has(results):
    drawn = {path.stem for path in (results.folder / "figures").iterdir()}
    assert drawn >= {"assignment", "satellite_power", "timeline"}
    assert not drawn & {"sky", "link_budget", "footprints", "against_elevation"}
    page = words(results.folder / "report.html")
    assert "a handover is one cell" in page
    assert "Radiated power" not in page  # the fixed power of several satellites is no sign of shares


def test_the_heat_map_has_each_satellites_power(results):
    run = Run(results)
    with styled():
        image = satellite_powers(run, SavedService(run)).figure.axes[1].images[0].get_array()
    own = results.service.query("algorithm == 'random'")
    assert_allclose(image.filled(np.nan), own.pivot_table("power_w", "number", "cycle"))


def test_a_killed_run_is_drawn_without_its_last_second(results, tmp_path):
    folder = shutil.copytree(results.folder, tmp_path / "killed")
    shutil.rmtree(folder / "service.parquet")
    results.service.query("time_s < 10").to_parquet(folder / "service.parquet")
    run = Run(sim.read(folder))
    assert fleet_data(run, SavedService(run))["timeS"][-1] < 10


@pytest.mark.skipif(EXECUTABLE is None, reason="Chromium is not installed")
def test_the_map_paints_each_cell_in_the_colour_of_its_row(results, tmp_path):
    data = slider_data(results.folder / "report.html")
    owners = np.frombuffer(base64.b64decode(data["satelliteOfCell"]), "<i2").reshape(-1, 37)[7]
    own = results.service.query("algorithm == 'greedy' and 7 <= time_s < 8").sort_values("number")
    browser = Browser(tmp_path)
    try:
        browser.open(results.folder / "report.html")
        browser.choose("moment", 7)
        rows = browser.evaluate("[...byId('roster').rows].map(r => [...r.cells].map(c => c.textContent))")
        assert [(name, int(cells)) for name, cells, *_ in rows] == list(
            zip(own.satellite, own.cells, strict=True)
        )
        assert browser.text("#unserved") == str(37 - own.cells.sum())
        for layer in ("lit", "service", "sinr", "cells"):
            browser.choose("colouring", layer)
        assert browser.complaints == []
        painted = browser.evaluate(
            "centres.map(at => [...pen.getImageData(...at.map(x => x * canvas.width / SIDE), 1, 1).data])"
        )
        colours = [*(data["palette"][colour] for colour in data["fleets"][7]["colours"]), data["noSatellite"]]
        agree = [
            f"#{bytes(rgb[:3]).hex()}" == colours[owner] for rgb, owner in zip(painted, owners, strict=True)
        ]
        assert sum(agree) >= 37 - len(own)  # a satellite may stand over a centre
        browser.point("#roster tr", 0.2)
        assert browser.text("#pointed") == own.satellite.iloc[0]
    finally:
        browser.close()


def test_a_study_says_what_its_elevations_and_handovers_are(tmp_path, inline):
    keys = {"orbit.serving": ["site", "cell"]}
    settings = SPARSE_SHELL | {"time.duration_s": 2, "beams.count": 7}
    del settings["orbit.serving"]
    sweep = Sweep(study(tmp_path, keys, settings, realisations=1))
    assert "Satellites in service" in [head.name for head in tables.study(sweep).heads]
    assert any("Where each cell has its own satellite" in remark for remark in caveats(sweep))
    with styled():
        assert "Mean elevation (°)" in texts(next(evolution_figures.evolution(sweep)).figure)
