"""The page by mouse, finger and keyboard, on a phone and on paper."""

import numpy as np
import pytest

from sim.views.report import write_report
from tests.support.command import wait_until
from tests.views.report.browser import EXECUTABLE
from tests.views.report.runs import FIXED, saved, slider_data, study

pytestmark = [pytest.mark.slow, pytest.mark.skipif(EXECUTABLE is None, reason="Chromium is not installed")]
SMALL = {"beams.count": 7, "atmosphere.loss_db": 25}


def rows_of(browser, selector):
    """Each row of a table, by the headings."""
    heads, *rows = browser.evaluate(
        f"[...document.querySelector({selector!r}).rows]"
        ".map(row => [...row.cells].map(cell => cell.childNodes[cell.tagName == 'TH' ? 0 : "
        "cell.childNodes.length - 1]?.textContent ?? ''))"
    )
    return [dict(zip(heads, row, strict=True)) for row in rows]


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    sweep = {"orbit.min_elevation_deg": [42, 60]}
    results = study(tmp_path_factory.mktemp("passes"), sweep, SMALL, ["greedy", "random"], realisations=2)
    write_report(results, results.folder)
    return results


def test_a_study_of_passes_has_the_numbers_at_each_elevation(browser, passes):
    browser.open(passes.folder / "report.html")
    browser.point(".numbers summary", 0.05, click=True)
    assert browser.box(".numbers table")["height"] > 100
    first, second, *_ = rows = rows_of(browser, ".numbers table")
    assert [row["Elevation"] for row in rows[:4:2]] == ["42–45°", "45–50°"]
    assert (first["Algorithm"], second["Algorithm"]) == ("greedy", "random")
    saved_row = passes.by_elevation.iloc[0]
    for head, key in {"Saving": "saving_vs_cap", "Outage": "outage", "Loss": "loss_ratio"}.items():
        mean, _, width = first[head].partition(" ± ")
        expected = 100 * saved_row[[key, f"{key}_ci95"]].to_numpy(float)
        assert [float(mean), float(width or 0)] == pytest.approx(expected, abs=0.51)
    assert "±" in first["Saving"]
    links = browser.evaluate(
        "[...document.querySelectorAll('a[href$=csv]')].map(a => a.getAttribute('href'))"
    )
    assert all((passes.folder / link).exists() for link in links)
    assert {"study.csv", "by_elevation.csv", "by_time.csv"} <= set(links)


