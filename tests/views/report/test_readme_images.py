import pytest

import sim
from tests.support.command import TOKYO
from tests.views.report.runs import QUICK, texts
from tools.docs.readme_images import STUDY, evolution, live_frame, screenshot

pytestmark = pytest.mark.slow


def test_the_screenshot_has_every_letter_of_the_live_view():
    screen = live_frame(sim.load(TOKYO, QUICK))
    assert "Tokyo pass" in screen.plain and "greedy" in screen.plain
    assert "".join(text.get_text() for text in screenshot(screen).texts) == "".join(screen.plain.split())


def test_the_study_s_picture_has_four_algorithms_and_four_quantities():
    results = sim.run(sim.load(STUDY, {**QUICK, "beams.count": 7, "study.realisations": 2}), jobs=1)
    quantities = {"Power (W)", "Saving (%)", "Outage (%)", "Throughput (Mbit/s)"}
    assert {"greedy", "geo", "random", "full", *quantities} <= texts(evolution(results))
