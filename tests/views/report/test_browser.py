"""The page in headless Chromium."""

import re
import shutil

import numpy as np
import pytest

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.footprints import footprints_km
from sim.assembly import payload
from sim.views.report.maps import GroundMap
from sim.views.report.run import Run
from tests.support.command import wait_until
from tests.views.report.browser import EXECUTABLE
from tests.views.report.runs import NAMES, slider_data

pytestmark = [pytest.mark.slow, pytest.mark.skipif(EXECUTABLE is None, reason="Chromium is not installed")]


def attributes(page, selector, name):
    return page.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => e.getAttribute({name!r}))")


def test_the_page_works_alone_and_asks_for_nothing(browser, tokyo, tmp_path):
    alone = shutil.copy(tokyo.folder / "report.html", tmp_path / "alone.html")
    browser.open(alone)
    assert browser.evaluate("[...document.images].map(image => image.naturalWidth)") == [1050] * 8
    assert browser.complaints == []
    assert browser.requests == [alone.as_uri()]


def test_the_slider_changes_the_picture(page):
    def look():
        return page.picture("#map"), int(re.sub(r"\D", "", page.text("#length")))

    high, high_km = look()
    assert look()[0] == high
    page.point("#moment", 0.85, click=True)
    low, low_km = look()
    assert low != high and low_km > 5 * high_km


def assert_footprints_are_the_antennas(page, results, moment):
    run = Run(results)
    ground = GroundMap(run.scenario, run.places_km)
    page.choose("moment", moment)
    shapes = attributes(page, "#map .footprints polygon", "points")
    drawn = np.array([re.split("[ ,]", points) for points in shapes], float).reshape(len(shapes), -1, 2)
    drawn_km = ground.middle_km + drawn * [1, -1] * ground.reach_km / 100
    centres_km = run.centres_km[ground.contoured]
    expected_km = footprints_km(run.states[moment], centres_km, ground.contour)
    np.testing.assert_allclose(drawn_km, expected_km, atol=0.5)
    gains, _ = Antenna(payload.pattern(run.scenario), centres_km, drawn_km[5]).gains(run.states[moment])
    assert np.median(abs(gains[:, 5]) ** 2) == pytest.approx(0.5, abs=2e-3)


@pytest.mark.parametrize("moment", [3, 150])
def test_the_footprints_are_the_antennas(page, tokyo, moment):
    assert_footprints_are_the_antennas(page, tokyo, moment)


def test_many_cells_are_shaded_in_their_colours_under_a_few_round_footprints(browser, crowded):
    browser.open(crowded.folder / "report.html")
    assert_footprints_are_the_antennas(browser, crowded, 0)
    fills = attributes(browser, "#map .cells polygon", "fill")
    colours = payload.cells(crowded.scenario).colours.tolist()
    assert len(set(fills)) == len(set(zip(fills, colours, strict=True))) == 3
    shaded = [float(shade) > 0 for shade in attributes(browser, "#map .cells polygon", "fill-opacity")]
    assert shaded == crowded.patterns("full")[0].any(axis=1).tolist()
    assert browser.complaints == []


def test_the_pattern_and_the_users_are_those_of_that_cycle(page, tokyo):
    page.choose("algorithm", "random")
    page.choose("moment", 520)
    lit = re.findall(r"M(\d+) (\d+)", attributes(page, "#pattern path", "d")[0])
    pattern = tokyo.patterns("random")[520]
    assert [[int(beam), int(slot)] for slot, beam in lit] == np.argwhere(pattern).tolist()
    users = tokyo.snapshots.query("algorithm == 'random' and cycle == 520")
    dropped = (users["dropped_bits"] > 0).tolist()
    assert 0 < sum(dropped) < len(dropped)
    assert [kind == "user dropped" for kind in attributes(page, ".user", "class")] == dropped
    assert page.text("#outage") == f"{100 * np.mean(dropped):.1f} %"
    assert page.text(".user title").endswith(f"SINR {users['sinr_db'].iloc[0]:z.0f} dB")
    page.point("#pattern", 0.35)
    *others, central = attributes(page, "#map polygon", "fill-opacity")
    assert [float(shade) > 0 for shade in (central, *others)] == pattern[:, 3].tolist()


def test_users_can_be_coloured_by_sinr(page):
    by_service = page.picture("#map")
    page.choose("colouring", "sinr")
    assert page.picture("#map") != by_service


def test_play_moves_on(page):
    start = page.text("#time")
    page.point("#play", 0.5, click=True)
    wait_until(lambda: page.text("#time") != start)
    assert page.text("#play") == "Pause"


def test_nothing_sticks_out_of_a_phones_screen(browser, shell):
    browser.open(shell.folder / "report.html", width=360)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360


def test_names_stay_text_and_a_gap_is_empty(browser, shell):
    path = shell.folder / "report.html"
    browser.open(path)
    assert browser.text("h1") == shell.scenario.name
    assert browser.text(".user title").startswith(NAMES[0])
    browser.choose("moment", slider_data(path)["elevationDeg"].index(None))
    assert (browser.text("#satellite"), browser.text("#outage")) == ("none", "100.0 %")
    assert set(attributes(browser, "polygon", "points")) == {""}
    assert browser.complaints == [] and browser.requests == [path.as_uri()]


def test_the_slider_gives_the_loss_ratio(browser, shell):
    path = shell.folder / "report.html"
    browser.open(path)
    browser.choose("moment", slider_data(path)["elevationDeg"].index(None))
    assert browser.text("#loss") == "100.0 %"
