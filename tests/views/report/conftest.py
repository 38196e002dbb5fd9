import pytest

from sim.views.report import write_report
from tests.views.report.runs import NAMES, SHELL, named, saved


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
