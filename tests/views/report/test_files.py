"""What a report writes, and what it leaves alone."""

import re
import shutil

import matplotlib as mpl
import pytest
from matplotlib.image import imread

import sim
from sim.failures import SaveError
from sim.views.report import write_report
from tests.support.command import TOKYO
from tests.views.report.runs import FIXED, QUICK, saved, words

pytestmark = pytest.mark.slow

FIGURES = "timeline against_elevation sky link_budget footprints beam_activity users power_against_outage"


def test_the_page_links_each_figure_as_png_and_pdf(tokyo):
    files = {f"figures/{name}.{kind}" for name in FIGURES.split() for kind in ("png", "pdf")}
    assert {f"figures/{path.name}" for path in (tokyo.folder / "figures").iterdir()} == files
    page = (tokyo.folder / "report.html").read_text("utf-8")
    assert set(re.findall(r'(?:href|src)="(?!data:)(.*?)"', page)) == {*files, "map.geojson"}
    assert page.count('src="data:image/png') == len(FIGURES.split())


@pytest.mark.parametrize("name", FIGURES.split())
def test_a_figure_is_a_column_wide_with_fonts_that_publishers_take(tokyo, name):
    assert imread(tokyo.folder / f"figures/{name}.png").shape[1] == 3.5 * 300
    pdf = (tokyo.folder / f"figures/{name}.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_the_top_says_what_was_run_and_the_answer(tokyo):
    top = words(tokyo.folder / "report.html").partition("Through the run")[0]
    assert "Tokyo pass" in top and "19 beams 40 km apart" in top and "531 cycles" in top
    assert "incomplete" not in top
    for name, means in tokyo.summary["algorithms"].items():
        saving = 100 * means["saving_vs_cap"]
        assert f"{name} {means['mean_power_w']:,.0f} {means['peak_satellite_w']:,.0f} {saving:.1f}" in top


def test_report_draws_the_same_files_again_whatever_the_callers_style(tokyo, cli, tmp_path):
    copy = shutil.copytree(
        tokyo.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("figures", "*.html", "map.*")
    )
    with mpl.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        before = mpl.rcParams.copy()
        assert cli("report", copy).returncode == 0
        assert dict.items(mpl.rcParams) == dict.items(before)
    for name in ("report.html", "map.geojson", "figures/timeline.pdf"):
        assert (copy / name).read_bytes() == (tokyo.folder / name).read_bytes()


def test_old_figures_go_and_a_users_own_stay(tokyo, tmp_path):
    folder = shutil.copytree(tokyo.folder, tmp_path / "copy")
    (folder / "figures/mine.png").write_text("mine")
    write_report(saved(tmp_path / "fixed", FIXED), folder)
    left = {path.stem for path in (folder / "figures").iterdir()}
    assert left == {"sky", "footprints", "beam_activity", "mine"}  # 25 samples make no distribution
    sim.run(sim.load(TOKYO, QUICK | FIXED), out=folder, force=True, report=False)
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.png"]


def test_a_page_that_cannot_be_written_is_explained(tmp_path):
    results = saved(tmp_path, FIXED)
    results.summary["cycles"] = 0  # nothing to draw
    (tmp_path / "report.html").mkdir()
    with pytest.raises(SaveError, match=r"cannot write .*report\.html"):
        write_report(results, tmp_path)
