import numpy as np
import pytest

from sim.views.report import tables, write_report
from sim.views.report.page import study_charts
from sim.views.report.quantities import QUANTITIES
from sim.views.report.study_figures import MOST_PANELS
from sim.views.report.style import BUILT_IN, rendered, styled
from sim.views.report.sweep import Sweep
from tests.views.report.runs import SHELL, named, study, texts, words

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")]


def chart(results, name):
    """Rendered too, to see that it can be."""
    with styled():
        charts = (chart for _, chart in study_charts(Sweep(results)))
        found = next(chart for chart in charts if chart and chart.name == name)
        rendered(found.figure)
    return found


@pytest.fixture(scope="module")
def two_keys(tmp_path_factory):
    sweep = {"users.count": [20, 5, 10], "link.precoder": ["none", "mmse"]}
    return study(tmp_path_factory.mktemp("two_keys"), sweep, algorithms=["greedy", "random"])


def test_each_figure_is_plotted_and_tabulated(two_keys):
    page = write_report(two_keys, two_keys.folder)
    names = "power_w energy_j saving_vs_cap outage delivered_mbps capacity_mbps active_beams"
    names += " peak_satellite_w loss_ratio max_user_loss_ratio"
    expected = {*names.split(), "decision_us", "power_against_outage"}
    assert {path.stem for path in (two_keys.folder / "figures").iterdir()} == expected
    row = two_keys.study.iloc[0]
    shared = " ".join(
        QUANTITIES[key].text(row[key], row[f"{key}_ci95"]) for key in ("capacity_mbps", "active_beams")
    )
    assert f"20 none {shared} greedy 3 {row['power_w']:.0f} ± {row['power_w_ci95']:.0f}" in words(page)
    assert "6 points × 3 realisations" in words(page) and "precoder none / mmse" in words(page)


def test_the_number_is_on_the_axis_with_its_intervals_and_the_text_has_panels(two_keys):
    figure = chart(two_keys, "power_w").figure
    assert [axes.get_title() for axes in figure.axes] == ["Precoder: none", "Precoder: mmse"]
    assert {"Users", "Power (W)"} <= texts(figure)
    rows = two_keys.study.query("algorithm == 'random' and `link.precoder` == 'mmse'").sort_values(
        "users.count"
    )
    means, bars = (line for line in figure.axes[1].lines if line.get_color() == BUILT_IN["random"].colour)
    np.testing.assert_allclose(means.get_xydata(), rows[["users.count", "power_w"]])
    np.testing.assert_allclose(bars.get_ydata()[1::3], rows["power_w"] + rows["power_w_ci95"])


def test_without_a_sweep_the_algorithms_are_the_axis(tmp_path):
    results = study(tmp_path, {}, algorithms=["greedy", named("=1+$a$")], realisations=1)
    assert {"greedy", "=1+$a$", "Power (W)"} <= texts(chart(results, "power_w").figure)
    assert [row.algorithm for row in tables.study(Sweep(results)).rows] == ["greedy", "=1+$a$"]


def test_text_and_list_values_are_categories(tmp_path):
    sweep = {"link.split_power": [True, False], "antenna.elements": [[8, 8], [16, 16], [32, 32]]}
    figure = chart(study(tmp_path, sweep), "outage").figure
    assert len(figure.axes) == 1
    assert {"[8, 8]", "[32, 32]", "Split power: true", "Split power: false"} <= texts(figure)


def test_the_algorithms_themselves_can_be_swept(tmp_path):
    results = study(tmp_path, {"scheduler.algorithms": [["greedy"], ["full", "random"]]})
    lines = chart(results, "power_w").figure.axes[0].lines
    assert sum(len(line.get_xdata()) for line in lines if line.get_marker() != "_") == 3


def test_of_many_cases_some_are_drawn_and_the_page_says_so(tmp_path):
    sweep = {
        "traffic.demand_mbps": [0.01, 0.1, 1, 10, 100],
        "users.count": [1, 2, 3, 4],
        "time.slots": [2, 3, 4, 5],
    }
    found = chart(study(tmp_path, sweep, realisations=1), "power_w")
    assert len(found.figure.axes) == MOST_PANELS and f"{MOST_PANELS} of 16 cases" in found.caption
    assert found.figure.axes[0].get_xscale() == "log"
    assert not any("mathdefault" in text for text in texts(found.figure))


def test_with_handovers_energy_and_outage_are_plotted_against_their_rate(tmp_path):
    settings = {
        **SHELL,
        "users.count": 3,
        "beams.count": 1,
        "time.duration_s": 500,
        "orbit.interruption_ms": 1000,
    }
    del settings["orbit.min_elevation_deg"]  # or it would override the sweep
    results = study(tmp_path, {"orbit.min_elevation_deg": [10, 25]}, settings, realisations=2)
    for key, scale in (("energy_j", 1), ("outage", 100)):
        (axes,) = chart(results, f"{key}_against_handovers").figure.axes
        expected = results.study[["handovers_per_hour", key]].to_numpy() * [1, scale]
        np.testing.assert_allclose(axes.lines[0].get_xydata(), expected)
        assert [text.get_text() for text in axes.texts] == ["10°", "25°"]
        np.testing.assert_allclose([text.xy for text in axes.texts], expected)


def test_failed_realisations_are_counted_and_the_rest_drawn(tmp_path):
    def picky(problem):
        if problem.slots == 3:
            raise ValueError("<three> slots")
        return np.ones((problem.beams, problem.slots), bool)

    page = write_report(study(tmp_path, {"time.slots": [2, 3, 4]}, algorithms=[picky]), tmp_path)
    assert "6 of 9 realisations are done, and 3 failed" in words(page)
    assert "ValueError: &lt;three&gt; slots" in words(page) and "3 picky 0 – –" in words(page)
    assert (tmp_path / "figures/decision_us.png").exists()


def test_a_study_in_which_nothing_finished_has_a_page(tmp_path):
    def broken(problem):
        raise ValueError

    page = write_report(study(tmp_path, {"time.slots": [2, 3]}, algorithms=[broken, "full"]), tmp_path)
    assert "0 of 6 realisations are done" in words(page)
    assert not (tmp_path / "figures").exists()


def test_a_long_table_is_cut_and_counted(two_keys, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 5)
    table = tables.study(Sweep(two_keys))
    assert (len(table.rows), table.left_out) == (5, 7)
