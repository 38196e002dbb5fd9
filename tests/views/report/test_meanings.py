"""That each number on the page is what it is called."""

import shutil

import numpy as np
import pytest

import sim
from beamhop import InputError
from sim.views.report import description, run_figures, study_figures, tables
from sim.views.report.quantities import Quantity
from sim.views.report.run import Run
from sim.views.report.style import styled
from sim.views.report.sweep import Sweep
from tests.support.command import ROOT
from tests.views.report.runs import FIXED, saved, silent, study, texts

pytestmark = pytest.mark.slow


def cells(table):
    return [dict(zip([head.name for head in table.heads], row.cells, strict=True)) for row in table.rows]


def meanings(results):
    return description.meanings(results, [results.scenario], Run(results).selection)


def test_a_payload_that_runs_flat_out_saves_nothing(tmp_path):
    results = saved(
        tmp_path, {**FIXED, "beams.max_lit": 2, "traffic.demand_mbps": 500}, ["round_robin", "full"]
    )
    assert [row["Saving"] for row in cells(tables.of_pass(results))] == ["0", "–"]
    assert "as many beams with users as the payload may" in meanings(results)


def test_an_older_folder_says_what_its_saving_is_against():
    results = sim.read(ROOT / "tests/data/format_1/constellation")
    row = cells(tables.of_pass(results))[0]
    saving = next(iter(results.summary["algorithms"].values()))["saving_vs_full"]
    assert float(row["Saving against full illumination"]) == pytest.approx(100 * saving, abs=0.05)
    assert "Saving" not in row and "every beam that has a user" in meanings(results)


def test_a_bin_has_the_greatest_of_its_peaks(tokyo):
    peaks_w = tokyo.cycles.query("algorithm == 'random'")["peak_satellite_w"].to_numpy()
    binned = Run(tokyo).binned("random", np.arange(len(peaks_w)) % 2, 2)["peak_satellite_w"]
    assert binned.tolist() == [peaks_w[::2].max(), peaks_w[1::2].max()]


def test_a_single_run_has_a_users_handovers_only_if_there_are_handovers(shell, tokyo):
    assert "A user's handovers per hour is" in tables.of_pass(shell).note
    assert "handovers" not in str(tables.of_pass(tokyo))


def test_ones_own_metric_is_in_the_tables_and_has_a_figure(tmp_path):
    (tmp_path / "mine.py").write_text("def debt(users):\n    return -1e-7 * len(users)\n")
    settings = {**FIXED, "results.metrics": [f"{tmp_path / 'mine.py'}:debt"]}
    single = saved(tmp_path / "pass", {**settings, "users.count": 4})
    swept = study(tmp_path / "study", {"users.count": [2, 3]}, settings, realisations=2)
    (tmp_path / "mine.py").unlink()
    assert cells(tables.of_pass(single))[0]["debt"] == "-4e-07"
    assert [row["debt"] for row in cells(tables.study(Sweep(swept)))] == ["-2e-07", "-3e-07"]
    with styled():
        (chart,) = [chart for chart in study_figures.against_key(Sweep(swept)) if chart.name == "debt"]
    np.testing.assert_allclose(chart.figure.axes[0].lines[0].get_ydata(), [-2e-7, -3e-7])
    assert not any(len(line.get_ydata()) for line in chart.figure.axes[0].lines[1:])  # no bar up to zero
    assert Quantity("debt", is_own=True).text(2.5e-6, 3e-7) == "2.5e-06 ± 3e-07"


def test_the_points_of_power_against_outage_name_their_elevation(tmp_path):
    settings = {"orbit.kind": "fixed", "atmosphere.loss_db": 25}
    results = study(tmp_path, {"orbit.elevation_deg": [25, 90]}, settings, ["greedy", "full"], realisations=1)
    with styled():
        (axes,) = study_figures.power_against_service(Sweep(results)).figure.axes
    labels = {text.xy: text.get_text() for text in axes.texts}
    for _, row in results.study.query("algorithm == 'greedy'").iterrows():
        assert labels[100 * row["outage"], row["power_w"]] == f"{row['orbit.elevation_deg']:g}°"


@pytest.mark.parametrize(("seconds", "is_drawn"), [(9, False), (10, True)])
def test_the_sinr_needs_a_hundred_samples_and_each_distribution_says_what_it_is_of(
    tmp_path, seconds, is_drawn
):
    settings = {**FIXED, "users.count": 10, "link.precoder": "none", "time.duration_s": seconds}
    with styled():
        chart = run_figures.distributions(Run(saved(tmp_path, settings, ["full", silent])))
    assert ("SINR (dB)\nsamples while lit" in texts(chart.figure)) == is_drawn
    assert ("100 samples from 10 cycles" in chart.caption) == is_drawn
    assert ("The SINR of silent is not drawn" if is_drawn else "The SINR is not drawn") in chart.caption
    assert "Outage (%)\nmean of each user" in texts(chart.figure)


def test_a_damaged_table_is_named(tokyo, tmp_path):
    folder = shutil.copytree(tokyo.folder, tmp_path / "copy")
    shutil.rmtree(folder / "snapshots.parquet")
    with pytest.raises(InputError, match=r"snapshots\.parquet is missing"):
        assert Run(sim.read(folder)).moments
