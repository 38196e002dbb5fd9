"""The manual's examples run, its links lead somewhere, and its references are complete."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib
import pytest

import beamhop
import sim
from beamhop import algorithms
from sim.cli.arguments import parser
from sim.results.metrics import METRICS
from sim.study.verdicts import ANSWER_COLUMNS
from tests.support.command import ROOT, SCENARIOS
from tests.support.scenarios import CLEAR, simulate
from tools.docs import references
from tools.studies import plots

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def steps(page):
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            yield "save", (named[1], code)
        elif language == "python":
            yield "python", code
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("python -m sim") and "--cluster" not in line:
                    yield "command", shlex.split(line, comments=True)[3:]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
@pytest.mark.usefixtures("inline")
def test_the_examples_run(page, cli, monkeypatch):
    shutil.copytree(SCENARIOS, "scenarios")
    monkeypatch.setattr(sys, "path", [str(Path.cwd()), *sys.path])
    matplotlib.use("Agg")
    names = {"__name__": "__main__"}
    for kind, step in steps(page):
        if kind == "save":
            Path(step[0]).write_text(step[1], "utf-8")
        elif kind == "python":
            exec(compile(step, page.name, "exec"), names)
        else:
            done = cli(*step)
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", path.read_text("utf-8")), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page_and_the_questions_every_study():
    readme = PAGES[0].read_text("utf-8")
    for page in PAGES[1:]:
        if page.parent.name == "studies":
            assert f"(studies/{page.name}" in text_of("questions.md")
        else:
            assert f"(docs/{page.name})" in readme


def test_the_questions_name_bundled_scenarios():
    cells = [line.split("|")[2] for line in text_of("questions.md").splitlines() if line.startswith("| ")]
    names = re.findall(r"`([\w/]+)`", "".join(cells))
    assert len(names) >= 6
    assert [name for name in names if not (SCENARIOS / f"{name}.toml").exists()] == []


def test_scenarios_and_code_name_pages_that_exist():
    files = [
        *SCENARIOS.rglob("*.toml"),
        *(file for top in ("sim", "models", "tools") for file in (ROOT / top).rglob("*.py")),
    ]
    named = {page for file in files for page in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))}
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_every_finding_has_its_plot():
    shown = re.findall(r"[(/]images/(\w+)\.png\)", "".join(page.read_text("utf-8") for page in PAGES))
    assert set(plots.PLOTS) <= set(shown)
    assert all((ROOT / "docs" / "images" / f"{name}.png").exists() for name in shown)


def test_the_scenario_reference_is_up_to_date():
    assert "\n".join(references.keys()) in text_of("scenario.md")


def test_the_table_of_metrics_is_up_to_date():
    assert "\n".join(references.metrics()) in text_of("results.md")


@pytest.fixture
def columns(inline):
    """All the names in each file of results, by the heading that describes it."""
    small = CLEAR | {"beams.count": 7, "time.duration_s": 0.01, "orbit.min_elevation_deg": 60}
    single, study = (simulate(small | more, ["optimal"]) for more in ({}, {"study.realisations": 2}))
    by_cell = simulate(small | {"orbit.serving": "cell"})
    return {
        "Metrics": {*study.realisations, *single.summary["algorithms"]["optimal"]},
        "summary.json": {*single.summary, *study.summary},
        "cycles.parquet": {*single.cycles},
        "snapshots.parquet": {*single.snapshots},
        "users.parquet and beams.parquet": {*single.users, *single.beams},
        "satellites.parquet": {*single.satellites},
        "service.parquet": {*by_cell.service},
        "study.csv and realisations.parquet": {*study.study, *study.realisations},
        "sizing.csv": set(ANSWER_COLUMNS),
        "by_class.csv and delays.csv": {*study.by_class, *study.delays},
        "by_elevation.csv and by_time.csv": {*study.by_elevation, *study.by_time},
    }


def test_every_column_is_described(columns):
    names = {name.removesuffix("_ci95") for names in columns.values() for name in names}
    assert [name for name in sorted(names) if f"`{name}`" not in text_of("results.md")] == []


def test_every_described_column_exists(columns):
    sections = dict(part.split("\n", 1) for part in text_of("results.md").split("\n## ")[1:])
    assert sections.keys() == columns.keys()
    for heading, text in sections.items():
        # The names that open a row of a table, or an item of a list.
        openings = " ".join(re.findall(r"^[|-] ((?:`\w+`(?:, | and )?)+)", text, re.MULTILINE))
        assert openings, heading
        assert set(re.findall(r"`(\w+)`", openings)) <= columns[heading], heading
    evolving = {name for name, metric in METRICS.items() if metric.evolves}
    assert {f"{name}_ci95" for name in evolving} <= columns["by_elevation.csv and by_time.csv"]
    assert {f"{name}_ci95" for name in METRICS} <= columns["study.csv and realisations.parquet"]


def test_every_public_name_and_flag_is_described():
    members = [name for kind in (beamhop.Problem, sim.Results) for name in dir(kind) if name[0] != "_"]
    for name in (*sim.__all__, "Environment", *beamhop.__all__, *algorithms.__all__, *members):
        assert re.search(rf"[`.]{name}[`(]", text_of("python.md")), name
    helps = "".join(parser(command).format_help() for command in ("run", "passes", "score"))
    flags = set(re.findall(r"--[\w-]+", helps))
    assert [flag for flag in flags - {"--help"} if flag not in text_of("command-line.md")] == []
