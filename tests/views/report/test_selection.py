"""What a report leaves out, what it draws once, and that sending nothing never looks good in it."""

import copy
import shutil

import numpy as np
import pytest

import sim
from sim.results import metrics
from sim.results.metrics import Metric
from sim.views.report import quantities, tables, write_report
from sim.views.report.page import pass_charts, study_charts
from sim.views.report.quantities import QUANTITIES, Quantity
from sim.views.report.run import Run
from sim.views.report.style import BUILT_IN, INK
from sim.views.report.sweep import Sweep
from tests.support.command import ROOT, TOKYO
from tests.views.report.runs import FIXED, figures, named, saved, silent, study, texts, words

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
LOSS = QUANTITIES["loss_ratio"]
OF_ANY_STUDY = "decision_us delivered_mbps energy_j outage power_w saving_vs_full"
BURSTS = {
    **FIXED,
    "traffic.model": "on_off",
    "traffic.off_ms": 9900,
    "time.cycle_ms": 10,
    "time.duration_s": 2,
}


def names(quantities):
    return [quantity.name for quantity in quantities]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return study(tmp_path_factory.mktemp("swept"), {"users.count": [5, 20]}, algorithms=["greedy", "random"])


@pytest.mark.slow
def test_a_delay_of_always_one_cycle_is_a_sentence_in_a_pass(tokyo):
    assert not any(
        "Delay" in text for each in figures(pass_charts(Run(tokyo))).values() for text in texts(each)
    )
    table = tables.of_pass(tokyo)
    assert not {"Delay", "99th-percentile delay"} & set(names(table.heads))
    assert "Delay is 1,000 ms in every row." in table.note
    assert table.note in words(tokyo.folder / "report.html")


@pytest.mark.slow
def test_a_delay_of_always_one_cycle_is_a_sentence_in_a_study(swept):
    assert "mean_delay_ms" not in figures(study_charts(Sweep(swept)))
    assert "Delay" not in names(tables.study(Sweep(swept)).heads)
    assert "Delay is 1,000 ms throughout." in words(write_report(swept, swept.folder))


@pytest.mark.slow
def test_a_delay_that_varies_is_shown(tmp_path):
    results = saved(tmp_path, {**BURSTS, "traffic.deadline_ms": 50}, ["greedy"])
    assert "Delay\n(ms)" in texts(figures(pass_charts(Run(results)))["timeline"])
    assert "Delay" in names(tables.of_pass(results).heads)


@pytest.mark.slow
def test_what_a_study_s_algorithms_share_is_drawn_and_written_once(swept):
    drawn = figures(study_charts(Sweep(swept)))
    means, _ = drawn["capacity_mbps"].axes[0].lines
    np.testing.assert_allclose(means.get_ydata(), swept.study["capacity_mbps"][::2])
    assert "all algorithms" in texts(drawn["capacity_mbps"]) - texts(drawn["power_w"])
    table = tables.study(Sweep(swept))
    assert "Capacity" in names(table.keys) and "Capacity" not in names(table.heads)


@pytest.mark.slow
def test_what_a_pass_s_algorithms_share_is_drawn_once(tmp_path):
    drawn = figures(pass_charts(Run(saved(tmp_path, {"time.duration_s": 60}, [named("a"), named("b")]))))
    assert {line.get_color() for axes in drawn["timeline"].axes for line in axes.lines} == {INK}
    assert "all algorithms" in texts(drawn["timeline"])
    assert sum(len(axes.images) for axes in drawn["beam_activity"].axes) == 1


@pytest.mark.slow
def test_no_table_averages_over_the_points(swept):
    results = copy.copy(swept)
    results.summary = {**swept.summary, "algorithms": dict.fromkeys(swept.summary["algorithms"], None)}
    assert write_report(results, swept.folder).read_text("utf-8").count("<table") == 1
    assert tables.answers(Sweep(swept)) is None
    assert len(tables.study(Sweep(swept)).rows) == len(swept.study)


@pytest.mark.parametrize(
    ("settings", "needed"),
    [
        ({}, False),
        ({"traffic.deadline_ms": 10}, False),
        ({"traffic.deadline_ms": 20}, True),
        ({"traffic.model": "poisson"}, True),
        ({"study": {"sweep": {"users.count": [1, 2]}}}, False),
        ({"study": {"sweep": {"traffic.model": ["constant", "on_off"]}}}, True),
        ({"traffic.deadline_ms": 10, "study": {"sweep": {"time.cycle_ms": [5, 10]}}}, True),
    ],
)
def test_outage_may_mislead_where_users_idle_or_bits_wait(settings, needed):
    assert quantities.outage_may_mislead(sim.load(TOKYO, settings)) == needed


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pass", "study"])
def test_sending_nothing_looks_worst(tmp_path, kind):
    if kind == "pass":
        results = saved(tmp_path, BURSTS, ["greedy", silent])
        shown = [tables.of_pass(results)]
        drawn = figures(pass_charts(Run(results)))
    else:
        results = study(tmp_path, {}, BURSTS, ["greedy", silent])
        shown = [tables.answers(Sweep(results)), tables.study(Sweep(results))]
        drawn = figures(study_charts(Sweep(results)))
    for table in shown:
        outage = names(table.heads).index("Outage")
        assert table.heads[outage + 1] == LOSS
        assert (table.rows[1].algorithm, table.rows[1].cells[outage + 1]) == ("silent (sends nothing)", "100")
    assert "power_against_outage" not in drawn
    lines = drawn["power_against_loss_ratio"].axes[0].lines
    losses = {line.get_color(): line.get_xdata()[0] for line in lines if line.get_marker() not in "_|"}
    assert losses.pop(BUILT_IN["greedy"].colour) < 100 and list(losses.values()) == [100]
    assert not any("silent" in texts(figure) for figure in drawn.values())


