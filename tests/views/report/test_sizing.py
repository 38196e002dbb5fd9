"""The figures and the words of a study that sizes."""

import pytest

from sim.views.report.size_figures import answer_sentences, size_charts
from sim.views.report.sweep import Sweep
from tests.views.report.runs import FIXED, figures, saved, texts

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]
SIZE = {"most": "users.count", "between": [1, 13], "keep": ["all.offered_mbps <= 75", "power_w >= 0"]}


def sized(folder, sweep):
    study = {"realisations": 2, "sweep": sweep, "size": SIZE}
    sweep = Sweep(saved(folder, FIXED | {"beams.count": 7, "study": study}, ["full"]))
    return sweep, figures(("sizing", chart) for chart in size_charts(sweep, sweep.size))


def test_the_target_and_the_answers_are_drawn_where_they_are(tmp_path):
    sweep, drawn = sized(tmp_path, {"traffic.demand_mbps": [20, 10]})
    assert list(drawn) == ["sizing", "sizing_power", "target_1", "target_2"]
    assert drawn["sizing"].axes[0].lines[0].get_xydata().tolist() == [[10, 7], [20, 3]]
    for axes, answer in zip(drawn["target_1"].axes, (3, 7), strict=True):
        by_style = {line.get_linestyle(): line for line in axes.lines}
        assert list(by_style[":"].get_xdata()) == [answer, answer]
        assert list(by_style["--"].get_ydata()) == [75, 75]
    assert "Offered load, all (Mbit/s)" in texts(drawn["target_1"])
    assert "traffic.demand_mbps = 20, the most users.count" in answer_sentences(sweep, sweep.size)[0]


def test_swept_choices_are_named_on_the_axis(tmp_path):
    _, drawn = sized(tmp_path, {"link.precoder": ["none", "mmse"]})
    assert {"none", "mmse"} <= texts(drawn["sizing"])