def test_a_pass_has_them_too_with_its_peak_and_its_loss(page, tokyo):
    row = rows_of(page, ".numbers table")[2]
    cycles = tokyo.cycles.query("algorithm == 'greedy'")
    low_deg = 5 * (cycles["elevation_deg"].round(2).min() // 5 + 1)
    own = cycles[cycles["elevation_deg"].round(2).between(low_deg, low_deg + 5, inclusive="left")]
    assert row["Peak of one satellite"] == f"{own['peak_satellite_w'].max():,.0f}"
    assert float(row["Loss"]) == pytest.approx(
        100 * own.dropped_bits.sum() / own.offered_bits.sum(), abs=0.06
    )
    assert "Loss" in rows_of(page, "header table")[0]


def test_a_run_at_the_zenith_says_so(browser, tmp_path):
    browser.open(write_report(saved(tmp_path, {**FIXED, "orbit.elevation_deg": 90}), tmp_path))
    assert "elevation 90°" in browser.text(".setup") and browser.text("#elevation") == "90.0°"
    assert "The SINR is not drawn" in browser.text("main")


@pytest.mark.parametrize("fixture", ["tokyo", "constellation"])
def test_controls_and_numbers_agree_after_going_back(browser, fixture, request):
    folder = request.getfixturevalue(fixture).folder
    browser.open(folder / "report.html")
    browser.evaluate("addEventListener('unload', () => {})")  # so that the page is loaded anew
    browser.press("#algorithm", "ArrowDown")
    browser.press("#colouring", "ArrowDown")
    browser.press("#moment", "ArrowRight")
    assert browser.text("#whose") == "random"
    browser.leave_and_come_back(folder / "figures/timeline.png")
    name, moment, layer = browser.evaluate("['algorithm', 'moment', 'colouring'].map(id => byId(id).value)")
    data = slider_data(folder / "report.html")
    (own,) = [algorithm for algorithm in data["algorithms"] if algorithm["name"] == name]
    assert browser.text("#whose") == name
    assert browser.text("#power") == f"{own['powerW'][int(moment)]:,.0f} W"
    assert browser.text("#time") == f"{data['timeS'][int(moment)]:.0f} s"
    assert browser.evaluate("byId('sinr-key').hidden") == (layer != "sinr")


def test_a_click_a_tap_or_a_key_holds_a_slot(page):
    page.point("#pattern", 0.35, click=True)
    page.point("h1", 0.5)
    assert page.text("#slot") == "slot 3"
    page.press("#pattern", "ArrowRight")
    assert page.text("#slot") == "slot 4"
    page.press("#pattern", "Escape")
    assert page.text("#slot") == ""
    page.tap("#pattern", 0.75)
    wait_until(lambda: page.text("#slot") == "slot 7")


def test_a_tap_names_a_user(page):
    x, y = page.evaluate("near.place(data.placesKm[2])")
    page.tap("#map", x / 200 + 0.5, y / 200 + 0.5)
    wait_until(lambda: page.text("#pointed") == page.evaluate("dots[2].tip.textContent"))


def test_a_diamond_a_cell_a_row_or_a_key_holds_its_satellite(browser, constellation):
    browser.open(constellation.folder / "report.html")
    own = constellation.service.query("algorithm == 'greedy' and cycle == 0")
    assert len(own) > 1
    for place, name in enumerate(own["satellite"]):
        x, y = browser.evaluate(f"pinned(data.fleets[0].placesKm[{place}]).at.map(part => part / SIDE)")
        browser.point("#map", x, click=True, down=y)
        browser.point("h1", 0.5)
        assert browser.text("#pointed") == name
    cell = np.unpackbits(np.frombuffer(own["assignment"].iloc[0], np.uint8)).argmax()
    browser.tap("#map", *browser.evaluate(f"centres[{cell}].map(part => part / SIDE)"))
    wait_until(lambda: browser.text("#pointed") == own["satellite"].iloc[0])
    names = own.sort_values("number")["satellite"].tolist()
    browser.press("#map", "Escape")
    browser.press("#map", "ArrowLeft")
    assert browser.text("#pointed") == names[-1]
    browser.point("#roster tr", 0.2, click=True)
    browser.press(".roster", "ArrowDown")
    assert browser.text("#pointed") == names[1]
    assert browser.complaints == []


def test_a_key_on_the_slider_pauses(page):
    page.point("#play", 0.5, click=True)
    page.press("#moment", "ArrowRight")
    assert page.text("#play") == "Play" and page.evaluate("player") is None


@pytest.mark.parametrize(("width", "label"), [(360, "td.name"), (800, "td.label"), (800, "td.name")])
def test_a_wide_table_keeps_its_labels_in_view(browser, passes, width, label):
    browser.open(passes.folder / "report.html", width=width)
    assert browser.evaluate("document.documentElement.scrollWidth") <= width
    assert browser.evaluate(
        "const s = document.querySelector('#study .scrolls'); s.scrollLeft = 9999; s.scrollLeft"
    )
    cell = f"document.querySelector('#study {label}')"
    assert 0 <= browser.evaluate(f"{cell}.getBoundingClientRect().left") < width / 2
    if width == 360:
        assert browser.evaluate(f"getComputedStyle({cell}, '::before').content") == '"Elevation mask: 42°"'


def test_on_paper_the_numbers_name_their_algorithm_and_no_column_is_cut(page, passes):
    page.choose("algorithm", "random")
    with page.printing():
        assert page.text("#whose") == "random" and page.box("#whose")["height"] > 0
        page.open(passes.folder / "report.html", width=720)
        assert page.box("#study table")["right"] <= 720