@pytest.mark.slow
def test_before_anything_falls_due_power_stands_against_throughput(tmp_path):
    results = saved(
        tmp_path, {**FIXED, "traffic.deadline_ms": 60_000, "time.duration_s": 3}, ["full", silent]
    )
    assert [name for name in figures(pass_charts(Run(results))) if "power" in name] == [
        "power_against_delivered_mbps"
    ]


@pytest.mark.slow
def test_after_a_warm_up_the_figures_hold_the_measured_cycles(tmp_path):
    results = saved(tmp_path, {"time.cycle_ms": 100, "time.warmup_s": 2.5, "time.duration_s": 4})
    assert "40 cycles, warm-up 2.5 s" in words(write_report(results, tmp_path))
    time_s = figures(pass_charts(Run(results)))["timeline"].axes[0].lines[0].get_xdata()
    assert (time_s.min(), time_s.max()) == pytest.approx((0, 4))


@pytest.mark.slow
def test_a_ratio_is_pooled_over_its_bits(tokyo):
    """Every other cycle loses its only bit, and the next delivers 99."""
    results = copy.copy(tokyo)
    odd = tokyo.cycles["cycle"] % 2
    results.cycles = tokyo.cycles.assign(dropped_bits=1.0 - odd, delivered_bits=99.0 * odd)
    run = Run(results)
    assert run.binned("greedy", np.arange(len(run.time_s)) // 2, len(run.time_s))["loss_ratio"][0] == 0.01
    assert run.series("greedy", "loss_ratio")[:2].tolist() == [1, 0]


@pytest.mark.slow
def test_a_new_metric_needs_only_its_entry_and_one_without_its_column_is_passed_over(tokyo, monkeypatch):
    added = [
        Metric(name, name, "", "", formula, shown_in=("table", "timeline", "distribution"))
        for name, formula in {"lit": lambda s: s.lit_slots / s.cycles, "later": lambda s: s.unsaved}.items()
    ]
    monkeypatch.setattr(metrics, "_TABLE", (*metrics._TABLE, *added))
    for metric in added:
        monkeypatch.setitem(metrics.METRICS, metric.name, metric)
        monkeypatch.setitem(QUANTITIES, metric.name, Quantity(metric.name))
    table = tables.of_pass(tokyo)
    lit_slots = tokyo.patterns("greedy").sum(axis=(1, 2))
    assert table.rows[0].cells[names(table.heads).index("lit")] == Quantity("").text(lit_slots.mean())
    drawn = figures(pass_charts(Run(tokyo)))
    assert drawn["timeline"].axes[-1].get_ylabel() == "lit"
    assert "later" not in {*names(table.heads), *texts(drawn["timeline"]), *texts(drawn["users"])}


@pytest.mark.parametrize("kind", ["pass", "constellation", "shares"])
def test_the_rows_of_format_1_give_the_metrics_of_their_summary(kind):
    results = sim.read(ROOT / "tests/data/format_1" / kind)
    run = Run(results)
    for name, summary in results.summary["algorithms"].items():
        whole = run.binned(name, np.zeros(len(run.time_s), int), 1)
        for key in {"saving_vs_full", "outage", "mean_delay_ms", "radiated_w", "loss_ratio"} & set(summary):
            assert whole[key][0] == pytest.approx(summary[key])
    assert "full_power_w" not in results.cycles


@pytest.mark.slow
def test_proofs_are_not_shown_without_a_bound(tokyo):
    results = copy.copy(tokyo)
    proven = {name: {**own, "proven": 1.0} for name, own in tokyo.summary["algorithms"].items()}
    results.summary = {**tokyo.summary, "algorithms": proven}
    assert "Proven optimal" not in names(tables.of_pass(results).heads)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "drawn_by_its_release"),
    [
        ("pass", "beam_activity footprints link_budget power_against_loss_ratio sky timeline users"),
        ("constellation", "assignment beam_activity power_against_loss_ratio satellite_power timeline users"),
        ("shares", "beam_activity beam_shares footprints sky timeline"),  # `users` had too few SINRs
        ("study", f"{OF_ANY_STUDY} capacity_mbps power_against_delivered_mbps"),
        (
            "passes",
            f"{OF_ANY_STUDY} power_against_outage "
            "against_elevation_1 against_elevation_2 against_time_1 against_time_2",
        ),
    ],
)
def test_results_of_format_1_lose_no_figure(tmp_path, kind, drawn_by_its_release):
    folder = shutil.copytree(ROOT / "tests/data/format_1" / kind, tmp_path / kind)
    page = words(write_report(sim.read(folder), folder))
    drawn = {path.stem for path in (folder / "figures").iterdir()}
    assert drawn - {"loss_ratio"} == set(drawn_by_its_release.split())
    assert "Proven optimal" in page or kind not in ("pass", "study")
