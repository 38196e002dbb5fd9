import pytest

from sim.views.report import write_report
from tests.support.constellations import SPARSE_SHELL
from tests.views.report.browser import Browser
from tests.views.report.runs import DISH, FIXED, NAMES, SHELL, named, saved


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def page(browser, tokyo):
    browser.open(tokyo.folder / "report.html")
    yield browser
    assert browser.complaints == []


@pytest.fixture(scope="session")
def constellation(tmp_path_factory):
    results = saved(tmp_path_factory.mktemp("constellation"), SPARSE_SHELL, ["greedy", "random"])
    write_report(results, results.folder)
    return results


@pytest.fixture(scope="session")
def tokyo(tmp_path_factory):
    """A coarse Tokyo pass with its report. Leave it as it is."""
    results = saved(
        tmp_path_factory.mktemp("tokyo"),
        {"antenna.elements": [32, 24], "atmosphere.loss_db": 25},
        ["greedy", "random"],
    )
    write_report(results, results.folder)
    return results


@pytest.fixture(scope="session")
def shell(tmp_path_factory):
    """Handovers and gaps, and markup, formulas and Japanese wherever a user can name something."""
    folder = tmp_path_factory.mktemp("shell")
    rows = [f"{name},{20 * place},5" for place, name in enumerate(NAMES)]
    (folder / "users.csv").write_text("\n".join(["name,east_km,north_km", *rows]), "utf-8")
    settings = {**SHELL, "name": " ".join(NAMES), "users.file": str(folder / "users.csv")}
    results = saved(folder / "out", settings, [named("_東京 <b> $a^$"), "greedy"])
    write_report(results, results.folder)
    return results


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """A round pattern, far off nadir, over 300 cells in three colours that lie east of the site."""
    folder = tmp_path_factory.mktemp("crowded")
    rows = [f"{600 - 20 * (cell % 20)},{20 * (cell // 20)},{cell % 3}" for cell in range(300)]
    (folder / "cells.csv").write_text("\n".join(["east_km,north_km,colour", *rows]), "utf-8")
    cells = {"beams": {"file": str(folder / "cells.csv"), "reuse": 3}}
    results = saved(folder / "out", {**FIXED, **DISH, **cells, "antenna.scan_loss_exponent": 1.5}, ["full"])
    write_report(results, results.folder)
    return results
