import sim
from tests.command import TOKYO
from tests.report.runs import QUICK
from tools.make_readme_images import live_frame, screenshot


def test_the_screenshot_has_every_letter_of_the_live_view():
    screen = live_frame(sim.load(TOKYO, QUICK))
    assert "Tokyo pass" in screen.plain and "greedy" in screen.plain
    assert "".join(text.get_text() for text in screenshot(screen).texts) == "".join(screen.plain.split())
