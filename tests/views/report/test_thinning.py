import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.results import reading
from sim.views.report import slider, write_report
from sim.views.report.run import Run, even_bins, thinned
from sim.views.report.run_figures import against_elevation, timeline
from sim.views.report.style import rendered, styled
from tests.views.report.runs import saved


@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), min_size=1, max_size=60), st.integers(1, 20))
def test_each_bin_has_the_mean_and_the_extremes_of_its_numbers(values, most):
    values, bins = np.array(values), even_bins(len(values), most)
    assert np.ptp(np.bincount(bins)) <= 1 and bins[-1] + 1 == min(most, len(values))
    for number, found in enumerate(zip(*thinned(values, bins), strict=True)):
        own = values[(bins == number) & ~np.isnan(values)]
        expected = [own.mean(), own.min(), own.max()] if len(own) else [np.nan] * 3
        np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.fixture(scope="module")
def spiked(tmp_path_factory):
    """53,000 cycles without outage, but for one."""
    settings = {"time.cycle_ms": 10, "users.count": 1, "beams.count": 1, "link.fading": "none"}
    results = saved(tmp_path_factory.mktemp("spiked"), settings, ["full"])
    results.cycles["served_users"] = 1 - (results.cycles["cycle"] == 12_345) * 0.8
    return Run(results)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chart", "panel", "column"), [(timeline, 1, "time_s"), (against_elevation, 0, "elevation_deg")]
)
def test_one_bad_cycle_in_53000_shows_in_the_pixels(spiked, chart, panel, column):
    assert len(spiked.time_s) > 53_000
    with styled():
        figure = chart(spiked).figure
        figure.axes[panel].grid(False)
        rendered(figure)
        figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3]
    x, y = figure.axes[panel].transData.transform((spiked.shared(column)[12_345], 72)).astype(int)
    assert pixels[y, x - 8 : x + 9].min() < 215
    assert pixels[y, x + 30 : x + 200].min() == 255


@pytest.mark.slow
def test_the_slider_keeps_the_extreme_moments_when_it_cannot_keep_all(tokyo, monkeypatch):
    results = copy.copy(tokyo)
    results.cycles = tokyo.cycles.assign(served_users=(tokyo.cycles["cycle"] != 123) * 1)
    monkeypatch.setattr(slider, "MOST_BYTES", 1000)
    data = slider.viewer_data(Run(results))
    assert len(data["timeS"]) < 12
    assert {0, 123, 530} <= set(data["timeS"])
    assert max(data["elevationDeg"]) == round(tokyo.cycles["elevation_deg"].max(), 1)


@pytest.mark.slow
def test_the_page_is_the_same_from_small_batches_and_no_long_table_is_held(tokyo, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_BATCH_ROWS", 77)
    results = sim.read(tokyo.folder)
    assert write_report(results, tmp_path).read_bytes() == (tokyo.folder / "report.html").read_bytes()
    assert not {"cycles", "snapshots"} & set(vars(results))


@pytest.mark.slow
def test_the_sinr_has_the_quantiles_of_all_its_samples(tokyo):
    sinr_db = tokyo.snapshots.query("algorithm == 'greedy'")["sinr_db"].dropna()
    expected_db = np.quantile(sinr_db, np.linspace(0, 1, 8), method="nearest")
    np.testing.assert_allclose(Run(tokyo).snapshots.sinr_db(["greedy"], 8), expected_db, atol=0.0051)
