"""Shares of power in the report."""

import base64

import numpy as np
import pytest

from beamhop.algorithms import greedy
from sim.views.report import run_figures, tables
from sim.views.report.caveats import caveats
from sim.views.report.run import Run
from sim.views.report.slider import viewer_data
from sim.views.report.style import styled
from sim.views.report.sweep import Sweep
from tests.views.report.runs import FIXED, saved, study

pytestmark = pytest.mark.slow


def tenth(problem):
    return greedy(problem) / 10


def heads(table):
    return [head.name for head in table.heads]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    settings = {**FIXED, "beams.count": 7, "time.duration_s": 3}
    return saved(tmp_path_factory.mktemp("mixed"), settings, [tenth, "optimal"])


def test_the_heat_map_has_the_shares_of_those_who_set_them(mixed):
    with styled():
        panel, _colour_bar = run_figures.beam_shares(Run(mixed)).figure.axes
    percent = panel.images[0].get_array()
    assert (~np.ma.getmaskarray(percent)).tolist() == mixed.patterns("tenth").any(axis=2).T.tolist()
    assert np.allclose(percent.compressed(), 10)


def test_the_slider_has_a_tenth_two_thirds_up_its_three_decades(mixed):
    own, switched = viewer_data(Run(mixed))["algorithms"]
    assert list(base64.b64decode(own["levels"])) == (170 * mixed.patterns("tenth")).ravel().tolist()
    assert switched["levels"] is None


def test_the_table_has_the_radiated_power_and_no_gap_for_shares(mixed):
    table = tables.of_pass(mixed)
    own, optimal = (dict(zip(heads(table), row.cells, strict=True)) for row in table.rows)
    assert own["Radiated power"] != "–"
    assert own["Outage over its bound"] == "–" != optimal["Outage over its bound"]
    assert "sets shares has no gap" in table.note


def test_a_run_that_only_switches_shows_nothing_of_shares(tokyo):
    run = Run(tokyo)
    assert run_figures.beam_shares(run) is None
    assert "radiated_w" not in run_figures.outcomes(run)[0]
    assert "Radiated power" not in heads(tables.of_pass(tokyo))


@pytest.mark.parametrize("algorithm", ["greedy", tenth])
def test_a_study_shows_the_radiated_power_only_with_shares(tmp_path, inline, algorithm):
    keys = {"power.back_off_exponent": [0.5, 1], "power.fixed_w": [0, 50]}
    sweep = Sweep(study(tmp_path, keys, algorithms=[algorithm], realisations=1))
    assert ("radiated_w" in sweep.metrics("sweep")) == (algorithm is tenth)
    assert "only below full power" in " ".join(caveats(sweep))
