"""The report on delays, classes, load, signalling and held plans."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sim
from sim.views.report import tables, traffic_figures, write_report
from sim.views.report.caveats import caveats_of_pass
from sim.views.report.page import study_charts, traffic_charts
from sim.views.report.quantities import of_key, outage_may_mislead
from sim.views.report.run import Run, SavedService
from sim.views.report.sweep import Sweep
from tests.support.command import TOKYO
from tests.support.constellations import SPARSE_SHELL
from tests.views.report.runs import FIXED, figures, saved, silent, slider_data, study, texts, words

pytestmark = pytest.mark.slow

SMALL = {
    **FIXED,
    "time.cycle_ms": 10,
    "time.duration_s": 0.4,
    "time.warmup_s": 0.08,
    "atmosphere.loss_db": 0,
    "users.count": 12,
    "beams.max_lit": 1,
}
CLASSES = {
    "traffic.classes": {
        "_音声": {"deadline_ms": 20},
        "007": {"demand_weight": 3, "model": "poisson", "deadline_ms": 40, "buffer_bits": 240_000},
    }
}
SIGNALLING = {"signalling.period_ms": 20, "beams.max_lit": 1}  # one beam visits four cells


def every_third_cycle(problem):
    problem.memory["cycle"] = cycle = problem.memory.get("cycle", -1) + 1
    return np.full((problem.beams, problem.slots), cycle % 3 == 2)


def traffic(results):
    return figures(traffic_charts(results, traffic_figures.by_class(results)))


def lines_with_markers(axes):
    return [line for line in axes.lines if line.get_marker() not in ("_", "|", "None")]


def test_the_distribution_of_delay_is_of_bits_and_replaces_the_users_means(tmp_path):
    keys = {"beams.max_lit": None, "traffic.deadline_ms": 50, "traffic.demand_mbps": 0.01}
    results = saved(
        tmp_path, SMALL | keys | {"time.duration_s": 0.3, "time.warmup_s": 0}, [every_third_cycle]
    )
    (line,) = traffic(results)["delays"].axes[0].lines
    assert_allclose(line.get_xydata()[1:4], [(10, 100 / 3), (20, 200 / 3), (30, 100)])
    assert "mean_delay_ms" not in Run(results).by_user("every_third_cycle")


def test_nothing_is_added_where_no_bit_can_wait(tmp_path):
    results = saved(tmp_path, SMALL, ["greedy", "random"])
    assert list(traffic_charts(results, traffic_figures.by_class(results))) == []
    heads = " ".join(head.name for head in tables.of_pass(results).heads)
    assert not any(word in heads for word in ("packet", "eclipse", "Signalling", "Covered", "95th"))


def test_a_pass_names_its_classes_and_sets_them_side_by_side(tmp_path):
    (tmp_path / "rush.csv").write_text("time_s,factor\n0.2,2\n")
    keys = SMALL | CLASSES | {"traffic.profile": tmp_path / "rush.csv", "scheduler.replan_ms": 20}
    results = saved(tmp_path / "out", keys, ["greedy", silent])
    page = words(write_report(results, results.folder))
    assert "Class _音声 25 % of the demand, constant traffic, deadline 20 ms Class 007 75 %" in page
    for phrase in ("deadline 40 ms, buffer 240,000 bit", "profile rush.csv", "a new plan every 20 ms"):
        assert phrase in page
    table = tables.of_classes(traffic_figures.by_class(results))
    assert [row.keys for row in table.rows] == [["_音声"]] * 2 + [["007"]] * 2
    packets = [head.name for head in table.heads].index("Median packet throughput")
    assert [row.cells[packets] == "–" for row in table.rows] == [True, True, False, False]
    assert {"_音声", "007"} <= texts(traffic(results)["delays"])


def test_a_sweep_of_the_scale_is_drawn_against_the_offered_load(tmp_path):
    keys = SMALL | {"traffic.classes": {"a": {"deadline_ms": 20}, "b": {"deadline_ms": 40}}}
    del keys["users.count"]
    results = study(tmp_path, {"traffic.scale": [1, 50], "users.count": [6, 9, 12]}, keys, ["max_queue"], 2)
    drawn = figures(study_charts(Sweep(results))) | traffic(results)
    for name in ("delivered_mbps", "loss_ratio", "mean_delay_ms", "p95_delay_ms", "loss_ratio_by_class"):
        loads_mbps = {tuple(line.get_xdata().round()) for line in lines_with_markers(drawn[name].axes[0])}
        assert loads_mbps == {(60, 3000), (90, 4500), (120, 6000)}  # 10 Mbit/s each
    assert "Offered load (Mbit/s)" in texts(drawn["loss_ratio"])
    assert "Delivered bits of b (%)" in texts(drawn["delays_2"])
    table = tables.of_classes(traffic_figures.by_class(results))
    assert len(table.rows) == 12
    assert any("±" in cell for row in table.rows for cell in row.cells)


def test_a_metric_that_only_some_rows_have_is_not_said_of_all(tmp_path):
    results = study(tmp_path, {"traffic.model": ["constant", "poisson"]}, SMALL, ["full"], 1)
    table = tables.study(Sweep(results))
    assert "packet" not in table.note
    assert "Median packet throughput" in [head.name for head in table.heads]


def test_the_cells_that_signalling_leaves_out_are_told_and_marked(tmp_path):
    results = saved(tmp_path, SMALL | SIGNALLING | {"users.count": 60}, ["full"])
    path = write_report(results, results.folder)
    for phrase in ("Not all cells are covered: 21.1 % are", "a visit of 1 ms every 20 ms", "Covered cells"):
        assert phrase in words(path)
    assert len(slider_data(path)["uncoveredKm"]) == 15
    assert Run(results).uncovered_cells.tolist() == np.flatnonzero(results.beams["lit_share"] == 0).tolist()


def test_a_constellations_maps_leave_out_the_cells_that_are_not_covered(tmp_path):
    results = saved(tmp_path, SPARSE_SHELL | SIGNALLING, ["greedy"])
    run = Run(results)
    service = SavedService(run)
    shares = [(service.second(moment).satellite_of_cell >= 0).mean() for moment in range(service.seconds)]
    assert_allclose(shares, run.shared("covered_cell_share")[run.moments])
    assert "Not all cells are covered" in caveats_of_pass(results.scenario, run.totals)[0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"traffic.classes": {"a": {}, "b": {}}, "traffic.buffer_bits": 1e6}, False),
        ({"traffic.classes": {"a": {}, "b": {"model": "on_off"}}}, True),
        ({"traffic.classes": {"a": {"deadline_ms": 30}, "b": {}}}, True),
        (
            {"traffic.classes": {"a": {}}, "study": {"sweep": {"traffic.classes.a.deadline_ms": [10, 30]}}},
            True,
        ),
    ],
)
def test_whether_outage_may_mislead_follows_the_classes(keys, expected):
    assert outage_may_mislead(sim.load(TOKYO, keys)) == expected


def test_the_keys_of_a_class_are_named_after_it():
    assert of_key("traffic.classes.VoIP_s.deadline_ms").label == "Deadline of VoIP_s (ms)"
    assert of_key("traffic.classes.VoIP_s").label == "Class VoIP_s"
    assert of_key("signalling.period_ms").label == "Signalling period (ms)"
