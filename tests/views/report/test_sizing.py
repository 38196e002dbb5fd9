"""The figures and the words of a study that sizes."""

import pytest

from sim.views.report import write_report
from sim.views.report.size_figures import answer_sentences, size_charts
from sim.views.report.sweep import Sweep
from tests.views.report.runs import FIXED, figures, saved, texts, words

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


def test_the_page_of_a_moving_satellite_with_classes_opens_with_the_answer(tmp_path):
    size = {"most": "traffic.scale", "between": [1, 7], "keep": ["voice.offered_mbps <= 1000"]}
    classes = {"voice": {"demand_weight": 1}, "web": {"demand_weight": 4}}
    settings = {"time.duration_s": 2, "traffic.classes": classes, "study": {"realisations": 2, "size": size}}
    results = saved(tmp_path, settings | {"beams.count": 7}, ["full"])
    assert "every traffic.scale that was tried from 1 to 7 keeps" in words(write_report(results, tmp_path))
    assert (tmp_path / "figures" / "target_1.png").exists()
