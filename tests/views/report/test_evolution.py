"""The figures of a study against elevation and against time."""

import re

import numpy as np
import pytest

from sim.views.report import evolution_figures, write_report
from sim.views.report.page import study_charts
from sim.views.report.quantities import QUANTITIES
from sim.views.report.style import BUILT_IN
from sim.views.report.sweep import Sweep
from tests.views.report.runs import SHELL, figures, named, silent, study, texts, words

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")]
COARSE = {"beams.count": 7, "atmosphere.loss_db": 25}
PANELS = {"power_w": 1, "saving_vs_cap": 100, "outage": 100, "loss_ratio": 100, "delivered_mbps": 1}


def drawn(results):
    return figures(("evolution", chart) for chart in evolution_figures.evolution(Sweep(results)))


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    return study(tmp_path_factory.mktemp("passes"), {}, COARSE, ["greedy", "random"], realisations=4)


def test_the_report_opens_with_them(passes):
    page = write_report(passes, passes.folder).read_text("utf-8")
    assert re.findall(r'href="figures/(\w+)\.png', page)[:2] == ["against_elevation", "against_time"]


@pytest.mark.parametrize(
    ("figure", "table", "column"),
    [("against_elevation", "by_elevation", "elevation_deg"), ("against_time", "by_time", "time_s")],
)
def test_lines_are_the_means_and_bands_the_intervals(passes, figure, table, column):
    rows = getattr(passes, table).query("algorithm == 'greedy'")
    grid = drawn(passes)[figure].axes[-len(PANELS) :]
    for axes, (key, scale) in zip(grid, PANELS.items(), strict=True):
        line = next(line for line in axes.lines if line.get_color() == BUILT_IN["greedy"].colour)
        np.testing.assert_allclose(line.get_xydata(), rows[[column, key]] * [1, scale])
    corners = np.concatenate([path.vertices for path in grid[0].collections[-1].get_paths()])
    row = rows.loc[rows["power_w_ci95"].idxmax()]
    ends = corners[corners[:, 0] == row[column], 1]
    expected = row["power_w"] + np.array([-1, 1]) * row["power_w_ci95"]
    np.testing.assert_allclose([ends.min(), ends.max()], expected.clip(0))


def test_a_satellite_that_stands_still_has_none(tmp_path):
    assert not any(name.startswith("against") for name in figures(study_charts(Sweep(study(tmp_path, {})))))


def test_each_point_has_its_figures_on_the_same_scales(tmp_path):
    found = drawn(study(tmp_path, {"users.count": [5, 20]}, COARSE, ["greedy", named("=1+$a$")], 2))
    assert list(found) == ["against_elevation_1", "against_time_1", "against_elevation_2", "against_time_2"]
    few = found["against_elevation_1"]
    many = found["against_elevation_2"]
    assert {"Users: 5", "=1+$a$"} <= texts(few) and "Users: 20" in texts(many)
    assert [axes.get_ylim() for axes in few.axes] == [axes.get_ylim() for axes in many.axes]


def test_the_points_of_a_lone_algorithm_share_a_figure(tmp_path):
    results = study(tmp_path, {"users.count": [5, 10, 20]}, COARSE, realisations=1)
    figure = drawn(results)["against_elevation"]
    assert {"Users: 5", "Users: 10", "Users: 20"} <= texts(figure)
    assert len({line.get_color() for line in figure.axes[0].lines}) == 3


def test_of_many_points_some_are_drawn_and_the_caption_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(evolution_figures, "MOST_POINTS", 2)
    results = study(tmp_path, {"users.count": [1, 2, 3]}, COARSE, ["greedy", "full"], realisations=1)
    charts = evolution_figures.against(Sweep(results), results.by_elevation, "elevation_deg")
    assert [chart.name for chart in charts] == ["against_elevation_1", "against_elevation_3"]
    assert "2 of 3 points" in charts[0].caption


def test_with_bursts_the_loss_ratio_follows_outage_and_silence_is_named(tmp_path):
    results = study(tmp_path, {}, {**COARSE, "traffic.model": "on_off"}, ["greedy", silent], 2)
    figure = drawn(results)["against_elevation"]
    assert [axes.get_ylabel() for axes in figure.axes[2:4]] == [
        "Outage\n(%)",
        QUANTITIES["loss_ratio"].stacked_label,
    ]
    assert "silent (sends nothing)" in texts(figure)


def test_the_caption_warns_that_gaps_in_coverage_have_no_elevation(tmp_path):
    results = study(tmp_path, {}, {**COARSE, **SHELL}, realisations=2)
    assert "Time without a satellite" in words(write_report(results, tmp_path))
