"""What the figures of a pass show, in ordinary runs and in odd ones."""

import copy

import numpy as np
import pytest

import sim
from sim.views.report import write_report
from sim.views.report.page import pass_charts
from sim.views.report.run import Run
from sim.views.report.slider import MOST_MOMENTS, MOST_USERS, viewer_data
from sim.views.report.style import BUILT_IN
from tests.views.report.runs import FIXED, NAMES, SHELL, figures, named, saved, slider_data, texts, words

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")]


@pytest.fixture(scope="module")
def drawn(tokyo):
    return figures(pass_charts(Run(tokyo)))


def test_the_timeline_has_its_quantities_with_units_on_one_axis(drawn):
    grid = drawn["timeline"].axes
    labels = [axes.get_ylabel().replace("\n", " ") for axes in grid]
    assert labels == ["Elevation (°)", "Power (W)", "Outage (%)", "Loss (%)", "Throughput (Mbit/s)"]
    assert grid[-1].get_xlabel() == "Time (s)" and len({axes.get_xlim() for axes in grid}) == 1


def test_each_algorithms_line_has_its_colour_and_its_mean(tokyo, drawn):
    _, power, *_, throughput = drawn["timeline"].axes
    for name, means in tokyo.summary["algorithms"].items():
        for axes, key in ((power, "mean_power_w"), (throughput, "delivered_mbps")):
            (line,) = [line for line in axes.lines if line.get_color() == BUILT_IN[name].colour]
            assert line.get_ydata().mean() == pytest.approx(means[key], rel=0.01)
    for figure in ("against_elevation", "users", "power_against_outage"):
        colours = {line.get_color() for line in drawn[figure].axes[0].lines}
        assert colours == {BUILT_IN[name].colour for name in tokyo.summary["algorithms"]}


def test_rising_and_setting_are_told_apart(tokyo):
    results = copy.copy(tokyo)
    results.cycles = tokyo.cycles.assign(power_w=np.where(tokyo.cycles["time_s"] < 265.3, 100.0, 300.0))
    power = figures(pass_charts(Run(results)))["against_elevation"].axes[0]
    levels = {line.get_linestyle(): np.nanmedian(line.get_ydata()) for line in power.lines}
    assert (levels["-"], levels["--"]) == (100, 300)


def test_the_heat_map_averages_the_patterns(tokyo, drawn):
    lit_percent = drawn["beam_activity"].axes[0].images[0].get_array()
    np.testing.assert_allclose(
        lit_percent.mean(axis=1), 100 * tokyo.patterns("greedy").mean(axis=(0, 2)), atol=1
    )


def test_handovers_and_gaps_are_marked_where_they_were(shell):
    figure = figures(pass_charts(Run(shell)))["timeline"]
    assert {"handover", "no satellite", "Time (min)", "_東京 <b> $a^$"} <= texts(figure)
    cycles = shell.cycles[shell.cycles["algorithm"] == "greedy"]
    (marks,) = [line for line in figure.axes[0].lines if line.get_marker() == "v"]
    np.testing.assert_allclose(marks.get_xdata() * 60, cycles["time_s"][cycles["handover"]])
    shaded_min = sum(np.ptp(path.vertices[:, 0]) for path in figure.axes[0].collections[-1].get_paths())
    assert shaded_min * 60 == pytest.approx(cycles["elevation_deg"].isna().sum())


def test_names_stay_text_in_the_page(shell):
    page = shell.folder / "report.html"
    markup = page.read_text("utf-8")
    assert markup.count("<script") == markup.count("</script") == 2
    assert "<img src=x" not in markup and "<!--" not in markup and "<b>" not in markup
    assert slider_data(page)["names"] == list(NAMES)


@pytest.mark.parametrize(
    ("settings", "algorithms"),
    [
        pytest.param({**FIXED, "beams.count": 1, "users.count": 1}, None, id="one of everything"),
        pytest.param(
            {"traffic.demand_mbps": 0, "beams.count": 61, "time.duration_s": 2}, None, id="no demand"
        ),
        pytest.param(
            {"beams.count": 7, "users.count": 4, "time.slots": 2, "time.duration_s": 3},
            [*BUILT_IN, named("a_very_long_name_" * 6)],
            id="eleven algorithms",
        ),
    ],
)
def test_odd_runs_are_drawn_without_a_warning(tmp_path, settings, algorithms):
    results = saved(tmp_path, settings, algorithms)
    data = slider_data(write_report(results, tmp_path))
    assert len(data["timeS"]) == results.summary["cycles"]
    assert len(data["algorithms"]) == len(results.summary["algorithms"])
    assert (tmp_path / "figures/footprints.pdf").exists()


def test_a_long_crowded_run_keeps_the_page_small(tmp_path):
    settings = {**SHELL, "time.duration_s": 5400, "users.count": 30, "link.precoder": "none"}
    page = write_report(saved(tmp_path, settings, ["random"]), tmp_path)
    assert len(slider_data(page)["timeS"]) <= MOST_MOMENTS + 3
    assert page.stat().st_size < 3e6


def test_of_thousands_of_users_the_slider_shows_some_and_says_so(tmp_path):
    settings = {**FIXED, "beams.count": 217, "users.count": 2500, "link.precoder": "none"}
    page = write_report(saved(tmp_path, settings, ["full"]), tmp_path)
    assert len(slider_data(page)["names"]) == MOST_USERS
    assert f"{MOST_USERS} of 2500 users" in words(page)


def test_a_run_that_never_saw_a_satellite_has_no_geometry(shell):
    results, lost = copy.copy(shell), dict.fromkeys(["elevation_deg", "mean_delay_ms"], np.nan)
    results.cycles = shell.cycles.assign(**lost, handover=False)
    assert set(figures(pass_charts(Run(results)))) == {"timeline", "beam_activity", "users"}
    assert viewer_data(Run(results))["start"] == 0


@pytest.mark.parametrize("cycles", [0, 5])
def test_a_run_that_stopped_says_so(tmp_path, cycles):
    def fails(problem):
        return np.ones((problem.beams, problem.slots), bool) if problem.cycle < cycles else 1 / 0

    with pytest.raises(ZeroDivisionError):
        saved(tmp_path, algorithms=[fails])
    page = write_report(sim.read(tmp_path), tmp_path)
    assert f"incomplete: it stopped after {cycles} cycles" in words(page)
    assert (tmp_path / "figures/timeline.png").exists() == (cycles > 0)
