import re

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

import sim
from beamhop.geometry.cells import listed_cells
from sim.assembly.probes import survey
from sim.assembly.setup import prepare
from sim.assembly.warnings import warn_before
from sim.engine.simulation import Simulation
from sim.results.run_metrics import RunMetrics
from sim.views.fleet_map import NO_SATELLITE, PALETTE
from sim.views.terminal.bands import Bands
from sim.views.terminal.check import show_check
from sim.views.terminal.fleet_view import FleetView, RegionMap
from sim.views.terminal.watcher import frame
from tests.support.command import TOKYO
from tests.support.constellations import SPARSE_SHELL


@pytest.fixture(scope="module")
def begun():
    run_metrics = RunMetrics(Simulation(prepare(sim.load(TOKYO, SPARSE_SHELL))[0], 1))
    view = FleetView(run_metrics)
    log = run_metrics.advance(2)
    view.add(log)
    return view, log, run_metrics.setup


def test_a_frame_fits_any_terminal_and_lists_every_satellite(begun):
    view, log, _ = begun
    for width, height in [(80, 24), (160, 50), (300, 90), (61, 17), (60, 13), (40, 10), (10, 5)]:
        text = frame(view, width, height, "0:05 left").plain
        assert max(map(cell_len, text.split("\n"))) <= width
        assert text.count("\n") + 1 < height
        if width >= 80:
            assert text.count("\n") + 2 == height
            assert "unserved" in text
            powers_w = [float(each) for each in re.findall(r"Walker [\d-]+ .*? ?([\d.]+) W", text)]
            assert len(powers_w) == log.conditions["satellites"][-1]
            assert sum(powers_w) == pytest.approx(log.columns["greedy"]["power_w"].mean(), rel=0.005)


def test_the_map_has_north_up_and_each_cell_in_its_satellites_colour():
    cells = listed_cells(np.array([[0.0, 100], [0, 0], [0, -100]]), np.zeros(3, int), 100)
    places_km = np.array([[5000.0, 0]])
    lines = RegionMap(cells, 21, 9).lines(np.array([3, -1, 5]), places_km, ["Q"], np.array([3]))
    colours = [lines[row].get_style_at_offset(Console(), 10).color.name for row in (1, 4, 7)]
    assert colours == [PALETTE[3], NO_SATELLITE, PALETTE[5]]
    assert lines[4].plain.endswith("Q")


def test_the_plain_line_and_the_last_table_name_no_single_satellite(begun):
    view, log, setup = begun
    count = log.conditions["satellites"][-1]
    assert view.line().startswith(f"{count} satellites at a mean {log.conditions['elevation_deg'][-1]:.0f}°")
    bands = Bands(setup)
    bands.add(log)
    head, row = bands.table().plain.split("\n")
    assert "Elevation" not in head
    assert (row.split()[0], row.split()[-1]) == ("greedy", f"{count}.0")


def test_check_counts_the_satellites_that_the_run_then_meets(begun, capsys):
    _, log, setup = begun
    seen = survey(setup)
    assert ((seen.seen_by_cell[0] > 0) == (log.records["greedy"][0].assignment.satellite_of_cell >= 0)).all()
    assert seen.seen_by_any[0] >= log.conditions["satellites"][0]
    show_check(setup.scenario, [setup])
    assert f"a cell sees 0 to {seen.seen_by_cell.max()} satellites" in capsys.readouterr().out


@pytest.mark.parametrize("window_s", [0, 60])
def test_a_study_under_one_sky_is_warned_of_even_if_the_site_keeps_its_satellite(window_s, caplog):
    keys = {"time.duration_s": 1, "orbit.start_window_s": window_s, "study": {"realisations": 2}}
    scenario = sim.load(TOKYO, SPARSE_SHELL | keys | {"link.precoder": "mmse"})
    warn_before(scenario, prepare(scenario))
    assert ("set orbit.start_window_s" in caplog.text) == (not window_s)
